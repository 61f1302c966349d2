"""What a design prints."""

from ..display import wording
from ..display.reports import Report, grid
from ..placement.request import Request, Verdict
from .loop import Loop


def design_report(loop: Loop, request: Request, verdict: Verdict, cautions: list[str]) -> Report:
    model, (m, n) = loop.model, loop.K.shape
    sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
    title = f"State feedback u = -Kx: {sizes}, {wording.time_base(model.dt)}"
    gain = grid(loop.K, model.names.inputs, model.names.states)
    notes = [("caution", message) for message in cautions]
    return Report(title, [("K", gain), *request.rows(model, loop.K, verdict), *notes])

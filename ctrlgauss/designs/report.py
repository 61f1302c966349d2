"""What a design prints."""

from collections.abc import Callable

from ..display import wording
from ..display.reports import Report, grid
from ..placement.request import Request, Verdict
from .cautions import has_cheap_margins
from .loop import Loop
from .margins import StabilityMargins


def design_report(
    loop: Loop,
    request: Request,
    verdict: Verdict,
    margins: Callable[[], StabilityMargins],
    cautions: list[str],
) -> Report:
    model, (m, n) = loop.model, loop.K.shape
    sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
    title = f"State feedback u = -Kx: {sizes}, {wording.time_base(model.dt)}"
    gain = grid(loop.K, model.names.inputs, model.names.states)
    notes = [("margins", margins()._summary())] if has_cheap_margins(loop) else []
    notes += [("caution", message) for message in cautions]
    return Report(title, [("K", gain), *request.rows(model, loop.K, verdict), *notes])

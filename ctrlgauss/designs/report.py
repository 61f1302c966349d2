"""What a design prints: what an engineer copies down, and what to beware of."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..display.reports import Report, Rows, grid
from ..display.tables import pole_table, specification_table, step_table, working_rows
from ..numeric.arrays import column_norms, guarded
from ..numeric.scaling import balancing
from ..numeric.time.sampling import sample_count
from ..numeric.time.step_figures import Bands
from ..plants.reader import sensed_names
from .cautions import CHEAP_MARGINS, has_cheap_margins
from .loop import Loop
from .margins import margin_work
from .responses import figures_of, peaks
from .signals import read_stimulus
from .specifications import Specified

if TYPE_CHECKING:
    from ..placement.request import Placed
    from .design import Design

NOISE = 1e-12
WORKED_STATES = 4
CHEAP_STEPS = 20_000_000  # samples times states times references


def design_report(design: "Design") -> Report:
    loop, request, model = design._loop, design._request, design._model
    rows = [*_gains(design), *_poles(design), *request.facts()]
    if not model.exact and not np.isnan(design.pole_error):
        rows.append(("pole error", f"{design.pole_error:.1e}"))
    if request.wishes:
        rows.append(("eigenvectors", f"misfit up to {design.eigenvector_misfit.max():.1e}"))
    if has_cheap_margins(loop):
        rows += [("margins", design.margins()._summary()), *_steps(loop)]
    elif loop.is_numeric and margin_work(loop) > CHEAP_MARGINS:
        rows.append(("margins", "left to .margins(), for a loop of this size"))
    if isinstance(request, Specified):
        size, names = request.stimulus.size, wording.listed(request.stimulus.subjects(model))
        rows += [
            ("tuned for", f"a step of {size:g} in {names}"),
            ("", specification_table(design.specifications)),
        ]
    rows += [("caution", text) for text in design.cautions]
    return Report(_title(loop), rows + _working(design))


def _title(loop: Loop) -> str:
    (m, n), kind = loop.K.shape, "State feedback u = -Kx"
    if loop.F is not None:
        kind = "Output feedback u = -Fy"
    elif loop.observer is not None:
        kind = f"Feedback u = -Kx on a {loop.observer.kind} observer"
    sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
    return f"{kind}: {sizes}, {wording.time_base(loop.model.dt)}"


def _gains(design: "Design") -> Rows:
    loop = design._loop
    model, names, rows = loop.model, loop.model.names, []

    def show(label: str, gain: Any, down: Sequence[str], across: Sequence[str]) -> None:
        is_rounded = model.exact and not model.has_decimals and wording.are_rounded(gain)
        rows.append(
            (label + " (rounded)" * is_rounded, grid(gain, down, across, model.has_decimals))
        )

    if loop.F is not None:
        show("F", loop.F, names.inputs, sensed_names(model))
    show("K", _without_noise(design._parts[0]), names.inputs, names.states)
    if (
        model.tracked
        and not model.integrators
        and (loop.is_numeric or model.A.shape[0] <= WORKED_STATES)
    ):
        with suppress(ValueError):
            N = loop.reference_gain
            if not model.exact:
                others = np.minimum(np.abs(N).max(axis=0), np.abs(N).max(axis=1, keepdims=True))
                N = np.where(np.abs(N) > NOISE / 10 * others, N, 0.0)
            show("N", N, names.inputs, [names.outputs[row] for row in model.tracked])
    if loop.observer is not None:
        dual = loop.observer.dual
        show(
            "L",
            _without_noise(dual).T,
            dual.model.names.states,
            dual.model.names.inputs,
        )
    return list(rows)


def _without_noise(part: "Placed") -> Any:
    """An entry is noise if it is negligible beside the others, and beside the slowest pole."""
    model, K = part.model, part.K
    if model.exact or not np.isfinite(K).all():
        return K
    with guarded():
        rates = np.abs(part.verdict.spectrum.nominal() - model.discrete)
        scale = balancing(model.A)
        effects = column_norms(model.B / scale[:, None])[:, None] * np.abs(K) * scale
        floor = min(effects.max(), rates[rates > 0].min(initial=np.inf))
    return np.where((np.abs(K) < NOISE * np.abs(K).max()) & (effects < NOISE * floor), 0.0, K)


def _poles(design: "Design") -> Rows:
    loop, model, rows = design._loop, design._model, []
    for label, part in zip(("", "observer "), design._parts, strict=False):
        spectrum = part.verdict.spectrum
        if model.exact:
            polynomial = spectrum.polynomial  # type: ignore[attr-defined]
            rows.append(
                (
                    f"{label}polynomial",
                    wording.polynomial(polynomial, model.discrete, model.has_decimals),
                )
            )
        if loop.is_numeric:
            poles = spectrum.values() if part.verdict.miss else spectrum.nominal()
            rows.append((f"{label}poles", pole_table(poles, model.period)))  # type: ignore[arg-type]
        elif given := getattr(part.request, "given", None):
            from ..exact.approximations import shortened  # loads SymPy

            rows.append((f"{label}poles", wording.listed(shortened(given))))
    return list(rows)


def _steps(loop: Loop) -> Rows:
    model = loop.model
    if not (model.tracked and loop.is_stable()):
        return []
    samples = sample_count(loop.poles(), model.period)
    if samples * len(loop.states) * len(model.tracked) ** 2 > CHEAP_STEPS:
        return []
    try:
        stimulus = read_stimulus(loop, True)
        if not loop.is_trusted(stimulus.columns(loop), True):
            return []
        system = stimulus.realized(loop)
        table = figures_of(system.showing(list(model.tracked)), True, Bands())
        efforts = peaks(loop, system.showing(loop.control_rows)).max(axis=0)
    except ValueError:  # it cannot track
        return []
    names = [model.names.outputs[row] for row in model.tracked]
    return [("unit step", step_table(names, [table[k][k] for k in range(len(names))], efforts))]


def _working(design: "Design") -> Rows:
    model, request = design._model, design._request
    if not model.exact or not request.has_working:
        return []
    if model.A.shape[0] <= WORKED_STATES:
        rows = working_rows(design.working, model.names.inputs, model.discrete, model.has_decimals)
        if all(
            len("  ".join(row)) < 76
            for _, cells in rows
            if isinstance(cells, list)
            for row in cells
        ):
            return rows
    return [("working", "the thesis's steps to this gain are in .working")]

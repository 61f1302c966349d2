"""What a design prints: what an engineer copies down, and what to beware of."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..display.reports import Report, Rows, grid
from ..display.tables import pole_table, specification_table, step_table, working_rows
from ..loops.loop import Loop
from ..loops.margins import margin_work
from ..loops.responses import figures_of, peaks
from ..loops.signals import read_stimulus
from ..numeric.arrays import column_norms, guarded
from ..numeric.scaling import balancing
from ..numeric.time.sampling import sample_count
from ..numeric.time.step_figures import Bands
from ..plants.reader import sensed_names
from ..tuning.requirements import Requirements
from .cautions import CHEAP_MARGINS, cheap_range, has_cheap_margins
from .worst_case import range_summary

if TYPE_CHECKING:
    from ..placement.request import Placed
    from .design import Design

NOISE = 1e-12
WORKED_STATES = 4
CHEAP_STEPS = 20_000_000  # samples times states times references


def design_report(design: "Design") -> Report:
    loop, request, model = design._loop, design._shown_request, design._loop.model
    rows = [*_gains(design), *_poles(design), *request.facts()]
    if not model.exact and not np.isnan(design.pole_error):
        rows.append(("pole error", f"{design.pole_error:.1e}"))
    if request.wishes:
        rows.append(("eigenvectors", f"misfit up to {design.eigenvector_misfit.max():.1e}"))
    is_for_machine = isinstance(design._request, Requirements) and design._request.is_for_machine
    if has_cheap_margins(loop):
        rows += [
            ("margins", design.margins()._summary()),
            *([] if is_for_machine else _steps(loop)),
        ]
    elif loop.is_numeric and margin_work(loop) > CHEAP_MARGINS:
        rows.append(("margins", "left to .margins(), for a loop of this size"))
    if (search := cheap_range(design)) is not None:
        rows.append(("worst case", search if isinstance(search, str) else range_summary(search)))
    if isinstance(design._request, Requirements):
        rows += [
            ("tuned for", _purpose(design._request)),
            ("", specification_table(design.specifications)),
        ]
    rows += [("caution", text) for text in design.cautions]
    return Report(_title(design), rows + _working(design))


def _purpose(request: Requirements) -> str:
    titles = "; ".join(each.title(request.model) for each in request.experiments)
    errors = f", with the gains off by up to {100 * request.tolerance:g}%" * bool(request.tolerance)
    return titles + errors


def _title(design: "Design") -> str:
    controller, (m, n), kind = design._controller, design.K.shape, "State feedback u = -Kx"
    if controller.F is not None:
        kind = "Output feedback u = -Fy"
    elif controller.L is not None:
        kind = f"Feedback u = -Kx on a {controller.kind} observer"
    sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
    other = ", on another plant" * bool(design._other_plant)
    return f"{kind}: {sizes}, {wording.time_base(controller.model.dt)}{other}"


def _gains(design: "Design") -> Rows:
    controller, model, names = design._controller, design._model, design._model.names
    rows: Rows = []

    def show(label: str, gain: Any, down: Sequence[str], across: Sequence[str]) -> None:
        is_rounded = model.exact and not model.has_decimals and wording.are_rounded(gain)
        rows.append(
            (label + " (rounded)" * is_rounded, grid(gain, down, across, model.has_decimals))
        )

    if controller.F is not None:
        show("F", controller.F, names.inputs, sensed_names(model))
    show("K", _without_noise(design._parts[0]), names.inputs, names.states)
    has_reference_gain = design._reference_gain is not None or not model.internal.integrates
    is_cheap = design._loop.is_numeric or model.A.shape[0] <= WORKED_STATES
    if model.tracked and has_reference_gain and is_cheap:
        with suppress(ValueError):
            N = controller.N
            if not model.exact:
                others = np.minimum(np.abs(N).max(axis=0), np.abs(N).max(axis=1, keepdims=True))
                N = np.where(np.abs(N) > NOISE / 10 * others, N, 0.0)
            show("N", N, names.inputs, [names.outputs[row] for row in model.tracked])
    for dual in design._parts[1:]:
        for label, gain in (("L", controller.L), ("Lp", controller.Lp)):
            if gain is not None:
                shown = _without_noise(dual._replace(K=gain.T)).T
                show(label, shown, dual.model.names.states, dual.model.names.inputs)
    if controller.Lp is not None:
        rows.append(("estimator", "x = p + L e and next p = Ap + Bu + Lp e, for e = y - Cp - Du"))
    return rows


def _without_noise(part: "Placed") -> Any:
    """An entry is noise if it is negligible beside the others, and beside the slowest pole."""
    model, K = part.model, part.K
    if model.exact or not np.isfinite(K).all():
        return K
    with guarded():
        rates = np.abs(part.verdict.spectrum.values() - model.discrete)
        scale = balancing(model.A)
        effects = column_norms(model.B / scale[:, None])[:, None] * np.abs(K) * scale
        floor = min(effects.max(), rates[rates > 0].min(initial=np.inf))
    return np.where((np.abs(K) < NOISE * np.abs(K).max()) & (effects < NOISE * floor), 0.0, K)


def _poles(design: "Design") -> Rows:
    loop, model, rows = design._loop, design._model, []
    if design._other_plant:
        return [("poles", pole_table(loop.poles(), loop.model.period))]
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
    if not model.exact or not request.has_working or design._other_plant:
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

"""What a design prints: what an engineer copies down, and what to beware of."""

from typing import Any

import numpy as np

from ..controllers.pid_block import PIDLoops
from ..display import wording
from ..display.reports import Report, Rows, grid
from ..display.tables import pole_table, specification_rows, step_table, working_rows
from ..loops.loop import Loop
from ..loops.margins import margin_work
from ..loops.responses import figures_of, peaks
from ..loops.signals import read_stimulus
from ..numeric.arrays import Array, column_norms, guarded
from ..numeric.scaling import balancing
from ..numeric.time.sampling import sample_count
from ..numeric.time.step_figures import Bands
from ..placement.given_gain import GivenGain
from ..placement.request import Placed
from ..plants.real_values import room_of
from ..tuning.goals import ControlNoise
from ..tuning.modes import relevance
from ..tuning.requirements import Requirements
from .cautions import CHEAP_MARGINS, cheap_range, has_cheap_margins
from .pid_report import pid_rows
from .profile import profile_rows
from .solution import Solution
from .worst_case import range_summary

NOISE = 1e-12
WORKED_STATES = 4
SHOWN_DELAYS = 2
OFFSET = 1e-3  # of a step
CHEAP_STEPS = 20_000_000  # samples times states times references


def design_report(solution: Solution, cautions: list[str]) -> Report:
    """What was asked for comes first: the gains, and then the limits or the poles."""
    rows = profile_rows(solution.profile) if solution.profile else []
    if (
        not _are_poles_asked(solution)
        and solution.loop.is_numeric
        and not solution.loop.is_stable()
    ):
        rows.append(("stability", "NOT STABLE; the caution below says why"))
    rows += _gains(solution)
    if asked := solution.requirements:
        rows += [("tuned for", _purpose(asked)), *specification_rows(solution.specifications)]
    if _are_poles_asked(solution):
        rows += [*_poles(solution), *_accuracy(solution), *_figures(solution)]
    else:
        rows += [*_accuracy(solution), *_figures(solution), *_poles(solution)]
    rows += [("caution", text) for text in cautions]
    return Report(_title(solution), rows + _working(solution))


def _are_poles_asked(solution: Solution) -> bool:
    return not isinstance(solution.pole_request, GivenGain)


def _accuracy(solution: Solution) -> Rows:
    request = solution.pole_request
    rows = request.facts()
    if not solution.loop.model.exact and not np.isnan(solution.pole_error):
        rows.append(("pole error", f"{solution.pole_error:.1e}"))
    if request.wishes:
        rows.append(("eigenvectors", f"misfit up to {solution.shapes[1].max():.1e}"))
    return rows


def _figures(solution: Solution) -> Rows:
    loop, asked = solution.loop, solution.requirements
    rows: Rows = []
    if has_cheap_margins(loop):
        rows.append(("margins", solution.figures.margins._summary()))
        if not (asked and asked.is_for_machine and asked.scenarios):
            rows += _steps(loop)
        rows += _noise(solution)
    elif loop.is_numeric and margin_work(loop) > CHEAP_MARGINS:
        rows.append(("margins", "left to .margins(), for a loop of this size"))
    if (search := cheap_range(solution)) is not None:
        rows.append(("worst case", search if isinstance(search, str) else range_summary(search)))
    return rows


def _noise(solution: Solution) -> Rows:
    """Of a sampled loop whose sensors' noise is known, unless a limit shows it."""
    loop, given = solution.loop, solution.loop.model.description
    is_limited = any(isinstance(goal, ControlNoise) for goal in solution.goals)
    if is_limited or not (given and given.noise and loop.model.discrete and loop.is_stable()):
        return []
    try:
        sizes = zip(loop.model.names.inputs, solution.figures.noise, strict=True)
    except ValueError:  # a signal that it reads has no stated noise
        return []
    return [("control noise", ", ".join(f"{size:.3g} rms in {name}" for name, size in sizes))]


def _purpose(request: Requirements) -> str:
    titles = "; ".join(each.title(request.model) for each in request.experiments)
    errors = (
        f", with the gains off by up to {100 * request.tolerance:g}%" if request.tolerance else ""
    )
    return f"{request.aim}, after {titles}{errors}"


def _title(solution: Solution) -> str:
    controller, (n, m) = solution.controller, solution.model.B.shape
    *_, kind = (block.title for block in controller.blocks if block.title)
    sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
    if loops := controller.find(PIDLoops):
        sizes = wording.counted(len(loops.pids), "loop")
    other = ", on another plant" if solution.other_plant else ""
    return f"{kind}: {sizes}, {wording.time_base(controller.model.dt)}{other}"


def _gains(solution: Solution) -> Rows:
    model, loops = solution.model, solution.controller.find(PIDLoops)
    rows = pid_rows(loops.pids, model) if loops else []
    for block in solution.controller.blocks:
        for label, (down, across) in block.gains(model).items():
            if (gain := _shown_gain(solution, label)) is not None:
                is_rounded = model.exact and not model.has_decimals and wording.are_rounded(gain)
                cells = grid(gain, down, across, model.has_decimals)
                rows.append((f"{label} (rounded)" if is_rounded else label, cells))
    if solution.controller.gain("Lp") is not None:
        return [
            *rows,
            ("estimator", "x = p + L e and next p = Ap + Bu + Lp e, for e = y - Cp - Du"),
        ]
    return list(rows)


def _shown_gain(solution: Solution, label: str) -> Any:
    """With 0 for what is only rounding; None if it is not worth a row."""
    if label in ("N", "M"):
        return _shown_derived_gain(solution, label)
    if label == "K" and solution.controller.gain("F") is not None:
        return None  # it only restates F, with a column for every state
    gain = solution.controller.gain(label)
    if label in ("L", "Lp") and solution.observer:
        return _without_noise(solution.observer.dual._replace(K=gain.T)).T
    return _without_noise(solution.placed) if label == "K" and solution.placed else gain


def _shown_derived_gain(solution: Solution, label: str) -> Any:
    model = solution.model
    is_tuned = any(label in block.gains(model) for block in solution.tuned)
    is_zero = label == "N" and model.internal.integrates and not is_tuned
    is_cheap = solution.loop.is_numeric or model.A.shape[0] <= WORKED_STATES
    if is_zero or not is_cheap:
        return None
    try:
        N = solution.controller.gain(label)
    except ValueError:  # the loop cannot follow a reference, or has symbols
        return None
    if model.exact:
        return N
    others = np.minimum(np.abs(N).max(axis=0), np.abs(N).max(axis=1, keepdims=True))
    return np.where(np.abs(N) > NOISE / 10 * others, N, 0.0)


def _without_noise(part: Placed) -> Any:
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


def _poles(solution: Solution) -> Rows:
    loop, model = solution.loop, solution.model
    rows: Rows = []
    if not loop.separated:
        return _pole_rows(loop.poles(), solution)
    for label, part in zip(("", "observer "), solution.parts, strict=False):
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
            if part is solution.placed:
                rows += _pole_rows(poles, solution)  # type: ignore[arg-type]
            else:
                rows.append((f"{label}poles", pole_table(poles, model.period)))  # type: ignore[arg-type]
        elif given := getattr(part.request, "given", None):
            from ..exact.approximations import shortened  # loads SymPy

            rows.append((f"{label}poles", wording.listed(shortened(given))))
    return rows


def _pole_rows(poles: Array, solution: Solution) -> Rows:
    """The many poles of a long delay are only counted, unless they were asked for."""
    plant = solution.loop.plant
    if _are_poles_asked(solution) or plant.delays <= SHOWN_DELAYS:
        return [("poles", pole_table(poles, plant.period))]
    sizes = np.abs(poles)
    own = max(len(poles) - plant.delays, 1)  # as many as the loop would have with no delay
    is_slow = sizes >= np.sort(sizes)[-own]
    shown = poles[is_slow | (relevance(poles, plant, poles[:0]) >= 1)]
    rows: Rows = [("poles", pole_table(shown, plant.period))]
    if others := len(poles) - len(shown):
        rows.append(("", f"and {others} that die within a few times the delay"))
    return rows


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
    names = model.tracked_names
    rows: Rows = [
        ("unit step", step_table(names, [table[k][k] for k in range(len(names))], efforts))
    ]
    finals = {name: table[k][k]["SteadyStateValue"] for k, name in enumerate(names)}
    if short := [f"{name} ends at {x:.4g}" for name, x in finals.items() if abs(x - 1) > OFFSET]:
        rows.append(
            ("offset", f"{', '.join(short)}, not at 1; the step's figures count from there")
        )
    if (
        loop.controller.find(PIDLoops)
        and np.isfinite(room := np.abs(room_of(loop.plant)).min(axis=1)).any()
    ):
        sizes = (room[:, None] / peaks(loop, system.showing(loop.control_rows)).clip(1e-300)).min(
            axis=0
        )
        steps = ", ".join(f"{size:.3g} in {name}" for size, name in zip(sizes, names, strict=True))
        rows.append(("saturates", f"from a step of {steps}; simulate larger ones"))
    return rows


def _working(solution: Solution) -> Rows:
    model, request = solution.model, solution.request
    if not model.exact or not request.has_working or solution.other_plant:
        return []
    if model.A.shape[0] <= WORKED_STATES:
        rows = working_rows(
            request.working(), model.names.inputs, model.discrete, model.has_decimals
        )
        if all(
            len("  ".join(row)) < 76
            for _, cells in rows
            if isinstance(cells, list)
            for row in cells
        ):
            return rows
    return [("working", "the thesis's steps to this gain are in .working")]

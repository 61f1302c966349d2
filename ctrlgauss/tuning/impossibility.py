"""Proofs that no controller meets some goals on one plant. Each gives its reason, or None.

A proof that would rest on a doubtful rank or solve is not given. Ranks are confirmed in units that
do not depend on the user's, and steady states are solved in rational arithmetic.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linprog

from ..analysis.arithmetic import analyse
from ..analysis.refusals import integral_advice
from ..display import wording
from ..loops.other_plants import PlantRange, Point
from ..loops.responses import figures_of
from ..loops.scenarios import Experiment
from ..loops.tracking import tracking_zeros
from ..numeric.arrays import Array, guarded
from ..numeric.scaling import reached_states, rescaled_pair, unit_free
from ..numeric.spectrum.exact_roots import rational_matrix, rounded_matrix
from ..numeric.spectrum.poles import are_inside
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..numeric.structure.minimal import minimal
from ..numeric.time.realization import Realization
from ..numeric.time.sampling import needs_too_many_samples
from ..numeric.time.step_figures import Bands
from ..plants.model import Model
from ..plants.real_values import levels_of, room_of
from ..simulation.machines import is_nonlinear
from .goals import Goal
from .response_goals import Effort, Extreme, SettlingTime, Undershoot

SOLVED_STATES = 100  # up to which a steady state is solved exactly
IN_MODEL = " in the linear model"  # ends a proof that rests on the size of a step


def impossibility(model: Model, goals: Sequence[Goal], is_nominal: bool = True) -> str | None:
    with guarded():
        return next(filter(None, _proofs(model.with_all_matrices(), goals, is_nominal)), None)


def impossibility_within(
    plants: PlantRange, points: Iterable[Point], goals: Sequence[Goal]
) -> str | None:
    """A proof for one of these plants of a range, on which the goals must hold too."""
    goals = [goal for goal in goals if not goal.nominal]
    for point in dict.fromkeys(points):
        plant = plants.at(point)
        own = [each for goal in goals if (each := goal.on(plant))]
        if point != plants.nominal and (proof := impossibility(plant, own, is_nominal=False)):
            return f"at {wording.place(plants.where(point))}, {proof}"
    return None


def cannot_rest(model: Model, where: Mapping[str, Any]) -> str | None:
    """Names a control that is outside its saturation at the operating point."""
    names = model.names.inputs
    levels = levels_of(model, names, "inputs")
    for name, level, (below, above) in zip(names, levels, room_of(model), strict=True):
        if below > 0 or above < 0:
            place = f"at {wording.place(where)}, " if where else ""
            return (
                f"{place}its operating point needs {name} = {level:.4g}, outside the saturation of "
                f"{level + below:.4g} to {level + above:.4g}"
            )
    return None


def _proofs(model: Model, goals: Sequence[Goal], is_nominal: bool) -> Iterator[str | None]:
    unheld = cannot_rest(model, {})
    has_no_spare = model.B.shape[1] == len(model.tracked)
    if has_no_spare and any(isinstance(goal, Effort) for goal in goals):
        yield unheld and f"the plant cannot be held, since {unheld}"
    yield _unstable_fixed_mode(model)
    for extreme in (goal for goal in goals if isinstance(goal, Extreme)):
        yield _starts_outside(model, extreme)
    for settling in (goal for goal in goals if isinstance(goal, SettlingTime)):
        for step in (x for x in settling.experiments if not (x.frequency or x.initial)):
            own = [goal for goal in goals if step in goal.experiments]
            yield _dead_time(model, settling, step)
            fitted = step.fitted(model)
            yield None if unheld else _steady_effort(model, settling, fitted, own, is_nominal)
            yield _fixed_response(model, settling, step)
            yield _wrong_way_zero(model, settling, step, own)
            yield _ends_outside(model, settling, fitted, own)


def _starts_outside(model: Model, goal: Extreme) -> str | None:
    origin, row = goal.origin(model), model.names.outputs.index(goal.signal)
    is_direct = model.D[row].any() or model.H[row].any()
    starts_at_rest = not is_direct and any(not each.initial for each in goal.experiments)
    if starts_at_rest and goal.sign * (origin - goal.limit) > goal.least_room:
        return f"{goal.signal} starts at {origin:.6g}, past its limit of {goal.limit:.6g}"
    return None


def _ends_outside(
    model: Model, settling: SettlingTime, step: Experiment, goals: list[Goal]
) -> str | None:
    for goal in goals:
        if isinstance(goal, Extreme) and step.tracks and goal.signal == step.signal:
            end = goal.origin(model) + step.size
            if goal.sign * (end - goal.limit) > settling.band + goal.least_room:
                return f"{goal.signal} is sent to {end:.6g}, past its limit of {goal.limit:.6g}"
    return None


def _in_free_units(model: Model) -> Model:
    inputs = np.hstack([model.B, model.E])
    scale = unit_free(model.A - model.discrete * np.eye(len(model.A)), inputs, model.C)
    A, B = rescaled_pair(model.A, model.B, scale)
    return replace(model, A=A, B=B, C=model.C * scale, E=model.E / scale[:, None])


def _unstable_fixed_mode(model: Model) -> str | None:
    try:
        structure = analyse(model, DEFAULT_TOL)
    except ValueError:  # too large for the analysis of a pattern; full feedback moves all it would
        model = replace(model, pattern=None)
        structure = analyse(model, DEFAULT_TOL)
    if structure.is_stabilizable():
        return None
    for each in (structure, analyse(_in_free_units(model), DEFAULT_TOL)):
        if each.is_stabilizable() or (each.margin and each.margin.dropped > DEFAULT_TOL / 10):
            return None
    cause = f"no gain moves {structure.describe_fixed()}, so the loop is never stable"
    return f"{cause}.{integral_advice(structure)}"[:-1]


def _dead_time(model: Model, settling: SettlingTime, step: Experiment) -> str | None:
    if not (model.discrete and step.tracks and settling.band < abs(step.size)):
        return None
    row, reached = model.names.outputs.index(step.signal), (model.B != 0).any(axis=1)
    is_silent, samples = not model.D[row].any(), 0
    while is_silent and samples <= len(model.A):
        is_silent = not model.C[row, reached].any()
        reached, samples = (model.A != 0) @ reached, samples + 1
    if (delay := samples * model.period) <= settling.limit * (1 + 1e-9):
        return None
    return (
        f"the delay from the controls to the output is {delay:.4g}, longer than the settling time"
    )


def _steady_effort(
    model: Model, settling: SettlingTime, step: Experiment, goals: list[Goal], is_nominal: bool
) -> str | None:
    """A linear program over the equilibria that keep the tracked outputs where they must end."""
    n, rows, room = model.plant_states, list(model.tracked), np.abs(room_of(model))
    for goal in goals:
        if isinstance(goal, Effort):
            index = model.names.inputs.index(goal.signal)
            room[index] = np.minimum(room[index], goal.limit)
    if not np.isfinite(room).any() or step.kind == "input" or n > SOLVED_STATES:
        return None
    (p, m), (index,) = model.D[rows].shape, step.stimulus(model).indices
    push = np.zeros(n + p) if step.tracks else np.append(model.E[:n, index], model.H[rows, index])
    level = np.eye(p)[index] * step.size if step.tracks else np.zeros(p)
    is_exact = model.internal.integrates or (step.tracks and not model.internal.order)
    is_exact = is_exact and is_nominal  # elsewhere N, or an estimate, may leave an error
    bands = np.full(p, settling.band)
    if step.tracks and not (is_exact or settling.is_about_all):
        bands[np.arange(p) != index] = np.inf
    equations = _steady_equations(model, push * step.size)
    units = np.append(
        np.full(p, abs(step.size)),
        np.where(room.min(axis=1) < np.inf, room.min(axis=1) + 1e-300, 1.0),
    )
    left = equations[:, :-1] * units
    sizes = np.abs(left).max(axis=1, keepdims=True, initial=1e-300)
    if (np.abs(left) < 1e-8 * sizes)[:, p:][left[:, p:] != 0].any():
        return None  # the solver would take so faint a control for none
    sides = [(k, sign, room[k, int(sign > 0)]) for k in range(m) for sign in (-1, 1)]
    limited = [
        sign * units[p + k] * np.eye(p + m + 1)[p + k] - limit * np.eye(p + m + 1)[-1]
        for k, sign, limit in sides
        if limit < np.inf
    ]
    limited = [row / np.abs(row).max() for row in limited]

    def least_share(bands: Array) -> Any:
        return linprog(
            np.eye(p + m + 1)[-1],
            A_ub=limited,
            b_ub=np.zeros(len(limited)),
            A_eq=np.pad(left / sizes, ((0, 0), (0, 1))),
            b_eq=-equations[:, -1] / sizes[:, 0],
            bounds=[
                *zip((level - bands) / units[:p], (level + bands) / units[:p], strict=True),
                *[(None, None)] * m,
                (0, None),
            ],
        )

    found = least_share(bands)
    if not (found.success and found.fun > 1 + 1e-4):
        return None
    if is_exact and (on_target := least_share(0 * bands)).success:
        found = on_target
    need = f"{abs(found.x[p]) * units[p]:.4g}" if m == 1 else f"{found.fun:.4g} times the limits"
    scope = IN_MODEL if is_nonlinear(model) else ""
    return f"the steady state alone needs an effort of {need}{scope}"


def _steady_equations(model: Model, push: Array) -> Array:
    """Rows M with M[y; u; 1] = 0 at every equilibrium: the states are eliminated exactly."""
    n, rows = model.plant_states, list(model.tracked)
    states = np.vstack([model.A[:n, :n], model.C[rows, :n]])
    rest = [-np.eye(len(states), len(rows), -n), np.vstack([model.B[:n], model.D[rows]]), push]
    whole = rational_matrix(np.column_stack([states, *rest]))
    shift = rational_matrix(np.eye(whole.nrows(), whole.ncols()) * (np.arange(whole.ncols()) < n))
    reduced = rounded_matrix((whole - shift * int(model.discrete)).rref()[0])
    return reduced[~reduced[:, :n].any(axis=1) & reduced[:, n:-1].any(axis=1), n:]


def _fixed_response(model: Model, settling: SettlingTime, step: Experiment) -> str | None:
    """An output that no control reaches answers a disturbance in the same way under any gain."""
    if step.kind != "disturbance":
        return None
    (index,), free = step.stimulus(model).indices, _in_free_units(model)
    reached = reached_states(model.A, model.B)
    for row in model.tracked:
        is_moved = model.C[row, reached].any() and any(
            len(minimal(x.A, x.B, x.C[[row]])[0]) for x in (model, free)
        )
        A, E, C = minimal(free.A, free.E[:, [index]], free.C[[row]])
        if model.D[row].any() or is_moved or not len(A):
            continue
        poles = np.linalg.eigvals(A) + 0j
        if not are_inside(poles, model.discrete) or needs_too_many_samples(poles, model.period):
            continue
        system = Realization(
            A, step.size * E, C, step.size * model.H[[row]][:, [index]], poles, model.period
        )
        time = figures_of(system, True, Bands(settling.band, around_zero=True))[0][0][
            "SettlingTime"
        ]
        if time > settling.limit * (1 + 1e-6) or time == math.inf:
            when = f"it settles at {time:.4g}" if time < np.inf else "it never settles to 0"
            return (
                f"{wording.named('fixed mode', poles)} shows in {model.names.outputs[row]}, which "
                f"no control reaches, so {when} under any gain"
            )
    return None


def _wrong_way_zero(
    model: Model, settling: SettlingTime, step: Experiment, goals: list[Goal]
) -> str | None:
    """A response's transform is 0 at a real unstable zero, so its start must offset its end."""
    limit = min((goal.limit for goal in goals if isinstance(goal, Undershoot)), default=math.inf)
    if not (step.tracks and model.B.shape[1] == len(model.tracked) == 1 and limit < math.inf):
        return None
    zeros, confirmed, time = (
        tracking_zeros(model),
        tracking_zeros(_in_free_units(model)),
        settling.limit,
    )
    for zero in np.sort(zeros[(zeros.imag == 0) & (zeros.real > model.discrete + 1e-9)].real):
        if not np.isclose(confirmed, zero, rtol=1e-6, atol=0).any():
            continue
        if model.discrete:
            growth = zero ** np.floor(time / model.period + 1e-9) - 1
        else:
            growth = np.expm1(zero * time)
        if (
            least := 100 * (1 - settling.band / abs(step.size)) / growth
        ) > limit + Undershoot.leeway:
            where = "outside the unit circle" if model.discrete else "in the right half-plane"
            return (
                f"the zero {zero:.4g} {where} forces an undershoot of at least {least:.3g}% on a "
                f"response that settles in {time:.4g}"
            )
    return None

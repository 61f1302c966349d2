"""From a request that a floating-point plant allows to a verified gain."""

import numpy as np

from ..analysis.float_structure import FloatStructure, FullPoles
from ..analysis.refusals import instability
from ..limits import SEARCH_SIZE
from ..numeric.arrays import Array, column_norms, guarded, norm, power_of_two
from ..numeric.assignment.actuator import actuator_of
from ..numeric.assignment.assessment import Aim, assessed
from ..numeric.assignment.objectives import Conditioning, LeastGain, Objective, PlantView
from ..numeric.assignment.selection import Selection
from ..numeric.assignment.single_input import single_input_gain
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.spectrum.poles import are_inside, boundary_gaps
from ..numeric.spectrum.verification import FEW_STATES, plainly_right
from ..numeric.structure.controllable_part import is_plainly_controllable
from ..numeric.structure.staircase import staircase_form
from ..plants.model import Model
from .float_request import FloatRequest
from .float_verdict import Setting
from .request import Placed, Verdict
from .spectrum import FloatSpectrum


def float_gain(structure: FloatStructure, filled: FullPoles, objective: Objective) -> Placed:
    model, r, rank = structure.model, structure.dimension, len(structure.indices)
    _check_size(r, rank)
    is_movable = np.ones(structure.size, dtype=bool)
    is_movable[filled.slots] = False
    movable, fixed = filled.poles[is_movable], filled.poles[filled.slots]
    wanted = np.concatenate([movable, fixed])
    places = np.concatenate([np.flatnonzero(is_movable), filled.slots])
    if objective.needs_states and structure.part is not None:
        raise ValueError(
            f"keep cannot be combined with {objective.name}; give the kept modes as poles"
        )
    rows, m = list(model.tracked), model.B.shape[1]
    C, D = (model.C[rows], model.D[rows]) if rows else (model.A[:0], np.zeros((0, m)))
    internal, actuator = model.internal, actuator_of(model.A, model.B, model.own_states, model.line)
    references = np.pad(internal.B, ((model.plant_states, 0), (0, 0)))
    view = PlantView(model.discrete, C, D, references if internal.integrates else None, actuator)
    objective = objective.for_plant(movable, view)
    if structure.part is not None:
        objective = objective.through(structure.part.rows)
    with guarded():
        aim = Aim(wanted, model.discrete, slice(r, structure.size), structure.tol)
        selection = Selection(structure.A, structure.B, structure.split, aim, objective)
        if (part := structure.part) is None:
            found = selection.run()
        else:
            K = selection.run().K @ part.rows if r else np.zeros(model.B.T.shape)
            wanted = np.concatenate([wanted, part.kept])
            places = np.append(places, np.arange(structure.size, len(wanted)))
            aim = Aim(wanted, model.discrete, slice(r, structure.size), structure.tol)
            found = assessed(model.A, model.B, K, aim)
        served = selection.served
        request = FloatRequest(
            wanted,
            np.argsort(places),
            fixed,
            Setting(
                model,
                r,
                structure.split.margin.kept,
                rank > 1 and isinstance(served, Conditioning | LeastGain),
                structure.tol,
            ),
            None if structure.is_stabilizable() else instability(structure),
            () if served is selection.pursued or rank < 2 else (_switch(objective, served),),
        )
        return Placed(model, found.K + 0.0, request, request.verdict_on(found, aim))


def _switch(asked: Objective, served: Objective) -> str:
    return (
        f"The gain for {asked.name!r} did not place the poles accurately, so this is the "
        f"{served.name!r} one."
    )


def plain_gain(model: Model, poles: Array, tol: float) -> Placed | None:
    """The gain of a small, well-behaved plant with one input, without its structure; else None.

    It is the gain that `float_gain` gives, in a third of the time.
    """
    A, b, n = model.A, model.B, len(model.A)
    if b.shape[1] > 1 or not n == len(poles) <= FEW_STATES or tol > 1e-9:
        return None
    with np.errstate(all="ignore"):
        if not (are_inside(poles, model.discrete) and is_plainly_controllable(A, b)):
            return None
        K = single_input_gain(A, b, poles)
        if (check := plainly_right(A, b, K, poles)) is None:
            return None
    if min(boundary_gaps(poles, model.discrete).tolist()) < 1e-4 * max(map(abs, poles.tolist())):
        return None
    request = FloatRequest(
        poles, np.arange(n), poles[:0], Setting(model, n, np.inf, False, tol), None
    )
    spectrum = FloatSpectrum(check.poles, poles, model.discrete)
    return Placed(model, K + 0.0, request, Verdict(spectrum, max(check.errors.tolist())))


def check_size_early(model: Model, tol: float) -> None:
    """Refuse a design that is too large before the costly search for hidden modes."""
    n, m = model.B.shape
    if 2 * n * min(n, m) * (n + min(n, m)) > SEARCH_SIZE.most:
        with guarded():
            A, B = rescaled_pair(model.A, model.B, balancing(model.A))
            units = power_of_two(norm(A) / 2), power_of_two(column_norms(B))
            form = staircase_form(A / units[0], B / units[1], max(tol, 1e-6))
        _check_size(form.dimension, len(form.indices))


def _check_size(movable: int, rank: int) -> None:
    SEARCH_SIZE.check(movable * (movable + rank) * 2 * rank, "The design")

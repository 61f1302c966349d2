"""The one way from poles to a gain, for controllers and observers alike."""

from typing import TYPE_CHECKING, cast

import numpy as np

from ..analysis.arithmetic import analyse
from ..analysis.float_structure import FloatStructure
from ..analysis.pattern_structure import PatternStructure
from ..analysis.refusals import check_count, unachievable
from ..analysis.structure import Structure
from ..numeric.assignment.margin_objectives import Margins, Robust
from ..numeric.assignment.objectives import BALANCED, Objective
from ..numeric.containers import symbols_in
from ..plants.model import Model
from ..plants.reading.options import Keeps
from ..plants.reading.target import Target, read_target
from .float_gain import check_size_early, float_gain, plain_gain
from .request import Placed
from .structured_gain import structured_gain
from .time_base import time_base_mix_up

if TYPE_CHECKING:
    from ..analysis.exact_structure import ExactStructure


def solve(
    model: Model, target: Target, objective: Objective | None, tol: float, keeps: Keeps | None
) -> Placed:
    """Raise UnachievableError, or return the best gain with its verdict, which may be a failure."""
    placed = _best_gain(model, target, objective, tol, keeps)
    if mix_up := time_base_mix_up(model, target):
        return placed._replace(verdict=placed.verdict._replace(mistake=mix_up))
    return placed


def _best_gain(
    model: Model, target: Target, objective: Objective | None, tol: float, keeps: Keeps | None
) -> Placed:
    if model.pattern and not isinstance(objective, Margins | None):
        raise ValueError(
            "this objective, like eigenvectors, needs full state feedback; with fewer entries, any "
            "spare freedom goes to margins, or in one row or column to the least norm"
        )
    if not (model.exact or keeps or model.pattern):
        is_plain = not (
            model.delays or target.poles is None or (objective and objective.needs_states)
        )
        if is_plain and (placed := plain_gain(model, target.poles, tol)):
            return placed
        check_size_early(model, tol)
    structure = analyse(model, tol, keeps)
    if structure.model is not model:
        target = read_target(target.poles, target.polynomial, structure.model)
    full = structure.with_delays(target)
    check_count(structure, full)
    if isinstance(structure, PatternStructure):
        return structured_gain(structure, full)
    if (filled := structure.full_request(full)) is None:
        raise unachievable(structure, full)
    if isinstance(structure, FloatStructure):
        return float_gain(structure, filled, objective or Robust())
    from .exact_gain import thesis_gain  # loads SymPy

    placed = thesis_gain(cast("ExactStructure", structure), filled)
    if model.B.shape[1] == 1 or objective is BALANCED or not structure.dimension:
        return placed
    return _for_objective(placed, structure, target, objective, keeps)


def _for_objective(
    placed: Placed,
    structure: Structure,
    target: Target,
    objective: Objective | None,
    keeps: Keeps | None,
) -> Placed:
    """The thesis's gain, unless an objective was asked for, or floats made it a fragile one."""
    from .exact_gain import gain_near, is_fragile

    model = placed.model
    if objective is None and not (model.as_floats and is_fragile(placed)):
        return placed
    if symbols_in(np.array(placed.K)) or symbols_in(np.array(model.A.row_join(model.B))):
        if len(structure.indices) == 1:
            return placed
        raise ValueError(
            f"objective={objective and objective.name!r} is a search among numbers, but this "
            "design has symbols; give them values, or leave objective out"
        )
    floats = model.in_floats()
    rounded = read_target(target.poles, target.polynomial, floats)
    guide = _best_gain(floats, rounded, objective, structure.tol, keeps)
    if objective is None:
        return placed if guide.verdict.failure else guide
    return gain_near(placed, guide)

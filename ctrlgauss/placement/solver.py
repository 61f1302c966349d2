"""The one way from poles to a gain, for controllers and observers alike."""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from ..analysis.arithmetic import analyse
from ..analysis.float_structure import FloatStructure
from ..analysis.refusals import check_count, unachievable
from ..numeric.assignment.margin_objectives import Robust
from ..numeric.assignment.objectives import BALANCED, Objective
from ..plants.model import Model
from ..plants.target import Target
from .float_gain import float_gain, plain_gain
from .request import Placed

if TYPE_CHECKING:
    from ..analysis.exact_structure import ExactStructure


def solve(
    model: Model,
    target: Target,
    objective: Objective | None,
    tol: float,
    keeps: Callable[[complex], bool] | None,
) -> Placed:
    """Raise UnachievableError, or return the best gain with its verdict, which may be a failure."""
    is_plain = not (model.exact or model.delays or keeps or target.poles is None)
    if is_plain and (placed := plain_gain(model, target.poles, tol)):
        return placed
    structure = analyse(model, tol, keeps)
    target = structure.with_delays(target)
    check_count(structure, target)
    if (completed := structure.completed(target)) is None:
        raise unachievable(structure, target)
    if isinstance(structure, FloatStructure):
        return float_gain(structure, completed, objective or Robust())
    from .exact_gain import thesis_gain  # loads SymPy

    return thesis_gain(cast("ExactStructure", structure), completed, objective or BALANCED)

"""Where the arithmetic of an analysis is chosen."""

from collections.abc import Callable

from ..plants.model import Model
from .float_structure import FloatStructure
from .structure import Structure


def analyse(model: Model, tol: float, keeps: Callable[[complex], bool] | None = None) -> Structure:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep."""
    if model.exact:
        from .exact_structure import ExactStructure  # loads SymPy

        return ExactStructure(model, keeps)
    return FloatStructure(model, tol, keeps)

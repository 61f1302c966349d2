"""Where the arithmetic of an analysis is chosen."""

from collections.abc import Callable

from ..plants.model import Model
from .float_structure import FloatStructure
from .structure import Structure


def analyse(model: Model, tol: float, keeps: Callable[[complex], bool] | None = None) -> Structure:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep."""
    structure: Structure
    if model.exact:
        from .exact_structure import ExactStructure  # loads SymPy

        structure = ExactStructure(model, tol, keeps)
    else:
        structure = FloatStructure(model, tol, keeps)
    if model.delays and not (keeps and keeps(0j)):
        structure.delays = model.delays
    return structure

"""Where the arithmetic of an analysis is chosen."""

from ..plants.model import Model
from ..plants.options import Keeps
from .float_structure import FloatStructure
from .structure import Structure


def analyse(model: Model, tol: float, keeps: Keeps | None = None) -> Structure:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep.

    Exact arithmetic takes the rounding of floats for couplings. So a model that was read from them
    is analysed as its twin, if that has another dimension.
    """
    structure: Structure
    if not model.exact:
        structure = FloatStructure(model, tol, keeps)
    else:
        from .exact_structure import ExactStructure  # loads SymPy

        twin = model.twin and FloatStructure(model.twin, tol, keeps)
        structure = ExactStructure(model, tol, keeps)
        if twin and twin.dimension != structure.dimension:
            structure = twin
    if model.delays and not (keeps and keeps(0j)):
        structure.delays = model.delays
    return structure

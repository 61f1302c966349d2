"""Where the arithmetic of an analysis is chosen."""

from ..plants.model import Model
from ..plants.reading.options import Keeps
from .float_structure import FloatStructure
from .pattern_structure import FloatPatternStructure
from .structure import Structure


def analyse(model: Model, tol: float, keeps: Keeps | None = None) -> Structure:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep.

    Exact arithmetic takes the rounding of floats for couplings. So a model that was read from them
    is analysed in floating point, if that has another dimension or other fixed modes.
    """
    structure = _kind(model)(model, tol, keeps)
    if model.as_floats:
        as_floats = _kind(model.as_floats)(model.as_floats, tol, keeps)
        structure = structure if as_floats.counts() == structure.counts() else as_floats
    if model.delays and not (model.pattern or (keeps and keeps(0j))):
        structure.delays = model.delays
    return structure


def _kind(model: Model) -> type[Structure]:
    if not model.exact:
        return FloatPatternStructure if model.pattern else FloatStructure
    from .exact_pattern_structure import ExactPatternStructure
    from .exact_structure import ExactStructure  # loads SymPy

    return ExactPatternStructure if model.pattern else ExactStructure

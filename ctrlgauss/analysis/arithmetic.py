"""Where the arithmetic of an analysis is chosen."""

from ..plants.model import Model
from ..plants.options import Keeps
from .float_structure import FloatStructure
from .structure import Structure
from .wired_structure import FloatWiredStructure


def analyse(model: Model, tol: float, keeps: Keeps | None = None) -> Structure:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep.

    Exact arithmetic takes the rounding of floats for couplings. So a model that was read from them
    is analysed as its twin, if that has another dimension or other fixed modes.
    """
    structure = _kind(model)(model, tol, keeps)
    if model.twin:
        twin = _kind(model.twin)(model.twin, tol, keeps)
        structure = structure if twin.counts() == structure.counts() else twin
    if model.delays and not (model.wiring or (keeps and keeps(0j))):
        structure.delays = model.delays
    return structure


def _kind(model: Model) -> type[Structure]:
    if not model.exact:
        return FloatWiredStructure if model.wiring else FloatStructure
    from .exact_structure import ExactStructure  # loads SymPy
    from .exact_wired_structure import ExactWiredStructure

    return ExactWiredStructure if model.wiring else ExactStructure

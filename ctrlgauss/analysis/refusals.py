"""Why a request cannot be met, in the words of state feedback or of observers."""

from ..display import wording
from ..errors import UnachievableError
from ..plants.target import Target
from .structure import Structure


def instability(structure: Structure) -> str:
    terms = wording.terms(structure.model.dual)
    return (
        f"The plant is not {terms.stabilizable}: the poles are placed, but {terms.loop} is not "
        f"stable, because no {terms.gain} moves {structure.describe_fixed()}."
    )


def check_count(structure: Structure, target: Target) -> None:
    """Refuse a request that has neither one pole for each movable mode nor one for all."""
    if target.degree in (structure.size, structure.dimension):
        return
    terms = wording.terms(structure.model.dual)
    if target.polynomial is None:
        message = f"poles has {wording.counted(target.degree, 'value')}, but needs {structure.size}"
    else:
        message = f"polynomial has degree {target.degree}, but needs degree {structure.size}"
    if structure.moved is not None:
        message += f", one for each mode to be moved ({wording.listed(structure.moved, 200)})"
    elif structure.model.integrators:
        message += ", one for each state of the plant and each integrator"
    else:
        message += ", one for each state"
    if structure.dimension < structure.size:
        message += (
            f" and including {structure.describe_fixed()}, or {structure.dimension}, one for each "
            f"{terms.reached} state"
        )
    raise ValueError(f"{message}.{_doubt(structure)}")


def unachievable(structure: Structure, target: Target) -> UnachievableError:
    terms = wording.terms(structure.model.dual)
    try:
        modes, nearest = structure.fixed_modes(), structure.nearest(target)
    except ValueError:  # symbolic modes with no closed form
        modes = None
        nearest = None if target.polynomial is None else structure.nearest(target)
    states = wording.counted(structure.size, "state")
    message = (
        f"No {terms.gain} can do this: {terms.loop} always has {structure.describe_fixed()}, since "
        f"the {terms.reached} part has {structure.dimension} of {states}."
    )
    if target.polynomial is not None:
        shown = wording.polynomial(nearest, structure.model.discrete)
        message += f" The nearest achievable polynomial is {shown}."
    elif nearest is not None:
        message += (
            f" The nearest achievable poles are {wording.listed(structure.readable(nearest))}."
        )
    if structure.model.integrators:
        message += " Integral action needs an input for each output, and no zero at DC."
    return UnachievableError(message + _doubt(structure), modes, nearest)


def _doubt(structure: Structure) -> str:
    if structure.margin is None or not structure.margin.is_close:
        return ""
    return f" The rank decision was {wording.closeness(structure.margin)}."

"""Why a request cannot be met, in the words of state feedback or of observers."""

from dataclasses import replace

from ..display import wording
from ..errors import UnachievableError
from ..plants.target import Target
from .structure import Structure


def instability(structure: Structure) -> str:
    terms = wording.terms(structure.model.dual)
    cause = (
        f"{terms.loop} is not stable, because no {terms.gain} moves {structure.describe_fixed()}."
    )
    if advice := integral_advice(structure):
        return f"The poles are placed, but {cause}{advice}"
    return f"The plant is not {terms.stabilizable}: the poles are placed, but {cause}"


def integral_advice(structure: Structure) -> str:
    """Why integrators cannot be moved, if that is so, as a sentence to append."""
    model = structure.model
    if not (p := model.integrators):
        return ""
    own = replace(model, A=model.A[:-p, :-p], B=model.B[:-p, :], integrators=0)
    tol = structure.tol
    if structure.size - structure.dimension <= own.A.shape[0] - type(structure)(own, tol).dimension:
        return ""
    if p > model.B.shape[1]:
        return (
            " Integral action needs a control for each tracked output: choose fewer with "
            "cg.Plant(..., tracked=[...])."
        )
    return (
        f" Integral action fails because the plant has a zero at DC "
        f"({'z = 1' if model.discrete else 's = 0'}): no constant input holds the tracked outputs."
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
    if structure.delays:
        message += f", or {structure.delays} fewer, which leaves the poles of the delay at 0"
    raise ValueError(f"{message}.{_doubt(structure)}")


def unachievable(structure: Structure, target: Target) -> UnachievableError:
    terms = wording.terms(structure.model.dual)
    try:
        modes, nearest = structure.fixed_modes(), structure.nearest(target)
    except ValueError:  # symbolic modes with no closed form
        modes = None
        nearest = None if target.polynomial is None else structure.nearest(target)
    states = wording.counted(structure.size, "state")
    equations = (
        [x for x in structure.when(target) if x.is_Equality] if structure.model.exact else []
    )
    unless = " and ".join(f"{x.lhs} = {x.rhs}" for x in equations)
    message = (
        f"No {terms.gain} can do this{' unless ' * bool(unless)}{unless}: {terms.loop} always has "
        f"{structure.describe_fixed()}, since the {terms.reached} part has {structure.dimension} "
        f"of {states}."
    )
    if target.polynomial is not None:
        shown = wording.polynomial(nearest, structure.model.discrete)
        message += f" The nearest achievable polynomial is {shown}."
    elif nearest is not None:
        message += (
            f" The nearest achievable poles are {wording.listed(structure.readable(nearest))}."
        )
    message += integral_advice(structure)
    return UnachievableError(message + _doubt(structure), modes, nearest)


def _doubt(structure: Structure) -> str:
    if structure.margin is None or not structure.margin.is_close:
        return ""
    return f" The rank decision was {wording.closeness(structure.margin)}."

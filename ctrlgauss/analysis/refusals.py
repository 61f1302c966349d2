"""Why a request cannot be met, in the words of state feedback or of observers."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..display import wording
from ..errors import UnachievableError
from ..plants.target import Target
from .structure import Structure

MOST_PRINTED_STATES = 12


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
    if model.pattern or not (p := model.integrators):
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
        f"({wording.dc_point(model.discrete)}): no constant input holds the tracked outputs."
    )


def check_count(structure: Structure, target: Target) -> None:
    """Refuse a request that has neither one pole for each movable mode nor one for all."""
    if target.degree in structure.counts():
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
    if structure.model.pattern:
        _, movable, free = structure.counts()
        message += f", or {movable} without {structure.describe_fixed()}" * (
            movable < structure.size
        )
        message += f", or {free}, one for each degree of freedom of the gain" * (free < movable)
    elif structure.dimension < structure.size:
        message += (
            f" and including {structure.describe_fixed()}, or {structure.dimension}, one for each "
            f"{terms.reached} state"
        )
    if structure.delays:
        message += f", or {structure.delays} fewer, which leaves the poles of the delay at 0"
    raise ValueError(f"{message}.{_doubt(structure)}")


def unachievable(structure: Structure, target: Target) -> UnachievableError:
    terms = wording.terms(structure.model.dual)
    is_flat, modes, nearest = structure.is_affine, None, None
    with suppress(ValueError):  # symbolic modes may have no closed form
        modes = structure.fixed_modes()
    with suppress(ValueError):
        nearest = structure.nearest(target) if is_flat else None
    equations = (
        [x for x in structure.when(target) if x.is_Equality]
        if structure.model.exact and is_flat
        else []
    )
    unless = " and ".join(f"{x.lhs} = {x.rhs}" for x in equations)
    cause = (
        _pattern_cause(structure, target)
        if structure.model.pattern
        else (
            f"{terms.loop} always has {structure.describe_fixed()}, since the {terms.reached} part "
            f"has {structure.dimension} of {wording.counted(structure.size, 'state')}"
        )
    )
    message = f"No {terms.gain} can do this{' unless ' * bool(unless)}{unless}: {cause}."
    if nearest is not None and target.polynomial is not None:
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


def _pattern_cause(structure: Structure, target: Target) -> str:
    size, movable, free = structure.counts()
    if target.degree < movable:
        return "no gain of this structure has these among its poles, as at a zero of the plant"
    causes = [f"the loop always has {structure.describe_fixed()}"] * (movable < size)
    M, r = structure.equations()
    if free < movable and len(r):
        shown = equation_texts(M, r)
        if M[0, 0] == 1 and not any(M[0, 1:]):
            causes.append(f"the poles must sum to {wording.number(-r[0])}")
        general = wording.general_polynomial(size, structure.model.discrete)
        causes += [f"the polynomial {general} must have {', '.join(shown)}"] * (
            size <= MOST_PRINTED_STATES
        )
    return f"with {free} of {size} degrees of freedom, " + "; ".join(
        causes or ["they break .equations"]
    )


def equation_texts(M: Any, r: Any) -> list[str]:
    names = [f"α{k + 1}" for k in range(M.shape[1])]
    rows = zip(M.tolist(), r, strict=True)
    return [f"{wording.combination(row, names)} = {wording.number(value)}" for row, value in rows]

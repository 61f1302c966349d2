"""Why a request cannot be met, in the words of state feedback or of observers."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..display import wording
from ..errors import UnachievableError
from ..numeric.floats import to_numbers
from ..plants.model import NO_INTERNAL_MODEL
from ..plants.reading.target import Target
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
    """Why the internal model cannot be moved, if that is so, as a sentence to append."""
    model, n = structure.model, structure.model.plant_states
    if model.pattern or not model.internal.order:
        return ""
    own = replace(model, A=model.A[:n, :n], B=model.B[:n, :], internal=NO_INTERNAL_MODEL)
    if structure.size - structure.dimension <= n - type(structure)(own, structure.tol).dimension:
        return ""
    if len(model.tracked) > model.B.shape[1]:
        return (
            " Integral action needs a control for each tracked output: choose fewer with "
            "cg.Plant(..., tracked=[...])."
        )
    if (frequency := _blocked_frequency(structure)) != 0:
        return (
            f" The internal model fails because the plant has a zero at the frequency "
            f"{wording.number(frequency)}: the controls cannot move the outputs there."
        )
    return (
        f" Integral action fails because the plant has a zero at DC "
        f"({wording.dc_point(model.discrete)}): no constant input holds the tracked outputs."
    )


def _blocked_frequency(structure: Structure) -> Any:
    """The frequency of the internal model that is nearest to a fixed mode."""
    model, frequencies = structure.model, structure.model.internal.frequencies
    try:
        modes = to_numbers(np.array(structure.fixed_modes()), "the modes")
        points = 1j * to_numbers(np.array(frequencies, object), "the frequencies")
        points = np.exp(points * model.period) if model.discrete else points
    except ValueError:  # symbols
        return frequencies[-1]
    return frequencies[np.abs(points[:, None] - modes).min(axis=1).argmin()]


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
    elif frequencies := structure.model.internal.frequencies:
        added = "each integrator" if frequencies == (0,) else "of the internal model"
        message += f", one for each state of the plant and {added}"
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
    raise ValueError(f"{message}.{integral_advice(structure)}{_doubt(structure)}")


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

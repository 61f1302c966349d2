"""From evidence to the elements of one output: their forms, their numbers and their variants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .problem import Fit, Problem
from .transfers import Transfer
from .uncertainty import DIRECTIONS, Spread, Variants, farthest, with_delays

AS_GOOD = 1.5  # points of the percentage that is explained


class Estimate(NamedTuple):
    problem: Problem
    """Plain or whitened: the one for which the fit is the best."""
    fit: Fit
    variants: Variants

    @property
    def transfers(self) -> dict[int, Transfer]:
        return self.problem.transfers(self.fit)


def estimated(plain: Problem, fit: Fit, has_feedback: bool = False) -> Estimate:
    """With the forms of this fit.

    The whitened fit is not misled by drift or by feedback. The plain one is taken where it predicts
    clearly better, as on a machine that is not linear. The range reaches to both.
    """
    closest = plain.refined(fit)
    weighted = plain.whitened(closest)
    whitest = weighted.refined(fit)
    weighted = weighted.whitened(whitest)
    whitest = weighted.refined(whitest)
    pairs = [(weighted, whitest), (plain, closest)]
    if not has_feedback and weighted.explained(whitest) < plain.explained(closest) - AS_GOOD:
        pairs.reverse()
    (problem, fit), (other_problem, other) = pairs
    if has_feedback:
        other_problem, other = problem, fit
    others = other_problem.transfers(other)
    found = Estimate(problem, fit, Spread(weighted, fit, problem.solved(fit)[0], others).variants())
    if (later := with_delays(fit)) == fit:
        return found
    later = weighted.refined(later)
    spread = Spread(weighted, later, weighted.solved(later)[0], others)
    return _widened(found, [found.variants, spread.variants()])


def _widened(estimate: Estimate, sets: Sequence[Variants]) -> Estimate:
    """With each variant as far out as any of the sets has it."""
    variants, span = {}, estimate.problem.span
    for column, nominal in estimate.transfers.items():
        own = [each[column] for each in sets if column in each] or [estimate.variants[column]]
        variants[column] = {
            name: farthest([each[name] for each in own], nominal, direction, span)
            for name, direction in DIRECTIONS.items()
        }
    return estimate._replace(variants=variants)


def covering(whole: Estimate, parts: Sequence[Estimate | None]) -> Estimate:
    """With each log's own fit as a variant, and the others as far out as any log has them."""
    found = _widened(whole, [each.variants for each in parts if each])
    for k, part in enumerate(parts, 1):
        for column, transfer in (whole.transfers | (part.transfers if part else {})).items():
            found.variants[column][f"log {k}"] = transfer
    return found


def only(fit: Fit, moves: np.ndarray) -> Fit:
    """Without the elements of the inputs that do not move."""
    pairs = zip(fit.elements, moves, strict=True)
    return fit._replace(elements=tuple(each if does else None for each, does in pairs))

"""From evidence to the elements of one output: their forms, their numbers and their variants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .problem import Fit, Problem
from .transfers import Transfer
from .uncertainty import DIRECTIONS, Spread, farthest

AS_GOOD = 1.5  # points of the percentage that is explained


class Estimate(NamedTuple):
    problem: Problem
    """Plain or whitened: the one for which the fit is the best."""
    fit: Fit
    variants: dict[int, dict[str, Transfer]]
    """By input, in ticks."""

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
    spread = Spread(weighted, fit, problem.solved(fit)[0], other_problem.transfers(other))
    return Estimate(problem, fit, spread.variants())


def covering(whole: Estimate, parts: Sequence[Estimate | None]) -> Estimate:
    """With each log's own fit as a variant, and the others as far out as any log has them."""
    variants, span = {}, whole.problem.span
    for column, nominal in whole.transfers.items():
        own = [x for x in parts if x and column in x.variants]
        found = [each.variants[column] for each in own or [whole]]
        variants[column] = {
            name: farthest([each[name] for each in found], nominal, direction, span)
            for name, direction in DIRECTIONS.items()
        }
        for k, part in enumerate(parts, 1):
            variants[column][f"log {k}"] = part.transfers.get(column, nominal) if part else nominal
    return whole._replace(variants=variants)


def only(fit: Fit, moves: np.ndarray) -> Fit:
    """Without the elements of the inputs that do not move."""
    pairs = zip(fit.elements, moves, strict=True)
    return fit._replace(elements=tuple(each if does else None for each, does in pairs))

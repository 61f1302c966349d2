"""The choice among the many gains that place the same poles.

Every objective is a weighted sum of log |X⁻¹|², with unit eigenvectors X, and log(floor + |K|²).
Its gradient is analytic and costs one inverse of X.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .arrays import Array, inverse
from .descent import DENSE_UNKNOWNS, Cost, Effort, descend
from .eigenspaces import Family

Objective: TypeAlias = Literal["balanced", "conditioning", "gain"]

FAILED = 1e6  # the cost of a singular X


class Weights(NamedTuple):
    conditioning: float
    gain: float
    floor: float


BALANCED = Weights(1.0, 1.0, 1.0)
CONDITIONING = Weights(1.0, 0.0, 1.0)
# The least gain often lies where X is singular, so it is approached by stages.
GAIN_STAGES = tuple(Weights(weight, 1.0, 1e-40) for weight in (0.3, 0.05, 0.01, 0.001))


def search(family: Family, metric: Array, objective: Objective) -> Iterator[Array]:
    """Yield coefficient vectors, best first; later ones trade the objective for safety."""
    measured = family._replace(maps=metric @ family.maps)
    n, unknowns = len(family.J), len(family.gentle)
    if unknowns == n:  # one input leaves no choice
        yield family.gentle
        return
    small = unknowns <= DENSE_UNKNOWNS
    if objective == "balanced":
        cost = cost_function(measured, BALANCED)
        count = 6 if unknowns <= 40 else 3 if small else 1
        effort = Effort(400 if n <= 100 else 150, 5 if n <= 6 else 8, 0.01)
        points, costs = descend(cost, _starts(measured, cost, count), effort)
        yield points[costs.argmin()]
        return
    count = 24 if unknowns <= 40 else 8 if small else 2
    effort = Effort(1000 if n <= 100 else 200, 30, 1e-3)
    stages = GAIN_STAGES if objective == "gain" else (CONDITIONING,)
    points, found = _starts(measured, cost_function(measured, stages[0]), count), []
    for weights in stages:
        points, costs = descend(cost_function(measured, weights), points, effort)
        found.append(points[costs.argmin()])
    yield from reversed(found)


def _starts(family: Family, cost: Cost, count: int) -> Array:
    """The best of a seeded pool that runs from the gentle eigenvectors out to random ones."""
    n, unknowns = len(family.J), len(family.gentle)
    size = 4 * count
    noise = np.random.default_rng(0).standard_normal((size, n, unknowns // n))
    spread = np.ones(size)
    spread[:3] = 0.0, 0.01, 0.2
    pool = (
        family.gentle.reshape(n, -1) * (spread < 1)[:, None, None] + spread[:, None, None] * noise
    )
    squares = (pool * pool).sum(axis=2)
    lengths = np.sqrt(squares + squares[:, family.partner])
    pool = (pool / np.where(spread[:, None] < 1, 1.0, lengths)[:, :, None]).reshape(size, -1)
    return pool[np.argsort(cost(pool)[0], kind="stable")[:count]]


def cost_function(family: Family, weights: Weights) -> Cost:
    """The cost and its gradient, for a stack of coefficient vectors."""
    n, unknowns, partner = len(family.J), len(family.gentle), family.partner
    back = family.maps.transpose(0, 2, 1)
    slots: dict[int, Array] = {}

    def cost(points: Array) -> tuple[Array, Array]:
        count = len(points)
        Z = np.ascontiguousarray(family.columns(points))
        Xt, Gt = Z[:, :, :n], Z[:, :, n:]
        Yt = inverse(Xt)
        Y = Yt.transpose(0, 2, 1)
        Kt = Yt @ Gt
        right, left = (Xt * Xt).sum(axis=2), (Yt * Yt).sum(axis=1)
        right += right[:, partner]
        spread = (left * right).sum(axis=1)
        gain = (Kt * Kt).sum(axis=(1, 2)) + weights.floor
        value = weights.conditioning * np.log(spread) + weights.gain * np.log(gain)

        per_spread = (2 * weights.conditioning / spread)[:, None]
        per_gain = Kt * (2 * weights.gain / gain)[:, None, None]
        inner = (Yt * (per_spread * right)[:, None]) @ Y + per_gain @ Kt.transpose(0, 2, 1)
        dXt = Xt * (per_spread * (left + left[:, partner]))[:, :, None] - Y @ inner
        dZ = np.concatenate([dXt, Y @ per_gain], axis=2)
        if count not in slots:
            slots[count] = (family.picks[:, :, None] + unknowns * np.arange(count)).ravel()
        parts = (back @ dZ.transpose(1, 2, 0)).ravel()
        gradient = np.bincount(slots[count], parts, count * unknowns).reshape(count, unknowns)
        failed = ~np.isfinite(value + gradient.sum(axis=1))
        if failed.any():
            value[failed], gradient[failed] = FAILED, 0.0
        return value, gradient

    return cost

"""The choice among the many gains that place the same poles.

Every objective is a weighted sum of log |X⁻¹|², with unit eigenvectors X, and log(floor + |K|²).
Its gradient is analytic and costs one inverse of X.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .arrays import Array, frozen, inverse
from .descent import DENSE_UNKNOWNS, Cost, Effort, descend
from .eigenspaces import Family

Objective: TypeAlias = Literal["balanced", "conditioning", "gain"]

FAILED = 1e6  # the cost of a singular X
NEAR_GENTLE = np.array([[0.0], [0.02], [0.4]])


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
    n, unknowns = len(family.J), len(family.gentle)
    if unknowns == n:  # one input leaves no choice
        yield family.gentle
        return
    measured = family._replace(maps=metric @ family.maps)
    small = unknowns <= DENSE_UNKNOWNS
    if objective == "balanced":
        cost = cost_function(measured, BALANCED)
        count = 6 if unknowns <= 24 else 3 if small else 1
        # The last few percent take half the steps of a large search. They matter only near the
        # least possible cost, that of orthogonal eigenvectors and no gain, where rivals get close.
        slack = 0.002 if n <= 6 else 0.008 if small else 0.016
        effort = Effort(
            400 if n <= 100 else 150,
            3 if n <= 4 else 4 if n <= 12 else 5,
            0.002,
            slack,
            np.log(2 * n),
        )
        points, costs = descend(cost, _starts(measured, cost, count), effort)
        yield points[costs.argmin()]
        return
    count = 24 if unknowns <= 40 else 8 if small else 2
    effort = Effort(1000 if n <= 100 else 200, 30, 1e-3)
    points, found = np.empty((0, unknowns)), []
    for stage, weights in enumerate(GAIN_STAGES if objective == "gain" else (CONDITIONING,)):
        # Each stage gets fresh starts too: the earlier ones shun basins with a poor X.
        cost = cost_function(measured, weights)
        fresh = _starts(measured, cost, -(-count // 4) if stage else count, seed=stage)
        points, costs = descend(cost, np.concatenate([points, fresh]), effort)
        points = points[np.argsort(costs, kind="stable")[: max(1, count // 2)]]
        found.append(points[0])
    yield from reversed(found)


def _starts(family: Family, cost: Cost, count: int, seed: int = 0) -> Array:
    """The best of a seeded pool: the gentle eigenvectors, two near them, and random ones."""
    n, size = len(family.J), 4 * count
    noise = _directions(size, n, len(family.gentle) // n, seed)
    squares = np.vecdot(noise, noise)
    pool = (noise / np.sqrt(squares + squares[:, family.partner])[:, :, None]).reshape(size, -1)
    pool[:3] = family.gentle + NEAR_GENTLE * pool[:3]
    return pool[np.argsort(cost(pool)[0], kind="stable")[:count]]


@lru_cache(maxsize=16)
def _directions(size: int, n: int, m: int, seed: int) -> Array:
    return frozen(np.random.default_rng(seed).standard_normal((size, n, m)))


def cost_function(family: Family, weights: Weights) -> Cost:
    """The cost and its gradient, for a stack of coefficient vectors."""
    n, unknowns, partner = len(family.J), len(family.gentle), family.partner
    back = family.maps.mT
    slots: dict[int, Array] = {}

    def cost(points: Array) -> tuple[Array, Array]:
        count = len(points)
        Z = np.ascontiguousarray(family.columns(points))
        Xt, Gt = Z[:, :, :n], Z[:, :, n:]
        Yt = inverse(Xt)
        Y, Kt = Yt.mT, Yt @ Gt
        right, left, entries = np.vecdot(Xt, Xt), np.vecdot(Y, Y), Kt.reshape(count, -1)
        right += right.take(partner, axis=1)
        spread, gain = np.vecdot(left, right), np.vecdot(entries, entries) + weights.floor
        value = weights.conditioning * np.log(spread) + weights.gain * np.log(gain)

        per_spread = (2 * weights.conditioning / spread)[:, None]
        per_gain = Kt * (2 * weights.gain / gain)[:, None, None]
        inner = (Yt * (per_spread * right)[:, None]) @ Y + per_gain @ Kt.mT
        dXt = Xt * (per_spread * (left + left.take(partner, axis=1)))[:, :, None] - Y @ inner
        dZ = np.concatenate([dXt, Y @ per_gain], axis=2)
        if count not in slots:
            slots[count] = (family.picks[:, :, None] + unknowns * np.arange(count)).ravel()
        flat = np.bincount(slots[count], (back @ dZ.transpose(1, 2, 0)).ravel(), count * unknowns)
        gradient = flat.reshape(count, unknowns)
        if not math.isfinite(flat @ flat + value @ value):
            failed = ~np.isfinite(value + np.vecdot(gradient, gradient))
            value[failed], gradient[failed] = FAILED, 0.0
        return value, gradient

    return cost

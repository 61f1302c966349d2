"""What every search over the eigenvectors shares: its starts, and the chain rule."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..arrays import Array, frozen
from .descent import Cost
from .eigenspaces import Family

FAILED = 1e6  # the cost of a singular X
NEAR_LEAST_INPUT = np.array([[0.0], [0.02], [0.4]])


def best_starts(family: Family, cost: Cost, count: int, seed: int = 0) -> Array:
    """The best of a seeded pool: the eigenvectors of least input, two near them, random ones."""
    n, size = len(family.J), 4 * count
    noise = _directions(size, n, len(family.least_input) // n, seed)
    squares = np.vecdot(noise, noise)
    pool = (noise / np.sqrt(squares + squares[:, family.partner])[:, :, None]).reshape(size, -1)
    pool[:3] = family.least_input + NEAR_LEAST_INPUT * pool[:3]
    return pool[np.argsort(cost(pool)[0], kind="stable")[:count]]


@lru_cache(maxsize=16)
def _directions(size: int, n: int, m: int, seed: int) -> Array:
    return frozen(np.random.default_rng(seed).standard_normal((size, n, m)))


def chain_rule(family: Family) -> Callable[[Array, Array], tuple[Array, Array]]:
    """Turns costs with gradients in [X; G] transposed into costs with gradients in coefficients."""
    back, unknowns = family.maps.mT, len(family.least_input)
    slots: dict[int, Array] = {}

    def pulled_back(value: Array, dZ: Array) -> tuple[Array, Array]:
        count = len(value)
        if count not in slots:
            slots[count] = (family.picks[:, :, None] + unknowns * np.arange(count)).ravel()
        flat = np.bincount(slots[count], (back @ dZ.transpose(1, 2, 0)).ravel(), count * unknowns)
        gradient = flat.reshape(count, unknowns)
        if not math.isfinite(flat.dot(flat) + value.dot(value)):
            failed = ~np.isfinite(value + np.vecdot(gradient, gradient))
            value[failed], gradient[failed] = FAILED, 0.0
        return value, gradient

    return pulled_back

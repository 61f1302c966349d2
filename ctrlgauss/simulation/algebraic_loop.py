"""Limited controls that depend on themselves, where the plant passes them straight to a sensor."""

from collections.abc import Callable

import numpy as np

from ..numeric.arrays import Array, inverse

ITERATIONS = 20  # for a feedthrough that is not linear, and of Murty's rule for each control


def limited_solution(
    wanted: Callable[[Array], Array], echo: Array, low: Array, high: Array, u: Array
) -> Array:
    """The u that is `wanted(u)` within the limits, from a first guess. `echo` is its slope."""
    through = inverse(np.eye(len(u)) - echo)
    for _ in range(ITERATIONS if echo.any() else 1):
        free, before = through @ (wanted(u) - echo @ u), u
        u = np.clip(free + through @ _cuts(free, through, low, high), low, high)
        if np.abs(u - before).max() <= 1e-12 * np.abs(before).max():
            break
    return u


def _cuts(command: Array, through: Array, low: Array, high: Array) -> Array:
    """Those that put `command + through @ cuts` within all the limits.

    A cut in one control may change another through the feedthrough. Murty's rule mends the first
    control that is wrong, which ends if the limited loop has one solution for every command.
    """

    def sides(values: Array) -> Array:
        return np.select([values > high, values < low], [1, -1], 0)

    signs = sides(command)
    for _ in range(ITERATIONS * len(command)):
        bound, cuts = np.flatnonzero(signs), np.zeros(len(command))
        levels = np.where(signs > 0, high, low)[bound]
        cuts[bound] = inverse(through[np.ix_(bound, bound)]) @ (levels - command[bound])
        held = np.where(signs * cuts <= 0, signs, 0)  # a cut that pulls outwards lets go
        right = np.where(signs, held, sides(command + through @ cuts))
        if not len(wrong := np.flatnonzero(right != signs)):
            break
        signs[wrong[0]] = right[wrong[0]]
    return cuts

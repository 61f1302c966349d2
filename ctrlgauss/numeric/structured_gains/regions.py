"""The region of a plane in which some functions are all positive, on a grid that frames it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array

POINTS = 401


def sampled_region(
    functions: Callable[[Array, Array], list[Any]], box: Array | None
) -> tuple[Array, Array, Array]:
    """x, y, and a level that is positive within the region, with a row for each y."""

    def level(x: Array, y: Array) -> Array:
        values = np.array(np.broadcast_arrays(x + 0 * y[:, None], *functions(x, y[:, None]))[1:])
        sizes = np.median(np.abs(values), axis=(1, 2), keepdims=True)
        return np.nan_to_num(values / np.where(sizes > 0, sizes, 1), nan=-1).min(axis=0).clip(-9, 9)

    x, y = (np.linspace(low, high, POINTS) for low, high in (_frame(level) if box is None else box))
    return x, y, level(x, y)


def _frame(level: Callable[[Array, Array], Array]) -> Array:
    """Limits that show a bounded region whole, and the corner of one that is not."""
    sweep = np.geomspace(1e-7, 1e9, 400)
    grid = np.concatenate([-sweep[::-1], [0], sweep])
    stable, box = level(grid, grid) > 0, []
    if not stable.any():
        return np.array([[-10.0, 10.0]] * 2)
    for values in (grid[stable.any(axis=0)], grid[stable.any(axis=1)]):
        ends = [x for x in values[[0, -1]] if abs(x) < 1e8]
        reach = 6 * max([abs(x) for x in ends if abs(x) > 1e-6] or [2.0])
        box.append(np.clip(values[[0, -1]], -reach, reach))
    for _ in range(12):
        x, y = (np.linspace(low, high, 60) for low, high in box)
        if (level(x, y) > 0).mean() > 0.02:
            break
        inside = np.argwhere(stable & (np.abs(grid) <= np.abs(x).max()))
        tall = np.sort(np.abs(grid[inside[:, 0]])) if len(inside) else np.abs(y)
        box[1] = np.clip(box[1] * 3, -tall.max(), tall.max())
    return np.array(
        [[low - 0.15 * (high - low or 1), high + 0.15 * (high - low or 1)] for low, high in box]
    )

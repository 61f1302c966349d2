"""Quasi-Newton descent from several starting points at once.

On a small plant a step costs only the overhead of its NumPy calls, so a whole batch of starts is
as cheap as one, and local minima stop mattering. No library minimises a batch, hence the BFGS
here. Large problems, where the arithmetic dominates, go to SciPy's L-BFGS.
"""

import logging
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import minimize

from .arrays import Array

Cost: TypeAlias = Callable[[Array], tuple[Array, Array]]

DENSE_UNKNOWNS = 260
REPORT_SECONDS = 1.0

logger = logging.getLogger("ctrlgauss")


class Effort(NamedTuple):
    """Stop after `steps`, or once the last `window` steps have gained too little.

    That is less than `gain`, plus `slack` times the height of the cost over `floor`, up to 8.
    """

    steps: int
    window: int
    gain: float
    slack: float = 0.0
    floor: float = 0.0


class _Progress:
    """Applies the stopping rule, and logs a line a second while a search is long."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.history: list[Array] = []
        self.reported = time.monotonic()

    def is_done(self, costs: Array) -> bool:
        steps, window, gain, slack, floor = self.effort
        self.history.append(costs)
        if time.monotonic() - self.reported >= REPORT_SECONDS:
            self.reported = time.monotonic()
            logger.info(
                "search step %d of at most %d: cost %.4f", len(self.history), steps, min(costs)
            )
        if len(self.history) <= window:
            return False
        hoped = 2 * costs - self.history[-1 - window]  # where each start is heading
        best = min(costs.tolist())
        too_little = gain + slack * min(best - floor, 8.0)
        return len(self.history) >= steps or min(hoped.tolist()) >= best - too_little


def descend(cost: Cost, starts: Array, effort: Effort) -> tuple[Array, Array]:
    """The points reached from each row of `starts`, and their costs."""
    if starts.shape[1] <= DENSE_UNKNOWNS:
        return _batched_bfgs(cost, starts, effort)
    points, costs = zip(*(_limited_memory(cost, start, effort) for start in starts), strict=True)
    return np.array(points), np.array(costs)


def _batched_bfgs(cost: Cost, x: Array, effort: Effort) -> tuple[Array, Array]:
    """One evaluation a step for each start: a step that fails is shortened in the next round."""
    progress = _Progress(effort)
    f, g = cost(x)
    radius = 0.5 * np.sqrt(np.vecdot(x, x))
    H = np.eye(x.shape[1]) * (0.5 * radius**2)[:, None, None]
    length = np.ones(len(x))
    pair = np.empty((len(x), 3, x.shape[1]))  # s, w, s: the update of H is sw' + ws'
    while not progress.is_done(f):
        s = np.vecdot(H, g[:, None])
        length = np.minimum(length, radius / np.sqrt(np.vecdot(s, s)))
        s *= -length[:, None]
        x_new = x + s
        f_new, g_new = cost(x_new)
        y, rise = g_new - g, f_new - f
        slope, curvature = np.vecdot(g, s), np.vecdot(y, s)

        rho = np.where((curvature > -1e-6 * slope) & (rise < 1), 1 / curvature, 0.0)
        Hy = np.vecdot(H, y[:, None])
        pair[:, ::2] = s[:, None]
        pair[:, 1] = rho[:, None] * ((0.5 + 0.5 * rho * np.vecdot(y, Hy))[:, None] * s - Hy)
        H += pair[:, :2].mT @ pair[:, 1:]

        accepted = rise < 1e-4 * slope
        moved = accepted[:, None]
        x, g, f = np.where(moved, x_new, x), np.where(moved, g_new, g), np.where(accepted, f_new, f)
        still_steep = curvature < -0.3 * slope
        length = np.where(accepted, np.maximum(1, 3 * length * still_steep), 0.4 * length)
    return x, f


def _limited_memory(cost: Cost, start: Array, effort: Effort) -> tuple[Array, float]:
    progress = _Progress(effort)

    def single(x: Array) -> tuple[float, Array]:
        f, g = cost(x[None])
        return f[0], g[0]

    def stop(intermediate_result: Any) -> None:
        if progress.is_done(np.array([intermediate_result.fun])):
            raise StopIteration

    options = {"maxiter": effort.steps, "maxcor": 12, "ftol": 0.0, "gtol": 0.0}
    found = minimize(single, start, jac=True, method="L-BFGS-B", callback=stop, options=options)
    return found.x, float(found.fun)

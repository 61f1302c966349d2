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
    """Stop after `steps`, or once the last `window` steps have gained less than `gain`."""

    steps: int
    window: int
    gain: float


class _Progress:
    """Applies the stopping rule, and logs a line a second while a search is long."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.history: list[Array] = []
        self.reported = time.monotonic()

    def is_done(self, costs: Array) -> bool:
        steps, window, gain = self.effort
        self.history.append(costs)
        if time.monotonic() - self.reported >= REPORT_SECONDS:
            self.reported = time.monotonic()
            logger.info(
                "search step %d of at most %d: cost %.4f", len(self.history), steps, min(costs)
            )
        if len(self.history) <= window:
            return False
        hoped = 2 * costs - self.history[-1 - window]  # where each start is heading
        return len(self.history) >= steps or not (hoped < costs.min() - gain).any()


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
    radius = 0.5 * np.sqrt((x * x).sum(axis=1))
    H = np.eye(x.shape[1]) * (0.5 * radius**2)[:, None, None]
    length = np.ones(len(x))
    pair = np.empty((len(x), 2, x.shape[1]))
    while not progress.is_done(f):
        s = (H @ g[:, :, None])[:, :, 0]
        length = np.minimum(length, radius / np.sqrt((s * s).sum(axis=1)))
        s *= -length[:, None]
        f_new, g_new = cost(x + s)
        y = g_new - g
        slope, curvature = (g * s).sum(axis=1), (y * s).sum(axis=1)
        accepted = f_new < f + 1e-4 * slope

        learns = (curvature > -1e-6 * slope) & (f_new < f + 1)
        rho = np.where(learns, 1 / curvature, 0.0)[:, None]
        Hy = (H @ y[:, :, None])[:, :, 0]
        pair[:, 0] = s
        pair[:, 1] = rho * ((0.5 + 0.5 * rho * (y * Hy).sum(axis=1, keepdims=True)) * s - Hy)
        H += pair.transpose(0, 2, 1) @ np.ascontiguousarray(pair[:, ::-1])

        moved = accepted[:, None]
        x, g, f = np.where(moved, x + s, x), np.where(moved, g_new, g), np.where(accepted, f_new, f)
        steep = curvature < -0.3 * slope
        length = np.where(accepted, np.where(steep, np.maximum(1, 3 * length), 1.0), 0.4 * length)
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

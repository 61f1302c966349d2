"""Quasi-Newton descent from several starting points at once.

On a small plant a step costs only the overhead of its NumPy calls, so a whole batch of starts is
as cheap as one, and local minima stop mattering. No library minimises a batch. Nor does SciPy's
L-BFGS suit the large plants: it runs on SciPy's BLAS and the cost on NumPy's, and taking turns
between their two thread pools makes a search several times slower.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array

Cost: TypeAlias = Callable[[Array], tuple[Array, Array]]

DENSE_UNKNOWNS = 260
MEMORY = 6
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
    every: bool = False
    """Whether each start is a problem of its own, so that all of them must have stalled."""


class _Progress:
    """Applies the stopping rule, and logs a line a second while a search is long."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.history: list[Array] = []
        self.reported = time.monotonic()

    def is_done(self, costs: Array) -> bool:
        steps, window, gain, slack, floor, every = self.effort
        self.history.append(costs)
        if time.monotonic() - self.reported >= REPORT_SECONDS:
            self.reported = time.monotonic()
            logger.info(
                "search step %d of at most %d: cost %.4f", len(self.history), steps, min(costs)
            )
        if len(self.history) >= steps:
            return True
        if len(self.history) <= window:
            return False
        if every:
            return bool((self.history[-1 - window] - costs).max() < gain)
        best = min(costs.tolist())
        hoped = 2 * costs - self.history[-1 - window]  # where each start is heading
        too_little = gain + slack * min(best - floor, 8.0)
        return min(hoped.tolist()) >= best - too_little


class _DenseCurvature:
    """BFGS estimates of each start's inverse Hessian."""

    def __init__(self, scale: Array, unknowns: int) -> None:
        self.H = np.eye(unknowns) * scale[:, None, None]
        self.pair = np.empty((len(scale), 3, unknowns))  # s, w, s: an update is sw' + ws'

    def times(self, g: Array) -> Array:
        return np.vecdot(self.H, g[:, None])

    def learn(self, s: Array, y: Array, rho: Array) -> None:
        Hy, pair = self.times(y), self.pair
        pair[:, ::2] = s[:, None]
        pair[:, 1] = rho[:, None] * ((0.5 + 0.5 * rho * np.vecdot(y, Hy))[:, None] * s - Hy)
        self.H += pair[:, :2].mT @ pair[:, 1:]


class _RecentCurvature:
    """The same from the last few steps alone (L-BFGS)."""

    def __init__(self, scale: Array) -> None:
        self.scale = scale
        self.steps: deque[tuple[Array, Array, Array]] = deque(maxlen=MEMORY)

    def times(self, g: Array) -> Array:
        weights = []
        for _, y, weighted in reversed(self.steps):
            weights.append(np.vecdot(weighted, g)[:, None])
            g = g - weights[-1] * y
        g = g * self.scale[:, None]
        for s, y, weighted in self.steps:
            g += weights.pop() * s - np.vecdot(y, g)[:, None] * weighted
        return g

    def learn(self, s: Array, y: Array, rho: Array) -> None:
        self.steps.append((s, y, rho[:, None] * s))
        self.scale = np.where(rho > 0, 1 / (rho * np.vecdot(y, y)), self.scale)


def descend(cost: Cost, x: Array, effort: Effort) -> tuple[Array, Array]:
    """The points reached from each row of x, and their costs.

    A step is one evaluation for each start: one that fails is shortened in the next round.
    """
    progress = _Progress(effort)
    f, g = cost(x)
    radius = 0.5 * np.sqrt(np.vecdot(x, x))
    scale, unknowns, length = 0.5 * radius**2, x.shape[1], np.ones(len(x))
    H = _DenseCurvature(scale, unknowns) if unknowns <= DENSE_UNKNOWNS else _RecentCurvature(scale)
    is_done = progress.is_done(f)
    while not is_done:
        s = H.times(g)
        length = np.minimum(length, radius / np.sqrt(np.vecdot(s, s)))
        s *= -length[:, None]
        x_new = x + s
        f_new, g_new = cost(x_new)
        y, rise = g_new - g, f_new - f
        slope, curvature = np.vecdot(g, s), np.vecdot(y, s)
        accepted = rise < 1e-4 * slope
        longer = np.maximum(1, 3 * length * (curvature < -0.3 * slope))  # if it is still steep
        if all(accepted.tolist()):
            x, g, f, length = x_new, g_new, f_new, longer
        else:
            moved = accepted[:, None]
            x, g = np.where(moved, x_new, x), np.where(moved, g_new, g)
            f, length = np.where(accepted, f_new, f), np.where(accepted, longer, 0.4 * length)
        if not (is_done := progress.is_done(f)):
            H.learn(s, y, np.where((curvature > -1e-6 * slope) & (rise < 1), 1 / curvature, 0.0))
    return x, f

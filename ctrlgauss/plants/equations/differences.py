"""The slopes of a function that can only be evaluated, on whatever scale it bends.

No one step serves: a long one passes over a narrow feature, and a short one drowns in rounding. So
central differences are taken over a ladder of steps, and the slope is the finest plateau of them
that rounding has not made. With none, a doubt that steadily fails to fall is a kink or a jump.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...numeric.arrays import Array

Sampled = Callable[[Array], Array]
"""Gives NaN outside its domain."""

RATIO = 4.7  # of one step to the next; a power of two would let rounding errors repeat
FINEST = 1e-13  # of the signal, which leaves the step three digits
SMALLEST_SIGNAL = 1e-7  # stands for a signal at 0, so that its steps reach 1e-20
MOST_STEPS = 50
AGREED = 1e-4  # the relative doubt on a plateau, which single precision still reaches
SAME = 10 * AGREED  # two plateaus that differ by less are one
MILD_KINK = 0.1  # sides that differ by less, as at a table's breakpoint, have their mean as slope
GUARDED = 1e-6  # of the signal, or of 1 at 0: the widest guard against 0/0
ROUNDING = float(np.finfo(float).eps)
ROUGH_STEP = 1e-6  # near the cube root of the rounding error
STEADY_STEPS = 4  # noise does not keep one ratio for so long


def rough_slopes(function: Sampled, z: Array) -> Array:
    """Good enough to steer Newton's method, at a tenth of the cost of `slopes`."""

    def central(direction: Array, step: float) -> Array:
        return (function(z + step * direction) - function(z - step * direction)) / (2 * step)

    columns = []
    for direction, size in zip(np.eye(len(z)), np.abs(z), strict=True):
        column = central(direction, ROUGH_STEP * max(size, 1.0))
        if 0 < size < 1e-2:  # small in its units, or only near zero
            fine, check = (central(direction, ROUGH_STEP * size * k) for k in (1, RATIO))
            column = np.where(np.abs(fine - check) < SAME * np.abs(fine), fine, column)
        columns.append(column)
    return np.column_stack(columns)


def slopes(function: Sampled, z: Array) -> Array:
    """The Jacobian, with NaN where no slope exists."""
    level = function(z)
    ladders = [_Ladder(function, z, level, column) for column in range(len(z))]
    noise = ROUNDING * (np.abs(level) + sum(ladder.terms for ladder in ladders))
    return np.array(
        [[each.slope(row, noise[row]) for each in ladders] for row in range(len(level))]
    )


class _Ladder:
    """The differences along one signal: a row for each step, and a column for each function."""

    def __init__(self, function: Sampled, z: Array, level: Array, column: int) -> None:
        self.function, self.z, self.direction = function, z, np.eye(len(z))[column]
        self.size = size = abs(z[column])
        steps = max(size, 1.0) / 16 / RATIO ** np.arange(MOST_STEPS)
        steps = steps[steps > FINEST * (size or SMALLEST_SIGNAL)]
        self.steps = (size + steps) - size  # as they are after rounding
        ahead = np.array([self._moved(h) - level for h in self.steps]) / self.steps[:, None]
        behind = np.array([level - self._moved(-h) for h in self.steps]) / self.steps[:, None]
        central, gap = (ahead + behind) / 2, ahead - behind
        # Richardson's extrapolation takes the curvature out of both.
        self.estimates = central[1:] + np.diff(central, axis=0) / (RATIO**2 - 1)
        kinks = np.abs(gap[1:] + np.diff(gap, axis=0) / (RATIO - 1))
        changes = np.abs(np.diff(self.estimates, axis=0))
        doubts = np.maximum.reduce([changes[:-1], changes[1:], kinks[:-2]])
        self.doubts = np.where(np.isnan(doubts), np.inf, doubts)
        self.estimates = self.estimates[:-2]
        scale = max(size, 1e-3) if size else 1.0
        self.terms = scale * np.nan_to_num(np.fmin.reduce(np.abs(central[:6])), posinf=0)
        """About the size of what this signal adds to each function."""

    def _moved(self, step: float) -> Array:
        return self.function(self.z + step * self.direction)

    def _secant(self, row: int, start: float, end: float) -> float:
        return (self._moved(end)[row] - self._moved(start)[row]) / (end - start)

    def slope(self, row: int, noise: float) -> float:
        estimates, doubts = self.estimates[:, row], self.doubts[:, row]
        if not doubts.any():
            return estimates[0]
        errors = doubts + noise / self.steps[: len(doubts)]
        is_level = np.isfinite(doubts) & (doubts <= AGREED * np.abs(estimates))
        usable = len(doubts)
        for first in _starts(is_level):
            slope = estimates[first]
            is_same = is_level & (np.abs(estimates - slope) <= SAME * abs(slope) + errors[first])
            is_guard = is_level[:first].any() and self._is_guard(row, first, noise)
            if is_same[0] or not (is_guard or self._is_staircase(row, first)):
                return estimates[np.where(is_same, errors, np.inf).argmin()]
            usable = first
        best = doubts[:usable].argmin()
        if doubts[best] < MILD_KINK * abs(estimates[best]):
            return estimates[best]
        if np.isinf(doubts[best]) or _is_singular(doubts[:usable], self.steps[:usable], noise):
            return math.nan
        return estimates[best] if abs(estimates[best]) > doubts[best] else 0.0

    def _is_guard(self, row: int, first: int, noise: float) -> bool:
        """Whether a guard against 0/0 made a plateau, or a term that cancels to nothing.

        It is then tiny and exact from its start, and leaves no offset for longer steps to see.
        """
        step, slope = self.steps[first], self.estimates[first, row]
        is_tiny = step < GUARDED * (self.size or 1.0)
        is_exact = self.doubts[first, row] <= 1e3 * ROUNDING * abs(slope)
        has_offset = _is_singular(self.doubts[:first, row], self.steps, noise)
        return bool(is_tiny and is_exact and not has_offset)

    def _is_staircase(self, row: int, first: int) -> bool:
        """Whether rounding made the plateau, by swallowing a term of the function.

        Then its steps find the same slope away from the point too, where longer steps find another.
        """
        slope, step = self.estimates[first, row], self.steps[first + 1]
        for index in sorted({max(first - back, 0) for back in (4, 8, 12)}, reverse=True):
            for far in (self.steps[index], -self.steps[index]):
                secants = [self._secant(row, k * far, (k + 1) * far) for k in (1, 2)]
                apart = np.abs(np.array(secants) - slope).min()
                if apart > SAME * abs(slope):
                    short = self._secant(row, 2 * far, 2 * far + step)
                    if abs(short - slope) < apart / 10:
                        return True
        return False


def _starts(flags: Array) -> Iterator[int]:
    """Where each run of True begins, the last run first."""
    return reversed(np.flatnonzero(flags & ~np.append(False, flags[:-1])).tolist())


def _is_singular(doubts: Array, steps: Array, noise: float) -> bool:
    """Whether the last steady trend of the doubts is to stay, as at a kink, or to grow."""
    ratios = doubts[1:] / doubts[:-1]
    for start in reversed(range(len(ratios) - STEADY_STEPS + 1)):
        trend = ratios[start : start + STEADY_STEPS]
        if trend.max() < 1.05 * trend.min():
            if trend.min() < 0.9:
                return False
            if doubts[start] * steps[start] > 1e3 * noise:
                return True
    return False

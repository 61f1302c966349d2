"""The response of a loop whose controls are limited.

While the same controls stay at the same limits the loop is linear, so each small step is exact.
What the limits cut off a command also corrects the internal model, before each step.
"""

import math
from functools import lru_cache
from itertools import count

import numpy as np

from ...limits import SIMULATED_SAMPLES
from ..arrays import Array, inverse
from ..scaling import balancing, rescaled
from .exponential import exponential
from .realization import Realization

STEPS = 20_000  # over the whole span, in continuous time

Signs = tuple[int, ...]


def binding(command: Array, through: Array, limits: Array) -> tuple[Signs, Array]:
    """Which limit each control is at, and the cuts that put `command + through @ cuts` within all.

    A cut in one control may change another through the feedthrough. Murty's rule mends the first
    control that is wrong, which ends if the limited loop has one solution for every command.
    """
    low, high = limits.T
    signs = (command > high).astype(int) - (command < low)
    for attempt in count():
        bound, cuts = np.flatnonzero(signs), np.zeros(len(command))
        levels = np.where(signs > 0, high, low)[bound]
        cuts[bound] = inverse(through[np.ix_(bound, bound)]) @ (levels - command[bound])
        applied = command + through @ cuts
        wanted = np.where(
            signs, signs * (signs * cuts <= 0), (applied > high) * 1 - (applied < low)
        )
        wrong = np.flatnonzero(wanted != signs)
        if not len(wrong) or attempt > 20 * len(command):
            break
        signs[wrong[0]] = wanted[wrong[0]]
    return tuple(signs.tolist()), cuts


class _LinearParts:
    """The loop for each choice of limits that bind, on its state with a 1 appended."""

    def __init__(self, system: Realization, limits: Array, windup: Array) -> None:
        n = len(system.A)
        self.scale = np.append(balancing(system.A), 1.0)
        self.free = np.pad(system.A, (0, 1))
        self.free[n, n] = bool(system.period)
        self.command, self.D = np.pad(system.C, ((0, 0), (0, 1))), system.D
        self.B, self.windup = (np.pad(M, ((0, 1), (0, 0))) for M in (system.B, windup))
        self.limits, self.period, self.ends = limits, system.period, limits.tolist()
        self.is_coupled = np.count_nonzero(system.D) > len(limits)
        self.advance, self.cut = lru_cache(256)(self._advance), lru_cache(256)(self._cut)

    def signs(self, state: Array) -> Signs:
        command = self.command @ state
        pairs = zip(command.tolist(), self.ends, strict=True)
        signs = tuple((value > high) - (value < low) for value, (low, high) in pairs)
        return binding(command, self.D, self.limits)[0] if self.is_coupled and any(signs) else signs

    def _cut(self, signs: Signs) -> Array:
        """What the limits add to each control, as a map from the state."""
        bound = np.flatnonzero(signs)
        wanted = -self.command[bound]
        wanted[:, -1] += [self.ends[k][signs[k] > 0] for k in bound]
        cut = np.zeros_like(self.command)
        cut[bound] = inverse(self.D[np.ix_(bound, bound)]) @ wanted
        return cut

    def _advance(self, signs: Signs, step: float) -> Array:
        cut = self.cut(signs)
        A = self.free + self.B @ cut
        if self.period:
            return A + self.windup @ cut
        advance = rescaled(exponential(rescaled(A, self.scale) * step), 1 / self.scale)
        return advance + advance @ self.windup @ cut


def saturated(
    system: Realization, start: Array, limits: Array, windup: Array, times: Array
) -> tuple[Array, Array]:
    """The states from `start`, and what the limits add to the controls, each signals × times.

    The inputs of `system` are those cuts, and its outputs the controls. `limits` has the two ends
    of each control, and `windup` times the cuts is added to the state in each step.
    """
    parts, gaps = _LinearParts(system, limits, windup), np.diff(times)
    span = times[-1] - times[0]
    swing = 20 * span * np.abs(system.poles.imag).max()
    longest = system.period or span / np.clip(swing, STEPS, 10 * STEPS)
    SIMULATED_SAMPLES.check(span / (longest or 1.0), "The saturated response")
    states = [np.append(start, 1.0)]
    for gap in gaps.tolist():
        steps = round(gap / longest) if system.period else math.ceil(gap / longest)
        state, length = states[-1], float(f"{gap / steps:.12g}")
        for _ in range(steps):
            state = parts.advance(parts.signs(state), length) @ state
        states.append(state)
    cuts = [parts.cut(parts.signs(state)) @ state for state in states]
    return np.array(states).T[:-1], np.array(cuts).T

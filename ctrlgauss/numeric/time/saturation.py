"""The step response of a loop whose controls are limited.

While the same controls stay at the same limits the loop is linear, so each small step is exact.
The integrators are held while any limit binds. In a step that crosses a limit, or slides along
it, they run for the part of the step that is spent within it.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ...limits import SATURATED_STEPS
from ..arrays import Array, inverse
from ..scaling import balancing, rescaled
from .realization import Realization

STEPS = 20_000  # over the whole span, in continuous time


class _Pieces:
    """The linear pieces, on the state with a 1 appended, by the sign of each control that binds."""

    def __init__(
        self, system: Realization, step: Array, cut: Array, limits: Array, held: slice
    ) -> None:
        n = len(system.A)
        self.scale = np.append(balancing(system.A), 1.0)
        self.free = np.block(
            [[system.A, system.B @ step[:, None]], [np.eye(1, n + 1, n) * bool(system.period)]]
        )
        self.command = np.column_stack([system.C, system.D @ step])
        self.B, self.D = system.B @ cut, system.D @ cut
        self.limits, self.held, self.period = limits, held, system.period
        self.advance = lru_cache(maxsize=256)(self._advance)

    def signs(self, state: Array) -> tuple[int, ...]:
        ratios = (self.command @ state / self.limits).tolist()
        return tuple((ratio > 1) - (ratio < -1) for ratio in ratios)

    def excess(self, state: Array) -> float:
        return max(np.abs(self.command @ state / self.limits).tolist()) - 1

    def cut(self, signs: tuple[int, ...]) -> Array:
        """What the limits add to each control, as a map from the state."""
        binding = np.flatnonzero(signs)
        wanted = -self.command[binding]
        wanted[:, -1] += np.take(signs, binding) * self.limits[binding]
        cut = np.zeros_like(self.command)
        cut[binding] = inverse(self.D[np.ix_(binding, binding)]) @ wanted
        return cut

    def _advance(self, signs: tuple[int, ...], holds: bool, step: float) -> Array:
        A = self.free.copy()
        A[:-1] += self.B @ self.cut(signs)
        if holds:
            A[self.held] = np.eye(len(A))[self.held] * bool(self.period)
        if self.period:
            return A
        return rescaled(expm(rescaled(A, self.scale) * step), 1 / self.scale)

    def after(self, state: Array, step: float) -> Array:
        signs = self.signs(state)
        new = self.advance(signs, any(signs), step) @ state
        if self.period or self.held.start == self.held.stop or any(signs) == any(self.signs(new)):
            return new
        free, held = (self.advance(signs, holds, step) @ state for holds in (False, True))
        before, if_free, if_held = map(self.excess, (state, free, held))
        if if_held <= 0 < if_free:
            share = if_held / (if_held - if_free)
        elif any(signs):
            share = if_held / (if_held - before)
        else:
            share = before / (before - if_free)
        return held + share * (free - held)


def saturated(
    system: Realization, step: Array, cut: Array, limits: Array, held: slice, times: Array
) -> tuple[Array, Array]:
    """The states, and what the limits add to the controls, each signals × times.

    The outputs of `system` are the controls. `step` and the columns of `cut` are combinations of
    its inputs: the one that is stepped, and those that add to each control.
    """
    pieces, gaps = _Pieces(system, step, cut, limits, held), np.diff(times)
    span = times[-1] - times[0]
    swing = 20 * span * np.abs(system.poles.imag).max()
    longest = system.period or span / np.clip(swing, STEPS, 10 * STEPS)
    SATURATED_STEPS.check(span / (longest or 1.0), "The saturated response")
    states = [np.eye(len(system.A) + 1)[-1]]
    for gap in gaps.tolist():
        count = round(gap / longest) if system.period else math.ceil(gap / longest)
        state, length = states[-1], float(f"{gap / count:.12g}")
        for _ in range(count):
            state = pieces.after(state, length)
        states.append(state)
    cut_of = lru_cache(pieces.cut)
    cuts = [cut_of(pieces.signs(state)) @ state for state in states]
    return np.array(states).T[:-1], np.array(cuts).T

"""The response of a stable system as a curve that is monotone between its points, free of a grid.

A cubic Hermite spline through the values and slopes of `sampling` is within about 3e-7 of the
response, and the points are its knots and extrema. In discrete time the samples are the response.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from ...limits import FIGURE_SAMPLES
from ..arrays import Array, norm
from .sampling import sampled, segments
from .trajectories import transition

NOISE = 1e-9
TIE = 1e-12


class Curve(NamedTuple):
    t: Array
    y: Array
    arrives: bool
    """Whether it reaches its final value in finite time."""
    spline: Callable[[Any], Array] | None = None
    """Of the time over the last one, `t[-1]`."""
    period: float = 0.0
    """If not 0, the response exists only at the multiples of this."""

    def crossing(self, after: int, level: float) -> float:
        """The time at which it passes a level, just before the point `after`."""
        t, spline = self.t, self.spline
        if spline is None or after == 0:
            return float(t[after])
        ends = t[after - 1 : after + 1] / t[-1]
        if np.sign(spline(ends[0]) - level) * np.sign(spline(ends[1]) - level) >= 0:
            return float(t[after])
        time = brentq(lambda x: spline(x) - level, *ends, xtol=1e-300) * t[-1]
        return float(np.ceil(time / self.period - 1e-6) * self.period if self.period else time)

    def reaches(self, level: float, unit: float) -> float:
        """The first time at which it is `level` times the unit, or more; inf if it never is."""
        is_there = self.y / unit >= level - NOISE
        return self.crossing(int(is_there.argmax()), level * unit) if is_there.any() else np.inf

    def settling(self, centre: float, width: float) -> float:
        outside = np.flatnonzero(np.abs(self.y - centre) >= width * (1 - 50 * TIE))
        if not len(outside) or outside[-1] + 1 == len(self.t):
            return np.inf if len(outside) else 0.0
        edge = centre + np.copysign(width, self.y[outside[-1]] - centre)
        return self.crossing(outside[-1] + 1, edge)

    def largest_from(self, time: float) -> float:
        """The largest magnitude from a time on."""
        time = min(time, self.t[-1])
        later = np.abs(self.y[self.t >= time * (1 - NOISE)]).max()
        return float(max(later, abs(self.spline(time / self.t[-1]))) if self.spline else later)


def curves_of(
    A: Array,
    C: Array,
    starts: Array,
    finals: Array,
    firsts: Array,
    poles: Array,
    period: float,
    horizon: float = np.inf,
) -> Callable[[int, int], Curve]:
    """Gives `finals[i, j]` plus output i of x' = Ax from column j of `starts`. A is balanced.

    `firsts` are the values at time 0, which that sum would round.
    """
    parts = segments(poles, period, horizon)
    total = sum(count for _, count in parts)
    FIGURE_SAMPLES.check(
        total * max(1, finals.size / 20), "The response of so lightly damped a loop"
    )
    shifted = A - np.eye(len(A)) * bool(period)
    slopes = C @ shifted
    if period:  # those of the smooth curve through the samples: log(1 + x)
        slopes = (slopes - slopes @ shifted / 2 + slopes @ shifted @ shifted / 3) / period
    probes = np.stack([C, slopes], axis=1)
    times, factors, now, last, advance = [], [], 0.0, 0.0, A
    for step, count in parts:
        is_doubled = step == 2 * last and (period or step * norm(A) > 1)
        advance, last = advance @ advance if is_doubled else transition(A, step, period), step
        left, right, starts = sampled(advance, probes, starts, count)
        times.append(now + step * np.arange(len(left) * len(right)))
        factors.append((left, right))
        now = times[-1][-1] + step
    t = np.concatenate(times)

    def curve(i: int, j: int) -> Curve:
        parts = [right[:, :, j] @ left[:, i].reshape(-1, len(A)).T for left, right in factors]
        e, slope = np.concatenate([part.reshape(-1, 2) for part in parts]).T
        if not np.isfinite(e + slope).all():
            raise ValueError("the closed loop is too sensitive to be simulated in floating point")
        y = e + finals[i, j]
        y[0] = firsts[i, j]
        arrives = bool(period) and bool((np.abs(e[len(A) :]) <= NOISE * np.abs(e).max()).all())
        if period and len(times) == 1:
            return Curve(t, y, arrives, None, period)
        spline = CubicHermiteSpline(t / t[-1], y, slope * t[-1])
        turns = spline.derivative().roots(discontinuity=False, extrapolate=False)
        turns = turns[np.isfinite(turns)]
        if period:
            turns = np.rint(turns * t[-1] / period) * period / t[-1]
        points = np.union1d(spline.x, turns)
        return Curve(points * t[-1], spline(points), arrives, spline, period)

    return curve

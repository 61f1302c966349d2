"""The curve of a sampled loop's output in continuous time, from its rows within one period.

It is a cubic on each interval of each period, through the values and slopes at the ends. Once the
output keeps to the straight line between its samples, the curve of the samples takes over.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .curves import NOISE, Curve
from .sampling import sampled

RADIANS = 1 / 6  # of the fastest mode in one interval: the cubic is then within 2e-6 of that mode
STRAIGHT = 1e-6  # of the output's range: a smaller bulge between two samples is left out
FIRST_PERIODS = 256
MOST_CUBICS = 2_000_000


@dataclass(frozen=True)
class _Spline:
    """The cubics, and after them the curve of the samples. It takes the time over the last one."""

    starts: Array
    lengths: Array
    coefficients: Array
    """Of the powers 0 to 3 of the part of its interval that has gone."""
    samples: Curve

    def __call__(self, fraction: Array | float) -> Array:
        time = np.asarray(fraction) * self.samples.t[-1]
        index = np.maximum(np.searchsorted(self.starts, time * (1 + 1e-12), "right") - 1, 0)
        gone = (time - self.starts[index]) / self.lengths[index]
        if self.samples.spline is None:
            later = np.interp(time, self.samples.t, self.samples.y)
        else:
            later = self.samples.spline(fraction)
        is_later = time * (1 + 1e-12) >= self.starts[-1] + self.lengths[-1]
        return np.where(is_later, later, _cubic(self.coefficients[:, index], gone))


def _cubic(coefficients: Array, x: Array) -> Array:
    a, b, c, d = coefficients
    return a + x * (b + x * (c + x * d))


def continuous_curve(
    samples: Curve, A: Array, start: Array, probes: Array, final: float, intervals: Array
) -> Curve:
    """The output is `final` plus `probes` times the state of x⁺ = Ax from `start`.

    `intervals` has the two ends of each part of a period, in samples. `probes` has four rows for
    each: the value and the slope at its start, and the same at its end.
    """
    period, lengths = samples.period, np.diff(intervals).ravel()
    most = max(1, min(round(samples.t[-1] / period), MOST_CUBICS // len(intervals)))
    count = min(max(FIRST_PERIODS, 2 * len(A)), most)
    while True:
        left, right, _ = sampled(A, probes.reshape(-1, 1, len(A)), start[:, None], count)
        ends = (right[:, :, 0] @ left.reshape(-1, len(A)).T).reshape(-1, len(intervals), 4)[:count]
        ends[..., 1::2] *= period * lengths[:, None]
        bulging = np.flatnonzero(_bulges(ends, intervals) > STRAIGHT * np.ptp(ends[..., ::2]))
        needed = bulging.max(initial=0) + 1
        if count == most or 2 * needed <= count:
            break
        count = min(4 * count, most)

    y0, d0, y1, d1 = ends[:needed].reshape(-1, 4).T
    rise = y1 - y0
    coefficients = np.array([y0 + final, d0, 3 * rise - 2 * d0 - d1, d0 + d1 - 2 * rise])
    coefficients[0, 0] = samples.y[0]
    starts = period * (np.arange(needed)[:, None] + intervals[:, 0]).ravel()
    spline = _Spline(starts, period * np.tile(lengths, needed), coefficients, samples)
    t, y = _monotone_points(spline)
    later = samples.t > (needed + 0.5) * period
    t, y = np.append(t, needed * period), np.append(y, spline(needed * period / samples.t[-1]))
    return Curve(np.append(t, samples.t[later]), np.append(y, samples.y[later]), False, spline)


def _bulges(ends: Array, intervals: Array) -> Array:
    """For each period, how far the output is from the line between its sample and the next."""
    first = ends[:, :1, :1]
    following = np.concatenate([first[1:], ends[-1:, -1:, 2:3]])
    off_line = np.abs(ends[..., ::2] - first - (following - first) * intervals)
    bent = np.abs(ends[..., 1::2] - (ends[..., 2:3] - ends[..., :1])) / 4
    return (off_line + bent).max(axis=(1, 2))


def _monotone_points(spline: _Spline) -> tuple[Array, Array]:
    """The start, the turning points and the end of each cubic. An end stands before any jump."""
    c, b, a = spline.coefficients[1:] * [[1], [2], [3]]
    with np.errstate(all="ignore"):
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        turns = np.array([q / a, c / q])
    turns = np.sort(np.where((turns > 0) & (turns < 1), turns, 0.0), axis=0)
    gone = np.vstack([np.zeros(len(a)), turns, np.ones(len(a))])
    is_kept = (gone > 0).T
    is_kept[:, 0] = True
    last = (spline.starts + spline.lengths) * (1 - 4 * NOISE)
    times = np.minimum(spline.starts + gone * spline.lengths, np.maximum(last, spline.starts))
    return times.T[is_kept], _cubic(spline.coefficients, gone).T[is_kept]

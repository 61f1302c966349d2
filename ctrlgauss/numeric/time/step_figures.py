"""Rise time, overshoot and the other figures of a stable step response, free of any time grid.

A cubic Hermite spline through the values and slopes of `sampling` is within about 3e-7 of the
response, and the figures are its extrema and crossings. In discrete time the samples are the
response.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from ...limits import FIGURE_SAMPLES
from ..arrays import Array, norm
from ..scaling import balancing, rescaled_pair
from .realization import Realization
from .sampling import sampled, segments
from .simulation import transition

KEYS = (
    "RiseTime",
    "SettlingTime",
    "SettlingMin",
    "SettlingMax",
    "Overshoot",
    "Undershoot",
    "Peak",
    "PeakTime",
    "SteadyStateValue",
)
NOISE = 1e-9
TIE = 1e-12


class Bands(NamedTuple):
    """The settling band and the ends of the rise, as fractions of the final value."""

    settling: float = 0.02
    low: float = 0.1
    high: float = 0.9
    around_zero: bool = False
    """Whether the settling band is around zero instead, and in the output's own units."""


def step_figures(system: Realization, bands: Bands) -> list[list[dict[str, float]]]:
    """The figures from input j to output i of a stable system, at [i][j]."""
    A, B, C, D, poles, period, *_ = system
    scale = balancing(A)
    (A, B), C = rescaled_pair(A, B, scale), C * scale
    parts = segments(poles, period)
    total = sum(count for _, count in parts)
    FIGURE_SAMPLES.check(total * max(1, D.size / 20), "The response of so lightly damped a loop")
    shifted = A - np.eye(len(A)) * bool(period)
    deviation = np.linalg.solve(shifted, B)
    finals = D - C @ deviation
    if system.noise is not None:
        sizes = np.abs(finals)
        others = np.maximum(sizes.max(axis=0), sizes.max(axis=1, keepdims=True))
        is_noise = sizes <= np.minimum(system.noise, NOISE * others)
    else:
        is_noise = np.zeros(finals.shape, dtype=bool)
    # In discrete time the slope is that of the smooth curve through the samples: log(1 + x).
    slopes = C @ shifted
    slopes = (
        (slopes - slopes @ shifted / 2 + slopes @ shifted @ shifted / 3) / period
        if period
        else slopes
    )
    probes = np.stack([C, slopes], axis=1)
    times, factors, now, last, advance = [], [], 0.0, 0.0, A
    for step, count in parts:
        is_doubled = step == 2 * last and (period or step * norm(A) > 1)
        advance, last = advance @ advance if is_doubled else transition(A, step, period), step
        left, right, deviation = sampled(advance, probes, deviation, count)
        times.append(now + step * np.arange(len(left) * len(right)))
        factors.append((left, right))
        now = times[-1][-1] + step
    t = np.concatenate(times)

    def channel(i: int, j: int) -> dict[str, float]:
        parts = [right[:, :, j] @ left[:, i].reshape(-1, len(A)).T for left, right in factors]
        e, slope = np.concatenate([part.reshape(-1, 2) for part in parts]).T
        if not np.isfinite(e + slope).all():
            raise ValueError("the closed loop is too sensitive to be simulated in floating point")
        y, final = e + finals[i, j], 0.0 if is_noise[i, j] else finals[i, j]
        y[0] = D[i, j]
        arrives = bool(period) and bool((np.abs(e[len(A) :]) <= NOISE * np.abs(e).max()).all())
        if period and len(times) == 1:
            return _figures(t, y, final, None, bands, arrives)
        spline = CubicHermiteSpline(t / t[-1], y, slope * t[-1])
        turns = spline.derivative().roots(discontinuity=False, extrapolate=False)
        turns = turns[np.isfinite(turns)]
        if period:
            turns = np.rint(turns * t[-1] / period) * period / t[-1]
        points = np.union1d(spline.x, turns)
        grain = period / t[-1]
        figures = _figures(points, spline(points), final, spline, bands, arrives, grain)
        return {key: value * (t[-1] if "Time" in key else 1) for key, value in figures.items()}

    return [
        [{key: float(value) for key, value in channel(i, j).items()} for j in range(D.shape[1])]
        for i in range(D.shape[0])
    ]


def without_final_value(peak: float, time: float) -> dict[str, float]:
    """The figures of a response that ends at zero."""
    return dict.fromkeys(KEYS, np.nan) | {"Peak": peak, "PeakTime": time, "SteadyStateValue": 0.0}


def _figures(
    t: Array,
    y: Array,
    final: float,
    curve: Callable[[float], float] | None,
    bands: Bands,
    arrives: bool,
    grain: float = 0.0,
) -> dict[str, float]:
    """The figures of a response that is monotone between its points.

    `arrives` says that it reaches its final value in finite time. With a `grain`, it exists only at
    the multiples of that time.
    """
    top = int((np.abs(y) >= np.abs(y).max() * (1 - TIE)).argmax())
    figures = without_final_value(abs(y[top]), t[top])

    def crossing(after: int, level: float) -> float:
        """The time at which y passes a level, just before the point `after`."""
        if curve is None or after == 0:
            return t[after]
        low, high = (curve(x) - level for x in t[after - 1 : after + 1])
        if np.sign(low) * np.sign(high) >= 0:
            return t[after]
        time = brentq(lambda x: curve(x) - level, t[after - 1], t[after], xtol=1e-300)
        return np.ceil(time / grain - 1e-6) * grain if grain else time

    def settling(centre: float, width: float) -> float:
        outside = np.flatnonzero(np.abs(y - centre) >= width * (1 - 50 * TIE))
        if not len(outside) or outside[-1] + 1 == len(t):
            return np.inf if len(outside) else 0.0
        return crossing(outside[-1] + 1, centre + np.copysign(width, y[outside[-1]] - centre))

    if bands.around_zero:
        return figures | {"SettlingTime": settling(0.0, bands.settling)}
    if abs(final) <= NOISE * abs(y[top]):
        return figures
    ratio = y / final
    if abs(ratio[top]) <= 1 + NOISE:  # the peak is the final value itself
        there = np.abs(ratio) >= 1 - NOISE
        first = int(there.argmax())
        leaves = first == 0 or (np.abs(ratio[first:] - 1) > 1e3 * NOISE).any()
        figures["Peak"] = abs(final)
        figures["PeakTime"] = t[first] if there[first] and (arrives or leaves) else np.inf
    start, risen = (int((ratio >= level - NOISE).argmax()) for level in (bands.low, bands.high))
    tail = np.append(y[risen:], [final, bands.high * final] if curve and risen else final)
    over, under = ratio.max() - 1, -ratio.min()
    return figures | {
        "RiseTime": crossing(risen, bands.high * final) - crossing(start, bands.low * final),
        "SettlingTime": settling(final, bands.settling * abs(final)),
        "SettlingMin": tail.min(),
        "SettlingMax": tail.max(),
        "Overshoot": 100 * over if over > NOISE else 0.0,
        "Undershoot": 100 * under if under > NOISE else 0.0,
        "SteadyStateValue": final,
    }

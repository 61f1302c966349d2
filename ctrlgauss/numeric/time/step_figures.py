"""Rise time, overshoot and the other figures of a stable step response, free of any time grid.

The deviation from the final value, and its slope, are sampled ten times for each radian of the
fastest mode that is still alive, so a stiff loop needs few points. A cubic Hermite spline through
them is within about 3e-7 of the response, and the figures are its extrema and crossings. In
discrete time the samples are the response.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from ...limits import FIGURE_SAMPLES
from ..arrays import Array
from ..scaling import balancing, rescaled_pair
from .realization import Realization
from .simulation import rates, transition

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


class Bands(NamedTuple):
    """The settling band and the ends of the rise, as fractions of the final value."""

    settling: float = 0.02
    low: float = 0.1
    high: float = 0.9


def step_figures(system: Realization, bands: Bands) -> list[list[dict[str, float]]]:
    """The figures from input j to output i of a stable system, at [i][j]."""
    A, B, C, D, poles, period, *_ = system
    scale = balancing(A)
    (A, B), C = rescaled_pair(A, B, scale), C * scale
    segments = list(_segments(poles, period))
    total = sum(count for _, count in segments)
    FIGURE_SAMPLES.check(total * max(1, D.size / 20), "The response of so lightly damped a loop")
    deviation = np.linalg.solve(A - np.eye(len(A)) * bool(period), B)
    finals = D - C @ deviation
    probes = np.stack([C, C @ A], axis=1)
    times, factors, now = [], [], 0.0
    for step, count in segments:
        left, right, deviation = _sampled(transition(A, step, period), probes, deviation, count)
        times.append(now + step * np.arange(len(left) * len(right)))
        factors.append((left, right))
        now = times[-1][-1] + step
    t = np.concatenate(times)

    def channel(i: int, j: int) -> dict[str, float]:
        parts = [right[:, :, j] @ left[:, i].reshape(-1, len(A)).T for left, right in factors]
        e, slope = np.concatenate([part.reshape(-1, 2) for part in parts]).T
        if not np.isfinite(e + slope).all():
            raise ValueError("the closed loop is too sensitive to be simulated in floating point")
        if period:
            arrives = bool((np.abs(e[len(A) :]) <= NOISE * np.abs(e).max()).all())
            return _figures(t, e + finals[i, j], finals[i, j], None, bands, arrives)
        spline = CubicHermiteSpline(t / t[-1], e + finals[i, j], slope * t[-1])
        turns = spline.derivative().roots(discontinuity=False, extrapolate=False)
        points = np.union1d(spline.x, turns[np.isfinite(turns)])
        figures = _figures(points, spline(points), finals[i, j], spline, bands, False)
        return {key: value * (t[-1] if "Time" in key else 1) for key, value in figures.items()}

    return [
        [{key: float(value) for key, value in channel(i, j).items()} for j in range(D.shape[1])]
        for i in range(D.shape[0])
    ]


def needs_too_many_samples(poles: Array, period: float) -> bool:
    return len(poles) > 0 and sum(n for _, n in _segments(poles, period)) > FIGURE_SAMPLES.most


def _segments(poles: Array, period: float) -> Iterator[tuple[float, int]]:
    """Steps and their counts; each step is at least twice the one before."""
    s = rates(poles, period)
    lives = (25 + 2 * min(len(s), 20)) / -s.real
    if period:
        yield period, int(lives.max() / period) + len(s) + 2
        return
    now = 0.0
    while (alive := lives > now).any():
        fastest = np.abs(s[alive]).max()
        end = lives[alive & (np.abs(s) > fastest / 2)].max()
        yield 0.1 / fastest, int((end - now) * fastest / 0.1) + 2
        now = end


def _sampled(advance: Array, probes: Array, state: Array, count: int) -> tuple[Array, Array, Array]:
    """Factors with sample k·b + i = left[i] @ right[k], and the state after the last sample.

    Small steps act on the probes and large ones on the state, so N samples take √N products.
    """
    small = int(np.clip(np.sqrt(count * state.shape[1] / (2 * len(probes))), 1, count))
    left, right = [probes], [state]
    for _ in range(small - 1):
        left.append((left[-1].reshape(-1, len(state)) @ advance).reshape(probes.shape))
    leap = np.linalg.matrix_power(advance, small)
    for _ in range(-(-count // small)):
        right.append(leap @ right[-1])
    return np.array(left), np.array(right[:-1]), right[-1]


def _figures(
    t: Array,
    y: Array,
    final: float,
    curve: Callable[[float], float] | None,
    bands: Bands,
    arrives: bool,
) -> dict[str, float]:
    """The figures of a response that is monotone between its points.

    `arrives` says that it reaches its final value in finite time.
    """
    figures = dict.fromkeys(KEYS, np.nan)
    top = int(np.abs(y).argmax())
    figures |= {"Peak": abs(y[top]), "PeakTime": t[top], "SteadyStateValue": 0.0}
    if abs(final) <= NOISE * abs(y[top]):
        return figures
    ratio = y / final

    def crossing(after: int, level: float) -> float:
        if curve is None or after == 0:
            return t[after]
        low, high = (curve(x) / final - level for x in t[after - 1 : after + 1])
        if low * high >= 0:
            return t[after]
        return brentq(lambda x: curve(x) / final - level, t[after - 1], t[after], xtol=1e-300)

    if abs(ratio[top]) <= 1 + NOISE:  # the peak is the final value itself
        there = np.abs(ratio - 1) <= NOISE
        figures["Peak"] = abs(final)
        figures["PeakTime"] = t[there.argmax()] if arrives or there[0] else np.inf
    start, risen = (int((ratio >= level - NOISE).argmax()) for level in (bands.low, bands.high))
    outside = np.flatnonzero(np.abs(ratio - 1) >= bands.settling)
    if not len(outside):
        figures["SettlingTime"] = 0.0
    elif outside[-1] + 1 < len(t):
        edge = 1 + np.copysign(bands.settling, ratio[outside[-1]] - 1)
        figures["SettlingTime"] = crossing(outside[-1] + 1, edge)
    tail = np.append(y[risen:], [final, bands.high * final] if curve and risen else final)
    over, under = ratio.max() - 1, -ratio.min()
    return figures | {
        "RiseTime": crossing(risen, bands.high) - crossing(start, bands.low),
        "SettlingMin": tail.min(),
        "SettlingMax": tail.max(),
        "Overshoot": 100 * over if over > NOISE else 0.0,
        "Undershoot": 100 * under if under > NOISE else 0.0,
        "SteadyStateValue": final,
    }

"""Stability margins, from the sensitivity S = (I + L)⁻¹ of a stable loop.

With the other loops closed, loop i has L = 1/S[i, i] - 1. So |L| = 1 where Re S[i, i] = 1/2, and a
factor g on its gain puts a pole on the boundary where S[i, i] = g/(g - 1) is real. The grid
resolves S, and is then refined around every crossing, near miss and candidate peak.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..time.realization import Realization
from .grid import radians, resolving
from .response import FrequencyResponse
from .structured import largest_singular_values, upper_bounds

NEGLIGIBLE = 1e-8


class Sweep(NamedTuple):
    """S at the ascending frequencies of `grid`, from 0 to ∞."""

    frequencies: Array
    S: Array
    norms: Array
    mu: Array
    """Upper bounds on μ(S - I/2), which are tight at the maximum."""


class Classical(NamedTuple):
    """The margins of one loop: factors on its gain, degrees, and time."""

    gain: tuple[float, float]
    phase: float
    delay: float
    phase_frequency: float
    gain_frequencies: tuple[float, float]


def sweep_of(system: Realization) -> Sweep:
    response, half = FrequencyResponse(system), np.eye(len(system.D)) / 2

    def at(frequencies: Array, highest: float) -> Sweep:
        S = response(frequencies)
        return Sweep(frequencies, S, largest_singular_values(S), upper_bounds(S - half, highest))

    sweep = at(np.append(resolving(system.poles, response.discrete, 0.3, 5, 4), np.inf), 0.0)
    for _ in range(3):
        chosen = np.flatnonzero(_doubtful(sweep)[:-1])  # the last interval ends at ∞
        if not len(chosen):
            break
        low, high = sweep.frequencies[chosen], sweep.frequencies[chosen + 1]
        more = at(np.linspace(low, high, 7)[1:-1].ravel(), float(sweep.mu.max()))
        order = np.argsort(np.append(sweep.frequencies, more.frequencies), kind="stable")
        sweep = Sweep(*(np.concatenate(pair)[order] for pair in zip(sweep, more, strict=True)))
    return sweep


def _doubtful(sweep: Sweep) -> Array:
    """For each interval, whether a margin may be decided within it."""
    own = sweep.S.diagonal(axis1=1, axis2=2)
    matters = np.minimum(np.abs(own), np.abs(own - 1)) > NEGLIGIBLE
    levels = np.hstack([own.real - 0.5, np.where(matters, own.imag, np.nan)])
    doubtful = (levels[:-1] * levels[1:] < 0).any(axis=1)
    tops = np.column_stack([sweep.norms, sweep.mu])
    gaps = np.hstack([np.abs(levels), tops.max(axis=0) * (1 + 1e-5) - tops])
    before, here, after = gaps[:-2], gaps[1:-1], gaps[2:]
    dips = (here <= np.minimum(before, after)) & (2 * here < np.maximum(before, after))
    doubtful[:-1] |= dips.any(axis=1)
    doubtful[1:] |= dips.any(axis=1)
    return doubtful


def classical(sweep: Sweep, index: int, period: float) -> Classical:
    own = sweep.S[:, index, index]
    where, real = _crossings(sweep.frequencies, own, own.imag)
    where = radians(np.append(where, sweep.frequencies[[0, -1]]), period)
    real, noise = np.append(real, own[[0, -1]]).real, NEGLIGIBLE * np.abs(own).max()
    factors = real / (real - 1)
    low, at_low = _least(-factors[real < -noise], where[real < -noise], 0.0)
    high, at_high = _least(factors[real > 1 + noise], where[real > 1 + noise], np.inf)
    frequencies, values = _crossings(sweep.frequencies, own, own.real - 0.5)
    frequencies = radians(frequencies, period)
    lags = np.angle(1 - 1 / values) % (2 * np.pi)  # those that turn L into -1
    delay = float((lags / frequencies).min(initial=np.inf))
    if own[-1].real <= 0.5 + NEGLIGIBLE:  # |L| is 1 or more at ∞ or Nyquist's: no delay is safe
        delay = 0.0
    phase, at_phase = _least(np.degrees(np.minimum(lags, 2 * np.pi - lags)), frequencies, np.inf)
    return Classical((abs(low), high), phase, delay, at_phase, (at_low, at_high))


def _least(values: Array, frequencies: Array, default: float) -> tuple[float, float]:
    if not len(values):
        return default, np.nan
    return float(values.min()), float(frequencies[values.argmin()])


def _crossings(frequencies: Array, values: Array, level: Array) -> tuple[Array, Array]:
    """The frequencies and the values at which the level changes sign, strictly inside the band."""
    at = 1 + np.flatnonzero((level[1:-2] < 0) != (level[2:-1] < 0))
    share = level[at] / (level[at] - level[at + 1])
    return tuple(x[at] + share * (x[at + 1] - x[at]) for x in (frequencies, values))  # type: ignore[return-value]

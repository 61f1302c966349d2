"""Samples of a stable response that resolve it, however stiff it is.

There are 16 for each radian of the fastest mode that is still alive. Early on the steps are also
at most an eighth of the time itself, which resolves a response that starts as a high power of it.
"""

import numpy as np

from ...limits import FIGURE_SAMPLES
from ..arrays import Array
from .trajectories import rates

RADIANS = 1 / 16
LIGHT, SWINGS = 0.02, 500  # a damping, and the radians for which such a mode is followed at least
EVERY_SAMPLE = 200_000  # a longer response in discrete time is so smooth that it can be strided


def segments(poles: Array, period: float, horizon: float = np.inf) -> list[tuple[float, int]]:
    """Steps and their counts; each step is at least twice the one before."""
    s = rates(poles, period)
    lives = np.minimum((25 + 2 * min(len(s), 20)) / -s.real + len(s) * period, horizon)
    if period and lives.max() / period <= EVERY_SAMPLE:
        return [(period, int(lives.max() / period) + 2)]
    found, now = [], 0.0
    step = period or RADIANS / np.abs(s).max() / 128
    while (alive := lives > now).any():
        longest = RADIANS / np.abs(s[alive]).max()
        while 2 * step <= min(longest, now / 8) and (not period or longest >= 32 * period):
            step *= 2
        blocking = alive & (np.abs(s) > RADIANS / max(2 * step, 32 * period))
        end = max(lives[blocking].max(initial=0.0), min(16 * step, lives.max()))
        found.append((step, int((end - now) / step) + 1))
        now += step * found[-1][1]
    return found


def ringing_horizon(poles: Array, period: float) -> float:
    """The time after which only the ringing of very light modes is left; inf if there is none."""
    s = rates(poles, period)
    is_light = -s.real < LIGHT * np.abs(s)
    if not is_light.any():
        return np.inf
    return float(max((20 / -s[~is_light].real).max(initial=0), SWINGS / np.abs(s[is_light]).min()))


def sample_count(poles: Array, period: float, horizon: float = np.inf) -> int:
    return sum(count for _, count in segments(poles, period, horizon))


def needs_too_many_samples(poles: Array, period: float, horizon: float = np.inf) -> bool:
    return len(poles) > 0 and sample_count(poles, period, horizon) > FIGURE_SAMPLES.most


def sampled(advance: Array, probes: Array, state: Array, count: int) -> tuple[Array, Array, Array]:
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

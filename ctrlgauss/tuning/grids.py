"""The times and the frequencies at which the search looks at a loop.

The step in time doubles with each octave, by squaring one transition matrix, so stiff loops and
multiple poles need no care. What falls between the points is caught when the result is verified.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array, power_of_two
from ..numeric.time.trajectories import rates
from ..plants.model import Model

OCTAVE = (32, 256)  # samples in each octave of time: the least, and the most for a loop that rings
LATE_OCTAVES = 5  # past the longest time that was asked for, to catch slow tails
PER_DECADE = 24  # frequencies; enough for a peak of the sensitivity at a damping of 0.2
LIGHT_DAMPING = 0.2  # a mode with less gets frequencies of its own
MOST_LIGHT_MODES = 12
RIPPLE = 6  # frequencies for each half turn of a delay's phase


class Grid(NamedTuple):
    step: float
    octave: int
    octaves: int
    frequencies: Array

    @property
    def counts(self) -> Array:
        """The times, in steps."""
        later = [(self.octave + np.arange(self.octave)) * 2**k for k in range(self.octaves)]
        return np.concatenate([np.arange(self.octave), *later])


def grid_for(
    times: Sequence[float], period: float, lag: int, own: Array, closed: Array, is_disturbed: bool
) -> Grid:
    """For goals about these times, on plants and loops with the rates `own` and `closed`.

    A disturbance may be met by a loop far faster than any time asked for, so it is seen earlier.
    """
    span, nyquist = max(times), np.pi / period if period else np.inf
    fastest = min(np.abs(np.append(own, closed)).max(), nyquist)
    fastest = max(fastest, 8 / min(times))
    early = int(np.clip(np.log2(fastest * span / 8), 10 if is_disturbed else 2, 16))
    swings = np.abs(closed.imag) / np.maximum(-closed.real / 5, 0.5 / span)  # radians of its life
    octave = int(np.clip(power_of_two(2.5 * swings.max(initial=0.0)), *OCTAVE))
    step = period or span / 2**early / octave
    octaves = max(1, int(np.log2(span / step / octave)) + LATE_OCTAVES)

    top = nyquist if period else max((1e5 if is_disturbed else 1e3) / span, 30 * fastest)
    bottom = min(0.05 / span, top / 100)
    sweep = [np.geomspace(bottom, top, int(PER_DECADE * np.log10(top / bottom)) + 1)]
    if period:  # a delay's ripple is even in frequency, and dies out with the loop's gain
        reach = nyquist if lag < 12 else min(nyquist, 24 * nyquist / lag)
        sweep.append(np.linspace(0, reach, int(RIPPLE * (lag + 2) * reach / nyquist) + 1)[1:-1])
    sweep += [around(own, 12), around(closed, 7)]
    frequencies = np.unique(np.concatenate(sweep))
    return Grid(step, octave, octaves, frequencies[(frequencies > 0) & (frequencies <= top)])


def around(rates: Array, count: int) -> Array:
    light = np.unique(rates[(rates.imag > 0) & (np.abs(rates.real) < LIGHT_DAMPING * rates.imag)])
    light = light[np.argsort(np.abs(light.real) / light.imag)[:MOST_LIGHT_MODES]]
    widths = np.abs(light.real) + 2e-3 * light.imag
    offsets = np.sinh(np.linspace(-count / 4, count / 4, count))
    return (light.imag[:, None] + widths[:, None] * offsets).ravel()


def natural_time(model: Model) -> float:
    """The time that the plant itself takes, for goals that name none."""
    n = model.own_states
    own = np.abs(rates(np.linalg.eigvals(model.A[:n, :n]), model.period))
    own = own[(own > 1e-6 * own.max()) & (own * model.period < 10)]
    delay = model.period * model.longest_lag
    return float(max(4 / own.min() if len(own) else 1.0, 4 * model.period) + delay)

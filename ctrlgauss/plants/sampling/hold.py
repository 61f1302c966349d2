"""What a sampled plant does between its samples, as maps from the signals of its Model."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Array, guarded
from ...numeric.time.dead_time import DeadTimeSystem, Taps
from ..description import Description
from .sampled_plant import dead_time_system, lines_of

FREE_INTERVALS = 200  # after a switch, which may be as short as a fast lag needs
MOST_INTERVALS = 2000  # of one period: past this a mode swings so often that any points show it


class Sine(NamedTuple):
    """An input, by its place among all of them, that moves on between the samples."""

    column: int
    frequency: float


@dataclass(frozen=True, eq=False)
class Hold:
    """The signals are the plant's states with its past inputs, the controls and the disturbances.

    With a `sine`, its cosine is one more disturbance. Times are in samples.
    """

    given: Description
    line: tuple[tuple[int, int], ...]
    """That of the Model."""
    rows: Array | None = None
    """The outputs of a model that is a part of the plant."""
    signals: Array | None = None
    """Gives the plant's signals from those of a model that was made from it."""
    sine: Sine | None = None
    _known: dict[tuple[float, bool], Array] = field(default_factory=dict, init=False)

    @cached_property
    def system(self) -> DeadTimeSystem:
        assert self.given.sampling is not None
        with guarded():
            return dead_time_system(*self.given.sampling)

    def through(self, signals: Array, rows: Array | None = None) -> "Hold":
        """For a model whose signals give this one's by a matrix, and that has some of its rows."""
        if self.signals is not None:
            signals = self.signals @ signals
        if self.rows is not None:
            rows = self.rows if rows is None else self.rows[rows]
        return self._changed(signals=signals, rows=rows)

    def with_sine(self, name: str, frequency: float) -> "Hold":
        return self._changed(sine=Sine(self.given.names.inputs.index(name), frequency))

    def _changed(self, **changes: object) -> "Hold":
        other = replace(self, **changes)  # type: ignore[arg-type]
        vars(other).update(system=self.system, _columns=self._columns)
        return other

    @property
    def jumps(self) -> bool:
        """Whether an output jumps when an input arrives."""
        return bool(self.system.D.any())

    def intervals(self, radians: float, least: float = 1) -> Array:
        """The starts and the ends of `least` or more parts of the period, with no switch inside.

        In each, no mode turns by much more than `radians`. They grow as a fast mode dies, so that
        a cubic through their ends is as good in all of them.
        """
        rates = self.system.rates * self.system.lags.period
        found: list[tuple[float, float]] = []
        for first, last in pairwise(self.system.switches.tolist()):
            times = [first]
            while times[-1] < last:
                alive = np.exp(np.minimum(rates.real, 0) * (times[-1] - first) / 4)
                pace = max((np.abs(rates) * alive).max() / radians, least)
                if len(times) > FREE_INTERVALS:
                    pace = min(pace, MOST_INTERVALS)
                step = 1 / pace
                times.append(last if times[-1] + 1.01 * step > last else times[-1] + step)
            found += pairwise(times)
        return np.array(found)

    def outputs(self, times: Array, is_before: bool) -> Array:
        """Just after these times, or just before: times × (value, slope) × outputs × signals."""
        for time in times.tolist():
            if (time, is_before) not in self._known:
                with guarded():
                    taps = self.system.outputs(time, is_before, self._frequencies)
                both = self._placed(taps).reshape(2, len(self.system.C), -1)
                self._known[time, is_before] = both if self.rows is None else both[:, self.rows]
        return np.array([self._known[time, is_before] for time in times.tolist()])

    def next_states(self) -> Array:
        """The plant's own states after one period, as the first of the model's; then rows of 0."""
        with guarded():
            own = self._placed(self.system.states(1.0, self._frequencies))
        if self.signals is None:
            return np.pad(own, ((0, own.shape[1] - len(own)), (0, 0)))
        return self.signals[: len(own)].T @ own

    @property
    def _frequencies(self) -> Array:
        frequencies = np.zeros(len(self.given.names.inputs))
        if self.sine:
            frequencies[self.sine.column] = self.sine.frequency
        return frequencies

    @cached_property
    def _columns(self) -> dict[tuple[int, int], int]:
        """The place among the signals of each input at each age."""
        given, system = self.given, self.system
        controls, own = given.controls, sum(len(part.lags.A) for part in system.parts)
        others = [j for j in range(len(given.names.inputs)) if j not in controls]
        with guarded():
            common, lines = lines_of(system.states(1.0), system.outputs(0.0, False), controls)
        taps = [tap for tap in lines if tap[0] in others]
        taps += [(controls[k], age) for k, age in self.line]
        taps += [(j, 0) for j in (*controls, *others)]
        added = given.delay - common  # whole samples that were added to the sampled plant
        return {
            (j, age - added if j in controls else age): column
            for column, (j, age) in enumerate(taps, own)
        }

    def _placed(self, taps: Taps) -> Array:
        columns, own = self._columns, taps.states.shape[1]
        inputs, cosine = taps.inputs.real.copy(), None
        if self.sine:
            # A past cosine follows from the sine of that sample and of the next, also at the start.
            j, angle = self.sine.column, self.sine.frequency * self.system.lags.period
            cosine, past = taps.inputs.imag[0, :, j], taps.inputs.imag[1:, :, j]
            inputs[1:, :, j] -= past / np.tan(angle)
            inputs[:-1, :, j] += past / np.sin(angle)
        matrix = np.zeros((len(taps.states), own + len(columns)))
        matrix[:, :own] = taps.states
        for age, j in np.argwhere(inputs.any(axis=1)).tolist():
            if (j, age) in columns:  # else it is only the rounding of a tap that the plant lacks
                matrix[:, columns[j, age]] = inputs[age, :, j]
        matrix = matrix if self.signals is None else matrix @ self.signals
        return matrix if cosine is None else np.column_stack([matrix, cosine])


def hold_of(given: Description, line: tuple[tuple[int, int], ...]) -> Hold | None:
    """None unless the plant was sampled from a continuous one that has outputs."""
    is_held = given.sampling and not given.sampling.origin.dt and not given.exact
    return Hold(given, line) if is_held and "C" in given.unsampled.tables else None

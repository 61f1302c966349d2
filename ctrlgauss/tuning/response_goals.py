"""The goals on a loop's responses. Errors are taken against the reference, not the final value."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..display.plots.views import Limit
from ..loops.figures import LoopFigures
from ..loops.response_curves import Response
from ..loops.rows import Rows
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.model import Model
from ..plants.real_values import levels_of, room_of
from .batch import Batch
from .goals import STRETCH, Figure, Goal, Measure, stretches

FAINT = 0.004  # of a step: a smaller limit is a plain constraint, measured in this much
RISE = (0.1, 0.9)
NAMED_OUTPUTS = 2  # a label has no room for more


@dataclass(frozen=True)
class ResponseGoal(Goal):
    """Its figure is the worst over its experiments."""

    experiments: tuple[Experiment, ...] = ()

    def label(self, model: Model) -> str:
        """It names the outputs that are measured, if they are not what the scenario moves."""
        figure, first = self.name.removesuffix(self.suffix), self.experiments[0]
        if figure == self.key and not first.tracks:
            names = model.tracked_names
            figure += f" of {' and '.join(names) if len(names) <= NAMED_OUTPUTS else 'all tracked'}"
        is_start = first.kind is None and self.suffix.startswith(f" ({first.label}")
        return figure + (f" ({first.start_words})" if is_start else self.suffix)

    @abstractmethod
    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure: ...

    def measure(self, figures: LoopFigures) -> Figure:
        found = []
        for experiment in self.experiments:
            if (response := figures.response(experiment)) is None:
                return Figure(math.inf, self.limit, math.inf, math.inf)
            found.append(self.figure(response, experiment, figures.rows))
        return max(found, key=lambda figure: figure.level)

    def value(self, figures: LoopFigures) -> float:
        return self.measure(figures).value

    def on(self, model: Model) -> Self | None:
        own = tuple(each for each in self.experiments if each.applies_to(model))
        return replace(self, experiments=own) if own else None

    def _timed(self, time: float, share: float) -> Figure:
        return Figure(time, self.limit, *((share, share) if self.limit < math.inf else (0.0, time)))


def _own_errors(experiment: Experiment, rows: Rows) -> dict[str, int]:
    """A reference is about its own output, and anything else about all the tracked ones."""
    errors = rows.errors
    return {experiment.signal: errors[experiment.signal]} if experiment.tracks else errors


@dataclass(frozen=True)
class SettlingTime(ResponseGoal):
    """Its share is the largest error from that time on, over the band."""

    band: float = 0.02
    is_about_all: bool = False
    """Whether the other tracked outputs must be back in the band after a reference step too."""
    key = "settling_time"

    def _errors(self, experiment: Experiment, rows: Rows) -> dict[str, int]:
        return rows.errors if self.is_about_all else _own_errors(experiment, rows)

    @property
    def times(self) -> list[float]:
        return [self.limit] if self.limit < math.inf else []

    def parts(self) -> list[Measure]:
        """The longest settling time may be on another plant than the largest late error."""
        return [self, replace(self, limit=math.inf)]

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        period, time, late = rows.plant.period, 0.0, 0.0
        start = self.limit
        if period and self.times and not rows.plant.hold:  # it is known only at the samples
            start = math.floor(self.limit / period + 1e-9) * period
        for row in self._errors(experiment, rows).values():
            time = max(time, response.settling(row, self.band))
            late = max(late, response.largest_from(row, start))
        return self._timed(time, late / self.band)

    def shares(self, batch: Batch) -> list[Array]:
        if self.limit == math.inf:
            return []
        first, found = batch.bench.first_from(self.limit), []
        for experiment in self.experiments:
            for row in self._errors(experiment, batch.rows).values():
                high, low = (
                    sign * batch.signals(experiment, sign)[:, :, row, first:] / self.band
                    for sign in (1, -1)
                )
                found += [high[..., :1], low[..., :1], high[..., -2:-1], low[..., -1:]]
                found += [stretches(late[..., 1:], STRETCH // 2) for late in (high, low)]
        return found

    def limits(self, experiment: Experiment, plant: Model) -> list[Limit]:
        names = self._errors(experiment, Rows(plant)) if self.times else {}
        return [Limit(x, sign * self.band, self.limit, True) for x in names for sign in (1, -1)]


class RiseTime(ResponseGoal):
    key = "rise_time"

    @property
    def times(self) -> list[float]:
        return [3 * self.limit] if self.limit < math.inf else []

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        curve = response.curve(rows.errors[experiment.signal])
        start, end = (curve.reaches(level - 1, experiment.size) for level in RISE)
        time = end - start if end < math.inf else math.inf
        return self._timed(time, time / self.limit)

    def tightening(self, period: float) -> float:
        return 1 + period / self.limit / 4 if period else super().tightening(period)

    def shares(self, batch: Batch) -> list[Array]:
        """Between the samples, which may count up to one less: the checks find out how many."""
        period, times, found = batch.bench.period, batch.bench.times, []
        limit = self.limit
        if period and not batch.bench.plant.hold:
            limit = (math.floor(self.limit / period + 1e-9) + 0.9) * period
        for each in self.experiments:
            y = 1 + batch.signals(each)[:, :, batch.rows.errors[each.signal], :-2] / each.size
            found.append((_reaches(times, y, RISE[1]) - _reaches(times, y, RISE[0])) / limit)
        return found


def _reaches(times: Array, y: Array, level: float) -> Array:
    """The first time at a level, between the samples; past them, the more the farther off it is."""
    is_there = y >= level
    after = is_there.argmax(axis=-1, keepdims=True)
    before = np.maximum(after - 1, 0)
    low, high = (np.take_along_axis(y, at, -1) for at in (before, after))
    part = np.clip((level - low) / np.where(high > low, high - low, 1), 0, 1)
    never = times[-1] * (1 + level - y.max(axis=-1, keepdims=True))
    found = times[before] + part * (times[after] - times[before])
    return np.where(is_there.any(axis=-1, keepdims=True), found, never)


class Side(NamedTuple):
    """`factor` times a signal, plus `offset`, is limited from above."""

    name: str
    row: int
    factor: float
    offset: float = 0.0
    is_error: bool = False


class Excursion(ResponseGoal):
    """A limit on how far some signals go."""

    faint: ClassVar[float] = 0.0

    @abstractmethod
    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]: ...

    def allowed(self, side: Side, plant: Model) -> float:
        return self.limit

    @property
    def is_plain(self) -> bool:
        return self.limit < self.faint

    def _level(self, value: float | Array, limit: float | Array) -> float | Array:
        if self.limit == math.inf and np.all(np.isinf(limit)):
            return value
        return 1 + (value - limit - self.leeway / 30) / np.maximum(limit, self.faint or 1e-300)

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        found = [Figure(0.0, self.limit, 0.0, -math.inf)]
        for side in self.sides(experiment, rows):
            value = max(self._highest(response, side) + side.offset, 0.0)
            value, limit = (
                value if value > 1e-4 * self.leeway else 0.0,
                self.allowed(side, rows.plant),
            )
            share = (
                value / limit if limit > 0 else 0.0 if value <= limit + self.leeway else math.inf
            )
            found.append(Figure(value, limit, share, float(self._level(value, limit))))
        return max(found, key=lambda figure: figure.level)

    def shares(self, batch: Batch) -> list[Array]:
        found = []
        for experiment in self.experiments:
            for side in self.sides(experiment, batch.rows):
                signals = self._signals(batch, experiment, side)
                limits = np.array([[self.allowed(side, plant)] for plant in batch.bench.plants])
                values = self._watched(side.factor * signals[:, :, side.row] + side.offset)
                found.append(np.asarray(self._level(stretches(values), limits)))
        return found

    def _watched(self, values: Array) -> Array:
        return values

    def _highest(self, response: Response, side: Side) -> float:
        return response.highest(side.row, side.factor)

    def _signals(self, batch: Batch, experiment: Experiment, side: Side) -> Array:
        return batch.signals(experiment, side.factor)

    def limits(self, experiment: Experiment, plant: Model) -> list[Limit]:
        return [
            Limit(side.name, (limit - side.offset) / side.factor, 0.0, side.is_error)
            for side in self.sides(experiment, Rows(plant))
            if (limit := self.allowed(side, plant)) < math.inf
        ]


class Overshoot(Excursion):
    """In percent of the step. After a disturbance it is the peak of the tracked outputs."""

    key, faint, leeway = "overshoot", 100 * FAINT, 1e-3

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        signs = (1,) if experiment.tracks and not experiment.frequency else (1, -1)
        errors = _own_errors(experiment, rows).items()
        return [
            Side(x, row, 100 * s / experiment.size, 0.0, True) for x, row in errors for s in signs
        ]

    def _watched(self, values: Array) -> Array:
        """For no overshoot at all, stay short by a part of what was left a while ago."""
        if self.limit > self.faint / 10:
            return values
        return values[..., STRETCH:] + 0.01 * np.maximum(-values[..., :-STRETCH], 0)


class Undershoot(Excursion):
    key, faint, leeway = "undershoot", 100 * FAINT, 1e-3

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        name = experiment.signal
        return [Side(name, rows.errors[name], -100 / experiment.size, -100.0, True)]


class Coupling(Excursion):
    key, faint, leeway = "coupling", FAINT, 1e-9

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        others = [each for each in rows.errors.items() if each[0] != experiment.signal]
        return [Side(x, row, sign / experiment.size) for x, row in others for sign in (1, -1)]


class FinalError(Excursion):
    key = "final_error"

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        return [Side(name, row, 1.0) for name, row in _own_errors(experiment, rows).items()]

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        error = max(response.lasting(side.row) for side in self.sides(experiment, rows))
        error = error if error > 1e-9 * abs(experiment.size) else 0.0
        return Figure(error, self.limit, 0.0, error)


@dataclass(frozen=True)
class Peak(Excursion):
    """Of an output, from the operating point."""

    signal: str = ""
    key = "peak"

    @property
    def name(self) -> str:
        return f"{self.key} of {self.signal}{self.suffix}"

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        return [Side(self.signal, rows.output(self.signal), sign) for sign in (1, -1)]

    def _highest(self, response: Response, side: Side) -> float:
        """Unlike a figure that is relative to the step, it depends on where that goes."""
        return response.highest_within(side.row, side.factor)

    def _signals(self, batch: Batch, experiment: Experiment, side: Side) -> Array:
        return batch.signals_within(experiment, side.factor)

    def origin(self, plant: Model) -> float:
        kind = "outputs" if self.signal in plant.names.outputs else "inputs"
        return float(levels_of(plant, [self.signal], kind)[0])

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        return super().figure(response, experiment, rows)._replace(origin=self.origin(rows.plant))

    def on(self, model: Model) -> Self | None:
        return (
            super().on(model) if self.signal in model.names.outputs + model.names.inputs else None
        )


@dataclass(frozen=True)
class Extreme(Peak):
    """The highest or the lowest that an output gets, in the machine's own values.

    Its share is the part that it takes of the way from the operating point to the limit.
    """

    sign: int = 1
    least_room: float = 0.0
    """A limit nearer than this to the operating point is measured in this much."""
    is_near: bool = False
    """Whether it is that near on the nominal plant."""
    is_by_value: bool = False
    """Whether the worst plant is that which gets nearest to the limit, whatever its share."""

    def parts(self) -> list[Measure]:
        return [self, replace(self, is_by_value=True)]

    @property
    def name(self) -> str:
        return f"{'highest' if self.sign > 0 else 'lowest'} {self.signal}{self.suffix}"

    @property
    def is_plain(self) -> bool:
        return self.is_near

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        return [Side(self.signal, rows.output(self.signal), self.sign)]

    def allowed(self, side: Side, plant: Model) -> float:
        return self.sign * (self.limit - self.origin(plant))

    def _level(self, value: float | Array, limit: float | Array) -> float | Array:
        return 1 + ((value - limit) - 1e-6 * self.least_room) / np.maximum(limit, self.least_room)

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        (side,), origin = self.sides(experiment, rows), self.origin(rows.plant)
        way, room = self._highest(response, side), self.allowed(side, rows.plant)
        level = float(self._level(way, room))
        share = max(way, 0.0) / room if room > 0 else 0.0 if level <= 1 else math.inf
        level = way - room if self.is_by_value else level
        return Figure(origin + self.sign * way, self.limit, share, level, None)

    def is_met(self, figure: Figure) -> bool:
        return figure.level <= 1 + 1e-9


@dataclass(frozen=True)
class Effort(Peak):
    """Of a control. Its limit is also what the saturation leaves on each side, on each plant."""

    unit: float = 1.0
    """What it is measured in, where it has no limit."""
    heeds_saturation: bool = True
    is_overall: bool = True
    """False for the limit of one scenario."""
    key = "effort"

    def sides(self, experiment: Experiment, rows: Rows) -> list[Side]:
        return [Side(self.signal, rows.control(self.signal), sign) for sign in (1, -1)]

    def allowed(self, side: Side, plant: Model) -> float:
        if not self.heeds_saturation:
            return self.limit
        low, high = room_of(plant)[plant.names.inputs.index(self.signal)].tolist()
        return min(self.limit, high if side.factor > 0 else -low)

    def _level(self, value: float | Array, limit: float | Array) -> float | Array:
        """A side that has no room at all gets a trace of it, so that the search has a slope."""
        value = value + np.maximum(-limit, 0)  # the operating point itself is past the saturation
        return value / np.where(np.isinf(limit), self.unit, np.maximum(limit, 1e-9))

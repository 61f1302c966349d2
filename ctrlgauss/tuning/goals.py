"""A goal is one limit on a loop, with a name, a figure, and a share: 1 or less passes.

It measures one loop free of any grid, and gives the search the shares of a batch. There it gives
several, one for each stretch of time or frequency: their maximum has kinks, but each has few. Here
are the goals on the loop as such; those on its responses are in `response_goals`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..display.plots.views import Limit
from ..loops.figures import LoopFigures
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..numeric.time.trajectories import rates
from ..plants.model import Model
from ..plants.real_values import room_of
from .batch import Batch
from .modes import relevance, unmoved_modes

STRETCH = 8


class Figure(NamedTuple):
    value: float
    limit: float
    share: float
    level: float
    """The share as the search sees it, which is finite for a limit of 0 too."""
    origin: float | None = 0.0
    """The machine's value from which it is measured; None if it is such a value itself."""


@dataclass(frozen=True)
class Measure(ABC):
    """A figure of a loop, with or without a limit on it."""

    limit: float = math.inf
    nominal: bool = False
    """Whether it is about the nominal plant alone."""
    suffix: str = ""
    """Tells it from others of its kind."""

    key: ClassVar[str]
    is_lower_limit: ClassVar[bool] = False
    leeway: ClassVar[float] = 0.0
    """By how much the figure may pass its limit, so that a limit of 0 can be met."""

    @property
    def name(self) -> str:
        return self.key + self.suffix

    def label(self, model: Model) -> str:
        """What a reader is shown, where `name` is what a program looks up."""
        return self.name

    @abstractmethod
    def value(self, figures: LoopFigures) -> float: ...

    def measure(self, figures: LoopFigures) -> Figure:
        value, limit = self.value(figures), self.limit
        if limit == math.inf:
            return Figure(value, limit, 0.0, (-value or math.inf) if self.is_lower_limit else value)
        above, below = (limit, value) if self.is_lower_limit else (value, limit)
        share = above / below if below > 0 else math.inf
        return Figure(value, limit, share, share)

    def parts(self) -> "list[Measure]":
        """What a range is searched for, to find this at its worst."""
        return [self]

    def is_met(self, figure: Figure) -> bool:
        if figure.limit == math.inf:
            return figure.value < math.inf
        if self.is_lower_limit:
            return figure.value >= figure.limit * (1 - 1e-9)
        return figure.value <= figure.limit + 1e-9 * abs(figure.limit) + self.leeway

    def on(self, model: Model) -> Self | None:
        """As much of it as is about signals that this model has."""
        return self

    def limits(self, experiment: Experiment, plant: Model) -> list[Limit]:
        """What to draw on the response to an experiment."""
        return []


class Goal(Measure):
    experiments: tuple[Experiment, ...] = ()

    @abstractmethod
    def shares(self, batch: Batch) -> list[Array]:
        """Each is controllers × plants × any number."""

    @property
    def is_plain(self) -> bool:
        """Whether it can only be met or missed, so that no room is to be gained on it."""
        return False

    def tightening(self, period: float) -> float:
        """The most by which one check may raise its weight."""
        return 1.2

    @property
    def times(self) -> list[float]:
        """Those that it is about, which set the scale of the search."""
        return []


def stretches(values: Array, length: int = STRETCH) -> Array:
    """The maximum over each stretch of the last axis."""
    return np.maximum.reduceat(values, np.arange(0, values.shape[-1], length), axis=-1)


class PeakSensitivity(Goal):
    key = "peak_sensitivity"

    def value(self, figures: LoopFigures) -> float:
        return figures.margins.peak

    def shares(self, batch: Batch) -> list[Array]:
        return [stretches(batch.peaks, STRETCH // 2) / self.limit]


@dataclass(frozen=True)
class ControlNoise(Goal):
    control: str = ""
    key = "control_noise"

    def value(self, figures: LoopFigures) -> float:
        return float(figures.noise[figures.plant.names.inputs.index(self.control)])

    def shares(self, batch: Batch) -> list[Array]:
        index = batch.bench.plant.names.inputs.index(self.control)
        return [batch.noise[index, ..., None] / self.limit]

    def on(self, model: Model) -> Self | None:
        return self if self.control in model.names.inputs else None


class CrossingGoal(Goal):
    """A classical margin of each control, with the other loops closed."""

    is_lower_limit = True
    FADE = 8.0  # beside a crossing the share falls by this for each unit by which it is missed
    CAP = 3.0

    def shares(self, batch: Batch) -> list[Array]:
        loops = (1 - 1 / batch.sensitivity[k, k] for k in range(len(batch.sensitivity)))
        logs = (np.log(opposite + 1e-300) for opposite in loops)
        frequencies = batch.bench.grid.frequencies
        return [part for each in logs for part in self.of_loop(each.real, each.imag, frequencies)]

    @abstractmethod
    def of_loop(self, levels: Array, angles: Array, frequencies: Array) -> list[Array]:
        """From the log of |L|, and the angle of -L."""

    def at_crossings(self, gaps: Array, shares: Array) -> Array:
        """The shares where the gaps are 0, and faded ones nearby, so that a new one is seen."""
        near = np.minimum(shares, self.CAP) - self.FADE * np.abs(gaps)
        part = gaps[..., :-1] / (gaps[..., :-1] - gaps[..., 1:])
        is_crossing = (part >= 0) & (part <= 1)
        crossed = np.where(is_crossing, shares[..., :-1] + part * np.diff(shares), 0)
        return stretches(np.maximum(crossed, near[..., :-1]))


class DelayMargin(CrossingGoal):
    key = "delay_margin"

    def value(self, figures: LoopFigures) -> float:
        return min(loop.delay for loop in figures.margins.loops)

    def of_loop(self, levels: Array, angles: Array, frequencies: Array) -> list[Array]:
        shares = self.limit * frequencies / (angles % (2 * np.pi) + 1e-9)
        return [self.at_crossings(levels, shares), np.exp(levels[..., -1:])]


class PhaseMargin(CrossingGoal):
    key = "phase_margin"

    def value(self, figures: LoopFigures) -> float:
        return min(loop.phase for loop in figures.margins.loops)

    def of_loop(self, levels: Array, angles: Array, frequencies: Array) -> list[Array]:
        return [self.at_crossings(levels, np.radians(self.limit) / (np.abs(angles) + 1e-3))]


class GainMargin(CrossingGoal):
    """The factor by which a gain may rise, or fall, whichever is less."""

    key = "gain_margin"

    def value(self, figures: LoopFigures) -> float:
        ends = (loop.gain for loop in figures.margins.loops)
        return min(min(1 / low if low else math.inf, high) for low, high in ends)

    def of_loop(self, levels: Array, angles: Array, frequencies: Array) -> list[Array]:
        """L may also be real and negative at either end of the frequencies."""
        shares = self.limit * np.exp(-np.abs(levels))
        facing = shares * np.clip(2 * np.cos(angles), 0, 1)  # 0 where the angle wraps round
        return [self.at_crossings(angles, facing), facing[..., [0, -1]]]


class PoleGoal(Goal):
    @abstractmethod
    def figures(self, rates: Array) -> Array:
        """One for each pole, from its rate in continuous time."""

    def value(self, figures: LoopFigures) -> float:
        loop, plant = figures.loop, figures.plant
        poles = loop.poles(nominal=True)
        counts = relevance(poles, plant, unmoved_modes(plant, loop.controller)) >= 1
        found = self.figures(rates(poles[counts], plant.period))
        return float(found.min(initial=1.0) if self.is_lower_limit else found.max(initial=0.0))

    def shares(self, batch: Batch) -> list[Array]:
        bench = batch.bench
        pairs = zip(batch.poles.swapaxes(0, 1), bench.unmoved, strict=True)
        counts = np.stack([relevance(poles, bench.plant, own) for poles, own in pairs], axis=1)
        found = self.figures(rates(batch.poles, bench.period))
        shares = self.limit / np.maximum(found, 1e-6) if self.is_lower_limit else found / self.limit
        return [np.sort(shares * counts, axis=-1)[..., -STRETCH:]]


class Damping(PoleGoal):
    key, is_lower_limit = "damping", True

    def figures(self, rates: Array) -> Array:
        return -rates.real / (np.abs(rates) + 1e-300)


class MaxFrequency(PoleGoal):
    key = "max_frequency"

    def figures(self, rates: Array) -> Array:
        return np.abs(rates)


class Growth(Measure):
    """The largest real part of a pole in continuous time: the loop is stable if it is below 0."""

    key = "growth rate"

    def value(self, figures: LoopFigures) -> float:
        growth = float(rates(figures.loop.poles(), figures.plant.period).real.max())
        return growth if figures.loop.is_stable() else max(growth, 0.0)


class LeastDamping(Measure):
    """Of all the poles. It leads a search to a resonance, and below 0 to instability."""

    key, is_lower_limit = "least damping", True

    def value(self, figures: LoopFigures) -> float:
        poles = figures.loop.poles()
        counts = relevance(poles, figures.plant, poles[:0]) >= 1
        return float(Damping().figures(rates(poles[counts], figures.plant.period)).min(initial=1.0))


class RestingExcess(Measure):
    """By how much a control is past its saturation at the operating point; below 0 if none is."""

    key = "resting excess"

    def value(self, figures: LoopFigures) -> float:
        return float((room_of(figures.plant) * [1, -1]).max())


class DiskMargin(Measure):
    key, is_lower_limit = "disk_margin", True

    def value(self, figures: LoopFigures) -> float:
        return figures.margins.disk


class LowerGainMargin(Measure):
    key = "lower_gain_margin"

    def value(self, figures: LoopFigures) -> float:
        return max(loop.gain[0] for loop in figures.margins.loops)


class UpperGainMargin(Measure):
    key, is_lower_limit = "upper_gain_margin", True

    def value(self, figures: LoopFigures) -> float:
        return min(loop.gain[1] for loop in figures.margins.loops)

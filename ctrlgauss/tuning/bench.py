"""The plants of a search and its grid, with all that does not depend on the gains."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from ..controllers.controller import Controller
from ..loops.figures import sensor_noise
from ..loops.interconnection import Channels, OpenLoop, offset_of, open_loop
from ..loops.rows import Rows, is_unheld, with_sine
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.model import Model
from ..plants.sampling.hold import Hold
from .grids import Grid
from .modes import may_be_stable, unmoved_modes

BESIDE = 1e-9  # of a frequency, off the boundary, where a plant or an internal model has poles
RADIANS = 1 / 3  # of the plant's fastest mode, from one look between two samples to the next
MOST_MOMENTS = 24  # such looks in a period
FEW_SAMPLES = 60  # in the time that was asked for: with fewer, any plant bulges between them


class Bench:
    """Plants of one shape."""

    def __init__(
        self,
        plants: Sequence[Model],
        controller: Controller,
        experiments: Sequence[Experiment],
        marks: Sequence[float],
        grid: Grid,
        hides_loads: bool = False,
    ) -> None:
        """`controller` is any of the structure, and `marks` are times that must be on the grid."""
        self.plants, self.grid, self.like = plants, grid, controller
        self.plant = plant = plants[0]
        self.experiments = [each for each in experiments if not is_unheld(each, plant)]
        unheld = (each for each in experiments if is_unheld(each, plant))
        sined = {x: [with_sine(own, x.signal, x.frequency) for own in plants] for x in unheld}
        self.sines = {x: Bench(own, controller, [x], marks, grid) for x, own in sined.items()}
        """A sine that moves between the samples has plants of its own."""
        self.parts = {x: np.array([[[x.part(own)]] for own in plants]) for x in experiments}
        self.rows, self.period = Rows(plant), plant.period
        is_hidden = hides_loads or any(x.kind == "input" for x in experiments)
        self.shares_line = plant.line == controller.model.line and not is_hidden
        self.open = _stacked(plants, controller, self.shares_line)
        sensors = self.open.C.shape[1] - len(plant.C)
        self.channels = Channels.of(len(plant.tracked), plant.E.shape[1], plant.B.shape[1], sensors)
        drives = [each.drive(plant, self.channels) for each in self.experiments]
        offsets = [offset_of(each, controller, self.shares_line) for each in plants]
        self.inputs = np.array([np.column_stack([*drives, offset]) for offset in offsets])
        self.drives = np.column_stack([*drives, 0 * offsets[0]])
        self.is_coarse = min(filter(None, marks), default=np.inf) < FEW_SAMPLES * self.period
        self.marks = sorted({int(time / grid.step + 1e-9) for time in marks})
        counts = np.append(grid.counts, np.array(self.marks, int))
        self.order = np.argsort(counts, kind="stable")
        self.times = counts[self.order] * grid.step
        points = (BESIDE + 1j) * grid.frequencies
        self.points = np.exp(points * self.period) if self.period else points
        edges = np.r_[0, (grid.frequencies[1:] + grid.frequencies[:-1]) / 2, grid.frequencies[-1]]
        self.weights = np.diff(edges) * (self.period or 1.0) / np.pi
        """With these, a sum over the frequencies is the variance under unit white noise."""

    @cached_property
    def between(self) -> tuple[Array, Array] | None:
        """Each plant's outputs at some moments of a period, and the turn of each sine by then."""
        holds = [plant.hold for plant in self.plants if plant.hold]
        if len(holds) < len(self.plants):
            return None
        rates = np.array([1j * (each.frequency or 0) for each in self.experiments] + [0])
        least = max(4 if self.is_coarse else 1, np.abs(rates).max() * self.period / RADIANS)
        found = [_moments(hold, least) for hold in holds]
        if (count := max(len(times) for times, _ in found)) == 1:
            return None
        times = np.array([np.resize(times, count) for times, _ in found])
        maps = np.array([np.resize(own, (count, *own.shape[1:])) for _, own in found])
        turns = np.exp(times[..., None] * self.period * rates)
        return maps, turns if rates.any() else turns.real

    def first_from(self, time: float) -> int:
        """The place among `times` of one of the marks."""
        count = int(time / self.grid.step + 1e-9)
        return int(np.searchsorted(self.times, (count - 0.5) * self.grid.step))

    def delays(self, model: Model) -> Array:
        """A line of past controls in terms of the controls, at each frequency."""
        turns = np.zeros((len(self.points), model.delays, model.B.shape[1]), complex)
        for state, (control, lag) in enumerate(model.line):
            turns[:, state, control] = self.points**-lag
        return turns

    @cached_property
    def response(self) -> Array:
        """From the controls to the sensors: sensors × controls × plants × frequencies."""
        opened, shown = _stacked(self.plants, self.like, False), len(self.plant.C)
        n, turns = self.plant.own_states, self.delays(self.plant)
        A, B, C, D = (
            M[:, None] for M in (opened.A, opened.B, opened.C[:, shown:], opened.D[:, shown:])
        )
        pencils = self.points[:, None, None] * np.eye(n) - A[..., :n, :n]
        states = np.linalg.solve(pencils, B[..., :n, :] + A[..., :n, n:] @ turns)
        return np.moveaxis(C[..., :n] @ states + C[..., n:] @ turns + D, (2, 3), (0, 1)).copy()

    @cached_property
    def noise(self) -> Array:
        return cast(Array, sensor_noise(self.plant, self.like))

    @cached_property
    def may_be_stable(self) -> bool:
        return may_be_stable(self.plant, self.like)

    @cached_property
    def unmoved(self) -> list[Array]:
        return [unmoved_modes(plant, self.like) for plant in self.plants]


def _moments(hold: Hold, least: float) -> tuple[Array, Array]:
    """Times within a period, the sample first, and the maps to the outputs there."""
    starts = hold.intervals(RADIANS, least)[:, 0]
    if len(starts) > MOST_MOMENTS:
        chosen = np.unique(np.linspace(0, len(starts) - 1, MOST_MOMENTS).round().astype(int))
        starts = np.union1d(starts[chosen], hold.system.switches[:-1])
    if not hold.jumps:
        is_smooth = len(starts) == len(hold.system.switches) - 1
        starts = starts[:1] if is_smooth else starts
        return starts, hold.outputs(starts, False)[:, 0]
    ends = hold.system.switches[1:]
    maps = [hold.outputs(starts, False), hold.outputs(ends, True)]
    return np.append(starts, ends), np.concatenate(maps)[:, 0]


def _stacked(plants: Sequence[Model], controller: Controller, shares_line: bool) -> OpenLoop:
    each = (open_loop(plant, controller, shares_line) for plant in plants)
    return OpenLoop(*map(np.array, zip(*each, strict=True)))

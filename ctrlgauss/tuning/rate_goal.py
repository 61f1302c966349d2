"""The limit on how fast a sampled control changes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..loops.response_curves import Response
from ..loops.rows import Rows
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.model import Model
from ..plants.real_values import rate_limits_of
from .batch import Batch
from .goals import Figure, stretches
from .response_goals import ResponseGoal


@dataclass(frozen=True)
class Rate(ResponseGoal):
    """The largest change in one period, the first included, over that period."""

    signal: str = ""
    ends: tuple[float, float] = (-np.inf, np.inf)
    """The firmware's fastest fall and rise. A plant of the range may allow less."""
    key = "rate"

    @property
    def name(self) -> str:
        return f"{self.key} of {self.signal}{self.suffix}"

    def on(self, model: Model) -> Self | None:
        return super().on(model) if self.signal in model.names.inputs else None

    def allowed(self, plant: Model) -> Array:
        return np.clip(rate_limits_of(plant)[plant.names.inputs.index(self.signal)], *self.ends)

    def figure(self, response: Response, experiment: Experiment, rows: Rows) -> Figure:
        row, period = rows.control(self.signal), rows.plant.period
        known = np.unique(np.floor(response.curve(row).t / period + 1e-6))

        def level(samples: Array) -> Array:
            return response.at(row, (samples + 1e-9) * period)

        def moves(samples: Array) -> Array:
            return response.part * (level(samples + 1) - level(samples)) / period

        found = []
        for end in self.allowed(rows.plant).tolist():
            sign = np.sign(end)
            k = int((sign * moves(known)).argmax())  # the curve may skip samples, so look around it
            around = np.arange(known[max(k - 1, 0)], known[min(k + 1, len(known) - 1)] + 1)
            first = response.part * (level(np.zeros(1)) - response.rests[row]) / period
            lasting = response.swings[row] * _chord(experiment, period)
            value = max(float((sign * np.append(moves(around), first)).max()), lasting)
            found.append(Figure(value, abs(end), value / abs(end), value / abs(end)))
        return max(found, key=lambda figure: figure.level)

    def shares(self, batch: Batch) -> list[Array]:
        bench, row, found = batch.bench, batch.rows.control(self.signal), []
        spans = np.maximum(np.diff(bench.times, prepend=0), bench.period)
        for experiment in self.experiments:
            signals = batch.signals_within(experiment)[:, :, row]
            rests = batch.rests(experiment)[:, :, row, None]
            moves = np.diff(signals[..., :-2], prepend=rests) / spans
            swing = (signals[..., -2:-1] - signals[..., -1:]) / 2 * _chord(experiment, bench.period)
            for ends in np.transpose([self.allowed(plant) for plant in bench.plants]):
                shares = np.concatenate([moves, swing, -swing], axis=-1) / ends[:, None]
                found += [shares[..., :2], stretches(shares[..., 2:], 4)]
        return found


def _chord(experiment: Experiment, period: float) -> float:
    """The largest rate of a sampled sine of amplitude 1."""
    return float(2 * np.sin((experiment.frequency or 0) * period / 2) / period)

"""The integral of |error|, which `objective="error"` makes least."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..loops.figures import LoopFigures
from ..loops.response_curves import Response
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.model import Model
from .batch import Batch
from .goals import Goal

GONE = 1e-8  # of its peak: an error that lasts at less than this is rounding


@dataclass(frozen=True)
class IntegralError(Goal):
    """Summed over its experiments and the tracked outputs; inf if an error lasts."""

    experiments: tuple[Experiment, ...] = ()
    key = "error"

    def label(self, model: Model) -> str:
        return "integral of |error|"

    @property
    def is_plain(self) -> bool:
        return True

    def on(self, model: Model) -> Self | None:
        own = tuple(each for each in self.experiments if each.applies_to(model))
        return replace(self, experiments=own) if own else None

    def value(self, figures: LoopFigures) -> float:
        total, rows = 0.0, list(figures.rows.errors.values())
        for experiment in self.experiments:
            if (response := figures.response(experiment)) is None:
                return math.inf
            peak = max(np.abs(response.curve(row).y).max() for row in rows)
            if max(map(response.lasting, rows)) > GONE * peak:
                return math.inf
            total += sum(_area(response, row) for row in rows)
        return total

    def shares(self, batch: Batch) -> list[Array]:
        rows, steps = list(batch.rows.errors.values()), np.diff(batch.bench.times)
        weights = (np.append(0, steps) + np.append(steps, 0)) / 2  # the trapezoidal rule
        errors = (batch.signals(each)[:, :, rows, :-2] for each in self.experiments)
        return [np.sum([np.abs(x).sum(axis=2) @ weights for x in errors], axis=0)[..., None]]


def _area(response: Response, row: int) -> float:
    """By Simpson's rule on the pieces of the curve; a sum where it has only its samples."""
    curve = response.curve(row)
    t, y = curve.t, np.abs(curve.y)
    if curve.spline is None:
        return float(y.sum() * curve.period)
    middles = np.abs(curve.spline((t[1:] + t[:-1]) / 2 / t[-1]))
    area = np.diff(t) @ (y[:-1] + 4 * middles + y[1:]) / 6 + y[0] * curve.period / 2
    if response.ringing:  # the mean of a rectified sine, under its envelope
        area += 2 / np.pi * response.largest_from(row, t[-1]) / response.ringing
    return float(area)

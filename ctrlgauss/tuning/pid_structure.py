"""The open numbers of PID loops, as a structure for the search.

The open gains of a loop have one sign, which a start sets, since most firmware takes no gains of
mixed signs. A gain is that sign times a square, a filter is a square, and a weight is the square of
a sine. So each stays within its bounds, and can reach them smoothly.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..controllers.controller import Controller
from ..controllers.pid import GAINS, NUMBERS, PID, open_numbers
from ..controllers.pid_block import PIDLoops, pid_controller
from ..controllers.pid_wiring import Wiring
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..numeric.assignment.soundness import SOUND_PEAK
from ..plants.model import Model
from .goals import Goal, PeakSensitivity
from .pid_starts import DERIVATIVE_LAG, Start, StartSearch
from .structures import Structure

LEAST_FILTER = 1e-9  # of the span: in continuous time a filter that is searched never vanishes
STARTS_WORK = 400_000  # starts × squared states that are rated, so that a long delay has fewer
FEWEST_STARTS = 8


class PIDFeedback(NamedTuple):
    """What `feedback=` says of PIDs."""

    wiring: Wiring
    ties_filter: bool = False
    """Whether an open filter is a tenth of Td, and not searched."""


class PIDStructure(Structure):
    has_close_starts = True
    worth_a_survey = 1.05  # its own search is short beside one of the range

    def __init__(
        self,
        model: Model,
        span: float,
        efforts: Array,
        experiments: Sequence[Experiment],
        feedback: PIDFeedback,
        goals: Sequence[Goal],
    ) -> None:
        super().__init__(model, span, efforts, experiments)
        self.wiring, self.ties_filter = feedback
        self.entries = [
            (pid, name)
            for pid in self.wiring.pids
            for name in ("sign", *open_numbers(pid))
            if not (name == "filter" and self.ties_filter)
        ]
        is_timed = any(goal.times for goal in goals)
        limits = [goal.limit for goal in goals if isinstance(goal, PeakSensitivity)]
        peak, speed = min([SOUND_PEAK, *limits]), 4 / span if is_timed else None
        found = StartSearch(self.model, self.wiring, peak, speed).starts()
        most = max(FEWEST_STARTS, STARTS_WORK // len(model.A) ** 2)
        stride = math.ceil(len(found) / most)
        self._starts = np.array([self._vector(each) for each in found[::stride]])
        if not is_timed:
            self.span = max(span, found[0].time)

    def controller(self, vectors: Array) -> Controller:
        rows = [self._numbers(pid, vectors) for pid in self.wiring.pids]
        return pid_controller(self.model, PIDLoops(self.wiring, np.stack(rows, axis=-2)))

    def _numbers(self, pid: PID, vectors: Array) -> Array:
        own = {name: vectors[..., k] for k, (each, name) in enumerate(self.entries) if each is pid}
        found = {name: getattr(pid, name) for name in NUMBERS}
        for name in own.keys() & found.keys():
            size = _weight(own[name]) if name.endswith("weight") else own[name] ** 2
            found[name] = own["sign"] * size if name in GAINS else size
        if found["filter"] is None:
            found["filter"] = DERIVATIVE_LAG * abs(found["kd"]) / (abs(found["kp"]) + 1e-300)
        if pid.filter is None and not self.model.discrete:
            found["filter"] = found["filter"] + LEAST_FILTER * self.span
        columns = [
            np.broadcast_to(x, vectors.shape[:-1]) for x in (*found.values(), self.model.period)
        ]
        return np.stack(columns, axis=-1).astype(float)

    def _vector(self, start: Start) -> list[float]:
        def entry(pid: PID, name: str) -> float:
            gains = start.gains[pid]
            if name == "sign":
                found = (
                    x for x, gain in zip(gains, GAINS, strict=False) if getattr(pid, gain) is None
                )
                return math.copysign(1.0, next(found, 1.0))
            return np.pi / 4 if name.endswith("weight") else abs(gains[NUMBERS.index(name)]) ** 0.5

        return [entry(*each) for each in self.entries]

    def starts(self) -> Array:
        return self._starts

    @cached_property
    def units(self) -> Array:
        return np.abs(self._starts).min(axis=0) + 1e-150

    @cached_property
    def directions(self) -> Array:
        return np.eye(self.size)[[name != "sign" for _, name in self.entries]]


def _weight(angles: Array) -> Array:
    """One that is all but 0 or 1 is just that."""
    weights = np.sin(angles) ** 2
    return np.where(np.minimum(weights, 1 - weights) < 1e-6, np.rint(weights), weights)

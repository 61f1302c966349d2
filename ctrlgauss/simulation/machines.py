"""The true machine of a simulation, in its own values: nonlinear equations, or a linear model."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..loops.rows import is_unheld, with_sine
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..numeric.time.between_samples import RADIANS
from ..numeric.time.dead_time import WHOLE
from ..plants.equations.functions import Equations
from ..plants.model import Model
from ..plants.real_values import equations_of, levels_of
from .ode_solver import Solver

STIFF = 3.0  # the fastest rate times the period, past which an explicit method needs many steps
FEWEST_POINTS = 2000  # of a run between its samples, so that a peak is seen in a short one
MOST_POINTS = 2_000_000
FINER = 4  # a linear model's points cost so little that it gets this many times more
JUST_BEFORE = 1e-7  # of a period
NUDGE = 1e-5  # of a state, for the slope of an output by a central difference
NOT_RUN = "its equations have no place for a dead time that differs by output"


class Trace(NamedTuple):
    """The outputs of a sampled machine, at its samples and between them."""

    phases: Array
    """The moments of each period, in samples."""
    outputs: Array
    """Periods × phases × outputs."""


class Machine:
    """A linear model. Its inputs are lists: the controls, and then the disturbances."""

    def __init__(self, model: Model, step: Experiment, samples: int) -> None:
        """`model` is in floats and has all its matrices. The run has so many `samples`."""
        self.model, self.step, names = model, step, model.names
        self.u0 = levels_of(model, names.inputs + names.disturbances, "inputs")
        self.y0 = levels_of(model, names.outputs, "outputs")
        self.x0 = levels_of(model, names.states[: model.plant_states], "states")
        self._levels, self._samples = np.append(self.x0, self.u0), samples
        self._is_unheld = is_unheld(step, model)
        if self._is_unheld:
            model = with_sine(model, step.signal, step.frequency)
        n, self._hold = model.plant_states, model.hold
        self._top = np.hstack([model.A[:n, :n], model.B[:n], model.E[:n]])
        self._bottom = np.hstack([model.C[:, :n], model.D, model.H])
        self._record: list[Array] = []

    def outputs(self, x: Array, inputs: list[float], time: float | None) -> list[float]:
        """The time is None while the machine rests before the run."""
        return (self.y0 + self._bottom.dot(self._deviations(x, inputs, time))).tolist()

    def rates(self, x: Array, inputs: list[float], time: float) -> Sequence[float] | Array:
        """Of a machine in continuous time."""
        return self._top.dot(self._deviations(x, inputs, time))

    def slopes(self, x: Array, inputs: list[float], time: float) -> list[float]:
        """The rates of the outputs that no input passes straight to."""
        return self._bottom[:, : len(x)].dot(self.rates(x, inputs, time)).tolist()

    def advanced(self, x: Array, inputs: list[float], time: float) -> Array:
        """The state of a sampled machine after one period."""
        deviations = self._deviations(x, inputs, time)
        if self._hold is not None:
            self._record.append(deviations)
        return self.x0 + self._top.dot(deviations)

    def trace(self) -> Trace | None:
        """Over the periods that it has advanced; None if it exists only at its samples."""
        if self._hold is None or not self._record:
            return None
        phases = self._phases(FINER)
        maps = self._hold.outputs(phases, False)[:, 0]
        return Trace(phases, self.y0 + np.einsum("pos,ks->kpo", maps, self._record, optimize=True))

    def _deviations(self, x: Array, inputs: list[float], time: float | None) -> Array:
        found = np.concatenate([x, inputs]) - self._levels
        if not self._is_unheld:
            return found
        cosine = 0.0 if time is None else math.cos((self.step.frequency or 0) * time)
        return np.append(found, self.step.size * cosine)

    def _phases(self, fineness: float) -> Array:
        """Close enough for the fastest mode. Each switch of an input is among them."""
        hold, frequency = self._hold, self.step.frequency or 0
        if hold is None:
            return np.zeros(1)
        least = max(FEWEST_POINTS / self._samples, frequency * self.model.period / RADIANS)
        phases = hold.intervals(RADIANS / fineness, fineness * least)[:, 0]
        phases = phases[:: 1 + len(phases) * self._samples // MOST_POINTS]
        switches = hold.system.switches
        before_jumps = switches[1:] - JUST_BEFORE if hold.jumps else switches[:0]
        return np.unique([*phases, *switches[:-1], *before_jumps])


class NonlinearMachine(Machine):
    """Its equations move the first states. The others hold past inputs, as in the linear model."""

    def __init__(
        self,
        model: Model,
        step: Experiment,
        samples: int,
        equations: Equations,
        values: list[float],
    ) -> None:
        super().__init__(model, step, samples)
        self._equations, self._values, self._n = equations, values, len(equations.names.states)
        self._rates, self._outputs = equations.rates, equations.outputs
        names = model.names.inputs + model.names.disturbances
        self._order = [names.index(name) for name in equations.names.inputs]
        self._rest, self._late = self.u0.tolist(), _lateness(model)
        self._gains = [] if model.gains is None else model.gains.tolist()
        self._sine = names.index(step.signal) if self._is_unheld else None
        self._past = deque([self._rest] * math.ceil(max(self._late) - WHOLE))
        """The inputs of earlier samples, the newest first."""
        if model.discrete and not equations.dt:
            self._prepare_solver()

    def _prepare_solver(self) -> None:
        model, step = self.model, self.step
        assert model.description is not None
        switches = {late % 1 for late in np.round(self._late, 9).tolist()}
        self._starts = np.union1d(self._phases(1), list(switches)).tolist()
        A = np.array(model.description.unsampled.tables["A"], float)
        is_stiff = np.abs(np.linalg.eigvals(A)).max() * model.period > STIFF
        self._solver = Solver(self._held_rates, is_stiff, signal_size(step), self.x0[: self._n])

    def outputs(self, x: Array, inputs: list[float], time: float | None) -> list[float]:
        if not self._equations.names.outputs:
            return super().outputs(x, inputs, time)
        held = self._acting(inputs, 0.0)
        return self._outputs(*self._arguments(x[: self._n], held, time or 0.0))

    def rates(self, x: Array, inputs: list[float], time: float) -> Sequence[float] | Array:
        return self._rates(*self._arguments(x, self._acting(inputs, 0.0), time))

    def slopes(self, x: Array, inputs: list[float], time: float) -> list[float]:
        rates = np.array(self.rates(x, inputs, time))
        moment = NUDGE / (np.abs(rates / (np.abs(x) + signal_size(self.step))).max() or 1.0)
        later, earlier = (self.outputs(x + k * moment * rates, inputs, time) for k in (1, -1))
        return (np.subtract(later, earlier) / (2 * moment)).tolist()

    def advanced(self, x: Array, inputs: list[float], time: float) -> Array:
        after = self.x0 + self._top.dot(self._deviations(x, inputs, time))
        if self._equations.dt:
            after[: self._n] = self.rates(x[: self._n], inputs, time)
        else:
            after[: self._n] = self._solved(x[: self._n], inputs, time)
        self._past.appendleft(inputs)
        self._past.pop()
        return after

    def trace(self) -> Trace | None:
        if self._hold is None or not self._record:
            return None
        return Trace(np.array(self._starts), np.array(self._record))

    def _solved(self, x: Array, inputs: list[float], time: float) -> Array:
        period, shown, before = self.model.period, [], None
        for first, last in zip(self._starts, [*self._starts[1:], 1.0], strict=True):
            self._held, start = self._acting(inputs, first), time + first * period
            if self._hold is not None:
                has_outputs = self._equations.names.outputs
                arguments = self._arguments(x, self._held, start)
                shown.append(self._outputs(*arguments) if has_outputs else x)
            x = self._solver(x, start, time + last * period, goes_on=self._held == before)
            before = self._held
        self._record.append(np.array(shown))
        return x

    def _held_rates(self, time: float, x: Array) -> Sequence[float]:
        return self._rates(*self._arguments(x, self._held, time))

    def _acting(self, inputs: list[float], phase: float) -> list[float]:
        """What has reached the machine at a moment of the period that starts with these inputs."""
        found = list(inputs)
        for k, late in enumerate(self._late):
            if age := math.ceil(late - phase - WHOLE):
                found[k] = self._past[age - 1][k]
        for k, gain in enumerate(self._gains):
            found[k] = self._rest[k] + gain * (found[k] - self._rest[k])
        return found

    def _arguments(
        self, x: Array, held: list[float], time: float
    ) -> tuple[list[float], list[float], list[float], float]:
        if (k := self._sine) is not None:
            since = max(time - self._late[k] * self.model.period, 0.0)
            held = list(held)
            held[k] = self._rest[k] + self.step.size * math.sin((self.step.frequency or 0) * since)
        return x.tolist(), [held[k] for k in self._order], self._values, time


def _lateness(model: Model) -> list[float]:
    """In samples, for the controls and then the disturbances."""
    given, names = model.description, model.names.inputs + model.names.disturbances
    assert given is not None
    late, controls = np.zeros(len(names)), list(given.controls)
    if (sampling := given.sampling) is not None:
        dead_time = sampling.origin.dead_time
        late += 0 if dead_time is None else dead_time[0]
        late[controls] += sampling.delay
        late /= sampling.period
    late[controls] += given.delay - math.floor(late[controls].min() + WHOLE)  # added since
    return [float(late[given.names.inputs.index(name)]) for name in names]


def signal_size(step: Experiment) -> float:
    """About that of the smallest signals that matter, for a solver's accuracy near 0."""
    return min(1.0, abs(step.size), *(abs(value) or 1.0 for _, value in step.initial))


def is_nonlinear(model: Model) -> bool:
    """Whether it has equations that can be run: they have no place for a dead time by output."""
    if model.description is None or equations_of(model.description) is None:
        return False
    dead_time = model.description.unsampled.dead_time
    return dead_time is None or len(np.unique(dead_time, axis=0)) == 1


def machine_of(model: Model, step: Experiment, samples: int) -> Machine:
    if is_nonlinear(model) and (found := equations_of(model.description)):
        return NonlinearMachine(model, step, samples, *found)
    return Machine(model, step, samples)

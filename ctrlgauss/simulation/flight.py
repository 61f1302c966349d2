"""A Program in the loop with a machine, sample by sample or in continuous time."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..controllers.controller import Controller
from ..controllers.stages import composed, places_of
from ..firmware.operations import ABSURD
from ..firmware.profile import Axis
from ..firmware.program import Program, as_built
from ..loops.figures import sensor_noise
from ..loops.interconnection import open_loop
from ..numeric.arrays import Array
from ..numeric.time.between_samples import RADIANS
from ..plants.equations.functions import OUT_OF_DOMAIN
from ..plants.real_values import has_point, rate_limits_of, room_of, saturation_of
from .algebraic_loop import limited_solution
from .machines import Machine, Trace, signal_size
from .ode_solver import DIVERGES, LEAVES, Solver, Stopped

UNWINDING = 1e-5  # of the run: the time in which a continuous internal model is corrected
SAME_TIME = 1e-12  # times that differ by less than this part differ by rounding


class Run(NamedTuple):
    """Each signal has a row for each time that was reached."""

    states: Array
    outputs: Array
    controls: Array
    stop: tuple[str, float] | None
    """Why it ended early, and when."""
    trace: Trace | None
    positions: Array
    """Of any profile."""
    sweeps: Array
    """The range that each sensor goes through from the reset on, before noise and rounding."""


class Course(NamedTuple):
    """What a flight has beside the machine's experiment."""

    axes: Sequence[Axis] = ()
    signals: Mapping[str, Callable[[float], float]] = {}
    """Of time, in the machine's own values: references by their outputs, and disturbances."""
    resolution: Mapping[str, float] = {}
    """Of the sensors that have one."""
    seed: int | None = None
    resets_in_motion: bool = False
    corners: Sequence[float] = ()
    """The times at which a signal is known to bend or jump, in order."""


PLAIN = Course()


class Flight:
    """The machine's experiment, after a reset at its operating point or else where it starts."""

    def __init__(
        self,
        machine: Machine,
        controller: Controller,
        times: Array,
        room: Array | None = None,
        course: Course = PLAIN,
    ) -> None:
        """`controller` is in floats, and `room` is as for its Program."""
        model, step, sensors = machine.model, machine.step, controller.sensors
        self.machine, self.times, self.index = machine, times, 0
        self.program = program = Program(controller, room, UNWINDING * times[-1], course.axes)
        inputs, m = model.names.inputs + model.names.disturbances, len(program.controls)
        kinds = model.names.states, model.names.outputs, inputs, model.names.outputs
        self.sensed = [
            [kind.index(x) for x in own] for kind, own in zip(kinds, sensors, strict=True)
        ]
        self.noise = np.zeros((len(times), len(program.sensors)))
        self.r0 = machine.y0[[model.names.outputs.index(name) for name in program.references]]
        self.moved = np.array([step.tracks and x == step.signal for x in program.references])
        self.pushed = np.array([not step.tracks and x == step.signal for x in inputs])
        self.given_references = _by_place(course.signals, program.references)
        self.given_inputs = _by_place(course.signals, inputs)
        self.corners = course.corners
        self.resolution = np.array([course.resolution.get(name, 0.0) for name in program.sensors])
        self.is_quantised = bool(course.resolution)
        self.controls, self.rest = slice(m), np.append(np.zeros(m), machine.u0[m:])
        self.ends, self.moves = (
            saturation_of(model).T,
            rate_limits_of(model).T * (model.period or np.inf),
        )
        self._actuate(machine.u0[:m])
        command = composed(program.before, controller.sizes)["command"]
        self.passed = open_loop(model, controller, False).D[len(model.C) :]
        """What the controls pass straight to the sensors."""
        self.echo = command[:, places_of(controller.sizes)["sensors"]] @ self.passed
        self.is_direct = bool(self.passed.any())
        self.start = machine.x0 + step.start(model, len(machine.x0))
        x = self.start if course.resets_in_motion else machine.x0
        self.readings = self._sensed(x, machine.u0.tolist(), None)
        """The latest, before noise and rounding."""
        self.signals = program.started(self._quantised(self.readings), machine.u0[:m])

    def moments(self) -> Iterator[tuple[Array, list[float]]]:
        """The machine's state and inputs at each of the times, with `signals` worked out."""
        x, is_sampled = self.start, self.machine.model.discrete
        advanced = self._sampled if is_sampled else partial(self._solved, self._solver())
        for index, time in enumerate(self.times.tolist()):
            self.index = index
            yield x, (inputs := self._evaluated(x, time))
            if index + 1 < len(self.times):
                x = advanced(x, inputs, time)

    def stimulus(self, time: float) -> float:
        step = self.machine.step
        return step.size * (math.sin(step.frequency * time) if step.frequency else 1.0)

    def limited(self, u: Array) -> Array:
        """By the machine's own actuators, which may have less than the firmware allows."""
        return np.minimum(np.maximum(u, self.reach[0]), self.reach[1])

    def _actuate(self, u: Array) -> None:
        """The actuators stand at u, and can get so far by the next sample."""
        self.reach = np.minimum(np.maximum(u + self.moves, self.ends[0]), self.ends[1])

    def _evaluated(self, x: Array, time: float) -> list[float]:
        """The machine's inputs: the controls with their loads, then the disturbances."""
        signals, value = self.signals, self.stimulus(time)
        references, added = self.r0 + value * self.moved, self.rest + value * self.pushed
        for place, function in self.given_references.items():
            references[place] = function(time)
        for place, function in self.given_inputs.items():
            added[place] = function(time)

        def inputs(u: Array) -> list[float]:
            found = added.copy()
            found[self.controls] += self.limited(u)
            return found.tolist()

        def wanted(u: Array) -> Array:
            self.readings = self._sensed(x, inputs(u), time)
            sensors = self.readings + self.noise[self.index]
            self.program.evaluate(signals, self._quantised(sensors), references)
            return signals["wanted"]

        u = signals["held"]
        if self.is_direct:
            low, high = self.program.reach(signals)
            u = limited_solution(wanted, self.echo, low, high, u)
        wanted(u)
        return inputs(signals["out"])

    def _sensed(self, x: Array, inputs: list[float], time: float | None) -> Array:
        slopes = self.machine.slopes(x, inputs, time or 0.0) if self.sensed[-1] else []
        kinds = x.tolist(), self.machine.outputs(x, inputs, time), inputs, slopes
        return np.array(
            [kind[k] for kind, own in zip(kinds, self.sensed, strict=True) for k in own]
        )

    def _quantised(self, sensors: Array) -> Array:
        if not self.is_quantised:
            return sensors
        counts = np.rint(sensors / np.where(self.resolution, self.resolution, 1))
        return np.where(self.resolution, counts * self.resolution, sensors)

    def _sampled(self, x: Array, inputs: list[float], time: float) -> Array:
        self.program.commit.run(self.signals)
        self._actuate(self.limited(self.signals["out"]))
        return self.machine.advanced(x, inputs, time)

    def _solver(self) -> Solver:
        """For the machine's states and the controller's together."""
        program, signals, step = self.program, self.signals, self.machine.step
        sizes = {name: len(signals[name]) for name in self._own_states}
        self.places = places_of({"x": len(self.start)} | sizes)

        def rates(time: float, z: Array) -> list[float]:
            x = self._taken(z)
            found = [self.machine.rates(x, self._evaluated(x, time), time)]
            found += [signals[store.update] for store in program.controller.stores]
            if program.has_rate_limit:
                found.append((signals["out"] - signals["held"]) / program.unwinding)
            return np.concatenate(found).tolist()

        longest = RADIANS / (step.frequency or np.inf)
        if self.given_references or self.given_inputs:  # at rest, its steps would grow past a pulse
            longest = min(longest or np.inf, np.diff(self.times).max(initial=0.0))
        return Solver(rates, True, signal_size(step), self._joined(self.machine.x0), longest)

    def _solved(self, solver: Solver, x: Array, inputs: list[float], time: float) -> Array:
        """The solver starts afresh at each corner, so that it sees every piece of a table."""
        z, end = self._joined(x), self.times[self.index + 1]
        is_smooth = self.index > 0 and not self.noise[self.index].any()
        first, last = (bisect_left(self.corners, t * (1 - SAME_TIME)) for t in (time, end))
        for corner in self.corners[first:last]:
            if corner > time * (1 + SAME_TIME):
                z, time = solver(z, time, corner, is_smooth), corner
            is_smooth = False
        return self._taken(solver(z, time, end, is_smooth))

    @cached_property
    def _own_states(self) -> list[str]:
        """In continuous time a rate limiter is a state too, which follows closely."""
        names = [store.name for store in self.program.controller.stores]
        return [*names, "held"] if self.program.has_rate_limit else names

    def _joined(self, x: Array) -> Array:
        return np.concatenate([x, *(self.signals[name] for name in self._own_states)])

    def _taken(self, z: Array) -> Array:
        """Gives the controller its states, and returns the machine's."""
        self.signals.update({name: z[place] for name, place in self.places.items()})
        return self.signals["x"]


def _by_place(
    signals: Mapping[str, Callable[[float], float]], names: Sequence[str]
) -> dict[int, Callable[[float], float]]:
    return {place: signals[name] for place, name in enumerate(names) if name in signals}


@contextmanager
def quietly() -> Iterator[None]:
    """A solver that gives up warns, and a machine that runs away overflows."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "dopri5|lsoda")
        yield


def run(
    machine: Machine,
    controller: Controller,
    times: Array,
    bound: float,
    course: Course = PLAIN,
    is_over: Callable[[float, list[float]], bool] = lambda time, outputs: False,
) -> Run:
    """It fails where a tracked output is more than `bound` from the operating point."""
    model, controller = machine.model, as_built(controller)
    # A machine that states no operating point is taken to stand at the controller's.
    room = None if has_point(model) else room_of(controller.model)
    flight = Flight(machine, controller, times, room, course)
    if course.seed is not None and (sizes := sensor_noise(model, controller)) is not None:
        white = 1.0 if model.discrete else (times[1] - times[0]) ** -0.5
        flight.noise = (
            np.random.default_rng(course.seed).normal(size=flight.noise.shape) * sizes * white
        )
    rows, levels = model.tracked or range(len(machine.y0)), machine.y0.tolist()
    found: list[tuple[Array, list[float], Array, Array]] = []
    readings, stop = [flight.readings], None
    with quietly():
        try:
            for (x, inputs), time in zip(flight.moments(), times.tolist(), strict=True):
                outputs = machine.outputs(x, inputs, time)
                away = sum(abs(outputs[k] - levels[k]) for k in rows)
                if not away < min(bound, ABSURD):
                    raise Stopped(LEAVES if np.isnan(away) else DIVERGES, time)
                sent, position = flight.signals["out"], flight.signals.get("position", x[:0])
                found.append((x, outputs, flight.limited(sent), position))
                readings.append(flight.readings)
                if is_over(time, outputs):
                    break
        except Stopped as error:
            stop = error.why, error.time
        except OUT_OF_DOMAIN:
            stop = LEAVES, times[len(found)]
        trace, sweeps = machine.trace(), np.ptp(readings, axis=0)
    if not found:
        raise ValueError("the machine's equations have no value where the scenario starts")
    states, shown, controls, positions = (
        np.array(each, float) for each in zip(*found, strict=True)
    )
    positions += flight.program.r0[: positions.shape[1]]
    return Run(states, shown, controls, stop, trace, positions, sweeps)

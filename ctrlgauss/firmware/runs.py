"""A controller with its limits, run on a machine: the step function, or its continuous form."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..loops.controller import Controller
from ..loops.figures import sensor_noise
from ..loops.interconnection import open_loop
from ..loops.machines import Machine, Trace, signal_size
from ..loops.solver import DIVERGES, LEAVES, Solver, Stopped
from ..loops.windup import windup_gain
from ..numeric.arrays import Array, inverse
from ..numeric.time.saturation import binding
from ..plants.equations import OUT_OF_DOMAIN
from ..plants.machine import has_point, levels_of, room_of, saturation_of
from .program import ABSURD, Program, as_built
from .realtime import Realtime

UNWINDING = 1e-5  # of the run: the time in which a continuous internal model is corrected


class Sample(NamedTuple):
    states: Array
    outputs: list[float]
    controls: list[float]


class Run(NamedTuple):
    """Each signal has a row for each time that was reached."""

    states: Array
    outputs: Array
    controls: Array
    stop: tuple[str, float] | None
    """Why it ended early, and when."""
    trace: Trace | None


class _Connection:
    """What passes between a machine and a controller in an experiment."""

    def __init__(
        self, machine: Machine, controller: Controller, times: Array, seed: int | None
    ) -> None:
        model, step, (states, outputs) = machine.model, machine.step, controller.sensors
        self.actuators = saturation_of(model).tolist()
        self.machine, self.controller, self.step, self.times = machine, controller, step, times
        self.states = [model.names.states.index(name) for name in states]
        self.outputs = [model.names.outputs.index(name) for name in outputs]
        self.m, self.r0 = len(model.names.inputs), machine.y0[list(model.tracked)]
        self.start = machine.x0 + step.start(model, len(machine.x0))
        sizes = None if seed is None else sensor_noise(model, controller)
        self.noise = np.zeros((len(times), len(states) + len(outputs)))
        if sizes is not None:
            white = 1.0 if model.discrete else (times[1] - times[0]) ** -0.5
            self.noise = np.random.default_rng(seed).normal(size=self.noise.shape) * sizes * white
        self.passed = open_loop(model, controller, False).D[len(model.C) :]
        """What the controls pass straight to the sensors."""
        names = model.names.inputs + model.names.disturbances
        self.pushed = (
            np.array([name == step.signal and not step.tracks for name in names]) * step.size
        )
        self.moved = (
            np.array([model.names.outputs[k] == step.signal for k in model.tracked])
            * step.size
            * step.tracks
        )

    def inputs(self, times: Array) -> tuple[Array, Array]:
        """The references; and what is added to the controls, then the disturbances."""
        shape = np.sin(self.step.frequency * times) if self.step.frequency else np.ones(len(times))
        rest = np.append(np.zeros(self.m), self.machine.u0[self.m :])
        return self.r0 + np.outer(shape, self.moved), rest + np.outer(shape, self.pushed)

    def limited(self, u: list[float]) -> list[float]:
        """By the machine's own actuators, which may have less than the firmware allows."""
        return [min(max(x, low), high) for x, (low, high) in zip(u, self.actuators, strict=True)]

    def applied(self, u: list[float], added: list[float]) -> list[float]:
        """The machine's inputs: the controls with their loads, then the disturbances."""
        return [a + b for a, b in zip(self.limited(u), added, strict=False)] + added[self.m :]

    def sensed(
        self, x: Array, inputs: list[float], time: float | None
    ) -> tuple[list[float], list[float]]:
        """The machine's outputs, and the sensors."""
        y = self.machine.outputs(x, inputs, time)
        return y, [x[k] for k in self.states] + [y[k] for k in self.outputs]

    def at_rest(self) -> list[float]:
        """The sensors at the machine's operating point."""
        return self.sensed(self.machine.x0, self.machine.u0.tolist(), None)[1]

    def solved(
        self, command: Callable[[Array], Array], echo: Array, u: Array
    ) -> tuple[Array, Array]:
        """The limited controls that give themselves through a direct path, and the cuts."""
        through, limits = inverse(np.eye(self.m) - echo), saturation_of(self.controller.model)
        for _ in range(20 if echo.any() else 1):
            free = through @ (command(u) - echo @ u)
            cuts, before = binding(free, through, limits)[1], u
            u = np.clip(free + through @ cuts, *limits.T)
            if np.allclose(u, before, rtol=1e-12, atol=0):
                break
        return u, cuts


def _sampled(link: _Connection, runner: Realtime) -> Iterator[Sample]:
    machine, m, x = link.machine, link.m, link.start
    references, added = link.inputs(link.times)
    references, u = references[:, : len(runner.references)], machine.u0[:m].tolist()
    runner.reset(link.at_rest(), u)
    echo = runner._direct_gain() @ link.passed
    is_sensed, has_passed = bool(link.passed.any()), bool(machine.model.D.any())

    def command(own: Array) -> Array:
        sensors = link.sensed(x, link.applied(own.tolist(), more), time)[1]
        return runner._wanted(noise + sensors, r)

    for index, time in enumerate(link.times.tolist()):
        r, more, noise = references[index], added[index].tolist(), link.noise[index]
        if is_sensed:
            u = link.solved(command, echo, np.array(u))[0].tolist()
        y, sensors = link.sensed(x, link.applied(u, more), time)
        u = runner.step(noise + sensors, r).tolist()
        inputs = link.applied(u, more)
        yield Sample(x, machine.outputs(x, inputs, time) if has_passed else y, link.limited(u))
        x = machine.advanced(x, inputs, time)


def _continuous(link: _Connection) -> Iterator[Sample]:
    machine, controller, m, n = link.machine, link.controller, link.m, len(link.start)
    model, linear, times = controller.model, controller.linear(), link.times
    (A, B), (_, _, C, D) = linear[:2], linear.solved()
    (states, outputs), tracked = controller.sensors, [model.names.outputs[k] for k in model.tracked]
    y0 = np.append(
        levels_of(model, states, "states"), levels_of(model, [*outputs, *tracked], "outputs")
    )
    u0, echo = (
        levels_of(model, model.names.inputs, "inputs"),
        D[:, : len(link.passed)] @ link.passed,
    )
    windup = np.zeros((len(A), m))
    windup[: model.internal.order] = (
        windup_gain(controller) @ linear.without_echo / (UNWINDING * times[-1])
    )

    (low, high), is_sensed = saturation_of(model).T, bool(link.passed.any())
    stepped = link.inputs(np.zeros(1))

    def closed(time: float, z: Array, noise: Array) -> tuple[Array, Array]:
        """The controls, and the rates of the machine and of the controller."""
        (r,), (added,) = link.inputs(np.array([time])) if link.step.frequency else stepped
        x, c, more = z[:n], z[n:], added.tolist()

        def heard(u: Array) -> Array:
            sensors = link.sensed(x, link.applied(u.tolist(), more), time)[1]
            return np.concatenate([noise + sensors, r]) - y0

        if is_sensed:
            u, cuts = link.solved(lambda u: u0 + C @ c + D @ heard(u), echo, machine.u0[:m])
            signals = heard(u)
        else:
            signals = heard(u0)
            wanted = u0 + C @ c + D @ signals
            u = np.minimum(np.maximum(wanted, low), high)
            cuts = u - wanted
        own = A @ c + B @ np.concatenate([signals, u - u0]) + windup @ cuts
        return u, np.concatenate([machine.rates(x, link.applied(u.tolist(), more), time), own])

    # The controller starts at rest for the machine's own operating point, as after a reset.
    rest, held = np.append(link.at_rest(), link.r0) - y0, machine.u0[:m] - u0
    q, c = model.internal.order, np.zeros(len(A))
    if len(A) > q:
        c[q:] = np.linalg.lstsq(A[q:, q:], -B[q:] @ np.append(rest, held), rcond=None)[0]
    if model.internal.integrates:
        steady = np.flatnonzero(~model.internal.A.any(axis=0))
        c[steady] = np.linalg.lstsq(C[:, steady], held - C @ c - D @ rest, rcond=None)[0]
    z, noise, is_smooth = np.append(link.start, c), link.noise[0].copy(), not link.noise.any()
    origin, size = np.append(machine.x0, c), signal_size(link.step)
    solver = Solver(lambda t, z: closed(t, z, noise)[1].tolist(), True, size, origin)
    added = link.inputs(times)[1].tolist()
    for index, time in enumerate(times.tolist()):
        noise[:] = link.noise[index]
        u = closed(time, z, noise)[0].tolist()
        y = machine.outputs(z[:n], link.applied(u, added[index]), time)
        yield Sample(z[:n], y, link.limited(u))
        z = solver(z, time, time + times[1], goes_on=index > 0 and is_smooth)


def _in_deviations(controller: Controller) -> Controller:
    """For a machine that states no operating point, and is taken to stand at the controller's."""
    model = controller.model
    assert model.description is not None
    room = dict(zip(model.names.inputs, map(tuple, room_of(model).tolist()), strict=True))
    given = model.description._replace(point=None, saturation=room)
    return replace(controller, model=replace(model, description=given))


def run(
    machine: Machine, controller: Controller, times: Array, seed: int | None, bound: float
) -> Run:
    """It stops where a tracked output is more than `bound` from the operating point."""
    if has_point(controller.model) and not has_point(machine.model):
        controller = _in_deviations(controller)
    if controller.model.discrete:
        runner = Realtime(Program(controller, needs_sensors=False))
        samples = _sampled(_Connection(machine, runner._program.controller, times, seed), runner)
    else:
        samples = _continuous(_Connection(machine, as_built(controller), times, seed))
    rows, stop = list(machine.model.tracked) or list(range(len(machine.y0))), None
    levels = machine.y0.tolist()
    found: list[Sample] = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "dopri5|lsoda")
        try:
            for sample in samples:
                away = sum(abs(sample.outputs[k] - levels[k]) for k in rows)
                if not away < min(bound, ABSURD):
                    raise Stopped(LEAVES if np.isnan(away) else DIVERGES, times[len(found)])
                found.append(sample)
                if len(found) == len(times):
                    break
        except Stopped as error:
            stop = error.why, error.time
        except OUT_OF_DOMAIN:
            stop = LEAVES, times[len(found)]
        trace = machine.trace()
    if not found:
        raise ValueError("the machine's equations have no value where the scenario starts")
    states, outputs, controls = (np.array(each, float) for each in zip(*found, strict=True))
    return Run(states, outputs, controls, stop, trace)

"""A controller with its limits, run on a machine: the step function, or its continuous form."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..loops.controller import Controller
from ..loops.figures import sensor_noise
from ..loops.interconnection import open_loop
from ..loops.machines import Machine, Solver, Stopped
from ..loops.scenarios import Experiment
from ..loops.windup import windup_gain
from ..numeric.arrays import Array, inverse
from ..numeric.time.saturation import binding
from ..plants.equations import OUT_OF_DOMAIN
from ..plants.machine import levels_of, saturation_of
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


class _Connection:
    """What passes between a machine and a controller in an experiment."""

    def __init__(
        self,
        machine: Machine,
        controller: Controller,
        step: Experiment,
        times: Array,
        seed: int | None,
    ) -> None:
        model, (states, outputs) = machine.model, controller.sensors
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

    def sensed(
        self, x: Array, u: list[float], added: list[float]
    ) -> tuple[list[float], list[float], list[float]]:
        """The machine's inputs, its outputs, and the sensors."""
        inputs = _applied(u, added)
        y = self.machine.outputs(x, inputs)
        return inputs, y, [x[k] for k in self.states] + [y[k] for k in self.outputs]

    def at_rest(self) -> list[float]:
        """The sensors at the machine's operating point."""
        inputs = self.machine.u0.tolist()
        return self.sensed(self.machine.x0, inputs[: self.m], [0.0] * self.m + inputs[self.m :])[2]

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


def _applied(u: list[float], added: list[float]) -> list[float]:
    """The machine's inputs: the controls with their loads, then the disturbances."""
    return [a + b for a, b in zip(u, added, strict=False)] + added[len(u) :]


def _sampled(link: _Connection, runner: Realtime) -> Iterator[Sample]:
    machine, m, x = link.machine, link.m, link.start
    references, added = link.inputs(link.times)
    references, u = references[:, : len(runner.references)], machine.u0[:m].tolist()
    runner.reset(link.at_rest(), u)
    echo = runner._direct_gain() @ link.passed
    is_sensed, has_passed = bool(link.passed.any()), bool(machine.model.D.any())
    for r, more, noise in zip(references, added.tolist(), link.noise, strict=True):
        if is_sensed:

            def command(
                own: Array,
                x: Array = x,
                r: Array = r,
                more: list[float] = more,
                noise: Array = noise,
            ) -> Array:
                return runner._wanted(noise + link.sensed(x, own.tolist(), more)[2], r)

            u = link.solved(command, echo, np.array(u))[0].tolist()
        _, y, sensors = link.sensed(x, u, more)
        u = runner.step(noise + sensors, r).tolist()
        inputs = _applied(u, more)
        yield Sample(x, machine.outputs(x, inputs) if has_passed else y, u)
        x = np.asarray(machine.advanced(x, inputs))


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

    def closed(time: float, z: Array, noise: Array) -> tuple[Sample, Array]:
        (r,), (added,) = link.inputs(np.array([time]))

        def heard(u: Array) -> Array:
            return np.append(noise + link.sensed(z[:n], u.tolist(), added.tolist())[2], r) - y0

        u, cuts = link.solved(lambda u: u0 + C @ z[n:] + D @ heard(u), echo, machine.u0[:m])
        inputs, y, _ = link.sensed(z[:n], u.tolist(), added.tolist())
        own = A @ z[n:] + B @ np.append(heard(u), u - u0) + windup @ cuts
        return Sample(z[:n], y, u.tolist()), np.append(machine.advanced(z[:n], inputs), own)

    # The controller starts at rest for the machine's own operating point, as after a reset.
    rest, held = np.append(link.at_rest(), link.r0) - y0, machine.u0[:m] - u0
    q, c = model.internal.order, np.zeros(len(A))
    if len(A) > q:
        c[q:] = np.linalg.lstsq(A[q:, q:], -B[q:] @ np.append(rest, held), rcond=None)[0]
    if model.internal.integrates:
        steady = np.flatnonzero(~model.internal.A.any(axis=0))
        c[steady] = np.linalg.lstsq(C[:, steady], held - C @ c - D @ rest, rcond=None)[0]
    z, noise, is_smooth = np.append(link.start, c), link.noise[0].copy(), not link.noise.any()
    solver = Solver(
        lambda t, z: closed(t, z, noise)[1].tolist(), 0.0, True, min(1.0, abs(link.step.size))
    )
    for index, time in enumerate(times.tolist()):
        noise[:] = link.noise[index]
        yield closed(time, z, noise)[0]
        z = solver(z, time, time + times[1], goes_on=index > 0 and is_smooth)


def run(
    machine: Machine,
    controller: Controller,
    step: Experiment,
    times: Array,
    seed: int | None,
    bound: float,
) -> Run:
    """It stops where a tracked output is more than `bound` from the operating point."""
    if controller.model.discrete:
        runner = Realtime(Program(controller, needs_sensors=False))
        samples = _sampled(
            _Connection(machine, runner._program.controller, step, times, seed), runner
        )
    else:
        samples = _continuous(_Connection(machine, as_built(controller), step, times, seed))
    rows, stop = list(machine.model.tracked) or list(range(len(machine.y0))), None
    levels = machine.y0.tolist()
    found: list[Sample] = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "dopri5|lsoda")
        try:
            for sample in samples:
                away = sum(abs(sample.outputs[k] - levels[k]) for k in rows)
                if not away < min(bound, ABSURD):
                    stop = (
                        ("diverges" if away == away else "leaves the domain of its equations"),
                        times[len(found)],
                    )
                    break
                found.append(sample)
                if len(found) == len(times):
                    break
        except Stopped as error:
            stop = error.args[0], error.args[1] + times[len(found) - 1] * machine.model.discrete
        except OUT_OF_DOMAIN:
            stop = "leaves the domain of its equations", times[len(found)]
    if not found:
        raise ValueError("the machine's equations have no value where the scenario starts")
    states, outputs, controls = (np.array(each, float) for each in zip(*found, strict=True))
    return Run(states, outputs, controls, stop)

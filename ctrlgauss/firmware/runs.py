"""A controller with its limits, run against a machine: the step function, or its continuous form."""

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
        inputs = [a + b for a, b in zip(u, added, strict=False)] + added[self.m :]
        y = self.machine.outputs(x, inputs)
        return inputs, y, [x[k] for k in self.states] + [y[k] for k in self.outputs]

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
    runner.reset(link.sensed(machine.x0, u, [0.0] * m + machine.u0[m:].tolist())[2], u)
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
        inputs = [a + b for a, b in zip(u, more, strict=False)] + more[m:]
        yield Sample(x, machine.outputs(x, inputs) if has_passed else y, u)
        x = np.asarray(machine.advanced(x, inputs))


def _continuous(link: _Connection) -> Iterator[Sample]:
    machine, controller, m, n = link.machine, link.controller, link.m, len(link.start)
    model, (A, B, C, D, _), times = controller.model, controller.linear(), link.times
    states, outputs = controller.sensors
    references = [model.names.outputs[row] for row in model.tracked]
    kinds = zip(
        (states, outputs, references, model.names.inputs),
        ("states", "outputs", "outputs", "inputs"),
        strict=True,
    )
    levels = np.concatenate([levels_of(model, names, kind) for names, kind in kinds])
    windup = np.pad(windup_gain(controller), ((0, len(controller.observed)), (0, 0))) / (
        UNWINDING * times[-1]
    )
    echo, index = D[:, : len(link.passed)] @ link.passed + D[:, -m:], 0

    def closed(time: float, z: Array) -> tuple[Sample, Array]:
        (r,), (added,) = link.inputs(np.array([time]))

        def heard(u: Array) -> Array:
            sensors = link.noise[index] + link.sensed(z[:n], u.tolist(), added.tolist())[2]
            return np.concatenate([sensors, r, u]) - levels

        u, cuts = link.solved(
            lambda u: levels[-m:] + C @ z[n:] + D @ heard(u), echo, machine.u0[:m]
        )
        inputs, y, _ = link.sensed(z[:n], u.tolist(), added.tolist())
        rates = np.append(machine.advanced(z[:n], inputs), A @ z[n:] + B @ heard(u) + windup @ cuts)
        return Sample(z[:n], y, u.tolist()), rates

    # The controller starts at rest for the machine's own operating point, as after a reset.
    rest = (
        np.concatenate(
            [
                link.sensed(
                    machine.x0, machine.u0[:m].tolist(), [0.0] * m + machine.u0[m:].tolist()
                )[2],
                link.r0,
                machine.u0[:m],
            ]
        )
        - levels
    )
    q, c = model.internal.order, np.zeros(len(A))
    c[q:] = np.linalg.lstsq(A[q:, q:], -B[q:] @ rest, rcond=None)[0] if len(A) > q else 0
    if model.internal.integrates:
        steady = np.flatnonzero(~model.internal.A.any(axis=0))
        c[steady] = np.linalg.lstsq(C[:, steady], rest[-m:] - C @ c - D @ rest, rcond=None)[0]
    solver = Solver(lambda t, z: closed(t, z)[1].tolist(), 0.0, True, min(1.0, abs(link.step.size)))
    z = np.append(link.start, c)
    for index, time in enumerate(times.tolist()):
        yield closed(time, z)[0]
        z = solver(z, time, time + times[1], goes_on=index > 0 and not link.noise.any())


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
    levels, found = machine.y0.tolist(), []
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

"""Seeded plants that are as untidy as real ones, and a fine simulation that shares no code.

They have shuffled signals, an operating point far from zero, lopsided limits, feedthrough, dead
times that are no whole samples, and a resonance that is fast beside the period.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, expm

import ctrlgauss as cg

SUBSTEPS = 48  # of a period; every dead time is a whole number of them


@dataclass(frozen=True)
class Case:
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    inputs: list
    outputs: list
    controls: list
    tracked: list
    point: dict
    saturation: dict
    period: float
    delay: float
    dead_time: np.ndarray
    """Outputs × inputs."""

    def continuous(self, **options):
        given = {name: getattr(self, name) for name in ("inputs", "outputs", "controls", "tracked")}
        given |= {"operating_point": self.point or None, "saturation": self.saturation or None}
        given |= {"dead_time": self.dead_time} | options
        return cg.Plant(self.A, self.B, self.C, self.D, **given)

    def plant(self, **options):
        return self.continuous(**options).sample(self.period, delay=self.delay)

    def with_gain(self, factor):
        factors = [factor if name in self.controls else 1 for name in self.inputs]
        return replace(self, B=self.B * factors, D=self.D * factors)


def tidy(A, B, C, D=0, *, period, delay=0.0, dead_time=0.0, tracked=("y0",), saturation=None):
    """One control u, and the disturbance w if there is a second input."""
    A, C = np.atleast_2d(A).astype(float), np.atleast_2d(C).astype(float)
    B = np.reshape(B, (len(A), -1)).astype(float)
    D, dead_time = (np.zeros((len(C), B.shape[1])) + each for each in (D, dead_time))
    inputs, outputs = ["u", "w"][: B.shape[1]], [f"y{k}" for k in range(len(C))]
    limits = {"u": saturation} if saturation else {}
    roles = inputs, outputs, ["u"], list(tracked)
    return Case(A, B, C, D, *roles, {}, limits, period, delay, dead_time)


def awkward(seed, loops=None, room=8.0):
    rng = np.random.default_rng(seed)
    m, period = loops or int(rng.integers(1, 3)), 0.1
    rate = rng.uniform(8, 25)
    A = block_diag(np.diag(-rng.uniform(0.5, 2, m)), [[0, rate], [-rate, -0.6 * rate]])
    controls, tracked = [f"u{k}" for k in range(m)], [f"y{k}" for k in range(m)]
    B = np.vstack(
        [np.eye(m, m + 1) + 0.3 * rng.normal(size=(m, m + 1)), rng.normal(size=(2, m + 1))]
    )
    B[:m, m] += 1
    B[:, :m] *= rng.choice([-1, 1], m)
    C = np.hstack([np.eye(m + 1, m), rng.uniform(0.5, 1, (m + 1, 2)) * rng.choice([-1, 1], 2)])
    delay = period * rng.choice([0, 0.25, 1, 1.5])
    D = np.zeros((m + 1, m + 1))
    D[m] = rng.normal(size=m + 1) * rng.integers(2)
    D[:m] = 0.1 * rng.normal(size=(m, m + 1)) * rng.integers(2)
    dead_time = period * rng.choice([0, 0, 0.5, 1.25], m + 1) * np.ones((m + 1, 1))
    inputs, outputs = [*controls, "w"], [*tracked, "z"]
    point = {name: float(rng.choice([-1, 1]) * rng.uniform(20, 90)) for name in inputs + outputs}
    sides = room * rng.permuted(np.tile([1, 2.5], (m, 1)), axis=1)
    limits = {
        u: (point[u] - low, point[u] + high) for u, (low, high) in zip(controls, sides, strict=True)
    }
    rows, columns = rng.permutation(m + 1), rng.permutation(m + 1)
    return Case(
        A,
        B[:, columns],
        C[rows],
        D[np.ix_(rows, columns)],
        [inputs[k] for k in columns],
        [outputs[k] for k in rows],
        controls[::-1] if seed % 2 else controls,
        tracked,
        point,
        limits,
        period,
        delay,
        dead_time[:, columns],
    )


def fine_run(case, step, scenario, samples):
    """The times, and the outputs, controls and errors by name, on both sides of every substep.

    `step(sensors, references)` gives the controls by name. Each output has its own copy of the
    states. A sample is taken just after the inputs of that moment have arrived.
    """
    h, (p, k), n = case.period / SUBSTEPS, case.D.shape, len(case.A)
    both = expm(h * np.block([[case.A, case.B], [np.zeros((k, n + k))]]))
    is_control = np.array([name in case.controls for name in case.inputs])
    late = np.rint((case.dead_time + case.delay * is_control) / h).astype(int)
    u0, y0 = (np.array([case.point.get(x, 0.0) for x in xs]) for xs in (case.inputs, case.outputs))
    low, high = np.array([case.saturation.get(x, (-np.inf, np.inf)) for x in case.inputs]).T
    pushed = np.array([name == scenario.source for name in case.inputs])
    moved = np.array([name == scenario.source for name in case.outputs])

    def shape(substeps):
        sine = np.sin((scenario.frequency or 0) * h * substeps)
        return scenario.size * (substeps >= 0) * (sine if scenario.frequency else 1)

    def arrived(indices, part):
        """By substep and output, the inputs within it. A load is held, as the controls are."""
        sent = indices[:, None, None] - late
        held = np.where(sent >= 0, commands[np.maximum(sent, 0) // SUBSTEPS, np.arange(k)], 0)
        since = np.where(is_control, sent // SUBSTEPS * SUBSTEPS, sent + part)
        return held + pushed * shape(since) * (sent >= 0)

    def shown(states, indices, part):
        return y0 + (case.C * states).sum(axis=2) + (case.D * arrived(indices, part)).sum(axis=2)

    x, commands, found = np.zeros((p, n)), np.zeros((samples, k)), []
    for sample in range(samples):
        indices = sample * SUBSTEPS + np.arange(SUBSTEPS)
        wanted = dict(zip(case.outputs, y0 + moved * shape(indices[0]), strict=True))
        readings = shown(x[None], indices[:1], 0)[0]
        sent = step(dict(zip(case.outputs, readings, strict=True)), wanted)
        command = np.clip([sent.get(name, 0.0) for name in case.inputs], low, high)
        commands[sample] = (command - u0) * is_control
        states = [x]
        for push in arrived(indices, 0.5) @ both[:n, n:].T:
            states.append(x := x @ both[:n, :n].T + push)
        held = np.tile(command, (SUBSTEPS, 1))
        before = np.column_stack([indices, shown(np.array(states[:-1]), indices, 0), held])
        after = np.column_stack([indices + 1 - 1e-6, shown(np.array(states[1:]), indices, 1), held])
        found.append(np.hstack([before, after]).reshape(2 * SUBSTEPS, -1))
    substeps, *columns = np.vstack(found).T
    signals = dict(zip(case.outputs + case.inputs, columns, strict=True))
    for name, level, is_moved in zip(case.outputs, y0, moved, strict=True):
        signals[f"{name} error"] = signals[name] - level - is_moved * shape(substeps)
    return h * substeps, signals


def firmware(design):
    """The step function of a controller that reads outputs."""
    runner = design.realtime()

    def step(sensors, references):
        return dict(zip(runner.controls, runner.step(sensors, references), strict=True))

    return step


def has_direct_loop(case):
    """Whether a sample depends on the control that is worked out from it."""
    is_control = np.array([name in case.controls for name in case.inputs])
    return bool((case.D * is_control * (case.dead_time + case.delay == 0)).any())

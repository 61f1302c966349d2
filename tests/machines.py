"""Machines as their engineers describe them, and seeded loops of every structure."""

from functools import cache

import control
import numpy as np
import sympy
from sympy.physics import mechanics

import ctrlgauss as cg


def hoist(**options):
    """A load on a winch, whose weight the motor must hold."""
    height, speed, amps, push, m = sympy.symbols("height speed amps push m")
    rates = {height: speed, speed: (40 * amps - 6 * speed - push) / m - 9.81}
    given = {
        "inputs": [amps, push],
        "controls": "amps",
        "outputs": [height],
        "at": {height: 1},
        "parameters": {m: (6, 10, 16)},
        "saturation": 12,
        "noise": 1e-4,
    }
    return cg.linearize(rates, **given | options)


def levitator(**options):
    """A steel ball under a coil."""
    gap, speed, amps, volts, m = sympy.symbols("gap speed amps volts m")
    rates = {
        gap: speed,
        speed: 9.81 - 1e-4 * amps**2 / (m * gap**2),
        amps: (volts - 10 * amps) / 0.1,
    }
    given = {
        "inputs": [volts],
        "outputs": {"ball": gap, "current": amps},
        "at": {gap: 0.012},
        "guess": {amps: 1},
        "parameters": {m: (0.05, 0.06, 0.07)},
        "tracked": "ball",
        "saturation": {"volts": (0, 24)},
        "noise": {"ball": 5e-6, "current": 2e-3},
    }
    return cg.linearize(rates, **given | options)


def rotary_pendulum():
    """A rod that stands on a driven arm, from its Lagrangian."""
    arm, rod, volts = mechanics.dynamicsymbols("arm rod volts")
    m, ohms = sympy.symbols("m ohms")
    turning, falling = arm.diff(), rod.diff()
    reach, half, motor = 0.1, 0.08, 0.05
    kinetic = (
        (2e-4 + m * reach**2 + 4 / 3 * m * (half * sympy.sin(rod)) ** 2) * turning**2 / 2
        + 2 / 3 * m * half**2 * falling**2
        - m * reach * half * sympy.cos(rod) * turning * falling
    )
    torque = motor * (volts - motor * turning) / ohms
    equations = mechanics.LagrangesMethod(kinetic - m * 9.81 * half * sympy.cos(rod), [arm, rod])
    equations.form_lagranges_equations()
    first, second = equations.mass_matrix.LUsolve(equations.forcing + sympy.Matrix([torque, 0]))
    return cg.linearize(
        {arm: turning, rod: falling, turning: first, falling: second},
        inputs=[volts],
        outputs=[arm, rod],
        at={arm: 0, rod: 0},
        parameters={m: (0.025, 0.03, 0.035), ohms: (7, 8, 9)},
        tracked="arm",
        saturation=12,
        noise=1e-3,
    )


HOIST = (
    cg.Scenario("height", size=0.2, settling_time=1.6, overshoot=5),
    cg.Scenario("push", size=30, settling_time=1.6, within=0.003, limits={"height": 0.07}),
)


@cache
def tuned_hoist():
    plant = hoist().sample(0.02, delay=0.03)
    return cg.tune(plant, scenarios=HOIST, feedback="observer", integral=True, control_noise=0.2)


@cache
def tuned_levitator():
    plant = levitator().sample(0.001, delay=0.0005)
    step = {"size": 1e-3, "settling_time": 0.3, "overshoot": 10}
    return cg.tune(plant, feedback="observer", integral=True, control_noise=1, **step)


@cache
def tuned_pendulum():
    plant = rotary_pendulum().sample(0.002, delay=0.002)
    step = {"size": 0.5, "settling_time": 1.5, "overshoot": 5, "limits": {"rod": 0.1}}
    return cg.tune(plant, feedback="observer", integral=True, control_noise=0.3, **step)


TUNED = {"hoist": tuned_hoist, "levitator": tuned_levitator, "pendulum": tuned_pendulum}
STRUCTURES = ("state", "output", "full", "current", "reduced")


def seeded_design(seed, structure, dt=0.1, saturation=None):
    """A stable loop, with a delay, a feedthrough and an internal model as the seed has them."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(3, 5)), int(rng.integers(1, 3))
    A = rng.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + 0.4) * np.eye(n)
    B, C = rng.normal(size=(n, m + 1)), rng.normal(size=(2, n))
    D = 0.3 * rng.normal(size=(2, m + 1)) * rng.integers(2)
    roles = {"controls": list(range(m)), "tracked": list(range(m)), "saturation": saturation}
    plant = cg.Plant(A, B, C, D, noise=0.01, **roles)
    if dt:
        plant = plant.sample(dt, delay=dt * rng.choice([0, 0, 1, 1.5, 3]))
    if structure == "output":
        gain, system = rng.normal(size=(m, 2)), plant.system()[:, :m]
        points = np.exp(1j * np.linspace(0, np.pi, 50)) if dt else 1j * np.geomspace(0.01, 100, 50)
        size = np.linalg.norm(system(points, squeeze=False), 2, axis=(0, 1)).max()
        return cg.evaluate(plant, 0.7 * gain / np.linalg.norm(gain, 2) / size, feedback="output")
    frequencies = [[], [0], [0, 0], [0, 2.0], [1.5]][rng.integers(5)]
    d = cg.design_lqr(plant, 1, 10 ** rng.uniform(-0.5, 1), internal_model=frequencies)
    if structure == "state":
        return d
    if structure == "reduced":
        poles = -2.0 - np.arange(n - 2)
        return d.with_observer(np.exp(poles * dt) if dt else poles, kind="reduced")
    return d.with_kalman(process_noise=0.05, kind=structure if dt else "full")


def sensed_system(plant, controller):
    """python-control's system from the controls of a Plant to the sensors of a controller."""
    system, names = plant.system(), controller.input_labels
    C = np.vstack([np.eye(system.nstates), system.C])
    D = np.vstack([np.zeros((system.nstates, system.ninputs)), system.D])
    rows = [[*system.state_labels, *system.output_labels].index(name) for name in names]
    columns = [plant.inputs.index(name) for name in plant.controls]
    return control.ss(system.A, system.B[:, columns], C[rows], D[np.ix_(rows, columns)], system.dt)


def plant_of(design):
    """The Plant that a design was made for."""
    return cg.plants.plant.plant_of(design._solution.model.description)

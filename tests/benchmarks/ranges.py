"""From equations to a sampled plant, the worst case of a range, and the nonlinear simulation.

python -m tests.benchmarks.ranges
"""

from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests import machines
from tests.benchmarks.measures import best_times, duration, first_time, heading, row


def masses(count):
    """Five masses in a row, with a range on the first `count` of their masses and springs."""

    def matrices(**values):
        masses, springs = np.reshape(list(values.values()), (5, 2)).T
        stretch = np.eye(5) - np.eye(5, k=-1)
        stiffness = stretch.T * springs @ stretch / masses[:, None]
        A = np.block([[np.zeros((5, 5)), np.eye(5)], [-stiffness, -0.1 * stiffness]])
        return A, np.eye(10)[5] / masses[0], np.eye(10)[4]

    names = [f"{kind}{k}" for k in range(5) for kind in "mk"]
    ranges = {name: (0.9, 1.1) if k < count else 1.0 for k, name in enumerate(names)}
    return cg.design_lqr(cg.Plant(matrices, parameters=ranges), integral=True)


def levitated(design, samples, **accuracy):
    """The ball's run under the same step function, by solve_ivp over each half of a period."""

    def rates(_, x, volts):
        return x[1], 9.81 - 1e-4 * x[2] ** 2 / (0.06 * x[0] ** 2), (volts - 10 * x[2]) / 0.1

    point, runner = machines.plant_of(design).operating_point, design.realtime()
    x, held, gaps = np.array([point["gap"], 0, point["amps"]]), point["volts"], []
    runner.reset(x[::2], [held])
    for _ in range(samples):
        gaps.append(x[0])
        for volts in (held, held := runner.step(x[::2], [0.013])[0]):
            x = solve_ivp(rates, (0, 5e-4), x, args=(volts,), **accuracy).y[:, -1]
    return np.array(gaps)


def main():
    heading("machine", "linearize and sample", "worst_case")
    plants = machines.hoist, machines.levitator, machines.rotary_pendulum
    machines.hoist(parameters={"m": 1})  # loads SymPy
    for make, (name, tuned) in zip(plants, machines.TUNED.items(), strict=True):
        prepared = first_time(lambda make=make: make().sample(0.002, delay=0.003))
        fresh = tuned().on(make().sample(machines.plant_of(tuned()).dt, delay=0.002))
        row(name, duration(prepared), duration(first_time(fresh.worst_case)))
    heading("parameters with a range, on 10 states", "worst_case")
    for count in (2, 10):
        row(count, duration(first_time(masses(count).worst_case)))

    design = machines.tuned_levitator()
    run = partial(design.simulate, T=1)
    ours = run().outputs["ball"]
    truth = levitated(design, len(ours), rtol=1e-12, atol=1e-15)
    rival = partial(levitated, design, len(ours), rtol=1e-6, atol=1e-9)
    heading("1 s of the levitator", "time", "largest error over the step")
    for name, gaps, seconds in zip(
        ("simulate", "solve_ivp"), (ours, rival()), best_times(run, rival), strict=True
    ):
        row(name, duration(seconds), f"{np.abs(gaps - truth).max() / 1e-3:.0e}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

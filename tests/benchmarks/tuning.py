"""tune beside SciPy's differential evolution, which is stopped once it has matched the effort.

python -m tests.benchmarks.tuning [file of problems]

The file maps names to A, B, C, integral and specs, for continuous plants with one input.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests import textbook
from tests.benchmarks.measures import best_times, duration, first_time, heading, row


def built_in():
    plants = {"pendulum": textbook.pendulum(), "motor": textbook.motor()}
    times = {"pendulum": 2, "motor": 0.04}
    return {
        name: {
            "A": p.A,
            "B": p.B[:, 0],
            "C": p.C[0],
            "integral": False,
            "specs": {"settling_time": times[name], "overshoot": 5},
        }
        for name, p in plants.items()
    }


def cost_of_poles(problem):
    """The log of the effort plus a penalty, over the log frequencies and dampings of the poles."""
    A, b, c = (np.array(problem[key], float) for key in "ABC")
    specs, span = problem["specs"], problem["specs"]["settling_time"]
    own = np.poly(A)
    top, bottom = np.poly(A - np.outer(b, c)) - own, np.append(own, [0] * problem["integral"])
    times = span * np.concatenate(
        [np.geomspace(1e-5, 0.01, 30), np.linspace(0.011, 1, 200), np.geomspace(1.003, 30, 200)]
    )
    points = 1j * np.geomspace(1e-2, 1e7, 300) / span
    opened = np.abs(np.polyval(bottom, points))

    def cost(x):
        sizes, pairs = np.exp(x), len(x) // 2
        speeds, dampings = sizes[: 2 * pairs : 2], sizes[1::2]
        swings = speeds * np.sqrt(dampings**2 - 1 + 0j)
        poles = (
            np.concatenate(
                [swings - speeds * dampings, -swings - speeds * dampings, -sizes[2 * pairs :]]
            )
            / span
        )
        gain = np.prod(-poles).real / top[-1]
        weights = gain / (poles * np.prod(poles[:, None] - poles + np.eye(len(poles)), axis=1))
        modes = np.exp(np.outer(times, poles))
        y = 1 + (modes @ (weights * np.polyval(top, poles))).real
        u = own[-1] / top[-1] + (modes @ (weights * np.polyval(own, poles))).real
        ratios = [
            np.abs(y[times >= span] - 1).max() / 0.02,
            100 * (y.max() - 1) / specs["overshoot"],
            (opened / np.abs(np.prod(points[:, None] - poles, axis=1))).max() / 2,
            (times[(y >= 0.9).argmax()] - times[(y >= 0.1).argmax()])
            / specs.get("rise_time", np.inf),
        ]
        return np.log(np.abs(u).max()) + 20 * np.log(max(1, *ratios))

    order, fastest = len(bottom) - 1, np.log(max(100, 2 * span * np.abs(np.roots(own)).max()))
    return cost, [(-1, fastest), (-3, fastest / 2)] * (order // 2) + [(-1, fastest)] * (order % 2)


def evolve(problem, effort, seed):
    (cost, bounds), goal = cost_of_poles(problem), np.log(1.01 * effort)

    def stop(intermediate_result):
        return intermediate_result.fun <= goal

    options = {"seed": seed, "tol": 0, "maxiter": 300, "polish": False, "callback": stop}
    return differential_evolution(cost, bounds, **options).fun <= goal


def main(problems):
    heading("problem", "effort", "tune", "evolution", "speed-up", "runs that matched")
    for name, problem in problems.items():
        options = {"C": problem["C"], "integral": problem["integral"], **problem["specs"]}
        tune = partial(cg.tune, problem["A"], problem["B"], **options)
        effort, (ours,), matched, times = tune().peak_effort()[0], best_times(tune), [], []
        for seed in range(5):
            times.append(first_time(lambda: matched.append(evolve(problem, effort, seed))))  # noqa: B023
        theirs = np.median(times)
        row(
            name,
            f"{effort:.4g}",
            duration(ours),
            duration(theirs),
            f"{theirs / ours:.1f}×",
            f"{sum(matched)} of 5",
        )
    heading("problem", "largest effort", "tune")
    others = {
        "quadrotor": partial(cg.tune, textbook.quadrotor(), settling_time=3, overshoot=5),
        "bus": partial(
            cg.tune,
            textbook.bus(),
            source="road",
            size=0.1,
            settling_time=5,
            limits={"travel": 0.005},
        ),
    }
    for name, tune in others.items():
        effort = max(each.achieved for each in tune().specifications if "effort" in each.name)
        row(name, f"{effort:.4g}", duration(*best_times(tune)))


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        main(json.loads(Path(sys.argv[1]).read_text()) if sys.argv[1:] else built_in())

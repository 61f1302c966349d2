"""Pole placement with its own batched searches, and with SciPy's in their place.

python -m tests.benchmarks.searches
"""

import time
import warnings
from contextlib import ExitStack, suppress
from unittest import mock

import numpy as np
from scipy.optimize import least_squares, minimize
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from ctrlgauss.numeric.structured_gains import gauss_newton
from tests import families
from tests.benchmarks.measures import duration, heading, row
from tests.benchmarks.output_feedback import enough_signals

SEEDS = range(30)


def descend(cost, starts, effort):
    def one(x):
        value, slope = cost(x[None])
        return value[0], slope[0]

    options = {"maxiter": effort.steps, "ftol": effort.gain / effort.window / 10}
    found = [minimize(one, x, jac=True, method="L-BFGS-B", options=options) for x in starts]
    return np.array([each.x for each in found]), np.array([each.fun for each in found])


def solved(residuals, starts, steps):
    def part(index):
        return lambda x: gauss_newton._real(*residuals(x[None]))[index][0]

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "max_nfev": steps}
    found = [least_squares(part(0), x, part(1), **tight) for x in starts]
    return np.array([each.x for each in found]), np.array([(2 * x.cost) ** 0.5 for x in found])


def eigenvectors():
    problems = (families.regulator(np.random.default_rng(seed), 10, 3)[:3] for seed in SEEDS)
    found = [cg.design(*each, objective="balanced").sensitivity for each in problems]
    return f"median sensitivity {np.median(found):.3g}"


def output_feedback():
    placed = 0
    for seed in SEEDS:
        A, B, C, poles = enough_signals(np.random.default_rng(seed))
        with suppress(cg.PlacementError):
            placed += cg.design(A, B, poles, C=C, feedback="output").pole_error <= 1e-6
    return f"{placed} placed"


def main():
    heading(f"{len(SEEDS)} problems", "search", "result", "processor time")
    for task, target, rival in (
        (eigenvectors, "ctrlgauss.numeric.assignment.objectives.descend", descend),
        (output_feedback, "ctrlgauss.numeric.structured_gains.gauss_newton._solved", solved),
    ):
        for name in ("ctrlgauss", "SciPy"):
            with ExitStack() as stack:
                if name == "SciPy":
                    stack.enter_context(mock.patch(target, rival))
                start = time.process_time()
                result = task()
                row(
                    task.__name__.replace("_", " "),
                    name,
                    result,
                    duration(time.process_time() - start),
                )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()

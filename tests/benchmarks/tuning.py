"""tune beside CMA-ES, on the same goals and from the same start; and with SciPy's SLSQP inside.

python -m tests.benchmarks.tuning [seconds for each rival]
"""

import sys
import time
from unittest import mock

import cma
import numpy as np
from threadpoolctl import threadpool_limits

from ctrlgauss.tuning.progress import Progress
from ctrlgauss.tuning.tuner import Tuner
from tests.benchmarks import slsqp
from tests.benchmarks.measures import duration, heading, row
from tests.benchmarks.six_machines import TUNED


class Problem:
    """The shares of the goals on the corners of the range, as tune itself samples them."""

    def __init__(self, tuner, found):
        structure = tuner.structure
        tuner.weights = [1.0] * len(tuner.weights)
        tuner.is_calm = False  # both searches are compared on room alone
        self.scorer = tuner.scorer([found], list(dict.fromkeys(tuner.outline + tuner.points)))
        starts = structure.starts()
        self.start = starts[self.worst(starts).argmin()]
        sizes = np.abs(self.start) + 0.1 * structure.units
        lengths = np.linalg.norm(structure.directions / sizes, axis=1)
        self.axes = structure.directions / lengths[:, None]

    def shares(self, vectors):
        scores = self.scorer(np.array(vectors))
        return np.hstack(
            [scores.objectives, np.where(scores.constraints > 1, scores.constraints, 0)]
        )

    def worst(self, vectors):
        return self.shares(vectors).max(axis=1)

    def at(self, moves):
        return self.start + np.atleast_2d(moves) @ self.axes


def watched(tune):
    """The design, its time, its problem, and each step's time and worst share."""
    steps, tuners, best = [], [], Tuner.best

    def after_step(_, candidate):
        steps.append((time.perf_counter() - start, candidate.vector))
        return False

    def kept(tuner, *arguments):
        tuners.append((tuner, found := best(tuner, *arguments)))
        return found

    with (
        mock.patch.object(Progress, "__call__", after_step),
        mock.patch.object(Tuner, "best", kept),
    ):
        start = time.perf_counter()
        design = getattr(tune, "__wrapped__", tune)()  # past any cache
        elapsed = time.perf_counter() - start
    tuner, found = tuners[-1]
    problem, (times, vectors) = Problem(tuner, found.vector), zip(*steps, strict=True)
    return design, elapsed, problem, list(zip(times, problem.worst(vectors), strict=True))


def evolved(problem, seconds):
    """With restarts that double the population."""
    start, trace, size = time.perf_counter(), [], len(problem.axes)
    for restart in range(100):
        options = {"seed": 1 + restart, "verbose": -9, "tolfun": 1e-5}
        options["popsize"] = int(4 + 3 * np.log(size)) * 2**restart
        search = cma.CMAEvolutionStrategy(np.zeros(size), 0.2, options)
        while not search.stop():
            moves = search.ask()
            shares = problem.worst(problem.at(moves))
            search.tell(moves, np.log(shares).tolist())
            trace.append((time.perf_counter() - start, shares.min()))
            if trace[-1][0] > seconds:
                return trace
    return trace


def reached(trace, share):
    """When it first came within 1% of a share."""
    return next((when for when, own in trace if own <= 1.01 * share), None)


def main(seconds):
    heading(
        *("machine", "free numbers", "tune", "share", "CMA-ES", "it gets there in"),
        *("tune gets there in", "tune with SLSQP", "share"),
    )
    for name, tune in TUNED.items():
        design, elapsed, problem, ours = watched(tune)
        cells = [f"{max(each.share for each in design.specifications):.3f}"]
        theirs = evolved(problem, seconds)
        share = min(own for _, own in theirs)
        times = reached(theirs, share), reached(ours, share)
        cells += [f"{share:.3g}", *("never" if x is None else duration(x) for x in times)]
        with slsqp.in_place():
            plain, longer, *_ = watched(tune)
        cells += [duration(longer), f"{max(each.share for each in plain.specifications):.3f}"]
        row(name, len(problem.axes), duration(elapsed), *cells)


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        main(float(sys.argv[1]) if sys.argv[1:] else 60)

"""How often the search of a curved set finds a gain, and how long it takes.

python -m tests.benchmarks.output_feedback [plants per kind]
"""

import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests import families, oracles
from tests.benchmarks.measures import duration, heading, row


def enough_signals(rng):
    """n ≤ m + p - 1, with poles that have nothing to do with the plant."""
    n = rng.integers(3, 13)
    m = rng.integers(2, n)
    A, B, poles, *_ = families.arbitrary(rng, n, m)
    return A, B, rng.normal(size=(n + 1 - m, n)), poles


def planted(rng):
    n = rng.integers(3, 13)
    m, p = rng.integers(2, min(n, 6), 2)
    A, B, C, F = (rng.normal(size=shape) for shape in [(n, n), (n, m), (p, n), (m, p)])
    return A, B, C, np.linalg.eigvals(A - B @ F @ C)


def main(count):
    heading("poles", "plants", "placed", "median time", "longest time")
    for name, family in {"arbitrary, n = m + p - 1": enough_signals, "planted": planted}.items():
        placed, times = 0, []
        for seed in range(count):
            A, B, C, poles = family(np.random.default_rng(seed))
            start = time.perf_counter()
            try:
                F = cg.place(A, B, poles, C=C, feedback="output")
            except cg.PlacementError:
                F = None
            times.append(time.perf_counter() - start)
            placed += F is not None and oracles.true_error(A, B, F @ C, poles) <= 1e-6
        row(name, count, placed, duration(np.median(times)), duration(max(times)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 200)

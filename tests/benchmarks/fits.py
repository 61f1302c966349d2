"""Gains from fits, on hidden machines; and the time and memory of a fit.

python -m tests.benchmarks.fits [TANKS.csv]
"""

import sys
import time
import tracemalloc
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter
from sympy import Max, sqrt, symbols

import ctrlgauss as cg

from ..fitting import hidden

SEEDS = range(100, 160)  # not those of the tests


def held():
    for kind, has_range in product(("pi", "pid"), (True, False)):
        shares = np.array([hidden.share(seed, kind, has_range) for seed in SEEDS])
        print(
            f"{kind}, {'with' if has_range else 'without'} the range: "
            f"{np.count_nonzero(shares <= 1.05)} of {len(shares)} within 5%, median share "
            f"{np.median(shares):.2f}, worst {shares.max():.2f}"
        )


def growth():
    for rows in (1_000, 100_000, 1_000_000):
        rng = np.random.default_rng(0)
        u = np.repeat(rng.choice([-1.0, 1], rows // 50), 50)
        log = {
            "u": u,
            "y": lfilter([0, 0, 0, 0.01], [1, -1.75, 0.76], u) + rng.normal(0, 0.02, rows),
        }
        start = time.perf_counter()
        cg.fit(log, dt=1, inputs="u", outputs="y")
        taken = time.perf_counter() - start
        tracemalloc.start()
        cg.fit(log, dt=1, inputs="u", outputs="y")
        print(f"{rows} rows: {taken:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def two_tanks(path):
    """Fitted to one log, and judged on the other by Euler's method, from its best start."""
    table = pd.read_csv(path)
    upper, lower, u, k1, k2, k3, k4, spill, offset = symbols("upper lower u k1 k2 k3 k4 spill b")
    for name, rim in (("no overflow", np.inf), ("overflow", 10)):

        def rates(x, u, k, rim=rim, sqrt=np.sqrt, most=max):
            heights = [x[0], x[1] + k[5]]
            over = [most(each - rim, 0) / 2 if rim < np.inf else 0 for each in heights]
            flows = [sqrt(each) for each in x]
            return [
                k[3] * u - k[0] * flows[0] - over[0],
                k[1] * flows[0] - k[2] * flows[1] + k[4] * over[0] - over[1],
            ]

        known = [k1, k2, k3, k4, spill, offset]
        ranges = dict.fromkeys(known[:4], (0.01, 0.05, 0.2)) | {spill: (0.0, 2.0), offset: (-3, 3)}
        if rim == np.inf:
            del ranges[spill]
        equations = rates([upper, lower], u, known, sqrt=sqrt, most=Max)
        model = cg.linearize(
            dict(zip([upper, lower], equations, strict=True)),
            inputs=[u],
            outputs={"y": lower + offset},
            at={lower: 5},
            guess={upper: 5, u: 3},
            parameters=ranges,
        )
        start = time.perf_counter()
        plant = cg.fit({"u": table.uEst, "y": table.yEst}, dt=4, model=model)
        taken, found = time.perf_counter() - start, plant.estimates["parameters"]
        k = [found[x.name][1] if x in ranges else 0 for x in known]

        def errors(x, k=k, rates=rates):
            levels = []
            for command in table.uVal:
                levels.append(x[1] + k[5])
                for _ in range(4):
                    x = np.maximum(x + rates(x, command, k), 1e-6)
            return levels - table.yVal

        rms = np.sqrt(np.mean(least_squares(errors, [5.0, 5.0], bounds=(0.1, 50)).fun ** 2))
        print(f"two tanks, {name}: {taken:.0f} s, rms {rms:.2f} on the other log")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cg.AccuracyWarning)
    held()
    growth()
    for path in sys.argv[1:]:
        two_tanks(path)

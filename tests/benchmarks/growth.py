"""How time and memory grow on each path, `keep` beside a Schur form, and the cost of importing.

python -m tests.benchmarks.growth

Each size runs in a process of its own, so that the peak counts FLINT's heap too. Needs Linux.
"""

import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import scipy.linalg
import sympy
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests import families
from tests.benchmarks.measures import best_times, duration, first_time, heading, row


def floats(n):
    return partial(cg.place, *families.regulator(np.random.default_rng(n), n, n // 5)[:3])


def analysis(n):
    rng = np.random.default_rng(n)
    return partial(cg.controllability, rng.normal(size=(n, n)), rng.normal(size=(n, 4)))


def keep(n):
    A, B = families.mass_spring_chain(n // 2, [n // 17, n // 5 + 1])
    cut = 10 * 2.5 * np.pi / (n // 2 + 1)  # between the second and the third vibration
    poles = cut * np.array([-1 + 1j, -1 - 1j, -0.5 + 0.5j, -0.5 - 0.5j])
    return partial(cg.place, A, B, poles, keep=lambda mode: abs(mode) > cut)


def exact(n):
    entries = np.random.default_rng(n).integers(-9, 10, (n, n + 1))
    return partial(cg.place, entries[:, :n], entries[:, n], range(-n, 0), exact=True)


def symbolic(n):
    k, w = sympy.symbols("k w")
    A = k * sympy.Matrix(
        np.eye(n, k=1, dtype=int) - 2 * np.eye(n, dtype=int) + np.eye(n, k=-1, dtype=int)
    )
    return partial(cg.place, A, sympy.eye(n)[:, 0], [-w] * n)


def simulation(points):
    d = cg.design(*families.regulator(np.random.default_rng(0), 4, 1)[:3])
    return partial(d.step_response, np.linspace(0, 10, points))


def certificate(n):
    return cg.design(*families.regulator(np.random.default_rng(n), n, n // 5)[:3]).certify


def fragile(n):
    A, B, poles, *_ = families.regulator(np.random.default_rng(n), n, n // 5)
    return partial(cg.place, A, B * np.geomspace(0.1, 10, n // 5), poles)


def margins(n):
    A, B, *_ = families.regulator(np.random.default_rng(n), n, n // 5)
    return cg.design_lqr(A, B).margins


def regulator(n):
    return partial(cg.design_lqr, *families.regulator(np.random.default_rng(n), n, n // 5)[:2])


def delay(samples):
    return partial(cg.place, cg.Plant(0.9, 0.1, 1, dt=1, delay=samples), [0.5, 0.6], integral=True)


def tuning(n):
    A = np.eye(n, k=-1) * n - np.eye(n) * n  # a chain of lags
    return partial(cg.tune, A, n * np.eye(n)[0], C=np.eye(n)[-1], settling_time=2, overshoot=5)


def planted(n, m, p):
    rng = np.random.default_rng(n)
    A, B, C, F = (rng.normal(size=s) / n**0.5 for s in [(n, n), (n, m), (p, n), (m, p)])
    return partial(cg.place, A, B, np.linalg.eigvals(A - B @ F @ C), C=C, feedback="output")


def affine(n):
    return planted(n, 1, n // 2)


def curved(n):
    return planted(n, 2 + n // 5, 2 + n // 5)


def stabilizing(n):
    A, B = families.mass_spring_chain(n // 2)
    return lambda: cg.stabilizing_gains(A, B, C=np.eye(n)[n // 2 - 1], feedback="output").intervals


def saturation(n):
    A, B, *_ = families.regulator(np.random.default_rng(n), n, 1)
    return partial(cg.design_lqr(A - 2 * np.eye(n), B).step_response, saturation=0.5)


PATHS = [
    ("`place`, n states and n/5 inputs", floats, (20, 200, 400)),
    ("the same, where margins must be searched", fragile, (20, 200)),
    ("`place` behind a delay, samples", delay, (10, 100, 1000)),
    ("`design_lqr`, n/5 inputs", regulator, (20, 200)),
    ("`margins`, n/5 inputs", margins, (20, 200)),
    ("`tune`, one input", tuning, (4, 40)),
    ("output feedback, one control", affine, (6, 60)),
    ("output feedback, searched", curved, (3, 30)),
    ("`stabilizing_gains`, one gain", stabilizing, (2, 20)),
    ("`step_response` with saturation", saturation, (4, 40, 400)),
    ("`controllability`, 4 inputs", analysis, (20, 200, 2000)),
    ("`place` with `keep`, 4 modes moved", keep, (50, 500, 2000)),
    ("exact `place`, one input", exact, (10, 100, 200)),
    ("symbolic `place`, two symbols", symbolic, (3, 10, 30)),
    ("`step_response`, points", simulation, (1000, 10_000, 1_000_000)),
    ("`certify`", certificate, (20, 100, 200)),
]


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def measure(task, smallest, size):
    with threadpool_limits(1):
        task(smallest)()  # loads what the path imports
        call, before = task(size), megabytes("VmRSS")
        return first_time(call), megabytes("VmHWM") - before


def main():
    heading("path", "size", "time", "peak MB above the start")
    for name, task, sizes in PATHS:
        for size in sizes:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, peak = pool.submit(measure, task, sizes[0], size).result()
            row(name if size == sizes[0] else "", f"{size:,}", duration(seconds), f"{peak:.0f}")

    heading("task", "time", "yardstick", "time", "ratio")
    moving = keep(500)
    imports = "import ctrlgauss", "import scipy.linalg, scipy.optimize"
    with threadpool_limits(1):
        for names, calls in [
            (
                ("`keep` on 500 states", "its Schur form"),
                (moving, partial(scipy.linalg.schur, moving.args[0])),
            ),
            (
                [f"`{line}`" for line in imports],
                [
                    partial(subprocess.run, [sys.executable, "-c", line], check=True)
                    for line in imports
                ],
            ),
        ]:
            ours, theirs = best_times(*calls, budget=5)
            row(names[0], duration(ours), names[1], duration(theirs), f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()

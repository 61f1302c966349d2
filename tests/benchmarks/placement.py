"""Floating-point placement beside python-control's three methods and LQR.

python -m tests.benchmarks.placement [folder of plant files]
"""

import sys
import warnings
from contextlib import suppress
from functools import partial

import control
import numpy as np
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests import families, oracles
from tests.benchmarks.measures import best_times, duration, heading, peak_megabytes, row

METHODS = {
    "ctrlgauss": lambda case: cg.place(case.A, case.B, case.poles, dt=case.discrete),
    "place": lambda case: control.place(case.A, case.B, np.real_if_close(case.spectrum)),
    "place_varga": lambda case: control.place_varga(case.A, case.B, case.poles, case.discrete),
    "balanced": lambda case: cg.place(
        case.A, case.B, case.poles, dt=case.discrete, objective="balanced"
    ),
    "acker": lambda case: control.acker(case.A, case.B, case.spectrum),
}


def generated():
    rng = np.random.default_rng
    sizes = [(4, 1), (4, 2), (10, 3), (20, 4), (50, 10)]
    cases = {f"random {n}×{m}": families.regulator(rng(n), n, m) for n, m in sizes}
    cases["mixed units 10×3"] = families.rescaled(rng(0), cases["random 10×3"])
    cases["repeated 4×2"] = cases["random 4×2"]._replace(poles=np.full(4, -2.0))
    part = families.with_fixed_part(rng(0), families.regulator(rng(0), 8, 2), -np.diag([1.0, 2, 3]))
    cases["hidden modes 11×2"] = families.rotated(rng(0), part)
    A, B = families.mass_spring_chain(10)
    cases["spring chain 20×1"] = families.Case(A, B, np.linalg.eigvals(A) - 0.5)
    return cases


def regulator(case):
    """LQR with unit weights: it has poles of its own, and shows what margins the plant allows."""
    weights = np.eye(len(case.A)), np.eye(case.B.shape[1])
    return (control.dlqr if case.discrete else control.lqr)(case.A, case.B, *weights)[0]


def compare(name, case):
    """Print a row for each method that applies, and return each one's error and margins."""
    skipped = "acker" if case.B.shape[1] > 1 else "balanced"
    calls = {
        method: partial(solve, case)
        for method, solve in (METHODS | {"lqr": regulator}).items()
        if method != skipped
    }
    gains, figures = {}, {}
    for method, call in calls.items():
        with suppress(ValueError, ArithmeticError):
            K = np.atleast_2d(call()).real
            gains |= {method: K} if np.isfinite(K).all() else {}
    times = dict(zip(gains, best_times(*map(calls.get, gains)), strict=True))
    for method, call in calls.items():
        if (K := gains.get(method)) is None:
            row(name, method, "refused", *[""] * 5)
        else:
            error = oracles.true_error(case.A, case.B, K, case.spectrum)
            margins = cg.evaluate(case.A, case.B, K, dt=case.discrete).margins()
            figures[method] = error, margins.peak
            cells = (f"{x:.3g}" for x in (margins.peak, margins.disk, np.linalg.norm(K)))
            cost = duration(times[method]), f"{peak_megabytes(call):.2f}"
            row(name, method, "" if method == "lqr" else f"{error:.0e}", *cells, *cost)
        name = ""
    return figures


def main(cases):
    heading("plant", "method", "pole error", "peak", "disk", "norm of K", "time", "peak MB")
    found = {name: compare(name, case) for name, case in cases.items()}
    several = [found[name] for name, case in cases.items() if has_margins_to_choose(case)]
    for method in ("ctrlgauss", "place", "place_varga"):
        met = sum(each.get(method, [1])[0] <= 1e-12 for each in found.values())
        sound = sum(
            error < 1e-3 and peak <= 2 for error, peak in (x.get(method, (1, 0)) for x in several)
        )
        print(f"{method}: pole error at most 1e-12 on {met} of {len(found)}; ", end="")
        print(f"peak at most 2, with the poles met to 1e-3, on {sound} of {len(several)}")


def has_margins_to_choose(case):
    """Several inputs, and distinct stable poles."""
    is_stable = np.abs(case.spectrum) < 1 if case.discrete else case.spectrum.real < 0
    return case.B.shape[1] > 1 and is_stable.all() and len(set(case.poles)) > len(case.poles) / 2


def margins_beside_python_control():
    A, B, poles, *_ = families.regulator(np.random.default_rng(20), 20, 4)
    K, grid = cg.place(A, B, poles), np.geomspace(1e-2, 1e2, 1000)
    ours, theirs = best_times(
        lambda: cg.evaluate(A, B, K).margins(),
        partial(control.disk_margins, control.ss(A, B, K, 0), grid),
        budget=3,
    )
    heading("task", "ctrlgauss", "python-control", "speed-up")
    row("all margins at 20×4", duration(ours), duration(theirs), f"{theirs / ours:.0f}×")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main(families.from_folder(sys.argv[1]) if sys.argv[1:] else generated())
        margins_beside_python_control()

"""Floating-point placement beside python-control's three methods.

python -m tests.benchmarks.placement [folder of plant files]
"""

import sys
import warnings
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


def compare(name, case):
    """Print a row for each method that applies, and return each one's pole error."""
    gains = {}
    for method, solve in METHODS.items():
        if method != "acker" or case.B.shape[1] == 1:
            try:
                gains[method] = np.atleast_2d(solve(case)).real
            except (ValueError, ArithmeticError):
                gains[method] = None
    calls = {method: partial(METHODS[method], case) for method, K in gains.items() if K is not None}
    times, errors = dict(zip(calls, best_times(*calls.values()), strict=True)), {}
    for method, K in gains.items():
        if K is None or not np.isfinite(K).all():
            row(name, method, "refused", *[""] * 4)
        else:
            errors[method] = oracles.true_error(case.A, case.B, K, case.spectrum)
            figures = oracles.sensitivity(case.A, case.B, K), np.linalg.norm(K)
            cells = f"{errors[method]:.0e}", *(f"{figure:.3g}" for figure in figures)
            row(
                name,
                method,
                *cells,
                duration(times[method]),
                f"{peak_megabytes(calls[method]):.2f}",
            )
        name = ""
    return errors


def main(cases):
    heading("plant", "method", "pole error", "sensitivity", "norm of K", "time", "peak MB")
    errors = [compare(name, case) for name, case in cases.items()]
    for method in METHODS:
        met = sum(found.get(method, 1) <= 1e-12 for found in errors)
        print(f"{method}: pole error at most 1e-12 on {met} of {len(errors)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main(families.from_folder(sys.argv[1]) if sys.argv[1:] else generated())

"""Exact placement and cg.linalg beside SymPy's Matrix methods.

python -m tests.benchmarks.exact
"""

import multiprocessing
from functools import partial

import numpy as np
import sympy
from sympy import Matrix

import ctrlgauss as cg
from tests import textbook
from tests.benchmarks.measures import best_times, duration, first_time, heading, row


def ackermann(A, b, poles):
    """The last row of the inverse Krylov matrix, times p(A) as a product of its factors."""
    columns, value = [b], sympy.eye(A.rows)
    for _ in range(A.rows - 1):
        columns.append(A * columns[-1])
    for pole in poles:
        value *= A - pole * sympy.eye(A.rows)
    return Matrix.hstack(*columns).inv()[-1, :] * value


def simplified_ackermann(*problem):
    return sympy.simplify(ackermann(*problem))


def chain(n):
    return sympy.eye(n + 1)[1:, :n], sympy.eye(n)[:, -1]


def within(seconds, call, *arguments):
    """The time of a call in a process of its own, which is ended if it takes too long."""
    with multiprocessing.Pool(1) as pool:
        try:
            return duration(pool.apply_async(first_time, [partial(call, *arguments)]).get(seconds))
        except multiprocessing.TimeoutError:
            return f"over {seconds} s"


def main():
    rng = np.random.default_rng(0)

    def random(rows, columns, most=9):
        return Matrix(rng.integers(-most, most + 1, (rows, columns)))

    problem = random(30, 30), random(30, 1), range(-30, 0)
    if cg.place(*problem) != ackermann(*problem):
        raise SystemExit("the two gains differ")
    full, deficient = random(20, 20), random(20, 14) * random(14, 20)
    T = (sympy.eye(20) + random(20, 20, 1).lower_triangular(-1)) * (
        sympy.eye(20) + random(20, 20, 1).upper_triangular(1)
    )
    blocks = [Matrix.jordan_block(size, value) for value in range(4) for size in (3, 2)]
    planted = T * sympy.diag(*blocks) * T.inv()

    heading("task", "ctrlgauss", "SymPy", "speed-up")
    for task, ours, theirs, arguments in [
        ("`place`, 30 states, one input", cg.place, ackermann, problem),
        ("`charpoly`, 20×20", cg.linalg.charpoly, Matrix.charpoly, [full]),
        ("`kernel`, 20×20 of rank 14", cg.linalg.kernel, Matrix.nullspace, [deficient]),
        ("`pinv`, 20×20 of rank 14", cg.linalg.pinv, Matrix.pinv, [deficient]),
        ("`jordan`, 20×20 with planted blocks", cg.linalg.jordan, Matrix.jordan_form, [planted]),
    ]:
        times = best_times(partial(ours, *arguments), partial(theirs, *arguments), budget=3)
        row(task, *map(duration, times), f"{times[1] / times[0]:.1f}×")

    w, x = sympy.symbols("w x")
    heading("task", "ctrlgauss", "SymPy")
    for task, problem in {
        "double pendulum on a cart": (*textbook.double_pendulum(), [-w] * 6),
        "the same with friction": (*textbook.double_pendulum(friction=True), [-w] * 6),
        "three poles from `solve`": (*chain(3), sympy.solve(x**3 + 3 * x**2 + 4 * x + 1)),
        "Butterworth, order 4": (
            *chain(4),
            [sympy.exp(sympy.I * sympy.pi * k / 8) for k in (5, 7, 9, 11)],
        ),
    }.items():
        row(
            task,
            duration(first_time(partial(cg.place, *problem))),
            within(60, simplified_ackermann, *problem),
        )

    M, m, length, g, w = sympy.symbols("M m l g w")
    A = [[0, 1, 0, 0], [0, 0, -m * g / M, 0], [0, 0, 0, 1], [0, 0, (M + m) * g / (M * length), 0]]
    heading("task", "slowest")
    tasks = {
        "`place`, symbolic cart-pole": [
            partial(cg.place, A, [0, 1 / M, 0, -1 / M / length], [-w] * 4)
        ]
    }
    for n, count in [(3, 100), (4, 100), (10, 10)]:
        calls = [partial(cg.linalg.jordan, random(n, n, 5)) for _ in range(count)]
        tasks[f"`jordan`, {count} random {n}×{n}"] = calls
    for task, calls in tasks.items():
        row(task, duration(max(first_time(call) for call in calls)))


if __name__ == "__main__":
    main()

"""The one gain of a single-input plant, from its formula."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..precision import precision

MAX_BITS = 2**15


def single_input_gain(A: Array, b: Array, poles: Array) -> Array:
    """The one row k that gives A - bk these poles, correctly rounded; NaN if there is none.

    Evaluates k = e' W⁻¹ p(A), with W the Krylov matrix, in ball arithmetic, and doubles the
    precision until every ball is tight. O(n³) operations on numbers of O(n) bits.
    """
    bits = 128 + 8 * len(A)
    while bits <= MAX_BITS:
        with precision(bits) as flint:
            row = _gain_balls(
                flint, flint.arb_mat(A.tolist()), flint.arb_mat(b.tolist()), poles.tolist()
            )
            if all(entry.rel_accuracy_bits() >= 64 for entry in row):
                return np.array([[float(entry) for entry in row]])
            if all(entry.is_finite() for entry in row):
                two = flint.arb(2)
                negligible = max(abs(entry.mid()) for entry in row) * two**-400 + two**-1100
                if all(entry.rad() < negligible for entry in row):
                    return np.array([[float(entry) if entry != 0 else 0.0 for entry in row]])
        bits *= 2
    return np.full((1, len(A)), np.nan)


def _gain_balls(flint: Any, A: Any, column: Any, poles: list[complex]) -> list[Any]:
    n = A.nrows()
    krylov = column.entries()
    for _ in range(n - 1):
        column = A * column
        krylov += column.entries()
    last = flint.arb_mat(n, 1, [0] * (n - 1) + [1])
    row = flint.arb_mat(n, n, krylov).solve(last, nonstop=True).transpose()
    for pole in poles:
        real, imag = flint.arb(pole.real), flint.arb(pole.imag)
        if pole.imag == 0:
            row = row * A - row * real
        elif pole.imag > 0:
            shifted = row * A - row * real
            row = shifted * A - shifted * real + row * (imag * imag)
    return row.entries()

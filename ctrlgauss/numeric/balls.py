"""What doubles cannot settle, in python-flint's exact and ball arithmetic.

python-flint's working precision is one global for the process, so every use of it here holds a
lock and restores the caller's value. The library loads on first use.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

from .arrays import Array

_LOCK = threading.RLock()
MAX_BITS = 2**15


@contextmanager
def precision(bits: int) -> Iterator[Any]:
    """Yield the flint module, set to work with this many bits."""
    import flint

    with _LOCK:
        saved, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield flint
        finally:
            flint.ctx.prec = saved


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


def root_offsets(A: Array, B: Array, K: Array, points: Array) -> Array:
    """p(zᵢ) / ∏(zᵢ - zⱼ), for the polynomial p of A - BK as it is and as rounded: two rows.

    These are Weierstrass's corrections: if all are small beside the gaps between the points, the
    roots of p are the points less them, to second order. NaN marks one that is not sure.
    """
    with precision(256) as flint:
        a, b, k, rounded = (flint.arb_mat(matrix.tolist()) for matrix in (A, B, K, A - B @ K))
        nodes = [flint.acb(point) for point in points.tolist()]
        derivative = flint.acb_poly.from_roots(nodes).derivative()
        slopes = [derivative(node) for node in nodes]
        offsets = []
        for p in (flint.acb_poly(closed.charpoly()) for closed in (a - b * k, rounded)):
            for node, slope in zip(nodes, slopes, strict=True):
                offset = p(node) / slope
                is_sure = float(offset.rad()) < 1e-25 * (abs(complex(node)) or 1.0)
                offsets.append(complex(offset) if is_sure else np.nan)
    return np.array(offsets).reshape(2, -1)


def rational_polynomial(coefficients: Sequence[float | Fraction]) -> Any:
    """The polynomial with exactly these coefficients, highest power first."""
    import flint

    return flint.fmpq_poly([flint.fmpq(*c.as_integer_ratio()) for c in reversed(coefficients)])


def closed_loop_polynomial(A: Array, B: Array, K: Array) -> Any:
    """The exact characteristic polynomial of A - BK, from the doubles as they are stored."""
    import flint

    def rational(matrix: Array) -> Any:
        entries = [flint.fmpq(*x.as_integer_ratio()) for x in matrix.ravel().tolist()]
        return flint.fmpq_mat(*matrix.shape, entries)

    return (rational(A) - rational(B) * rational(K)).charpoly()


def root_balls(polynomial: Any) -> list[Any]:
    """A rigorous enclosure of each root, as often as the root occurs."""
    with precision(128):
        return [ball for ball, count in polynomial.complex_roots() for _ in range(count)]


def roots(polynomial: Any) -> Array:
    """The roots, rounded to doubles; one that may lie on the imaginary axis is put on it."""
    found = root_balls(polynomial)
    values = [complex(ball) if ball.real != 0 else 1j * float(ball.imag) for ball in found]
    return np.array(values, dtype=complex)

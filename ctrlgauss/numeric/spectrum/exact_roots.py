"""Characteristic polynomials and their roots, in python-flint's exact and ball arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Array
from ..precision import precision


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


def rounded_roots(polynomial: Any) -> Array:
    """The roots, rounded to doubles; one that may lie on the imaginary axis is put on it."""
    found = root_balls(polynomial)
    values = [complex(ball) if ball.real != 0 else 1j * float(ball.imag) for ball in found]
    return np.array(values, dtype=complex)

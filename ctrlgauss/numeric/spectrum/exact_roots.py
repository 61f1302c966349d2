"""Characteristic polynomials and their roots, in python-flint's exact and ball arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Array
from ..precision import precision


def root_offsets(A: Array, B: Array, K: Array, points: list[complex]) -> list[complex]:
    """p(zᵢ) / ∏(zᵢ - zⱼ), for the polynomial p of A - BK as it is, and then as rounded.

    These are Weierstrass's corrections: if all are small beside the gaps between the distinct
    points, the roots of p are the points less them, to second order. NaN marks an unsure one.
    """
    with precision(256) as flint:
        a, b, k, rounded = (flint.arb_mat(matrix.tolist()) for matrix in (A, B, K, A - B @ K))
        nodes = {point: flint.acb(point) for point in points if point.imag >= 0}
        slope = flint.acb_poly.from_roots(points).derivative()
        slopes = [slope(node) for node in nodes.values()]
        offsets = []
        for closed in (a - b * k, rounded):
            p, found = flint.acb_poly(closed.charpoly()), {}
            for (point, node), own in zip(nodes.items(), slopes, strict=True):
                offset = p(node) / own
                is_sure = float(offset.rad()) < 1e-25 * (abs(point) or 1.0)
                found[point] = complex(offset) if is_sure else np.nan
            offsets += [found.get(z, found.get(z.conjugate(), np.nan).conjugate()) for z in points]
    return offsets


def rational_polynomial(coefficients: Sequence[float | Fraction]) -> Any:
    """The polynomial with exactly these coefficients, highest power first."""
    import flint

    return flint.fmpq_poly([flint.fmpq(*c.as_integer_ratio()) for c in reversed(coefficients)])


def rational_matrix(matrix: Array) -> Any:
    """The doubles as they are stored, as FLINT's rationals."""
    import flint

    entries = [flint.fmpq(*x.as_integer_ratio()) for x in matrix.ravel().tolist()]
    return flint.fmpq_mat(*matrix.shape, entries)


def closed_loop_polynomial(A: Array, B: Array, K: Array) -> Any:
    """The exact characteristic polynomial of A - BK, from the doubles as they are stored."""
    return (rational_matrix(A) - rational_matrix(B) * rational_matrix(K)).charpoly()


def root_balls(polynomial: Any) -> list[Any]:
    """A rigorous enclosure of each root, as often as the root occurs."""
    with precision(128):
        return [ball for ball, count in polynomial.complex_roots() for _ in range(count)]


def rounded_roots(polynomial: Any) -> Array:
    """The roots, rounded to doubles; one that may lie on the imaginary axis is put on it."""
    found = root_balls(polynomial)
    values = [complex(ball) if ball.real != 0 else 1j * float(ball.imag) for ball in found]
    return np.array(values, dtype=complex)


def rounded_matrix(matrix: Any) -> Array:
    return np.array([[int(x.p) / int(x.q) for x in row] for row in matrix.tolist()])

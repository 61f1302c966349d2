"""Floating-point polynomials: their roots, and the achievable set (Theorem 7)."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.linalg import convolution_matrix

from ..arrays import EPS, Array
from .exact_roots import rational_polynomial, rounded_roots
from .poles import clusters, merged


def from_roots(values: Array) -> Array:
    """The monic real polynomial with these self-conjugate roots."""
    return np.atleast_1d(np.poly(values)).real


def roots(coefficients: Sequence[Fraction] | Array) -> Array:
    """The roots of a monic polynomial; a multiple root that rounding has split is joined again."""
    found = rounded_roots(rational_polynomial(list(coefficients)))
    plain = np.array(coefficients, dtype=float)
    if len(np.unique(found)) < 2:
        return found

    def joins(middle: complex) -> bool:
        return bool(abs(np.polyval(plain, middle)) <= 4 * EPS * np.polyval(abs(plain), abs(middle)))

    gaps = np.abs(found[:, None] - found)
    groups = clusters(found, gaps < np.abs(found), joins)
    joined = merged(found, groups)
    is_faithful = np.abs(from_roots(joined) - plain) <= 1e-9 * from_roots(-np.abs(found))
    return joined if is_faithful.all() else found


def quotient(coefficients: Array, factor: Array, sizes: Array) -> tuple[Array, float]:
    """The monic q for which factor·q is nearest, each coefficient measured against its size.

    Also returns the largest difference that is left, in that measure.
    """
    product = convolution_matrix(factor, len(coefficients) - len(factor) + 1) / sizes[:, None]
    rest = coefficients / sizes - product[:, 0]
    scale = np.abs(product[:, 1:]).max(axis=0)
    tail = np.linalg.lstsq(product[:, 1:] / scale, rest, rcond=None)[0] / scale
    return np.append(1.0, tail), float(np.abs(product[:, 1:] @ tail - rest).max())


def equations(factor: Array, n: int) -> tuple[Array, Array]:
    """(M, r) with Mα = r when the factor divides sⁿ + α₁sⁿ⁻¹ + … + αₙ; each row peaks at 1."""
    k = len(factor) - 1
    table = np.zeros((k, n + 1))  # column j holds sⁿ⁻ʲ modulo the factor
    if not k:
        return table[:, 1:], table[:, 0]
    table[-1, n] = 1
    for j in reversed(range(n)):
        table[:, j] = np.append(table[1:, j + 1], 0) - table[0, j + 1] * factor[1:]
        if np.abs(table[:, j]).max() > 1e100:
            table *= 1e-100
    M = table[:, 1:]
    peaks = np.abs(M).max(axis=1)
    first = M[np.arange(k), (np.abs(M) > 1e-9 * peaks[:, None]).argmax(axis=1)]
    table /= (peaks * np.sign(first))[:, None]
    return table[:, 1:] + 0.0, 0.0 - table[:, 0]


def log_ratio(points: Array, top: Array, bottom: Array) -> Array:
    """The log of the ratio of two monic polynomials of one degree, from their roots."""
    total = np.zeros(len(points), complex)
    for start in range(0, len(top), 256):
        above, below = (points[:, None] - roots[start : start + 256] for roots in (top, bottom))
        total += np.log(above / below + 0j).sum(axis=1)
    return total

"""Exact closed-loop polynomials: from poles, their stability, and the achievable set (Theorem 7).

Polynomials pass in and out as lists of SymPy coefficients, highest power first.
"""

from collections.abc import Sequence

import sympy

from ..linalg.characteristic import characteristic, polynomial_over
from ..linalg.fields import conjugation, is_real, over_one_field
from ..linalg.formulas import written
from ..linalg.least_squares import best_fit
from ..linalg.roots import all_roots

Coefficients = list[sympy.Expr]


def polys(*coefficients: Sequence[sympy.Expr], name: str = "the request") -> list[sympy.Poly]:
    """Coefficient lists as polynomials over one field."""
    flat = [c for sequence in coefficients for c in sequence]
    (column,) = over_one_field({name: sympy.Matrix(flat)})
    elements = iter(column.to_list_flat())
    return [polynomial_over([next(elements) for _ in c], column.domain) for c in coefficients]


def roots(coefficients: Coefficients) -> list[sympy.Expr]:
    return all_roots(*polys(coefficients))


def closed_loop(A: sympy.MatrixBase, B: sympy.MatrixBase, K: sympy.MatrixBase) -> Coefficients:
    """The characteristic polynomial of A - BK."""
    A, B, K = over_one_field({"A": A, "B": B, "K": K})
    return characteristic(A - B * K).all_coeffs()


def times(first: Coefficients, second: Coefficients) -> Coefficients:
    p, q = polys(first, second)
    return (p * q).all_coeffs()


def divided(dividend: Coefficients, divisor: Coefficients) -> Coefficients | None:
    """The quotient, or None if there is a remainder."""
    p, q = polys(dividend, divisor)
    quotient, remainder = p.div(q)
    return quotient.all_coeffs() if remainder.is_zero else None


def are_real(**matrices: sympy.MatrixBase) -> bool:
    """Whether the named matrices are real, with their symbols read as real."""
    return all(is_real(M) for M in over_one_field(matrices))


def equations(factor: Coefficients, n: int) -> tuple[sympy.Matrix, sympy.Matrix]:
    """(M, r) with Mα = r exactly when the factor divides sⁿ + α₁sⁿ⁻¹ + … + αₙ."""
    (divisor,) = polys(factor)
    k, field = divisor.degree(), divisor.domain
    remainder, shift = polynomial_over([field.one], field), polynomial_over([field.one, 0], field)
    table = sympy.zeros(k, n + 1)  # column j holds sⁿ⁻ʲ modulo the factor
    for j in reversed(range(n + 1) if k else ()):
        coefficients = remainder.all_coeffs()
        table[k - len(coefficients) :, j] = sympy.Matrix(coefficients)
        remainder = (remainder * shift).rem(divisor)
    for i in range(k):
        if next(x for x in table[i, 1:] if x != 0).could_extract_minus_sign():
            table[i, :] *= -1
    return table[:, 1:], -table[:, 0]


def nearest(factor: Coefficients, wanted: Coefficients) -> Coefficients:
    """The monic multiple of the factor whose coefficients are closest to the wanted ones."""
    if len(factor) == 1:
        return list(wanted)
    M, r = equations(factor, len(wanted) - 1)
    M, r, alpha = over_one_field({"A": M, "B": r, "the request": sympy.Matrix(wanted[1:])})
    return [sympy.S.One, *(alpha + best_fit(M, r - M * alpha)).to_Matrix()]


def on_half_plane(p: sympy.Poly) -> sympy.Poly:
    """p with z = (s + 1) / (s - 1), which maps the left half-plane onto the unit disc."""
    field = p.domain
    return p.transform(*(polynomial_over([field.one, sign * field.one], field) for sign in (1, -1)))


def is_stable(coefficients: Coefficients, discrete: bool) -> bool | None:
    """Routh's test, which needs no roots. None if the answer depends on the symbols."""
    (p,) = polys(coefficients)
    field = p.domain
    if conjugate := conjugation(field):
        p *= polynomial_over([conjugate(c) for c in p.rep.to_list()], field)
    degree = p.degree()
    if discrete:
        p = on_half_plane(p)
        if p.degree() < degree:
            return False
    entries = p.monic().rep.to_list()
    upper, lower = entries[::2], entries[1::2]
    verdict: bool | None = True
    for _ in range(degree):
        pivot = written(lower[0], field)
        plain = {s: sympy.Dummy(real=True) for s in pivot.free_symbols if s.is_real is None}
        positive = (sympy.re(pivot) if pivot.is_number else pivot.xreplace(plain)).is_positive
        if positive is False:
            return False
        verdict = verdict and positive
        padded = [*lower[1:], field.zero]
        ratio = upper[0] / lower[0]
        upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], padded, strict=False)]
    return verdict

"""The characteristic and the minimal polynomial (thesis 3.2 and 4.1), with no eigenvalues."""

from itertools import accumulate
from typing import Any

import sympy
from sympy.polys.domains import Domain
from sympy.polys.matrices import DomainMatrix

from .fields import identity, read_square
from .rank_factors import deflations
from .similarity import companion_columns

VARIABLE = sympy.Dummy("s")


def polynomial_over(coefficients: list[Any], field: Domain) -> sympy.Poly:
    """The polynomial whose coefficients, highest power first, are these elements of the field."""
    return sympy.Poly.from_list(coefficients, VARIABLE, domain=field)


def characteristic(A: DomainMatrix) -> sympy.Poly:
    """The product of the polynomials of the companion blocks.

    With symbols the similarity's quotients swell far beyond the answer, so there it is SymPy's
    division-free Berkowitz algorithm instead.
    """
    field = A.domain
    if field.is_FractionField:
        return polynomial_over(A.charpoly(), field)
    _, sizes, last = companion_columns(A)
    product = polynomial_over([field.one], field)
    for column, size, end in zip(last.transpose().to_list(), sizes, accumulate(sizes), strict=True):
        product *= polynomial_over(
            [field.one, *(-x for x in column[end - size : end][::-1])], field
        )
    return product


def evaluated(polynomial: sympy.Poly, A: DomainMatrix) -> DomainMatrix:
    """p(A), by Horner's rule."""
    unit = identity(A.shape[0], A.domain)
    leading, *rest = polynomial.rep.to_list()
    value = unit * leading
    for coefficient in rest:
        value = value * A + unit * coefficient
    return value


def irreducible_factors(polynomial: sympy.Poly) -> list[tuple[sympy.Poly, int]]:
    """The monic irreducible factors over the polynomial's own field, with their multiplicities."""
    return [(factor.monic(), count) for factor, count in polynomial.factor_list()[1]]


def charpoly(A: Any) -> list[sympy.Expr]:
    """The coefficients of det(sI - A), read from the companion blocks of a Hessenberg form.

    Examples
    --------
    >>> cg.linalg.charpoly([[1, 2, 2, 0], [2, 1, 2, 1], [2, 3, 1, 2], [2, 0, 1, 2]])
    [1, -5, -7, 4, 3]
    """
    return characteristic(read_square(A)).all_coeffs()


def minpoly(A: Any) -> list[sympy.Expr]:
    """The coefficients of the monic p of least degree with p(A) = 0.

    Each irreducible factor f of the characteristic polynomial occurs once for every full-rank
    deflation that f(A) takes to become invertible.

    Examples
    --------
    >>> cg.linalg.minpoly([[2, 0, 0], [0, 2, 0], [0, 0, 3]])
    [1, -5, 6]
    """
    A = read_square(A)
    product = polynomial_over([A.domain.one], A.domain)
    for factor, count in irreducible_factors(characteristic(A)):
        product *= factor ** (1 if count == 1 else sum(1 for _ in deflations(evaluated(factor, A))))
    return product.all_coeffs()

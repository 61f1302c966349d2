"""The characteristic and the minimal polynomial (thesis 3.2 and 4.1), with no eigenvalues."""

from collections.abc import Iterator
from functools import reduce
from itertools import accumulate
from typing import Any

import flint
import sympy
from sympy.polys.domains import Domain
from sympy.polys.matrices import DomainMatrix

from .fields import identity, read_square
from .krylov import powers_applied
from .quotient_field import has_variables
from .rank_factors import deflations
from .similarity import companion_columns
from .subspaces import null_basis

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
    if has_variables(field):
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
    """The monic irreducible factors over the polynomial's own field, with their multiplicities.

    With variables, a factor may split further by their relations; it has no multiple root even so.
    """
    if not has_variables(field := polynomial.domain):
        return [(factor.monic(), count) for factor, count in polynomial.factor_list()[1]]
    parts = polynomial.sqf_list()[1] if field.relations else [(polynomial, 1)]
    return [(f, count * more) for part, count in parts for f, more in _factors_by_flint(part)]


def _factors_by_flint(polynomial: sympy.Poly) -> Iterator[tuple[sympy.Poly, int]]:
    field, coefficients = polynomial.domain, polynomial.rep.to_list()[::-1]
    common = reduce(lambda x, y: x * y / x.gcd(y), (c.denom for c in coefficients))
    terms = {
        (power, *powers): value
        for power, c in enumerate(coefficients)
        for powers, value in (c.numer * (common / c.denom)).terms()
    }
    ring = flint.fmpq_mpoly_ctx.get(("s", *field.ring.names()), "lex")
    for factor, count in ring.from_dict(terms).factor()[1]:
        parts: list[dict[Any, Any]] = [{} for _ in range(int(factor.degrees()[0]) + 1)]
        for (power, *powers), value in factor.terms():
            parts[-1 - int(power)][tuple(powers)] = value
        if len(parts) > 1:
            own = [field.reduced(field.ring.from_dict(part), field.unit) for part in parts]
            yield polynomial_over(own, field).monic(), int(count)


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
    if has_variables(A.domain) and A.domain.relations and (n := A.shape[0]):
        # The factors are not known to be irreducible, so look for the first dependent power.
        powers = [M.to_list_flat() for M in powers_applied(A, identity(n, A.domain), n + 1)]
        first = null_basis(DomainMatrix(powers, (n + 1, n * n), A.domain).transpose())
        return polynomial_over(first.transpose().to_list()[0][::-1], A.domain).all_coeffs()
    for factor, count in irreducible_factors(characteristic(A)):
        product *= factor ** (1 if count == 1 else sum(1 for _ in deflations(evaluated(factor, A))))
    return product.all_coeffs()

"""The values of its symbols at which a polynomial is achievable."""

from typing import Any

import sympy

from ..linalg.fields import over_one_field
from .gain import simplified
from .polynomials import Coefficients


def equations_for(M: Any, r: Any, polynomial: Coefficients) -> list[Any]:
    """Mα = r for these coefficients, solved where it is linear; [false] if it never holds."""
    own = set().union(*(c.free_symbols for c in polynomial))
    if not len(r):
        return []
    M, r, alpha = over_one_field({"A": M, "B": r, "the request": sympy.Matrix(polynomial[1:])})
    rest = [sympy.numer(x).as_coeff_Mul()[1] for x in simplified(M * alpha - r) if x != 0]
    if any(x.is_number for x in rest):
        return [sympy.false]
    symbols = sorted(
        set().union(*(x.free_symbols for x in rest)), key=lambda s: (s not in own, str(s))
    )
    if rest and all(
        x.is_polynomial(*symbols) and sympy.total_degree(x, *symbols) == 1 for x in rest
    ):
        if not (solved := sympy.linsolve(rest, symbols)):
            return [sympy.false]
        return [sympy.Eq(s, x) for s, x in zip(symbols, *solved, strict=True) if s != x]
    return [sympy.Eq(x, 0) for x in dict.fromkeys(rest)]

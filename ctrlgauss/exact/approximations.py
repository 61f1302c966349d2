"""Numbers for exact values: to plot them, to match them, and to keep messages short."""

from collections import Counter
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import sympy

from ..linalg.samples import sample_balls, sample_point
from ..numeric.arrays import Array
from ..numeric.floats import to_numbers
from ..numeric.precision import ball_of, precision
from ..numeric.spectrum.exact_roots import rational_polynomial, root_balls
from .polynomials import Coefficients, polys


def flint_polynomial(coefficients: Coefficients) -> Any:
    """A polynomial with rational coefficients, as FLINT holds it."""
    return rational_polynomial([Fraction(c.p, c.q) for c in coefficients])


def enclosed_roots(coefficients: Coefficients) -> list[Any]:
    """A ball around each root, as often as the root occurs; symbols are refused."""
    if all(c.is_Rational for c in coefficients):
        return root_balls(flint_polynomial(coefficients))
    to_numbers(np.array(coefficients, dtype=object), "the characteristic polynomial")
    found = []
    with precision(1024) as flint:
        for factor, count in polys(coefficients)[0].sqf_list()[1]:
            own = flint.acb_poly([ball_of(c) for c in factor.all_coeffs()[::-1]])
            found += own.roots(tol=2.0**-200, maxprec=4096) * count
    return found


def numerical_roots(coefficients: Coefficients) -> Array:
    """The roots in doubles, with multiple ones exactly equal, and real ones exactly real."""
    parts = [(ball.real, ball.imag) for ball in enclosed_roots(coefficients)]
    values = [complex(*(float(x) if x != 0 else 0.0 for x in pair)) for pair in parts]
    return np.array(values, dtype=complex)


def sample_values(values: list[sympy.Expr]) -> Array:
    """Numbers to match poles by. Symbols get arbitrary distinct values, so equal poles agree."""
    point = sample_point([value for value in values if not value.is_number])
    roots = set().union(*(value.atoms(sympy.CRootOf) for value in values))
    counts = Counter(root.poly for root in roots)
    for root in roots:
        is_full_set = counts[root.poly] == root.poly.degree()
        point[root] = _sorted_roots(root.poly)[root.index] if is_full_set else root.eval_approx(17)
    return np.array([complex(value.xreplace(point)) for value in values], dtype=complex)


def shortened(values: list[sympy.Expr]) -> list[Any]:
    """The values for a reader: each CRootOf, which prints its whole polynomial, as a number."""
    long = [value for value in values if value.has(sympy.CRootOf) and value.is_number]
    numbers = dict(zip(long, sample_values(long), strict=True))
    return [numbers.get(value, value) for value in values]


@lru_cache(maxsize=16)
def _sorted_roots(polynomial: sympy.PurePoly) -> list[sympy.Expr]:
    """The values of a full set of CRootOf, whose own evaluation takes minutes at degree 30.

    The real ones are in SymPy's order. The complex ones may not be, which is no matter for a set.
    """
    roots = numerical_roots(polynomial.all_coeffs()).tolist()
    roots.sort(key=lambda z: (z.imag != 0, z.real, z.imag))
    return [sympy.Float(z.real) + sympy.I * sympy.Float(z.imag) for z in roots]


def check_at_a_point(A: Any, B: Any, K: Any, polynomial: Coefficients) -> None:
    """Refuse a formula for K that does not give the polynomial at a sample point."""
    with precision(384) as flint:
        balls = iter(sample_balls([*A, *B, *K, *polynomial], attempt=2))
        a, b, k = (flint.acb_mat(*M.shape, list(islice(balls, len(M)))) for M in (A, B, K))
        found = (a - b * k).charpoly().coeffs()[::-1]
        if any(own != wanted for own, wanted in zip(found, balls, strict=True)):
            raise ValueError(
                "the gain rests on an identity between the functions in the plant that does not "
                "hold for all values; declare the symbols positive, or put symbols in their place"
            )

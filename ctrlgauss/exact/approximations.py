"""Numbers for exact values: to plot them, to match them, and to keep messages short."""

from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ..exact.polynomials import Coefficients, polys
from ..numeric.arrays import Array
from ..numeric.floats import to_numbers
from ..numeric.spectrum.exact_roots import rational_polynomial, rounded_roots


def flint_polynomial(coefficients: Coefficients) -> Any:
    """A polynomial with rational coefficients, as FLINT holds it."""
    return rational_polynomial([Fraction(c.p, c.q) for c in coefficients])


def numerical_roots(coefficients: Coefficients) -> Array:
    """The roots in doubles, with multiple ones exactly equal; symbols are refused."""
    if all(c.is_Rational for c in coefficients):
        return rounded_roots(flint_polynomial(coefficients))
    found = []
    for factor, count in polys(coefficients)[0].sqf_list()[1]:
        table = np.array(factor.all_coeffs(), dtype=object)
        found += np.roots(to_numbers(table, "the characteristic polynomial")).tolist() * count
    return np.array(found, dtype=complex)


def sample_values(values: list[sympy.Expr]) -> Array:
    """Numbers to match poles by. Symbols get arbitrary distinct values, so equal poles agree."""
    symbols = sorted(set().union(*(value.free_symbols for value in values)), key=str)
    point = {symbol: sympy.Rational(113 + 29 * k, 355) for k, symbol in enumerate(symbols)}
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

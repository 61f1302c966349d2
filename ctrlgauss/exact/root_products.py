"""The polynomial with given roots, without the large number field that holds the roots."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy
from sympy import QQ
from sympy.polys.densearith import dup_mul

from ..numeric.precision import ball_of, precision

DIGITS = 300


def from_roots(values: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The monic polynomial with these roots."""
    counts, factors = Counter(values), []
    for value in list(counts):
        for root in value.atoms(sympy.CRootOf):  # a full set of conjugates needs no number field
            scale, rest = value.as_coeff_Mul()
            family = [scale * sympy.CRootOf(root.poly, k) for k in range(root.poly.degree())]
            while rest == root and all(counts[member] > 0 for member in family):
                counts.subtract(family)
                monic = root.poly.monic().all_coeffs()
                factors.append([c * scale**k for k, c in enumerate(monic)])
    factors += _conjugate_pairs(counts)
    factors += _rational_family(counts)
    start = [QQ.one]
    for value in counts.elements():
        if value.is_Rational:
            start = dup_mul(start, [QQ.one, -QQ(value.p, value.q)], QQ)
    product = [QQ.to_sympy(c) for c in start]
    factors += [[sympy.S.One, -_cartesian(x)] for x in counts.elements() if not x.is_Rational]
    for factor in factors:
        terms = [sympy.S.Zero] * (len(product) + len(factor) - 1)
        for i, x in enumerate(product):
            for j, y in enumerate(factor):
                terms[i + j] += x * y
        product = [term.expand() for term in terms]
    return product


def _conjugate_pairs(counts: Counter[sympy.Expr]) -> Iterator[list[sympy.Expr]]:
    """Take out each pair in polar form, such as w·exp(±3πi/4), as a real quadratic."""
    polar = {}
    for value in counts:
        turns = [x for x in sympy.Mul.make_args(value) if _angle(x) is not None]
        if turns and not (size := value / sympy.Mul(*turns)).has(sympy.I):
            angle: Any = sum(map(_angle, turns))  # type: ignore[arg-type]
            flips = size.could_extract_minus_sign()
            polar[value] = -size if flips else size, (angle + int(flips)) % 2
    for value, (size, angle) in polar.items():
        for other in (key for key, form in polar.items() if form == (size, 2 - angle)):
            while angle < 1 and counts[value] > 0 and counts[other] > 0:
                counts.subtract([value, other])
                yield [sympy.S.One, -2 * size * sympy.cos(sympy.pi * angle), size**2]


def _cartesian(value: sympy.Expr) -> sympy.Expr:
    if _is_nested(value):
        return sympy.expand_complex(value)
    factors = sympy.Mul.make_args(value)
    return sympy.Mul(*(x if _angle(x) is None else sympy.expand_complex(x) for x in factors))


def _angle(factor: sympy.Expr) -> sympy.Rational | None:
    """The r of exp(iπr) or (-1)^r."""
    if isinstance(factor, sympy.conjugate):
        return None if (angle := _angle(factor.args[0])) is None else -angle
    base, exponent = factor.as_base_exp()
    if base is sympy.E:
        exponent /= sympy.I * sympy.pi
    return (
        exponent
        if base in (sympy.E, -1) and exponent.is_Rational and not exponent.is_Integer
        else None
    )


def _rational_family(counts: Counter[sympy.Expr]) -> Iterator[list[sympy.Expr]]:
    """Take out the nested radicals, as `solve` writes them, if their polynomial is rational.

    That is judged by 300 digits, of which a coefficient may explain at most 200.
    """
    family = [value for value in counts.elements() if _is_nested(value)]
    if len(family) < 2:
        return
    with precision(4 * DIGITS):
        product = flint.acb_poly.from_roots([ball_of(value) for value in family])
        found = []
        for ball in product.coeffs()[::-1]:
            near = Fraction(ball.real.mid().str(DIGITS + 20, radius=False)).limit_denominator(
                10**100
            )
            error = abs(ball - flint.fmpq(near.numerator, near.denominator))
            if not error < flint.arb(10) ** -DIGITS * (1 + abs(ball)):
                return
            found.append(sympy.Rational(near))
    counts.subtract(family)
    yield found


def _is_nested(value: sympy.Expr) -> bool:
    roots = [x for x in value.atoms(sympy.Pow) if not x.exp.is_Integer]
    is_deep = any(x.exp.q > 2 or not x.base.is_Rational for x in roots if x.exp.is_Rational)
    return (
        value.is_number
        and (is_deep or value.has(sympy.atan, sympy.acos))
        and not value.has(sympy.CRootOf)
    )

"""Exact roots: radicals where they are short, and CRootOf where they are not."""

from typing import Any

import sympy

from .characteristic import irreducible_factors
from .quotient_field import has_variables

SHORT = 12  # the most operations in a root that is written with radicals


def ordered_factors(polynomial: sympy.Poly) -> list[tuple[sympy.Poly, int]]:
    """The irreducible factors by degree, and those with rational roots in ascending order."""

    def key(item: tuple[sympy.Poly, int]) -> tuple[object, ...]:
        coefficients = item[0].all_coeffs()
        trace = -coefficients[1] if coefficients[1].is_Rational else sympy.oo
        return len(coefficients), trace, sympy.default_sort_key(coefficients)

    return sorted(irreducible_factors(polynomial), key=key)


def all_roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """Every root, as often as it occurs."""
    factors = ordered_factors(polynomial)
    return [root for factor, count in factors for root in roots_of(factor) for _ in range(count)]


def roots_of(factor: sympy.Poly) -> list[sympy.Expr]:
    """The roots of a monic irreducible polynomial; ValueError if they cannot be written down."""
    coefficients, degree = factor.all_coeffs(), factor.degree()
    if degree == 1:
        return [-coefficients[1]]
    if degree == 2 and has_variables(factor.domain):
        _, b, c = factor.rep.to_list()
        half = _square_root(factor.domain, b * b / 4 - c)
        return [-coefficients[1] / 2 - half, -coefficients[1] / 2 + half]
    plain = sympy.Poly(coefficients, sympy.Symbol("s") if factor.domain.is_QQ else factor.gen)
    radicals = sympy.roots(plain, multiple=True, cubics=False, quartics=False, quintics=False)
    complete = len(radicals) == degree
    if complete and (degree == 2 or max(map(sympy.count_ops, radicals)) <= SHORT):
        return radicals
    if all(c.is_Rational for c in coefficients):
        return _indexed_roots(coefficients)
    if complete:
        return radicals
    if has_variables(factor.domain):
        shown = sympy.Poly(coefficients, factor.gen).as_expr().subs(factor.gen, sympy.Symbol("s"))
        raise ValueError(
            f"the roots of {str(shown)[:300]} have no short closed form; substitute numbers for "
            "the symbols"
        )
    # The roots are among those of the norm, which is rational; the others are far from roots.
    norm = sympy.Poly(factor.as_expr(), factor.gen, extension=True).lift()
    candidates = _indexed_roots(norm.sqf_part().all_coeffs())
    value = factor.as_expr().evalf(40)

    def misfit(candidate: sympy.Expr) -> sympy.Expr:
        scale, root = candidate.as_coeff_Mul()  # evalf on a CRootOf bisects, which is slow
        point = scale * root.eval_approx(40) if isinstance(root, sympy.CRootOf) else candidate
        return abs(value.subs(factor.gen, point).evalf(40))

    return sorted(candidates, key=misfit)[:degree]


def _indexed_roots(coefficients: list[sympy.Expr]) -> list[sympy.Expr]:
    polynomial = sympy.Poly(coefficients, sympy.Symbol("s"))
    return [sympy.CRootOf(polynomial, k) for k in range(polynomial.degree())]


def _square_root(field: Any, value: Any) -> sympy.Expr:
    """Either one, with the squares taken out from under the radical."""
    (top, above), (bottom, below) = field.factors(value.numer), field.factors(value.denom)
    powers = above + [(factor, -count) for factor, count in below]
    outside = sympy.Mul(*(factor ** ((count + 1 * (count < 0)) // 2) for factor, count in powers))
    inside = (
        top / bottom * sympy.Mul(*(factor ** (sympy.sign(k) * (k % 2)) for factor, k in powers))
    )
    if inside.has(sympy.cos) and (square := sympy.trigsimp(inside)).as_coeff_Mul()[1].is_Pow:
        number, power = square.as_coeff_Mul()
        if power.exp == 2:
            return outside * sympy.sqrt(number) * power.base
    return outside * sympy.sqrt(inside)

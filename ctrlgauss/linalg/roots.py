"""Exact roots: radicals where they are short, and CRootOf where they are not."""

import sympy

from .polynomials import irreducible_factors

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
    plain = sympy.Poly(coefficients, sympy.Symbol("s") if factor.domain.is_QQ else factor.gen)
    radicals = sympy.roots(plain, multiple=True, cubics=False, quartics=False, quintics=False)
    complete = len(radicals) == degree
    if complete and (degree == 2 or max(map(sympy.count_ops, radicals)) <= SHORT):
        return radicals
    if all(c.is_Rational for c in coefficients):
        return _indexed_roots(coefficients)
    if complete:
        return radicals
    if factor.domain.is_FractionField:
        shown = sympy.Poly(coefficients, factor.gen).as_expr().subs(factor.gen, sympy.Symbol("s"))
        raise ValueError(
            f"the roots of {shown} have no short closed form; substitute numbers for the symbols"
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

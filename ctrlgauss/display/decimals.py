"""Exact formulas written with decimals, for a user who typed them."""

import sympy


def with_decimals(value: sympy.Expr) -> str:
    """3*l*(100*l*w**2 + 981)/1000 as 0.3*l*(l*w**2 + 9.81)."""
    scale, factors = sympy.S.One, []
    for factor in sympy.Mul.make_args(value):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and len(sympy.Mul.make_args(value)) > 1:
            units = [abs(term.as_coeff_Mul()[0]) for term in base.args]
            unit = min(units, key=lambda unit: len(_text(base / unit)))
            scale, factor = scale * unit**power, (base / unit) ** power
        factors.append(factor)
    number, rest = (
        (scale * sympy.Mul(*(x for x in factors if x.is_Rational))),
        [x for x in factors if not x.is_Rational],
    )
    return _text(number * sympy.Mul(*rest))


def _text(value: sympy.Expr) -> str:
    return sympy.sstr(_rounded(value), full_prec=False)


def _rounded(value: sympy.Expr) -> sympy.Expr:
    if value.is_Rational:
        return value if value.is_Integer and abs(value) < 10**6 else sympy.Float(value, 6)
    if value.is_Pow:
        return _rounded(value.base) ** value.exp
    return value.func(*map(_rounded, value.args)) if value.args else value

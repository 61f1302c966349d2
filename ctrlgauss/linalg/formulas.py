"""Elements of a field as a reader wants them."""

from typing import Any

import sympy

from .quotient_field import has_variables


def written(value: Any, field: Any) -> sympy.Expr:
    """A formula comes factored."""
    return _factored(value) if has_variables(field) else field.to_sympy(value)


def _factored(value: Any) -> sympy.Expr:
    if value.numer.is_zero():
        return sympy.S.Zero
    if len(value.numer) + len(value.denom) <= 12 and not value.field.has_functions:
        return sympy.factor(value.field.to_sympy(value))
    (top, above), (bottom, below) = map(value.field.factors, (value.numer, value.denom))
    product = sympy.Mul(*(x**k for x, k in above), *(x**-k for x, k in below))
    is_spread = product.is_Add and abs(top / bottom) != 1
    return sympy.Mul(top / bottom, product, evaluate=False) if is_spread else top / bottom * product

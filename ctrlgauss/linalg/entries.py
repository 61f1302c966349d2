"""From a user's matrix to exact SymPy entries."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ..limits import EXACT_SIZE, SYMBOLIC_SIZE
from ..numeric.containers import as_table


def exact_scalar(entry: Any, name: str) -> sympy.Expr:
    """One entry, with each float in it read as the decimal that it prints as."""
    if isinstance(entry, sympy.Expr):
        if entry.is_Rational:
            return entry
        if entry.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise ValueError(f"{name} must be finite, but it holds {entry}")
        return entry.xreplace({x: _decimal(x, name) for x in entry.atoms(sympy.Float)})
    if isinstance(entry, int | np.integer | np.bool_):
        return sympy.Integer(int(entry))
    if isinstance(entry, Fraction):
        return sympy.Rational(entry.numerator, entry.denominator)
    if isinstance(entry, complex | np.complexfloating):
        return _decimal(entry.real, name) + sympy.I * _decimal(entry.imag, name)
    return _decimal(entry, name)


def _decimal(number: Any, name: str) -> sympy.Rational:
    try:
        printed = Decimal(str(number))
    except ArithmeticError:
        raise TypeError(
            f"{name} holds a {type(number).__name__}, which has no exact value"
        ) from None
    if not printed.is_finite():
        raise ValueError(f"{name} must be finite, but it holds {number} (NaN or infinity)")
    return sympy.Rational(*printed.as_integer_ratio())


def rational_storage(value: Any) -> DomainMatrix | None:
    """What a SymPy matrix of rationals holds inside; reading that skips all conversion."""
    stored = getattr(value, "_rep", None) if isinstance(value, sympy.MatrixBase) else None
    return stored if stored is not None and stored.domain in (sympy.ZZ, sympy.QQ) else None


def exact_matrix(value: Any, name: str) -> sympy.Matrix:
    """A matrix of exact entries; as in SymPy, a flat sequence is a column. It may be `value`."""
    if rational_storage(value) is not None:
        EXACT_SIZE.check(max(value.shape), name)
        return value
    table = as_table(value, name, EXACT_SIZE)
    shape = table.shape if table.ndim == 2 else (table.size, min(table.size, 1))
    entries = [exact_scalar(entry, name) for entry in table.flat]
    if all(entry.is_Rational for entry in entries):
        elements = [sympy.QQ.dtype(entry.p, entry.q) for entry in entries]
        return DomainMatrix.from_list_flat(elements, shape, sympy.QQ).to_Matrix()
    if any(entry.free_symbols for entry in entries):
        SYMBOLIC_SIZE.check(max(shape), name)
    return sympy.Matrix(*shape, entries)

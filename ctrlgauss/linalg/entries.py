"""From a user's matrix to exact SymPy entries."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ..limits import EXACT_SIZE, SYMBOLIC_SIZE
from ..numeric.arrays import Array
from ..numeric.containers import as_table, symbols_in


def exact_scalar(entry: Any, name: str) -> sympy.Expr:
    """One entry, with each float read as the decimal that it prints as, unless among symbols."""
    if isinstance(entry, sympy.Expr):
        if entry.is_Rational:
            return entry
        if entry.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise ValueError(f"{name} must be finite, but it holds {entry}")
        read = _simple_fraction if entry.free_symbols else _decimal
        return entry.xreplace({x: read(x, name) for x in entry.atoms(sympy.Float)})
    if isinstance(entry, int | np.integer | np.bool_):
        return sympy.Integer(int(entry))
    if isinstance(entry, Fraction):
        return sympy.Rational(entry.numerator, entry.denominator)
    if isinstance(entry, complex | np.complexfloating):
        return _decimal(entry.real, name) + sympy.I * _decimal(entry.imag, name)
    return _decimal(entry, name)


def _printed(number: Any) -> str:
    """The shortest digits that give the number back, whatever NumPy's print options are."""
    if isinstance(number, np.floating):
        return np.format_float_scientific(number, unique=True)
    return str(number)


def _decimal(number: Any, name: str) -> sympy.Rational:
    try:
        printed = Decimal(_printed(number))
    except ArithmeticError:
        raise TypeError(
            f"{name} holds a {type(number).__name__}, which has no exact value"
        ) from None
    if not printed.is_finite():
        raise ValueError(f"{name} must be finite, but it holds {number} (NaN or infinity)")
    return sympy.Rational(*printed.as_integer_ratio())


def _simple_fraction(number: Any, name: str) -> sympy.Rational:
    """A short decimal, or else the simple fraction that the float is but for rounding, if any."""
    printed = _decimal(number, name)
    digits = "".join(map(str, Decimal(_printed(number)).as_tuple().digits)).rstrip("0")
    if len(digits) <= 12 or not 0 < abs(float(number)) < np.inf:
        return printed
    unit = Fraction(10) ** math.floor(math.log10(abs(float(number))))
    for scale in (Fraction(1), unit):
        value = Fraction(float(number)) / scale
        near = value.limit_denominator(max(1, int((1e12 / abs(value)) ** 0.5)))
        if abs(near - value) <= 1e-15 * abs(value):
            return sympy.Rational(near * scale)
    return printed


def among_symbols(table: Array, name: str) -> Array:
    """The entries with their floats read as they are in an expression with symbols."""

    def read(entry: Any) -> sympy.Expr:
        if isinstance(entry, float):
            return _simple_fraction(entry, name)
        if isinstance(entry, sympy.Expr):
            return entry.xreplace({x: _simple_fraction(x, name) for x in entry.atoms(sympy.Float)})
        return entry

    return np.array([read(entry) for entry in table.flat], dtype=object).reshape(table.shape)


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
    table = among_symbols(table, name) if symbols_in(table) else table
    shape = table.shape if table.ndim == 2 else (table.size, min(table.size, 1))
    entries = [exact_scalar(entry, name) for entry in table.flat]
    if all(entry.is_Rational for entry in entries):
        elements = [sympy.QQ.dtype(entry.p, entry.q) for entry in entries]
        return DomainMatrix.from_list_flat(elements, shape, sympy.QQ).to_Matrix()
    if any(entry.free_symbols for entry in entries):
        SYMBOLIC_SIZE.check(max(shape), name)
    return sympy.Matrix(*shape, entries)

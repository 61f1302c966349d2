"""The part of reading a request that needs SymPy, which loads only when this does."""

from typing import Any

import numpy as np
import sympy

from ...exact.approximations import sample_values
from ...exact.polynomials import are_real, polys
from ...exact.root_products import from_roots
from ...limits import EXACT_SIZE, FLOAT_SIZE, SYMBOLIC_SIZE
from ...linalg.entries import exact_scalar
from ...numeric.arrays import Array
from ...numeric.floats import to_numbers
from ...numeric.spectrum.poles import unpaired
from ..model import Model
from .conjugates import lone_pole_error, paired_up


def exact_poles(table: Array, plant: Model) -> list[sympy.Expr]:
    """Exact poles, which for a real plant must be self-conjugate."""
    entries = list(table)
    real_plant = _is_real(plant)
    inexact = [k for k, x in enumerate(entries) if isinstance(x, complex | np.complexfloating)]
    if real_plant and inexact:
        given = to_numbers(table[inexact], "poles").astype(complex)
        for k, before, after in zip(inexact, given, paired_up(given.copy()), strict=True):
            entries[k] = entries[k] if before == after else after
    poles = _exact_entries(entries, "poles")
    irrational = [pole for pole in poles if not pole.is_Rational]
    if real_plant and all(pole.is_number for pole in irrational):  # at once, where it is plain
        for index in unpaired(paired_up(sample_values(irrational))):
            raise lone_pole_error(irrational[index])
    if real_plant and not are_real(poles=sympy.Matrix(from_roots(irrational))):
        lone = (p for p in poles if p.has(sympy.I) and p.subs(sympy.I, -sympy.I) not in poles)
        raise lone_pole_error(next(lone, f"among {poles}"))
    return poles


def exact_polynomial(table: Array, plant: Model) -> list[sympy.Expr]:
    """Exact monic coefficients, which for a real plant must be real."""
    (polynomial,) = polys(_exact_entries(list(table), "polynomial"), name="polynomial")
    if polynomial.is_zero:
        raise ValueError("polynomial must have a nonzero coefficient")
    coefficients = polynomial.monic().all_coeffs()
    if _is_real(plant) and not are_real(polynomial=sympy.Matrix(coefficients)):
        raise ValueError("polynomial must be real, since the plant is, but it is complex")
    return coefficients


def coefficients_of(polynomial: sympy.Poly | sympy.Expr, plant: Model) -> list[sympy.Expr]:
    """The coefficients of a Poly, or of an expression in its one own symbol, or else in s or z."""
    if polynomial.is_Poly and polynomial.is_univariate:
        FLOAT_SIZE.check(max(polynomial.degree(), 0), "polynomial")
        return polynomial.all_coeffs()
    expression = polynomial.as_expr()
    own = expression.free_symbols
    if plant.exact:
        own -= plant.A.free_symbols | plant.B.free_symbols
    if len(own) > 1:
        own = {symbol for symbol in own if str(symbol) in ("s", "z")}
    if expression.is_number:
        return [expression]
    if len(own) != 1:
        raise ValueError(
            f"the variable of the polynomial {expression} is not clear; pass sympy.Poly(..., s)"
        )
    (variable,) = own
    if not expression.is_polynomial(variable):
        raise ValueError(f"polynomial must be a polynomial in {variable}, but it is {expression}")
    for power in expression.atoms(sympy.Pow):
        if power.base.has(variable):
            FLOAT_SIZE.check(int(power.exp), "polynomial")
    return sympy.Poly(exact_scalar(expression, "polynomial"), variable).all_coeffs()


def _exact_entries(entries: list[Any], name: str) -> list[sympy.Expr]:
    EXACT_SIZE.check(len(entries) - 1, name)
    exact = [exact_scalar(entry, name) for entry in entries]
    if any(entry.free_symbols for entry in exact):
        SYMBOLIC_SIZE.check(len(entries) - 1, name)
    return exact


def _is_real(plant: Model) -> bool:
    return are_real(**{"A": plant.A, "C" if plant.dual else "B": plant.B})

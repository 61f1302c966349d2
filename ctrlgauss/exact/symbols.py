"""The symbols of formulas: finding the one that a user means, and giving it a value."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

KINDS = sympy.Symbol, AppliedUndef, sympy.Derivative, sympy.Indexed, MatrixElement


def symbols_of(items: Iterable[Any]) -> set[sympy.Expr]:
    """All that can take a value: symbols, indexed ones, unknown functions and their derivatives."""
    formulas = (item for item in items if isinstance(item, sympy.Basic | sympy.MatrixBase))
    return {symbol for formula in formulas for symbol in formula.atoms(*KINDS)}


def parameters_of(items: Iterable[Any]) -> set[sympy.Expr]:
    """The same, without those that stand only within others, as t does in m(t)."""
    formulas = [item for item in items if isinstance(item, sympy.Basic | sympy.MatrixBase)]
    outer = {x for x in symbols_of(formulas) if not x.is_Symbol or isinstance(x, sympy.Indexed)}
    outer |= {x for x in symbols_of(formulas) if isinstance(x, MatrixElement)}
    hidden = {symbol: sympy.Dummy() for symbol in outer}
    rest = {x for formula in formulas for x in formula.xreplace(hidden).free_symbols}
    return outer | (rest & symbols_of(formulas))


def symbol_for(key: Any, symbols: set[sympy.Expr], owner: str) -> sympy.Expr:
    """The symbol itself, or else the only one of its name."""
    if isinstance(key, sympy.Basic) and key in symbols:
        return key
    named = [symbol for symbol in symbols if str(symbol) == str(key)]
    if len(named) > 1:
        raise ValueError(
            f"{owner} has {len(named)} different symbols named {key}, with different assumptions; "
            "give the symbol itself in place of its name"
        )
    if not named:
        names = ", ".join(sorted(map(str, symbols))) or "none"
        raise ValueError(f"{owner} has no symbol {key}; it has {names}")
    return named[0]


def substituted(formula: Any, values: Mapping[sympy.Expr, Any]) -> Any:
    """With the values in it, and the derivatives of functions that got one worked out."""
    derivatives = {
        each: each.expr.xreplace(values).diff(*each.variable_count)
        for each in formula.atoms(sympy.Derivative) - set(values)
        if each.expr.atoms(AppliedUndef) & set(values)
    }
    worked = {each: value.xreplace(values) for each, value in derivatives.items()}
    return formula.xreplace({**values, **worked})

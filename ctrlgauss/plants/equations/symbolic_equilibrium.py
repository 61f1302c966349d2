"""The operating point and the linear model as formulas, for symbols that have no value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...errors import warn_caller
from ...limits import SYMBOLIC_SIZE
from ...linalg.entries import exact_scalar
from ...numeric.arrays import Array
from ..description import Description, OperatingPoint, describe
from ..names import Names, quoted
from .constraints import independent, partition
from .symbolic_equations import SymbolicEquations


class SymbolicPoint(NamedTuple):
    signals: list[sympy.Expr]
    levels: tuple[sympy.Expr, ...]
    """Of the outputs."""
    slopes: sympy.Matrix
    remark: str
    is_chosen: bool
    """Whether it is the only equilibrium, or a guess chose it."""


def symbolic_point(
    equations: SymbolicEquations,
    at: Mapping[str, Any],
    guess: Mapping[str, float],
    values: Mapping[str, Any],
) -> SymbolicPoint:
    names, symbols = equations.names, equations.symbols
    n, signals = len(names.states), names.states + names.inputs
    SYMBOLIC_SIZE.check(n, "A plant with symbols")
    by_name = {
        k: exact_scalar(values[k], k) if k in values else x for k, x in equations.originals.items()
    }
    given = {equations.originals[name]: value for name, value in by_name.items()}
    by_name |= {name: exact_scalar(value, name).xreplace(given) for name, value in at.items()}
    fixed = {symbols[name]: value for name, value in by_name.items()}
    free = {symbols[name]: name for name in signals if name not in at}
    formulas, slopes = (
        M.applyfunc(lambda x: exact_scalar(x, "the equations")).xreplace(fixed)
        for M in (equations.formulas, equations.slopes)
    )
    open_names = [name for name in equations.parameters if name not in values]
    rows = n + equations.constraints
    labels = [*names.states, *(f"constraint {k + 1}" for k in range(equations.constraints))]
    rates = dict(zip(labels, formulas[:rows], strict=True))
    solved, remark, is_chosen = _equilibrium(rates, free, guess, open_names)
    slopes = slopes.xreplace(solved).applyfunc(_tidy)
    if slopes.has(sympy.nan, sympy.zoo, sympy.oo):
        raise ValueError("the equations have no finite slope at the operating point")
    point = [_tidy((fixed | solved)[symbols[name]]) for name in signals]
    levels = tuple(_tidy(level.xreplace(solved)) for level in formulas[rows:])
    return SymbolicPoint(point, levels, slopes, remark, is_chosen)


def generic_sizes(slopes: sympy.Matrix) -> Array:
    """The entries with an unremarkable number for each symbol."""
    symbols = sorted(slopes.free_symbols, key=str)
    values = {symbol: sympy.log(k + 11) for k, symbol in enumerate(symbols)}
    numbers = np.array(slopes.xreplace(values).evalf(), complex)
    return numbers.real + numbers.imag


def symbolic_plant(point: SymbolicPoint, names: Names, dependent: tuple[int, ...]) -> Description:
    """The names are those of all the states, the dependent ones too."""
    if not point.is_chosen:
        warn_caller(point.remark, UserWarning)
    slopes, n = point.slopes, len(names.states) - len(dependent)
    rows, gaps, kept = partition(slopes.shape, len(names.states), dependent)
    table = slopes[rows, kept]
    if dependent:
        following = slopes[gaps, list(dependent)].LUsolve(slopes[gaps, kept])
        table = (table - slopes[rows, list(dependent)] * following).applyfunc(_tidy)
    table, signals = np.array(table), tuple(point.signals[k] for k in kept)
    C, D = (table[n:, :n], table[n:, n:]) if point.levels else (None, None)
    found = describe(table[:n, :n], table[:n, n:], C, D, 0, True)
    return found._replace(
        names=independent(names, dependent),
        point=OperatingPoint(signals[:n], signals[n:], point.levels, point.remark),
    )


def _tidy(formula: sympy.Expr) -> sympy.Expr:
    return sympy.factor(formula) if sympy.count_ops(formula) < 300 else formula


def _equilibrium(
    rates: dict[str, sympy.Expr],
    free: dict[Any, str],
    guess: Mapping[str, float],
    open_names: list[str],
) -> tuple[dict[Any, sympy.Expr], str, bool]:
    """The solution nearest the guess, and a word on any others. What stays free is at its guess."""
    start = {symbol: exact_scalar(guess.get(name, 0), name) for symbol, name in free.items()}
    if all(_tidy(rate.xreplace(start)) == 0 for rate in rates.values()):
        return start, "", True
    moving = {name: rate for name, rate in rates.items() if _tidy(rate) != 0}
    stuck = [name for name, rate in moving.items() if not rate.has(*free)]
    try:
        found = [] if stuck else sympy.solve(list(moving.values()), list(free), dict=True)
    except NotImplementedError:
        raise ValueError(
            f"the operating point has no formula in {quoted(open_names)}; give them values in "
            "parameters=, or fix more of the point in at="
        ) from None
    points = []
    for solution in found:
        rest = {symbol: value for symbol, value in start.items() if symbol not in solution}
        points.append(rest | {symbol: value.xreplace(rest) for symbol, value in solution.items()})
    points = [each for each in points if not sympy.Tuple(*each.values()).has(sympy.zoo, sympy.nan)]
    if not points:
        raise ValueError(
            f"there is no equilibrium for all values of {quoted(open_names)}: the rates of "
            f"{quoted(stuck or list(moving))} cannot be zero. Fix fewer signals in at=."
        )

    def distance(point: dict[Any, sympy.Expr]) -> float:
        """With 1 for each symbol that has no value; a complex point comes last."""
        moves = sympy.Matrix([point[symbol] - start[symbol] for symbol in free])
        numbers = np.array(moves.xreplace(dict.fromkeys(moves.free_symbols, 1)).evalf(), complex)
        return float(np.nan_to_num(np.abs(numbers).sum() + 1e9 * numbers.imag.any(), nan=np.inf))

    best, *others = sorted(points, key=distance)
    if not others:
        return best, "", True
    differ = [symbol for symbol in free if best[symbol] != others[0][symbol]]
    taken, other = (
        ", ".join(f"{free[x]} = {each[x]}" for x in differ) for each in (best, others[0])
    )
    remark = (
        f"There are several equilibria. The one taken has {taken}; another has {other}. Choose "
        "with at= or guess=."
    )
    return best, remark, any(free[symbol] in guess for symbol in differ)

"""SymPy's formulas as real functions: their slopes, and fast code for them."""

import builtins
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import sympy

from .functions import Function, Numbers, OutOfDomain

Groups: TypeAlias = list[list[sympy.Symbol]]
Steps: TypeAlias = list[tuple[sympy.Symbol, sympy.Expr]]


class _Real(sympy.Function):
    """The function in `_PIECES` that the first argument picks, of a real second argument.

    SymPy leaves their derivatives open unless it can prove the argument real, which √x is not.
    """

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return _PIECES[int(self.args[0])][1](self.args[1])


_PIECES: list[tuple[Any, Callable[[Any], Any]]] = [
    (sympy.Abs, sympy.sign),
    (sympy.frac, lambda _: sympy.S.One),
    *((kind, lambda _: sympy.S.Zero) for kind in (sympy.sign, sympy.floor, sympy.ceiling)),
]


def real_jacobian(formulas: sympy.Matrix, signals: list[sympy.Symbol]) -> sympy.Matrix:
    """The slopes where every part of the formulas is real. A jump adds nothing to them."""
    formulas = formulas.replace(sympy.Mod, lambda a, b: a - b * sympy.floor(a / b))
    for index, (kind, _) in enumerate(_PIECES):
        formulas = formulas.replace(kind, lambda x, index=index: _Real(index, x))
    slopes = formulas.jacobian(signals).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
    return slopes.replace(_Real, lambda index, x: _PIECES[int(index)][0](x))


def compiled(formulas: Iterable[sympy.Expr], groups: Groups, along: int = 0) -> Function:
    """A function of a list of numbers for each group of symbols, and of the time.

    With `along`, it gives the formulas' slopes along so many of the first symbols, row after row.
    """
    # Given names that are no identifiers, lambdify renames them one by one in every formula.
    symbols = [symbol for group in groups for symbol in group]
    plain = {symbol: sympy.Symbol(f"v{k}", real=True) for k, symbol in enumerate(symbols)}
    arguments = [*([plain[symbol] for symbol in group] for group in groups), sympy.Symbol("time")]
    steps, results = _shared([each.xreplace(plain) for each in formulas])
    if along:
        steps, results = _chain_rule(steps, results, list(plain.values())[:along])
    try:
        code = sympy.lambdify(
            arguments, results, "math", cse=lambda _: (steps, results), docstring_limit=0
        )
    except NotImplementedError as error:
        raise _refusal(str(error).splitlines()[0].rpartition(" ")[2]) from None
    if missing := _undefined(code):
        for call in sympy.Tuple(*steps, *results).atoms(sympy.Function):
            if type(call).__name__ in missing:
                code.__globals__[type(call).__name__] = _special(call)
    if missing := _undefined(code):
        raise _refusal(min(missing))

    def function(x: Numbers, u: Numbers, p: Numbers, time: float) -> Any:
        try:
            found = code(x, u, p, time)
            float(sum(found))  # fails for a complex power, and where no piece applies
        except (ValueError, TypeError) as error:
            raise OutOfDomain(str(error)) from None
        return found

    return function


def _shared(formulas: list[sympy.Expr]) -> tuple[Steps, list[sympy.Expr]]:
    """Common subexpressions, but none out of a Piecewise: a piece has no value past its guard."""
    pieces = sorted(sympy.Tuple(*formulas).atoms(sympy.Piecewise), key=sympy.default_sort_key)
    hidden = {piece: sympy.Symbol(f"piece{k}", real=True) for k, piece in enumerate(pieces)}
    outside = [each.xreplace(hidden) for each in formulas]
    outermost = sympy.Tuple(*outside).free_symbols
    steps, results = sympy.cse(outside, sympy.numbered_symbols(real=True), order="none")
    return [(name, piece) for piece, name in hidden.items() if name in outermost] + steps, results


def _chain_rule(
    steps: Steps, results: list[sympy.Expr], signals: list[sympy.Symbol]
) -> tuple[Steps, list[sympy.Expr]]:
    """The slopes, step by step. Written out, those of a solved mass matrix are enormous."""
    known = {signal: {signal: sympy.S.One} for signal in signals}
    names, longer = sympy.numbered_symbols("slope"), []

    def named(formula: sympy.Expr) -> sympy.Expr:
        if formula.is_Atom:
            return formula
        longer.append((next(names), formula))
        return longer[-1][0]

    def gradient(formula: sympy.Expr) -> dict[sympy.Symbol, sympy.Expr]:
        inner = sorted((x for x in formula.free_symbols if known.get(x)), key=str)
        partials = real_jacobian(sympy.Matrix([formula]), inner) if inner else []
        sums: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, partial in zip(inner, map(named, partials), strict=True):
            for signal, slope in known[symbol].items():
                sums[signal] = sums.get(signal, 0) + partial * slope
        return {signal: named(total) for signal, total in sums.items() if total != 0}

    for name, formula in steps:
        longer.append((name, formula))
        known[name] = gradient(formula)
    rows = [gradient(formula) for formula in results]
    return longer, [row.get(signal, sympy.S.Zero) for row in rows for signal in signals]


def _undefined(code: Any) -> set[str]:
    return set(code.__code__.co_names) - code.__globals__.keys() - vars(builtins).keys()


def _special(call: sympy.Function) -> Callable[..., float]:
    """A function that `math` lacks, from SciPy, or else from mpmath, which is slower."""
    if not all(isinstance(argument, sympy.Expr) for argument in call.args):
        raise _refusal(type(call).__name__)
    arguments = sympy.symbols(f"v:{len(call.args)}")
    versions = (sympy.lambdify(arguments, call.func(*arguments), x) for x in ("scipy", "mpmath"))
    code = next((each for each in versions if not _undefined(each)), None)
    if code is None:
        raise _refusal(type(call).__name__)

    def function(*numbers: float) -> float:
        value = complex(code(*numbers))
        if value.imag:
            raise ValueError("math domain error")
        return value.real

    return function


def _refusal(name: str) -> ValueError:
    return ValueError(
        f"the equations hold {name}, which has no numerical value or slope here; write it in "
        "elementary functions, or use a control.nlsys"
    )

"""Equations in SymPy: rates by state, or those of sympy.physics.mechanics.

Every name becomes a dummy symbol before any code is generated, so no text is ever evaluated.
"""

import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..exact.symbols import parameters_of
from ..limits import EQUATION_STATES
from .equations import Equations, Function, Numbers
from .names import Names, listed, name_of, quoted, read_names


class SymbolicEquations(Equations):
    def __init__(self, rates: Any, inputs: Any, outputs: Any, extra: list[Any]) -> None:
        """`extra` are further formulas whose symbols are parameters too."""
        states, formulas = _rates(rates)
        EQUATION_STATES.check(len(states), "The set of equations")
        if inputs is None:
            raise TypeError("inputs is missing: name the controls and the disturbances")
        shown = _outputs(outputs)
        self.names = Names(_named(states, "states"), _named(listed(inputs), "inputs"), tuple(shown))
        signals = self.names.states + self.names.inputs
        if len(set(signals)) < len(signals):
            raise ValueError(f"a state and an input have the same name, among {quoted(signals)}")
        formulas += [_formula(x, f"the output {k}", signals) for k, x in shown.items()]
        found = {x: name_of(x, "the equations") for x in parameters_of([*formulas, *extra])}
        _check_functions(found, signals)
        self.originals = {name: x for x, name in found.items() if name not in signals}
        self.parameters = tuple(sorted(self.originals))
        self.symbols = {name: sympy.Dummy(real=True) for name in signals + self.parameters}
        self.renamed = {symbol: self.symbols[name] for symbol, name in found.items()}
        self.formulas = sympy.Matrix(formulas).xreplace(self.renamed)
        for name in self.names.inputs:
            if not self.formulas.has(self.symbols[name]):
                raise ValueError(
                    f"the input {name!r} is in none of the equations, whose other symbols are "
                    f"{quoted(self.parameters)}"
                )
        slopes = self.formulas.jacobian([self.symbols[name] for name in signals])
        self.slopes = slopes.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)

    def __getstate__(self) -> dict[str, Any]:
        """Generated code cannot be pickled; it is made again when it is needed."""
        return {k: v for k, v in vars(self).items() if k not in ("rates", "outputs", "_jacobian")}

    def _compiled(self, formulas: Any) -> Function:
        groups = self.names.states, self.names.inputs, self.parameters
        # Given names that are no identifiers, lambdify renames them one by one in every formula.
        plain = {x: sympy.Symbol(f"v{k}", real=True) for k, x in enumerate(self.symbols.values())}
        arguments = [[plain[self.symbols[name]] for name in group] for group in groups]
        formulas = [each.xreplace(plain) for each in formulas]
        try:
            return sympy.lambdify(
                [*arguments, sympy.Symbol("time")], formulas, "math", cse=True, docstring_limit=0
            )
        except NotImplementedError as error:
            reason = str(error).splitlines()[0].rpartition(" ")[2]
            raise ValueError(
                f"the equations hold {reason}, which has no numerical value or slope here; write "
                "it in elementary functions, or use a control.nlsys"
            ) from None

    @cached_property
    def rates(self) -> Function:
        return self._compiled(self.formulas[: len(self.names.states)])

    @cached_property
    def outputs(self) -> Function:
        return self._compiled(self.formulas[len(self.names.states) :])

    @cached_property
    def _jacobian(self) -> Function:
        return self._compiled(self.slopes)

    def _slopes(self, x: Numbers, u: Numbers, p: Numbers) -> Any:
        return self._jacobian(x, u, p, 0.0)


def _named(symbols: list[Any], kind: str) -> tuple[str, ...]:
    names = tuple(name_of(each, kind) for each in symbols)
    return read_names(names, kind, names)


def _rates(rates: Any) -> tuple[list[Any], list[sympy.Expr]]:
    if isinstance(rates, Mapping) and rates:
        return list(rates), [_formula(x, f"the rate of {k}", ()) for k, x in rates.items()]
    if not hasattr(type(rates), "mass_matrix_full"):
        raise TypeError(
            "rates must map each state to its derivative in SymPy, or be a LagrangesMethod, a "
            f"KanesMethod or a control.nlsys, but it is {rates!r:.60}"
        )
    if getattr(rates, "coneqs", None):
        raise ValueError(
            "Lagrange's equations with constraints hold multipliers, which are no states; choose "
            "independent coordinates, or use Kane's method"
        )
    if getattr(rates, "eom", True) is None:
        rates.form_lagranges_equations()
    try:
        mass, forcing = rates.mass_matrix_full, rates.forcing_full
    except (ValueError, AttributeError):
        raise ValueError("form the equations first, as kanes_equations or form_eoms does") from None
    return [*rates.q, *rates.u], list(mass.LUsolve(forcing))


def _outputs(outputs: Any) -> dict[str, Any]:
    if outputs is None:
        return {}
    if isinstance(outputs, Mapping):
        return dict(zip(_named(list(outputs), "outputs"), outputs.values(), strict=True))
    return dict(zip(_named(listed(outputs), "outputs"), listed(outputs), strict=True))


def _formula(value: Any, subject: str, names: tuple[str, ...]) -> sympy.Expr:
    """A string stands only for one of these names."""
    if isinstance(value, str) and value in names:
        return sympy.Symbol(value)
    if isinstance(value, numbers.Real) or (isinstance(value, sympy.Expr) and not value.is_Matrix):
        return sympy.sympify(value, strict=True)
    raise TypeError(
        f"{subject} must be a SymPy expression{' or the name of a state' * bool(names)}, but it is "
        f"{value!r:.60}" + ". Text is not read as a formula." * isinstance(value, str)
    )


def _check_functions(found: dict[Any, str], signals: tuple[str, ...]) -> None:
    """An unknown function may be of time alone, and only a state may be a derivative."""
    for symbol, name in found.items():
        if isinstance(symbol, sympy.Derivative) and name not in signals:
            raise ValueError(
                f"the equations hold the derivative {symbol}, which is no state or input; solve "
                "for the rates first"
            )
        if isinstance(symbol, AppliedUndef):
            arguments = symbol.args
            if len(arguments) > 1 or not arguments[0].is_Symbol or str(arguments[0]) in signals:
                raise ValueError(f"the equations hold the unknown function {symbol}; write it out")

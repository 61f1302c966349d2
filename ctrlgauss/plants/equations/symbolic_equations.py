"""Equations in SymPy: rates by state, or those of sympy.physics.mechanics.

Every name becomes a dummy symbol before any code is generated, so no text is ever evaluated.
"""

import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from ...exact.symbols import parameters_of
from ...limits import EQUATION_STATES
from ...numeric.arrays import Array
from ..names import Names, listed, name_of, quoted, read_names
from . import differences
from .compiled_formulas import compiled, real_jacobian
from .functions import OUT_OF_DOMAIN, Differentiable, Function, Numbers
from .mechanics import Motion, motion_of


class SymbolicEquations(Differentiable):
    def __init__(self, rates: Any, inputs: Any, outputs: Any, extra: list[Any]) -> None:
        """`extra` are further formulas whose symbols are parameters too."""
        motion = _motion(rates)
        states, formulas = motion.states, [*motion.rates, *motion.constraints]
        self.constraints, self.ties = len(motion.constraints), motion.ties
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

    @cached_property
    def slopes(self) -> sympy.Matrix:
        signals = self.names.states + self.names.inputs
        return real_jacobian(self.formulas, [self.symbols[name] for name in signals])

    def __getstate__(self) -> dict[str, Any]:
        """Generated code cannot be pickled; it is made again when it is needed."""
        code = "rates", "outputs", "gaps", "gap_slopes", "_jacobian"
        return {name: value for name, value in vars(self).items() if name not in code}

    def _compiled(self, formulas: Any, along: int = 0) -> Function:
        groups = self.names.states, self.names.inputs, self.parameters
        return compiled(
            formulas, [[self.symbols[name] for name in group] for group in groups], along
        )

    @property
    def _constraint_rows(self) -> slice:
        return slice(len(self.names.states), len(self.names.states) + self.constraints)

    @cached_property
    def rates(self) -> Function:
        return self._compiled(self.formulas[: self._constraint_rows.start])

    @cached_property
    def outputs(self) -> Function:
        return self._compiled(self.formulas[self._constraint_rows.stop :])

    @cached_property
    def gaps(self) -> Function:
        """By how much each constraint is missed."""
        return self._compiled(self.formulas[self._constraint_rows])

    @cached_property
    def gap_slopes(self) -> Function:
        """The slopes of those along the states, row after row."""
        return self._compiled(self.formulas[self._constraint_rows], len(self.names.states))

    @cached_property
    def _jacobian(self) -> Function:
        return self._compiled(self.formulas, len(self.names.states + self.names.inputs))

    def _arguments(self, z: Array, p: Numbers) -> tuple[Numbers, Numbers, Numbers, float]:
        n, point = len(self.names.states), z.tolist()
        return point[:n], point[n:], p, 0.0

    def evaluated(self, z: Array, p: Numbers) -> Numbers:
        point = self._arguments(z, p)
        gaps = self.gaps(*point) if self.constraints else []
        return self.rates(*point) + gaps + self.outputs(*point)

    def jacobian(self, z: Array, p: Numbers) -> Array:
        """By differences where the slopes' formulas are 0/0, as that of x√|x| is at 0."""
        slopes = self.rough_jacobian(z, p)
        if np.isfinite(slopes).all():
            return slopes
        return differences.slopes(lambda point: self.values(point, p), z)

    def rough_jacobian(self, z: Array, p: Numbers) -> Array:
        shape = len(self.formulas), len(z)
        try:
            slopes = self._jacobian(*self._arguments(z, p))
        except OUT_OF_DOMAIN:
            return np.full(shape, np.nan)
        return np.array(slopes, float).reshape(shape)


def _named(symbols: list[Any], kind: str) -> tuple[str, ...]:
    names = tuple(name_of(each, kind) for each in symbols)
    return read_names(names, kind, names)


def _motion(rates: Any) -> Motion:
    if isinstance(rates, Mapping) and rates:
        return Motion(list(rates), [_formula(x, f"the rate of {k}", ()) for k, x in rates.items()])
    if not hasattr(type(rates), "mass_matrix_full"):
        raise TypeError(
            "rates must map each state to its derivative in SymPy, or be a LagrangesMethod, a "
            f"KanesMethod or a control.nlsys, but it is {rates!r:.60}"
        )
    return motion_of(rates)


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

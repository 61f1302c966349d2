"""A design with symbols, at some values of them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import sympy

from ..controllers.pid_block import PIDLoops, pid_controller
from ..controllers.pid_wiring import Wiring
from ..exact.symbols import substituted, symbol_for, symbols_of
from ..limits import FLOAT_SIZE
from ..linalg.entries import among_symbols, exact_scalar
from ..linalg.fields import over_one_field
from ..numeric.containers import as_table, holds_floats
from ..placement.exact_request import ExactRequest
from ..placement.given_gain import GivenGain
from ..placement.request import Placed
from ..plants.model import Model
from ..plants.reading.options import read_dt
from ..plants.reading.patterns import state_gain
from .solution import Solution


class Substitution:
    def __init__(self, values: Any, solution: Solution) -> None:
        """Check the values against the symbols and the conditions of the parts of a design."""
        if not isinstance(values, Mapping):
            raise TypeError(
                f"values must map symbols to values, such as {{m: 1.5}}, not {values!r}"
            )
        model, parts, loops = solution.model, solution.parts, solution.controller.find(PIDLoops)
        matrices = [getattr(model, name) for name in "ABCDEH"]
        matrices += loops.table.ravel().tolist() if loops else []
        asked = [getattr(part.request, "target", []) for part in parts]
        symbols = symbols_of([*matrices, model.dt, *(part.K for part in parts), *chain(*asked)])
        self.values, self.rounded = {}, set()
        for key, value in values.items():
            symbol = symbol_for(key, symbols, "the design")
            table = as_table(value, f"the value of {key}", FLOAT_SIZE)
            if table.size != 1:
                raise ValueError(f"the value of {key} must be one number or expression")
            self.values[symbol] = exact_scalar(
                among_symbols(table, "").flat[0], f"the value of {key}"
            )
            self.rounded |= {symbol} if holds_floats(table) else set()
            for kind in ("positive", "negative", "nonnegative", "integer"):
                if (
                    getattr(symbol, f"is_{kind}")
                    and getattr(self.values[symbol], f"is_{kind}") is False
                ):
                    raise ValueError(f"{key} was declared {kind}, so it cannot be {value}")
        for condition in (c for part in parts for c in part.request.conditions):
            if self._vanishes(condition):
                raise ValueError(
                    f"the design assumes that {condition} is not zero, but it is at these values; "
                    "design for the plant with the values in it instead"
                )

    def __call__(self, value: Any, name: str = "the design") -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(self, value))
        if not isinstance(value, sympy.Basic | sympy.MatrixBase):
            return value
        result = substituted(value, self.values)
        if result.has(sympy.nan, sympy.zoo, sympy.oo):
            raise ValueError(f"{name} is not finite at these values")
        return result

    def _vanishes(self, condition: sympy.Expr) -> bool:
        """Exactly, or to within the rounding of values that are floats."""
        value = self(condition)
        if value.is_number:
            nudged = {
                s: x * (1 + sympy.Rational(k, 10**9))
                for k, (s, x) in enumerate(self.values.items(), 1)
                if s in self.rounded
            }
            change = substituted(condition, self.values | nudged) - value
            if abs(value.evalf(30)) < 1e-5 * abs(change.evalf(30)):
                return True
        return over_one_field({"a condition": sympy.Matrix([value])})[0].is_zero_matrix

    def solution(self, given: Solution) -> Solution:
        if (loops := given.controller.find(PIDLoops)) is None:
            (own, *rest), observer = map(self._placed, given.parts), given.observer
            return Solution.of(own, observer and observer._replace(dual=rest[0]))
        model, table = self._model(given.model), self(sympy.Matrix(loops.table), "the PID")
        loops = replace(loops, table=np.array(table))
        if isinstance(given.request, GivenGain):  # a term whose gain is now 0 is left out
            return Solution.of_pids(model, Wiring(loops.pids), given.request.tol)
        own = self._placed(given.parts[0])
        return Solution(pid_controller(model, loops), own.request, own)

    def _model(self, general: Model) -> Model:
        model = general.mapped(self, dt=read_dt(self(general.dt)))
        if (given := model.description) is not None:
            if (point := given.point) is not None:
                states, inputs, outputs = map(self, point[:3])
                point = point._replace(states=states, inputs=inputs, outputs=outputs)
            model = replace(model, description=given._replace(point=point, family=None))
        if model.discrete != general.discrete:
            raise ValueError("the sampling period must be positive")
        return replace(model, has_decimals=model.has_decimals or bool(self.rounded))

    def _placed(self, part: Placed) -> Placed:
        model = self._model(part.model)
        F, request = self(part.F, "the gain"), part.request.substituted(model, self)
        K = self(part.K, "the gain") if F is None else state_gain(model, F)
        if isinstance(request, ExactRequest) and not part.verdict.failure:
            return Placed(model, K, request, request.met(), F)
        return Placed(model, K, request, request.judge(model, K), F)

"""The gains, within one row or column, that make a loop stable."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..display.reports import Report, Reported, Rows
from ..limits import FLOAT_SIZE
from ..numeric.arrays import Array, guarded
from ..numeric.containers import as_table
from ..numeric.floats import read_reals
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..numeric.structured_gains.regions import sampled_region
from ..plants.model import Model, converted
from ..plants.names import distinct
from ..plants.reading.model_reader import sensed_names
from ..plants.reading.patterns import (
    free_entries,
    read_structured_gain,
    sensed,
    state_gain,
)
from .arithmetic import analyse

if TYPE_CHECKING:
    from control import ControlPlot

ROUNDING = 4e-15  # what a change of coordinates leaves in each entry


class StabilizingGains(Reported):
    """The result of `stabilizing_gains`."""

    def __init__(self, model: Model, pid: Any = None) -> None:
        """For a PID, the model's outputs have the names of its gains."""
        import sympy

        from ..exact.affine_sets import linearised
        from ..exact.hurwitz import inequalities

        self._model, self._pid, free = model, pid, free_entries(model)
        exact = model.in_exact()
        (C, D), letter = sensed(exact), "F" if model.reads_outputs else "K"
        base, slopes = linearised(exact.A, exact.B, C, free)
        taken = {str(symbol) for symbol in base.free_symbols | slopes.free_symbols | D.free_symbols}
        names = [letter + str(k) * (slopes.cols > 1) for k in range(slopes.cols)]
        names = list(model.names.outputs) if pid else names
        self._gains = tuple(map(sympy.Symbol, distinct(names, taken)))
        self._places = np.argwhere(free).tolist()
        if not model.exact:
            for k, (i, j) in enumerate(self._places):
                count = _vanishing_markov_parameters(model.A, model.B[:, i], sensed(model)[0][j])
                slopes[:count, k] = sympy.zeros(count, 1)
        lead = sympy.S.One + sum(
            x * D[j, i] for x, (i, j) in zip(self._gains, self._places, strict=True)
        )
        coefficients = [lead, *(lead * base + slopes * sympy.Matrix(len(names), 1, self._gains))]
        self._positives = list(dict.fromkeys(inequalities(coefficients, model.discrete)))
        if not (model.exact or analyse(model, DEFAULT_TOL).is_stabilizable()):
            self._positives = [sympy.S.Zero]  # rounding must not free a fixed mode

    @property
    def gains(self) -> tuple[Any, ...]:
        """A SymPy symbol for each free entry of the gain, row by row."""
        return self._gains

    @property
    def conditions(self) -> list[Any]:
        """The inequalities that all hold exactly when the loop is stable.

        They are Routh and Hurwitz's, or in discrete time Jury's.
        """
        import sympy

        found = []
        for positive in self._positives:
            number, rest = positive.as_coeff_Mul()
            found.append(sympy.sign(number) * rest > 0)
        if sympy.false in found:
            return [sympy.false]
        return [each for each in dict.fromkeys(found) if each is not sympy.true]

    @property
    def intervals(self) -> list[tuple[Any, Any]]:
        """For one free gain, every open interval in which the loop is stable, ascending."""
        from ..exact.hurwitz import stable_intervals

        self._check_numbers(1, "intervals")
        found = stable_intervals(self._positives, self._gains[0], self._model.exact)
        return found if self._model.exact else [x for x in found if self._is_firm(*x)]

    def _is_firm(self, low: float, high: float) -> bool:
        """Whether an interval is more than the rounding of the plant: it must survive another."""
        from ..exact import polynomials

        model, rng = self._model, np.random.default_rng(0)
        if not np.isfinite(high - low):
            return True
        gain = free_entries(model) * (low + high) / 2
        K = converted(state_gain(model, gain) if model.reads_outputs else gain, "K", True)
        for _ in range(2):
            errors = [ROUNDING * rng.uniform(-1, 1, M.shape) * M for M in (model.A, model.B)]
            for sign in (1, -1):
                A = converted(model.A + sign * errors[0], "A", True)
                B = converted(model.B + sign * errors[1], "B", True)
                if not polynomials.is_stable(polynomials.closed_loop(A, B, K), model.discrete):
                    return False
        return True

    def contains(self, gain: Any) -> bool:
        """Whether the loop is stable with this gain: the matrix, its free entries, or a PID."""
        import sympy

        if self._pid and hasattr(gain, "kp"):
            for name in ("kp", "ki", "kd", "filter"):
                if getattr(self._pid, name) not in (None, getattr(gain, name)):
                    raise ValueError(f"these gains are for {name} = {getattr(self._pid, name)}")
            gain = [getattr(gain, name) for name in self._model.names.outputs]
        table, exact = as_table(gain, "gain", FLOAT_SIZE), replace(self._model, exact=True)
        if table.size == len(self._gains):
            entries = list(converted(table.ravel(), "gain", True))
        else:
            whole = read_structured_gain(table, exact)
            entries = [whole[i, j] for i, j in self._places]
        values = dict(zip(self._gains, entries, strict=True))
        verdict = sympy.And(*(each.xreplace(values) > 0 for each in self._positives))
        if verdict not in (sympy.true, sympy.false):
            raise ValueError(f"that depends on the symbols: the loop is stable if {verdict}")
        return bool(verdict)

    def plot(self, limits: Any = None, *, ax: Any = None) -> "ControlPlot":
        """For two free gains, draw the region; `limits` is a (low, high) for each."""
        import sympy

        from ..display.plots.region_plot import plot_region

        self._check_numbers(2, "plot")
        evaluate = sympy.lambdify(self._gains, [x.evalf(17) for x in self._positives], "numpy")

        box = None if limits is None else read_reals(limits, "limits")
        if box is not None and (box.shape != (2, 2) or (box[:, 0] >= box[:, 1]).any()):
            raise ValueError("limits must be ((low, high), (low, high))")
        with guarded():
            return plot_region(*sampled_region(evaluate, box), self._meanings(), ax)

    def _check_numbers(self, count: int, subject: str) -> None:
        if len(self._gains) != count:
            raise ValueError(
                f"{subject} is for {wording.counted(count, 'free gain')}, but there are "
                f"{len(self._gains)}; choose with pattern=, or use conditions"
            )
        if others := set().union(*(x.free_symbols for x in self._positives)) - set(self._gains):
            names = wording.listed(sorted(map(str, others)))
            raise ValueError(f"{subject} needs values for {names}; conditions holds with symbols")

    def _meanings(self) -> list[str]:
        model = self._model
        if self._pid:
            return list(map(str, self._gains))
        signals = sensed_names(model) if model.reads_outputs else model.names.states
        pairs = zip(self._gains, self._places, strict=True)
        return [f"{x}: {signals[j]} to {model.names.inputs[i]}" for x, (i, j) in pairs]

    def _report(self) -> Report:
        rows: Rows = [("gains", "; ".join(self._meanings()) or "none")]
        intervals = None
        with suppress(ValueError):
            intervals = self.intervals
        if intervals == [] or not all(getattr(x, "is_Relational", False) for x in self.conditions):
            return Report("No gain of this structure is stabilizing", rows)
        for index, ends in enumerate(intervals or ()):
            low, high = (
                wording.number(x if self._model.exact and len(str(x)) < 30 else float(x))
                for x in ends
            )
            rows.append(("or" if index else "stable for", f"{low} < {self._gains[0]} < {high}"))
        for index, each in enumerate(self.conditions if intervals is None else ()):
            (text,) = wording.alike([each.lhs], decimals=not self._model.exact)
            rows.append(("and" if index else "stable when", f"{text} > 0"))
        return Report("Stabilizing gains", rows)


def _vanishing_markov_parameters(A: Array, b: Array, c: Array) -> int:
    """How many of cb, cAb, ... are zero but for rounding, which would act at a huge gain."""
    size, count = np.abs(b), 0
    while count < len(A) and abs(c @ b) <= 1e-14 * (np.abs(c) @ size):
        b, size, count = A @ b, np.abs(A) @ size, count + 1
    return count

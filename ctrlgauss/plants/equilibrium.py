"""The operating point of a machine, and its linear model there, for any parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..errors import warn_caller
from ..numeric.arrays import Array, guarded
from .description import Description, OperatingPoint, describe
from .equations import Equations, Numbers

if TYPE_CHECKING:
    from .symbolic_equations import SymbolicEquations

AT_REST = 1e-9  # a rate counts as zero at this much of the terms that make it
NEWTON_STEPS = 60
OTHER_STARTS = 12


@dataclass(frozen=True, eq=False)
class Linearization:
    """A `Source` of plants. The signals that `at` leaves out are solved for."""

    equations: Equations
    at: Mapping[str, Any]
    guess: Mapping[str, float]
    start: Array | None = None
    """The nominal point, so that the others of the range lie on its branch."""
    remark: str = ""

    @property
    def signals(self) -> tuple[str, ...]:
        return self.equations.names.states + self.equations.names.inputs

    @property
    def free(self) -> Array:
        return np.array([name not in self.at for name in self.signals])

    def is_numeric(self, values: Mapping[str, Any]) -> bool:
        given = [values.get(name) for name in self.equations.parameters]
        return not any(x is None or getattr(x, "free_symbols", None) for x in given)

    def __call__(self, values: Mapping[str, Any]) -> Description:
        if not self.is_numeric(values):
            from .symbolic_equilibrium import symbolic_plant

            return symbolic_plant(
                cast("SymbolicEquations", self.equations), self.at, self.guess, values
            )
        p, n = self.numbers(values), len(self.equations.names.states)
        with guarded():
            z = self._point(values)
            slopes, levels = self.equations.jacobian(z, p), self.equations.values(z, p)[n:]
        if not np.isfinite(slopes).all():
            raise ValueError(
                f"the equations have no finite slope at the operating point {self._words(z)}"
            )
        C, D = (slopes[n:, :n], slopes[n:, n:]) if len(levels) else (None, None)
        found = describe(slopes[:n, :n], slopes[:n, n:], C, D, self.equations.dt or 0, False)
        states, inputs, outputs = (tuple(part.tolist()) for part in (z[:n], z[n:], levels))
        point = OperatingPoint(states, inputs, outputs, self.remark)
        return found._replace(names=self.equations.names, point=point)

    def numbers(self, values: Mapping[str, Any]) -> list[float]:
        return [float(values[name]) for name in self.equations.parameters]

    def settled(self, values: Mapping[str, Any]) -> "Linearization":
        """With its nominal point as the start, and a word on any other equilibrium."""
        if not self.is_numeric(values):
            return self
        p, remark = self.numbers(values), ""
        with guarded():
            z = self._point(values)
            slopes = self._misfit(z, p)[1][:, self.free]
            is_isolated = not np.isfinite(slopes).all() or _rank(slopes) == self.free.sum()
            others = (self._solved(start, p) for start in self._other_starts(z))
            apart = [x for x, is_met in others if is_met and _differ(x, z).any()]
        if apart:
            other = min(apart, key=lambda x: float(np.abs(x - z).sum()))
            differ = _differ(other, z)
            remark = (
                f"There are several equilibria. The one taken has {self._words(z, differ)}; "
                f"another has {self._words(other, differ)}. Choose with at= or guess=."
            )
            if is_isolated and not any(x in self.guess for x in np.array(self.signals)[differ]):
                warn_caller(remark, UserWarning)
        return replace(self, start=z, remark=remark)

    def _point(self, values: Mapping[str, Any]) -> Array:
        p = self.numbers(values)
        first = np.array([self.guess.get(name, 0.0) for name in self.signals])
        first = first if self.start is None else self.start.copy()
        first[~self.free] = [self._fixed(name, values) for name in self.signals if name in self.at]
        nearest, is_met = self._solved(first, p)
        for start in () if is_met else self._other_starts(first):
            z, is_met = self._solved(start, p)
            if is_met:
                return z
            nearest = nearest if np.isfinite(self._misfit(nearest, p)[0]).all() else z
        if is_met:
            return nearest
        raise ValueError(self._refusal(nearest, values))

    def _fixed(self, name: str, values: Mapping[str, Any]) -> float:
        value = self.at[name]
        if getattr(value, "free_symbols", None):
            originals = cast("SymbolicEquations", self.equations).originals
            value = value.xreplace({symbol: values[key] for key, symbol in originals.items()})
        return float(value)

    def _other_starts(self, z: Array) -> Iterator[Array]:
        rng = np.random.default_rng(0)
        for index in range(OTHER_STARTS if self.free.any() else 0):
            moves = rng.normal(size=len(z)) * 3 if index > 1 else np.full(len(z), 0.5 - index)
            yield z + self.free * moves * np.maximum(np.abs(z), 1)

    def _misfit(self, z: Array, p: Numbers) -> tuple[Array, Array]:
        """The rates, and their slopes."""
        n, discrete = len(self.equations.names.states), bool(self.equations.dt)
        rates, slopes = self.equations.values(z, p)[:n], self.equations.jacobian(z, p)[:n]
        return rates - discrete * z[:n], slopes - discrete * np.eye(n, len(z))

    def _moving(self, z: Array, rates: Array, slopes: Array) -> Array:
        terms = np.abs(np.nan_to_num(slopes)) @ (np.abs(z) + 1e-6)
        return ~(np.abs(rates) <= AT_REST * terms + 1e-300)

    def _solved(self, z: Array, p: Numbers) -> tuple[Array, bool]:
        """Gauss and Newton's method, by steps of least length: where any point will do, z stays."""
        free, (rates, slopes) = self.free, self._misfit(z, p)
        for _ in range(NEWTON_STEPS if free.any() else 0):
            if not (np.isfinite(slopes).all() and np.isfinite(rates).all() and rates.any()):
                break
            rows = np.abs(slopes[:, free]).max(axis=1)
            rows = np.where(rows > 0, rows, 1.0)
            step = np.zeros(len(z))
            step[free] = np.linalg.lstsq(slopes[:, free] / rows[:, None], -rates / rows, 1e-14)[0]
            for length in 0.5 ** np.arange(12 if self._moving(z, rates, slopes).any() else 1):
                trial = self._misfit(z + length * step, p)
                if np.linalg.norm(trial[0] / rows) < np.linalg.norm(rates / rows):
                    z, (rates, slopes) = z + length * step, trial
                    break
            else:
                break
            if (np.abs(step) <= 1e-13 * np.abs(z) + 1e-18).all():
                break
        is_met = not self._moving(z, rates, slopes).any()
        clean = np.where(free & (np.abs(z) < 1e-14 * max(1.0, np.abs(z).max())), 0.0, z)
        if is_met and (clean != z).any() and not self._moving(clean, *self._misfit(clean, p)).any():
            return clean, True
        return z, is_met

    def _refusal(self, z: Array, values: Mapping[str, Any]) -> str:
        rates, slopes = self._misfit(z, self.numbers(values))
        where = "".join(
            f", {k} = {float(x):.6g}" for k, x in values.items() if self.start is not None
        )
        if not np.isfinite(rates).all():
            return (
                f"the equations have no value at {self._words(z)}{where}; give at= or guess= "
                "within their domain"
            )
        moving = zip(self.signals, rates, self._moving(z, rates, slopes), strict=False)
        listed = ", ".join(f"the rate of {k} is {rate:.4g}" for k, rate, moves in moving if moves)
        return (
            f"no equilibrium was found: at best {listed}, with {self._words(z)}{where}. Fix fewer "
            "signals in at=, or give a better guess=."
        )

    def _words(self, z: Array, chosen: Array | None = None) -> str:
        shown = np.flatnonzero(np.ones(len(z)) if chosen is None else chosen)[:12]
        return ", ".join(f"{self.signals[k]} = {z[k] + 0.0:.6g}" for k in shown)


def _differ(first: Array, second: Array) -> Array:
    return np.abs(first - second) > 1e-4 * (np.abs(first) + np.abs(second)) + 1e-4


def _rank(slopes: Array) -> int:
    for axis in (1, 0):
        slopes = slopes / (np.abs(slopes).max(axis=axis, keepdims=True, initial=0) + 1e-300)
    return int(np.linalg.matrix_rank(slopes, 1e-10)) if slopes.size else 0

"""The operating point of a machine, and its linear model there, for any parameters."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...errors import warn_caller
from ...numeric.arrays import Array, guarded
from ..description import Description, OperatingPoint, describe
from .constraints import Reduced, check_fixed, dependent_states, independent, partition
from .functions import OUT_OF_DOMAIN, Differentiable, Equations
from .narrow_slopes import narrow_slopes
from .rest import Found, Rest, followed, moving

if TYPE_CHECKING:
    from .symbolic_equations import SymbolicEquations

DECADES = 100  # a parameter that changes by more than this factor is followed in its logarithm
FOLLOWED = "There are several equilibria. This one lies on the branch of the nominal one."


@dataclass(frozen=True, eq=False)
class Linearization:
    """A `Source` of plants. The signals that `at` leaves out are solved for."""

    whole: Differentiable
    """The equations in all their states, the dependent ones too."""
    at: Mapping[str, Any]
    """None for a signal that has a range, and so has its value among the parameters."""
    guess: Mapping[str, float]
    start: Found | None = None
    """The nominal point, from which those of the range are followed."""
    nominal: Mapping[str, Any] = field(default_factory=dict)
    dependent: tuple[int, ...] = ()
    remark: str = ""

    @cached_property
    def equations(self) -> Equations:
        """In the states of the plant."""
        return Reduced(self._symbolic, self.dependent) if self.dependent else self.whole

    @property
    def signals(self) -> tuple[str, ...]:
        return self.whole.names.states + self.whole.names.inputs

    @cached_property
    def free(self) -> Array:
        return np.array([name not in self.at for name in self.signals])

    @property
    def _symbolic(self) -> "SymbolicEquations":
        return cast("SymbolicEquations", self.whole)

    def is_numeric(self, values: Mapping[str, Any]) -> bool:
        given = [values.get(name) for name in self.whole.parameters]
        return not any(x is None or getattr(x, "free_symbols", None) for x in given)

    def __call__(self, values: Mapping[str, Any]) -> Description:
        if not self.is_numeric(values):
            from .symbolic_equilibrium import symbolic_plant, symbolic_point

            formulas = symbolic_point(self._symbolic, self._at(values), self.guess, values)
            return symbolic_plant(formulas, self.whole.names, self.dependent)
        whole, p = self.whole, self._parameters(values)
        names = independent(whole.names, self.dependent)
        with guarded():
            z = self._point(values).z
            slopes = self._slopes(z, values)
            levels = whole.values(z, p)[len(whole.names.states) + whole.constraints :]
            remarks = narrow_slopes(
                lambda x: whole.values(x, p), z, slopes, self._rows, self.signals
            )
            if self.dependent:
                is_tied = np.isin(np.arange(len(z)), self.dependent)
                remarks.insert(0, f"The constraints give {self._words(z, is_tied)}.")
                slopes, z = self._eliminated(slopes), z[~is_tied]
        n = len(names.states)
        C, D = (slopes[n:, :n], slopes[n:, n:]) if len(levels) else (None, None)
        found = describe(slopes[:n, :n], slopes[:n, n:], C, D, whole.dt or 0, False)
        states, inputs, outputs = (tuple(part.tolist()) for part in (z[:n], z[n:], levels))
        if self.remark:
            remarks.insert(0, self.remark if values == self.nominal else FOLLOWED)
        point = OperatingPoint(states, inputs, outputs, " ".join(remarks))
        return found._replace(names=names, point=point)

    def numbers(self, values: Mapping[str, Any]) -> list[float]:
        """The p that `equations` take for this plant of the range."""
        if not self.dependent:
            return self._parameters(values)
        with guarded():
            states = self._point(values).z[: len(self.whole.names.states)]
        return self._parameters(values) + states.tolist()

    def settled(self, values: Mapping[str, Any]) -> "Linearization":
        """With its nominal point as the start, and a word on any other equilibrium."""
        if not self.is_numeric(values):
            if not self.whole.constraints:
                return self
            from .symbolic_equilibrium import generic_sizes, symbolic_point

            point = symbolic_point(self._symbolic, self._at(values), self.guess, values)
            return self._with_dependent(generic_sizes(point.slopes))
        rest, remark = self._rest(values), ""
        with guarded():
            start = self._point(values)
            z, slopes = start.z, start.slopes[:, self.free]
            source = (
                self._with_dependent(self._slopes(z, values)) if self.whole.constraints else self
            )
            is_isolated = not np.isfinite(slopes).all() or _rank(slopes) == self.free.sum()
            others = map(rest.solved, rest.other_starts(z))
            apart = [each.z for each in others if each.is_met and _differ(each.z, z).any()]
        if apart:
            other = min(apart, key=lambda x: float(np.abs(x - z).sum()))
            differ = _differ(other, z)
            remark = (
                f"There are several equilibria. The one taken has {self._words(z, differ)}; "
                f"another has {self._words(other, differ)}. Choose with at= or guess=."
            )
            if is_isolated and not any(x in self.guess for x in np.array(self.signals)[differ]):
                warn_caller(remark, UserWarning)
        return replace(source, start=start, nominal=dict(values), remark=remark)

    def _with_dependent(self, slopes: Array) -> "Linearization":
        states = self.whole.names.states
        of_constraints = slopes[len(states) :, : len(states)][: self.whole.constraints]
        return replace(
            self, dependent=dependent_states(self._symbolic.ties, of_constraints, states)
        )

    def _eliminated(self, slopes: Array) -> Array:
        """The slopes when the dependent states follow the others."""
        states, tied = self.whole.names.states, list(self.dependent)
        rows, gaps, kept = partition(slopes.shape, len(states), tied)
        check_fixed(slopes[gaps, : len(states)], states, self.dependent)
        following = np.linalg.solve(slopes[gaps][:, tied], slopes[gaps][:, kept])
        return slopes[rows][:, kept] - slopes[rows][:, tied] @ following

    def _slopes(self, z: Array, values: Mapping[str, Any]) -> Array:
        slopes = self.whole.jacobian(z, self._parameters(values))
        is_missing = ~np.isfinite(slopes)
        if not is_missing.any():
            return slopes
        row, column = np.argwhere(is_missing)[0]
        cause = f": {self._rows[row]} has a kink, a jump or an edge in {self.signals[column]}"
        raise ValueError(
            f"the equations have no finite slope at the operating point {self._words(z)}"
            f"{self._where(values)}{'' if is_missing.all() else cause}. Move the point, or round "
            "the equations off there."
        )

    def _parameters(self, values: Mapping[str, Any]) -> list[float]:
        return [self.whole.number(values[name]) for name in self.whole.parameters]

    def _rest(self, values: Mapping[str, Any]) -> Rest:
        fixed = [self._fixed(name, values) for name in self.signals if name in self.at]
        return Rest(self.whole, self.free, self._parameters(values), np.array(fixed))

    def _at(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: values[name] if x is None else x for name, x in self.at.items()}

    def _fixed(self, name: str, values: Mapping[str, Any]) -> float:
        value = self._at(values)[name]
        if getattr(value, "free_symbols", None):
            originals = self._symbolic.originals
            value = value.xreplace({symbol: values[key] for key, symbol in originals.items()})
        return float(value)

    def _between(self, values: Mapping[str, Any], share: float) -> dict[str, Any]:
        """The parameters at a share of the way from the nominal ones to these."""
        if share in (0, 1):
            return dict(values if share else self.nominal)
        return {
            name: x if x == values[name] else _interpolated(float(x), float(values[name]), share)
            for name, x in self.nominal.items()
        }

    def _point(self, values: Mapping[str, Any]) -> Found:
        if self.start is not None and values == self.nominal:
            return self.start
        rest = self._rest(values)
        if self.start is None or not self.free.any():
            guess = np.array([self.guess.get(name, 0.0) for name in self.signals])
            found, share = rest.searched(rest.placed(guess)), 1.0
        else:
            found, share = followed(lambda x: self._rest(self._between(values, x)), self.start)
        if share < 1 and not self.remark:  # with one equilibrium there is no wrong branch
            only = rest.searched(rest.placed(found.z))
            found, share = (only, 1.0) if only.is_met else (found, share)
        if share < 1:
            raise ValueError(
                f"no equilibrium was found on the branch of the nominal one{self._where(values)}: "
                f"it ends at {self._words(found.z)}{self._where(self._between(values, share))}. "
                "Narrow the range, or fix other signals in at=."
            )
        if not found.is_met:
            raise ValueError(self._refusal(found, rest, self._where(values)))
        return found

    def _refusal(self, nearest: Found, rest: Rest, where: str) -> str:
        z, rates = nearest.z, rest.misfit(nearest.z)
        if not np.isfinite(rates).all():
            with suppress(*OUT_OF_DOMAIN):
                self.whole.evaluated(z, rest.p)  # an exception of the user's comes out as itself
            return (
                f"the equations have no value at {self._words(z)}{where}; give at= or guess= "
                "within their domain"
            )
        unmet = np.flatnonzero(moving(z, rates, nearest.slopes))
        listed = ", ".join(f"{self._rows[k]} is {rates[k]:.4g}" for k in unmet)
        return (
            f"no equilibrium was found: at best {listed}, with {self._words(z)}{where}. Fix fewer "
            "signals in at=, or give a better guess=."
        )

    @cached_property
    def _rows(self) -> list[str]:
        return [
            *(f"the rate of {name}" for name in self.whole.names.states),
            *(f"constraint {k + 1}" for k in range(self.whole.constraints)),
            *(f"the output {name}" for name in self.whole.names.outputs),
        ]

    def _where(self, values: Mapping[str, Any]) -> str:
        shown = {} if self.start is None else values
        return "".join(f", {name} = {float(value):.6g}" for name, value in shown.items())

    def _words(self, z: Array, chosen: Array | None = None) -> str:
        shown = np.flatnonzero(np.ones(len(z)) if chosen is None else chosen)[:12]
        return ", ".join(f"{self.signals[k]} = {z[k] + 0.0:.6g}" for k in shown)


def _interpolated(start: float, end: float, share: float) -> float:
    if start and end / start > 0 and not 1 / DECADES < end / start < DECADES:
        return start * (end / start) ** share
    return start + share * (end - start)


def _differ(first: Array, second: Array) -> Array:
    return np.abs(first - second) > 1e-4 * (np.abs(first) + np.abs(second)) + 1e-4


def _rank(slopes: Array) -> int:
    for axis in (1, 0):
        slopes = slopes / (np.abs(slopes).max(axis=axis, keepdims=True, initial=0) + 1e-300)
    return int(np.linalg.matrix_rank(slopes, 1e-10)) if slopes.size else 0

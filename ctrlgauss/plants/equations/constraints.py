"""Constraints g(x, p) = 0 among the states: which states depend on the others, and how."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...numeric.arrays import Array
from ..names import Names, quoted
from .functions import Equations, Function, Numbers, OutOfDomain

if TYPE_CHECKING:
    from .mechanics import Ties
    from .symbolic_equations import SymbolicEquations

FAIR_PIVOT = 0.2  # of the largest; a smaller one would leave the other coordinates little room
NO_PIVOT = 1e-7  # of a constraint's largest slope; a double root is found to about this
CLOSED = 1e-8  # after a relative step of Newton's this short, the error is that of rounding
SMALL = 1e-3  # coordinates nearer to 0 are found as accurately as one of this size
SHORTEST = 2.0**-14  # of the way from the operating point; a shorter stride is at a dead centre


def dependent_states(ties: "Ties", slopes: Array, states: tuple[str, ...]) -> tuple[int, ...]:
    """From the constraints' slopes along the states, at the operating point.

    Unless they are named, they are the last coordinates that the constraints fix well, and their
    speeds; and the last of the other speeds, for the constraints on speeds alone.
    """
    slopes, dependent = _scaled(slopes), ties.dependent
    if dependent is None:
        n, count = len(states) // 2, ties.on_coordinates
        coordinates = _pivots(slopes[:count, :n], [])
        speeds = _pivots(slopes[count:, n:], coordinates)
        dependent = (*sorted(coordinates), *sorted(n + k for k in speeds))
    check_fixed(slopes, states, dependent)
    return dependent


def check_fixed(slopes: Array, states: tuple[str, ...], dependent: tuple[int, ...]) -> None:
    if np.linalg.matrix_rank(_scaled(slopes)[:, list(dependent)], NO_PIVOT) < len(slopes):
        raise ValueError(
            f"the constraints do not fix {quoted([states[k] for k in dependent])} at the operating "
            "point; make other coordinates dependent, or drop a constraint that repeats the others"
        )


def _scaled(slopes: Array) -> Array:
    sizes = np.abs(slopes).max(axis=1, keepdims=True)
    return slopes / np.where(sizes > 0, sizes, 1.0)


def _pivots(slopes: Array, first: list[int]) -> list[int]:
    """A column for each row, by Gram and Schmidt's method with threshold pivoting."""
    chosen: list[int] = []
    for k in range(len(slopes)):
        sizes = np.linalg.norm(slopes, axis=0)
        fair = np.flatnonzero(sizes >= FAIR_PIVOT * sizes.max())
        chosen.append(first[k] if k < len(first) else int(fair[-1]))
        unit = slopes[:, chosen[-1]] / (sizes[chosen[-1]] or 1.0)
        slopes = slopes - np.outer(unit, unit @ slopes)
    return chosen


def independent(names: Names, dependent: Sequence[int]) -> Names:
    return names._replace(states=tuple(x for k, x in enumerate(names.states) if k not in dependent))


def partition(
    shape: tuple[int, ...], states: int, dependent: Sequence[int]
) -> tuple[list[int], list[int], list[int]]:
    """Of the slopes of [f; g; h]: the rows that stay, those of g, and the columns that stay."""
    gaps = list(range(states, states + len(dependent)))
    rows = [k for k in range(shape[0]) if k not in dependent and k not in gaps]
    return rows, gaps, [k for k in range(shape[1]) if k not in dependent]


class Reduced(Equations):
    """Equations in the independent states alone; each call solves the constraints for the others.

    After the parameters, p holds all the states at the operating point. Every solution is followed
    from there, so a linkage stays as it was assembled, whatever the calls before.
    """

    def __init__(self, whole: "SymbolicEquations", dependent: tuple[int, ...]) -> None:
        self.whole, self.dependent = whole, np.array(dependent)
        self.names, self.parameters = independent(whole.names, dependent), whole.parameters
        self.kept = [k for k in range(len(whole.names.states)) if k not in dependent]

    def _completed(self, x: Numbers, u: Numbers, p: Numbers, time: float) -> tuple[Any, ...]:
        """The arguments of the whole equations."""
        count = len(self.parameters)
        states, rest = np.array(p[count:]), (u, p[:count], time)
        origin, goal = states[self.kept], np.array(x)
        sense = self._sense(self._slopes(states, rest))
        left, length = 1.0, 1.0
        while length > SHORTEST:
            trial, length = states.copy(), min(length, left)
            trial[self.kept] = goal + (left - length) * (origin - goal)
            if not self._closes(trial, rest, sense):
                length /= 2
            elif length == left:
                return trial.tolist(), *rest
            else:
                states, left = trial, left - length
        raise OutOfDomain("the constraints cannot be met")

    def _slopes(self, states: Array, rest: tuple[Any, ...]) -> Array:
        slopes = np.array(self.whole.gap_slopes(states.tolist(), *rest), float)
        return slopes.reshape(-1, len(states))[:, self.dependent]

    def _sense(self, slopes: Array) -> bool:
        """It differs between a linkage and its mirror image."""
        count = self.whole.ties.on_coordinates
        return bool(np.linalg.det(slopes[:count, :count]) > 0)

    def _closes(self, states: Array, rest: tuple[Any, ...], sense: bool) -> bool:
        """Newton's method, in place, while it contracts. The speeds are linear, and follow."""
        from scipy.linalg.lapack import dgesv

        count, last = self.whole.ties.on_coordinates, math.inf
        enough = CLOSED * max([SMALL, *map(abs, states[self.dependent[:count]].tolist())])
        while True:
            slopes = self._slopes(states, rest)
            *_, step, is_singular = dgesv(slopes, self.whole.gaps(states.tolist(), *rest))
            size = math.hypot(*step[:count].tolist())
            if is_singular or not size < last / 2:
                return False
            states[self.dependent] -= step
            if size <= enough:
                return self._sense(slopes) == sense
            last = size

    @property
    def rates(self) -> Function:
        def function(x: Numbers, u: Numbers, p: Numbers, time: float) -> Any:
            rates = self.whole.rates(*self._completed(x, u, p, time))
            return [rates[k] for k in self.kept]

        return function

    @property
    def outputs(self) -> Function:
        return lambda x, u, p, time: self.whole.outputs(*self._completed(x, u, p, time))

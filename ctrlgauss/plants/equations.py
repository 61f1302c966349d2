"""A machine's nonlinear equations, as functions of lists of numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..numeric.arrays import Array
from .names import Names

Numbers: TypeAlias = Sequence[float]
Function: TypeAlias = Callable[[Numbers, Numbers, Numbers, float], Any]
"""Of the states, all the inputs, the parameters and the time, which is 0 for an operating point."""

OUT_OF_DOMAIN = ValueError, ArithmeticError, TypeError
"""What a root of a negative number raises, or the complex number that a power of it is."""


class Equations(ABC):
    """x' = f(x, u, p) and y = h(x, u, p); in discrete time x' is the next state."""

    names: Names
    parameters: tuple[str, ...]
    dt: Any = 0

    @property
    @abstractmethod
    def rates(self) -> Function: ...

    @property
    @abstractmethod
    def outputs(self) -> Function: ...

    @abstractmethod
    def _slopes(self, x: Numbers, u: Numbers, p: Numbers) -> Any: ...

    def values(self, z: Array, p: Numbers) -> Array:
        """[f; h] at z = [x; u]; NaN outside the domain of the equations."""
        n, point = len(self.names.states), z.tolist()
        try:
            arguments = point[:n], point[n:], p, 0.0
            return np.array([*self.rates(*arguments), *self.outputs(*arguments)], float)
        except OUT_OF_DOMAIN:
            return np.full(n + len(self.names.outputs), math.nan)

    def jacobian(self, z: Array, p: Numbers) -> Array:
        """[A B; C D] at z = [x; u]; NaN outside the domain of the equations."""
        n, point = len(self.names.states), z.tolist()
        shape = n + len(self.names.outputs), len(z)
        try:
            return np.array(self._slopes(point[:n], point[n:], p), float).reshape(shape)
        except OUT_OF_DOMAIN:
            return np.full(shape, math.nan)


class SystemEquations(Equations):
    """Those of a `control.nlsys`, whose slopes come from differences."""

    def __init__(self, system: Any, names: Names, parameters: tuple[str, ...]) -> None:
        self.system, self.names, self.parameters, self.dt = system, names, parameters, system.dt

    def _called(self, method: Any) -> Function:
        def function(x: Numbers, u: Numbers, p: Numbers, time: float) -> Any:
            values = dict(zip(self.parameters, p, strict=True))
            with np.errstate(all="ignore"):
                return np.ravel(method(time, np.array(x), np.array(u), values)).tolist()

        return function

    @property
    def rates(self) -> Function:
        return self._called(self.system.dynamics)

    @property
    def outputs(self) -> Function:
        return self._called(self.system.output)

    def _slopes(self, x: Numbers, u: Numbers, p: Numbers) -> Array:
        """Of the central differences of fourth order at ever finer steps, the steadiest."""
        z, columns = np.array([*x, *u]), []
        for direction, size in zip(np.eye(len(z)), np.where(z != 0, np.abs(z), 1.0), strict=True):
            steps = max(size, 1e-3) / 2.0 ** np.arange(4, 28, 2)
            moves = steps[:, None] * direction
            changes = np.array([self.values(z + h, p) - self.values(z - h, p) for h in moves])
            central = changes / (2 * steps[:, None])
            better = (16 * central[1:] - central[:-1]) / 15
            doubts = np.nan_to_num(np.abs(np.diff(better, axis=0)), nan=np.inf)
            columns.append(np.take_along_axis(better, doubts.argmin(axis=0)[None], 0)[0])
        return np.column_stack(columns)

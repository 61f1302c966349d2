"""A machine's nonlinear equations, as functions of lists of numbers."""

import math
import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...numeric.arrays import Array
from ..names import Names
from ..reading.library_systems import kinds_of
from . import differences

Numbers: TypeAlias = Sequence[float]
Function: TypeAlias = Callable[[Numbers, Numbers, Numbers, float], Any]
"""Of the states, all the inputs, the parameters and the time, which is 0 for an operating point."""

DOMAIN_ERROR = re.compile(
    "math (domain|range) error|expected a (nonnegative|positive|finite) input|expected a number "
    "(in range from|between) -1|expected argument value"
)
"""What `math` says of an argument outside its domain, before Python 3.14 and since."""

PROBES = (0.0, *np.geomspace(0.01, 1e4, 40).tolist())
"""The distances from the operating point, and the times, at which a parameter may come to act."""


class OutOfDomain(ValueError):
    """The equations have no real value there."""


OUT_OF_DOMAIN = OutOfDomain, OverflowError, ZeroDivisionError, FloatingPointError
"""What `rates` and `outputs` raise outside their domain. Any other exception is the user's own."""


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

    def number(self, value: Any) -> float:
        """A parameter's value as the functions take it."""
        return float(value)


class Differentiable(Equations):
    """Equations with slopes, whose states may be tied by constraints g(x, p) = 0."""

    constraints = 0

    @abstractmethod
    def evaluated(self, z: Array, p: Numbers) -> Numbers:
        """[f; g; h] at z = [x; u]."""

    @abstractmethod
    def jacobian(self, z: Array, p: Numbers) -> Array:
        """The slopes of that; NaN where there is none."""

    @abstractmethod
    def rough_jacobian(self, z: Array, p: Numbers) -> Array:
        """The same for a search, which needs it often and to few digits."""

    def values(self, z: Array, p: Numbers) -> Array:
        """As `evaluated`, but NaN where that fails.

        A search probes where the machine never goes, so any exception only marks the domain's edge.
        """
        try:
            return np.array(self.evaluated(z, p), float)
        except Exception:
            rows = len(self.names.states) + self.constraints + len(self.names.outputs)
            return np.full(rows, math.nan)


class SystemEquations(Differentiable):
    """Those of a `control.nlsys`, whose slopes come from differences."""

    def __init__(self, system: Any, names: Names, parameters: tuple[str, ...]) -> None:
        self.system, self.names, self.parameters, self.dt = system, names, parameters, system.dt
        self.is_linear = "StateSpace" in kinds_of(system)

    def number(self, value: Any) -> float:
        """A whole number may count or index something, so it stays one."""
        if isinstance(value, numbers.Integral):
            return value if isinstance(value, bool) else int(value)
        return float(value)

    def _called(self, method: Any, x: Any, u: Any, p: Numbers, time: float) -> list[float]:
        # A StateSpace warns of any parameters, even of none.
        values = None if self.is_linear else dict(zip(self.parameters, p, strict=True))
        try:
            found = method(time, np.array(x, float), np.array(u, float), values)
        except ValueError as error:
            if DOMAIN_ERROR.match(str(error)):
                raise OutOfDomain(str(error)) from error
            raise
        if found.dtype.kind == "c" and found.imag.any():
            raise OutOfDomain("the equations have a complex value")
        return found.real.tolist()

    def _function(self, method: Any) -> Function:
        def function(x: Numbers, u: Numbers, p: Numbers, time: float) -> Any:
            with np.errstate(all="ignore"):
                return self._called(method, x, u, p, time)

        return function

    @property
    def rates(self) -> Function:
        return self._function(self.system.dynamics)

    @property
    def outputs(self) -> Function:
        return self._function(self.system.output)

    def evaluated(self, z: Array, p: Numbers) -> Numbers:
        n = len(self.names.states)
        point = z[:n], z[n:], p, 0.0
        rates = self._called(self.system.dynamics, *point)
        if len(rates) != n:
            raise ValueError(f"the control.nlsys has {n} states, but it returns {len(rates)} rates")
        return rates + self._called(self.system.output, *point)

    def jacobian(self, z: Array, p: Numbers) -> Array:
        if self.is_linear:
            return np.block([[self.system.A, self.system.B], [self.system.C, self.system.D]])
        return differences.slopes(lambda point: self.values(point, p), z)

    def rough_jacobian(self, z: Array, p: Numbers) -> Array:
        if self.is_linear:
            return self.jacobian(z, p)
        return differences.rough_slopes(lambda point: self.values(point, p), z)

    def unread(self, z: Array, p: Numbers) -> list[str]:
        """The parameters that the system does not declare, and that change nothing near or far."""
        undeclared = [k for k, name in enumerate(self.parameters) if name not in self.system.params]
        return [self.parameters[k] for k in undeclared if not self._depends_on(k, z, p)]

    def _depends_on(self, index: int, z: Array, p: Numbers) -> bool:
        rng, n = np.random.default_rng(0), len(self.names.states)
        changed = [2 * value + 1.5 if k == index else value for k, value in enumerate(p)]
        for distance in PROBES:
            point = z + distance * rng.normal(size=len(z)) * np.maximum(np.abs(z), 1)
            for function in (self.rates, self.outputs):
                first, second = (
                    _outcome(function, point[:n], point[n:], own, distance) for own in (p, changed)
                )
                if first != second:
                    return True
        return False


def _outcome(function: Function, *arguments: Any) -> str:
    """The values as text, in which NaN equals itself; or else what is raised."""
    try:
        return str(function(*arguments))
    except Exception as error:
        return repr(error)


class Rewired(Equations):
    """With the names and the order of the signals of a plant around them."""

    def __init__(
        self, inner: Equations, names: Names, inputs: list[int], outputs: list[int]
    ) -> None:
        """The lists give each signal's place in `inner`. If it has no outputs, its states serve."""
        self.inner, self.names, self.parameters, self.dt = inner, names, inner.parameters, inner.dt
        self.rows = outputs
        self.places = [inputs.index(k) for k in range(len(inputs))]

    def _inner_inputs(self, u: Numbers) -> list[float]:
        return [u[k] for k in self.places]

    @property
    def rates(self) -> Function:
        rates = self.inner.rates
        return lambda x, u, p, time: rates(x, self._inner_inputs(u), p, time)

    @property
    def outputs(self) -> Function:
        outputs = self.inner.outputs if self.inner.names.outputs else None

        def function(x: Numbers, u: Numbers, p: Numbers, time: float) -> list[float]:
            shown = x if outputs is None else outputs(x, self._inner_inputs(u), p, time)
            return [shown[row] for row in self.rows]

        return function

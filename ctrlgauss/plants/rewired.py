"""A machine's equations, with the names and the order of the signals of a plant around them."""

import numpy as np

from ..numeric.arrays import Array
from .equations import Equations, Function, Numbers
from .names import Names


class Rewired(Equations):
    def __init__(
        self, inner: Equations, names: Names, inputs: list[int], outputs: list[int]
    ) -> None:
        """The lists give each signal's place in `inner`. If it has no outputs, its states serve."""
        self.inner, self.names, self.parameters, self.dt = inner, names, inner.parameters, inner.dt
        self.columns, self.rows = inputs, outputs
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

    def _slopes(self, x: Numbers, u: Numbers, p: Numbers) -> Array:
        n = len(x)
        slopes = self.inner.jacobian(np.array([*x, *self._inner_inputs(u)]), p)
        shown = slopes[n:] if self.inner.names.outputs else np.eye(n, n + len(u))
        columns = [*range(n), *(n + k for k in self.columns)]
        return np.vstack([slopes[:n], shown[self.rows]])[:, columns]

"""A machine's equations, with the names and the order of the signals of a plant around them."""

from .equations import Equations, Function, Numbers
from .names import Names


class Rewired(Equations):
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

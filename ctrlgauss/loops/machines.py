"""The true machine of a simulation, in its own values: nonlinear equations, or a linear model."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from ..numeric.arrays import Array
from ..numeric.time.dead_time import WHOLE
from ..plants.equations import OUT_OF_DOMAIN
from ..plants.equilibrium import Linearization
from ..plants.machine import levels_of
from ..plants.model import Model

ACCURACY = 1e-8
STIFF = 3.0  # the fastest rate times the period, past which an explicit method needs many steps
REJECTED = 1e60  # the rates outside the equations' domain, so that the solver takes a shorter step


class Stopped(Exception):
    """The run cannot go on; the argument says why, and the second is the time within the step."""


class Solver:
    """SciPy's integrators, kept from one period to the next."""

    def __init__(
        self,
        rates: Callable[[float, Array], Sequence[float]],
        step: float,
        is_stiff: bool,
        size: float,
    ) -> None:
        from scipy.integrate import ode

        self.rates, self.has_left = rates, False
        options = {"rtol": ACCURACY, "atol": 1e-3 * ACCURACY * size, "nsteps": 20_000}
        self.ode = ode(self._guarded)
        if is_stiff:
            self.ode.set_integrator("lsoda", **options)
        else:
            self.ode.set_integrator("dopri5", first_step=step, **options)

    def _guarded(self, time: float, x: Array) -> Sequence[float]:
        try:
            found = self.rates(time, x)
            if math.isfinite(sum(found)):
                return found
        except OUT_OF_DOMAIN:
            pass
        self.has_left = True
        return [REJECTED] * len(x)

    def __call__(self, x: Array, start: float, end: float, goes_on: bool = False) -> Array:
        """With `goes_on`, the rates are the same function as in the last call, which ended here."""
        self.has_left = False
        found = (
            (self.ode if goes_on else self.ode.set_initial_value(x, start)).integrate(end).copy()
        )
        if not self.ode.successful() or (self.has_left and not np.abs(found).max() < REJECTED**0.5):
            is_bounded = self.has_left and np.abs(x).max() < 1e100
            raise Stopped(
                "leaves the domain of its equations" if is_bounded else "diverges", self.ode.t
            )
        return found


class Machine(ABC):
    """Its inputs are lists: the controls, and then the disturbances."""

    def __init__(self, model: Model) -> None:
        """`model` is the linear one, in floats and with all its matrices."""
        self.model, names = model, model.names
        self.u0 = levels_of(model, names.inputs + names.disturbances, "inputs")
        self.y0 = levels_of(model, names.outputs, "outputs")
        self.x0 = levels_of(model, names.states[: model.plant_states], "states")

    @abstractmethod
    def outputs(self, x: Array, inputs: list[float]) -> list[float]: ...

    @abstractmethod
    def advanced(self, x: Array, inputs: list[float]) -> Sequence[float] | Array:
        """The rates; or for a sampled machine, the state after one period."""


class LinearMachine(Machine):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        n, self.levels = model.plant_states, np.append(self.x0, self.u0)
        self.top = np.hstack([model.A[:n, :n], model.B[:n], model.E[:n]])
        self.bottom = np.hstack([model.C[:, :n], model.D, model.H])

    def outputs(self, x: Array, inputs: list[float]) -> list[float]:
        return (self.y0 + self.bottom.dot(np.append(x, inputs) - self.levels)).tolist()

    def advanced(self, x: Array, inputs: list[float]) -> Array:
        return self.top.dot(np.append(x, inputs) - self.levels) + self.x0 * self.model.discrete


class NonlinearMachine(Machine):
    """Its state has no line of past controls: a queue delays them, by the true time."""

    def __init__(
        self, model: Model, source: Linearization, values: list[float], size: float
    ) -> None:
        super().__init__(model)
        equations, given, names = source.equations, model.description, model.names
        assert given is not None
        self.rates, self.shown, self.values = equations.rates, equations.outputs, values
        self.has_outputs, self.x0 = (
            bool(equations.names.outputs),
            self.x0[: len(equations.names.states)],
        )
        self.order = [(names.inputs + names.disturbances).index(x) for x in equations.names.inputs]
        self.period, self.m = given.sampling.period if given.sampling else 0.0, len(names.inputs)
        late = given.sampling.delay / self.period if given.sampling else 0.0
        whole = math.floor(late + WHOLE)
        self.early = (late - whole) * self.period * (late - whole > WHOLE)
        """The part of each period in which the control before the newest due one still acts."""
        self.sent = deque([self.u0[: self.m].tolist()] * (whole + 1))
        if given.sampling:
            fastest = np.abs(np.linalg.eigvals(given.sampling.origin.tables["A"])).max()
            self.solver = Solver(self._held_rates, self.period, fastest * self.period > STIFF, size)

    def _held_rates(self, _: float, x: Array) -> Sequence[float]:
        return self.rates(x.tolist(), self.held, self.values, 0.0)

    def _ordered(self, controls: list[float], inputs: list[float]) -> list[float]:
        both = controls + inputs[self.m :]
        return [both[k] for k in self.order]

    def outputs(self, x: Array, inputs: list[float]) -> list[float]:
        if not self.has_outputs:  # the states are shown, with those that the linear model has more
            ages = [self.sent[-lag][control] for control, lag in self.model.line]
            return (x.tolist() + ages + [0.0] * self.model.internal.order)[: len(self.y0)]
        acting = (
            self.sent[0] if self.early else self.sent[1] if len(self.sent) > 1 else inputs[: self.m]
        )
        return self.shown(x.tolist(), self._ordered(acting, inputs), self.values, 0.0)

    def advanced(self, x: Array, inputs: list[float]) -> Sequence[float] | Array:
        if not self.period:
            return self.rates(x.tolist(), self._ordered(inputs[: self.m], inputs), self.values, 0.0)
        self.sent.append(inputs[: self.m])
        before = self.sent.popleft()
        if self.early:
            self.held = self._ordered(before, inputs)
            x = self.solver(x, 0.0, self.early)
        self.held = self._ordered(self.sent[0], inputs)
        return self.solver(x, self.early, self.period)


def machine_of(model: Model, size: float) -> Machine:
    """`size` is about that of the signals, for the solver's accuracy near 0."""
    given = model.description
    family = given.unsampled.family if given else None
    if family and isinstance(family.source, Linearization):
        return NonlinearMachine(model, family.source, family.source.numbers(family.nominal), size)
    return LinearMachine(model)

"""Follows a machine's equations over one interval after another, by the fastest method that can.

An explicit method serves most machines, LSODA the stiff ones, and Radau those on which LSODA cannot
start. None gets past a rate that jumps, as dry friction does when it sticks. There Euler's method
chatters about the jump at a fixed step, and two runs at different steps are extrapolated, which
takes out the creep that each has.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..numeric.arrays import EPS, Array
from ..plants.equations.functions import OUT_OF_DOMAIN

ACCURACY = 1e-8
MOST_STEPS = {"dopri5": 200, "lsoda": 3000, "radau": 200}  # in one interval, before the next method
WHOLE_INTERVAL = 1e100  # as the first step: the intervals are short, and one step often does
REJECTED = 1e60  # the rates outside the equations' domain, so that a method takes a shorter step
FIRST_RETRY, LAST_RETRY = 16, 256  # intervals after which a method that failed is tried again
FEWEST_EULER, MOST_EULER = 16, 2**14  # steps in one interval
AGREEMENT = 0.2  # of a state's travel: two runs of Euler's method that differ less are both stable
NEGLIGIBLE = 1e-5  # of a state's size: a difference this small is chatter
GROWN = 2.0  # a state that blows up grows by more than this before the methods give up

DIVERGES = "diverges"
LEAVES = "leaves the domain of its equations"
UNSOLVED = "has equations that no solver can follow"


Rates: TypeAlias = Callable[[float, Array], Sequence[float]]


class Stopped(Exception):
    """The run cannot go on."""

    def __init__(self, why: str, time: float) -> None:
        self.why, self.time = why, time


class _Radau:
    """With the interface of `scipy.integrate.ode`, which lacks it."""

    def __init__(self, rates: Rates, **accuracy: float) -> None:
        self.rates, self.accuracy = rates, accuracy

    def set_initial_value(self, x: Array, time: float) -> None:
        self.y, self.t = x, time

    def integrate(self, end: float) -> Array:
        from scipy.integrate import Radau

        self.method = method = Radau(self.rates, self.t, self.y, end, **self.accuracy)
        for _ in range(MOST_STEPS["radau"]):
            if method.status == "running":
                method.step()
        self.y, self.t = method.y, method.t
        return self.y

    def successful(self) -> bool:
        return bool(self.method.status == "finished")


class Solver:
    def __init__(
        self, rates: Rates, is_stiff: bool, size: float, origin: Array, longest: float = 0
    ) -> None:
        """It works in deviations from the `origin`, of which `size` is about the smallest.

        A `longest` step keeps it from passing over a sine that a limited control hides.
        """
        from scipy.integrate import ode

        self.rates: Rates = lambda time, x: rates(time, origin + x)
        self.size, self.origin = size, origin
        least = max(1e-3 * ACCURACY * size, 100 * EPS * np.abs(origin).max())
        accuracy = {"rtol": ACCURACY, "atol": least} | ({"max_step": longest} if longest else {})
        explicit, implicit = (
            ode(self._guarded).set_integrator(name, nsteps=MOST_STEPS[name], **accuracy, **first)
            for name, first in (("dopri5", {"first_step": WHOLE_INTERVAL}), ("lsoda", {}))
        )
        self.methods = [implicit, _Radau(self._guarded, **accuracy)]
        if not is_stiff:
            self.methods.insert(0, explicit)
        self.failed = 0
        """How many of the methods have failed of late."""
        self.wait, self.waited, self.euler_steps = FIRST_RETRY, 0, FEWEST_EULER
        self.last: Any = None
        """The method that ended the last interval."""
        self.error: Exception | None = None

    def _guarded(self, time: float, x: Array) -> Sequence[float]:
        """No exception may pass through SciPy's compiled code, so the user's own is kept."""
        try:
            if self.error is None and math.isfinite(sum(found := self.rates(time, x))):
                return found
        except OUT_OF_DOMAIN:
            pass
        except Exception as error:
            self.error = error
        self.has_rejected = True
        return [REJECTED] * len(x)

    def __call__(self, x: Array, start: float, end: float, goes_on: bool = False) -> Array:
        """With `goes_on`, the rates are the same function as in the last call, which ended here."""
        return self.origin + self._followed(x - self.origin, start, end, goes_on)

    def _followed(self, x: Array, start: float, end: float, goes_on: bool) -> Array:
        self.waited += 1
        if self.failed and self.waited > self.wait:
            self.failed, self.waited, self.wait = 0, 0, min(2 * self.wait, LAST_RETRY)
            self.euler_steps = FEWEST_EULER
        for method in self.methods[self.failed :]:
            if not (goes_on and method is self.last):
                method.set_initial_value(x, start)
            self.has_rejected = False
            found, self.last = method.integrate(end).copy(), method
            if self.error is not None:
                raise self.error
            if method.successful() and not (
                self.has_rejected and np.abs(found).max() > REJECTED**0.5
            ):
                return found
            self.failed, self.waited = self.failed + 1, 0
        self.last, sizes = None, self.size + np.abs(x)
        coarse, travel = self._euler(x, start, end, self.euler_steps)
        while self.euler_steps < MOST_EULER:
            fine, finer_travel = self._euler(x, start, end, 2 * self.euler_steps)
            allowed = AGREEMENT * np.minimum(travel, finer_travel) + NEGLIGIBLE * sizes
            if np.isfinite(allowed).all() and (np.abs(fine - coarse) <= allowed).all():
                return 2 * fine - coarse
            coarse, travel = fine, finer_travel
            self.euler_steps *= 2
        raise self._stopped(x, start, end, has_left=bool(np.isnan(travel).any()))

    def _stopped(self, x: Array, start: float, end: float, has_left: bool) -> Stopped:
        """Why no method could go on, by how far the most robust of them gets."""
        method = self.methods[-1]
        method.set_initial_value(x, start)
        reached = np.abs(method.integrate(end))
        is_rejected = has_left and reached.max() > REJECTED**0.5
        if (reached > GROWN * (self.size + np.abs(x))).any() and not is_rejected:
            return Stopped(DIVERGES, method.t)
        return Stopped(LEAVES if has_left else UNSOLVED, method.t)

    def _euler(self, x: Array, start: float, end: float, steps: int) -> tuple[Array, Array]:
        """The last state, and how far each has travelled: inf past any bound, NaN if it left."""
        step, travel = (end - start) / steps, np.zeros(len(x))
        for index in range(steps):
            try:
                change = step * np.array(self.rates(start + index * step, x), float)
            except OverflowError:
                change = np.full(len(x), np.inf)
            except OUT_OF_DOMAIN:
                change = np.full(len(x), np.nan)
            x, travel = x + change, travel + np.abs(change)
            if not travel.sum() < REJECTED:
                return x, np.full(len(x), travel.sum() * np.inf)
        return x, travel

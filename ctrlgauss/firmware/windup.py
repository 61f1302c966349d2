"""The one rule against windup, for saturated responses, simulation and firmware alike.

The observer is fed the limited control. The states that integrate get the least change that brings
the command back to the limit. With more controls than tracked outputs that is by least squares, in
only as many directions as there are outputs: to meet every control's limit at once would take large
changes, which lock the loop there. If the states so corrected could grow, as a chain for a ramp
may, "least" is measured by a Kalman filter's covariance, in which they cannot.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..controllers.controller import Controller
from ..controllers.stages import Stage, Store, Term, identity
from ..numeric.arrays import Array, column_norms, guarded, power_of_two
from ..numeric.assignment.riccati import regulator
from ..numeric.time.exponential import exponential
from .c_names import CNames
from .operations import Operation, Signals

TRUSTED_COMMAND = 1e-8  # the filter's sensor noise: next to none, so that the correction is whole


@dataclass
class Windup(Operation):
    """Adds `gain` times the limiter's excess to the change of a store."""

    store: Store
    gain: Array

    @classmethod
    def of(cls, controller: Controller, store: Store, unwinding: float) -> "Windup":
        model, linear = controller.model, controller.linear()
        own = linear.places[store.name]
        turn, effect = linear.advance[own, own], linear.command[:, own]
        with guarded():
            step = turn if model.discrete else exponential(turn * 0.01 / (np.abs(turn).max() or 1))
            gain = _least_change(step, effect, len(model.tracked)) @ linear.without_echo
        return cls(store, turn @ gain if model.discrete else gain / unwinding)

    def run(self, signals: Signals) -> None:
        signals[self.store.update] = signals[self.store.update] + self.gain.dot(signals["excess"])

    def c(self, c: CNames) -> Iterator[str]:
        change, rows = self.store.update, self.store.rows
        terms = [Term(identity(len(rows)), change), Term(self.gain, "excess", "W")]
        remark = "Any excess of the control over the command unwinds it."
        yield from c.stage(Stage(f"{change}_unwound", rows, remark, terms))
        c.variables[change] = c.variables[f"{change}_unwound"]


def _least_change(turn: Array, effect: Array, outputs: int) -> Array:
    """Of the states, for a change of the command. They move by `turn`, and add `effect` to it."""
    directions = np.eye(len(effect))
    if len(effect) > outputs:
        directions = np.linalg.svd(effect)[0].T[:outputs]
    directions = directions / power_of_two(column_norms((directions @ effect).T))[:, None]
    effect = directions @ effect
    gain = np.linalg.pinv(effect, 1e-12)
    if np.abs(np.linalg.eigvals(turn - turn @ gain @ effect)).max() > 1 + 1e-12:
        noise = TRUSTED_COMMAND * np.eye(len(effect))
        P = regulator(turn.T, effect.T, np.eye(len(turn)), noise, True).P
        if np.isfinite(P).all():
            gain = P @ effect.T @ np.linalg.inv(effect @ P @ effect.T + noise)
    return gain @ directions

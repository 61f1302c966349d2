"""The one rule against windup, for saturated responses, simulation and firmware alike.

An integrator may not push a control further past its limit, and is charged with nothing else: of
the excess it takes back at most what its own change in this sample would add. What a proportional
path or a bad reading caused is not its doing. The observer is fed the limited control.

With controls to spare, those that are not blocked keep their share of the integration. The states
change least, for their effect on the command. If they could then grow, as a chain for a ramp may,
"least" is measured by a Kalman filter's covariance, in which they cannot.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..controllers.controller import Controller
from ..controllers.stages import Stage, Store, Term, identity
from ..numeric.arrays import Array, column_norms, power_of_two
from ..numeric.assignment.riccati import regulator
from ..numeric.time.exponential import exponential
from .c_names import CNames
from .operations import Operation, Signals

TRUSTED_COMMAND = 1e-8  # the filter's sensor noise: next to none, so that the correction is whole
BLOCKED = 1e-3  # the weight of a blocked control beside a free one; floats still solve for it
SHORT = 0.01  # of its fastest time: a step that stands for a continuous model


class Windup(Operation):
    """It changes the update of a store, and "next_push": what that update adds to the command."""

    has_spare = False

    def __init__(self, controller: Controller, store: Store, excess: str, time: float) -> None:
        """In continuous time the `excess` is to be gone within a `time`; when sampled that is 1."""
        self.store, self.excess, self.time = store, excess, time
        self.rows: Sequence[str] = controller.model.names.inputs
        """Those of the push."""
        self.pushed = list(range(len(self.rows)))
        """The control of each."""
        self._prepare(controller)

    def _prepare(self, controller: Controller) -> None:
        """The `effect` of the states on the push, and the `gain` that takes some of it back."""
        model, linear = controller.model, controller.linear()
        own = linear.places[self.store.name]
        self.effect, turn = linear.solved()[2][:, own], linear.advance[own, own]
        if not model.discrete:
            turn = exponential(turn * SHORT / (np.abs(turn).max() or 1))
        self.sizes = power_of_two(column_norms(self.effect.T))
        effect, count = self.effect / self.sizes[:, None], len(model.tracked)
        self.has_spare = len(effect) > count
        self.basis = np.linalg.svd(effect)[0][:, :count] if self.has_spare else np.eye(len(effect))
        """The combinations of the controls that the integrators move, in units of `sizes`."""
        self.gain = _least_change(turn, self.basis.T @ effect)
        self.gain = self.gain if self.has_spare else self.gain / self.sizes

    def run(self, signals: Signals) -> None:
        if not any(signals[self.excess].tolist()):
            return
        excess, push = signals[self.excess][self.pushed] / self.time, signals["next_push"]
        taken = np.minimum(np.maximum(-push, np.minimum(excess, 0)), np.maximum(excess, 0))
        if self.has_spare:
            weighted = self.basis.T * np.where(taken, BLOCKED, 1)
            taken = np.linalg.solve(weighted @ self.basis, weighted @ (taken / self.sizes))
        change = self.gain.dot(taken)
        signals[self.store.update] = signals[self.store.update] + change
        signals["next_push"] = push + self.effect.dot(change)

    def c(self, c: CNames) -> Iterator[str]:
        zero, update, rows = c.number(0), self.store.update, c.rows["next_push"]
        excesses = [c.variables[self.excess][k] for k in self.pushed]
        pairs = zip(excesses, c.variables["next_push"], strict=True)
        taken = [
            f"{excess} * {push} >= {zero} ? {zero}\n"
            f"        : {excess} * {excess} < {push} * {push} ? {excess} : -{push}"
            for excess, push in pairs
        ]
        remark = "Take back what would push a control further past its limit, up to the excess."
        yield from c.declared("taken", rows, taken, remark)
        if self.has_spare:
            yield from self._shared(c)
        source = "shared" if self.has_spare else "taken"
        for name, gain, letter in (
            (update, self.gain, "W"),
            ("next_push", self.effect @ self.gain, "GW"),
        ):
            terms = [Term(identity(len(gain)), name), Term(gain, source, letter)]
            yield from c.stage(Stage(f"unwound_{name}", c.rows[name], "", terms))
            c.variables[name] = c.variables[f"unwound_{name}"]

    def _shared(self, c: CNames) -> Iterator[str]:
        """The weighted least squares of `run`: its normal equations, and Gauss-Jordan on them."""
        rows, U, count = c.rows["taken"], self.basis, self.basis.shape[1]
        blocked, free, zero = c.constant("blocked", BLOCKED), c.number(1), c.number(0)
        weights = [f"{taken} != {zero} ? {blocked} : {free}" for taken in c.variables["taken"]]
        yield from c.declared("weight", rows, weights, "The free controls keep their share.")
        cells = [f"{i}_{j}" for i in range(count) for j in range(count + 1)]
        products = np.pad(np.einsum("ki,kj->ijk", U, U), ((0, 0), (0, 1), (0, 0)))
        right = np.pad((U.T * BLOCKED / self.sizes)[:, None], ((0, 0), (count, 0), (0, 0)))
        parts = {"weight": products, "taken": right}  # of [U'WU, U'Wt], cell by cell
        terms = [Term(M.reshape(len(cells), -1), name, "U") for name, M in parts.items()]
        yield from c.stage(Stage("normal0", cells, "", terms))
        for k in range(count):
            M = np.reshape(c.variables[f"normal{k}"], (count, -1))
            values = [
                f"{M[k, j]} / {M[k, k]}"
                if i == k
                else f"{M[i, j]} - {M[i, k]} * {M[k, j]} / {M[k, k]}"
                for i, j in np.ndindex(M.shape)
            ]
            yield from c.declared(f"normal{k + 1}", cells, values)
        c.rows["shared"] = [str(k) for k in range(count)]
        c.variables["shared"] = c.variables[f"normal{count}"][count :: count + 1]


def _least_change(turn: Array, effect: Array) -> Array:
    """Of states that move by `turn`, for a change of what they add to the command by `effect`."""
    gain = np.linalg.pinv(effect, 1e-12)
    if np.abs(np.linalg.eigvals(turn - gain @ effect @ turn)).max() > 1 + 1e-12:
        noise = TRUSTED_COMMAND * np.eye(len(effect))
        P = regulator(turn.T, effect.T, np.eye(len(turn)), noise, True).P
        if np.isfinite(P).all():
            gain = P @ effect.T @ np.linalg.inv(effect @ P @ effect.T + noise)
    return gain

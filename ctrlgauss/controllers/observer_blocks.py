"""The blocks that give the "estimate" of the plant's own states from its measured outputs."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..numeric.arrays import Array, column_norms, power_of_two
from ..numeric.precision import any_inverse
from ..numeric.scaling import balancing
from ..placement.observers import split_by_sensors
from ..plants.model import Model
from ..plants.reading.model_reader import measured_names
from .blocks import Axes, Block, Sensors
from .stages import Stage, Store, Term, identity

ESTIMATE = "The estimate of the plant's states."
CHANGE = "The observer's model, by its change over one period."


@dataclass(frozen=True, eq=False)
class ObserverBlock(Block):
    L: Any
    estimated: tuple[int, ...]
    """The plant's states that it has a state for."""
    Lp: Any = None
    """The gain from the innovation to a current estimator's prediction; None if that is AL."""

    kind: ClassVar[str]
    suffix: ClassVar[str] = "estimate"

    def reads(self, model: Model) -> Sensors:
        return Sensors(outputs=measured_names(model))

    def stores(self, model: Model) -> list[Store]:
        return [Store("observer", self.rows(model), "the observer", "settles", self.suffix)]

    def gains(self, model: Model) -> Axes:
        names = ["L"] if self.Lp is None else ["L", "Lp"]
        return dict.fromkeys(names, (self.rows(model), measured_names(model)))

    def words(self, model: Model) -> str:
        return f" on a {self.kind} observer"

    def believing(self, model: Model) -> Array:
        """Its states, from the sensors, for the least estimate that agrees with them."""
        n = model.own_states
        scale = balancing(model.A[:n, :n])
        C = model.C[list(model.measured), :n] * scale
        sizes = power_of_two(column_norms(C.T))
        return scale[:, None] * np.linalg.pinv(C / sizes[:, None], 1e-6) / sizes

    def rows(self, model: Model) -> list[str]:
        return [model.names.states[k] for k in self.estimated]


class FullObserver(ObserverBlock):
    kind, title = "full", "Feedback u = -Kx on a full observer"

    def stages(self, model: Model) -> list[Stage]:
        change = [*_drift(model, "observer"), Term(self.L, "innovation", "L")]
        estimate = [Term(identity(model.own_states), "observer")]
        return [
            _innovation(model),
            Stage("estimate", model.own_names, ESTIMATE, estimate),
            Stage("observer_change", model.own_names, CHANGE, change),
        ]


class CurrentObserver(ObserverBlock):
    """It corrects its prediction with the measurement of the same sample."""

    kind, title = "current", "Feedback u = -Kx on a current observer"

    def stages(self, model: Model) -> list[Stage]:
        rows, unit = model.own_names, identity(model.own_states)
        gain, corrected = Term(self.L, "innovation", "L"), Term(unit, "correction")
        if self.Lp is None:
            change = [corrected, *_drift(model, "estimate")]
        else:
            change = [Term(self.Lp, "innovation", "Lp"), *_drift(model, "observer")]
        return [
            _innovation(model),
            Stage("correction", rows, "The observer's gain L on that.", [gain]),
            Stage("estimate", rows, ESTIMATE, [Term(unit, "observer"), corrected]),
            Stage("observer_change", rows, CHANGE, change),
        ]


class ReducedObserver(ObserverBlock):
    """It has states only for what the sensors leave open."""

    kind, title, suffix = "reduced", "Feedback u = -Kx on a reduced observer", "observer"

    def believing(self, model: Model) -> Array:
        return super().believing(model)[list(self.estimated)] - self.L

    def stages(self, model: Model) -> list[Stage]:
        n, rows, L = model.own_states, list(model.measured), self.L
        line = slice(n, model.plant_states)
        C, late = model.C[rows, :n], model.C[rows, line]
        P, Q = split_by_sensors(C, list(self.estimated), any_inverse)
        estimate = [Term(P + Q @ L, "sensed"), Term(Q, "observer"), Term(-P @ late, "memory")]
        change = [
            Term(identity(n)[list(self.estimated)] - L @ C, "drift"),
            Term(-L @ late @ (model.A[line, line] - identity(model.delays)), "memory", "dA"),
            Term(-L @ late @ model.B[line], "controls", "B"),
        ]
        sensed = "The sensors, less what the controls pass straight to them."
        drift = "How the model's states change in this period."
        return [
            Stage("sensed", measured_names(model), sensed, _sensed(model)),
            Stage("estimate", model.own_names, ESTIMATE, estimate),
            Stage("drift", model.own_names, drift, _drift(model, "estimate")),
            Stage("observer_change", self.rows(model), CHANGE, change),
        ]


OBSERVERS = {each.kind: each for each in (FullObserver, CurrentObserver, ReducedObserver)}


def _sensed(model: Model) -> list[Term]:
    D, H = (M[list(model.measured)] for M in (model.D, model.H[:, model.fed_columns]))
    return [
        Term(identity(len(D)), "sensors"),
        Term(-D, "controls", "D", -1),
        Term(-H, "fed", "H", -1),
    ]


def _innovation(model: Model) -> Stage:
    n, C = model.own_states, model.C[list(model.measured), : model.plant_states]
    expected = [Term(-C[:, :n], "observer", "C", -1), Term(-C[:, n:], "memory", "C", -1)]
    remark = "What the sensors say that the observer did not expect."
    return Stage("innovation", measured_names(model), remark, [*_sensed(model), *expected])


def _drift(model: Model, state: str) -> list[Term]:
    """The change of the plant's own states, by the model."""
    n = model.own_states
    return [
        Term(model.A[:n, :n] - model.discrete * identity(n), state, "dA"),
        Term(model.A[:n, n : model.plant_states], "memory", "dA"),
        Term(model.B[:n], "controls", "B"),
        Term(model.E[:n, model.fed_columns], "fed", "E"),
    ]

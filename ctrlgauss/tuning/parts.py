"""Smaller problems whose gains make up that of a whole plant, for state feedback and references.

A reference step sees a delay only as a shift in time, so the plant can be tuned without it, and the
gain is the predictor. A plant that falls into independent parts is tuned part by part. Neither
sees all of the margins, so the whole is verified, and tuned further if it must be.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from ..numeric.structure.parts import independent_parts
from ..plants.hold import Hold
from ..plants.internal_model import InternalModel
from ..plants.model import Model
from ..plants.names import Names
from .goals import Goal
from .response_goals import ResponseGoal, SettlingTime
from .starts import prediction_of


class Part(NamedTuple):
    model: Model
    goals: list[Goal]
    inputs: Array
    """The combinations of the whole plant's controls that act on it alone."""
    states: Array
    """Its places among the states outside the line of delays."""
    signals: Array
    """Its states, predicted from those of the whole."""

    @property
    def controls(self) -> Array:
        return np.flatnonzero(self.inputs.any(axis=1))

    def lifted(self, K: Array) -> Array:
        """Its gain, as one of the whole plant."""
        whole = np.zeros((len(self.inputs), self.signals.shape[1]))
        whole[self.controls] = K @ self.signals
        return whole


def parts_of(model: Model, goals: Sequence[Goal]) -> list[Part]:
    """None if the plant is one part with no delay, or if its controls differ in their delays."""
    model, ahead, m = model.with_all_matrices(), prediction_of(model), model.B.shape[1]
    lag = model.longest_lag
    oldest = [model.own_states + k for k, (_, age) in enumerate(model.line) if age == lag]
    if model.description and model.description.past:
        return []
    B, D = (model.A[:, oldest], model.C[:, oldest]) if lag else (model.B, model.D)
    B, C, tracked = B[ahead.states], model.C[:, ahead.states], list(model.tracked)
    found = independent_parts(ahead.A, B, C[tracked], D[tracked])
    if len(found) == 1 and not lag:
        return []
    parts = []
    for states, inputs, outputs in found:
        controls = np.flatnonzero(inputs.any(axis=1)) if m > 1 else np.arange(1)
        rows = [
            k for k in range(len(C)) if C[k, states].any() or k in (tracked[x] for x in outputs)
        ]
        inner = states[states >= model.own_states] - model.own_states
        names = Names(
            tuple(model.names.states[ahead.states[k]] for k in states),
            tuple(model.names.inputs[k] for k in controls),
            tuple(model.names.outputs[k] for k in rows),
        )
        own = replace(
            model,
            A=ahead.A[np.ix_(states, states)],
            B=B[np.ix_(states, controls)],
            C=C[rows][:, states],
            D=D[rows][:, controls],
            E=None,
            H=None,
            names=names,
            line=(),
            tracked=tuple(rows.index(tracked[k]) for k in outputs),
            measured=(),
            hold=model.hold and _held_part(model, ahead.states[states], controls, rows),
            internal=InternalModel(
                model.internal.frequencies,
                model.internal.A[np.ix_(inner, inner)],
                model.internal.B[inner][:, outputs] if len(inner) else model.internal.B,
                names.states[len(states) - len(inner) :],
            ),
        )
        parts.append(Part(own, _goals_for(own, goals, lag), inputs, states, ahead.rows[states]))
    return parts


def _held_part(model: Model, states: Array, controls: Array, rows: list[int]) -> Hold:
    """The part's controls act at once, as the oldest of the whole plant's line do."""
    assert model.hold is not None
    lag, n = model.longest_lag, model.plant_states
    acting = [model.own_states + model.line.index((k, lag)) if lag else n + k for k in controls]
    signals = np.eye(n + model.B.shape[1] + model.E.shape[1])
    return model.hold.through(signals[:, [*states[states < n], *acting]], np.array(rows, int))


def _goals_for(model: Model, goals: Sequence[Goal], lag: int) -> list[Goal]:
    """A part whose references are not stepped is tuned as if they were."""
    tracked = [model.names.outputs[row] for row in model.tracked]
    found: list[Goal] = []
    is_stepped = any(x.signal in tracked for goal in goals for x in goal.experiments)
    for goal in goals:
        if isinstance(goal, ResponseGoal) and not is_stepped:
            steps = tuple(goal.experiments[0]._replace(signal=name) for name in tracked)
            goal = replace(goal, experiments=steps)
        if isinstance(goal, SettlingTime) and lag:
            goal = replace(goal, limit=max(goal.limit - lag * model.period, model.period))
        found += filter(None, [goal.on(model)])
    return found

"""From a model and its specifications to the problems that the search solves, and back to a gain.

A reference step sees a delay only as a shift in time, so the search is on the plant without it, and
the gain is the predictor. A plant that falls into independent parts is tuned part by part.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..designs.loop import with_all_matrices
from ..designs.signals import Stimulus
from ..designs.specifications import Specified
from ..numeric.arrays import Array
from ..numeric.structure.delays import without_delays
from ..numeric.structure.parts import independent_parts
from ..numeric.structured_gains.channels import StructuredPlant
from ..numeric.tuning.problem import Goals, Problem, Sensors
from ..numeric.tuning.starts import regulators, wired_starts
from ..plants.model import Model
from ..plants.patterns import free_entries, sensed


class Piece(NamedTuple):
    """A problem whose gain F adds `inputs @ F @ signals` to the whole one."""

    problem: Problem
    inputs: Array
    signals: Array
    starts: Callable[[float], list[Array]]
    """Gains to start from, for a time span."""
    shift: float = 0.0
    """The time by which the true response is later."""
    is_stepped: bool = True
    """Whether the specifications are about it; if not, it is tuned alike, without their peaks."""


def pieces_of(request: Specified) -> list[Piece]:
    model, stimulus = with_all_matrices(request.model), request.stimulus
    limits, m = np.array(request.efforts), model.B.shape[1]
    efforts = np.eye(m)
    if np.isfinite(limits).any():  # a control without a limit only breaks ties
        efforts /= np.where(limits < np.inf, limits, 1e6 * limits[limits < np.inf].max())
    efforts *= abs(stimulus.size)
    if model.pattern:
        return [_wired_piece(model, stimulus, efforts)]
    rest = without_delays(model.A, model.B, model.delays)
    (A, B), q = rest.pair(), model.integrators
    C, D = model.C[:, rest.states], np.hstack([model.C, model.D])[:, rest.columns]
    ahead = np.vstack([rest.predictor(np.outer(np.eye(m)[0], row))[0] for row in np.eye(len(A))])
    tracked = list(model.tracked)
    weighed = np.eye(len(A))[len(A) - q :] if q else C[tracked]
    if not stimulus.tracks:
        starts = partial(regulators, A, B, np.vstack([C[tracked], weighed]), model.period, reach=7)
        problem = whole_problem(model, stimulus, _reading(ahead, m, 1), efforts)
        return [Piece(problem, np.eye(m), ahead, starts)]
    pieces = []
    for states, inputs, outputs in independent_parts(A, B, C[tracked], D[tracked]):
        own = [k for k, index in enumerate(outputs) if index in stimulus.indices]
        steps = own or list(range(len(outputs)))
        pair, count = (A[np.ix_(states, states)], B[states] @ inputs), inputs.shape[1]
        problem = Problem(
            *pair,
            C[:, states],
            D @ inputs,
            -weighed[outputs][steps][:, states].T * bool(q),
            np.zeros((len(C), len(steps))),
            model.period,
            _reading(np.eye(len(states)), count, len(steps)),
            [tracked[index] for index in outputs],
            steps,
            not q,
            (efforts @ inputs)[inputs.any(axis=1)],
            np.zeros((count, len(steps))),
        )
        starts = partial(regulators, *pair, weighed[outputs][:, states], model.period, reach=3)
        shift = model.delays // m * model.period
        pieces.append(Piece(problem, inputs, ahead[states], starts, shift, bool(own)))
    return pieces


def _wired_piece(model: Model, stimulus: Stimulus, efforts: Array) -> Piece:
    (C, D), free, q = sensed(model), free_entries(model), model.integrators
    H = np.zeros((len(C), len(stimulus.indices)))
    if model.reads_outputs and stimulus.kind == "disturbance":
        H[: len(model.measured)] = model.H[np.ix_(model.measured, stimulus.indices)]
    weighed = np.eye(len(model.A))[-q:] if q else model.C[list(model.tracked)]
    plant = StructuredPlant(model.A, model.B, C, D, free, model.discrete)
    starts = partial(wired_starts, plant, weighed, model.period)
    problem = whole_problem(model, stimulus, Sensors(C, D, H, free), efforts)
    return Piece(problem, np.eye(len(free)), np.eye(len(C)), starts)


def whole_problem(model: Model, stimulus: Stimulus, sensors: Sensors, efforts: Array) -> Problem:
    (n, m), chosen, q = model.B.shape, stimulus.indices, model.integrators
    E, H, loads = (np.zeros((rows, len(chosen))) for rows in (n, len(model.C), m))
    if stimulus.kind == "disturbance":
        E, H = model.E[:, chosen], model.H[:, chosen]
    elif stimulus.kind == "input":
        loads = np.eye(m)[:, chosen]
    elif q:
        E = -np.eye(n)[:, n - q :][:, chosen]
    own, follows = chosen if stimulus.tracks else None, stimulus.tracks and not q
    parts = model.A, model.B, model.C, model.D, E, H, model.period, sensors
    return Problem(*parts, list(model.tracked), own, follows, efforts, loads)


def _reading(C: Array, inputs: int, steps: int) -> Sensors:
    count = len(C)
    return Sensors(
        C, np.zeros((count, inputs)), np.zeros((count, steps)), np.ones((inputs, count), bool)
    )


def goals_of(request: Specified, piece: Piece, limits: Mapping[str, float]) -> Goals:
    """`limits` are by the names of the specifications."""
    period, outputs = request.model.period, request.model.names.outputs
    peaks = np.array([limits.get(f"peak of {name}", np.inf) for name in outputs])
    settling = limits["settling_time"]
    return Goals(
        max(settling - piece.shift, period, 0.0),
        limits["settling_band"],
        limits["overshoot"] / 100 + 3e-7,
        limits["undershoot"] / 100 + 3e-7,
        limits["rise_time"],
        limits["coupling"],
        limits["peak_sensitivity"],
        peaks / abs(request.stimulus.size) + (0 if piece.is_stepped else np.inf),
    )

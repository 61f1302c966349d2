"""Stable gains to start from: regulators of many speeds, which all have sound margins.

Weight on the outputs draws poles to slow stable zeros, weight on every state damps resonances, and
a least rate of decay moves the slow modes of the plant while it leaves the fast ones alone. The
same gains on the dual plant are Kalman filters.
"""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array, column_norms, power_of_two
from ..numeric.assignment.riccati import regulator
from ..numeric.assignment.single_input import single_input_gain
from ..numeric.frequency.direct import plant_response
from ..numeric.scaling import balancing, bounded, rescaled_pair
from ..numeric.structure.controllable_part import DEFAULT_TOL, split_plant
from ..numeric.time.trajectories import rates
from ..plants.model import Model

SLOWEST = 1.5  # the first bandwidth, times the time asked for; each next one is 4 times as high
DECAYS = (0.1, 1.5, 3.5)  # least rates of decay, times that time: 4 settles to 2%
ARCS = (4.0, 6.0, 9.0)  # the radii of placed poles, times that time
PLACED_STATES = 12


class Recipe(NamedTuple):
    """The weights of one regulator."""

    speed: float
    decay: float
    states: float = 1e-9
    """The weight on each state beside that on the outputs, both as they answer at that speed."""


def recipes(span: float, reach: int) -> list[Recipe]:
    """With bandwidths up to 4^reach times the slowest."""
    speeds = SLOWEST * 4.0 ** np.arange(reach + 1) / span
    on_outputs = [Recipe(speed, decay / span) for speed in speeds for decay in DECAYS]
    return on_outputs + [Recipe(speed, DECAYS[1] / span, 0.3) for speed in speeds]


def response_at(A: Array, B: Array, period: float, speed: float) -> Array:
    """The states' answer to each input at a frequency, taken a little off the boundary."""
    point = (0.2 + 1j) * (min(speed, 2 / period) if period else speed)
    scale = balancing(A)
    points = np.array([np.exp(point * period) if period else point])
    return plant_response(*rescaled_pair(A, B, scale), np.diag(scale), points)[0]


class _Reached(NamedTuple):
    """The controllable part, in units in which the inputs move each state alike."""

    A: Array
    B: Array
    lift: Array
    projection: Array

    @classmethod
    def of(cls, A: Array, B: Array, period: float, speed: float) -> "_Reached":
        sizes = column_norms(np.abs(response_at(A, B, period, speed)).T)
        scale = bounded(power_of_two(np.where(sizes > 0, sizes, 1e-12 * sizes.max())))
        A, B = rescaled_pair(A, B, scale)
        split = split_plant(A, B, DEFAULT_TOL)
        lift = np.eye(len(A))[:, split.states]
        lift, projection = (
            (split.lift(), split.projection()) if split.has_hidden_modes else (lift, lift.T)
        )
        return cls(projection @ A @ lift, projection @ B, scale[:, None] * lift, projection / scale)


def placements(A: Array, B: Array, period: float, span: float) -> list[Array]:
    """Gains that draw the modes near the speed asked for onto an arc, and keep the far faster ones.

    No regulator slows a resonance, which may be the cheapest way to a step. It is for one control.
    """
    A, B, _, projection = _Reached.of(A, B, period, 4 / span)
    if B.shape[1] > 1 or not 0 < len(A) <= PLACED_STATES:
        return []
    own, gains = rates(np.linalg.eigvals(A), period), []
    for radius in ARCS:
        is_kept = own.real < -4 * radius / span
        count = np.count_nonzero(~is_kept)
        angles = 0.9 * (np.arange(count) - (count - 1) / 2) / max(count / 2, 1)
        arc, kept = -radius / span * np.exp(1j * angles), own[is_kept & (own.imag * period < 3)]
        poles = np.append(arc, kept)
        poles = np.pad(np.exp(poles * period) if period else poles, (0, len(A) - len(poles)))
        gains.append(single_input_gain(A, B, poles) @ projection)
    return [K for K in gains if np.isfinite(K).all()]


def regulators(
    A: Array, B: Array, C: Array, period: float, chosen: list[Recipe], is_current: bool = False
) -> list[Array]:
    """State gains for the outputs C. With `is_current` they act on the next free state, Ax."""
    none = [np.zeros(B.T.shape)]
    A, B, lift, projection = _Reached.of(A, B, period, chosen[0].speed)
    if not len(A):
        return none
    C = C @ lift
    gains, unit = [], np.eye(B.shape[1])
    for speed, decay, states in chosen:
        response = response_at(A, B, period, speed)
        shown = np.linalg.norm(C @ response, axis=1)
        rows = C[shown > 0] / shown[shown > 0, None]
        weights = states / (np.abs(response) ** 2).sum(axis=1).clip(1e-200)
        growth = np.exp(min(decay * period, 1.0))
        shifted = A * growth if period else A + decay * np.eye(len(A))
        Q = rows.T @ rows + np.diag(weights)
        K, P, _ = regulator(shifted, B * growth, Q, unit, bool(period), is_rough=True)
        if np.isfinite(K).all():
            seen = growth**2 * B.T @ P
            gains.append((np.linalg.solve(unit + seen @ B, seen) if is_current else K) @ projection)
    return gains or none


class Prediction(NamedTuple):
    """The states outside the line of delays as they will be once it has run out: z = rows @ x.

    They obey z' = Az + Bu with no delay, and a gain on them is Smith's predictor.
    """

    A: Array
    B: Array
    rows: Array
    states: Array


def prediction_of(model: Model) -> Prediction:
    states = np.r_[: model.own_states, model.plant_states : len(model.A)]
    rows = np.eye(len(model.A))[states]
    for _ in range(model.longest_lag):
        rows = rows @ model.A
    return Prediction(model.A[np.ix_(states, states)], rows @ model.B, rows, states)

"""The controller of a design as a linear system, for doubles and for balls alike."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from ..numeric.precision import any_inverse
from ..placement.observers import split_by_sensors
from ..plants.model import Model


class Controller(NamedTuple):
    """c' = Ac + B[s; r; u] and u = Cc + D[s; r; u].

    s are the sensors, r the references and u the controls as they were applied. The states c are
    the integrators, then the observer's.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    sensors: tuple[Array, Array, Array]
    """s from the plant's states, its controls and its disturbances."""
    outputs: tuple[int, ...] | None
    """Which outputs the sensors are; None if the states are measured."""
    estimate: Array | None = None
    """The estimate of the plant's states, from [c; s; r; u]."""


class Law(NamedTuple):
    """The gains of a controller, as arrays. It reads the states unless it has an F or an L."""

    K: Array
    N: Array
    F: Array | None = None
    L: Array | None = None
    kind: str = "full"
    estimated: tuple[int, ...] = ()


def controller_of(model: Model, law: Law) -> Controller:
    """`model` holds arrays, and has all of C, D, E and H."""
    m, q, tracked = len(law.K), model.integrators, list(model.tracked)
    n = len(model.A) - q
    C, D, H = model.C[:, :n], model.D, model.H
    rows = list(model.measured) if law.L is not None or law.F is not None else []
    if q and law.L is None:
        rows += [row for row in tracked if row not in rows]
    sensors = C[rows], D[rows], H[rows]
    reads_states = law.L is None and law.F is None
    if reads_states:
        extra = np.eye(n), np.zeros((n, m)), np.zeros((n, H.shape[1]))
        sensors = tuple(np.vstack(pair) for pair in zip(sensors, extra, strict=True))  # type: ignore[assignment]
    order = 0 if law.L is None else len(law.estimated) + model.delays
    # Each signal is a map from [z; observer's states; s; r; u].
    z, own, s, r, u = selectors(q, order, len(sensors[0]), len(tracked), m)
    estimate, advance = None, own
    if law.F is not None:
        command = -law.F @ np.vstack([s[: len(model.measured)], z])
    elif law.L is None:
        command = -law.K @ np.vstack([s[len(rows) :], z])
    else:
        estimate, advance = _observer(model, law, own, s - D[rows] @ u, u)
        command = -law.K @ np.vstack([estimate, z])
    sums = [
        z[k] * model.discrete
        - r[k]
        + (s[rows.index(row)] if row in rows else C[row] @ estimate + D[row] @ u)
        for k, row in enumerate(tracked[:q])
    ]
    A, B = np.hsplit(np.vstack([*sums, advance]), [q + order])
    from_states, from_inputs = np.hsplit(command + law.N @ r, [q + order])
    outputs = None if reads_states else tuple(rows)
    return Controller(A, B, from_states, from_inputs, sensors, outputs, estimate)


def selectors(*sizes: int) -> list[Array]:
    """The rows of an identity matrix, in blocks of these sizes."""
    return np.vsplit(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])


def _observer(model: Model, law: Law, own: Array, y: Array, u: Array) -> tuple[Array, Array]:
    """The estimate and the advance of the observer's states; y is free of the feedthrough."""
    n = len(model.A) - model.integrators
    A, B, C = model.A[:n, :n], model.B[:n], model.C[list(model.measured), :n]
    L = np.vstack([np.asarray(law.L), np.zeros((model.delays, len(C)))])
    if law.kind == "full":
        return own, A @ own + B @ u + L @ (y - C @ own)
    if law.kind == "current":
        estimate = own + L @ (y - C @ own)
        return estimate, A @ estimate + B @ u
    estimated = [*law.estimated, *range(model.own_states, n)]
    P, Q = split_by_sensors(C, estimated, any_inverse)
    estimate = P @ y + Q @ (own + L @ y)
    change = A @ estimate + B @ u
    return estimate, change[estimated] - L @ (C @ change)

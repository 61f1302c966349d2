"""The linear-quadratic regulator as a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..designs.design import Design, announce, design_of
from ..designs.solution import Solution
from ..numeric.arrays import Array
from ..placement.given_gain import GivenGain
from ..placement.optimal_gain import judged, optimal_gain, read_weight
from ..plants.model import Model
from ..plants.reading.model_reader import after_plant, read_gain, read_model
from ..plants.reading.options import read_tol


def design_lqr(
    A: Any,
    B: Any = None,
    Q: Any = None,
    R: Any = None,
    *,
    cross: Any = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
) -> Design:
    """Find the gain of u = -Kx that minimises the integral, or the sum, of x'Qx + u'Ru + 2x'Nu.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
        After a Plant or a state-space object the weights come next: `design_lqr(plant, Q, R)`.
        The design is in floating point.
    Q, R : matrix, diagonal or scalar
        Q is positive semidefinite, and covers any integrators too; the states of a delay may be
        left out, and then weigh nothing. R is positive definite. Both are 1 by default.
    cross : matrix, n×m, optional
        The N of the cost.
    C, D, integral, internal_model, dt, tol
        As for `place`.

    Returns
    -------
    Design

    Raises
    ------
    UnachievableError
        If a mode that no gain moves is not stable.
    ValueError
        If Q does not see a mode on the stability boundary, so that no optimal gain is stable.
    PlacementError
        If the Riccati equation could not be solved in doubles.

    Warns
    -----
    AccuracyWarning
        If the gain itself may be off by more than 1e-6.

    Examples
    --------
    >>> cg.design_lqr([[0, 1], [0, 0]], [0, 1], [1, 2], 1).K.round(9)
    array([[1., 2.]])
    """
    B, Q, R = after_plant(A, B, Q, R)
    model = read_model(
        A, B, C=C, D=D, integral=integral, internal_model=internal_model, exact=False, dt=dt
    )
    tol, m = read_tol(tol), model.B.shape[1]
    Q, R = _state_weight(Q, model), read_weight(R, "R", [m], "control", definite=True)
    N = _cross_weight(cross, model, Q, R)
    K, _, error = optimal_gain(model, Q, R, N, tol)
    request = GivenGain(model, tol, f"LQR, with a relative error of about {error:.0e}")
    placed = judged(request.placed(np.nan_to_num(K)), error)
    announce(placed)
    return design_of(Solution.of(placed))


def _undelayed(model: Model) -> list[int]:
    return [*range(model.own_states), *range(model.plant_states, len(model.A))]


def _state_weight(value: Any, model: Model) -> Array:
    n, weighed = len(model.A), _undelayed(model)
    given = read_weight(value, "Q", [len(weighed), n], "state", definite=False)
    if len(given) == n:
        return given
    Q = np.zeros((n, n))
    Q[np.ix_(weighed, weighed)] = given
    return Q


def _cross_weight(value: Any, model: Model, Q: Array, R: Array) -> Array:
    N = np.zeros(model.B.shape)
    if value is None:
        return N
    rows = list(range(len(N))) if np.size(value) == N.size else _undelayed(model)
    states = [model.names.states[row] for row in rows]
    N[rows] = read_gain(value, "cross", states, model.names.inputs, exact=False)
    joint = np.block([[Q, N], [N.T, R]])
    read_weight(joint, "[[Q, cross], [cross', R]]", [len(joint)], "signal", definite=False)
    return N

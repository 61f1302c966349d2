"""The linear-quadratic regulator as a design."""

from typing import Any

import numpy as np

from ..analysis.arithmetic import analyse
from ..analysis.refusals import integral_advice
from ..designs.design import Design, design_of
from ..display import wording
from ..errors import AccuracyWarning, PlacementError, UnachievableError, warn_caller
from ..numeric.arrays import Array, guarded, power_of_two
from ..numeric.assignment import riccati
from ..numeric.assignment.assessment import TOLERATED
from ..numeric.floats import read_reals
from ..numeric.spectrum.poles import are_stable, on_boundary
from ..placement.float_verdict import UNUSABLE
from ..placement.given_gain import GivenGain
from ..plants.model import Model, dual_model
from ..plants.options import read_tol
from ..plants.problem import after_plant
from ..plants.reader import read_model


def design_lqr(
    A: Any,
    B: Any = None,
    Q: Any = None,
    R: Any = None,
    *,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    dt: float | bool | None = None,
    tol: float | None = None,
) -> Design:
    """Find the gain of u = -Kx that minimises the integral, or the sum, of x'Qx + u'Ru.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
        After a Plant or a state-space object the weights come next: `design_lqr(plant, Q, R)`.
        The design is in floating point.
    Q, R : matrix, diagonal or scalar
        Q is positive semidefinite, and covers any integrators too; the states of a delay may be
        left out, and then weigh nothing. R is positive definite. Both are 1 by default.
    C, D, integral, dt, tol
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

    Examples
    --------
    >>> cg.design_lqr([[0, 1], [0, 0]], [0, 1], [1, 2], 1).K.round(9)
    array([[1., 2.]])
    """
    B, Q, R = after_plant(A, B, Q, R)
    model = read_model(A, B, C=C, D=D, integral=integral, exact=False, dt=dt)
    tol, m = read_tol(tol), model.B.shape[1]
    Q, R = _state_weight(Q, model), _read_weight(R, "R", [m], "control", definite=True)
    _check_solvable(model, Q, tol)
    with guarded():
        K, _, error = riccati.regulator(model.A, model.B, Q, R, model.discrete)
    request = GivenGain(model, tol, f"LQR, with a relative error of about {error:.0e}")
    design = design_of(request.placed(np.nan_to_num(K)))
    if not (error < UNUSABLE and design._loop.is_stable()):
        raise PlacementError(
            "The Riccati equation has no stable solution in double precision. Try weights that are "
            "nearer to one another, or other units.",
            design,
        )
    if error > TOLERATED:
        warn_caller(f"The LQR gain may be off by {error:.0e} (relative).", AccuracyWarning)
    return design


def _state_weight(value: Any, model: Model) -> Array:
    n, own = len(model.A), model.own_states
    given = _read_weight(value, "Q", [n - model.delays, n], "state", definite=False)
    if len(given) == n:
        return given
    weighed, Q = [*range(own), *range(own + model.delays, n)], np.zeros((n, n))
    Q[np.ix_(weighed, weighed)] = given
    return Q


def _read_weight(value: Any, name: str, sizes: list[int], noun: str, definite: bool) -> Array:
    weight = read_reals(1 if value is None else value, name)
    if weight.ndim == 0:
        weight = np.full(sizes[0], weight)
    if weight.ndim == 1 or min(weight.shape) == 1:
        weight = np.diag(weight.ravel())
    if weight.shape not in [(size, size) for size in sizes]:
        raise ValueError(
            f"{name} must be a scalar, a diagonal of {sizes[0]} or a {sizes[0]}×{sizes[0]} matrix, "
            f"with an entry for each {noun}, but its shape is {np.shape(value)}"
        )
    lengths = power_of_two(np.sqrt(np.abs(weight.diagonal())))
    unit = weight / lengths / lengths[:, None]
    if np.abs(unit - unit.T).max() > 1e-9:
        raise ValueError(f"{name} must be symmetric")
    if not np.linalg.eigvalsh(unit)[0] > (1e-14 if definite else -1e-10):
        raise ValueError(
            f"{name} must be positive {'' if definite else 'semi'}definite, but it has the "
            f"eigenvalue {np.linalg.eigvalsh(weight)[0]:.3g}"
        )
    return (weight + weight.T) / 2


def _check_solvable(model: Model, Q: Array, tol: float) -> None:
    structure = analyse(model, tol)
    if not structure.is_stabilizable():
        fixed = structure.fixed_modes()
        modes = wording.named("mode", fixed[~are_stable(fixed + 0j, model.discrete)])
        raise UnachievableError(
            f"No gain can do this: the plant is not stabilizable, since no gain moves {modes}."
            + integral_advice(structure),
            fixed,
            None,
        )
    unseen = analyse(dual_model(model.A, Q, model, (), ()), tol).fixed_modes()
    unseen = on_boundary(unseen, model.discrete)
    if len(unseen := unseen[np.abs(unseen) == 1 if model.discrete else unseen.real == 0]):
        raise ValueError(
            f"Q does not see {wording.named('mode', unseen)} on the stability boundary, so no "
            "optimal gain is stable. Give weight to a state that it moves."
        )

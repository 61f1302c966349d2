"""The three kinds of observer, each as pole placement on a dual pair.

The error of the estimate obeys F - LG, for the pair (F, G) of its kind:

    full      (A, C)
    current   (A, CA)       it corrects with the measurement of the same sample
    reduced   (RAQ, CAQ)    R picks the states that are estimated, and CQ = 0, RQ = I

A current estimator may predict with a gain Lp of its own, in place of AL. Its pair is then (A, C),
with the gain Lp, and L moves no pole.

The states of a delay are past controls, which the controller knows: they take no part.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr

from ..numeric.arrays import Array, column_norms, power_of_two
from ..numeric.spectrum.exact_roots import rational_matrix, rounded_matrix
from ..plants.model import Model, converted, dual_model
from ..plants.reading.model_reader import measured_names, read_gain, sensors_of
from ..plants.reading.options import read_choice, read_keep, read_objective, read_tol
from ..plants.reading.target import read_target
from .given_gain import GivenGain
from .request import Placed
from .solver import solve

KINDS = ("full", "reduced", "current")


class Observer(NamedTuple):
    kind: str
    estimated: tuple[int, ...]
    """The plant's states that the observer has a state for."""
    dual: Placed
    sensor_noise: Array | None = None
    """For a Kalman filter, a root of the covariance that it was designed for."""
    correction: Any = None
    """The L of a current estimator whose `dual` holds Lp."""

    @property
    def L(self) -> Any:
        return self.dual.K.T if self.correction is None else self.correction

    @property
    def Lp(self) -> Any:
        """The gain of a current estimator's prediction; None if that is AL."""
        return None if self.correction is None else self.dual.K.T


def read_observer(
    model: Model,
    kind: Any,
    poles: Any,
    polynomial: Any,
    L: Any,
    objective: Any,
    tol: Any,
    keep: Any,
) -> Observer:
    """The observer with these poles or this gain; its verdict may be a failure."""
    dual, estimated = observer_pair(model, read_choice(kind, "kind", KINDS))
    if sum(given is not None for given in (poles, polynomial, L)) != 1:
        raise ValueError("give exactly one of poles, polynomial and L")
    if L is None:
        target = read_target(poles, polynomial, dual)
        placed = solve(dual, target, read_objective(objective), read_tol(tol), read_keep(keep))
    else:
        gain = read_gain(L, "L", dual.names.states, dual.names.inputs, model.exact)
        placed = GivenGain(dual, read_tol(tol)).placed(gain.T)
    return Observer(kind, estimated, placed)


def observer_pair(model: Model, kind: str) -> tuple[Model, tuple[int, ...]]:
    """The dual model to place the observer's poles on, and the states that are estimated."""
    n = model.own_states
    A, C, estimated = model.A[:n, :n], sensors_of(model)[:, :n], tuple(range(n))
    if kind == "current":
        if not model.discrete:
            raise ValueError("the current estimator is for discrete time; use kind='full'")
        C = _product(C, A)
    elif kind == "reduced":
        estimated, invert = _unmeasured(C, model.exact)
        Q = split_by_sensors(np.array(C), list(estimated), invert)[1]
        AQ = _product(A, converted(Q, "C", model.exact))
        A, C = AQ[list(estimated), :], _product(C, AQ)
    states = tuple(model.names.states[index] for index in estimated)
    return dual_model(A, C, model, states, measured_names(model)), estimated


def split_by_sensors(
    C: Array, estimated: list[int], invert: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """P and Q with x = P(Cx) + Q x[estimated]."""
    p, n = C.shape
    solved = [index for index in range(n) if index not in estimated]
    P, Q = np.zeros((n, p), C.dtype), np.eye(n, dtype=C.dtype)[:, estimated]
    P[solved] = invert(C[:, solved])
    Q[solved] = -_product(P[solved], C[:, estimated])
    return P, Q


def _product(left: Any, right: Any) -> Any:
    """Without the rounding that is left where terms cancel, which would pass for a weak sensor."""
    product = left @ right
    if getattr(product, "dtype", None) != np.float64:
        return product
    return np.where(np.abs(product) > 1e-14 * (np.abs(left) @ np.abs(right)), product, 0.0)


def _unmeasured(C: Any, exact: bool) -> tuple[tuple[int, ...], Callable[[Array], Array]]:
    """The states that are left once the sensors are solved for some, and how to invert."""
    p, n = C.shape
    if exact:
        from ..linalg import elimination, fields

        solved = elimination.pivot_columns(*fields.over_one_field({"C": C}))

        def invert(M: Array) -> Array:
            return np.array(elimination.inverse(M))
    else:
        R, order = qr(C / power_of_two(column_norms(C.T))[:, None], mode="r", pivoting=True)
        solved = order[: np.count_nonzero(np.abs(R.diagonal()) > 1e-10)].tolist()

        def invert(M: Array) -> Array:
            return rounded_matrix(rational_matrix(M).inv())

    if len(solved) < p:
        raise ValueError(
            f"a reduced observer needs independent sensors, but the {p} measured outputs have rank "
            f"{len(solved)}; measure fewer, or use kind='full'"
        )
    if p == n:
        raise ValueError("the sensors give every state, so a reduced observer has none to estimate")
    return tuple(index for index in range(n) if index not in solved), invert

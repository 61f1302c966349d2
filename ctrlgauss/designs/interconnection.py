"""A plant and its controller, closed into one system, for doubles and for balls alike."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from ..numeric.precision import any_inverse
from ..plants.model import Model
from .controller import Controller, selectors


class Closed(NamedTuple):
    """The states are the plant's, then the controller's.

    The inputs are the references, the disturbances, a signal added to each control that the
    controller does not know of, and one that it knows of. The outputs are the plant's, the
    controls as the plant gets them, and any estimation errors.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    terms: tuple[Array, Array, Array]
    """P, Q and U with [A B] = P + QU, where U gives the controls."""


def interconnect(model: Model, controller: Controller) -> Closed:
    n, m = len(model.A) - model.integrators, model.B.shape[1]
    sizes = n, len(controller.A), len(model.tracked), model.E.shape[1], m, m, m
    x, c, r, w, load, known, u = selectors(*sizes)  # each is a map from all of them
    applied = u + load
    from_states, from_controls, from_disturbances = controller.sensors
    sensed = _spread(from_states, x) + from_controls @ applied + from_disturbances @ w
    heard = np.vstack([sensed, r, u])
    advance = np.vstack(
        [
            _spread(model.A[:n, :n], x) + model.B[:n] @ applied + model.E[:n] @ w,
            controller.A @ c + controller.B @ heard,
        ]
    )
    shown = [_spread(model.C[:, :n], x) + model.D @ applied + model.H @ w, applied]
    if controller.estimate is not None:
        shown.append((x - controller.estimate @ np.vstack([c, heard]))[: model.own_states])
    command = controller.C @ c + controller.D @ heard + known
    U = any_inverse(np.eye(m) - command[:, -m:]) @ command[:, :-m]
    top, bottom = (M[:, :-m] + M[:, -m:] @ U for M in (advance, np.vstack(shown)))
    (A, B), (C, D) = np.hsplit(top, [len(top)]), np.hsplit(bottom, [len(top)])
    return Closed(A, B, C, D, (advance[:, :-m], advance[:, -m:], U))


def _spread(matrix: Array, x: Array) -> Array:
    """matrix @ x for the leading rows x of an identity, without the product."""
    return np.hstack([matrix, np.zeros((len(matrix), x.shape[1] - len(x)))])

"""The feedforward that cancels the measured disturbances in the steady state."""

from typing import Any

import numpy as np

from ..numeric.arrays import guarded, inverse, power_of_two
from ..numeric.scaling import balancing, rescaled
from ..plants.model import Model, converted


def cancelling_gain(given: Model, gain: Any) -> Any:
    """The M beside a block with the gain K, or F. Any integrators are left nothing to do.

    It holds the tracked outputs, or all outputs if none is tracked. That is by least squares if the
    controls are too few, and with the least M if some are to spare.
    """
    model = given if given.exact else given.with_all_matrices()
    n, fed, rows = (
        model.plant_states,
        model.fed_columns,
        list(model.tracked or range(model.C.shape[0])),
    )
    A, B, C, D = model.A[:n, :n], model.B[:n, :], model.C[rows, :n], model.D[rows, :]
    K = gain.K[:, :n] if model.exact else gain.K[..., :n]
    with guarded():
        steady = (C - D @ K) @ _resolvent(A - B @ K, model)
        controls, disturbances = (
            steady @ B + D,
            steady @ model.E[:n, fed] + model.H[rows, :][:, fed],
        )
        M = -_pseudoinverse(controls, model) @ disturbances
    if (F := getattr(gain, "F", None)) is not None:  # it also sees what passes to its sensors
        measured = list(model.measured)
        F = F[:, : len(measured)] if model.exact else F[..., : len(measured)]
        M = M + F @ (model.D[measured, :] @ M + model.H[measured, :][:, fed])
    return M.applyfunc(lambda entry: entry.cancel()) if model.exact else M


def _resolvent(A: Any, model: Model) -> Any:
    """At DC; 0 in floats if the loop has no steady state, so that M is 0."""
    dc = np.eye(A.shape[-1], dtype=int) if model.discrete else np.zeros(A.shape[-2:], int)
    if model.exact:
        from ..linalg.elimination import inverse as exact_inverse  # loads SymPy

        return exact_inverse(converted(dc, "A", True) - A)
    scale = balancing(model.A[: len(dc), : len(dc)])
    found = rescaled(inverse(dc - rescaled(A, scale)), 1 / scale)
    return np.nan_to_num(found, posinf=0, neginf=0)


def _pseudoinverse(G: Any, model: Model) -> Any:
    """Units are taken out of each side on which they do not change the result."""
    if model.exact:
        return G.pinv()
    (p, m), sizes = G.shape[-2:], np.abs(G)
    rows = power_of_two(sizes.max(axis=-1, keepdims=True)) if p <= m else np.ones((1, 1))
    columns = (
        power_of_two((sizes / rows).max(axis=-2, keepdims=True)) if m <= p else np.ones((1, 1))
    )
    return np.linalg.pinv(G / rows / columns, 1e-12) / columns.mT / rows.mT

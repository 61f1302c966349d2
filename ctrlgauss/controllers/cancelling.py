"""The feedforward that cancels the measured disturbances in the steady state."""

from typing import Any

import numpy as np

from ..numeric.arrays import column_norms, guarded, inverse, power_of_two
from ..numeric.floats import read_reals
from ..numeric.scaling import balancing, rescaled
from ..plants.model import Model, converted


def cancelling_gain(given: Model, gain: Any) -> Any:
    """The M beside a block with the gain K, or F. Any integrators are left nothing to do.

    It holds the tracked outputs, or all outputs if none is tracked. That is by least squares if the
    controls are too few, and with the least M if some are to spare.
    """
    model, K = given.in_floats().with_all_matrices(), gain.K
    n, fed, rows = model.plant_states, model.fed_columns, list(model.tracked or range(len(model.C)))
    K = (read_reals(K, "the gain") if given.exact else K)[..., :n]
    A, B, C, D = model.A[:n, :n], model.B[:n], model.C[rows, :n], model.D[rows]
    with guarded():
        scale, dc = balancing(A), np.eye(n) if model.discrete else 0
        steady = (C - D @ K) * scale @ inverse(dc - rescaled(A - B @ K, scale)) / scale
        steady = np.nan_to_num(steady, posinf=0, neginf=0)  # with no steady state, M is 0
        controls, disturbances = steady @ B + D, steady @ model.E[:n, fed] + model.H[rows][:, fed]
        sizes = power_of_two(column_norms(controls.reshape(-1, *D.shape)[0].T))[:, None]
        sizes = sizes if model.tracked else np.ones(1)
        M = -np.linalg.pinv(controls / sizes, 1e-12) @ (disturbances / sizes)
    if (F := getattr(gain, "F", None)) is not None:  # it also sees what passes to its sensors
        measured = list(model.measured)
        F = (read_reals(F, "the gain") if given.exact else F)[..., : len(measured)]
        M = M + F @ (model.D[measured] @ M + model.H[measured][:, fed])
    return converted(M, "M", True) if given.exact else M

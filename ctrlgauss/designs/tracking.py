"""The gain on the reference."""

from typing import Any

import numpy as np

from ..numeric.arrays import Array, guarded
from ..numeric.structure.zeros import invariant_zeros
from ..numeric.time.feedforward import feedforward
from ..placement.spectrum import Spectrum
from ..plants.model import Model, check_tracked


def reference_gain(model: Model, K: Any, spectrum: Spectrum) -> Any:
    """The N of u = Nr - Kx in the model's arithmetic, or ValueError with why there is none."""
    if not model.tracked:
        raise ValueError("a reference gain needs outputs to track: pass C, and track some")
    rows = list(model.tracked)
    C, D = model.C[rows, :], model.D[rows, :]
    if model.integrators:
        return 0 * D.T
    check_tracked(model, "a reference gain")
    point = "z = 1" if model.discrete else "s = 0"
    if spectrum.has_pole_at_dc():
        raise ValueError(f"the closed loop has a pole at DC ({point}), so it has no steady state")
    if model.exact:
        from ..exact.subspaces import exact_feedforward  # loads SymPy

        N = exact_feedforward(model.A, model.B, C, D, K, int(model.discrete))
    else:
        with guarded():
            N = feedforward(model.A, model.B, C, D, K, model.discrete)
    if N is None:
        raise ValueError(
            f"the plant has a zero at DC ({point}), so no gain makes its outputs hold a constant "
            "reference. Choose other outputs, or pass track=False to step the inputs."
        )
    return N


def tracking_zeros(plant: Model) -> Array:
    """The zeros from the controls to the tracked outputs (the first ones, if they are too many)."""
    n, rows = len(plant.A) - plant.integrators, list(plant.tracked[: plant.B.shape[1]])
    if not rows:
        return np.empty(0, complex)
    with guarded():
        return invariant_zeros(plant.A[:n, :n], plant.B[:n], plant.C[rows, :n], plant.D[rows])

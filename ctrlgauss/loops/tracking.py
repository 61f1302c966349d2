"""The gain on the reference."""

from typing import Any

import numpy as np

from ..analysis.arithmetic import analyse
from ..display import wording
from ..numeric.arrays import Array, guarded
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..numeric.structure.zeros import invariant_zeros
from ..numeric.time.feedforward import feedforward, has_zero_at_dc
from ..placement.spectrum import Spectrum
from ..plants.model import Model, check_tracked


def reference_gain(model: Model, K: Any, F: Any, spectrum: Spectrum) -> Any:
    """The N of u = Nr - Kx, or of u = Nr - Fy, in the model's arithmetic; or why there is none.

    With an integrator it is 0. An internal model of sines alone rests while the error is 0, so the
    plant's own part of the gain decides.
    """
    if not model.tracked:
        raise ValueError("a reference gain needs outputs to track: pass C, and track some")
    rows, n = list(model.tracked), model.plant_states
    A, B, C, D = model.A[:n, :n], model.B[:n, :], model.C[rows, :n], model.D[rows, :]
    if model.internal.integrates:
        return 0 * D.T
    check_tracked(model, "a reference gain")
    if spectrum.has_pole_at_dc():
        point = wording.dc_point(model.discrete)
        raise ValueError(f"the closed loop has a pole at DC ({point}), so it has no steady state")
    if model.exact:
        from ..exact.controllable_subspace import exact_feedforward  # loads SymPy

        N = exact_feedforward(A, B, C, D, K[:, :n], int(model.discrete))
    else:
        with guarded():
            N = feedforward(A, B, C, D, K[:, :n], model.discrete)
    if N is None and model.internal.order:
        return 0 * D.T
    if N is None:
        raise _zero_at_dc(model, ", or pass track=False to step the inputs")
    measured = list(model.measured)
    return N if F is None else N + F[:, : len(measured)] @ model.D[measured, :] @ N


def check_no_zero_at_dc(model: Model) -> None:
    """Refuse a floating-point plant whose tracked outputs can follow no reference."""
    rows, m = list(model.tracked), model.B.shape[1]
    mix = np.eye(m) if len(rows) == m else np.random.default_rng(0).normal(size=(m, len(rows)))
    parts = model.A, model.B @ mix, model.C[rows], model.D[rows] @ mix
    with guarded():
        if has_zero_at_dc(*parts, model.discrete) and analyse(model, DEFAULT_TOL).is_stabilizable():
            raise _zero_at_dc(model, "")


def _zero_at_dc(model: Model, remedy: str) -> ValueError:
    return ValueError(
        f"the plant has a zero at DC ({wording.dc_point(model.discrete)}), so no gain makes "
        f"its outputs hold a constant reference. Choose other outputs{remedy}."
    )


def tracking_zeros(plant: Model) -> Array:
    """The zeros from the controls to the tracked outputs (the first ones, if they are too many)."""
    n, rows = plant.plant_states, list(plant.tracked[: plant.B.shape[1]])
    if not rows:
        return np.empty(0, complex)
    with guarded():
        return invariant_zeros(plant.A[:n, :n], plant.B[:n], plant.C[rows, :n], plant.D[rows])

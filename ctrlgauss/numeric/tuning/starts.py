"""Stable gains to start from: regulators of many speeds, which all have sound margins.

Weight on the outputs draws poles to slow stable zeros, and a least rate of decay moves the slow
modes of the plant while it leaves the fast ones alone.
"""

import numpy as np

from ..arrays import Array
from ..assignment.riccati import regulator
from ..structure.kalman import DEFAULT_TOL, split_plant
from .problem import plant_response


def regulators(A: Array, B: Array, C: Array, period: float, span: float, reach: int) -> list[Array]:
    """State gains for the outputs C, with bandwidths up to 4^reach over the span."""
    split = split_plant(A, B, DEFAULT_TOL)
    if not split.dimension:
        return [np.zeros(B.T.shape)]
    lift, projection = split.lift(), split.projection()
    if split.dimension == len(A):
        lift = projection = np.eye(len(A))
    A, B, C = projection @ A @ lift, projection @ B, C @ lift
    speeds = 4.0 ** np.arange(reach + 1) * 1.5 / span
    speeds = np.unique(np.minimum(speeds, 2 / period)) if period else speeds
    points = (0.2 + 1j) * speeds
    unit = np.eye(len(A))
    gains = []
    for response in plant_response(A, B, unit, np.exp(points * period) if period else points):
        sizes = np.linalg.norm(C @ response, axis=1)
        rows = C[sizes > 0] / sizes[sizes > 0, None]
        Q = rows.T @ rows + np.diag(1e-9 / (np.abs(response) ** 2).sum(axis=1).clip(1e-200))
        for decay in (0.1 / span, 1.5 / span, 3.5 / span):
            growth = np.exp(decay * period)
            shifted = A * growth if period else A + decay * unit
            K = regulator(shifted, B * growth, Q, np.eye(B.shape[1]), bool(period))[0]
            gains += [K @ projection] if np.isfinite(K).all() else []
    return gains or [np.zeros((B.shape[1], projection.shape[1]))]

"""A frequency response by plain solves, for small plants and few points."""

import numpy as np

from ..arrays import Array


def plant_response(A: Array, B: Array, C: Array, points: Array) -> Array:
    """C(sI - A)⁻¹B at each point."""
    return C @ np.linalg.solve(points[:, None, None] * np.eye(len(A)) - A, B[None] + 0j)

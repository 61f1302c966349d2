"""The part of a system that its inputs reach and its outputs show."""

import numpy as np

from ..arrays import Array
from .controllable_part import DEFAULT_TOL, split_plant


def minimal(A: Array, B: Array, C: Array, tol: float = DEFAULT_TOL) -> tuple[Array, Array, Array]:
    """A realisation with the same transfer function and no mode to spare."""
    A, B, C = _reached(A, B, C, tol)
    At, Ct, Bt = _reached(A.T, C.T, B.T, tol)
    return At.T, Bt.T, Ct.T


def _reached(A: Array, B: Array, C: Array, tol: float) -> tuple[Array, Array, Array]:
    if not len(A) or (split := split_plant(A, B, tol)).dimension == len(A):
        return A, B, C
    if not split.has_hidden_modes:
        return A[np.ix_(split.states, split.states)], B[split.states], C[:, split.states]
    lift, projection = split.lift(), split.projection()
    return projection @ A @ lift, projection @ B, C @ lift

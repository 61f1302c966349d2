"""The part of a system that its inputs reach and its outputs show."""

import numpy as np

from ..arrays import Array
from .controllable_part import DEFAULT_TOL, split_plant
from .split import Split, split_scaled

WIDEST_AFTER_MIXING = 2.0**10  # of a scale: a wider one takes the mixing's rounding for links


def minimal(A: Array, B: Array, C: Array, tol: float = DEFAULT_TOL) -> tuple[Array, Array, Array]:
    """A realisation with the same transfer function and no mode to spare."""
    if not len(A):
        return A, B, C
    reached = split_plant(A, B, tol)
    A, B, C = _part(A, B, C, reached)
    if not (n := len(A)):
        return A, B, C
    shown = split_plant(A.T, C.T, tol)
    is_wide = shown.scale.max(initial=0) > WIDEST_AFTER_MIXING * shown.scale.min(initial=np.inf)
    if reached.has_hidden_modes and is_wide:
        shown = split_scaled(A.T, C.T, np.ones(n, bool), np.ones(n), tol)
    At, Ct, Bt = _part(A.T, C.T, B.T, shown)
    return At.T, Bt.T, Ct.T


def _part(A: Array, B: Array, C: Array, split: Split) -> tuple[Array, Array, Array]:
    """The controllable one. Its states are mixed only if some hidden modes need that."""
    if split.dimension == len(A):
        return A, B, C
    if not split.has_hidden_modes:
        return A[np.ix_(split.states, split.states)], B[split.states], C[:, split.states]
    lift, projection = split.lift(), split.projection()
    return projection @ A @ lift, projection @ B, C @ lift

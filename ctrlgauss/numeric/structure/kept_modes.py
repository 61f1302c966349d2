"""Moving some modes and keeping the rest, by an ordered real Schur form.

::

    Z'AZ = [T1  *]      T1 has the modes to keep, and T2 those to move.
           [ 0 T2]

A gain that sees only the last coordinates, K = [0 K2]Z', leaves T1 as it is. So the design is one
for the small pair (T2, Z2'B), and the cost is that of the Schur form, O(n³).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import EPS, Array, column_norms, norm, power_of_two
from ..scaling import balancing, rescaled_pair
from ..spectrum.poles import match, modes_of
from .kalman import Split, split_in_units


class MovedPart(NamedTuple):
    """The small pair, its split, and `rows` with K = K2 @ rows."""

    A: Array
    B: Array
    split: Split
    rows: Array
    moved: Array
    kept: Array


def moved_part(A: Array, B: Array, keeps: Callable[[complex], bool], tol: float) -> MovedPart:
    """Separate the modes for which `keeps` is false; it must treat conjugates alike."""
    scale = balancing(A)
    A, B = rescaled_pair(A, B, scale)
    size = norm(A)
    T, _, real, imag, Z, _, info = lapack.dgees(lambda *_: 0, A, lwork=128 * len(A))
    modes = modes_of(T, 32 * EPS * size).values
    modes = modes[match(real + 1j * imag, modes)]
    select = np.array([keeps(mode) for mode in modes.tolist()])
    T, Z, _, _, count, _, _, failed = lapack.dtrsen(select.astype(np.int32), T, Z, job="N")
    if info or failed or count != select.sum():
        raise ValueError(
            "keep separates modes that are too close to tell apart; keep or move them together"
        )
    small_A, small_B = T[count:, count:], Z[:, count:].T @ B
    states = np.ones(len(small_A), dtype=bool)
    columns = power_of_two(column_norms(B))
    split = split_in_units(small_A, small_B, states, states * 1.0, columns, size, tol)
    rows = Z[:, count:].T / scale
    return MovedPart(small_A, small_B, split, rows, np.sort(modes[~select]), np.sort(modes[select]))

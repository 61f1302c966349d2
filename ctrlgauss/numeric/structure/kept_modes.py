"""Moving some modes and keeping the rest, by an ordered real Schur form.

::

    Z'AZ = [T1  *]      T1 has the modes to keep, and T2 those to move.
           [ 0 T2]

A gain that sees only the last coordinates, K = [0 K2]Z', leaves T1 as it is. So the design is one
for the small pair (T2, Z2'B), and the cost is that of the Schur form, O(n³).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import EPS, Array, column_norms, norm, power_of_two
from ..scaling import balancing, rescaled_pair
from ..spectrum.poles import match, modes_of
from .controllable_part import fixed_modes, split_plant
from .split import Split, split_in_units


class MovedPart(NamedTuple):
    """The small pair, its split, and `rows` with K = K2 @ rows."""

    A: Array
    B: Array
    split: Split
    rows: Array
    moved: Array
    kept: Array


def moved_part(A: Array, B: Array, keeps: Callable[[complex], bool], tol: float) -> MovedPart:
    """Separate the modes for which `keeps` is false; it must treat conjugates alike.

    The small pair cannot show that a faint coupling is a long chain of sound ones. So where it
    seems to have fixed modes, the whole plant decides.
    """
    part = _separated(A, B, keeps, tol, balancing(A))
    if part.split.dimension == len(part.A) and not part.split.margin.is_close:
        return part
    whole = split_plant(A, B, tol)
    movable = len(part.A) - sum(not keeps(mode) for mode in fixed_modes(A, whole).values.tolist())
    scale = balancing(A)
    scale[whole.states] = whole.scale
    for cutoff in (tol, tol / 1e3, tol / 1e9, 0.0):
        if part.split.dimension >= movable:
            break
        other = _separated(A, B, keeps, cutoff, scale)
        part = other if other.split.dimension <= movable else part
    is_same = part.split.dimension == movable
    return part._replace(split=replace(part.split, margin=whole.margin)) if is_same else part


def _separated(
    A: Array, B: Array, keeps: Callable[[complex], bool], tol: float, scale: Array
) -> MovedPart:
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

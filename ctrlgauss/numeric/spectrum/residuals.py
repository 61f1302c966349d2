"""The residual (A - BK)X - XJ to about 22 digits, from double-precision matrix products alone.

Each factor is split into a short head and a tail (Ozaki, Ogita, Oishi and Rump), so that the
product of the heads is exact. Unlike long doubles this runs at BLAS speed and is the same on
every platform.
"""

import numpy as np

from ..arrays import EPS, Array, power_of_two


def accurate_product(left: Array, right: Array) -> tuple[Array, Array, Array]:
    """Return (exact, rest, error) with left @ right = exact + rest, to within about error."""
    inner = power_of_two(np.abs(right).max(axis=1, keepdims=True))
    left, right = left * (inner.T * right.any(axis=1)), right / inner
    shift = 2.0 ** ((55 + len(right).bit_length()) // 2 + 1)
    rows = power_of_two(np.abs(left).max(axis=1, keepdims=True))
    columns = power_of_two(np.abs(right).max(axis=0))
    left_head = (left + shift * rows) - shift * rows
    right_head = (right + shift * columns) - shift * columns
    rest = left_head @ (right - right_head) + (left - left_head) @ right
    return left_head @ right_head, rest, rows * (columns * (shift * EPS**2 * len(right) ** 0.5))


def loop_residual(A: Array, B: Array, K: Array, X: Array, J: Array) -> tuple[Array, Array]:
    """The residual for real X and J, and an estimate of the error in each of its entries."""
    head, tail, error = accurate_product(K, X)
    exact, rest, more = accurate_product(
        np.concatenate([A, -B, -X], axis=1), np.concatenate([X, head, J])
    )
    return exact + (rest - B @ tail), more + np.abs(B) @ error

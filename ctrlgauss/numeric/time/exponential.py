"""The one matrix exponential of the package: scaling and squaring, for a matrix or a stack.

SciPy's has a shortcut for triangular matrices that cancels where neighbouring diagonal entries are
nearly equal, as they are after a repeated pole is placed. This one has no shortcut. It also keeps
each diagonal entry both as it is and less 1, so that a slow mode beside a fast one does not lose
its digits in the squarings. Callers balance the matrix first.
"""

import math

import numpy as np

from ..arrays import Array

DEGREE = 9
REACH = 2.0  # the 1-norm up to which Padé's approximant of that degree is exact in doubles (Higham)
PADE = [math.comb(DEGREE, k) / math.perm(2 * DEGREE, k) for k in range(DEGREE + 1)]


def exponential(A: Array) -> Array:
    """exp(A); NaN throughout if A is not finite."""
    size = float(np.abs(A).sum(axis=-2).max(initial=0.0))
    if not math.isfinite(size):
        return np.full(A.shape, np.nan)
    squarings = max(0, math.frexp(size / REACH)[1])
    rest = _less_identity(A * 2.0**-squarings)
    own = np.arange(A.shape[-1])
    less_one = rest[..., own, own]
    diagonal = 1 + less_one
    for _ in range(squarings):
        rest[..., own, own] = 0
        product = rest @ rest
        returned = product[..., own, own]
        rest = product + rest * (diagonal[..., :, None] + diagonal[..., None, :])
        less_one, diagonal = less_one * (1 + diagonal) + returned, diagonal**2 + returned
        is_near_one = np.abs(less_one) < 0.5
        less_one = np.where(is_near_one, less_one, diagonal - 1)
        diagonal = np.where(is_near_one, 1 + less_one, diagonal)
    rest[..., own, own] = diagonal
    return rest


def _less_identity(A: Array) -> Array:
    """exp(A) - I for a small A, from the even and the odd part of Padé's numerator."""
    power, square = np.eye(A.shape[-1]), A @ A
    even, odd = PADE[0] * power, PADE[1] * power
    for k in range(2, DEGREE, 2):
        power = square if k == 2 else power @ square
        even, odd = even + PADE[k] * power, odd + PADE[k + 1] * power
    odd = A @ odd
    return np.linalg.solve(even - odd, 2 * odd)

"""How near each mode is to being fixed, and whether the rounding of typed data covers that."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.linalg import svdvals

from ..arrays import EPS, Array, inverse
from ..spectrum.matching import nearest_slots
from ..spectrum.poles import modes_of
from .controllable_part import fixed_modes, split_plant
from .split import Split

SINGULAR_VALUE_STATES = 150


class Mode(NamedTuple):
    """An eigenvalue of A, and its distance from being fixed."""

    value: complex | float
    distance: float
    """The least change of the balanced plant, relative to its norm, that leaves this eigenvalue to
    no gain: the smallest singular value of [A - λI, B], comparable with `tol`. 0 for a fixed mode.
    Above 150 states it is an upper bound."""


def mode_distances(A: Array, split: Split) -> list[Mode]:
    """All the modes, the nearest to being fixed first."""
    r = split.dimension
    own, B = split.form.A[:r, :r], split.form.B[:r]
    if r > SINGULAR_VALUE_STATES:
        values, left = np.linalg.eig(own.T)
        distances = np.linalg.norm(left.T @ B, axis=1).tolist()
    else:
        values = modes_of(own * split.rate, 8 * EPS * split.rate).values / split.rate
        distances = [svdvals(np.hstack([own - z * np.eye(r), B]))[-1] for z in values]
    pairs = [(z, 0.0) for z in fixed_modes(A, split).values]
    pairs += zip(values * split.rate, distances, strict=True)
    modes = [Mode(complex(z) if z.imag else float(z.real), float(d)) for z, d in pairs]
    return sorted(modes, key=lambda mode: mode.distance)


def typing_errors(matrix: Array, decimals: int = 0) -> Array:
    """Half a unit in the last digit of each entry, if the matrix looks typed to 3 to 9 digits.

    Whole numbers count as exact, and other entries as having the digits of the longest. Fewer
    digits count too, if they end at the `decimals` to which another matrix was typed.
    """
    digits, own = _typed_digits(matrix)
    if not (3 <= digits <= 9 or 3 <= decimals == own):
        return np.zeros(matrix.shape)
    typed = matrix != np.rint(matrix)
    last = np.floor(np.log10(np.abs(np.where(typed, matrix, 1.0)))) - digits + 1
    return typed * 0.5 * 10.0 ** np.maximum(last, -own)


def _typed_digits(matrix: Array) -> tuple[int, int]:
    """The most significant digits, and the most decimals, of any entry that is not whole."""
    entries = np.unique(np.abs(matrix[matrix != np.rint(matrix)])).tolist()
    printed = [Decimal(repr(x)).as_tuple() for x in entries]
    return (
        max((len(entry.digits) for entry in printed), default=0),
        max((-int(entry.exponent) for entry in printed), default=0),
    )


def fixed_within_rounding(A: Array, B: Array, split: Split) -> tuple[Array, float] | None:
    """The movable modes that the rounding of typed data could fix, and a `tol` that fixes them.

    To first order, the coupling wB of a mode changes by w·dB + w·dA·(λI - A)⁺B.
    """
    dA = typing_errors(A)
    dB = typing_errors(B, _typed_digits(A)[1] if dA.any() else 0)
    if not (dA.any() or dB.any()):
        return None
    values, right = np.linalg.eig(A)
    left = inverse(right)
    coupling = left @ B
    gaps = values[:, None] - values
    spread = np.abs(right @ (np.where(gaps == 0, 0, 1 / gaps)[:, :, None] * coupling))
    change = np.abs(left) @ dB + np.einsum("ik,ikm->im", np.abs(left) @ dA, spread)
    doubtful = values[(np.abs(coupling) <= change).all(axis=1) & change.any(axis=1)]
    precision = max((d / np.where(d > 0, np.abs(M), 1)).max() for d, M in ((dA, A), (dB, B)))
    already_fixed = fixed_modes(A, split).values
    for tol in (
        10.0 ** np.arange(-11, min(-1.5, np.log10(precision) + 1.5)) if len(doubtful) else ()
    ):
        if (coarse := split_plant(A, B, tol)).dimension < split.dimension:
            fixed = fixed_modes(A, coarse).values
            fixed = np.delete(fixed, nearest_slots(already_fixed, fixed))
            nearest = values[np.abs(fixed[:, None] - values).argmin(axis=1)]
            return (nearest, float(tol)) if np.isin(nearest, doubtful).all() else None
    return None

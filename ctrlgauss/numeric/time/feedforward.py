"""The gain on the reference that makes a closed loop's DC gain the identity."""

import numpy as np

from ..arrays import Array, inverse
from ..scaling import balancing, bounded, path_strengths, rescaled_pair
from ..spectrum.exact_roots import rational_matrix, rounded_matrix
from ..spectrum.verification import EXACT_STATES
from .realization import Realization

NOISE = 1e-14
SINGULAR = 1e-11


def has_zero_at_dc(A: Array, B: Array, C: Array, D: Array, dc: int) -> bool:
    """Whether the system matrix of a square plant is singular at DC, in balanced and lifted units.

    Entries that are as small as rounding count as zero. Balancing leaves the links of a cascade as
    they are, so one in odd units would pass for rounding unless it is lifted.
    """
    return _regular_units(A, B, C, D, dc) is None


def _regular_units(A: Array, B: Array, C: Array, D: Array, dc: int) -> Array | None:
    scale = balancing(A)
    if not _is_singular(A, B, C, D, dc, scale):
        return scale
    shifted = A - dc * np.eye(len(A))
    scale = bounded(scale * path_strengths(*rescaled_pair(shifted, B, scale)))
    return None if _is_singular(A, B, C, D, dc, scale) else scale


def _is_singular(A: Array, B: Array, C: Array, D: Array, dc: int, scale: Array) -> bool:
    """Whether a relative change δ of its entries could make the system matrix M singular.

    With Y the computed inverse, that is ruled out, in any units, if |YM - I| + δ|Y||M| has a
    spectral radius under one.
    """
    n, (A, B), C = len(A), rescaled_pair(A, B, scale), C * scale
    system = np.block([[A - dc * np.eye(n), B], [C, D]])
    sizes = np.zeros_like(system)
    sizes[:n, :n], sizes[:n, n:] = np.abs(A).max(), np.abs(B).max(axis=0)
    sizes[n:, :n] = np.abs(C).max(axis=1, keepdims=True)
    clean = np.where(np.abs(system) > NOISE * sizes, system, 0.0)
    Y = inverse(clean)
    doubt = np.abs(Y @ clean - np.eye(len(Y))) + SINGULAR * np.abs(Y) @ np.abs(clean)
    return not np.isfinite(doubt).all() or bool(np.abs(np.linalg.eigvals(doubt)).max() > 0.5)


def feedforward(A: Array, B: Array, C: Array, D: Array, K: Array, dc: int) -> Array | None:
    """The least N that gives u = Nr - Kx unit gain at s = dc; None if the plant has a zero there.

    N = Nu + K Nx, where (Nx, Nu) holds the output at one. That pair belongs to the plant, so the
    conditioning of the closed loop does not enter.
    """
    n = len(A)
    if len(C) < B.shape[1]:
        N = _least_feedforward(A - B @ K, B, C - D @ K, D, dc)
        return N if N is None or n > EXACT_STATES else _from_exact_gain(A, B, C, D, K, dc)
    if (scale := _regular_units(A, B, C, D, dc)) is None:
        return None
    top = np.hstack(rescaled_pair(A - dc * np.eye(n), B, scale))
    held = inverse(np.vstack([top, np.hstack([C * scale, D])]))[:, n:]
    N, terms = held[n:] + (K * scale) @ held[:n], np.abs(K * scale) @ np.abs(held[:n])
    has_cancelled = (terms.max(axis=0) > 1e4 * np.abs(N).max(axis=0)).any()
    return _from_exact_gain(A, B, C, D, K, dc) if has_cancelled and n <= EXACT_STATES else N


def _least_feedforward(A: Array, B: Array, C: Array, D: Array, dc: int) -> Array | None:
    """With more inputs than outputs, the least N lies in the row space of the loop's DC gain."""
    gain = Realization(A, B, C, D, np.empty(0), dc).final_values()
    directions = np.linalg.qr(gain.T)[0]
    N = feedforward(A, B @ directions, C, D @ directions, np.zeros(C.shape), dc)
    return None if N is None else directions @ N


def _from_exact_gain(A: Array, B: Array, C: Array, D: Array, K: Array, dc: int) -> Array | None:
    """N from the loop's DC gain in rational arithmetic, where the sum for it loses its digits."""
    a, b, c, d, k, shift = map(rational_matrix, (A, B, C, D, K, np.eye(len(A)) * dc))
    try:
        gain = d - (c - d * k) * (a - b * k - shift).solve(b)
        N = gain.transpose() * (gain * gain.transpose()).inv()
    except ZeroDivisionError:
        return None
    return rounded_matrix(N)

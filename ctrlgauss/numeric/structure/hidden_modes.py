"""Fixed modes that the staircase walks past.

Rounding grows along a long staircase until the block that should vanish looks healthy. The
smallest singular value of [A - λI, B] does not suffer from that: it is the size of the least
change that fixes a mode at λ. It costs O(n³) for each λ, so only suspect modes are examined.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array, norm, succeeded
from ..spectrum.poles import gaps_between

SUSPECT = 1e4  # examine a mode whose estimated distance is within this factor of the cut-off


class Deflation(NamedTuple):
    """An orthogonal Q whose last `size` columns are fixed directions (None if there are none)."""

    Q: Array | None
    size: int
    kept: float
    """The least distance to being fixed among the other modes, as far as it was measured."""


def deflate_hidden_modes(A: Array, B: Array, cutoff: float) -> Deflation:
    """Split off each mode that a change within the cut-off would fix; entries are of order one."""
    n = len(A)
    modes, left, coupling, estimate = _screen(A, B)
    cleared = estimate > SUSPECT * cutoff
    kept = float(coupling[cleared].min(initial=np.inf))
    if cleared.all():
        return Deflation(None, 0, kept)

    plain = (coupling <= cutoff) & (modes.imag >= 0)
    if plain.any():  # eigenvectors that already miss B come off together, at the price of one
        rows = np.vstack([left[plain].real, left[plain & (modes.imag > 0)].imag])
        Q, residual = _rotate_last(A, B, rows)
        if residual <= cutoff / 100:
            return Deflation(Q, len(rows), kept)

    Q, size = np.eye(n), n
    patience = max(4, 2 * 10**8 // n**3)  # failures in a row before a large plant is let go
    failures = 0
    for index in np.argsort(np.nan_to_num(estimate), kind="stable"):
        if cleared[index] or failures >= patience or size == 0:
            break
        if modes[index].imag < 0:
            continue
        U, count, residual = _examine(A, B, modes[index], cutoff)
        if residual > cutoff:
            kept, failures = min(kept, residual), failures + 1
            continue
        Q[:, :size] = Q[:, :size] @ U
        size, failures = size - count, 0
        A, B = U[:, :size].T @ A @ U[:, :size], U[:, :size].T @ B
    return Deflation(Q if size < n else None, n - size, kept)


def _screen(A: Array, B: Array) -> tuple[Array, Array, Array, Array]:
    """The modes, their unit left eigenvectors w, each |wB|, and a low estimate of each distance.

    The estimate discounts |wB| by how much of it first-order errors in w could explain.
    """
    real, imag, left, right = succeeded(lapack.dgeev(A, lwork=128 * len(A)))
    modes, pairing = real + 1j * imag, np.flatnonzero(imag > 0)
    vectors = np.concatenate([left, right]).astype(complex)
    vectors[:, pairing] += 1j * vectors[:, pairing + 1]
    vectors[:, pairing + 1] = vectors[:, pairing].conj()
    left, right = vectors[: len(A)].T, vectors[len(A) :].T
    inputs = np.abs(left @ B)
    coupling = np.sqrt(np.vecdot(inputs, inputs))
    explained = (1 / gaps_between(modes)) @ (coupling / abs(np.vecdot(left, right)))
    return modes, left, coupling, coupling / (1 + explained)


def _examine(A: Array, B: Array, mode: complex, cutoff: float) -> tuple[Array, int, float]:
    """The best deflation near a mode: its rotation, how many states it removes, its residual."""
    found = []
    if abs(mode.imag) < 0.05:  # rounding turns a multiple real mode into complex ones
        found.append((1, _weakest_direction(A, B, mode.real, cutoff).real[None]))
    if mode.imag and len(A) > 1:
        direction = _weakest_direction(A, B, mode, cutoff)
        found.append((2, np.array([direction.real, direction.imag])))
    best = (np.eye(len(A)), 0, np.inf)
    for count, rows in found:
        Q, residual = _rotate_last(A, B, rows)
        if residual < best[2]:
            best = (Q, count, residual)
    return best


def _weakest_direction(A: Array, B: Array, mode: complex, cutoff: float) -> Array:
    """The left singular vector at the λ that Newton's method on σ_min finds from `mode`."""
    n = len(A)
    best, direction = np.inf, np.ones(n)
    for _ in range(40):
        U, values, Vh = np.linalg.svd(np.hstack([A - mode * np.eye(n), B]), full_matrices=False)
        progress = values[-1] < best / 2
        if values[-1] < best:
            best, direction = values[-1], U[:, -1]
        slope = np.conj(Vh[-1, :n] @ U[:, -1])
        if not progress or best < cutoff / 1e4 or best > 0.1 * abs(slope):
            break
        mode = mode + values[-1] / slope
    return direction


def _rotate_last(A: Array, B: Array, rows: Array) -> tuple[Array, float]:
    """An orthogonal Q that ends in the span of `rows`, and how far that span is from fixed."""
    Q = np.linalg.qr(rows.T, mode="complete")[0][:, ::-1]
    size = len(A) - len(rows)
    last = Q[:, size:].T
    return Q, norm(np.hstack([last @ A @ Q[:, :size], last @ B]))

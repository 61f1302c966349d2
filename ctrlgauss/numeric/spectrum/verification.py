"""The true poles of A - BK for the gain as it is stored.

An eigensolver's answer for A - BK is itself off by the sensitivity times the rounding, which is
the very error to be measured. So its eigenvectors X serve only as a basis: with the residual R in
extended precision, A - BK is similar to Λ + X⁻¹R, whose eigenvalues follow by perturbation. Where
the terms left out are not negligible, the characteristic polynomial is formed exactly instead.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import EPS, Array, inverse, norm, power_of_two
from ..scaling import balancing, rescaled
from .exact_roots import closed_loop_polynomial, root_offsets, rounded_roots
from .poles import gaps_between, magnitudes, match
from .residuals import loop_residual

EXACT_STATES = 120  # the exact polynomial costs O(n⁴), and takes about a second at this size
FEW_STATES = 6  # up to here the polynomial in ball arithmetic is quicker than any eigensolver
NEGLIGIBLE = 2e-13


class Check(NamedTuple):
    """The true poles and their relative errors, in the order of the wanted poles.

    `drift` estimates how far rounding A - BK moves each pole. It is None if the loop is too close
    to defective for a first-order estimate. With `is_bound`, the errors are only upper estimates.
    """

    poles: Array
    errors: Array
    drift: Array | None
    is_bound: bool = False


class _Estimate(NamedTuple):
    poles: Array
    doubt: Array
    drift: Array | None


def verify(A: Array, B: Array, K: Array, wanted: Array) -> Check:
    """Compare the poles of A - BK with the wanted ones."""
    if len(A) <= FEW_STATES and (check := plainly_right(A, B, K, wanted)):
        return check
    closed, sizes = A - B @ K, magnitudes(wanted)
    best = Check(np.full(len(A), np.nan, complex), np.full(len(A), np.inf), None, True)
    if not np.abs(closed).max() < 1e305:
        return best
    scale = balancing(closed)
    rate = power_of_two(norm(rescaled(closed, scale)))
    loop = rescaled(A, scale) / rate, B / scale[:, None], K * (scale / rate)
    for nudge in (0.0,) if len(A) <= EXACT_STATES else (0.0, 8 * EPS):
        if (estimate := _perturbed_poles(*loop, nudge)) is None:
            continue
        order = match(wanted, estimate.poles * rate)
        poles, doubt = estimate.poles[order] * rate, estimate.doubt[order] * rate / sizes
        errors = np.abs(poles - wanted) / sizes
        drift = None if estimate.drift is None else estimate.drift[order] * rate / sizes
        if (doubt <= np.maximum(errors / 20, NEGLIGIBLE)).all():
            return Check(poles, errors, drift)
        if (errors + doubt).max() < best.errors.max():
            best = Check(poles, errors + doubt, drift, True)
    return best if len(A) > EXACT_STATES else exact_check(A, B, K, wanted)


def exact_check(A: Array, B: Array, K: Array, wanted: Array) -> Check:
    """The check by the roots of the exact characteristic polynomial."""
    found = rounded_roots(closed_loop_polynomial(A, B, K))
    poles = found[match(wanted, found)]
    return Check(poles, np.abs(poles - wanted) / magnitudes(wanted), None)


def plainly_right(A: Array, B: Array, K: Array, wanted: Array) -> Check | None:
    """The check of a small loop whose distinct poles are met, also after rounding; else None."""
    poles = wanted.tolist()
    gap = min((abs(first - second) for first, second in combinations(poles, 2)), default=np.inf)
    if len(poles) > FEW_STATES or not gap:
        return None
    offsets = root_offsets(A, B, K, poles)
    sizes = [abs(pole) or 1.0 for pole in poles] * 2
    relative = [abs(offset) / size for offset, size in zip(offsets, sizes, strict=True)]
    if not all(
        x < 1e-11 and x * size < 1e-4 * gap for x, size in zip(relative, sizes, strict=True)
    ):
        return None
    n = len(poles)
    return Check(wanted - offsets[:n], np.array(relative[:n]), np.array(relative[n:]))


def _perturbed_poles(A: Array, B: Array, K: Array, nudge: float) -> _Estimate | None:
    """Poles by perturbation, or None. A nudge splits exact Jordan blocks, so that X inverts."""
    n = len(A)
    closed = A - B @ K
    if not np.isfinite(closed).all():
        return None
    if nudge:
        closed = closed + nudge * np.random.default_rng(0).standard_normal((n, n))
    real, imag, _, X, info = lapack.dgeev(closed, compute_vl=0, lwork=128 * n)
    values = real + 1j * imag
    upper = np.flatnonzero(imag > 0)
    J = np.diag(real)
    J[upper, upper + 1], J[upper + 1, upper] = imag[upper], -imag[upper]
    R, noise = loop_residual(A, B, K, X, J)
    Y = inverse(X)
    absolute_X, absolute_Y = _moduli(X.T, upper).T, _moduli(Y, upper)
    loss = EPS * float((absolute_Y * absolute_X.T).sum())  # the relative error of Y
    if info or not loss < 0.01:
        return None

    E = (Y @ R).astype(complex)  # from the real and imaginary parts of each pair to the pair
    first, second = E[:, upper], 1j * E[:, upper + 1]
    E[:, upper], E[:, upper + 1] = first + second, first - second
    first, second = E[upper] / 2, 0.5j * E[upper + 1]
    E[upper], E[upper + 1] = first - second, first + second

    size = np.abs(E)
    if not size.max() < np.inf:
        return None
    doubt = (absolute_Y * noise.T).sum(axis=1) + loss * size.diagonal()
    poles = values + E.diagonal()
    gaps = gaps_between(poles)
    near = np.maximum(size, size.T) * (10 * n) >= gaps
    doubt += 2 * np.where(near, 0.0, size * size.T / gaps).sum(axis=1)
    touched = np.abs(B) @ np.abs(K)
    rounded = (touched + np.abs(A)) * (touched > 0)
    drift = EPS / 2 * ((absolute_Y @ rounded) * absolute_X.T).sum(axis=1)
    if not near.any():
        return _Estimate(poles, doubt, drift)

    from scipy.sparse.csgraph import connected_components

    labels = connected_components(near, directed=False)[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        group = np.flatnonzero(labels == label)
        block = E[np.ix_(group, group)] + np.diag(values[group] - values[group[0]])
        try:
            shifts, vectors = np.linalg.eig(block)
        except np.linalg.LinAlgError:
            return None
        spread = np.linalg.norm(inverse(vectors), axis=1)
        poles[group] = values[group[0]] + shifts
        doubt[group] = spread * (doubt[group].sum() + (loss + EPS) * np.abs(block).max())
    return _Estimate(poles, np.nan_to_num(doubt, nan=np.inf), drift if loss < 1e-10 else None)


def _moduli(rows: Array, upper: Array) -> Array:
    """|Re + i Im| / √2 for the two rows of each pair, and |row| for the others."""
    moduli = np.abs(rows)
    moduli[upper] = moduli[upper + 1] = np.hypot(rows[upper], rows[upper + 1]) * 0.5**0.5
    return moduli

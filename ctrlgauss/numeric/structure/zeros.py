"""The invariant zeros of (A, B, C, D), by the reduction of Emami-Naeini and Van Dooren.

Outputs that no input reaches at once are turned into constraints on the state and removed, until D
has full row rank; then the same is done for the inputs. With D square and invertible, the zeros
are the eigenvalues of A - BD⁻¹C. Singular values under `TOL`, in balanced units, count as zero.
"""

import numpy as np

from ..arrays import Array, column_norms, norm, power_of_two
from ..scaling import balancing, lifting, rescaled_pair

TOL = 1e-12


def invariant_zeros(A: Array, B: Array, C: Array, D: Array) -> Array:
    shift = np.median(A.diagonal()) * (np.ptp(A.diagonal()) < 0.5 * abs(A[0, 0]))
    A = A - shift * np.eye(len(A))  # a plant that is sampled fast is close to the identity
    scale = balancing(A)
    (A, B), C = rescaled_pair(A, B, scale), C * scale
    lift = lifting(A, B, TOL)[0]
    (A, B), C = rescaled_pair(A, B, lift), C * lift
    rate = power_of_two(norm(A))
    columns = power_of_two(column_norms(B / rate))
    A, B, D = A / rate, B / rate / columns, D / columns
    rows = power_of_two(column_norms(np.hstack([C, D]).T))[:, None]
    A, B, C, D = _reduced(A, B, C / rows, D / rows)
    A, C, B, D = (M.T for M in _reduced(A.T, C.T, B.T, D.T))
    if D.shape[0] != D.shape[1]:
        return np.empty(0, complex)
    return np.sort(np.linalg.eigvals(A - B @ np.linalg.solve(D, C)) * rate + shift + 0j)


def _reduced(A: Array, B: Array, C: Array, D: Array) -> tuple[Array, Array, Array, Array]:
    """A system with the same zeros whose D has full row rank."""
    while True:
        U, values, _ = np.linalg.svd(D)
        rank = np.count_nonzero(values > TOL)
        C, D = U.T @ C, (U.T @ D)[:rank]
        _, values, Vh = np.linalg.svd(C[rank:])
        if not (count := np.count_nonzero(values > TOL)):
            return A, B, C[:rank], D
        gone, stay = Vh[:count], Vh[count:]
        A, B, C, D = (
            stay @ A @ stay.T,
            stay @ B,
            np.vstack([gone @ A, C[:rank]]) @ stay.T,
            np.vstack([gone @ B, D]),
        )

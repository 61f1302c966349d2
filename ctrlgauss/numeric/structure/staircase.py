"""The orthogonal staircase form of a pair (A, B), after Van Dooren and Paige.

::

             [B1]              [A11  *   *  | *]
    Q'B  =   [ 0]     Q'AQ  =  [A21 A22  *  | *]
             [ 0]              [ 0  A32 A33 | *]
             [ 0]              [ 0   0   0  | F]

B1, A21, A32, ... have full row rank, and F is the part that no input reaches. A singular value
at or under the cut-off counts as zero. The cost is O(n³).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array, succeeded


class Staircase(NamedTuple):
    """Q, the transformed pair, the block sizes, and the singular values nearest the cut-off."""

    Q: Array
    A: Array
    B: Array
    sizes: tuple[int, ...]
    kept: float
    dropped: float

    @property
    def dimension(self) -> int:
        return sum(self.sizes)

    @property
    def indices(self) -> tuple[int, ...]:
        """The controllability indices, largest first: the conjugate partition of the sizes."""
        widest = max(self.sizes, default=0)
        return tuple(sum(size > level for size in self.sizes) for level in range(widest))

    def narrowed(self, U: Array, size: int, cutoff: float) -> "Staircase":
        """Rotate the leading states by U, and reduce the first `size` of them afresh."""
        Q = np.eye(len(self.Q))
        Q[: len(U), : len(U)] = U
        first = Q[:, :size]
        inner = staircase_form(first.T @ self.A @ first, first.T @ self.B, cutoff)
        Q[:, :size] = first @ inner.Q
        A, B = Q.T @ self.A @ Q, Q.T @ self.B
        leak = np.hstack([A[size:, :size], B[size:]])
        dropped = max(inner.dropped, float(np.linalg.norm(leak, 2)) if leak.size else 0.0)
        return Staircase(self.Q @ Q, A, B, inner.sizes, inner.kept, dropped)


def staircase_form(A: Array, B: Array, cutoff: float) -> Staircase:
    """Reduce a pair whose entries are of order one."""
    n, m = B.shape
    work = np.zeros((2 * n, m + n), order="F")  # [[B, A], [0, Q]]
    work[:n, :m], work[:n, m:], work[n:, m:] = B, A, np.eye(n)
    sizes: list[int] = []
    kept, dropped = np.inf, 0.0
    done, width = 0, m
    while done < n and width:
        if width == 1:
            values = _finish_by_hessenberg(work, done)
            count = int(np.argmax(np.append(values <= cutoff, True)))
            sizes += [1] * count
            width = 0
        else:
            values = _compress_block(work, done, width, cutoff)
            count = width = int(np.count_nonzero(values > cutoff))
            sizes += [count] * (count > 0)
        done += count
        kept = min(kept, float(values[:count].min(initial=np.inf)))
        if count < len(values):
            dropped = max(dropped, float(values[count]))
    return Staircase(work[n:, m:], work[:n, m:], work[:n, :m], tuple(sizes), kept, dropped)


def _compress_block(work: Array, done: int, width: int, cutoff: float) -> Array:
    """Push the last block column into its top rows, and return its singular values."""
    n = len(work) // 2
    edge = work.shape[1] - n + done
    packed, tau, *_ = succeeded(lapack.dgeqrf(work[done:n, edge - width : edge]))
    reflectors, top, space = packed[:, : len(tau)], done + len(tau), 64 * max(work.shape)
    work[done:n] = succeeded(lapack.dormqr("L", "T", reflectors, tau, work[done:n], space))[0]
    work[:, edge:] = succeeded(lapack.dormqr("R", "N", reflectors, tau, work[:, edge:], space))[0]
    U, values, *_ = succeeded(lapack.dgesvd(work[done:top, edge - width : edge]))
    if values[-1] <= cutoff:
        work[done:top] = U.T @ work[done:top]
        work[:, edge : edge + len(tau)] = work[:, edge : edge + len(tau)] @ U
    return values


def _finish_by_hessenberg(work: Array, done: int) -> Array:
    """With one column left the rest is a Hessenberg reduction; return its subdiagonal."""
    n = len(work) // 2
    edge = work.shape[1] - n + done
    bordered = np.zeros((n - done + 1, n - done + 1), order="F")
    bordered[1:] = work[done:n, edge - 1 :]
    packed, tau = succeeded(lapack.dgehrd(bordered, lwork=64 * (n + 66)))
    U = succeeded(lapack.dorghr(packed, tau, lwork=64 * n))[0][1:, 1:]
    work[done:n] = U.T @ work[done:n]
    work[:, edge:] = work[:, edge:] @ U
    return np.abs(packed.diagonal(-1))

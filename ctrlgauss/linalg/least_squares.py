"""The pseudoinverse and least squares (thesis 3.1): with A = LR in full rank, A⁺ = R⁺L⁺."""

from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from .elimination import solve
from .fields import adjoint, identity, read
from .rank_factors import factored


class LeastSquares(NamedTuple):
    """The X of least norm among those that minimise |B - AX|, and the residual B - AX."""

    X: sympy.Matrix
    residual: sympy.Matrix


def least_norm(wide: DomainMatrix, B: DomainMatrix) -> DomainMatrix:
    """The shortest X with wide · X = B, for independent rows: Wᴴ(WWᴴ)⁻¹B."""
    if wide.shape[0] == wide.shape[1]:
        return solve(wide, B)
    tall = adjoint(wide)
    return tall * solve(wide * tall, B)


def best_fit(A: DomainMatrix, B: DomainMatrix) -> DomainMatrix:
    """A⁺B, for A of any rank."""
    left, right = factored(A)
    if left.shape[0] > left.shape[1]:
        left, B = adjoint(left) * left, adjoint(left) * B
    return least_norm(right, solve(left, B))


def pinv(A: Any) -> sympy.Matrix:
    """The Moore-Penrose pseudoinverse Rᴴ(RRᴴ)⁻¹(LᴴL)⁻¹Lᴴ, from the full-rank factors A = LR.

    Examples
    --------
    >>> cg.linalg.pinv([[1, 1], [1, 1]]).tolist()
    [[1/4, 1/4], [1/4, 1/4]]
    """
    (A,) = read(A=A)
    return best_fit(A, identity(A.shape[0], A.domain)).to_Matrix()


def lstsq(A: Any, B: Any) -> LeastSquares:
    """Minimise |B - AX|, column by column.

    Parameters
    ----------
    A : matrix, m×n, of any rank
    B : vector of length m, or matrix, m×k

    Returns
    -------
    LeastSquares
        `.X`, the minimiser of least norm, and `.residual`, the matrix B - AX.

    Examples
    --------
    >>> fit = cg.linalg.lstsq([[1], [1]], [1, 2])
    >>> list(fit.X), list(fit.residual)
    ([3/2], [-1/2, 1/2])
    """
    A, B = read(A=A, B=B)
    if A.shape[0] != B.shape[0]:
        raise ValueError(f"B must have {A.shape[0]} rows, as A does, but its shape is {B.shape}")
    X = best_fit(A, B)
    return LeastSquares(X.to_Matrix(), (B - A * X).to_Matrix())

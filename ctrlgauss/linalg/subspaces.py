"""Kernels, images and how two images meet (thesis 2.1.1 and 2.1.2). A basis is a set of columns."""

from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from .elimination import pivot_columns, reduced
from .fields import beside, columns_of, read


def null_basis(A: DomainMatrix) -> DomainMatrix:
    """One kernel vector for each column without a pivot, with a 1 in that place."""
    form, pivots = reduced(A)
    field, n = A.domain, A.shape[1]
    free = [j for j in range(n) if j not in pivots]
    solved = dict(zip(pivots, form.to_list(), strict=True))
    rows = [
        [-solved[i][j] if i in solved else field.one if i == j else field.zero for j in free]
        for i in range(n)
    ]
    return DomainMatrix(rows, (n, len(free)), field)


def new_columns(N: DomainMatrix, K: DomainMatrix) -> DomainMatrix:
    """The columns of N that each add a direction to the image of K."""
    width = K.shape[1]
    return columns_of(N, [j - width for j in pivot_columns(beside(K, N)) if j >= width])


def _read_pair(N: Any, K: Any) -> list[DomainMatrix]:
    N, K = read(N=N, K=K)
    if N.shape[0] != K.shape[0]:
        raise ValueError(
            f"N and K must have the same number of rows, but their shapes are {N.shape} and "
            f"{K.shape}"
        )
    return [N, K]


def kernel(A: Any) -> sympy.Matrix:
    """A basis of {x : Ax = 0}, as the columns of an n×(n - rank) matrix.

    Examples
    --------
    >>> cg.linalg.kernel([[1, 2, 3, 1], [1, 1, 1, 2]]).T.tolist()
    [[1, -2, 1, 0], [-3, 1, 0, 1]]
    """
    return null_basis(*read(A=A)).to_Matrix()


def image(A: Any) -> sympy.Matrix:
    """A basis of {Ax}: the columns of A that are independent of those before them.

    Examples
    --------
    >>> cg.linalg.image([[1, 2, 0], [2, 4, 1]]).tolist()
    [[1, 0], [2, 1]]
    """
    (A,) = read(A=A)
    return columns_of(A, pivot_columns(A)).to_Matrix()


def intersection(N: Any, K: Any) -> sympy.Matrix:
    """A basis of Im N ∩ Im K: the vectors Nx for which Nx = Ky has a solution y.

    N and K may have different widths and dependent columns.

    Examples
    --------
    >>> N, K = [[1, 0], [0, 1], [1, 1], [0, 1]], [[1, 3], [1, 2], [0, 3], [1, 2]]
    >>> list(cg.linalg.intersection(N, K))
    [2, 1, 3, 1]
    """
    N, K = _read_pair(N, K)
    x = columns_of(null_basis(beside(N, -K)).transpose(), range(N.shape[1])).transpose()
    spanning = N * x
    return columns_of(spanning, pivot_columns(spanning)).to_Matrix()


def complement(N: Any, K: Any) -> sympy.Matrix:
    """A basis of a largest subspace of Im N that meets Im K in zero alone.

    Together with `intersection` it spans Im N. It is not unique; this one is made of columns of N.

    Examples
    --------
    >>> cg.linalg.complement([[1, 0], [0, 1]], [1, 0]).tolist()
    [[0], [1]]
    """
    return new_columns(*_read_pair(N, K)).to_Matrix()

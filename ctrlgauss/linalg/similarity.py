"""Hessenberg and companion forms by Gaussian similarity (thesis 3.2)."""

from itertools import accumulate
from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from .elimination import solve, subtract_row
from .fields import columns_of, identity, read, read_square, zeros
from .krylov import extended_basis


class Hessenberg(NamedTuple):
    """UAU⁻¹ = H, with zeros below the subdiagonal of H."""

    H: sympy.Matrix
    U: sympy.Matrix


class BlockCompanion(NamedTuple):
    """AP = PC, with C block upper triangular, and companion blocks of these sizes."""

    C: sympy.Matrix
    P: sympy.Matrix
    sizes: list[int]


def hessenberg(A: Any) -> Hessenberg:
    """Reduce A to UAU⁻¹ = H: each row operation is followed by its inverse on the columns.

    A zero pivot is met by exchanging two rows and the same two columns. Where a column has no
    pivot at all, H keeps a zero on its subdiagonal and splits into blocks.

    Returns
    -------
    Hessenberg
        `.H` and the transform `.U`, which is not orthogonal.

    Examples
    --------
    >>> cg.linalg.hessenberg([[1, 2, 3], [1, 0, 1], [2, 1, 0]]).H.tolist()
    [[1, 8, 3], [1, 2, 1], [0, -3, -2]]
    """
    A = read_square(A)
    n = A.shape[0]
    H, U = ([list(row) for row in M.to_list()] for M in (A, identity(n, A.domain)))
    for k in range(1, n - 1):
        found = next((i for i in range(k, n) if H[i][k - 1]), k)
        for table in (H, U, *H):
            table[k], table[found] = table[found], table[k]
        for i in range(k + 1, n):
            if H[i][k - 1]:
                factor = H[i][k - 1] / H[k][k - 1]
                subtract_row(H[i], factor, H[k])
                subtract_row(U[i], factor, U[k])
                for row in H:
                    row[k] = row[k] + factor * row[i]
    return Hessenberg(*(DomainMatrix(M, (n, n), A.domain).to_Matrix() for M in (H, U)))


def companion_columns(A: DomainMatrix) -> tuple[DomainMatrix, list[int], DomainMatrix]:
    """P, the block sizes, and the last column of each block of P⁻¹AP (the rest only shift).

    P is made of the chains eᵢ, Aeᵢ, …; a chain ends, and the form splits, where it stops adding
    directions.
    """
    n = A.shape[0]
    unit, P, sizes = identity(n, A.domain), zeros(n, 0, A.domain), []
    for i in range(n):
        if P.shape[1] < n:
            P, lengths = extended_basis(A, columns_of(unit, [i]), P)
            sizes += [length for length in lengths if length]
    return P, sizes, solve(P, A * columns_of(P, [end - 1 for end in accumulate(sizes)]))


def block_companion(A: Any) -> BlockCompanion:
    """The Hessenberg form P⁻¹AP = C whose diagonal blocks are companion matrices.

    Returns
    -------
    BlockCompanion
        `.C`, the transform `.P`, and the `.sizes` of the blocks.

    Examples
    --------
    >>> form = cg.linalg.block_companion([[1, 2, 0], [3, 4, 0], [0, 0, 7]])
    >>> form.C.tolist(), form.sizes
    ([[0, 2, 0], [1, 5, 0], [0, 0, 7]], [2, 1])
    """
    P, sizes, last = companion_columns(read_square(A))
    C, columns = _shift(sum(sizes)), last.to_Matrix()
    for block, end in enumerate(accumulate(sizes)):
        C[:, end - 1] = columns[:, block]
    return BlockCompanion(C, P.to_Matrix(), sizes)


def companion(polynomial: Any) -> sympy.Matrix:
    """The matrix with ones below its diagonal whose characteristic polynomial is the one given.

    Parameters
    ----------
    polynomial : sequence of coefficients, highest power first, or sympy.Poly
        It is made monic.

    See Also
    --------
    block_companion : bring a matrix to this form.

    Examples
    --------
    >>> cg.linalg.companion([1, 3, 2]).tolist()
    [[0, -2], [1, -3]]
    """
    if isinstance(polynomial, sympy.Poly):
        polynomial = polynomial.all_coeffs()
    (table,) = read(polynomial=polynomial)
    if min(table.shape) > 1:
        raise ValueError(
            f"polynomial must be a sequence of coefficients, but its shape is {table.shape}; "
            "block_companion gives the companion form of a matrix"
        )
    coefficients = table.to_list_flat()
    if not coefficients or not coefficients[0]:
        raise ValueError("polynomial must start with a nonzero coefficient")
    C = _shift(len(coefficients) - 1)
    for row, coefficient in enumerate(reversed(coefficients[1:])):
        C[row, -1] = table.domain.to_sympy(-coefficient / coefficients[0])
    return C


def _shift(n: int) -> sympy.Matrix:
    return sympy.Matrix(n, n, lambda i, j: int(i == j + 1))

"""Gaussian elimination (thesis 2.1), the one core under every other decomposition.

The pivot is the first nonzero entry of its column, as in the thesis, so the results match its
worked examples. The reduced form does not depend on how it is reached, which lets it take the
quickest road: FLINT's over the rationals, and with symbols the pivots of fewest terms.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import flint
import sympy
from sympy.polys.matrices import DomainMatrix

from .fields import beside, columns_of, identity, read, read_square, reciprocal
from .quotient_field import has_variables


class Elimination(NamedTuple):
    """CA = E, with C invertible and E in row echelon form."""

    C: sympy.Matrix
    E: sympy.Matrix


class Echelon(NamedTuple):
    """The echelon rows and their pivot columns, and the row operations that led to them.

    Row i of E is row order[i] of the matrix, less multipliers[i][k] times row k of E for k < i.
    """

    E: DomainMatrix
    pivots: list[int]
    order: list[int]
    multipliers: list[list[Any]]


def echelon(A: DomainMatrix, width: int | None = None, shortest: bool = False) -> Echelon:
    """Forward elimination, with pivots sought in the first `width` columns. O(n³) operations."""
    rows = [list(row) for row in A.to_list()]
    order = list(range(len(rows)))
    multipliers = [[A.domain.zero] * len(rows) for _ in rows]
    pivots: list[int] = []
    tables: list[list[Any]] = [rows, order, multipliers]
    for j in range(A.shape[1] if width is None else width):
        k = len(pivots)
        candidates: Iterable[int] = range(k, len(rows))
        if shortest:
            candidates = sorted(
                candidates, key=lambda i: len(rows[i][j].numer) + len(rows[i][j].denom)
            )
        found = next((i for i in candidates if rows[i][j]), None)
        if found is None:
            continue
        for table in tables:
            table[k], table[found] = table[found], table[k]
        pivots.append(j)
        scale = reciprocal(rows[k][j], A.domain)
        for i in range(k + 1, len(rows)):
            if rows[i][j]:
                multipliers[i][k] = rows[i][j] * scale
                subtract_row(rows[i], multipliers[i][k], rows[k])
    return Echelon(DomainMatrix(rows, A.shape, A.domain), pivots, order, multipliers)


def subtract_row(row: list[Any], factor: Any, other: list[Any]) -> None:
    """row -= factor * other, in place."""
    row[:] = [x - factor * y if y else x for x, y in zip(row, other, strict=True)]


def reduced(A: DomainMatrix) -> tuple[DomainMatrix, list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    field = A.domain
    if 0 in A.shape:
        rows = []
    elif isinstance(field.one, flint.fmpq):
        form, count = flint.fmpq_mat(A.to_list()).rref()
        rows = form.tolist()[:count]
    else:
        form, pivots, *_ = echelon(A, shortest=has_variables(field))
        rows = [list(row) for row in form.to_list()[: len(pivots)]]
        for k, j in reversed(list(enumerate(pivots))):
            scale = reciprocal(rows[k][j], field)
            rows[k] = [x * scale for x in rows[k]]
            for above in rows[:k]:
                subtract_row(above, above[j], rows[k])
    pivots = [next(j for j, x in enumerate(row) if x) for row in rows]
    return DomainMatrix(rows, (len(rows), A.shape[1]), field), pivots


def pivot_columns(A: DomainMatrix) -> list[int]:
    """The columns that are independent of those before them."""
    if not has_variables(A.domain):
        return reduced(A)[1]
    first = list(range(min(A.shape)))
    if first and A.domain.rank_at_a_point(columns_of(A, first).to_list()) == len(first):
        return first  # a minor that is not zero somewhere is not zero
    return echelon(A, shortest=True).pivots


def solve(A: DomainMatrix, B: DomainMatrix) -> DomainMatrix:
    """The solution of AX = B whose free variables are zero; ArithmeticError if there is none."""
    n, k = A.shape[1], B.shape[1]
    if A.shape[0] == n and n * k and isinstance(A.domain.one, flint.fmpq):
        with suppress(ZeroDivisionError):
            rows = flint.fmpq_mat(A.to_list()).solve(flint.fmpq_mat(B.to_list())).tolist()
            return DomainMatrix(rows, (n, k), A.domain)
    form, pivots = reduced(beside(A, B))
    if pivots and pivots[-1] >= n:
        raise ArithmeticError("the linear equations have no solution")
    found = dict(zip(pivots, form.to_list(), strict=True))
    rows = [found[j][n:] if j in found else [A.domain.zero] * k for j in range(n)]
    return DomainMatrix(rows, (n, k), A.domain)


def eliminate(A: Any) -> Elimination:
    """Row-reduce (A | I) to (E | C), so that CA = E.

    Parameters
    ----------
    A : matrix, m×n

    Returns
    -------
    Elimination
        `.C`, m×m and invertible, and `.E`, in row echelon form.

    Examples
    --------
    >>> cg.linalg.eliminate([[1, 2], [3, 4]]).E.tolist()
    [[1, 2], [0, -2]]
    """
    (A,) = read(A=A)
    m, n = A.shape
    both = echelon(beside(A, identity(m, A.domain)), n).E
    return Elimination(
        columns_of(both, range(n, n + m)).to_Matrix(), columns_of(both, range(n)).to_Matrix()
    )


def inverse(A: Any) -> sympy.Matrix:
    """The inverse, by reducing (A | I) to (I | A⁻¹).

    Raises
    ------
    ValueError
        If A is singular or not square.

    Examples
    --------
    >>> cg.linalg.inverse([[1, 2], [3, 4]]).tolist()
    [[-2, 1], [3/2, -1/2]]
    """
    A = read_square(A)
    try:
        return solve(A, identity(A.shape[0], A.domain)).to_Matrix()
    except ArithmeticError:
        raise ValueError(
            f"A is singular (rank {len(pivot_columns(A))} of {A.shape[0]}), so it has no "
            "inverse; pinv and drazin give generalised ones"
        ) from None


def rank(A: Any) -> int:
    """The number of pivots. With symbols, the rank for all but special values of them.

    Examples
    --------
    >>> cg.linalg.rank([[0.1, 0.2], [0.3, 0.6]])
    1
    """
    return len(pivot_columns(*read(A=A)))

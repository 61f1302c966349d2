"""LU and QR (thesis 2.2 and 2.3), both read off one forward elimination."""

from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from .elimination import echelon, solve
from .fields import adjoint, columns_of, identity, read
from .formulas import written


class LU(NamedTuple):
    """PA = LU, with L unit lower triangular, U in echelon form and P a permutation."""

    L: sympy.Matrix
    U: sympy.Matrix
    P: sympy.Matrix


class QR(NamedTuple):
    """A = QR, with orthonormal columns in Q and R in echelon form."""

    Q: sympy.Matrix
    R: sympy.Matrix


def lu(A: Any) -> LU:
    """Factor PA = LU. Rows are exchanged only at a zero pivot.

    Parameters
    ----------
    A : matrix, m×n, of any rank

    Returns
    -------
    LU
        `.L` (m×m), `.U` (m×n) and `.P` (m×m).

    Examples
    --------
    >>> cg.linalg.lu([[1, 2, 3], [2, 3, 6], [3, 3, 5]]).L.tolist()
    [[1, 0, 0], [2, 1, 0], [3, 3, 1]]
    """
    (A,) = read(A=A)
    m = A.shape[0]
    form, unit = echelon(A), identity(m, A.domain)
    L = DomainMatrix(form.multipliers, (m, m), A.domain) + unit
    return LU(L.to_Matrix(), form.E.to_Matrix(), columns_of(unit, form.order).to_Matrix().T)


def qr(A: Any) -> QR:
    """Factor A = QR by eliminating the Gram matrix AᴴA, with square roots kept exact.

    Parameters
    ----------
    A : matrix, m×n, of rank r

    Returns
    -------
    QR
        `.Q` (m×r) and `.R` (r×n, with positive pivots). A column that depends on the earlier
        ones adds no column to Q.

    Examples
    --------
    >>> cg.linalg.qr([[1, 0], [1, 2]]).R.tolist()
    [[sqrt(2), sqrt(2)], [0, sqrt(2)]]
    """
    (A,) = read(A=A)
    E, pivots, *_ = echelon(adjoint(A) * A)
    top = columns_of(E.transpose(), range(len(pivots))).transpose()
    lengths = [sympy.sqrt(written(top[k, j].element, top.domain)) for k, j in enumerate(pivots)]
    directions = solve(top.transpose(), A.transpose()).transpose()  # A = directions * top
    Q, R = directions.to_Matrix(), top.to_Matrix()
    for k, length in enumerate(lengths):
        Q[:, k], R[k, :] = Q[:, k] * length, R[k, :] / length
    return QR(Q, R)

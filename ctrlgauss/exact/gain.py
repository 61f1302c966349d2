"""The gain with a given closed-loop polynomial (thesis 4.3).

With a(s) the polynomial of A, W its Krylov matrix for b, and T the Toeplitz matrix of a, the
polynomial of A - bk has the coefficients a + kWT. So k solves kWT = α - a. With WT = left · right
in full rank, x · right = α - a gives x, and k = x · left⁺ is the solution of least norm.
"""

from typing import NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from ..linalg.characteristic import characteristic
from ..linalg.elimination import solve
from ..linalg.fields import beside, columns_of, identity, zeros
from ..linalg.formulas import written
from ..linalg.krylov import extended_basis, powers_applied
from ..linalg.least_squares import least_norm
from ..linalg.quotient_field import has_variables
from ..linalg.rank_factors import factored
from ..linalg.subspaces import new_columns


class Steps(NamedTuple):
    """The gain K = prefeedback + e·k, with e the unit vector of one input, and the way to it."""

    K: DomainMatrix
    column: int
    prefeedback: DomainMatrix
    open_polynomial: DomainMatrix
    krylov: DomainMatrix
    toeplitz: DomainMatrix
    left: DomainMatrix
    right: DomainMatrix
    x: DomainMatrix


def exact_gain(A: DomainMatrix, B: DomainMatrix, target: DomainMatrix) -> Steps:
    """The gain for an achievable monic polynomial, given as a row of its n + 1 coefficients."""
    field, (n, m) = A.domain, B.shape
    column, prefeedback = reduce_to_one_input(A, B)
    A = A - B * prefeedback
    a = characteristic(A).rep.to_list()
    krylov = beside(*powers_applied(A, columns_of(B, [column]), n))
    toeplitz = DomainMatrix([[field.zero] * i + a[: n - i] for i in range(n)], (n, n), field)
    left, right = factored(effect := krylov * toeplitz)
    open_polynomial = DomainMatrix([a], (1, n + 1), field)
    change = columns_of(target - open_polynomial, range(1, n + 1))
    x = solve(right.transpose(), change.transpose())
    k = least_norm(left.transpose(), x).transpose()
    if not (k * effect - change).is_zero_matrix:
        raise ArithmeticError("the gain does not meet the target polynomial")
    K = prefeedback + columns_of(identity(m, field), [column]) * k
    return Steps(
        K, column, prefeedback, open_polynomial, krylov, toeplitz, left, right, x.transpose()
    )


def reduce_to_one_input(A: DomainMatrix, B: DomainMatrix) -> tuple[int, DomainMatrix]:
    """A column b of B and a feedback F with which b alone reaches all that B does (thesis 4.3.2).

    The chain b, Ab, … runs until it stalls at some vector v. There F feeds in the next column that
    adds a direction, so that the chain of A - BF goes on with Av plus that column.
    """
    field, (n, m) = A.domain, B.shape
    columns = [columns_of(B, [j]) for j in range(m)]
    first = next((j for j in range(m) if not columns[j].is_zero_matrix), 0)
    F = zeros(m, n, field)
    if m == 1:
        return first, F
    span, _ = extended_basis(A, columns[first], zeros(n, 0, field))
    switches: dict[int, int] = {}
    for j in range(first + 1, m):
        if span.shape[1] < n and new_columns(columns[j], span).shape[1]:
            stalled = span.shape[1] - 1
            switches[stalled] = j
            span, _ = extended_basis(A, A * columns_of(span, [stalled]) + columns[j], span)
    if not switches:
        return first, F
    count = max(switches) + 1
    rows = [[field.convert(-int(switches.get(i) == j)) for j in range(m)] for i in range(count)]
    Ft = solve(columns_of(span, range(count)).transpose(), DomainMatrix(rows, (count, m), field))
    if span.shape[1] < n:  # zero off the controllable subspace, as k is
        Ft = least_norm(span.transpose(), span.transpose() * Ft)
    return first, Ft.transpose()


def simplified(matrix: DomainMatrix) -> sympy.Matrix:
    """The matrix for a reader: formulas come factored, and roots of unity as radicals."""
    if has_variables(matrix.domain):
        return sympy.Matrix(
            *matrix.shape, [written(x, matrix.domain) for x in matrix.to_list_flat()]
        )
    plain = matrix.to_Matrix()
    if matrix.domain.is_AlgebraicField and plain.has(sympy.exp, sympy.conjugate):
        return plain.applyfunc(sympy.expand_complex)
    return plain

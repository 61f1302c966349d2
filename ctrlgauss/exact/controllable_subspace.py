"""The controllable subspace and the fixed factor of an exact plant."""

import math
from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from ..linalg.characteristic import characteristic, evaluated
from ..linalg.elimination import echelon, solve
from ..linalg.fields import adjoint, beside, columns_of, identity, over_one_field, zeros
from ..linalg.krylov import extended_basis
from ..linalg.least_squares import best_fit
from ..linalg.quotient_field import has_variables
from ..linalg.subspaces import null_basis
from .gain import simplified


class ControllablePart(NamedTuple):
    """A basis of the controllable subspace, and the polynomial of the modes outside it."""

    span: DomainMatrix
    indices: tuple[int, ...]
    fixed_factor: list[sympy.Expr]


def controllable_part(A: DomainMatrix, B: DomainMatrix) -> ControllablePart:
    """Scan B, AB, A²B, … from the left for independent columns."""
    span, lengths = extended_basis(A, B, zeros(A.shape[0], 0, A.domain))
    indices = tuple(sorted(filter(None, lengths), reverse=True))
    if span.shape[0] == span.shape[1]:
        return ControllablePart(span, indices, [sympy.S.One])
    return ControllablePart(span, indices, characteristic(quotient(A, span)[0]).all_coeffs())


def quotient(A: DomainMatrix, invariant: DomainMatrix) -> tuple[DomainMatrix, DomainMatrix]:
    """(F, N) with NA = FN, where the rows of N span all that annuls the invariant subspace."""
    N = null_basis(invariant.transpose())
    return solve(N, A.transpose() * N).transpose(), N.transpose()


def moved_part(A: DomainMatrix, moved: sympy.Poly) -> tuple[DomainMatrix, DomainMatrix]:
    """The quotient of A that has the modes of `moved`, a full factor of its polynomial."""
    return quotient(A, evaluated(moved, A))


def kalman_basis(A: sympy.MatrixBase, B: sympy.MatrixBase, dual: bool) -> sympy.Matrix:
    """The Krylov columns that span the controllable subspace, then its orthogonal complement.

    For the `dual` of a complex plant they are conjugated, so that the complement is unobservable.
    """
    span = controllable_part(*over_one_field({"A": A, "B": B})).span
    span = adjoint(span).transpose() if dual else span
    return beside(span, null_basis(adjoint(span))).to_Matrix()


def assumptions(span: DomainMatrix | None, *matrices: DomainMatrix) -> list[sympy.Expr]:
    """The irreducible expressions that must not vanish.

    They are the factors of every denominator in the matrices, and of a full minor of `span`.
    """
    field = matrices[0].domain
    if not has_variables(field):
        return []
    parts = [entry.denom for matrix in matrices for entry in matrix.to_list_flat()]
    if span is not None and span.shape[1]:
        form, pivots, *_ = echelon(span.transpose(), shortest=True)
        minor = math.prod(
            (row[j] for row, j in zip(form.to_list(), pivots, strict=True)), start=field.one
        )
        parts += [minor.numer, *(entry.denom for entry in span.to_list_flat())]
    factors = {factor for part in sorted(parts, key=len) for factor, _ in field.factors(part)[1]}
    return sorted(filter(_can_vanish, factors), key=sympy.default_sort_key)


def _can_vanish(expression: sympy.Expr) -> bool:
    real = {symbol: sympy.Dummy(real=True) for symbol in expression.free_symbols}
    return bool(real) and expression.xreplace(real).is_zero is not False


def exact_feedforward(A: Any, B: Any, C: Any, D: Any, K: Any, dc: int) -> sympy.Matrix | None:
    """The least N that gives u = Nr - Kx unit gain at s = dc; None for a zero there."""
    A, B, C, D, K = over_one_field({"A": A, "B": B, "C": C, "D": D, "K": K})
    field, (n, m), p = A.domain, B.shape, C.shape[0]
    system = beside(A - identity(n, field) * field.convert(dc), B).vstack(beside(C, D))
    try:
        held = solve(system, columns_of(identity(n + p, field), range(n, n + p)))
    except ArithmeticError:
        return None
    to_gain = beside(K, identity(m, field))
    N = to_gain * held
    if p < m:
        idle = to_gain * null_basis(system)
        N -= idle * best_fit(idle, N)
    return simplified(N)

"""The steps of an exact design, for a student to follow."""

from typing import NamedTuple

import sympy

from .gain import Steps, simplified


class Working(NamedTuple):
    """The steps of thesis 4.3, with α the target polynomial and A standing for A - BF."""

    column: int
    """The column b of B that places the poles."""
    prefeedback: sympy.Matrix
    """F, with which b alone reaches all that B does; zero for one input."""
    open_polynomial: list[sympy.Expr]
    """The characteristic polynomial a of A."""
    krylov: sympy.Matrix
    """W = (b, Ab, …, Aⁿ⁻¹b)."""
    toeplitz: sympy.Matrix
    """T, upper triangular, with the coefficients of a along its rows."""
    left: sympy.Matrix
    """The left full-rank factor of WT."""
    right: sympy.Matrix
    """The right full-rank factor of WT."""
    x: sympy.Matrix
    """The row with x · right = α - a. The gain is F plus x (leftᵀ left)⁻¹ leftᵀ in b's row."""


def working_of(steps: Steps) -> Working:
    F, a, *factors = (simplified(matrix) for matrix in steps[2:])
    return Working(steps.column, F, list(a), *factors)

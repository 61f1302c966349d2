"""The polynomials that a gain with few entries gives an exact plant.

Each entry adds its multiple of c·adj(sI - A)·b. In one row or column the entries act each on its
own, and the set is affine: Theorem 7 again. Otherwise the set is curved, and its facts are read
from gains of large random integers, which are generic but for a chance of about one in a billion.
"""

import random
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ..linalg.characteristic import characteristic
from ..linalg.elimination import inverse, pivot_columns, reduced
from ..linalg.fields import columns_of, over_one_field
from ..linalg.least_squares import best_fit
from ..linalg.subspaces import null_basis
from ..numeric.arrays import Array
from .controllable_subspace import assumptions
from .gain import simplified
from .polynomials import Coefficients, equations, polys


class AffineSet(NamedTuple):
    """The coefficients after the leading one are base + slopes·entries."""

    base: sympy.Matrix
    slopes: sympy.Matrix

    def over_one_field(self, *more: sympy.Matrix) -> list[DomainMatrix]:
        named = {"A": self.base, "B": self.slopes} | {
            f"the request {k}": M for k, M in enumerate(more)
        }
        return over_one_field(named)

    def dimension(self) -> int:
        return len(pivot_columns(self.over_one_field()[1]))

    def fixed_factor(self) -> Coefficients:
        columns = [[sympy.S.One, *self.base], *([sympy.S.Zero, *c] for c in self.slopes.T.tolist())]
        return reduce(sympy.Poly.gcd, polys(*columns)).monic().all_coeffs()

    def equations(self) -> tuple[sympy.Matrix, sympy.Matrix]:
        base, slopes = self.over_one_field()
        M = reduced(null_basis(slopes.transpose()).transpose())[0]
        return simplified(M), simplified(M * base)

    def nearest(self, wanted: Coefficients) -> Coefficients:
        base, slopes, alpha = self.over_one_field(sympy.Matrix(wanted[1:]))
        return [sympy.S.One, *simplified(base + slopes * best_fit(slopes, alpha - base))]

    def solution(self, factor: Coefficients) -> tuple[sympy.Matrix, Coefficients, list[Any]] | None:
        """The least entries that give this factor, their polynomial, and what must not vanish."""
        n = self.base.rows
        M, r = equations(factor, n)
        base, slopes, M, r = self.over_one_field(M, r)
        entries = best_fit(M * slopes, r - M * base)
        if not (M * (base + slopes * entries) - r).is_zero_matrix:
            return None
        polynomial = [sympy.S.One, *(base + slopes * entries).to_Matrix()]
        return simplified(entries), polynomial, assumptions(None, entries, base, slopes)


def linearised(A: Any, B: Any, C: Any, free: Array) -> AffineSet:
    A, B, C = over_one_field({"A": A, "B": B, "C": C})
    n, base = A.shape[0], characteristic(A)
    columns = []
    for i, j in np.argwhere(free).tolist():
        slope = (
            characteristic(A - columns_of(B, [i]) * columns_of(C.transpose(), [j]).transpose())
            - base
        )
        columns += ([sympy.S.Zero] * n + slope.all_coeffs())[-n:]
    return AffineSet(
        sympy.Matrix(base.all_coeffs()[1:]), sympy.Matrix(int(free.sum()), n, columns).T
    )


def sampled_sets(A: Any, B: Any, C: Any, D: Any, free: Array) -> tuple[AffineSet, AffineSet]:
    """The tangent space of a curved set at a generic gain, and the least affine set around it."""
    rng = random.Random(0)

    def tangent() -> AffineSet:
        F = sympy.Matrix(*free.shape, [rng.randrange(-(2**40), 2**40) * int(x) for x in free.flat])
        through = inverse(sympy.eye(B.cols) + F * D)
        return linearised(A - B * through * F * C, B * through, C - D * through * F * C, free)

    first = hull = tangent()
    earlier, dimension = -1, first.dimension()
    while earlier < dimension < A.rows:
        other = tangent()
        hull = hull._replace(
            slopes=sympy.Matrix.hstack(hull.slopes, other.slopes, other.base - hull.base)
        )
        earlier, dimension = dimension, hull.dimension()
    return first, hull

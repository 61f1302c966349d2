"""What a gain with few entries can do to an exact plant."""

from typing import Any

import numpy as np
import sympy

from ..exact import polynomials
from ..exact.affine_sets import AffineSet, linearised, sampled_sets
from ..exact.conditions import equations_for
from ..exact.controllable_subspace import assumptions
from ..exact.polynomials import Coefficients
from ..linalg.elimination import pivot_columns
from ..linalg.fields import columns_of
from ..plants.model import Model
from ..plants.reading.options import Keeps
from ..plants.reading.patterns import free_entries, sensed, undone_feedthrough
from ..plants.reading.target import Target
from .exact_structure import ExactlyFactored
from .pattern_structure import PatternSolution, PatternStructure


class ExactPatternStructure(ExactlyFactored, PatternStructure):
    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None:
        super().__init__(model, tol, keeps)
        (C, D), free = sensed(model), free_entries(model)
        if self.is_affine:
            tangent = hull = linearised(model.A, model.B, C, free)
        else:
            tangent, hull = sampled_sets(model.A, model.B, C, D, free)
        self.base, self.slopes = hull
        self.indices, self.factor = (tangent.dimension(),), hull.fixed_factor()
        self.fixed_count = len(self.factor) - 1

    @property
    def hull(self) -> AffineSet:
        """The set itself if it is affine, and else the least affine one around it."""
        return AffineSet(self.base, self.slopes)

    def equations(self) -> tuple[sympy.Matrix, sympy.Matrix]:
        return self.hull.equations()

    def conditions(self) -> list[sympy.Expr]:
        if not self.is_affine:
            return []
        base, slopes = self.hull.over_one_field()
        return assumptions(columns_of(slopes, pivot_columns(slopes)), base, slopes)

    def _asked(self, target: Target) -> Coefficients:
        given = target.exact_polynomial()
        is_movable_part = target.degree + self.fixed_count == self.size
        return polynomials.times(given, self.factor) if is_movable_part else given

    def breaks_an_equation(self, target: Target) -> bool:
        return self.hull.solution(self._asked(target)) is None

    def full_request(self, target: Target) -> PatternSolution | None:
        if (found := self.hull.solution(self._asked(target))) is None:
            return None
        free, (entries, polynomial, conditions) = free_entries(self.model), found
        direct = np.zeros(free.shape, dtype=object)
        direct[free] = list(entries)
        F = undone_feedthrough(self.model, sympy.ImmutableMatrix(direct))
        return PatternSolution(F, target.poles, polynomial, tuple(conditions))

    def when(self, target: Target) -> list[Any]:
        if not self.is_affine:
            raise ValueError("when needs an affine set: one control, or one measurement")
        asked = self._asked(target)
        return equations_for(*self.equations(), asked) if len(asked) > self.size else []

    def nearest(self, target: Target) -> list[sympy.Expr]:
        if (solution := self.full_request(target)) is not None:
            found = solution.polynomial
        elif len(asked := self._asked(target)) > self.size:
            found = self.hull.nearest(asked)
        else:
            raise ValueError("no gain gives these poles, and too few are given to tell the nearest")
        return found if target.poles is None else polynomials.roots(found)

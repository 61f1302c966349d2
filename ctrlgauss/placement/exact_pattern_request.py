"""A polynomial, or some of its roots, asked of an exact plant with a gain of few entries."""

from dataclasses import dataclass

import sympy

from ..display import wording
from ..display.reports import Rows
from ..exact import polynomials
from ..exact.approximations import shortened
from ..exact.polynomials import Coefficients
from ..exact.root_products import from_roots
from .exact_request import ExactRequest


@dataclass(frozen=True, eq=False)
class ExactPatternRequest(ExactRequest):
    asked: int = 0
    """How many poles were asked for."""

    @property
    def polynomial(self) -> Coefficients:  # type: ignore[override]
        return self.target

    def requested(self) -> list[sympy.Expr]:
        return (self.given or []) + polynomials.roots(self.rest())

    def rest(self) -> Coefficients:
        """The polynomial of the poles that were not given."""
        return polynomials.divided(self.target, from_roots(self.given or [])) or self.target

    def facts(self) -> Rows:
        rows = super().facts()
        if self.given is None or self.asked in self.structure.counts()[:2]:
            return rows
        try:
            where = wording.listed(shortened(polynomials.roots(self.rest())))
        except ValueError:  # symbolic poles with no closed form
            where = f"the roots of {wording.polynomial(self.rest(), self.structure.model.discrete)}"
        return [("others land at", where), *rows]

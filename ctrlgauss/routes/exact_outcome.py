"""An exact gain. It holds SymPy expressions alone, so that it can be pickled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy

from .. import wording
from ..exact import polynomials
from ..exact.gain import exact_gain, simplified
from ..exact.polynomials import Coefficients
from ..exact.structure import feedforward
from ..exact.working import Working, working_of
from ..linalg.fields import over_one_field
from ..numeric.arrays import Array
from ..reports import Grid, grid
from .approximations import flint_polynomial, numerical_roots, shortened
from .base import Findings, Outcome

if TYPE_CHECKING:
    from .exact_analysis import ExactAnalysis


@dataclass(eq=False)
class ExactOutcome(Outcome):
    analysis: "ExactAnalysis"
    K: sympy.ImmutableMatrix
    findings: Findings
    conditions: tuple[sympy.Expr, ...]
    target: Coefficients
    given: list[sympy.Expr] | None
    pole_error = 0.0

    def gain(self) -> sympy.Matrix:
        return self.K.as_mutable()

    def poles(self) -> list[sympy.Expr]:
        if self.given is None:
            return polynomials.roots(self._polynomial())
        added = [] if len(self.given) == self.analysis.size else self.fixed_modes()
        return self.given + added + polynomials.roots(self.analysis.kept_factor)

    def requested(self) -> list[sympy.Expr]:
        return self.poles()

    def fixed_modes(self) -> list[sympy.Expr]:
        return self.analysis.fixed_modes()

    def closed_matrix(self) -> sympy.Matrix:
        return self.analysis.plant.A - self.analysis.plant.B * self.K

    def spectra(self) -> tuple[Array, Array, Array]:
        poles = numerical_roots(self._polynomial())
        return poles, poles, numerical_roots(self.analysis.factor)

    def is_stable(self) -> bool:
        return bool(polynomials.is_stable(self._polynomial(), self.analysis.plant.discrete))

    def has_pole_at_dc(self) -> bool:
        factor = [sympy.S.One, -sympy.Integer(self.analysis.plant.discrete)]
        return polynomials.divided(self._polynomial(), factor) is not None

    def feedforward(self) -> sympy.Matrix | None:
        plant = self.analysis.plant
        named = {"A": plant.A, "B": plant.B, "C": plant.C, "D": plant.D, "K": self.K}
        A, B, C, D, K = over_one_field(named)
        N = feedforward(A, B, C, D, K, int(plant.discrete))
        return None if N is None else simplified(N)

    def rational_polynomial(self) -> Any:
        coefficients = self._polynomial()
        if not all(c.is_Rational for c in coefficients):
            shown = wording.polynomial(coefficients, self.analysis.plant.discrete)
            raise ValueError(f"a certificate needs a rational closed-loop polynomial, not {shown}")
        return flint_polynomial(coefficients)

    def working(self) -> Working | None:
        if not self.analysis.size:
            return None
        return working_of(exact_gain(*self.analysis.with_target(self.target)))

    def facts(self) -> list[tuple[str, str | Grid]]:
        analysis, discrete = self.analysis, self.analysis.plant.discrete
        rows: list[tuple[str, str | Grid]] = []
        if self.given is not None and len(self.given) == analysis.plant.A.rows:
            rows.append(("poles", wording.listed(shortened(self.given))))
        elif self.given:
            rows.append(("poles placed", wording.listed(shortened(self.given))))
        rows.append(("polynomial α", wording.polynomial(self._polynomial(), discrete)))
        if analysis.dimension < analysis.size:
            rows.append(("cannot move", analysis.describe_fixed()))
        if self.conditions:
            rows.append(("assumes nonzero", wording.listed(self.conditions)))
        if analysis.rows is not None or (steps := self.working()) is None:
            return rows
        if analysis.B.cols > 1:
            name = analysis.plant.names.inputs[steps.column]
            rows.append(("one input", f"b is the column of {name}; from here on, A is A - BF"))
            rows.append(("prefeedback F", grid(steps.prefeedback)))
        return [
            *rows,
            ("polynomial a of A", wording.polynomial(steps.open_polynomial, discrete)),
            ("Krylov matrix W", grid(steps.krylov)),
            ("Toeplitz factor T", grid(steps.toeplitz)),
            ("left factor of WT", grid(steps.left)),
            ("right factor of WT", grid(steps.right)),
            ("x: x right = α - a", grid(steps.x)),
            ("k", "x (left' left)^-1 left'" + ", added to b's row of F" * (analysis.B.cols > 1)),
        ]

    def _polynomial(self) -> Coefficients:
        return polynomials.times(self.target, self.analysis.kept_factor)

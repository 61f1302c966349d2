"""The exact route. It stores SymPy expressions alone, so that its results can be pickled."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy

from .. import wording
from ..exact import polynomials
from ..exact.gain import exact_gain, simplified
from ..exact.polynomials import Coefficients
from ..exact.structure import assumptions, feedforward, kalman_basis, moved_part, structure_of
from ..exact.working import Working, working_of
from ..inputs import Plant, Target
from ..inputs.floats import to_numbers
from ..linalg.fields import over_one_field
from ..linalg.polynomials import characteristic, irreducible_factors
from ..numeric import balls
from ..numeric.arrays import Array
from ..numeric.search import Objective
from ..numeric.spectra import nearest_slots, unpaired
from ..reports import Grid, grid
from .base import Analysis, Findings, Outcome


class Completed(NamedTuple):
    """The polynomial of the movable part, and the poles if the request gave any."""

    movable: Coefficients
    poles: list[sympy.Expr] | None


class ExactAnalysis(Analysis):
    def __init__(self, plant: Plant, keeps: Callable[[complex], bool] | None) -> None:
        self.plant, self.A, self.B = plant, plant.A, plant.B
        self.rows, self.kept_factor = None, [sympy.S.One]
        if keeps is not None:
            self._set_aside(keeps)
        self.size = self.A.rows
        _, self.indices, self.factor = structure_of(*self._pair())

    def _pair(self) -> list[Any]:
        return over_one_field({"A": self.A, "B": self.B})

    def _set_aside(self, keeps: Callable[[complex], bool]) -> None:
        """Pass to the quotient that has the modes to move."""
        A, B = self._pair()
        whole = characteristic(A)
        moved = whole.one
        for factor, count in irreducible_factors(whole):
            verdicts = {keeps(mode) for mode in _numerical_roots(factor.all_coeffs()).tolist()}
            if len(verdicts) > 1:
                shown = wording.polynomial(factor.all_coeffs(), self.plant.discrete)
                raise ValueError(
                    f"keep parts the roots of the irreducible factor {shown}, which takes an "
                    "irrational gain; keep or move them together, or use exact=False"
                )
            moved *= factor ** (0 if verdicts.pop() else count)
        small, rows = moved_part(A, moved)
        self.A, self.B, self.rows = small.to_Matrix(), (rows * B).to_Matrix(), rows.to_Matrix()
        self.kept_factor = whole.quo(moved).all_coeffs()
        self.moved = _numerical_roots(moved.all_coeffs())

    def fixed_modes(self) -> list[sympy.Expr]:
        return polynomials.roots(self.factor)

    def fixed_factor(self) -> Coefficients:
        return list(self.factor)

    def is_stabilizable(self) -> bool | None:
        return len(self.factor) == 1 or polynomials.is_stable(self.factor, self.plant.discrete)

    def basis(self) -> sympy.Matrix:
        return kalman_basis(self.A, self.B, self.plant.dual)

    def equations(self) -> tuple[sympy.Matrix, sympy.Matrix]:
        return polynomials.equations(self.factor, self.size)

    def conditions(self) -> list[sympy.Expr]:
        A, B = self._pair()
        return assumptions(structure_of(A, B).span, A, B) if A.domain.is_FractionField else []

    def completed(self, target: Target) -> Completed | None:
        given = target.polynomial or polynomials.from_roots(target.poles)
        movable = (
            given if target.degree == self.dimension else polynomials.divided(given, self.factor)
        )
        return None if movable is None else Completed(movable, target.poles)

    def nearest(self, target: Target) -> list[sympy.Expr]:
        if target.polynomial is not None:
            if target.degree == self.dimension:
                return polynomials.times(target.polynomial, self.factor)
            return polynomials.nearest(self.factor, target.polynomial)
        poles = list(target.poles)
        if target.degree == self.dimension:
            return poles + self.fixed_modes()
        if self.completed(target) is not None:
            return poles
        modes = self.fixed_modes()
        sample = _sample_values(poles + modes)
        values, slots = (
            sample[: len(poles)],
            nearest_slots(sample[len(poles) :], sample[: len(poles)]),
        )
        values[slots] = 0
        if polynomials.are_real(A=self.A, B=self.B):
            for index in unpaired(values):
                poles[index] = _real_part(poles[index])
        for slot, mode in zip(slots, modes, strict=True):
            poles[slot] = mode
        return poles

    def solve(self, completed: Completed, objective: Objective) -> "ExactOutcome":
        if objective != "balanced" and len(self.indices) > 1:
            raise ValueError(
                f"objective={objective!r} is a floating-point search, but this plant is exact; "
                "pass exact=False"
            )
        target = polynomials.times(completed.movable, self.factor)
        K = sympy.zeros(*self.plant.B.shape[::-1])
        conditions: set[sympy.Expr] = set()
        if self.size:
            A, B, row = _with_target(self.A, self.B, target)
            gain = exact_gain(A, B, row).K
            K = simplified(gain) if self.rows is None else (gain.to_Matrix() * self.rows).expand()
            conditions = {*self.conditions(), *assumptions(None, gain, row)}
        is_doomed = self.is_stabilizable() is False and polynomials.is_stable(
            completed.movable, self.plant.discrete
        )
        return ExactOutcome(
            self,
            K.as_immutable(),
            Findings(instability=self.instability() if is_doomed else None),
            tuple(sorted(conditions, key=sympy.default_sort_key)),
            target,
            completed.poles,
        )


@dataclass(eq=False)
class ExactOutcome(Outcome):
    analysis: ExactAnalysis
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
        poles = _numerical_roots(self._polynomial())
        return poles, poles, _numerical_roots(self.analysis.factor)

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
        return _flint_polynomial(coefficients)

    def working(self) -> Working | None:
        if not self.analysis.size:
            return None
        return working_of(exact_gain(*_with_target(self.analysis.A, self.analysis.B, self.target)))

    def facts(self) -> list[tuple[str, str | Grid]]:
        analysis, discrete = self.analysis, self.analysis.plant.discrete
        rows: list[tuple[str, str | Grid]] = []
        if self.given is not None and len(self.given) == analysis.plant.A.rows:
            rows.append(("poles", wording.listed(self.given)))
        elif self.given:
            rows.append(("poles placed", wording.listed(self.given)))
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


def _with_target(A: sympy.Matrix, B: sympy.Matrix, target: Coefficients) -> list[Any]:
    return over_one_field({"A": A, "B": B, "the request": sympy.Matrix([target])})


def _flint_polynomial(coefficients: Coefficients) -> Any:
    return balls.rational_polynomial([Fraction(c.p, c.q) for c in coefficients])


def _numerical_roots(coefficients: Coefficients) -> Array:
    if all(c.is_Rational for c in coefficients):
        return balls.roots(_flint_polynomial(coefficients))
    found = []
    for factor, count in polynomials.polys(coefficients)[0].sqf_list()[1]:
        table = np.array(factor.all_coeffs(), dtype=object)
        found += np.roots(to_numbers(table, "the characteristic polynomial")).tolist() * count
    return np.array(found, dtype=complex)


def _sample_values(values: list[sympy.Expr]) -> Array:
    """Numbers to match poles by; symbols get arbitrary distinct values, so equal ones agree."""
    symbols = sorted(set().union(*(value.free_symbols for value in values)), key=str)
    point = {symbol: sympy.Rational(113 + 29 * k, 355) for k, symbol in enumerate(symbols)}
    return np.array([complex(value.xreplace(point)) for value in values], dtype=complex)


def _real_part(value: sympy.Expr) -> sympy.Expr:
    if value.is_number:
        return sympy.re(value)
    return ((value + value.subs(sympy.I, -sympy.I)) / 2).expand()

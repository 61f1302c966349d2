"""The structure of an exact plant, and the requests that it allows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy

from ..display import wording
from ..exact import polynomials
from ..exact.approximations import numerical_roots, sample_values, shortened
from ..exact.controllable_subspace import assumptions, controllable_part, kalman_basis, moved_part
from ..exact.polynomials import Coefficients
from ..linalg.characteristic import characteristic, irreducible_factors
from ..linalg.fields import over_one_field
from ..linalg.quotient_field import has_variables
from ..numeric.spectrum.matching import nearest_slots
from ..numeric.spectrum.poles import unpaired
from ..plants.model import Model
from ..plants.reading.options import Keeps
from ..plants.reading.target import Target
from .structure import Structure


class FullPolynomial(NamedTuple):
    """The polynomial of the movable part, and the poles if the request gave any."""

    movable: Coefficients
    poles: list[sympy.Expr] | None


class ExactlyFactored(Structure):
    """A structure whose fixed modes are the roots of an exact polynomial."""

    factor: Coefficients

    def readable(self, values: Any) -> list[Any]:
        return shortened(values)

    def fixed_modes(self) -> list[sympy.Expr]:
        return polynomials.roots(self.factor)

    def fixed_factor(self) -> Coefficients:
        return list(self.factor)

    def is_stabilizable(self) -> bool | None:
        return len(self.factor) == 1 or polynomials.is_stable(self.factor, self.model.discrete)


class ExactStructure(ExactlyFactored):
    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None:
        self.model, self.tol, self.A, self.B = model, tol, model.A, model.B
        self.rows, self.kept_factor = None, [sympy.S.One]
        if keeps is not None:
            self._set_aside(keeps)
        self.size = self.A.rows
        _, self.indices, self.factor = controllable_part(*self._pair())

    def _pair(self) -> list[Any]:
        return over_one_field({"A": self.A, "B": self.B})

    def with_target(self, target: Coefficients) -> list[Any]:
        """A, B and the row of the target's coefficients, over one field."""
        return over_one_field({"A": self.A, "B": self.B, "the request": sympy.Matrix([target])})

    def _set_aside(self, keeps: Callable[[complex], bool]) -> None:
        """Pass to the quotient that has the modes to move."""
        A, B = self._pair()
        whole = characteristic(A)
        moved = whole.one
        for factor, count in irreducible_factors(whole):
            verdicts = {keeps(mode) for mode in numerical_roots(factor.all_coeffs()).tolist()}
            if len(verdicts) > 1:
                shown = wording.polynomial(factor.all_coeffs(), self.model.discrete)
                raise ValueError(
                    f"keep parts the roots of the irreducible factor {shown}, which takes an "
                    "irrational gain; keep or move them together, or use exact=False"
                )
            moved *= factor ** (0 if verdicts.pop() else count)
        small, rows = moved_part(A, moved)
        self.A, self.B, self.rows = small.to_Matrix(), (rows * B).to_Matrix(), rows.to_Matrix()
        self.kept_factor = whole.quo(moved).all_coeffs()
        self.moved = numerical_roots(moved.all_coeffs())

    def basis(self) -> sympy.Matrix:
        return kalman_basis(self.A, self.B, self.model.dual)

    def equations(self) -> tuple[sympy.Matrix, sympy.Matrix]:
        return polynomials.equations(self.factor, self.size)

    def conditions(self) -> list[sympy.Expr]:
        A, B = self._pair()
        return assumptions(controllable_part(A, B).span, A, B) if has_variables(A.domain) else []

    def full_request(self, target: Target) -> FullPolynomial | None:
        given = target.exact_polynomial()
        movable = (
            given if target.degree == self.dimension else polynomials.divided(given, self.factor)
        )
        return None if movable is None else FullPolynomial(movable, target.poles)

    def nearest(self, target: Target) -> list[sympy.Expr]:
        if target.polynomial is not None:
            if target.degree == self.dimension:
                return polynomials.times(target.polynomial, self.factor)
            return polynomials.nearest(self.factor, target.polynomial)
        poles = list(target.poles)
        if target.degree == self.dimension:
            return poles + self.fixed_modes()
        if self.full_request(target) is not None:
            return poles
        modes = self.fixed_modes()
        sample = sample_values(poles + modes)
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


def _real_part(value: sympy.Expr) -> sympy.Expr:
    if value.is_number:
        return sympy.re(value)
    return ((value + value.subs(sympy.I, -sympy.I)) / 2).expand()

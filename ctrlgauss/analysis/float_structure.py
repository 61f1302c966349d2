"""The structure of a floating-point plant, and the requests that it allows."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array, frozen, guarded, real_if_possible
from ..numeric.spectrum import polynomials
from ..numeric.spectrum.matching import matching_slots, nearest_slots, swapped
from ..numeric.spectrum.poles import are_stable
from ..numeric.structure.controllable_part import fixed_modes, kalman_basis, split_plant
from ..numeric.structure.kept_modes import moved_part
from ..plants.model import Model
from ..plants.reading.options import Keeps
from ..plants.reading.target import Target
from .structure import Structure

DIVISIBLE = 1e-12


class FullPoles(NamedTuple):
    """The poles in the caller's order, and where the fixed modes stand among them."""

    poles: Array
    slots: Array


class FloatStructure(Structure):
    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None:
        self.model, self.tol = model, tol
        with guarded():
            self.part = None if keeps is None else moved_part(model.A, model.B, keeps, tol)
            if self.part is None:
                self.A, self.B, self.split = model.A, model.B, split_plant(model.A, model.B, tol)
            else:
                self.A, self.B, self.split = self.part.A, self.part.B, self.part.split
                self.moved = self.part.moved
            self.fixed = fixed_modes(self.A, self.split)
        self.size, self.indices = len(self.A), self.split.form.indices
        self.margin = self.split.margin

    def fixed_modes(self) -> Array:
        return frozen(self.fixed.values)

    def fixed_factor(self) -> Array:
        with guarded():
            factor = polynomials.from_roots(self.fixed.values)
        if not np.isfinite(factor).all():
            raise ValueError("the coefficients of the fixed factor overflow; use the fixed modes")
        return factor

    def is_stabilizable(self) -> bool:
        return bool(are_stable(self.fixed.values, self.model.discrete).all())

    def basis(self) -> Array:
        return kalman_basis(self.split)

    def equations(self) -> tuple[Array, Array]:
        with guarded():
            return polynomials.equations(self.fixed_factor(), self.size)

    def full_request(self, target: Target) -> FullPoles | None:
        if target.polynomial is None:
            return self._full_poles(target.poles)
        with guarded():
            poles = polynomials.roots(target.polynomial)
            if (filled := self._full_poles(poles)) is not None:
                return filled
            # Rounding can move the roots of a true multiple of the factor past the fourth digit.
            coefficients = np.array(target.polynomial, dtype=float)
            sizes = polynomials.from_roots(-np.abs(poles))
            sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min())
            rest, misfit = polynomials.quotient(coefficients, self.fixed_factor(), sizes)
            return self._full_poles(polynomials.roots(rest)) if misfit <= DIVISIBLE else None

    def _full_poles(self, poles: Array) -> FullPoles | None:
        if len(poles) == self.dimension:
            slots = np.arange(len(poles), self.size)
            return FullPoles(np.concatenate([poles, self._modes_as_in(poles)]), slots)
        found = matching_slots(self.fixed, poles, self.model.discrete)
        return None if found is None else self._swapped(poles, found)

    def _swapped(self, poles: Array, slots: Array) -> FullPoles:
        return FullPoles(swapped(poles, slots, self._modes_as_in(poles)), slots)

    def _modes_as_in(self, poles: Array) -> Array:
        """The fixed modes; one that equals a pole of the request but for rounding is that pole."""
        modes, slack = self.fixed
        if not len(modes) or not len(poles):
            return modes
        nearest = poles[np.abs(modes[:, None] - poles).argmin(axis=1)]
        is_same = np.abs(nearest - modes) <= np.minimum(slack, 1e-9 * np.abs(modes))
        return np.where(is_same & ((nearest.imag == 0) == (modes.imag == 0)), nearest, modes)

    def nearest(self, target: Target) -> Array:
        if target.polynomial is None:
            filled = self._full_poles(target.poles) or self._swapped(
                target.poles, nearest_slots(self.fixed.values, target.poles)
            )
            return real_if_possible(filled.poles)
        coefficients, factor = np.array(target.polynomial, dtype=float), self.fixed_factor()
        if target.degree > self.dimension:
            coefficients = polynomials.quotient(coefficients, factor, np.ones(self.size + 1))[0]
        return np.convolve(coefficients, factor)

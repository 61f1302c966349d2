"""What a gain can do that acts on a few signals, or has zeros."""

from abc import abstractmethod
from typing import Any, NamedTuple, cast

import numpy as np

from ..limits import AFFINE_STATES, CURVED_STATES
from ..numeric.arrays import Array, column_norms, frozen, guarded, power_of_two, real_if_possible
from ..numeric.spectrum import polynomials
from ..numeric.spectrum.matching import matching_slots, nearest_slots, swapped
from ..numeric.spectrum.poles import are_stable
from ..numeric.structured_gains.channels import StructuredPlant, affine_reach, curved_reach
from ..numeric.structured_gains.linearised import MET, Linearised, affine_equations
from ..plants.model import Model, converted
from ..plants.reading.options import Keeps
from ..plants.reading.patterns import free_entries, is_affine, sensed, undone_feedthrough
from ..plants.reading.target import Target
from .structure import Structure


class PatternSolution(NamedTuple):
    F: Any
    poles: Any
    """Those that were asked for, with any fixed modes; None for an exact polynomial."""
    polynomial: Any = None
    """The loop's, in exact arithmetic."""
    conditions: tuple[Any, ...] = ()


class PatternStructure(Structure):
    """A request has all n poles, all but the fixed modes, or one for each degree of freedom."""

    fixed_count: int

    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None:
        if keeps is not None:
            raise ValueError("keep needs full state feedback; give the poles to keep instead")
        self.model, self.tol, self.size = model, tol, model.A.shape[0]
        self.is_affine = is_affine(model)
        (AFFINE_STATES if self.is_affine else CURVED_STATES).check(self.size, "The plant")

    def counts(self) -> tuple[int, ...]:
        return self.size, self.size - self.fixed_count, self.dimension

    def basis(self) -> Any:
        raise TypeError("only full state feedback has a Kalman basis")

    @abstractmethod
    def breaks_an_equation(self, target: Target) -> bool:
        """Whether the fixed modes or the linear equations rule the request out."""


class FloatPatternStructure(PatternStructure):
    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None:
        super().__init__(model, tol, keeps)
        self.plant = StructuredPlant(
            model.A, model.B, *sensed(model), free_entries(model), model.discrete
        )
        with guarded():
            self.reach = (affine_reach if self.is_affine else curved_reach)(self.plant, tol)
        self.indices, self.margin = (self.reach.dimension,), self.reach.margin
        self.fixed_count = len(self.reach.fixed.values)

    def fixed_modes(self) -> Array:
        return frozen(self.reach.fixed.values)

    def fixed_factor(self) -> Array:
        return polynomials.from_roots(self.reach.fixed.values)

    def is_stabilizable(self) -> bool:
        return bool(are_stable(self.reach.fixed.values, self.model.discrete).all())

    def equations(self) -> tuple[Array, Array]:
        if self.is_affine:
            base, slopes = Linearised(self.plant).coefficients()
            return affine_equations(base, slopes @ self.reach.directions)
        if self.dimension + self.fixed_count == self.size:
            return polynomials.equations(self.fixed_factor(), self.size)
        from ..exact.affine_sets import sampled_sets  # loads SymPy

        exact = (converted(M, "the plant", True) for M in self.plant[:4])
        M, r = sampled_sets(*exact, self.plant.free)[1].equations()  # type: ignore[call-arg, arg-type]
        return np.array(M, float).reshape(M.shape), np.array(r, float).ravel()

    def with_fixed_modes(self, target: Target) -> Array | None:
        """The poles with the fixed modes in them, unless they are few; None if one is missing."""
        modes = self.reach.fixed
        poles = target.poles if target.polynomial is None else polynomials.roots(target.polynomial)
        if len(poles) + self.fixed_count == self.size:
            return np.append(poles, modes.values)
        if len(poles) < self.size:
            return poles
        slots = matching_slots(modes, poles, self.model.discrete)
        return None if slots is None else swapped(poles, slots, modes.values)

    def breaks_an_equation(self, target: Target) -> bool:
        if (poles := self.with_fixed_modes(target)) is None or len(poles) < self.size:
            return poles is None
        (M, r), sizes = self.equations(), polynomials.from_roots(-np.abs(poles))[1:]
        misses = np.abs(M @ polynomials.from_roots(poles)[1:] - r)
        return bool((misses > 1e-6 * (np.abs(M) @ sizes + np.abs(r))).any())

    def full_request(self, target: Target) -> PatternSolution | None:
        if (poles := self.with_fixed_modes(target)) is None:
            return None
        asked = poles
        if len(poles) < self.size and len(poles):  # a fixed mode among a few poles asks for nothing
            modes, slack = self.reach.fixed
            asked = poles[
                ~(np.abs(poles[:, None] - modes) <= slack + 1e-9 * np.abs(modes)).any(axis=1)
            ]
        entries, misfit = np.zeros(self.plant.free.sum()), 0.0
        if len(asked):
            with guarded():
                entries, misfit = Linearised(self.plant).entries(asked, self.reach.directions)
        if not misfit <= MET:
            return None
        return PatternSolution(
            undone_feedthrough(self.model, self.plant.filled(entries)) + 0.0, poles
        )

    def nearest(self, target: Target) -> Array:
        poles = self.with_fixed_modes(target)
        if poles is None and target.poles is not None:
            modes = self.reach.fixed.values
            poles = swapped(target.poles, nearest_slots(modes, target.poles), modes)
        if poles is not None and len(poles) < self.size:
            if (solution := self.full_request(target)) is None:
                raise ValueError(
                    "no gain gives these poles, and too few are given to tell the nearest"
                )
            closed = self.plant.closed(solution.F).A
            return np.linalg.eigvals(closed) if target.polynomial is None else np.poly(closed)
        if target.polynomial is None and self.full_request(Target(poles)) is not None:
            return real_if_possible(cast(Array, poles))
        base, slopes = Linearised(self.plant).coefficients()
        slopes = slopes @ self.reach.directions
        slopes = slopes / power_of_two(column_norms(slopes))
        is_given = target.polynomial is not None and target.degree == self.size
        wanted = (
            np.array(target.polynomial, float)
            if is_given
            else polynomials.from_roots(cast(Array, poles))
        )
        found = np.append(
            1.0, base + slopes @ np.linalg.lstsq(slopes, wanted[1:] - base, rcond=None)[0]
        )
        return (
            real_if_possible(np.sort(polynomials.roots(found)))
            if target.polynomial is None
            else found
        )

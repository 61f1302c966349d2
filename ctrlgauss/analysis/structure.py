"""Which modes of a plant feedback can move: what both arithmetics provide."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..display import wording
from ..numeric.arrays import guarded
from ..numeric.structure.controllable_part import split_plant
from ..numeric.structure.distances import Mode, mode_distances
from ..numeric.structure.split import Margin
from ..plants.model import Model, converted
from ..plants.reading.options import Keeps
from ..plants.reading.target import Target


class Structure(ABC):
    """The structure of the `size` modes that a request is about."""

    model: Model
    tol: float
    size: int
    indices: tuple[int, ...]
    margin: Margin | None = None
    moved: Any = None
    """The modes to move, if the others are kept."""
    is_affine = True
    """Whether the achievable polynomials form an affine set, and not a curved one."""
    delays = 0
    """How many modes belong to a delay; they go to 0 unless the request has poles for them."""

    @abstractmethod
    def __init__(self, model: Model, tol: float, keeps: Keeps | None = None) -> None: ...

    @property
    def dimension(self) -> int:
        return sum(self.indices)

    @abstractmethod
    def fixed_modes(self) -> Any: ...

    @abstractmethod
    def fixed_factor(self) -> Any: ...

    @abstractmethod
    def is_stabilizable(self) -> bool | None: ...

    @abstractmethod
    def basis(self) -> Any: ...

    @abstractmethod
    def equations(self) -> tuple[Any, Any]: ...

    def conditions(self) -> list[Any]:
        return []

    @abstractmethod
    def full_request(self, target: Target) -> Any:
        """The request with the fixed modes in it, or None if it moves one. Its count is right."""

    @abstractmethod
    def nearest(self, target: Target) -> Any:
        """The nearest achievable poles or polynomial of full degree. Its count is right."""

    def when(self, target: Target) -> list[Any]:
        """The equations under which an exact request of the right count is achievable."""
        from ..exact.conditions import equations_for  # loads SymPy

        if target.degree < self.size:
            return []
        M, r = self.equations()
        if not self.model.exact:
            M, r = (
                converted(np.vectorize(lambda x: float(f"{x:.12g}"), "d")(X), "A", True)
                for X in (M, r)
            )
        return equations_for(M, r, target.exact_polynomial())

    def modes(self) -> list[Mode]:
        model = self.model.in_floats()
        with guarded():
            return mode_distances(model.A, split_plant(model.A, model.B, self.tol))

    def counts(self) -> tuple[int, ...]:
        """How many poles a request may have."""
        return self.size, self.dimension

    def with_delays(self, target: Target) -> Target:
        """The request with a pole at 0 for each state of a delay, if it has none for them."""
        full = (self.size, self.dimension)
        if not self.delays or target.degree + self.delays not in full:
            return target
        padded = target.with_zeros(self.delays, self.model.exact)
        return target if target.degree in full and self.full_request(padded) is None else padded

    def readable(self, values: Any) -> Any:
        """Poles as they are to be shown in a message."""
        return values

    def describe_fixed(self) -> str:
        """'the fixed mode -1', in the words of the problem."""
        noun = wording.terms(self.model.dual).mode
        try:
            return wording.named(noun, self.readable(self.fixed_modes()))
        except ValueError:  # symbolic modes with no closed form
            factor = wording.polynomial(self.fixed_factor(), self.model.discrete)
            return f"the {noun}s at the roots of {factor}"

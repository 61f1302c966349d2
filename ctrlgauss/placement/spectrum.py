"""The true poles of A - BK, from the plant and the gain alone."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numeric.arrays import Array, frozen
from ..numeric.spectrum.poles import are_stable


class Spectrum(ABC):
    discrete: bool

    @abstractmethod
    def poles(self) -> Any:
        """In the plant's arithmetic."""

    @abstractmethod
    def values(self) -> Array:
        """As complex doubles."""

    def nominal(self) -> Array:
        """The same, without the scatter that rounding gives a multiple pole, where it is known."""
        return self.values()

    @abstractmethod
    def is_stable(self) -> bool | None:
        """None if that depends on symbols."""

    @abstractmethod
    def has_pole_at_dc(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class FloatSpectrum(Spectrum):
    achieved: Array
    intended: Array
    discrete: bool

    def poles(self) -> Array:
        return frozen(self.achieved)

    def values(self) -> Array:
        return self.achieved

    def nominal(self) -> Array:
        return self.intended

    def is_stable(self) -> bool:
        return bool(are_stable(np.append(self.achieved, self.intended), self.discrete).all())

    def has_pole_at_dc(self) -> bool:
        return bool((self.intended == self.discrete).any())

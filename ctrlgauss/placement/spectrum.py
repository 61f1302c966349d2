"""The true poles of A - BK, from the plant and the gain alone."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..limits import CERTIFIED_SIZE
from ..numeric.arrays import EPS, Array, frozen, guarded
from ..numeric.spectrum.poles import are_inside
from ..numeric.spectrum.verification import exact_check, verify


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

    @classmethod
    def of(cls, A: Array, B: Array, K: Array, discrete: bool) -> Self:
        with guarded():
            closed = A - B @ K
            if not np.isfinite(closed).all():
                raise ValueError("A - BK overflows; check the scale of the gain")
            guess = np.sort(np.linalg.eigvals(closed).astype(complex))
            check = verify(A, B, K, guess)
            if check.is_bound and len(A) <= CERTIFIED_SIZE.most:
                check = exact_check(A, B, K, guess)
            poles = guess if check.is_bound else check.poles
        poles = np.sort(poles) if np.isfinite(poles).all() else guess
        at_dc = np.abs(poles - discrete) <= 2 * EPS * np.abs(poles).max()
        return cls(poles, np.where(at_dc, float(discrete), poles), discrete)

    def poles(self) -> Array:
        return frozen(self.achieved)

    def values(self) -> Array:
        return self.achieved

    def nominal(self) -> Array:
        return self.intended

    def is_stable(self) -> bool:
        return are_inside(np.append(self.achieved, self.intended), self.discrete)

    def has_pole_at_dc(self) -> bool:
        return bool((self.intended == self.discrete).any())

"""The true poles of an exact loop. It holds SymPy expressions alone, so that it can be pickled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import sympy

from ..exact import polynomials
from ..exact.approximations import numerical_roots
from ..exact.polynomials import Coefficients
from ..numeric.arrays import Array
from ..plants.model import Model
from .spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class ExactSpectrum(Spectrum):
    polynomial: Coefficients
    discrete: bool
    known_roots: Callable[[], list[sympy.Expr]] | None = None
    """Gives the roots as the user wrote them, where the polynomial is the one asked for."""

    @classmethod
    def of(cls, model: Model, K: sympy.MatrixBase) -> Self:
        return cls(polynomials.closed_loop(model.A, model.B, K), model.discrete)

    def poles(self) -> list[sympy.Expr]:
        return self.known_roots() if self.known_roots else polynomials.roots(self.polynomial)

    def values(self) -> Array:
        return self._values

    def is_stable(self) -> bool | None:
        return self._is_stable

    def has_pole_at_dc(self) -> bool:
        factor = [sympy.S.One, -sympy.Integer(self.discrete)]
        return polynomials.divided(self.polynomial, factor) is not None

    @cached_property
    def _values(self) -> Array:
        return numerical_roots(self.polynomial)

    @cached_property
    def _is_stable(self) -> bool | None:
        return polynomials.is_stable(self.polynomial, self.discrete)

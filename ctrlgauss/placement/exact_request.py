"""A polynomial asked of an exact plant."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ..display import wording
from ..display.reports import Rows
from ..exact import polynomials
from ..exact.approximations import numerical_roots
from ..exact.gain import exact_gain
from ..exact.polynomials import Coefficients
from ..exact.working import Working, working_of
from ..numeric.arrays import Array
from ..numeric.assignment.shapes import Wish
from ..numeric.spectrum.poles import magnitudes, match
from ..plants.model import Model
from .exact_spectrum import ExactSpectrum
from .request import Request, Verdict


@dataclass(frozen=True, eq=False)
class ExactRequest(Request):
    structure: Any
    """An ExactStructure, or for a subclass one that has the same `factor`."""
    target: Coefficients
    """The polynomial of the modes that are not kept."""
    given: list[sympy.Expr] | None
    """The poles, if the request gave any."""
    instability: str | None
    conditions: tuple[sympy.Expr, ...]
    remarks: tuple[str, ...] = ()
    wishes: tuple[Wish, ...] = ()
    is_thesis_gain: bool = True

    @cached_property
    def polynomial(self) -> Coefficients:
        return polynomials.times(self.target, self.structure.kept_factor)

    def judge(self, model: Model, K: sympy.MatrixBase) -> Verdict:
        spectrum = ExactSpectrum.of(model, K)
        if polynomials.divided(spectrum.polynomial, self.polynomial) is not None:
            return self.met()
        error = np.inf
        if all(c.is_number for c in spectrum.polynomial + self.polynomial):
            wanted, found = self.values()[0], spectrum.values()
            error = float((np.abs(found[match(wanted, found)] - wanted) / magnitudes(wanted)).max())
        return Verdict(spectrum, error, error, "The gain does not give the polynomial asked for.")

    def substituted(self, model: Model, values: Callable[[Any], Any]) -> Request:
        structure = copy.copy(self.structure)
        vars(structure).update({name: values(part) for name, part in vars(structure).items()})
        structure.model = model
        conditions = tuple(c for c in values(self.conditions) if not c.is_number)
        asked = {"target": values(self.target), "given": values(self.given)}
        return replace(self, structure=structure, conditions=conditions, **asked)

    def met(self) -> Verdict:
        """The verdict on a gain that is known to give the polynomial."""
        spectrum = ExactSpectrum(self.polynomial, self.structure.model.discrete, self.requested)
        return Verdict(spectrum, 0.0, instability=self.instability)

    def requested(self) -> list[sympy.Expr]:
        if self.given is None:
            return polynomials.roots(self.polynomial)
        added = [] if len(self.given) == self.structure.size else self.fixed_modes()
        return self.given + added + polynomials.roots(self.structure.kept_factor)

    def fixed_modes(self) -> list[sympy.Expr]:
        return self.structure.fixed_modes()

    def values(self) -> tuple[Array, Array]:
        return numerical_roots(self.polynomial), numerical_roots(self.structure.factor)

    @property
    def has_working(self) -> bool:  # type: ignore[override]
        return self.is_thesis_gain and self.structure.rows is None and self.structure.dimension > 0

    def working(self) -> Working | None:
        return self._working

    @cached_property
    def _working(self) -> Working | None:
        if not (self.structure.size and self.is_thesis_gain):
            return None
        return working_of(exact_gain(*self.structure.with_target(self.target)))

    def facts(self) -> Rows:
        structure, rows = self.structure, []
        if len(structure.factor) > 1:
            rows.append(("cannot move", structure.describe_fixed()))
        if self.conditions:
            rows.append(("assumes nonzero", wording.listed(self.conditions)))
        return list(rows)

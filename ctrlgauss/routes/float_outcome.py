"""A verified floating-point gain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import wording
from ..inputs import Plant
from ..numeric import balls
from ..numeric.arrays import Array, frozen, guarded
from ..numeric.feedforward import feedforward
from ..numeric.spectra import are_stable
from ..numeric.verification import conditioning, loop_growth
from ..reports import Grid
from .base import Findings, Outcome


@dataclass(eq=False)
class FloatOutcome(Outcome):
    plant: Plant
    K: Array
    pole_error: float
    findings: Findings
    achieved: Array
    wanted: Array
    fixed: Array
    conditions = ()

    def gain(self) -> Array:
        return self.K.copy()

    def poles(self) -> Array:
        return frozen(self.achieved)

    def requested(self) -> Array:
        return frozen(self.wanted)

    def fixed_modes(self) -> Array:
        return frozen(self.fixed)

    def closed_matrix(self) -> Array:
        return self.plant.A - self.plant.B @ self.K

    def spectra(self) -> tuple[Array, Array, Array]:
        return self.achieved, self.wanted, self.fixed

    def is_stable(self) -> bool:
        return bool(are_stable(np.append(self.achieved, self.wanted), self.plant.discrete).all())

    def has_pole_at_dc(self) -> bool:
        return bool((self.wanted == self.plant.discrete).any())

    def feedforward(self) -> Array | None:
        plant = self.plant
        with guarded():
            return feedforward(plant.A, plant.B, plant.C, plant.D, self.K, plant.discrete)

    def rational_polynomial(self) -> Any:
        return balls.closed_loop_polynomial(self.plant.A, self.plant.B, self.K)

    def facts(self) -> list[tuple[str, str | Grid]]:
        rows: list[tuple[str, str | Grid]] = [("poles", wording.listed(self.achieved))]
        if len(self.fixed):
            rows.append(("fixed modes", wording.listed(self.fixed)))
        rows.append(("pole error", f"{self.pole_error:.1e}"))
        if np.isfinite(self.pole_error):
            figure = conditioning(self.closed_matrix())
            growth = loop_growth(self.plant.A, self.plant.B, self.K)
            rows += [("conditioning", f"{figure:.4g}"), ("sensitivity", f"{figure * growth:.4g}")]
        return rows

"""A linear system in doubles, in coordinates that its simulation can trust."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..scaling import balancing, rescaled_pair


class Realization(NamedTuple):
    """z' = Az + Bv, y = Cz + Dv, and what is known of its rounding."""

    A: Array
    B: Array
    C: Array
    D: Array
    poles: Array
    period: float
    """0 in continuous time."""
    noise: Array | None = None
    """For each channel, the final value that the rounding of the matrices could account for."""
    basis: Array | None = None
    """Gives the caller's states from z; None if they are the same."""

    def showing(self, rows: Any) -> "Realization":
        noise = None if self.noise is None else self.noise[rows]
        return self._replace(C=self.C[rows], D=self.D[rows], noise=noise)

    def final_values(self) -> Array:
        """Where each output of a stable system ends, for a unit step in each input."""
        shifted = self.A - np.eye(len(self.A)) * bool(self.period)
        scale = balancing(shifted)
        return self.D - (self.C * scale) @ np.linalg.solve(*rescaled_pair(shifted, self.B, scale))

"""Where an error of a delayed actuator enters a plant: behind its line of past controls.

The controller remembers what it commanded, so it does not see such an error in the line. The loop
at the actuator is then T(z) = K(zI - A + BK)⁻¹ Σ Bₖ z⁻ᵏ, with the taps Bₖ in place of B.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Actuator(NamedTuple):
    taps: Array
    """The matrices Bₖ side by side."""
    lags: Array
    """The k of each."""

    def through(self, rows: Array) -> "Actuator":
        """For the states `rows @ x`."""
        return self._replace(taps=rows @ self.taps)


def actuator_of(A: Array, B: Array, first: int, line: Sequence[tuple[int, int]]) -> Actuator | None:
    """For a plant whose states from `first` on hold these controls at these ages."""
    if not line:
        return None
    taps = np.zeros((max(lag for _, lag in line) + 1, *B.shape))
    taps[0] = B
    for state, (control, lag) in enumerate(line, first):
        taps[lag, :, control] = A[:, state]
    taps[:, first : first + len(line)] = 0
    lags = np.flatnonzero(taps.any(axis=(1, 2)))
    return Actuator(np.hstack(list(taps[lags])), lags) if len(lags) else None

"""A plant, the steps that it must take, and the limits on them, as arrays."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Sensors(NamedTuple):
    """The gain F acts on Cx + Du + Hw, and only its `free` entries may be nonzero."""

    C: Array
    D: Array
    H: Array
    free: Array


class Problem(NamedTuple):
    """x' = Ax + Bu + Ew and y = Cx + Du + Hw, with a unit step in each w in turn.

    Where `follows`, the gain on the reference is added to that, for a unit DC gain.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    E: Array
    H: Array
    period: float
    sensors: Sensors
    tracked: list[int]
    own: list[int] | None
    """For each step, the place in `tracked` of the output that it sets; None for disturbances."""
    follows: bool
    efforts: Array
    """Gives from u the signals whose largest peak is the effort; 1 is at the limit, if any."""
    loads: Array
    """What each step adds to u."""


class Goals(NamedTuple):
    """Limits for a unit step, as fractions of it; inf where there is none."""

    settling: float
    band: float
    overshoot: float
    undershoot: float
    rise: float
    coupling: float
    sensitivity: float
    peaks: Array
    """One for each output."""

    @property
    def span(self) -> float:
        """The time that the response is about."""
        return self.settling if self.settling < np.inf else 3 * self.rise

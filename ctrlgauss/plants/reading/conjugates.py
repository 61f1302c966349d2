"""Poles that are conjugate, or real, but for rounding."""

import numpy as np

from ...numeric.arrays import Array
from ...numeric.spectrum.poles import unpaired

CONJUGATE_TOL = 1e-6  # conjugates may differ in the last digits of a float32
REAL_TOL = 1e-9


def lone_pole_error(pole: object) -> ValueError:
    return ValueError(
        f"poles holds the complex pole {pole} without its conjugate; a real gain places complex "
        "poles in conjugate pairs"
    )


def paired_up(poles: Array) -> Array:
    """Make near conjugates exact ones, and lone poles that are real but for rounding real."""
    lone = unpaired(poles)
    while lone:
        index = lone.pop()
        pole = poles[index]
        opposite = [other for other in lone if (poles[other].imag > 0) != (pole.imag > 0)]
        other = min(opposite, key=lambda k: abs(poles[k].conjugate() - pole), default=None)
        gap = np.inf if other is None else abs(poles[other].conjugate() - pole)
        if other is not None and gap <= min(CONJUGATE_TOL * abs(pole), abs(pole.imag) / 2):
            lone.remove(other)
            poles[index] = (pole + poles[other].conjugate()) / 2
            poles[other] = poles[index].conjugate()
        elif abs(pole.imag) <= REAL_TOL * abs(pole):
            poles[index] = pole.real
    return poles

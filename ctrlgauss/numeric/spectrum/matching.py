"""Fixed modes among the poles of a request."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arrays import EPS, Array
from .poles import Modes, unpaired

FOUR_DIGITS = 5e-4
ALIKE = 0.05


def nearest_slots(modes: Array, poles: Array, fits: Array | None = None) -> Array:
    """For each mode, the index of the pole that it replaces, by least total distance.

    As many pairs as possible are among those that `fits` marks, by default the equal ones.
    """
    distance = np.abs(modes[:, None] - poles)
    missed = distance > 0 if fits is None else ~fits
    relative = distance / (distance.max(initial=0) or 1.0)
    return linear_sum_assignment(relative + len(poles) * missed)[1]


def _behave_alike(modes: Array, poles: Array, slack: Array, discrete: bool) -> Array:
    """For each mode and each pole near it, whether they decay and swing at about the same rates."""
    mode, gap, slack = modes[:, None], np.abs(modes[:, None] - poles), slack[:, None]
    if discrete:
        decay, change = np.abs(mode) - 1, np.abs(poles) - np.abs(mode)
        typed = 1e-4 * (np.abs(decay) < 8 * EPS)  # four digits cannot keep a mode on the circle
    else:
        decay, change, typed = mode.real, poles.real - mode.real, np.zeros(1)
    is_as_fast = gap <= ALIKE * np.abs(mode - discrete) + slack
    return is_as_fast & (np.abs(change) <= ALIKE * np.abs(decay) + slack + typed)


def matching_slots(fixed: Modes, poles: Array, discrete: bool) -> Array | None:
    """The index of the pole that each mode is, to four digits and in its behaviour; or None."""
    modes, slack = fixed
    allowed = np.maximum(FOUR_DIGITS * np.abs(modes) + slack, np.finfo(float).tiny)
    fits = np.abs(modes[:, None] - poles) <= allowed[:, None]
    fits &= _behave_alike(modes, poles, slack, discrete)
    slots = nearest_slots(modes, poles, fits)
    return slots if fits[np.arange(len(modes)), slots].all() else None


def swapped(poles: Array, slots: Array, modes: Array) -> Array:
    """The poles with the modes in their slots; one that so loses its conjugate becomes real."""
    poles = poles.copy()
    poles[slots] = 0
    lone = unpaired(poles)
    poles[lone] = poles[lone].real
    poles[slots] = modes
    return poles

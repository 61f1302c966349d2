"""Frequencies that miss nothing of a stable system's response.

A rational function that is bounded by M on the stability boundary changes by at most M for each
radian by which the all-pass with its poles turns (Bernstein's inequality). So even steps in that
phase resolve any resonance, however light its damping. Discrete time is mapped to continuous by
w = (z - 1)/(z + 1), which keeps the phase: a "frequency" here is tan(ω·dt/2), and ∞ is Nyquist's.
"""

from typing import Any

import numpy as np

from ..arrays import Array

OFFSETS = np.sinh(np.linspace(-9, 9, 37))


def warped(poles: Array, discrete: bool) -> Array:
    return (poles - 1) / (poles + 1) if discrete else poles


def boundary(frequencies: Array, discrete: bool) -> Array:
    """The points s, or in discrete time z - 1, for frequencies that are finite unless discrete."""
    return np.expm1(2j * np.arctan(frequencies)) if discrete else 1j * frequencies


def radians(frequencies: Any, period: float) -> Any:
    """The same frequencies in radians for each unit of time."""
    return 2 * np.arctan(frequencies) / period if period else frequencies


def resolving(poles: Array, discrete: bool, step: float, decades: float, density: float) -> Array:
    """0, and then frequencies at most `step` radians of phase apart.

    They reach `decades` past the poles on both sides, with `density` more to each decade.
    """
    poles = warped(poles, discrete)
    sizes, upper = np.abs(poles), np.unique(poles[poles.imag > -poles.real])
    low, high = sizes.min() / 10**decades, sizes.max() * 10**decades
    sweep = low * 10 ** np.arange(0, np.log10(high / low) + 0.125, 0.125)
    nodes = np.append(sweep, upper.imag[:, None] - upper.real[:, None] * OFFSETS)
    nodes = np.sort(nodes[nodes >= low])
    place = density * np.log10(nodes)
    for part in np.array_split(poles, 1 + len(poles) // 128):
        place += 2 / step * np.arctan2(nodes[:, None] - part.imag, -part.real).sum(axis=1)
    even = np.linspace(place[0], place[-1], int(place[-1] - place[0]) + 2)
    return np.append(0.0, np.interp(even, place, nodes))

"""Sets of poles: matching, stability, and multiple values that rounding has split."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, svdvals
from scipy.optimize import linear_sum_assignment

from ..arrays import EPS, Array, norm, power_of_two


class Modes(NamedTuple):
    """Eigenvalues, and how far another eigensolver's value for each might lie from it."""

    values: Array
    slack: Array


def magnitudes(poles: Array) -> Array:
    """What an error is measured against: the size of each pole, or 1 for a pole at zero."""
    return np.where(poles == 0, 1.0, np.abs(poles))


def gaps_between(poles: Array) -> Array:
    """The distance from each pole to each other one; infinite on the diagonal."""
    gaps = np.abs(poles[:, None] - poles)
    gaps.flat[:: len(poles) + 1] = np.inf
    return gaps


def match(wanted: Array, found: Array) -> Array:
    """For each wanted pole, the index of its partner in `found`, by least total relative error."""
    distance = np.abs(wanted[:, None] - found) / magnitudes(wanted)[:, None]
    return linear_sum_assignment(np.fmin(distance, 1e300))[1]


def are_stable(poles: Array, discrete: bool) -> Array:
    """A mask of the poles that lie strictly inside the stable region."""
    return np.abs(poles) < 1 - EPS if discrete else poles.real < 0


def boundary_gaps(poles: Array, discrete: bool) -> Array:
    """The distance of each pole from the stability boundary."""
    return np.abs(np.abs(poles) - 1 if discrete else poles.real)


def inside(poles: Array, discrete: bool) -> list[bool]:
    """For each pole, whether it is stable by more than its rounding."""
    if discrete:
        return [abs(pole) < 1 - 8 * EPS for pole in poles.tolist()]
    return [pole.real < -8 * EPS * abs(pole) for pole in poles.tolist()]


def are_inside(poles: Array, discrete: bool) -> bool:
    return all(inside(poles, discrete))


def on_boundary(poles: Array, discrete: bool, slack: float = 8 * EPS) -> Array:
    """The poles, with each that is on the stability boundary but for rounding put exactly on it."""
    poles = np.array(poles, dtype=complex)
    if not discrete:
        poles.real[np.abs(poles.real) <= slack * np.abs(poles)] = 0
        return poles
    for index in np.flatnonzero(np.abs(np.abs(poles) - 1) <= slack):
        poles[index] = _unit(complex(poles[index]))
    return poles


def _unit(value: complex) -> complex:
    """A neighbour whose modulus comes out as exactly 1."""
    value /= abs(value)
    nudges = (1 + step * EPS / 2 for step in (0, 2, -1, 4, -2))
    near = [complex(value.real * k, value.imag * j) for k, j in product(nudges, repeat=2)]
    return min(near, key=lambda z: (abs(z) != 1, np.abs(z) != 1, z.real**2 + z.imag**2 < 1))


def unpaired(poles: Array) -> list[int]:
    """The indices of the complex poles whose exact conjugate is missing."""
    waiting: dict[complex, list[int]] = {}
    for index, pole in enumerate(poles.tolist()):
        if pole.imag and waiting.get(pole.conjugate()):
            waiting[pole.conjugate()].pop()
        elif pole.imag:
            waiting.setdefault(pole, []).append(index)
    return [index for indices in waiting.values() for index in indices]


def clusters(values: Array, linked: Array, joins: Callable[[complex], bool]) -> list[Array]:
    """The index sets of two or more values that are connected through neighbours.

    Two values are joined if `linked` allows it, no third lies between them, and `joins` holds at
    their midpoint.
    """
    labels = np.arange(len(values))
    first, second = np.nonzero(np.triu(linked, 1))
    gaps = np.abs(values[first] - values[second])
    for edge in np.argsort(gaps, kind="stable"):
        i, j = first[edge], second[edge]
        if labels[i] == labels[j]:
            continue
        middle = (values[i] + values[j]) / 2
        if gaps[edge] == 0 or (np.abs(values - middle).min() > 0.49 * gaps[edge] and joins(middle)):
            labels[labels == labels[j]] = labels[i]
    names, counts = np.unique(labels, return_counts=True)
    return [np.flatnonzero(labels == name) for name in names[counts > 1]]


def merged(values: Array, groups: list[Array]) -> Array:
    """Replace each group by its mean, which rounding hardly moves; conjugates stay conjugate."""
    result = values.astype(complex)
    for group in groups:
        members = values[group]
        real, imag = np.sort(members.real).mean(), np.sort(np.abs(members.imag)).mean()
        one_sided = (members.imag > 0).all() or (members.imag < 0).all()
        result[group] = complex(real, np.copysign(imag, members[0].imag) if one_sided else 0.0)
    return result


def modes_of(A: Array, noise: float) -> Modes:
    """The eigenvalues of a matrix that is only known to within `noise`.

    Values that the noise cannot tell apart become one multiple value, and one that it cannot
    tell from the imaginary axis or the unit circle is put on it.
    """
    if not len(A):
        return Modes(np.empty(0, complex), np.empty(0))
    unit = power_of_two(norm(A))
    computed, left, right = eig(A / unit, left=True, check_finite=False)
    computed = computed * unit
    radius = noise / np.maximum(np.abs(np.einsum("ij,ij->j", left.conj(), right)), EPS)
    linked = np.abs(computed[:, None] - computed) <= 10 * np.minimum(radius[:, None], radius)
    identity = np.eye(len(A))

    def joins(middle: complex) -> bool:
        if np.abs(computed - middle).min() <= noise:
            return True
        return bool(svdvals(A - complex(middle.real, abs(middle.imag)) * identity)[-1] <= noise)

    values = merged(computed, clusters(computed, linked, joins))
    radius = np.minimum(radius, 10 * noise)
    values.real[np.abs(values.real) <= radius] = 0
    on_circle = (np.abs(np.abs(values) - 1) <= radius) & (radius < 1e-6)
    values[on_circle] = [_unit(value) for value in values[on_circle].tolist()]
    return Modes(values, 10 * np.abs(values - computed) + 100 * radius)

"""Newton's method on the gain, down to its last bits.

A change dK moves a simple pole by -(yB) dK x, with x and y its right and left eigenvectors. A
repeated pole keeps its Jordan structure if the same holds for sums along the diagonals of each
pair of its chains. The step of least norm meets all these conditions; what rounding the step
then loses is made up by the entries of K that have finer spacing (Babai's nearest plane).
"""

from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array, triangular_factor
from ..spectrum.poles import magnitudes
from ..spectrum.residuals import loop_residual
from ..spectrum.verification import Check, verify
from .chains import Chain

GOAL = 2e-13
MOST_WORK = 2e10  # operations in one least-norm step
LATTICE_ENTRIES = 1000  # rounding the entries jointly costs their number cubed


class Eigenbasis(NamedTuple):
    """Real X and Y with (A - BK)X = XJ and YX = I, in the caller's coordinates."""

    X: Array
    Y: Array
    J: Array
    chains: list[Chain]


def _shortfall(check: Check, lengths: Array, movable: int) -> float:
    """The worst error of the movable poles; in a chain of length L its L-th power counts."""
    return float(np.where(check.errors < 1, check.errors**lengths, check.errors)[:movable].max())


def _chain_lengths(chains: list[Chain], wanted: Array) -> Array:
    """The length of the longest chain at each wanted pole."""
    lengths = np.ones(len(wanted))
    for chain in chains:
        if chain.length > 1:
            own = (wanted == chain.pole) | (wanted == chain.pole.conjugate())
            lengths[own] = np.maximum(lengths[own], chain.length)
    return lengths


def refine(
    A: Array, B: Array, K: Array, wanted: Array, basis: Eigenbasis, units: Array, movable: int
) -> tuple[Array, Check, float]:
    """The gain with the smallest true error that a few steps reach, its check and its shortfall.

    The first `movable` of the wanted poles count. `units` holds the natural size of each entry of
    K; steps are least in that measure.
    """
    check = verify(A, B, K, wanted)
    lengths = _chain_lengths(basis.chains, wanted)
    goal = GOAL if lengths.max() == 1 else EPS / 10
    missed = _shortfall(check, lengths, movable)
    if not goal < missed < np.inf:
        return K, check, missed
    conditions = _conditions(basis)
    if len(conditions) ** 2 * K.size > MOST_WORK:
        return K, check, missed
    right, left = _complex_vectors(basis)
    YB = left @ B
    rows = np.array([(YB[i].T @ right[:, j].T).ravel() for _, i, j in conditions])
    sizes = magnitudes(np.array([pole for pole, _, _ in conditions]))
    jacobian = _real_rows(rows / sizes[:, None], conditions)
    units = units * max(1.0, np.abs(K / units).max())

    failures = 0
    for _ in range(8):
        excess = _real_rows(_excess(A, B, K, wanted, basis, check, conditions) / sizes, conditions)
        trial = _step(K, jacobian, excess, units, reach=(1e3, 3e1, 3e4)[failures])
        trial_check = verify(A, B, trial, wanted)
        trial_missed = _shortfall(trial_check, lengths, movable)
        failures += not trial_missed < missed / 2
        if trial_missed < missed:
            K, check, missed = trial, trial_check, trial_missed
        if failures == 3 or missed <= goal:
            break
    return K, check, missed


_Condition = tuple[complex, list[int], list[int]]


def _conditions(basis: Eigenbasis) -> list[_Condition]:
    """For each condition: its pole, and the rows and columns of YRX whose entries it sums."""
    conditions, start = [], 0
    for pole, own in groupby(basis.chains, key=lambda chain: chain.pole):
        columns = []
        for chain in own:
            columns.append(list(range(start, start + chain.length * chain.width, chain.width)))
            start += chain.length * chain.width
        for first, second in product(columns, repeat=2):
            for count in range(1, min(len(first), len(second)) + 1):
                conditions.append((pole, first[-count:], second[:count]))
    return conditions


def _complex_vectors(basis: Eigenbasis, columns: Array | None = None) -> tuple[Array, Array]:
    """Right and left vectors in which the first column or row of each pair is the complex one."""
    columns = basis.X if columns is None else columns
    upper = np.flatnonzero(basis.J.diagonal(-1))
    right, left = columns.astype(complex), basis.Y.astype(complex)
    right[:, upper] += 1j * columns[:, upper + 1]
    left[upper] = (basis.Y[upper] - 1j * basis.Y[upper + 1]) / 2
    return right, left


def _real_rows(rows: Array, conditions: list[_Condition]) -> Array:
    return np.concatenate([rows.real, rows[[pole.imag != 0 for pole, _, _ in conditions]].imag])


def _excess(
    A: Array,
    B: Array,
    K: Array,
    wanted: Array,
    basis: Eigenbasis,
    check: Check,
    conditions: list[_Condition],
) -> Array:
    """By how much each condition is missed: from the true pole if it is simple, else from YR."""
    residual, left = _complex_vectors(basis, loop_residual(A, B, K, basis.X, basis.J)[0])
    excess = np.array([np.sum(left[i] * residual[:, j].T) for _, i, j in conditions])
    for index, (pole, _, _) in enumerate(conditions):
        slots = np.flatnonzero(wanted == pole)
        if len(slots) == 1:
            excess[index] = check.poles[slots[0]] - pole
    return excess


def _step(K: Array, jacobian: Array, excess: Array, units: Array, reach: float) -> Array:
    """K plus the least step that removes the excess; entries may move `reach` more spacings."""
    scaled = jacobian * units.ravel()
    weights = 1 / np.maximum(np.abs(scaled).max(axis=1), 1e-300)
    if not (np.isfinite(scaled).all() and np.isfinite(excess * weights).all()):
        return K
    step = np.linalg.lstsq(scaled * weights[:, None], excess * weights, rcond=1e-14)[0]
    moved = K.ravel() + step * units.ravel()
    lost = excess - jacobian @ (moved - K.ravel())
    if K.size > LATTICE_ENTRIES or not 0 < np.abs(lost).max() < np.inf:
        return moved.reshape(K.shape)

    spacing = np.maximum(np.spacing(np.abs(moved)), 1e-6 * EPS * units.ravel())
    order = np.argsort(np.abs(jacobian).max(axis=0) * spacing, kind="stable")  # coarsest last
    penalty = np.abs(lost).max() / reach / (EPS * units.ravel())
    system = np.vstack([jacobian * spacing, np.diag(penalty * spacing)])[:, order]
    R = triangular_factor(np.column_stack([system, np.append(lost, np.zeros(K.size))]))
    counts = np.zeros(K.size)
    for i in reversed(range(K.size)):
        counts[i] = np.rint((R[i, -1] - R[i, i + 1 : -1] @ counts[i + 1 :]) / R[i, i])
    moved[order] += counts * spacing[order]
    return moved.reshape(K.shape)

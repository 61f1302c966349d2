"""What a gain with few entries can move."""

from typing import NamedTuple

import numpy as np

from ..arrays import EPS, Array, column_norms, inverse, norm, power_of_two
from ..frequency.direct import plant_response
from ..scaling import balancing, rescaled
from ..spectrum.matching import nearest_slots
from ..spectrum.poles import Modes, modes_of
from ..structure.controllable_part import fixed_modes, split_plant
from ..structure.split import Margin
from ..time.trajectories import rates


class StructuredPlant(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array
    free: Array
    discrete: bool

    def filled(self, entries: Array) -> Array:
        """The gain, or a stack of them, from its free entries."""
        F = np.zeros((*entries.shape[:-1], *self.free.shape))
        F[..., self.free] = entries
        return F

    def closed(self, F: Array) -> "StructuredPlant":
        """The loop, with the inputs and outputs through which a change of F acts to first order."""
        B = self.B @ inverse(np.eye(len(F)) + F @ self.D)
        C = inverse(np.eye(F.shape[1]) + self.D @ F) @ self.C
        return self._replace(A=self.A - B @ F @ self.C, B=B, C=C, D=0 * self.D)

    def units(self, poles: Array) -> tuple[Array, Array]:
        """Sizes of the inputs and the signals with which the plant's gain near these poles is 1."""
        points = contour(poles, self.discrete)
        gains = np.abs(plant_response(self.A, self.B, self.C, points) + self.D) ** 2
        typical, inputs = np.median(np.nan_to_num(gains), axis=0), np.ones(len(self.free))
        for _ in range(4):
            signals = np.sqrt(typical @ inputs**2 / len(inputs))
            signals[~(signals > 0)] = 1
            inputs = np.sqrt(len(signals) / (signals**-2 @ typical))
            inputs[~np.isfinite(inputs)] = 1
        return inputs, signals


class Reach(NamedTuple):
    fixed: Modes
    dimension: int
    directions: Array
    """Orthonormal combinations of the free entries; in an affine set, no other changes a pole."""
    margin: Margin | None = None


def contour(poles: Array, discrete: bool) -> Array:
    """Points outside the stable region that tell these poles apart, and lie on none of them."""
    s = rates(poles, 1.0) if discrete else poles
    s = np.where(s.real < -3, -3 + 1j * s.imag, s) if discrete else s
    sizes = np.abs(s)[np.abs(s) > 1e-9 * np.abs(s).max(initial=0)]
    sizes = sizes if len(sizes) else np.ones(1)
    sweep = np.geomspace(
        sizes.min() / 2.1, min(2.3 * sizes.max(), 3.1 if discrete else np.inf), len(s) + 2
    )
    swings = np.abs(s.imag[np.abs(s.real) < 0.3 * s.imag])
    points = (0.0713 + 1j) * np.append(sweep, swings)
    if discrete:
        return np.exp(
            np.append(points, 0.0713 + 1j * np.linspace(0.1, 3, int(np.sum(np.abs(poles) < 0.5))))
        )
    return points


def affine_reach(plant: StructuredPlant, tol: float) -> Reach:
    """For free entries in one row or column: what its inputs reach and its signals show."""
    A, B, C = plant.A, plant.B[:, plant.free.any(axis=1)], plant.C[plant.free.any(axis=0)]
    if B.shape[1] > 1:
        A, B, C = A.T, C.T, B.T
    if not plant.free.any():
        B, C = np.zeros((len(A), 1)), np.zeros((0, len(A)))
    reached = split_plant(A, B, tol)
    parts, margins, lift = [fixed_modes(A, reached)], [reached.margin], reached.lift()
    full = np.abs(C * np.abs(lift).max(axis=1, initial=0))
    sizes = power_of_two(column_norms(full.T))[:, None]
    shown = C @ lift / sizes
    shown[np.abs(shown) <= tol] = 0
    if r := reached.dimension:
        inner = reached.rate * reached.form.A[:r, :r].T
        if not reached.has_hidden_modes:  # the plant's own zeros decide better than rotated ones
            inner, shown = A[np.ix_(reached.states, reached.states)].T, C[:, reached.states]
        seen = split_plant(inner, shown.T, tol)
        parts, margins = [*parts, fixed_modes(inner, seen)], [*margins, seen.margin]
        dimension = len(seen.form.indices)
    else:
        dimension = 0
    values, slack = (np.concatenate(part) for part in zip(*parts, strict=True))
    order, directions = np.argsort(values), np.eye(len(C))
    if dimension < len(C):
        left = np.linalg.svd(C @ lift / sizes)[0] if r else directions
        directions = np.linalg.qr(sizes * left[:, :dimension])[0]
    margin = Margin(min(x.kept for x in margins), max(x.dropped for x in margins), tol)
    return Reach(Modes(values[order], slack[order]), dimension, directions, margin)


def curved_reach(plant: StructuredPlant, tol: float) -> Reach:
    """By random gains (Davison): the modes that none moves, and the rank of the poles' motion."""
    rng, own = np.random.default_rng(0), np.linalg.eigvals(plant.A) + 0j
    inputs, signals = plant.units(own)
    gains = plant.free * rng.normal(size=(3, *plant.free.shape)) * inputs[:, None] / signals
    loops, dimension = [plant.closed(F) for F in gains], 0
    matrices = [rescaled(A, balancing(A)) for A in (plant.A, *(loop.A for loop in loops))]
    fixed, *others = (modes_of(A, 200 * EPS * norm(A)) for A in matrices)
    size = max(map(norm, matrices))
    for modes in others:
        slack = np.minimum(fixed.slack[:, None] + modes.slack, 1e-7 * size) + tol * size
        fits = np.abs(fixed.values[:, None] - modes.values) <= slack
        stays = fits[np.arange(len(fits)), nearest_slots(fixed.values, modes.values, fits)]
        fixed = Modes(fixed.values[stays], fixed.slack[stays])
    for loop in loops:
        values, X = np.linalg.eig(loop.A)
        moving = np.delete(np.arange(len(X)), nearest_slots(fixed.values, values))
        motion = (
            (inverse(X) @ loop.B * inputs)[:, :, None] * (loop.C @ X / signals[:, None]).T[:, None]
        )[moving][:, plant.free]
        motion = np.nan_to_num(motion / np.linalg.norm(motion, axis=1, keepdims=True))
        dimension = max(dimension, int(np.linalg.matrix_rank(motion, 1e-11)) if len(motion) else 0)
    order = np.argsort(fixed.values)
    return Reach(Modes(*(part[order] for part in fixed)), dimension, np.eye(plant.free.sum()))

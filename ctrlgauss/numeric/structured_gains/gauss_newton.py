"""A gain for a curved set, by damped Gauss-Newton steps from many starts at once.

λ is a pole exactly when [I F] annuls a vector of the plant's graph at λ: the pairs (u, y) that it
allows there. The residual is the sine of the angle by which it fails to, which has no scale and no
pole. Multiple poles are spread for this, and drawn together again by the polynomial's values.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..arrays import Array, inverse
from ..frequency.direct import plant_response
from ..frequency.grid import boundary, resolving
from ..scaling import balancing, rescaled_pair
from ..spectrum.poles import are_inside
from ..spectrum.polynomials import log_ratio
from .channels import StructuredPlant, contour
from .eigenvector_starts import kimura_gains

ROUNDS = ((40, 0.5), (120, 1.0), (160, 0.3), (160, 2.0), (160, 1.0), (160, 0.6))
"""How many starts, and how large."""
SOLVED = 1e-9

Residuals: TypeAlias = Callable[[Array], tuple[Array, Array]]


class Search:
    def __init__(self, plant: StructuredPlant, poles: Array, fixed: Array) -> None:
        """`poles` are the movable ones that are asked for: all of them, or some."""
        self.inputs, self.signals = plant.units(poles)
        scale = balancing(plant.A)
        A, B = rescaled_pair(plant.A, plant.B * self.inputs, scale)
        C, D = (
            plant.C * scale / self.signals[:, None],
            plant.D * self.inputs / self.signals[:, None],
        )
        self.plant, self.poles = plant._replace(A=A, B=B, C=C, D=D), poles
        self.wanted = np.append(poles, fixed)
        self.is_whole = len(self.wanted) == len(A)

    def gains(self) -> Iterator[Array]:
        """Solutions, the one of best margins first; or else the nearest miss alone."""
        rng, count = np.random.default_rng(0), int(self.plant.free.sum())
        spread = _spread(self.poles, self.plant.discrete)
        angles, nearest = self._angles(spread), (np.inf, np.zeros(count))
        for starts, size in ROUNDS:
            built = kimura_gains(self.plant, spread, rng, 16).reshape(-1, count)
            drawn = size * rng.normal(size=(starts // (4 if len(built) else 1), count))
            points, errors = _solved(angles, np.vstack([built, drawn]), 70)
            points = points[np.argsort(errors, kind="stable")[:24]]
            if self.is_whole:
                for share in (0.6, 0.3, 0.1) if (spread != self.poles).any() else ():
                    between = self.poles + share * (spread - self.poles)
                    points = _solved(
                        self._values(np.append(between, self.wanted[len(spread) :])), points, 15
                    )[0]
                points, errors = _solved(self._values(self.wanted), points, 25)
            else:
                errors = np.sort(errors)[:24]
            nearest = min(nearest, (errors.min(), points[errors.argmin()]), key=lambda x: x[0])
            if len(found := points[errors < SOLVED]):
                yield from map(self._in_own_units, self._by_margins(found))
        yield self._in_own_units(nearest[1])

    def _in_own_units(self, entries: Array) -> Array:
        return self.plant.filled(entries) * self.inputs[:, None] / self.signals

    def _angles(self, poles: Array) -> Residuals:
        plant, (n, m) = self.plant, self.plant.B.shape
        graphs = []
        for pole in poles[poles.imag >= 0]:
            pencil = np.hstack([plant.A - pole * np.eye(n), plant.B])
            x, u = np.vsplit(np.linalg.svd(pencil)[2][n:].conj().T, [n])
            graphs.append(np.linalg.qr(np.vstack([u, plant.C @ x + plant.D @ u]))[0])
        U, Y = np.split(np.array(graphs), [m], axis=1)

        def residuals(points: Array) -> tuple[Array, Array]:
            F = plant.filled(points)[:, None]
            solved = inverse(U + F @ Y + 1e-15 * np.eye(m))
            sines = 1 / np.sqrt(
                (np.abs(solved) ** 2).sum(axis=(2, 3)) + (np.abs(solved @ F) ** 2).sum(axis=(2, 3))
            )
            return sines + 0j, (Y @ solved).mT[..., plant.free] * sines[..., None]

        return residuals

    def _values(self, wanted: Array) -> Residuals:
        """The loop's polynomial over the wanted one, less 1."""
        plant, points = self.plant, contour(wanted, self.plant.discrete)
        G, m = plant_response(*plant[:3], points) + plant.D, len(plant.free)
        opened = np.exp(log_ratio(points, np.linalg.eigvals(plant.A) + 0j, wanted))

        def residuals(entries: Array) -> tuple[Array, Array]:
            F = plant.filled(entries)[:, None]
            loop, direct = np.eye(m) + F @ G, np.eye(m) + F @ plant.D
            ratio = opened * np.linalg.det(loop) / np.linalg.det(direct)
            slopes = G @ inverse(loop) - plant.D @ inverse(direct)
            return ratio - 1, slopes.mT[..., plant.free] * ratio[..., None]

        return residuals

    def _by_margins(self, points: Array) -> Array:
        """The solutions by their sensitivity peak, after a descent along the spare freedom."""
        plant = self.plant
        if not self.is_whole:
            poles = np.array(
                [np.linalg.eigvals(np.nan_to_num(plant.closed(F).A)) for F in plant.filled(points)]
            )
            return points[
                np.argsort((np.abs(poles) if plant.discrete else poles.real).max(axis=1))[:3]
            ]
        if not are_inside(self.wanted, plant.discrete):
            return points[np.argsort(np.vecdot(points, points))[:3]]
        frequencies = resolving(self.wanted, plant.discrete, 0.5, 1.5, 2)[1:] * (1 + 1e-7)
        G = (
            plant_response(*plant[:3], boundary(frequencies, plant.discrete) + plant.discrete)
            + plant.D
        )
        units, values = self.inputs[:, None] / self.inputs, self._values(self.wanted)

        def peak(points: Array) -> Array:
            S = inverse(np.eye(len(units)) + plant.filled(points)[:, None] @ G) * units
            square = S.conj().mT @ S
            square = square @ square
            value = np.log((np.abs(square @ square) ** 2).sum(axis=(1, 2, 3))) / 16
            return np.nan_to_num(value + 0.01 * np.log1p(np.vecdot(points, points)), nan=np.inf)

        points = points[np.argsort(peak(points), kind="stable")[:3]]
        points = np.array([_along(values, peak, point) for point in points])
        return points[np.argsort(peak(points), kind="stable")]


def _spread(poles: Array, discrete: bool) -> Array:
    spread, seen = poles.copy(), Counter[complex]()
    for index, pole in enumerate(poles.tolist()):
        spread[index] += 0.12 * seen[pole] * ((pole - discrete) or -1.0) * (0.5 if discrete else 1)
        seen[pole] += 1
    return spread


def _real(residuals: Array, slopes: Array) -> tuple[Array, Array]:
    r, J = (np.concatenate([x.real, x.imag], axis=1) for x in (residuals, slopes))
    failed = ~np.isfinite(r.sum(axis=1) + J.sum(axis=(1, 2)))
    r[failed], J[failed] = 1e100, 0.0
    return r, J


def _solved(residuals: Residuals, points: Array, steps: int) -> tuple[Array, Array]:
    """Levenberg and Marquardt's method on each row; it ends once a few have converged."""
    (r, J), damping = _real(*residuals(points)), np.full(len(points), 0.1)
    for _ in range(steps):
        errors = np.sqrt(np.vecdot(r, r))
        if np.sum(errors < 1e-13) >= min(8, len(points)):
            break
        normal = J.mT @ J
        shift = damping * errors**2 + 1e-15 * normal.trace(axis1=1, axis2=2) + 1e-300
        normal += shift[:, None, None] * np.eye(points.shape[1])
        trial = points - np.linalg.solve(normal, J.mT @ r[:, :, None])[:, :, 0]
        new_r, new_J = _real(*residuals(trial))
        is_better = np.sqrt(np.vecdot(new_r, new_r)) < errors
        points = np.where(is_better[:, None], trial, points)
        r[is_better], J[is_better] = new_r[is_better], new_J[is_better]
        damping *= np.where(is_better, 0.3, 5.0)
    return points, np.sqrt(np.vecdot(r, r))


def _along(residuals: Residuals, cost: Callable[[Array], Array], point: Array) -> Array:
    """Descend on the set where the residuals vanish: a step along it, then back onto it."""
    length = 0.3
    for _ in range(25):
        _, sizes, Vh = np.linalg.svd(_real(*residuals(point[None]))[1][0])
        if not len(spare := Vh[np.count_nonzero(sizes > 1e-11 * sizes[0]) :]):
            break
        here, *near = cost(point + 1e-6 * np.vstack([0 * point, spare]))
        slope = (np.array(near) - here) @ spare
        steps = length * np.array([[3], [1], [0.3], [0.05]])
        trials = point - steps * slope / (np.linalg.norm(slope) or 1.0)
        trials, errors = _solved(residuals, trials, 8)
        costs = np.where(errors < SOLVED, cost(trials), np.inf)
        if not costs.min() < here - 5e-4:
            break
        point, length = trials[costs.argmin()], steps[costs.argmin(), 0]
    return point

"""Where a machine rests: Newton's method, and following one equilibrium as parameters change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Array
from .functions import Differentiable, Numbers

AT_REST = 1e-9  # a rate counts as zero at this much of the terms that make it
NEWTON_STEPS = 60
HALVINGS = 12  # of a step that makes the misfit no smaller
OTHER_STARTS = 12
CORRECTOR_STEPS = 8  # within its basin Newton's method needs fewer
SHORTEST = 2.0**-20  # of the way; even a cube root moves by only 1% over it
MOST_STRIDES = 2000
NUDGE = 1e-7  # of the way, for the tangent
BEND = 0.5  # slopes that change by less than this between two points allow no second root there
BETWEEN = 0.382  # of a stride; the golden section falls in with no period
OFF_PARABOLA, OFF_LINE = 0.2, 0.01  # of its bend and of its length: how far a branch may stray
FOLDED = 0.05  # of the nominal slopes, in the direction in which they vanish at a fold
CLOSE = 0.05  # of a signal's size


class Found(NamedTuple):
    z: Array
    is_met: bool
    slopes: Array
    """At z, or within Newton's last step of it."""


@dataclass(frozen=True)
class Rest:
    """The conditions of rest at given parameters, on z = [x; u], of which some are free."""

    equations: Differentiable
    free: Array
    p: Numbers
    fixed: Array
    """The values of the signals that are not free."""
    is_rough: bool = True

    def placed(self, z: Array) -> Array:
        z = z.copy()
        z[~self.free] = self.fixed
        return z

    def misfit(self, z: Array) -> Array:
        """The rates, and then the constraints."""
        n = len(self.equations.names.states)
        rates = self.equations.values(z, self.p)[: n + self.equations.constraints]
        return rates - z[:n] if self.equations.dt else rates

    def slopes(self, z: Array) -> Array:
        equations, n = self.equations, len(self.equations.names.states)
        jacobian = equations.rough_jacobian if self.is_rough else equations.jacobian
        slopes = jacobian(z, self.p)[: n + equations.constraints]
        return slopes - np.eye(n, len(z)) if equations.dt else slopes

    def divided(self, slopes: Array, right: Array) -> Array:
        """The least changes of the free signals that change the misfit by the columns given."""
        rows = _row_sizes(slopes[:, self.free])[:, None]
        left, right = slopes[:, self.free] / rows, right / rows
        if not (np.isfinite(left).all() and np.isfinite(right).all()):
            return np.full((left.shape[1], right.shape[1]), np.nan)
        return np.linalg.lstsq(left, right, 1e-14)[0]

    def step(self, slopes: Array, misfit: Array) -> Array:
        step = np.zeros(len(self.free))
        step[self.free] = self.divided(slopes, -misfit[:, None])[:, 0]
        return step

    def solved(self, z: Array, most: int = NEWTON_STEPS, slopes: Array | None = None) -> Found:
        """Gauss and Newton's method, by steps of least length: where any point will do, z stays."""
        rates, slopes = self.misfit(z), self.slopes(z) if slopes is None else slopes
        for _ in range(most):
            if not (rates.any() and self.free.any()):
                break
            step, rows = self.step(slopes, rates), _row_sizes(slopes[:, self.free])
            if not np.isfinite(step).all():
                break
            halvings = HALVINGS if moving(z, rates, slopes).any() else 1
            for length in 0.5 ** np.arange(halvings):
                trial = self.misfit(z + length * step)
                if np.linalg.norm(trial / rows) < np.linalg.norm(rates / rows):
                    z, rates = z + length * step, trial
                    break
            else:
                break
            if (np.abs(step) <= 1e-13 * np.abs(z) + 1e-18).all():
                break
            slopes = self.slopes(z)
        is_met = not moving(z, rates, slopes).any()
        clean = np.where(self.free & (np.abs(z) < 1e-14 * max(1.0, np.abs(z).max())), 0.0, z)
        if is_met and (clean != z).any() and not moving(clean, self.misfit(clean), slopes).any():
            return Found(clean, True, slopes)
        return Found(z, is_met, slopes)

    def searched(self, first: Array) -> Found:
        """From this start, and then from others. Failing that, the nearest that has a value."""
        nearest = self.solved(first)
        if not nearest.is_met:
            nearest = replace(self, is_rough=False).solved(first)
        if nearest.is_met:
            return nearest
        for start in self.other_starts(first):
            found = self.solved(start)
            if found.is_met:
                return found
            if not np.isfinite(self.misfit(nearest.z)).all() and np.isfinite(found.slopes).all():
                nearest = found
        return nearest

    def other_starts(self, z: Array) -> Iterator[Array]:
        rng = np.random.default_rng(0)
        for index in range(OTHER_STARTS if self.free.any() else 0):
            moves = rng.normal(size=len(z)) * 3 if index > 1 else np.full(len(z), 0.5 - index)
            yield z + self.free * moves * np.maximum(np.abs(z), 1)

    def changes(self, slopes: Array, other: Array) -> Array:
        """The eigenvalues of the relative change of the slopes, which depend on no units."""
        change = self.divided(slopes, (other - slopes)[:, self.free])
        return np.linalg.eigvals(change) if np.isfinite(change).all() else np.array([np.nan])


def moving(z: Array, rates: Array, slopes: Array) -> Array:
    terms = np.where(np.isfinite(slopes), np.abs(slopes), 0.0) @ (np.abs(z) + 1e-6)
    return ~(np.abs(rates) <= AT_REST * terms + 1e-300)


def _row_sizes(slopes: Array) -> Array:
    sizes = np.abs(slopes).max(axis=1)
    return np.where(sizes > 0, sizes, 1.0)


Way = Callable[[float], Rest]
"""The conditions from the nominal parameters at 0 to the wanted ones at 1."""


def followed(way: Way, nominal: Found) -> tuple[Found, float]:
    """The equilibrium at the end of the way and 1, or else where its branch folds back.

    This is continuation by predictor and corrector. The first stride is the whole way, so a point
    that moves little, or along a line, costs one solution and one check.
    """
    here, done, length = nominal, 0.0, 1.0
    for _ in range(MOST_STRIDES):
        end = min(done + length, 1.0)
        found = _stride(way, here, done, end)
        if found is None and end - done > SHORTEST:
            length = (end - done) / 2
            continue
        if found is None:  # a fold, a crossing of branches, or a jump in the equations
            rest = way(end)
            found = rest.solved(rest.placed(here.z))
            sizes = np.maximum(np.abs(here.z), np.abs(here.z - nominal.z))
            is_close = (np.abs(found.z - here.z) <= CLOSE * sizes + SHORTEST).all()
            is_flat = np.abs(1 + rest.changes(nominal.slopes, here.slopes)).min() < FOLDED
            if is_flat and not (found.is_met and is_close):
                return here, done
            if not found.is_met:
                break
        if end == 1:
            return found, 1.0
        here, done, length = found, end, 2 * length
    return way(1.0).searched(way(1.0).placed(here.z)), 1.0


def _stride(way: Way, here: Found, start: float, end: float) -> Found | None:
    """The equilibrium at `end`, unless it might lie on another branch."""
    rest, length = way(end), end - start
    move = _tangent(way, here, start, NUDGE) * length
    predicted = rest.placed(here.z + move)
    first = rest.slopes(predicted)
    found = rest.solved(predicted, CORRECTOR_STEPS, first)
    if not found.is_met:
        return None
    if found.slopes is not first and not np.abs(rest.changes(first, found.slopes)).max() < BEND:
        return None
    # On one branch, the parabola with this tangent through both ends stays near an equilibrium.
    correction, between = found.z - predicted, way(start + BETWEEN * length)
    z = between.placed(here.z + BETWEEN * move + BETWEEN**2 * correction)
    misfit = between.misfit(z)
    if not moving(z, misfit, found.slopes).any():
        return found
    slopes = between.slopes(z)
    noise = 1e-6 * (np.abs(z) + 1e-3)
    allowed = OFF_PARABOLA * np.abs(correction) + OFF_LINE * np.abs(move) + noise
    is_near = (np.abs(between.step(slopes, misfit)) <= allowed).all()
    keeps_sense = all((rest.changes(slopes, x.slopes).real > -1).all() for x in (here, found))
    # A long predictor can land whole turns away, where the branch is far flatter than a parabola.
    least = np.abs(move) / 2 - 3 * np.abs(correction) - noise
    keeps_pace = (np.abs(_tangent(way, found, end, -NUDGE)) * length >= least).all()
    return found if is_near and keeps_sense and keeps_pace else None


def _tangent(way: Way, found: Found, share: float, nudge: float) -> Array:
    """How fast the equilibrium moves along the way."""
    rest, nudged = way(share), way(share + nudge)
    drift = nudged.misfit(nudged.placed(found.z)) - rest.misfit(found.z)
    return np.asarray(np.nan_to_num(rest.step(found.slopes, drift)) / nudge)

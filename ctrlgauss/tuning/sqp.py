"""The least objective within the constraints, by sequential quadratic programming.

The numbers of a controller may differ by many orders in how much they matter. So each step is taken
along axes on which a unit changes the loop by about 1, and no number by more than a few times its
size. The subproblem is solved for several lengths at once, each is corrected for the curvature that
it met, and the best is kept. Constraints are elastic, at a penalty: a search that cannot meet them
comes nearest.

SciPy's SLSQP in its place finds controllers as good, but takes up to four times as long on a
machine with a range; the benchmark has the race. SciPy's NNLS solves the subproblem.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import nnls

from ..numeric.arrays import Array

FAILED = 1e30
DIFFERENCE = 1e-6
LENGTHS = np.array([4.0, 1.0, 0.2])  # of the last good one
REACH = 3.0  # a unit step changes a number by at most this many times its size
STIFFNESS = 0.05  # of the objective and the excess, which keeps the subproblem strictly convex
WATCHED = 150  # the shares nearest their maximum, which alone enter the subproblem
PATIENCE = 4  # steps over which too small a gain ends the search


class Scores(NamedTuple):
    """Each has a row for each vector."""

    objectives: Array
    """The largest is to be least."""
    constraints: Array
    """Each is to be at most 1."""
    preference: Array
    """Is added to the log of the objective."""
    features: Array
    """Of vectors that are near: what the size of a step is measured by."""


class Scoring(Protocol):
    def __call__(self, vectors: Array, is_near: bool = False) -> Scores: ...


class Candidate(NamedTuple):
    vector: Array
    objective: float
    excess: float
    """The log of the largest constraint, or 0."""
    cost: float
    """The log of the objective, and the preference."""

    @property
    def is_stable(self) -> bool:
        return self.objective < FAILED

    def merit(self, penalty: float) -> float:
        return self.cost + penalty * self.excess


def rated(vectors: Array, scores: Scores) -> list[Candidate]:
    objective = scores.objectives.max(axis=1)
    excess = np.log(scores.constraints.max(axis=1, initial=1.0))
    cost = np.log(objective + 1e-300) + scores.preference
    return list(map(Candidate, vectors, objective.tolist(), excess.tolist(), cost.tolist()))


class _Slopes(NamedTuple):
    """The linearised problem, with the shares relative to the largest of their kind."""

    levels: Array
    slopes: Array
    preference: Array
    is_constraint: Array
    units: Array


class Descent:
    """One search, which can be taken up again, also with other scores."""

    def __init__(self, scoring: Scoring, start: Array, directions: Array, units: Array) -> None:
        """It moves within the span of `directions`; `units` are the numbers' natural sizes."""
        self.units, self.length = units, 0.05
        self.axes = (
            directions / np.linalg.norm(directions / (units + np.abs(start)), axis=1)[:, None]
        )
        self.curvature = np.zeros((len(directions),) * 2)
        self.rescore(scoring, start)

    def rescore(self, scoring: Scoring, vector: Array | None = None) -> None:
        vectors = (self.best.vector if vector is None else vector)[None]
        self.scoring, self.length = scoring, max(self.length, 0.01)
        self.best: Candidate = rated(vectors, scoring(vectors))[0]
        self._last: tuple[Array, Array, Array] | None = None
        """The last move, its subproblem's multipliers, and the Lagrangian's slope before it."""

    def run(
        self, steps: int, penalty: float, enough: float, after_step: Callable[[Candidate], bool]
    ) -> "Descent":
        """Until `PATIENCE` steps gain less than `enough`, or `after_step` says to stop."""
        merits, local, self._last = [self.best.merit(penalty)], None, None
        for _ in range(
            steps if self.best.is_stable and self.best.objective and len(self.axes) else 0
        ):
            if (local := local or self._linearised()) is None:
                break
            if self._step(local, penalty):
                local = None
            merits.append(self.best.merit(penalty))
            has_stalled = len(merits) > PATIENCE and merits[-1 - PATIENCE] - merits[-1] < enough
            if after_step(self.best) or has_stalled or self.length < 1e-7:
                break
        return self

    def _linearised(self) -> _Slopes | None:
        best, count = self.best, len(self.axes)
        scores = self.scoring(
            best.vector + DIFFERENCE * np.eye(count + 1, count, -1) @ self.axes, True
        )
        shares = np.hstack([scores.objectives, scores.constraints])
        slopes, preferred, features = (
            (values[1:] - values[0]) / DIFFERENCE
            for values in (shares, scores.preference, scores.features)
        )
        if not (shares.max() < FAILED and np.isfinite(features).all()):
            return None
        relative = self.axes / (self.units + np.abs(best.vector)) / REACH
        R = np.linalg.qr(np.vstack([_root(features @ features.T), relative.T]), mode="r")
        change = np.linalg.inv(R).T
        self.axes, self.curvature = change @ self.axes, change @ self.curvature @ change.T
        slopes, preferred = (change @ slopes).T, change @ preferred
        preferred /= max(1.0, float(np.linalg.norm(preferred)))
        if self._last is not None:
            move, multipliers, before = self._last
            self._learn(R @ move, preferred + multipliers @ slopes - change @ before)
        is_constraint = np.arange(len(slopes)) >= scores.objectives.shape[1]
        units = np.where(is_constraint, np.exp(best.excess), best.objective)
        return _Slopes(shares[0] / units, slopes / units[:, None], preferred, is_constraint, units)

    def _learn(self, move: Array, change: Array) -> None:
        """The update of Broyden, Fletcher, Goldfarb and Shanno, damped as by Powell."""
        H = self.curvature + np.eye(len(move)) * 1e-3
        foreseen = H @ move
        expected, found = move @ foreseen, move @ change
        if not expected > 0:
            return
        if found < 0.2 * expected:
            part = 0.8 * expected / (expected - found)
            change, found = part * change + (1 - part) * foreseen, 0.2 * expected
        self.curvature = (
            H - np.outer(foreseen, foreseen) / expected + np.outer(change, change) / found
        )

    def _step(self, local: _Slopes, penalty: float) -> bool:
        """Try each length, and unless the longest is best, each corrected; say if one gained."""
        lengths, start = self.length * LENGTHS, self.best
        bends, turn = np.linalg.eigh(self.curvature)
        bends = np.maximum(bends, 0)
        reach = local.levels + np.linalg.norm(local.slopes, axis=1) * min(0.3, lengths[0])
        watched = np.union1d(
            np.argsort(-local.levels)[: WATCHED // 2], np.argsort(-reach)[: WATCHED // 2]
        )
        watched = np.union1d(watched, local.levels[~local.is_constraint].argmax())

        def solved(length: float, levels: Array) -> tuple[Array, Array]:
            # The unknowns are the move, and the relative changes of the objective and the excess.
            own = np.union1d(watched, np.argsort(-levels)[:10])
            basis, kind = turn / np.sqrt(bends + 1 / length), local.is_constraint[own]
            ends = np.array([1, 1 / penalty]) ** 0.5 / STIFFNESS**0.5
            rows = np.column_stack([-local.slopes[own] @ basis, ~kind * ends[0], kind * ends[1]])
            rows = np.vstack([rows, ends[1] * np.eye(rows.shape[1])[-1]])
            gradient = np.append(local.preference @ basis, ends * [1, penalty])
            bounds = np.append(levels[own] - 1, np.expm1(-start.excess))
            found, weights = _least_distance(rows, gradient, bounds)
            move, multipliers = basis @ found[:-2], np.zeros(len(levels))
            multipliers[own] = weights[:-1]
            return move / max(1.0, float(np.linalg.norm(move))), multipliers

        def tried(plans: list[tuple[Array, Array]]) -> tuple[list[Candidate], Array]:
            moves = np.array([move for move, _ in plans])
            vectors = start.vector + moves @ self.axes
            scores = self.scoring(vectors)
            met = np.hstack([scores.objectives, scores.constraints]) / local.units
            is_stable = scores.objectives[:, :1] < FAILED
            unforeseen = np.where(is_stable, met - moves @ local.slopes.T, local.levels)
            return rated(vectors, scores), unforeseen

        plans = [solved(length, local.levels) for length in lengths]
        found, unforeseen = tried(plans)
        if not found[0].merit(penalty) < min(each.merit(penalty) for each in (start, *found[1:])):
            plans += map(solved, lengths, unforeseen)
            found += tried(plans[len(lengths) :])[0]
        index = int(np.argmin([each.merit(penalty) for each in found]))
        if not found[index].merit(penalty) < start.merit(penalty):
            self.length, self.curvature = self.length / 30, self.curvature / 2
            return False
        move, multipliers = plans[index]
        self.best, self.length = found[index], min(lengths[index % len(lengths)], 100.0)
        self._last = move, multipliers / local.units, local.preference + multipliers @ local.slopes
        return True


def _root(gram: Array) -> Array:
    """An R with R'R = gram."""
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _least_distance(rows: Array, gradient: Array, bounds: Array) -> tuple[Array, Array]:
    """The x with rows·x ≥ bounds that minimises gradient·x + |x|²/2, and its multipliers.

    This is Lawson and Hanson's reduction to nonnegative least squares.
    """
    system = np.column_stack([rows, bounds + rows @ gradient])
    lengths = np.linalg.norm(system, axis=1)
    system, target = (system / lengths[:, None]).T, np.eye(system.shape[1])[-1]
    try:
        weights = nnls(system, target, maxiter=50 * len(system))[0]
    except (RuntimeError, ValueError):
        return np.zeros(len(gradient)), np.zeros(len(rows))
    residual = system @ weights - target
    if not residual[-1] < -1e-300:
        return np.zeros(len(gradient)), np.zeros(len(rows))
    return -residual[:-1] / residual[-1] - gradient, -weights / lengths / residual[-1]

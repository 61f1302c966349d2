"""The least effort that meets the goals, by sequential linearisation in the gain.

The entries of a gain may differ by many orders in how much they matter. So each step is taken in
coordinates in which a unit changes the loop by about 1. It solves the linearised problem for
several lengths at once, corrects each for the curvature that it met, and keeps the best. Goals are
elastic, at a price that rises: a search that cannot meet them comes nearest.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import nnls

from ..arrays import Array, inverse
from .trials import UNSTABLE, Scores, Trials

PREFERENCE = 0.02
PRICES = (2.0, 10.0, 100.0)
DISTURBED_PRICES = (10.0, 30.0, 100.0)  # doing nothing costs no effort, and may not miss by much
DIFFERENCE = 1e-6
LENGTHS = np.array([4.0, 1.0, 0.2])
STIFFNESS = 0.05  # of the effort and the excess, which keeps the subproblem strictly convex

Progress: TypeAlias = Callable[["Tuned"], None]


class Tuned(NamedTuple):
    F: Array
    cost: float
    """The log of the effort, and a little for the poles."""
    excess: float
    """The log of the largest ratio of a figure to its limit, or 0."""
    effort: float

    @property
    def is_stable(self) -> bool:
        return self.excess < np.log(UNSTABLE)

    def merit(self, price: float = PRICES[-1]) -> float:
        return self.cost + price * self.excess


def rated(gains: Array, scores: Scores) -> list[Tuned]:
    excess = np.log(scores.ratios.max(axis=1, initial=1.0))
    effort = scores.efforts.max(axis=1)
    cost = np.log(effort + 1e-300) + PREFERENCE * scores.preference
    return list(map(Tuned, gains, cost.tolist(), excess.tolist(), effort.tolist()))


def best_of(trials: Trials, starts: Array, progress: Progress, width: int) -> Tuned:
    """Improve the best `width` starts a little, half of those more, and so on to the end."""
    low, *higher = PRICES if trials.problem.own else DISTURBED_PRICES
    pool = sorted(rated(starts, trials(starts)), key=lambda each: each.merit(low / 2))
    safest = min(pool, key=Tuned.merit)
    pool = ([each for each in pool if each.is_stable] or pool)[:width] if width > 1 else [safest]
    if width > 1:
        pool = [descended(trials, each, low, 5, progress) for each in pool]
        pool = _distinct(pool, low)[: width // 2]
        pool = [descended(trials, each, low, 25, progress) for each in pool]
    found = [safest]
    for each in [*_distinct(pool, higher[0]), *([safest] if width > 1 else [])]:
        best = min(found, key=Tuned.merit)
        if best is not safest and best.excess < 1e-3 and each.merit(low) > best.cost - 0.01:
            continue
        for price in higher:
            each = descended(trials, each, price, 40, progress)
            if each.excess < 1e-4:
                break
        found.append(each)
    return min(found, key=Tuned.merit)


def _distinct(pool: list[Tuned], price: float) -> list[Tuned]:
    """The best first, without those that have run into a better one."""
    kept: list[Tuned] = []
    for each in sorted(pool, key=lambda each: each.merit(price)):
        if not any(np.allclose(each.F, other.F, rtol=0.03, atol=0) for other in kept):
            kept.append(each)
    return kept


def descended(trials: Trials, best: Tuned, price: float, steps: int, progress: Progress) -> Tuned:
    length, merits = 0.05, [best.merit(price)]
    for _ in range(steps if best.is_stable and best.effort else 0):
        found = _steps(trials, best, price, length * LENGTHS)
        index = int(np.argmin([each.merit(price) for each in found]))
        if found[index].merit(price) < best.merit(price):
            best, length = found[index], min(length * LENGTHS[index % len(LENGTHS)], 30.0)
        else:
            length /= 30
        progress(best)
        merits.append(best.merit(price))
        if length < 1e-7 or (len(merits) > 3 and merits[-4] - merits[-1] < 1e-3):
            break
    return best


def _steps(trials: Trials, start: Tuned, price: float, lengths: Array) -> list[Tuned]:
    """A step for each length, and then each of them corrected."""
    axes = directions(trials, start.F)
    if not (count := len(axes)):
        return [start]

    def levels(moves: Array) -> tuple[Array, Scores, Array]:
        gains = start.F + np.tensordot(moves, axes, 1)
        scores = trials(gains)
        return (
            gains,
            scores,
            np.hstack([scores.ratios / np.exp(start.excess), scores.efforts / start.effort]),
        )

    _, scores, values = levels(DIFFERENCE * np.eye(count + 1, count, -1))
    slopes = (values[1:] - values[0]).T / DIFFERENCE
    liking = PREFERENCE * (scores.preference[1:] - scores.preference[0]) / DIFFERENCE
    is_goal = np.arange(len(slopes)) < scores.ratios.shape[1]
    # The unknowns are the move, and the relative changes of the effort and of the worst ratio.
    rows = np.vstack([np.column_stack([-slopes, ~is_goal, is_goal]), np.eye(count + 2)[-1]])
    gradient = np.append(liking, [1, price])

    def move(length: float, level: Array) -> Array:
        scale = np.append(
            np.full(count, length**0.5), [STIFFNESS**-0.5, (price * STIFFNESS) ** -0.5]
        )
        bounds = np.append(level - 1, np.expm1(-start.excess))
        step = _least_distance(rows * scale, gradient * scale, bounds)[:count] * length**0.5
        return step / max(1.0, float(np.linalg.norm(step)))

    moves = np.array([move(length, values[0]) for length in lengths])
    gains, scores, met = levels(moves)
    unforeseen = np.where(scores.ratios[:, :1] < UNSTABLE, met - moves @ slopes.T, values[0])
    better, again, _ = levels(np.array(list(map(move, lengths, unforeseen))))
    return rated(gains, scores) + rated(better, again)


def _least_distance(rows: Array, gradient: Array, bounds: Array) -> Array:
    """The x with rows·x ≥ bounds that minimises gradient·x + |x|²/2 (Lawson and Hanson)."""
    system = np.column_stack([rows, bounds + rows @ gradient])
    system = (system / np.linalg.norm(system, axis=1, keepdims=True)).T
    target = np.eye(len(system))[-1]
    try:
        residual = system @ nnls(system, target, maxiter=50 * len(system))[0] - target
    except (RuntimeError, ValueError):
        return np.zeros(len(gradient))
    return np.nan_to_num(-residual[:-1] / residual[-1] - gradient, posinf=0, neginf=0)


def directions(trials: Trials, F: Array) -> Array:
    """Changes of the gain, each of which changes the loop by about 1 and in another way."""
    m, free = len(F), trials.problem.sensors.free
    S = inverse(np.eye(m) + F @ trials.open[:, :, :m])
    sensed = trials.open[:, :, :m] @ S
    if trials.problem.own is None:  # a disturbance shows states that the controls may not reach
        disturbed = trials.open[:, :, m:] - sensed @ F @ trials.open[:, :, m:]
        size = np.abs(F @ disturbed).max()
        sensed = np.concatenate([sensed, disturbed / size if size > 0 else disturbed], axis=2)
    left, right = (
        (np.eye(m) + S.conj().mT @ S).reshape(len(S), -1),
        (sensed.conj() @ sensed.mT).reshape(len(S), -1),
    )
    gram = (left.T @ right).real.reshape(m, m, F.shape[1], -1).swapaxes(1, 2).reshape(F.size, -1)
    used = np.flatnonzero(free.ravel() & (gram.diagonal() > 0))
    lengths = np.sqrt(gram.diagonal()[used])
    values, vectors = np.linalg.eigh(gram[np.ix_(used, used)] / lengths / lengths[:, None])
    keep = values > 1e-14
    found = np.zeros((keep.sum(), F.size))
    found[:, used] = (vectors[:, keep] / np.sqrt(values[keep] / 24)).T / lengths
    return found.reshape(-1, *F.shape)

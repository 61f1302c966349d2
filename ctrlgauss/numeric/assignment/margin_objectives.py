"""The objectives that spend the freedom of several inputs on stability margins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Array, column_norms, inverse, norm, triangular_factor
from ..frequency.structured import equilibrated, largest_singular_values
from ..spectrum.poles import are_inside
from .actuator import Actuator
from .descent import DENSE_UNKNOWNS, Cost, Effort, descend
from .modal_loop import ModalLoop
from .objectives import BALANCED, Choice, Found, Objective, PlantView
from .search_basics import best_starts
from .soundness import SOUND_PEAK, is_sound

SOUND_DISK = 0.4
SAFETY = (0.02, 0.1, 0.5)  # weights of the conditioning; a later one serves if poles come out wrong
MOST_WORK = 2e7  # n²m², past which only the H₂ norm is searched


class Rated(NamedTuple):
    choice: Choice
    point: Array
    peak: float
    disk: float


@dataclass(frozen=True, eq=False)
class Margins(Objective):
    """The lowest sensitivity peak, and among peaks that are about as low the best disk margin."""

    discrete: bool = False
    actuator: Actuator | None = None
    name = "margins"
    mends_fallbacks = True
    enough = 0.0

    def for_plant(self, poles: Array, plant: PlantView) -> Objective:
        discrete, inputs = plant.discrete, plant.D.shape[1]
        if inputs > 1 and are_inside(poles, discrete):
            return replace(self, discrete=discrete, actuator=plant.actuator)
        if inputs > 1 and not self.enough:
            raise ValueError("objective='margins' needs stable poles: no other loop has margins")
        return BALANCED

    def through(self, rows: Array) -> Objective:
        return replace(self, actuator=self.actuator.through(rows)) if self.actuator else self

    def search(self, choice: Choice) -> Iterator[Found]:
        (found,) = BALANCED.search(choice)
        balanced = found.coefficients
        if self.enough and is_sound(choice, self.discrete, balanced, self.actuator):
            yield found
            return
        # Where B has dependent columns, any use of the idle combinations only raises the peak.
        rows = np.linalg.qr(choice.B[: choice.inputs.shape[1]].T)[0]
        if len(rows) > rows.shape[1]:
            choice = choice._replace(inputs=rows @ (rows.T @ choice.inputs))
        if choice.is_forced:
            yield Found(balanced, self, choice)
            return
        by_states, by_inputs = (
            ModalLoop(each, self.discrete, self.actuator) for each in (choice, _by_inputs(choice))
        )
        for weight in SAFETY:
            rated = _rated(by_states, balanced[None])
            both = zip(
                _stages(by_inputs, [], weight), _stages(by_states, [balanced], weight), strict=True
            )
            for more in chain.from_iterable(both):
                rated += more
                if sound := [each for each in more if each.peak <= 0.99 * self.enough]:
                    rated = sound[:1]
                    break
            best = self._chosen(rated)
            yield Found(best.point, self, best.choice)
            if _spread(best.choice, best.point) < 3 * _spread(choice, balanced):
                return

    def _chosen(self, rated: list[Rated]) -> Rated:
        lowest = min(each.peak for each in rated)
        return max((each for each in rated if each.peak <= 1.01 * lowest), key=lambda x: x.disk)


@dataclass(frozen=True, eq=False)
class Robust(Margins):
    """The balanced gain if its peak is sound; else one that is, or as near as can be.

    The peak depends on the units of the inputs, so it is not pursued at the disk margin's cost.
    """

    name = "robust"
    enough = SOUND_PEAK

    def _chosen(self, rated: list[Rated]) -> Rated:
        needed = min(1.02 * SOUND_DISK, 0.8 * max(each.disk for each in rated))
        return super()._chosen([each for each in rated if each.disk >= needed])


def _spread(choice: Choice, point: Array) -> float:
    """The conditioning of the eigenvectors, in balanced units."""
    Xt = choice.family.columns(point[None])[0, :, : len(choice.family.J)]
    return norm(inverse(Xt / column_norms(Xt.T)[:, None]))


def _by_inputs(choice: Choice) -> Choice:
    """The choice with each eigenvector given by the direction of its input, in the caller's units.

    For a pole that hardly moves, all directions give nearly the same eigenvector: the good ones
    are a narrow valley in terms of the states, and a broad one in these terms.
    """
    n, metric = len(choice.B), choice.metric.copy()
    effort = triangular_factor(choice.inputs)
    metric[:n, :n] = 1e-6 * np.eye(n)
    metric[n:, n:] = effort * norm(choice.B)
    return choice._replace(family=choice.family_under(metric))


def _rated(loop: ModalLoop, points: Array) -> list[Rated]:
    unknowns = len(loop.choice.family.least_input)
    return [Rated(loop.choice, point, *_margins(loop, point)) for point in points[:, :unknowns]]


def _margins(loop: ModalLoop, point: Array) -> tuple[float, float]:
    """The peak and the disk margin, roughly."""
    peak, mu = 1.0, 0.5
    for S in loop.sampled(point, max(0.2, len(loop.U) / 200)):
        if not np.isfinite(S).all():
            return np.inf, 0.0
        peak = largest_singular_values(S).max(initial=peak)
        mu = largest_singular_values(equilibrated(S - np.eye(S.shape[1]) / 2)).max(initial=mu)
    return peak, 1 / mu


def _stages(loop: ModalLoop, given_starts: list[Array], weight: float) -> Iterator[list[Rated]]:
    """Ever dearer searches: the H₂ norm, the peak itself, then the disk margin too."""
    family, (n, m) = loop.choice.family, loop.choice.B.shape
    unknowns = len(family.least_input)
    count = 9 if unknowns <= 40 else 4 if unknowns <= DENSE_UNKNOWNS else 2
    steps = 400 if n * m <= 200 else 150 if n <= 60 else 60
    smooth = loop.peak(1) if loop.links or len(loop.lags) else loop.energy()

    def searched(cost: Cost, starts: Array, keep: int, effort: Effort) -> Array:
        points, costs = descend(cost, starts, effort)
        return points[np.argsort(costs, kind="stable")[:keep]]

    cost = loop.cost(smooth, None, weight)
    starts = np.vstack([*given_starts, best_starts(family, cost, count - len(given_starts))])
    points = searched(cost, starts, count, Effort(steps, 10, 5e-3))
    rated = _rated(loop, points)
    yield rated
    if n * n * m * m > MOST_WORK:
        return
    fine, few = Effort(steps // 2, 15, 2e-3), max(1, count // 3)
    points = points[np.argsort([each.peak for each in rated], kind="stable")[:few]]
    peak, disk = loop.peak(5), loop.peak(4, 0.5)
    points = searched(loop.cost(peak, None, weight / 20), points, few, fine)
    yield _rated(loop, points)
    own_units = np.zeros((len(points), m))
    yield _rated(
        loop,
        searched(loop.cost(peak, disk, weight / 20), np.hstack([points, own_units]), few, fine),
    )
    natural = np.log(column_norms(loop.B.reshape(-1, m)) + 1e-300)
    natural = np.tile(np.clip(natural - np.median(natural), -20, 20), (count, 1))
    points = searched(
        loop.cost(None, smooth, weight), np.hstack([starts, natural]), few, Effort(steps, 10, 5e-3)
    )
    yield _rated(
        loop, np.vstack([points, searched(loop.cost(None, disk, weight / 20), points, few, fine)])
    )

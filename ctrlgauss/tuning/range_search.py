"""The worst of each figure over a range of plants. It is a search, and no proof.

The first points are the nominal plant, the variants, the corners or a sample of them, the ends of
each axis and a lattice inside. From its worst points each figure then climbs by a compass search,
which tries the other end of each axis first. The least damping climbs before all others, since it
finds a resonance that moves. Every plant that any of them visits counts for every figure.
"""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..loops.figures import LoopFigures
from ..loops.other_plants import PlantRange, Point, loop_on
from .goals import Figure, LeastDamping, Measure

CORNERS = 16  # that are visited, if there are more than can all be
CHEAP_CORNERS = 256  # up to here all are visited, for a loop of at most
CHEAP_STATES = 20
INSIDE = 40  # points of the lattice
STRIDES = (0.25, 1 / 16, 1 / 64, 1 / 256)  # of half an axis
MOST_MOVES = 120  # points that one climb may try
CLIMBED_GAINS = 8  # controls up to which each one's gain error is tried at both ends
BETTER = 1e-5  # a relative gain that is worth a move


class Worst(NamedTuple):
    figure: Figure
    point: Point
    where: dict[str, Any]


def corners(size: int, most: int = CORNERS) -> list[tuple[float, ...]]:
    """All of them if they are few; else the lowest, the highest and some seeded ones."""
    if 2**size <= most:
        return list(product((-1.0, 1.0), repeat=size))
    drawn = np.random.default_rng(0).choice((-1.0, 1.0), (most // 2 - 1, size))
    half = np.vstack([np.ones(size), drawn])
    return [tuple(row) for row in np.vstack([half, -half]).tolist()]


def _lattice(size: int, count: int) -> list[tuple[float, ...]]:
    """Evenly spread in any dimension, by the powers of the generalised golden ratio."""
    if size == 1:
        return [(x,) for x in np.linspace(-1, 1, count + 2)[1:-1].tolist()]
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (size + 1))
    places = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, size + 1))) % 1
    return [tuple(row) for row in (2 * places - 1).tolist()]


def outline(plants: PlantRange, most: int = CORNERS) -> list[Point]:
    """The nominal plant, the corners, and the variants with their gains at the corners."""
    found = plants.on_each_model([plants.nominal, *map(Point, corners(plants.size, most))])
    gains, fixed = plants.size - len(plants.spans), (0.0,) * len(plants.spans)
    found += [Point(fixed + own, name) for name in plants.variants for own in corners(gains, 2)]
    return list(dict.fromkeys(found))


class RangeSearch:
    def __init__(
        self, nominal: LoopFigures, plants: PlantRange, seeds: Sequence[Point] = ()
    ) -> None:
        """`seeds` are points that are worth a look."""
        plants.check(nominal.loop.controller)
        self.plants, self.seeds, self.visited = plants, list(seeds), {plants.nominal: nominal}
        self.controller = nominal.loop.controller
        self._figures: dict[tuple[Measure, Point], Figure] = {}
        self._worst: dict[Measure, Worst] = {}

    def figures(self, point: Point) -> LoopFigures:
        if point not in self.visited:
            loop = loop_on(self.plants.at(point), self.controller, is_verified=False)
            self.visited[point] = LoopFigures(loop, is_brief=True)
        return self.visited[point]

    def measured(self, measure: Measure, point: Point) -> Figure:
        if (measure, point) not in self._figures:
            self._figures[measure, point] = measure.measure(self.figures(point))
        return self._figures[measure, point]

    def among(self, measure: Measure, points: Sequence[Point]) -> Worst:
        point, level = self.plants.nominal, -np.inf
        for each in [point] if measure.nominal else points:
            if (found := self.measured(measure, each).level) > level:
                point, level = each, found
            if level == np.inf:  # nothing is worse, as on an unstable loop
                break
        return Worst(self.measured(measure, point), point, self.plants.where(point))

    def worst(self, measure: Measure) -> Worst:
        """Over the plants that have been visited; `survey` looks for worse ones."""
        return self.among(measure, list(self.visited))

    def survey(self, measures: Sequence[Measure]) -> list[Worst]:
        """Search for the worst of each. All are then taken over all the plants that it visited."""
        for measure in (part for each in measures for part in each.parts()):
            if measure not in self._worst:
                self._worst[measure] = self._searched(measure, self.points)
        return [self.worst(measure) for measure in measures]

    def copy(self) -> "RangeSearch":
        """One that can search on, and leave this one's figures as they are."""
        other = copy.copy(self)
        other.visited, other._worst = dict(self.visited), dict(self._worst)
        return other

    @property
    def worst_points(self) -> list[Point]:
        """Where the figures that have been asked for are at their worst."""
        return [self.worst(measure).point for measure in self._worst]

    @cached_property
    def points(self) -> list[Point]:
        plants, size = self.plants, len(self.plants.spans)
        is_small = len(self.figures(plants.nominal).loop.states) <= CHEAP_STATES
        is_cheap = is_small and 2**plants.size <= CHEAP_CORNERS
        points = [*outline(plants, CHEAP_CORNERS if is_cheap else CORNERS), *self.seeds]
        if size:
            ends = np.vstack([np.eye(size), -np.eye(size)]).tolist()
            inside = [self._padded(tuple(each)) for each in (*ends, *_lattice(size, INSIDE))]
            points += plants.on_each_model(inside)
            points.append(self._searched(LeastDamping(), points).point)
        return list(dict.fromkeys(points))

    def _padded(self, coordinates: tuple[float, ...]) -> Point:
        return Point(coordinates + self.plants.nominal.coordinates[len(coordinates) :])

    def _searched(self, measure: Measure, points: list[Point]) -> Worst:
        if measure.nominal or self.plants.is_single:
            return self.among(measure, [self.plants.nominal])
        for point in points:
            self.figures(point)
        points = list(self.visited)
        if (worst := self.among(measure, points)).figure.level == np.inf:
            return worst
        ranked = sorted(points, key=lambda each: -self.measured(measure, each).level)
        first, size = ranked[0], len(self.plants.spans)
        rival = next((x for x in ranked if np.abs(x.coordinates[:size]).min(initial=1) < 1), first)
        is_apart = np.abs(np.subtract(rival.coordinates, first.coordinates)).max(initial=0) > 0.6
        starts = [first, rival] if is_apart and rival in ranked[:4] and size <= 3 else [first]
        return self.among(measure, [self._climbed(measure, start) for start in starts])

    def _climbed(self, measure: Measure, point: Point) -> Point:
        level, tried = self.measured(measure, point).level, 0
        for index, stride in enumerate((2.0, *STRIDES)):
            has_moved = False
            while np.isfinite(level) and tried < MOST_MOVES:
                before = point
                for axis in self._axes(point, stride):
                    for other in _neighbours(point, axis, stride):
                        found, tried = self.measured(measure, other).level, tried + 1
                        if found > level + BETTER * abs(level):
                            point, level = other, found
                            break
                if point == before:
                    break
                has_moved = True
            is_corner = np.abs(point.coordinates[: len(self.plants.spans)]).min(initial=1) == 1
            if is_corner and not has_moved and index >= 1 + (self.plants.size <= 3):
                break
        return point

    def _axes(self, point: Point, stride: float) -> list[int]:
        """A gain error is so small that its worst is at an end."""
        size, count = len(self.plants.spans), self.plants.size
        gains = range(size, count) if stride == 2 and count - size <= CLIMBED_GAINS else ()
        return [*range(len(self.plants.ranges[point.variant])), *gains]


def _neighbours(point: Point, axis: int, stride: float) -> Iterator[Point]:
    own = point.coordinates
    for step in (stride, -stride):
        if (value := min(1.0, max(-1.0, own[axis] + step))) != own[axis]:
            yield point._replace(coordinates=(*own[:axis], value, *own[axis + 1 :]))

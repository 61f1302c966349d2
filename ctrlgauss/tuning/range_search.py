"""The worst of each figure over a range of plants. It is a search, and no proof.

Each figure is measured on the same first points: the nominal plant, the variants, the corners or a
sample of them, the ends of each axis and a lattice inside. A denser lattice is searched for the
least damping, which is cheap and finds a resonance that moves. From its worst points each figure
then climbs by a compass search, which tries the other end of each axis first.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..loops.figures import LoopFigures
from ..loops.other_plants import PlantRange, Point, loop_on
from .goals import Figure, LeastDamping, Measure

ALL_CORNERS = 4  # coordinates up to which every corner is visited
INSIDE = 14  # points of the lattice
DENSE = 48  # and of the one for the damping
STRIDES = (0.25, 1 / 16, 1 / 64, 1 / 256)  # of half an axis
MOST_MOVES = 120  # points that one climb may try
CLIMBED_GAINS = 8  # controls up to which each one's gain error is tried at both ends
BETTER = 1e-5  # a relative gain that is worth a move


class Worst(NamedTuple):
    figure: Figure
    point: Point
    where: dict[str, Any]


def corners(size: int, most: int = 2**ALL_CORNERS) -> list[tuple[float, ...]]:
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


def outline(plants: PlantRange, most: int = 2**ALL_CORNERS) -> list[Point]:
    """The nominal plant, the corners, and the variants with their gains at the corners."""
    found = [plants.nominal, *map(Point, corners(plants.size, most))]
    gains, fixed = plants.size - len(plants.spans), (0.0,) * len(plants.spans)
    found += [Point(fixed + own, name) for name in plants.variants for own in corners(gains, 2)]
    return list(dict.fromkeys(found))


def around(point: Point, plants: PlantRange) -> list[Point]:
    """The point, and a step to each side along the parameters that are not at an end."""
    own = np.array(point.coordinates)
    is_inside = (np.abs(own) < 1) & (np.arange(len(own)) < len(plants.spans))
    steps = [0.0] if point.variant else [0.0, STRIDES[0], -STRIDES[0]]
    moved = (np.clip(own + step * is_inside, -1, 1).tolist() for step in steps)
    return [point._replace(coordinates=tuple(each)) for each in moved]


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
        points = [self.plants.nominal] if measure.nominal else points
        point = max(points, key=lambda each: self.measured(measure, each).level)
        return Worst(self.measured(measure, point), point, self.plants.where(point))

    def worst(self, measure: Measure) -> Worst:
        if measure not in self._worst:
            self._worst[measure] = self._searched(measure, self.points)
        return self._worst[measure]

    @property
    def worst_points(self) -> list[Point]:
        """Where the figures that have been asked for are at their worst."""
        return [each.point for each in self._worst.values()]

    @cached_property
    def points(self) -> list[Point]:
        plants, size = self.plants, len(self.plants.spans)
        points = [*outline(plants), *self.seeds]
        if size:
            ends = np.vstack([np.eye(size), -np.eye(size)]).tolist()
            points += [self._padded(tuple(each)) for each in (*ends, *_lattice(size, INSIDE))]
            dense = [self._padded(each) for each in _lattice(size, DENSE)]
            points.append(self._searched(LeastDamping(), points + dense).point)
        return list(dict.fromkeys(points))

    def _padded(self, coordinates: tuple[float, ...]) -> Point:
        return Point(coordinates + self.plants.nominal.coordinates[len(coordinates) :])

    def _searched(self, measure: Measure, points: list[Point]) -> Worst:
        if measure.nominal or self.plants.is_single:
            return self.among(measure, [self.plants.nominal])
        for point in self.worst_points:  # nothing is worse than an unstable loop's figures
            if self.measured(measure, point).level == np.inf:
                return self.among(measure, [point])
        points = [*points, *self.worst_points]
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
        return [*range(size * (point.variant is None)), *gains]


def _neighbours(point: Point, axis: int, stride: float) -> Iterator[Point]:
    own = point.coordinates
    for step in (stride, -stride):
        if (value := min(1.0, max(-1.0, own[axis] + step))) != own[axis]:
            yield point._replace(coordinates=(*own[:axis], value, *own[axis + 1 :]))

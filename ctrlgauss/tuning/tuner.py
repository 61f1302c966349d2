"""The search for a tuned controller: sampled figures guide it, and the grid-free ones judge it.

Several starts race on a few plants of the range. The winner is then measured over the whole range.
Each plant that is worse than those it was tuned on joins them, each goal that the grid has
underrated gets a weight, and the search goes on.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array
from ..numeric.time.trajectories import rates
from ..plants.model import Model
from .goals import Goal, Growth
from .progress import Progress
from .range_search import RangeSearch, Worst, around, outline
from .requirements import effort_sizes, with_settling_time
from .response_goals import Effort, SettlingTime
from .scoring import Scorer
from .sqp import FAILED, Candidate, Descent, rated
from .structures import Structure

SAFETY = 1.0015  # the first weight of each goal, for what falls between the samples
PRICES = (2.0, 10.0, 100.0)  # of passing a limit, against the objective; the race is at the first
LIKING = {False: 0.02, True: 0.003}  # the weight of the preference: for effort, and for room
FEW_PLANTS = 6  # up to here the search has the whole outline of the range
MET = 1e-4
ROUNDS = 3  # of fresh starts, while the limits are not met
CHECKS = 8


class Heat(NamedTuple):
    """One stage of the race: so many searches go on for so many steps."""

    width: int
    steps: int


SHORT_RACE = Heat(7, 4), Heat(3, 16), Heat(1, 60)
LONG_RACE = Heat(8, 7), Heat(4, 16), Heat(2, 30), Heat(1, 100)
COSTLY_RACE = Heat(4, 6), Heat(2, 14), Heat(1, 80)
BRIEF_RACE = Heat(2, 4), Heat(1, 20)
MANY = 8  # free numbers, past which the race is long
TRIALS = 5  # loops that a step tries, beside one for the slope of each number
COSTLY = 100_000  # loops × plants × squared states, past which a step takes a tenth of a second


class Tuned(NamedTuple):
    vector: Array
    search: RangeSearch
    found: list[Worst]
    points: list[Point]

    @property
    def worst_share(self) -> float:
        return max(each.figure.share for each in self.found)


class Tuner:
    def __init__(
        self,
        structure: Structure,
        plants: PlantRange,
        goals: Sequence[Goal],
        seeks_room: bool,
        verifier: Callable[[Array, Sequence[Point]], RangeSearch],
        progress: Progress,
    ) -> None:
        """`verifier` gives the search of the range for the controller of a vector."""
        self.structure, self.plants, self.goals = structure, plants, list(goals)
        if seeks_room:  # an effort that has no limit takes up no room
            self.goals = [replace(x, unit=FAILED) if isinstance(x, Effort) else x for x in goals]
        self.seeks_room, self.verifier, self.progress = seeks_room, verifier, progress
        self.weights = dict.fromkeys(range(len(goals)), SAFETY)
        self.outline = outline(plants, 32)
        self.points = (
            self.outline if len(self.outline) <= FEW_PLANTS else outline(plants, 2)[:FEW_PLANTS]
        )
        self.has_effort_limit = effort_sizes(structure.model, goals)[1]
        self.liking = LIKING[seeks_room]
        self.prices = PRICES[1:] + PRICES[-1:] if structure.is_disturbed else PRICES
        """After a disturbance, doing nothing costs no effort, and may not miss by much."""

    @property
    def minimised(self) -> list[bool]:
        if self.seeks_room:
            return [not goal.is_plain for goal in self.goals]
        return [isinstance(goal, Effort) for goal in self.goals]

    @property
    def is_costly(self) -> bool:
        count, size = len(self.structure.directions), len(self.structure.model.A)
        return (count + TRIALS) * len(self.points) * size**2 > COSTLY

    def scorer(self, resolved: Sequence[Array] = (), points: Sequence[Point] = ()) -> Scorer:
        plants = [self.plants.at(point) for point in points or self.points]
        return Scorer(
            self.structure,
            plants,
            self.goals,
            self.minimised,
            self.weights,
            resolved,
            bool(self.plants.spans),
        )

    def shortfall(self, candidate: Candidate) -> float:
        """The log of the worst share, if that is past 1."""
        has_limit = self.seeks_room or self.has_effort_limit
        return max(candidate.excess, np.log(candidate.objective + 1e-300) if has_limit else 0.0)

    def best(self, given: Sequence[Array] = (), is_hopeless: bool = False) -> Tuned:
        """`given` are starts beside the structure's own."""
        found = self._raced(None, given, is_brief=is_hopeless)
        if is_hopeless:
            return self._verified(found, 1)
        rounds = int(not self.plants.tolerance) if self.is_costly else ROUNDS
        for seed in range(rounds):
            if self.shortfall(found.best) <= MET:
                break
            other = self._raced(np.random.default_rng(seed), [])
            found = min(found, other, key=lambda each: each.best.merit(PRICES[-1]))
        result = self._verified(found)
        for seed in range(rounds):
            if result.worst_share <= 1 or self.shortfall(found.best) > MET:
                break
            # The samples hid a miss. Start again, on all the plants that have joined since.
            self.weights = dict.fromkeys(self.weights, SAFETY)
            found = self._raced(np.random.default_rng(seed), [])
            result = min(result, self._verified(found), key=lambda each: each.worst_share)
        return result

    def _descent(self, scoring: Callable, start: Array) -> Descent:
        structure = self.structure
        return Descent(scoring, start, structure.directions, structure.units, self.liking)

    def _pool(self, scorer: Scorer, starts: Array, width: int) -> list[Array]:
        """The best stable starts, unlike one another. If there are few, some are made stable."""
        low, units = self.prices[0], self.structure.units
        pool = sorted(rated(starts, scorer(starts), self.liking), key=lambda x: x.merit(low / 2))
        stable = [each for each in pool if each.is_stable]
        chosen = [min(stable, key=lambda x: x.merit(PRICES[-1])).vector] if stable else []
        for apart in (0.5, 0.03):
            for each in stable:
                if len(chosen) < width and all(
                    _distance(each.vector, x, units) > apart for x in chosen
                ):
                    chosen.append(each.vector)
        if len(chosen) >= min(width, 3):
            return chosen
        growth = sorted(rated(starts, scorer.growth(starts), 0.0), key=lambda x: x.objective)
        found = [
            self._descent(scorer.growth, each.vector)
            .run(40, 1.0, 1e-3, lambda x: x.objective < 0.7)
            .best
            for each in growth[len(stable) :][: width - len(chosen)]
        ]
        found.sort(key=lambda each: each.objective)
        return chosen + [each.vector for each in found if each.objective < 1] or [found[0].vector]

    def _raced(
        self, rng: np.random.Generator | None, given: Sequence[Array], is_brief: bool = False
    ) -> Descent:
        scorer, price = self.scorer(given), self.prices[0 if rng is None else 1]
        heats: Sequence[Heat] = SHORT_RACE if len(self.structure.directions) <= MANY else LONG_RACE
        heats = COSTLY_RACE if self.is_costly else heats
        heats = BRIEF_RACE if is_brief else heats
        starts = np.vstack([*given, self.structure.starts(rng)])
        field = [
            self._descent(scorer, start) for start in self._pool(scorer, starts, heats[0].width)
        ]
        safest = field[0].best
        for index, (width, steps) in enumerate(heats):
            is_last = index == len(heats) - 1
            field = self._leaders(field, self.prices[1] if is_last else price, width)
            if index:
                self._add_binding(field[0].best.vector)
                scorer = self.scorer([each.best.vector for each in field[:2]])
            for each in field:
                if index:
                    each.rescore(scorer)
                if not each.best.is_stable:  # on a plant that has just joined
                    each.rescore(scorer, self._pool(scorer, each.best.vector[None], 1)[0])
                if is_last:
                    self._finish(each, steps)
                else:
                    each.run(steps, price, 1e-3, self.progress)
        winner = field[0]
        if winner.best.excess > MET and safest.excess < winner.best.excess / 2:
            other = self._finish(self._descent(scorer, safest.vector), heats[-1].steps)
            winner = min(winner, other, key=lambda each: each.best.merit(PRICES[-1]))
        return winner

    def _leaders(self, field: list[Descent], price: float, width: int) -> list[Descent]:
        """The best first, without those that have run into a better one."""
        kept: list[Descent] = []
        for each in sorted(field, key=lambda each: each.best.merit(price)):
            if all(
                _distance(each.best.vector, x.best.vector, self.structure.units) > 0.02
                for x in kept
            ):
                kept.append(each)
        if 2 < width < len(kept):  # one that is cheap and still misses may be in the best valley
            kept.insert(
                width - 1,
                kept.pop(
                    width - 1 + int(np.argmin([x.best.merit(price / 4) for x in kept[width - 1 :]]))
                ),
            )
        return kept[:width]

    def _finish(self, descent: Descent, steps: int) -> Descent:
        for price in self.prices[1:]:
            if descent.run(steps, price, 5e-4, self.progress).best.excess < MET:
                break
        return descent

    def _add_binding(self, vector: Array) -> None:
        """Of a large outline, take in the plants on which some goal is at its worst."""
        others = [point for point in self.outline if point not in self.points]
        if not others:
            return
        points = self.points + others
        levels = self.scorer([], points).levels(vector)
        own = levels[:, : len(self.points)].max(axis=1)
        matters = (levels.max(axis=1) > 1.005 * own) & (
            levels.max(axis=1) > 0.85 * min(own.max(), 1)
        )
        self.points = list(
            dict.fromkeys([*self.points, *(points[k] for k in levels[matters].argmax(axis=1))])
        )

    def _verified(self, descent: Descent, checks: int = CHECKS) -> Tuned:
        results: list[Tuned] = []
        short = 0.0
        for check in range(checks):
            best = descent.best
            search = self.verifier(best.vector, self.points)
            before, short = short, self.shortfall(best)
            is_losing = short > 0.05 or MET < before <= short
            is_last = check == checks - 1 or is_losing or not best.is_stable
            if not is_last and self._is_unstable_between(search):
                descent = self._raced(None, [])
                continue
            if not is_last and self._reweighed(descent, search, is_first=check == 0):
                descent.rescore(self.scorer([best.vector]))
                self._finish(descent, 25)
                continue
            found = search.survey([Growth(), *self.goals])[1:]
            results.append(Tuned(best.vector, search, found, self.points))
            if is_last or not self._widened(results[-1], best, len(results)):
                break
            descent.rescore(self.scorer([best.vector]))
            if not descent.best.is_stable:
                descent = self._raced(None, [])
            self._finish(descent, 40)
        return min(
            reversed(results),
            key=lambda x: x.worst_share if self.seeks_room else max(x.worst_share, 1),
        )

    def _is_unstable_between(self, search: RangeSearch) -> bool:
        """If so that plant joins, with two beside it: alone, it would only move the gap."""
        (worst,) = search.survey([Growth()])
        if worst.figure.value < 0 or worst.point in self.points:
            return False
        self.points = list(dict.fromkeys([*self.points, *around(worst.point, self.plants)]))
        return True

    def _bar(self, best: Candidate, index: int, is_strict: bool) -> float:
        """The level above which a goal needs more work; at least 1 unless `is_strict`."""
        bar = 1.01 * best.objective if self.minimised[index] else 1.0
        if self.seeks_room:
            bar = min(1.0, bar)
        elif self.has_effort_limit:
            bar = 1.0
        return bar if is_strict else max(1.0, bar)

    def _reweighed(self, descent: Descent, search: RangeSearch, is_first: bool) -> bool:
        """Weigh each goal that its true figure takes past the bar, though the samples do not."""
        best, is_changed = descent.best, False
        seen = self.scorer([best.vector]).levels(best.vector).max(axis=1)
        for index, goal in enumerate(self.goals):
            figure = search.among(goal, self.points).figure
            bar = self._bar(best, index, is_first)
            is_missed = figure.level > bar and (figure.value > goal.leeway or not goal.is_plain)
            if is_missed and figure.level < np.inf and seen[index] > 0:
                weight = self.weights[index]
                most = goal.tightening(self.structure.model.period) * weight
                self.weights[index] = max(weight, min(figure.level / seen[index], most)) * 1.001
                is_changed = True
        return is_changed

    def _widened(self, result: Tuned, best: Candidate, count: int) -> bool:
        """Take in the plants that are worse than those tuned on; for room alone, only twice."""
        new = [
            each.point
            for index, each in enumerate(result.found)
            if each.point not in self.points
            and each.figure.level > self._bar(best, index, count < 3)
        ]
        self.points = list(dict.fromkeys(self.points + new))
        return bool(new)

    def fastest(self, given: Sequence[Array] = (), is_hopeless: bool = False) -> Tuned:
        """Bisection on the first goal, a settling time, with each search started from the last."""
        model, goals = self.structure.model, self.goals
        period, settling = model.period, goals[0]
        assert isinstance(settling, SettlingTime)
        low, high = period * min((lag for _, lag in model.line), default=0), np.inf
        trial = self.structure.span

        def searched(time: float, near: list[Array]) -> Descent:
            self.goals, self.structure = (
                with_settling_time(goals, time),
                self.structure.for_span(max(time, low + period)),
            )
            return self._raced(None, near, is_brief=len(near) > 1 or is_hopeless)

        tried: dict[float, Descent] = {}
        if (
            self.structure.is_disturbed and not is_hopeless
        ):  # the fastest is never to leave the band
            self.goals = [replace(settling, limit=0.0), *goals[1:]]
            if self.shortfall((found := self._raced(None, given)).best) <= MET:
                return self._verified(found)
        while len(tried) < 40 and high > max(1.01 * low, low + 1.5 * period) and trial not in tried:
            near = [tried[each].best.vector for each in (low, high) if each in tried]
            tried[trial] = found = searched(trial, near or list(given))
            if self.shortfall(found.best) <= MET:
                high = trial
                if (slower := self._as_easy(tried, trial)) is not None:
                    high = slower
                    break
            elif high == np.inf and len(tried) > (1 if is_hopeless else 5):
                break
            else:
                low = trial
            trial = 4 * low if high == np.inf else np.sqrt(max(low, high / 9) * high)
            trial = max(1, round(trial / period)) * period if period else trial
        is_found = high < np.inf
        high = high if is_found else min(tried, key=lambda time: self.shortfall(tried[time].best))
        descent = tried[high]
        for _ in range(5):
            self.goals, self.structure = (
                with_settling_time(goals, high),
                self.structure.for_span(high),
            )
            descent.rescore(self.scorer([descent.best.vector]))
            result = self._verified(self._finish(descent, 20), CHECKS if is_found else 1)
            if result.worst_share <= 1 or not is_found:
                break
            high = max(high * min(result.worst_share + 0.005, 1.5), high + period)
        return result

    def _as_easy(self, tried: dict[float, Descent], fast: float) -> float | None:
        """A time 1000 times as long that takes the same effort, which shows that none binds."""
        effort = tried[fast].best.objective
        alike = (t for t, each in tried.items() if effort <= 1.01 * each.best.objective)
        return next(
            (t for t in alike if t > 1e3 * fast and self.shortfall(tried[t].best) <= MET), None
        )


def _distance(first: Array, second: Array, units: Array) -> float:
    """The largest relative difference of two vectors."""
    sizes = np.abs(first) + np.abs(second)
    return float(
        (
            np.abs(first - second)
            / (sizes + 1e-2 * units * min(1.0, (sizes / units).max()) + 1e-300)
        ).max()
    )


def natural_time(model: Model) -> float:
    """The time that the plant itself takes, for goals that name none."""
    n = model.own_states
    own = np.abs(rates(np.linalg.eigvals(model.A[:n, :n]), model.period))
    own = own[(own > 1e-6 * own.max()) & (own * model.period < 10)]
    delay = model.period * model.longest_lag
    return float(max(4 / own.min() if len(own) else 1.0, 4 * model.period) + delay)

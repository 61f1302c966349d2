"""The search for a tuned controller: sampled figures guide it, and the grid-free ones judge it.

1. Starts: the structure proposes many, and the best stable ones are taken (`_starts`).
2. Descent: they descend in rounds on a few plants, and fewer go on after each (`multistart`).
3. Verification: a goal that the sampled figures underrate gets a weight (`_reweighed`).
4. More plants: one of the range that is worse than those in the search joins them (`_widened`).

After 3 or 4 the descent goes on, until neither finds anything (`verified`). A result that meets its
limits but is not calm is then searched again, with a cost on that (`_calmed`).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array
from .calm import MOST_STATES, complaints
from .error_goal import IntegralError
from .goals import Goal, Growth
from .progress import Progress
from .range_search import RangeSearch, Worst, outline
from .requirements import effort_sizes
from .response_goals import Effort
from .scoring import Scorer
from .sqp import FAILED, Candidate, Descent, Scoring, rated
from .structures import Structure


class Round(NamedTuple):
    """So many descents go on for so many steps."""

    width: int
    steps: int


FEW_NUMBERS = Round(7, 4), Round(3, 16), Round(1, 60)  # a third sooner than the next, and as good
MANY_NUMBERS = Round(8, 7), Round(4, 16), Round(2, 30), Round(1, 100)  # up to a tenth more room
LARGE_LOOP = Round(4, 6), Round(2, 14), Round(1, 80)  # where a step takes a tenth of a second
BRIEF = Round(2, 4), Round(1, 20)  # from a start that is near, or for a request that is impossible
SINGLE = Round(1, 2), Round(1, 30)  # from a start that is near, on a large loop
ONE_PID = 3  # free numbers
MANY = 8  # free numbers
LARGE = 100_000  # of the loops in a step × plants × squared states
TRIALS = 5  # loops that a step tries, beside one for the slope of each number

PENALTIES = (2.0, 10.0, 100.0)  # for passing a limit; a low one lets early rounds cross to a valley
ERROR_PENALTY = 1.5  # among starts: about what the error grows by when a limit is won back
FIRST_WEIGHT = 1.0015  # of each goal, for what falls between the points of the grid
ALIKE = 0.025  # vectors that differ by less, relatively, lead to the same controller
FEW_PLANTS = 6  # up to here the search has the whole outline of the range
MET = 1e-4  # the log of a share that counts as 1
CHECKS = 8  # of the verification
LOSING = 0.05  # a shortfall that no weight or further plant will mend
PRICE = 1.25  # times the least effort, for a calmer loop that still has as many complaints
STRICT_WIDENINGS = 2  # after these, a plant joins only if it misses a limit, and not for room


class Tuned(NamedTuple):
    vector: Array
    search: RangeSearch
    found: list[Worst]
    cost: float
    objective: float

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
        self.seeks_room, self.verifier, self.progress = seeks_room, verifier, progress
        self.seeks_error = any(isinstance(goal, IntegralError) for goal in goals)
        overall = [goal for goal in goals if isinstance(goal, Effort) and goal.is_overall]
        self.has_effort_limit = effort_sizes(structure.model, overall)[1] and not self.seeks_error
        if seeks_room:
            self.minimised = [not goal.is_plain for goal in goals]
        elif self.seeks_error:
            self.minimised = [isinstance(goal, IntegralError) for goal in goals]
        elif self.has_effort_limit:
            self.minimised = [isinstance(goal, Effort) for goal in goals]
        else:  # efforts are then in units and not in shares, so a scenario's own is a constraint
            self.minimised = [goal in overall for goal in goals]
        if seeks_room or self.seeks_error:  # an effort that has no limit counts for nothing
            self.goals = [replace(x, unit=FAILED) if isinstance(x, Effort) else x for x in goals]
        self.is_calm = False
        self.weights = [FIRST_WEIGHT] * len(goals)
        self.outline = self.points = outline(plants, 32)
        if len(self.outline) > FEW_PLANTS:
            self.points = outline(plants, 2)[:FEW_PLANTS]
        # After a disturbance, doing nothing costs no effort, and may not miss by much.
        self.penalties = (*PENALTIES[1:], PENALTIES[-1]) if structure.is_disturbed else PENALTIES

    def best(self, given: Sequence[Array] = (), is_hopeless: bool = False) -> Tuned:
        """`given` are starts beside the structure's own."""
        found = self.verified(self.multistart(given, is_hopeless), 1 if is_hopeless else CHECKS)
        if self.seeks_error:  # calm does not bend it
            return found
        loop = found.search.figures(self.plants.nominal).loop
        is_affordable = len(loop.at_actuator.states) <= MOST_STATES
        if is_affordable and self._is_met(found) and self._complaints(found):
            return self._calmed(found)
        return found

    def _calmed(self, found: Tuned) -> Tuned:
        """With a cost on unrest: from where it is, and if that is not enough, from all starts."""
        self.is_calm = True
        descent = self._descent(self.scorer([found.vector]), found.vector)
        results = [self.verified(self.finished(descent, 40))]
        if not self._is_met(results[0]) or self._complaints(results[0]):
            results.append(self.verified(self.multistart([found.vector])))
        worthy = [each for each in results if self._is_met(each) and self._is_worth(each, found)]
        return min(worthy, key=lambda each: (self._complaints(each), each.cost), default=found)

    def _is_worth(self, calmer: Tuned, found: Tuned) -> bool:
        """Room is bounded by the limits, but effort needs a bound of its own."""
        cured = self._complaints(found) - self._complaints(calmer)
        is_cheap = self.seeks_room or calmer.objective <= PRICE * found.objective
        return cured > 0 or (cured == 0 and is_cheap)

    def _is_met(self, result: Tuned) -> bool:
        pairs = zip(self.goals, result.found, strict=True)
        return all(goal.is_met(worst.figure) for goal, worst in pairs)

    def _complaints(self, result: Tuned) -> int:
        return len(list(complaints(result.search, self.goals)))

    def multistart(self, given: Sequence[Array] = (), is_brief: bool = False) -> Descent:
        *rounds, last = BRIEF if is_brief else self._rounds()
        scorer, (low, high, _) = self.scorer(given), self.penalties
        proposed = np.vstack([*given, self.structure.starts()])
        descents = self._starts(scorer, proposed, rounds[0].width)
        safest = descents[0].best
        for this, following in zip(rounds, [*rounds[1:], last], strict=True):
            for descent in descents:
                descent.run(this.steps, low, 1e-3, self.progress)
            descents.sort(key=lambda x: x.best.merit(high if following is last else low))
            descents = [
                descents[k] for k in self._unlike([x.best for x in descents], following.width)
            ]
            self._add_binding(descents[0].best.vector)
            scorer = self.scorer([each.best.vector for each in descents[:2]])
            for descent in descents:
                descent.rescore(scorer)
                if not descent.best.is_stable:  # on a plant that has just joined
                    descent.rescore(scorer, self._stabilised(scorer, descent.best.vector).vector)
        found = [self.finished(descents[0], last.steps)]
        # A low penalty can lead to doing nothing, which costs no effort and has no slope back.
        if found[0].best.excess > max(MET, 2 * safest.excess):
            found.append(self.finished(self._descent(scorer, safest.vector), last.steps))
        return min(found, key=lambda each: each.best.merit(PENALTIES[-1]))

    def verified(self, descent: Descent, checks: int = CHECKS) -> Tuned:
        """The best of the results that were measured over the whole range."""
        results: list[Tuned] = []
        shortfall = 0.0
        for check in range(checks):
            best, before = descent.best, shortfall
            shortfall = self.shortfall(best)
            search = self.verifier(best.vector, self.points)
            is_losing = shortfall > LOSING or MET < before <= shortfall  # far off, or no nearer
            is_last = check == checks - 1 or is_losing or not best.is_stable
            if is_last or not self._reweighed(best, search, is_strict=check == 0):
                found = search.survey([Growth(), *self.goals])[1:]
                results.append(Tuned(best.vector, search, found, best.cost, best.objective))
                if is_last or not self._widened(
                    best, results[-1], len(results) <= STRICT_WIDENINGS
                ):
                    break
            descent.rescore(self.scorer([best.vector]))
            descent = self.finished(descent, 40) if descent.best.is_stable else self.multistart()
        enough = 0 if self.seeks_room else 1
        return min(reversed(results), key=lambda each: max(each.worst_share, enough))

    def finished(self, descent: Descent, steps: int) -> Descent:
        """With the higher penalties, until no limit is passed."""
        for penalty in self.penalties[1:]:
            if descent.run(steps, penalty, 5e-4, self.progress).best.excess < MET:
                break
        return descent

    def scorer(self, resolved: Sequence[Array] = (), points: Sequence[Point] = ()) -> Scorer:
        plants = [self.plants.at(point) for point in points or self.points]
        goals = self.goals, self.minimised, self.weights
        return Scorer(
            self.structure,
            plants,
            *goals,
            resolved,
            bool(self.plants.spans),
            self.seeks_room,
            self.is_calm,
        )

    def shortfall(self, candidate: Candidate) -> float:
        """The log of the worst share, if that is past 1."""
        has_limit = self.seeks_room or self.has_effort_limit
        return max(candidate.excess, np.log(candidate.objective + 1e-300) if has_limit else 0.0)

    def _rounds(self) -> Sequence[Round]:
        numbers, states = len(self.structure.directions), len(self.structure.model.A)
        is_large = (numbers + TRIALS) * len(self.points) * states**2 > LARGE
        if self.structure.has_close_starts and self.seeks_error and numbers <= ONE_PID:
            return SINGLE if is_large else BRIEF
        if self.structure.has_close_starts and is_large:
            return BRIEF
        if is_large:
            return LARGE_LOOP
        return MANY_NUMBERS if numbers > MANY else FEW_NUMBERS

    def _descent(self, scoring: Scoring, start: Array) -> Descent:
        return Descent(scoring, start, self.structure.directions, self.structure.units)

    def _starts(self, scorer: Scorer, proposed: Array, count: int) -> list[Descent]:
        """The stable one that misses least, then the best. If they are few, more are made."""
        stable = [each for each in rated(proposed, scorer(proposed)) if each.is_stable]
        penalty = ERROR_PENALTY if self.seeks_error else self.penalties[0] / 2
        stable.sort(key=lambda each: each.merit(penalty))
        stable = sorted(stable, key=lambda each: each.merit(PENALTIES[-1]))[:1] + stable
        chosen = [stable[k] for k in self._unlike(stable, count)]
        if len(chosen) < min(count, 3):
            nearest = np.argsort(scorer.growth(proposed).objectives.max(axis=1))[len(stable) :]
            made = [self._stabilised(scorer, proposed[k]) for k in nearest[: count - len(chosen)]]
            made.sort(key=lambda each: each.objective)
            chosen = [*chosen, *(each for each in made if each.objective < 1)] or made[:1]
        return [self._descent(scorer, each.vector) for each in chosen]

    def _stabilised(self, scorer: Scorer, vector: Array) -> Candidate:
        """Its objective is below 1 if that succeeds."""
        descent = self._descent(scorer.growth, vector)
        return descent.run(40, 1.0, 1e-3, lambda best: best.objective < 0.7).best

    def _unlike(self, candidates: Sequence[Candidate], count: int) -> list[int]:
        """The places of the first ones that are unlike all before them."""
        kept: list[int] = []
        for index, each in enumerate(candidates):
            others = (
                _distance(each.vector, candidates[k].vector, self.structure.units) for k in kept
            )
            if len(kept) < count and min(others, default=np.inf) > ALIKE:
                kept.append(index)
        return kept

    def _add_binding(self, vector: Array) -> None:
        """Corners on which a goal is near its limit join early, which saves a third of the time."""
        points = list(dict.fromkeys(self.points + self.outline))
        if len(points) > len(self.points):
            levels = self.scorer([], points).levels(vector)
            worst, own = levels.max(axis=1), levels[:, : len(self.points)].max(axis=1)
            binds = (worst > 1.005 * own) & (worst > 0.85 * min(own.max(), 1))
            self._join([points[k] for k in levels[binds].argmax(axis=1)])

    def _join(self, points: list[Point]) -> None:
        self.points = list(dict.fromkeys(self.points + points))

    def _allowed(self, best: Candidate, index: int, is_strict: bool) -> float:
        """The level above which a goal needs more work; at least 1 unless `is_strict`."""
        factor = self.structure.worth_a_survey if self.seeks_room else 1.01
        level = factor * best.objective if self.minimised[index] else 1.0
        if self.seeks_room:
            return min(1.0, level) if is_strict else 1.0
        if self.has_effort_limit:
            return 1.0
        return level if is_strict or self.seeks_error else max(1.0, level)

    def _reweighed(self, best: Candidate, search: RangeSearch, is_strict: bool) -> bool:
        """Weigh each goal whose true figure needs more work, though the sampled one does not."""
        sampled, before = (
            self.scorer([best.vector]).levels(best.vector).max(axis=1),
            self.weights[:],
        )
        for index, (goal, weight) in enumerate(zip(self.goals, before, strict=True)):
            figure = search.among(goal, self.points).figure
            is_real = figure.value > goal.leeway or not goal.is_plain
            is_real &= not isinstance(goal, IntegralError)  # a weight on it would change nothing
            if (
                is_real
                and sampled[index] > 0
                and self._allowed(best, index, is_strict) < figure.level < np.inf
            ):
                most = goal.tightening(self.structure.model.period) * weight
                self.weights[index] = 1.001 * np.clip(figure.level / sampled[index], weight, most)
        return self.weights != before

    def _widened(self, best: Candidate, result: Tuned, is_strict: bool) -> bool:
        count, worst = len(self.points), enumerate(result.found)
        self._join(
            [x.point for k, x in worst if x.figure.level > self._allowed(best, k, is_strict)]
        )
        return len(self.points) > count


def _distance(first: Array, second: Array, units: Array) -> float:
    """The largest relative difference; an entry far below its natural size counts for little."""
    sizes = np.abs(first) + np.abs(second)
    floor = 1e-2 * units * min(1.0, (sizes / units).max()) + 1e-300
    return float((np.abs(first - second) / (sizes + floor)).max())

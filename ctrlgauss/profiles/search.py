"""The fastest profile that is safe in flight.

The linear loops propose a profile, and flights on the machine's own equations judge it. What a
flight takes of a limit, over what was predicted, is a factor on that limit in the next proposal. A
harm that was not predicted at all caps the speed and the acceleration instead. The controls are
first kept within their limits, and then allowed more and more of them while that does no harm.

The first profile flies a trial of each kind, the next ones only those that were worst, and the one
that is taken flies all.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..firmware.profile import Axis
from .linear_moves import LinearMoves, Plan
from .moves import Moves, overrun_of
from .stations import Station
from .trials import BRIEF, HALF, LONG, LOST, PUMPING, Outcome, Trial, Trials

LEADS = (0.0, 0.3, 0.5, 0.7, 0.85, 1.0)  # parts of the leads that would undo the loop's lag
AIM, SAFE = 0.96, 0.99  # shares: what a proposal is made for, and what leaves room for other moves
PADDING = 1.08  # on an overrun, which changes most from one move to another
LOOSE, TIGHT = 0.5, 0.9  # shares: of a limit that is far, and of one that binds
FIRST_BUDGET, SEARCH_BUDGET, WHOLE_BUDGET = 4_000, 18_000, 18_000  # samples, at 0.25 ms each
HOPELESS = 100_000  # samples with no safe profile
ROUNDS = 6  # of proposals, for one lead
CLOSE = 1.03  # profiles or times that differ by less are as good
RELIEF = 1.7  # the factor by which the controls may ask for more, from one round to the next
EASED = 0.92  # of the speed
CLIFF = 1.15  # the least factor between a profile that is taken and one that lost the machine
MOST_LEADS, MOST_RETREATS = 3, 10
LONG_MOVES = 6  # that are flown whatever they cost


class Tried(NamedTuple):
    plans: list[Plan]
    outcomes: list[Outcome]
    joint: dict[str, float]
    """The predicted shares of several outputs, added: no flights can try every way to combine."""

    @property
    def axes(self) -> list[Axis]:
        return [each.axis for each in self.plans]

    def worst(self, limit: str) -> Outcome:
        return max(self.outcomes, key=lambda each: each.shares[limit])

    @property
    def shares(self) -> dict[str, float]:
        flown = {name: self.worst(name).shares[name] for name in self.outcomes[0].shares}
        return flown | {name: max(flown[name], x) for name, x in self.joint.items()}

    @property
    def share(self) -> float:
        return max(self.shares.values())

    @property
    def padded(self) -> dict[str, float]:
        """The shares, with room for the moves that were not flown."""
        pads = {name: PADDING if name.startswith(overrun_of("")) else 1 for name in self.shares}
        return {name: share * pads[name] for name, share in self.shares.items()}

    @property
    def need(self) -> float:
        return max(self.padded.values())

    @property
    def is_safe(self) -> bool:
        return self.need <= SAFE

    @property
    def is_lost(self) -> bool:
        return bool(self.shares[LOST])

    def slowest(self, kind: str) -> Outcome | None:
        own = (each for each in self.outcomes if each.trial.kind == kind)
        return max(own, key=lambda each: each.time, default=None)

    @property
    def cost(self) -> float:
        """Where the loop changes along the travel, the middle may be the hardest place to stop."""
        long, half, short = (x.time if x else 0.0 for x in map(self.slowest, (LONG, HALF, BRIEF)))
        return ((long * (half or long)) ** 0.5 + short) / 2


class ProfileSearch:
    def __init__(
        self, stations: Sequence[Station], moves: Moves, report: Callable[[str], None]
    ) -> None:
        self.moves, self.report = moves, report
        self.models = [LinearMoves(stations, moves, k) for k in range(len(moves.names))]
        self.trials = Trials(stations, moves, self.models)
        self.critical: set[tuple[object, ...]] = set()
        self.spent, self.history = 0, list[Tried]()
        self.allowed = list(map(Axis, moves.speed.tolist(), moves.acceleration.tolist()))

    def best(self) -> Tried:
        """After all the trials. It is not safe only if no profile was found that is."""
        factors = self._first_factors()
        untried = [list(LEADS) for _ in self.models]
        for attempt in range(MOST_LEADS):
            plans = [
                min((model.fastest(x, factors, most) for x in own), key=lambda each: each.cost)
                for (model, most), own in zip(self._pairs(), untried, strict=True)
            ]
            best = self._fastest_safe()
            if best and not (
                self.spent < SEARCH_BUDGET and _cost(plans) < CLOSE * _cost(best.plans)
            ):
                break
            starts_over = attempt > 0 and best is None
            leads = [0.0 if starts_over else each.lead for each in plans]
            untried = [[x for x in own if x != y] for own, y in zip(untried, leads, strict=True)]
            self._corrected(leads, self._first_factors() if starts_over else factors)
            if not (any(leads) or self._fastest_safe()):
                break
        self._bisected()
        return self._verified()

    def by_hand(self) -> Tried:
        plans = [x.planned(most) for x, most in self._pairs()]
        return self._flown(plans, WHOLE_BUDGET, lambda _: False)

    def _pairs(self) -> list[tuple[LinearMoves, Axis]]:
        return list(zip(self.models, self.allowed, strict=True))

    def _fastest_safe(self) -> Tried | None:
        """A profile that is near one that lost the machine is not trusted."""
        lost = [each.plans for each in self.history if each.is_lost]
        safe = (each for each in self.history if each.is_safe)
        trusted = (x for x in safe if not any(_is_near(x.plans, y, CLIFF) for y in lost))
        return min(trusted, key=lambda each: each.cost, default=None)

    def nearest_unsafe(self, tried: Tried) -> Tried | None:
        faster = [x for x in self.history if not x.is_safe and _is_faster(x.plans, tried.plans)]
        return min(faster, key=lambda each: _distance(each.plans, tried.plans), default=None)

    def _first_factors(self) -> dict[str, float]:
        """Where several outputs move at once, their shares of a limit add up."""
        factors: dict[str, float] = defaultdict(lambda: 1 / AIM)
        factors |= {overrun_of(name): PADDING / AIM for name in self.moves.names}
        for _ in range(2 if len(self.models) > 1 else 0):
            plans = [x.fastest(0.0, factors, most) for x, most in self._pairs()]
            for name in {name for each in plans for name in each.shares}:
                own = [each.shares.get(name, 0.0) for each in plans]
                factors[name] = max(sum(own) / (max(own) + 1e-300), 1) / AIM
        return factors

    def _corrected(self, leads: Sequence[float], factors: dict[str, float]) -> None:
        caps, done = self.allowed, list[Tried]()
        for _ in range(ROUNDS):
            given = zip(self.models, leads, caps, strict=True)
            plans = [model.fastest(lead, factors, cap) for model, lead, cap in given]
            if self._is_spent() or any(_is_near(plans, each.plans, CLOSE) for each in done):
                return
            done.append(tried := self._flown(plans, 0 if self.history else FIRST_BUDGET))
            is_stalled = len(done) > 1 and done[-2].is_safe and CLOSE * tried.cost > done[-2].cost
            if tried.is_safe and is_stalled:
                return
            if not self._learned(tried, factors):
                caps = [each.axis for each in _slowed(plans, _retreat(tried.need))]

    def _is_spent(self) -> bool:
        """A safe profile that is far from every limit is worth a longer search."""
        best = self._fastest_safe()
        return best is not None and self.spent > SEARCH_BUDGET * (1 if best.need > LOOSE else 2)

    def _learned(self, tried: Tried, factors: dict[str, float]) -> bool:
        """Whether the linear loops foresaw what went wrong, if anything did."""
        shares, is_foreseen = tried.padded, True
        for name in {name for each in tried.plans for name in each.shares} | shares.keys():
            predicted = max(each.shares.get(name, 0.0) for each in tried.plans)
            expected = predicted * factors[name] * AIM
            if name not in shares:  # a control, which may sit at its limit if that does no harm
                factors[name] /= RELIEF if tried.is_safe and expected > TIGHT * AIM else 1
            elif shares[name] > max(SAFE, 2.5 * expected):
                is_foreseen = False
            elif expected > 0.3 and not shares[LOST]:
                factors[name] *= max(shares[name] / expected, 0.6)
        return is_foreseen

    def _bisected(self) -> None:
        """Between the fastest safe profile and the nearest that is faster and was not safe."""
        while (best := self._fastest_safe()) and self.spent < SEARCH_BUDGET:
            nearest = self.nearest_unsafe(best)
            enough = CLIFF**2 if nearest and nearest.is_lost else CLOSE**3
            if not nearest or best.need > TIGHT or _distance(nearest.plans, best.plans) < enough:
                return
            found = self._flown(list(map(_between, best.plans, nearest.plans)))
            if found.is_safe and self._fastest_safe() is not found:
                return

    def _verified(self) -> Tried:
        """The fastest that passes all the trials. One that does not is followed by slower ones."""
        for misses in range(1, MOST_RETREATS + 1):
            if best := self._fastest_safe():
                self.history = [each for each in self.history if each is not best]
                tried = self._flown(best.plans, WHOLE_BUDGET, _is_unsafe)
                if tried.is_safe:
                    return tried if tried.cost < CLOSE**2 * best.cost else self._eased(tried)
            elif self.spent > HOPELESS and misses > 1:
                break
            else:
                tried = self._slowest()
            self._flown(_slowed(tried.plans, max(_retreat(tried.need) ** misses, 0.5)))
        return self._flown(self._slowest().plans, WHOLE_BUDGET)

    def _eased(self, safe: Tried) -> Tried:
        """Some move was slower than those of the search, as one that rings; gentler may win."""
        slowest = filter(None, map(safe.slowest, (LONG, HALF, BRIEF)))
        self.critical |= {each.trial.key for each in slowest}
        gentler = self._flown(_slowed(safe.plans, EASED))
        if gentler.is_safe and CLOSE * gentler.cost < safe.cost:
            gentler = self._flown(gentler.plans, WHOLE_BUDGET / 2, _is_unsafe)
            return gentler if gentler.is_safe and gentler.cost < safe.cost else safe
        return safe

    def _slowest(self) -> Tried:
        return min(self.history, key=lambda each: _ratios(each.plans, self.history[0].plans).prod())

    def _chosen(self, plans: Sequence[Plan], budget: float) -> list[Trial]:
        """Those that were worst so far. With a budget: each kind, the long moves, and more."""
        axes, chosen, planned = [each.axis for each in plans], [], 0.0
        due = {LONG: LONG_MOVES, HALF: LONG_MOVES, PUMPING: max(len(self.moves.limits), 1)}
        for count, own in enumerate(self.trials.all(plans)):
            for trial in own:
                samples = self.trials.samples(trial, axes)
                is_due = count < due.get(trial.kind, 1)
                if trial.key in self.critical or (
                    budget and (is_due or planned + samples <= budget)
                ):
                    chosen.append(trial)
                    planned += samples
        return sorted(chosen, key=lambda each: each.key not in self.critical)

    def _flown(
        self,
        plans: list[Plan],
        budget: float = 0,
        ends: Callable[[Tried], bool] = lambda tried: tried.is_lost,
    ) -> Tried:
        """Until the flights so far are such that it `ends`."""
        shared = self.moves.limits if len(plans) > 1 else {}
        joint = {name: sum(each.shares.get(name, 0.0) for each in plans) for name in shared}
        tried, chosen = Tried(plans, [], joint), self._chosen(plans, budget)
        for count, trial in enumerate(chosen, 1):
            self.report(
                f"profile: speed {tried.axes[0].speed:.4g}, flight {count} of {len(chosen)}"
            )
            tried.outcomes.append(self.trials.outcome(trial, tried.axes))
            self.spent += tried.outcomes[-1].samples
            if ends(tried):
                break
        worst = [tried.worst(name).trial for name, share in tried.shares.items() if share > 0.1]
        if not self.history:
            for kind in {each.kind for each in chosen} & {LONG, HALF, BRIEF}:
                slowest, first = tried.slowest(kind), next(x for x in chosen if x.kind == kind)
                worst.append(slowest.trial if slowest else first)
        self.critical |= {each.key for each in worst}
        self.history.append(tried)
        return tried


def _is_unsafe(tried: Tried) -> bool:
    return not tried.is_safe


def _retreat(share: float) -> float:
    """The factor on the speed of a profile with this share. The acceleration takes its square."""
    return float(np.clip((AIM / share) ** 0.6, 0.7, 0.97))


def _slowed(plans: Sequence[Plan], factor: float) -> list[Plan]:
    return [_with(x, factor * x.axis.speed, factor**2 * x.axis.acceleration) for x in plans]


def _between(plan: Plan, other: Plan) -> Plan:
    return _with(plan, *np.sqrt(np.multiply(plan.axis[:2], other.axis[:2])).tolist())


def _with(plan: Plan, speed: float, acceleration: float) -> Plan:
    longer = speed / plan.axis.speed * plan.axis.acceleration / acceleration
    axis = plan.axis._replace(speed=speed, acceleration=acceleration)
    shares = {name: x * speed / plan.axis.speed for name, x in plan.shares.items()}
    return plan._replace(axis=axis, ramp=max(1, round(plan.ramp * longer)), shares=shares)


def _ratios(plans: Sequence[Plan], others: Sequence[Plan]) -> np.ndarray:
    return np.array([x.axis[:2] for x in plans]) / [x.axis[:2] for x in others]


def _distance(plans: Sequence[Plan], others: Sequence[Plan]) -> float:
    return float(np.exp(np.abs(np.log(_ratios(plans, others))).max()))


def _is_near(plans: Sequence[Plan], others: Sequence[Plan], factor: float) -> bool:
    has_same_leads = [x.lead for x in plans] == [x.lead for x in others]
    return has_same_leads and _distance(plans, others) < factor


def _is_faster(plans: Sequence[Plan], others: Sequence[Plan]) -> bool:
    return _is_near(plans, others, np.inf) and bool(_ratios(plans, others).prod() > 1)


def _cost(plans: Sequence[Plan]) -> float:
    return max(each.cost for each in plans)

"""The references that a profile is tried with, and what their flights on the machine show."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from ..display import wording
from ..firmware.profile import Axis
from ..limits import MOVE_SAMPLES
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..simulation.flight import Course, Run, run
from ..simulation.machines import machine_of
from .linear_moves import LinearMoves, Plan
from .moves import SHORT, Moves, overrun_of
from .stations import Station

LONG, HALF, BRIEF = "the long move", "a move to the middle", "the short move"
PUMPING = "references that are reversed at the worst moments"
LOST = "lost"  # the key of a flight that fails outright, or never arrives
TEASES = 10  # random jumps in one flight
RUNAWAY = 3  # travels from where it started
FEW_LOOKS = 1000  # a machine that is told of so many samples looks between them only where it must


class Trial(NamedTuple):
    """From rest at a station, the references jump to each row of `goals` at its time."""

    kind: str
    station: Station
    times: Array
    goals: Array
    key: tuple[object, ...] = ()
    """Tells the same trial of another profile."""

    def words(self, moves: Moves) -> str:
        start, goal = (
            wording.listed(x.round(12).tolist())
            for x in (moves.place(self.station.fractions), self.goals[-1])
        )
        text = (
            f"a move from {start} to {goal}"
            if len(self.goals) == 1
            else f"{self.kind} from {start}"
        )
        return text + (f" at {wording.place(self.station.where)}" if self.station.where else "")


class Outcome(NamedTuple):
    trial: Trial
    shares: dict[str, float]
    extremes: dict[str, float]
    """The value behind each share."""
    time: float
    """When all the tracked outputs are in their bands for good."""
    samples: int
    failure: str = ""


class Trials:
    def __init__(
        self, stations: Sequence[Station], moves: Moves, models: Sequence[LinearMoves]
    ) -> None:
        self.stations, self.moves, self.models = stations, moves, models
        self.period = stations[0].figures.plant.period
        self.settling = max(each.settling for each in models)
        self.horizon = max(each.horizon for each in models)
        self.is_straight = all(len(x.own) <= stations[-1].corner + 1 for x in models)
        """Whether the loop is the same all along the travel."""
        self.rests = {
            name: (min(levels), max(levels))
            for name in moves.limits
            if (levels := [each.level(name) for each in stations])
        }

    def duration(self, axes: Sequence[Axis], lengths: Array) -> float:
        return max(sum(x.ramps(abs(y))) for x, y in zip(axes, lengths.tolist(), strict=True))

    def samples(self, trial: Trial, axes: Sequence[Axis]) -> float:
        """About how many its flight takes."""
        way = np.ptp([self.moves.place(trial.station.fractions), *trial.goals], axis=0)
        return (trial.times[-1] + self.duration(axes, way) + 1.5 * self.settling) / self.period

    def all(self, plans: Sequence[Plan]) -> list[list[Trial]]:
        """In rounds, each with one more of every kind. The first has the long and short moves."""
        axes, count = [each.axis for each in plans], self.stations[-1].corner + 1
        order = [*range(1, count), 0]
        starts = [x for x in self.stations if set(x.fractions) <= {0, 1}]
        starts.sort(key=lambda x: (order.index(x.corner), x.fractions))
        mixed = [x for pair in zip(starts[::2], starts[::-2], strict=True) for x in pair]
        inside = [x for x in self.stations if x not in starts]
        inside.sort(key=lambda x: order.index(x.corner))
        kinds = [
            self._worst_histories(plans),
            (self._move(LONG, x, 1 - np.array(x.fractions)) for x in mixed),
            (self._move(BRIEF, x, abs(np.array(x.fractions) - SHORT)) for x in mixed[::-1]),
            (self._move(HALF, x, 0.5) for x in mixed if not self.is_straight),
            (self._reversal(x, axes, k) for k in range(2) for x in mixed),
            (self._teasing(x, axes, seed) for seed, x in enumerate(mixed)),
            (self._overrunning(x, plans) for x in mixed),
            (self._chain(x, plans) for x in mixed),
            (self._move("", x, end) for x in inside for end in (0.0, 1.0) if not self.is_straight),
            (self._move("", x, y) for y in (0.75, 0.25) for x in mixed if not self.is_straight),
        ]
        keyed = [[x._replace(key=(k, j)) for j, x in enumerate(own)] for k, own in enumerate(kinds)]
        return [list(filter(None, each)) for each in zip_longest(*keyed)]

    def _move(self, kind: str, station: Station, fractions: Array | float) -> Trial:
        return Trial(kind, station, np.zeros(1), self.moves.place(fractions)[None])

    def _overrunning(self, station: Station, plans: Sequence[Plan]) -> Trial:
        """The single move that overruns most in the linear loop."""
        parts = np.array([each.chains[0].length for each in plans]) / self.moves.lengths
        return self._move("", station, np.abs(station.fractions - parts))

    def _chain(self, station: Station, plans: Sequence[Plan]) -> Trial:
        """The chain of moves that overruns most in the linear loop. It ends at the station."""
        chains, axes = [each.chains[1] for each in plans], [each.axis for each in plans]
        lengths, end = np.array([each.length for each in chains]), np.array(station.fractions)
        away = np.cumsum([0, *chains[0].signs])[::-1]  # in moves, from the first place to the last
        fractions = np.abs(end - (away[:, None] * lengths / self.moves.lengths).clip(0, 1))
        first = self.duration(axes, away[0] * lengths) + self.settling if away[0] else 0.0
        times = np.append(0, first + self.duration(axes, lengths) * np.arange(len(away) - 1))
        return Trial("short moves with no pause", station, times, self.moves.place(fractions))

    def _reversal(self, station: Station, axes: Sequence[Axis], which: int) -> Trial:
        """Out, and back to the end where it started: once it is at full speed, or later."""
        ramp = max(x.ramps(y)[0] for x, y in zip(axes, self.moves.lengths.tolist(), strict=True))
        time = (ramp, ramp + self.settling / 2)[which]
        goals = self.moves.place([1 - np.array(station.fractions), station.fractions])
        return Trial("a move that is reversed", station, np.array([0, time]), goals)

    def _teasing(self, station: Station, axes: Sequence[Axis], seed: int) -> Trial:
        rng, ramp = np.random.default_rng(seed), max(x.speed / x.acceleration for x in axes)
        longest = min(self.duration(axes, self.moves.lengths), 2 * (ramp + self.settling))
        gaps = max(longest, self.settling) * 10 ** rng.uniform(-1.3, -0.2, TEASES)
        fractions = rng.uniform(-0.5, 1.5, (TEASES, len(axes))).clip(0, 1)
        times, goals = np.cumsum(gaps) - gaps[0], self.moves.place(fractions)
        return Trial("references that jump at random", station, times, goals)

    def _worst_histories(self, plans: Sequence[Plan]) -> Iterator[Trial]:
        """Those of the linear loop for each limit, the user's own first, in both directions."""
        shares = {name: x for plan in plans for name, x in plan.shares.items()}
        names = sorted(shares, key=lambda name: (name not in self.moves.limits, name))
        for sign, name in product((1, -1), names):
            found = [
                x.worst_history(plan, name) for x, plan in zip(self.models, plans, strict=True)
            ]
            if any(found):
                yield self._pumping(plans, found, sign)

    def _pumping(
        self, plans: Sequence[Plan], histories: Sequence[tuple[Station, Array] | None], sign: int
    ) -> Trial:
        """Each reference is at the end towards which its profile is to gain speed."""
        worst, jumps, starts = next(filter(None, histories))[0], [], []
        for k, (model, plan, history) in enumerate(zip(self.models, plans, histories, strict=True)):
            speeds = sign * history[1] if history else np.zeros(1)
            lead_in = np.sign(speeds[0]) * np.arange(round(abs(speeds[0]) * plan.ramp)) / plan.ramp
            speeds = np.concatenate([lead_in, speeds])
            ways = np.sign(np.where(np.diff(speeds), np.diff(speeds), speeds[1:]))
            jumps.append((model.knot * (np.arange(len(ways)) - len(ways)), ways))
            path = np.cumsum(speeds) * plan.axis.speed * model.knot / self.moves.lengths[k]
            starts.append(np.clip(worst.fractions[k] - path[-1], -path.min(), 1 - path.max()))
        own = [x for x in self.stations if x.corner == worst.corner]
        station = min(own, key=lambda x: np.abs(np.subtract(x.fractions, starts)).sum())
        times = np.unique(np.concatenate([[0.0], *(when for when, _ in jumps)]))
        fractions = np.tile(station.fractions, (len(times), 1))
        for k, (when, ways) in enumerate(jumps):
            ends = np.append(station.fractions[k], (ways + 1) / 2)
            fractions[:, k] = ends[np.searchsorted(when, times, "right")]
        fractions[-1] = worst.fractions if not self.is_straight else station.fractions
        return Trial(PUMPING, station, times - times[0], self.moves.place(fractions))

    def flown(self, trial: Trial, axes: Sequence[Axis]) -> tuple[Run, Array]:
        """Until the outputs have stayed in their bands for a while; with its times."""
        figures, moves = trial.station.figures, self.moves
        plant, last = figures.plant, trial.times[-1]
        longest = self.duration(axes, moves.lengths)
        MOVE_SAMPLES.check((longest + self.settling) / self.period, "A move over the whole travel")
        span = last + 3 * (longest + self.horizon)
        times = np.arange(int(span / self.period) + 2) * self.period
        goals = trial.goals[np.searchsorted(trial.times, times + self.period / 2, "right") - 1]
        signals = {
            name: _held(column.tolist(), self.period)
            for name, column in zip(moves.names, goals.T, strict=True)
        }
        bands = list(zip(plant.tracked, goals[-1].tolist(), moves.within.tolist(), strict=True))
        outside = [last]

        def is_over(time: float, outputs: list[float]) -> bool:
            if any(abs(outputs[row] - goal) > band for row, goal, band in bands):
                outside[0] = max(time, last)
            return time > outside[0] + self.settling / 2

        step = Experiment(None, "", float(moves.within.min()))
        machine, bound = machine_of(plant, step, FEW_LOOKS), RUNAWAY * moves.lengths.sum()
        found = run(machine, figures.loop.controller, times, bound, Course(axes, signals), is_over)
        return found, times

    def outcome(self, trial: Trial, axes: Sequence[Axis]) -> Outcome:
        (found, times), moves = self.flown(trial, axes), self.moves
        plant, count = trial.station.figures.plant, len(found.outputs)
        between = [] if found.trace is None else list(found.trace.outputs)
        outputs = np.vstack([*between, found.outputs]).T
        shares, extremes = {}, {}
        for name, ends in moves.limits.items():
            y, rests = outputs[plant.names.outputs.index(name)], self.rests[name]
            sides = zip((y.min(), y.max()), rests, ends, (-1, 1), strict=True)
            shares[name], extremes[name] = max((_share(*side), side[0]) for side in sides)
        start, goal = moves.place(trial.station.fractions), trial.goals[-1]
        for k, (name, row) in enumerate(zip(moves.names, plant.tracked, strict=True)):
            low, high = moves.travel[k]
            if len(trial.goals) == 1:
                low, high = (goal[k], high) if goal[k] < start[k] else (low, goal[k])
            past = max(outputs[row].max() - high, low - outputs[row].min(), 0.0)
            shares[overrun_of(name)], extremes[overrun_of(name)] = past / moves.overrun[k], past
        is_outside = (np.abs(found.outputs[:, plant.tracked] - goal) > moves.within).any(axis=1)
        time = times[:count][is_outside].max(initial=0.0) + self.period
        failure = f"the machine {found.stop[0]}" if found.stop else ""
        if count == len(times):
            failure = "the outputs do not come to rest within their bands"
        shares[LOST] = np.inf if failure else 0.0
        return Outcome(trial, shares, extremes, float(time), count, failure)


def _held(values: list[float], period: float) -> Callable[[float], float]:
    return lambda time: values[round(time / period)]


def _share(extreme: float, rest: float, end: float, sign: int) -> float:
    """Of the way from the nearest rest to a limit, which is above for a sign of 1."""
    return max(float(sign * (extreme - rest) / max(sign * (end - rest), 1e-300)), 0.0)

"""What the linear loops along the travel predict of one output's profile. It guides the search.

A profile is a sum of steps in acceleration, so all follows from the response G to one such step.
An output's worst value under *any* references is that of the worst history of the speed, within its
bounds and those on its change. Dynamic programming finds that history, which is then flown too.

The leads are a part of those that would undo the loop's lag: the first two terms of 1/T(s).
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..firmware.profile import Axis
from ..numeric.arrays import Array
from ..plants.real_values import rate_limits_of, room_of
from .moves import SHORT, Moves, overrun_of
from .stations import Station

KNOTS, FINER = 200, 8  # of the speed's history, and the points of a response between two of them
DECAYED, NEAR = 0.003, 0.05  # of a response's peak: where it is cut off, and counts as over
LEAST_ROOM = 0.1  # of a control's span: at the end of the travel it may rest at its very limit
RAMPS = np.unique(np.rint(1.4 ** np.arange(36))).astype(int)  # times to full speed, in knots
LENGTHS = (1, SHORT, 0.45, 0.2, 0.04)  # of the travel: the long move, the short one, and others
RAMP_LENGTHS = (1 / 16, 1 / 6, 1 / 3, 0.6, 1, 1.6)  # of the move that just reaches full speed
CHAINS = ((1,), (1, 1), (1, -1), (1, -1, 1, -1))
PATIENCE = 3  # longer ramps that may be slower before the search for one ends
AS_FAST = 1.01  # of two profiles that differ by less, the gentler is taken


class Chain(NamedTuple):
    """Moves of one length with no pause, which end at an end of the travel."""

    length: float
    signs: tuple[int, ...]
    """1 for a move towards that end, the last move first."""


class Plan(NamedTuple):
    axis: Axis
    lead: float
    ramp: int
    shares: dict[str, float]
    cost: float
    """The mean of the times of the long and the short move."""
    chains: tuple[Chain, ...]
    """The single move that overruns most, and the chain of several that does."""


class _Signal(NamedTuple):
    """A signal with a limit, at one station."""

    limit: str
    station: Station
    room: float
    parts: Array
    """G is these three rows times 1, the speed lead and the acceleration lead."""


class LinearMoves:
    def __init__(self, stations: Sequence[Station], moves: Moves, index: int) -> None:
        """For the tracked output at this `index`."""
        self.moves, self.index, self.name = moves, index, moves.names[index]
        self.period = stations[0].figures.plant.period
        self.horizon = max(self._duration(x, [self.name, *moves.limits], DECAYED) for x in stations)
        self.settling = max(self._duration(x, [self.name], NEAR) for x in stations)
        self.knot = self.period * max(1, round(self.horizon / KNOTS / self.period))
        knots = max(int(self.horizon / self.knot) + 2, 8)
        self.times = np.arange(knots * FINER + 1) / FINER * self.knot
        own = [
            self._signal("", each, 1.0, each.figures.rows.output(self.name)) for each in stations
        ]
        self.own = np.array([each.parts for each in _distinct(own)])
        self.signals = _distinct([x for each in stations for x in self._limited(each)])
        # T = 1 - lag·s + second·s², from the integrals of the nominal error.
        lag = (own[0].parts[0, -2] - own[0].parts[0, -1]) / self.times[1]
        second = own[0].parts[0, -1] + lag * self.times[-1]
        self.full_leads = lag, lag**2 - second
        self._peaks = cache(self._peaks)  # type: ignore[method-assign]

    def _duration(self, station: Station, names: Sequence[str], level: float) -> float:
        rows, response = station.figures.rows, station.response(self.name)
        found = 4 * self.period
        for row in map(rows.output, names):
            curve = response.curve(row)
            left = np.abs(curve.y - response.finals[row])
            if left.max() > 1e-9 * abs(response.finals[row]):
                found = max(found, curve.t[left >= level * left.max()].max())
        return float(found)

    def _limited(self, station: Station) -> list[_Signal]:
        plant, rows, moves, found = station.figures.plant, station.figures.rows, self.moves, []
        for name, (low, high) in moves.limits.items():
            room = min(high - station.level(name), station.level(name) - low)
            if name not in moves.names:  # a limit on one that moves only narrows its overrun
                found.append(self._signal(name, station, room, rows.output(name)))
        for name, room in zip(moves.names, moves.overrun.tolist(), strict=True):
            if name != self.name:
                found.append(self._signal(overrun_of(name), station, room, rows.output(name)))
        for name, ends, rates in zip(
            plant.names.inputs, room_of(plant), rate_limits_of(plant), strict=True
        ):
            span = ends[1] - ends[0] if np.isfinite(ends).all() else 0.0
            room, row = max(np.abs(ends).min(), LEAST_ROOM * span, 1e-12), rows.control(name)
            found.append(self._signal(f"saturation of {name}", station, room, row))
            found.append(self._signal(f"rate of {name}", station, np.abs(rates).min(), row, True))
        return [each for each in found if each.room < np.inf]

    def _signal(
        self, limit: str, station: Station, room: float, row: int, is_rate: bool = False
    ) -> _Signal:
        from scipy.integrate import cumulative_trapezoid

        response, t = station.response(self.name), self.times
        step = response.at(row, t) - response.rests[row]
        final = response.finals[row] - response.rests[row]
        once, summed = (cumulative_trapezoid(y, t, initial=0) for y in (step - final, step))
        parts = np.array([cumulative_trapezoid(once, t, initial=0), summed, step])
        if is_rate:
            parts = np.array([summed, step, np.gradient(step, t)])
        if limit:  # in samples, the position leads the speed by half of one
            parts[0] += self.period / 2 * (step if is_rate else once)
        parts[:, 0] = 0
        return _Signal(limit, station, room, parts)

    def leads(self, lead: float) -> Array:
        return np.array([1, lead * self.full_leads[0], lead**2 * self.full_leads[1]])

    def _weights(self, lead: float) -> Array:
        """Signals × knots: what the speed at each past knot adds to each signal's share."""
        G = np.array([self.leads(lead) @ x.parts[:, ::FINER] / x.room for x in self.signals])
        return np.diff(G, 2, prepend=0) / self.knot

    def _peaks(self, lead: float, ramp: int) -> Array:
        """The worst share of each signal, for a speed of 1."""
        if not self.signals:
            return np.zeros(0)
        weights = self._weights(lead)
        values = _values(weights * _sign(weights.sum(axis=1, keepdims=True)), ramp)
        return deque(values, maxlen=1).pop().max(axis=1)

    def worst_history(self, plan: Plan, limit: str) -> tuple[Station, Array] | None:
        """Where a limit is tightest, and the speeds at the knots, as parts of the most, to it."""
        peaks = self._peaks(plan.lead, plan.ramp)
        own = [k for k, each in enumerate(self.signals) if each.limit == limit and peaks[k] > 0]
        if not own:
            return None
        worst = max(own, key=lambda k: peaks[k])
        weights = self._weights(plan.lead)[worst]
        felt = np.cumsum(np.abs(weights))
        weights = weights[: np.searchsorted(felt, 0.97 * felt[-1]) + 1]
        sign = _sign(weights.sum())
        values = list(_values(sign * weights[None], plan.ramp))
        level, path = int(values[-1][0].argmax()), []
        for value in reversed(values):  # from the oldest knot to the newest
            first = max(level - 1, 0)
            level = first + int(value[0, first : level + 2].argmax())
            path.append(1 - level / plan.ramp)
        return self.signals[worst].station, sign * np.array(path)

    def _moved(self, axis: Axis, G: Array) -> tuple[float, tuple[Chain, ...], float]:
        """The largest overrun, the moves that give it, and the cost."""
        whole, ramp = self.moves.lengths[self.index], axis.speed / axis.acceleration
        others = axis.speed * np.append(ramp * np.array(RAMP_LENGTHS), ramp + self.settling / 2)
        lengths = np.append(whole * np.array(LENGTHS), others.clip(max=whole))
        rise, brake = np.array([axis.ramps(x) for x in lengths]).T[..., None]
        after, slopes = self.times[:: FINER * 3], np.diff(G)

        def lag(t: Array) -> Array:
            """The output less the profile: stations × lengths × times."""
            total = np.zeros((len(G), *t.shape))
            for start, sign in ((0, 1), (rise, -1), (brake, -1), (rise + brake, 1)):
                place = np.maximum(t - start, 0) / self.times[1]
                before = np.minimum(place, G.shape[1] - 2).astype(int)  # past its end G is a line
                total += sign * (G[:, before] + (place - before) * slopes[:, before])
            return axis.acceleration * total

        t = np.hstack([brake + rise * np.linspace(0, 1, 12), brake + rise + after])
        errors = lag(t) - axis.acceleration * np.maximum(brake + rise - t, 0) ** 2 / 2
        is_outside = (np.abs(errors[:, :2]) > self.moves.within[self.index]).any(axis=0)
        ends = np.maximum((t[:2] * is_outside).max(axis=1), t[:2, 0]) + self.period
        earlier = [errors, *(lag(t + k * (brake + rise)) for k in range(1, 4))]
        chained = (sum(x * y for x, y in zip(signs, earlier, strict=False)) for signs in CHAINS)
        overruns = np.array([np.max(each, axis=(0, 2)) for each in chained])
        overruns[1, 2 * lengths > whole] = 0
        kind, worst = np.unravel_index(overruns[1:].argmax(), overruns[1:].shape)
        chains = Chain(lengths[overruns[0].argmax()], (1,)), Chain(lengths[worst], CHAINS[kind + 1])
        t = rise * np.linspace(0, 1, 12)  # an inverse response first leaves the travel
        wrong_way = -(lag(t) + axis.acceleration * t**2 / 2).min()
        return max(overruns.max(), wrong_way, 0), chains, float(ends.mean())

    def planned(self, axis: Axis) -> Plan:
        """For a speed and an acceleration that are given."""
        axis = axis._replace(travel=tuple(self.moves.travel[self.index].tolist()))
        _, chains, cost = self._moved(axis, self.own[:, 0])
        ramp = max(1, round(axis.ramps(self.moves.lengths[self.index])[0] / self.knot))
        return Plan(axis, 0.0, ramp, {each.limit: 0.0 for each in self.signals}, cost, chains)

    def fastest(self, lead: float, factors: Mapping[str, float], most: Axis) -> Plan:
        """Whose shares, times their `factors`, are at most 1; and no faster than the `most`."""
        plans: list[Plan] = []
        for ramp in RAMPS.tolist():
            plans.append(self._fastest(lead, ramp, factors, most))
            if len(plans) > PATIENCE and plans[-1].cost > 1.05 * plans[-1 - PATIENCE].cost:
                break
        least = min(each.cost for each in plans)
        return [each for each in plans if each.cost <= AS_FAST * least][-1]

    def _fastest(self, lead: float, ramp: int, factors: Mapping[str, float], most: Axis) -> Plan:
        peaks: dict[str, float] = {}
        for signal, peak in zip(self.signals, self._peaks(lead, ramp).tolist(), strict=True):
            peaks[signal.limit] = max(peak, peaks.get(signal.limit, 1e-300))
        time, own, leads = ramp * self.knot, overrun_of(self.name), self.leads(lead)
        G, travel = leads @ self.own, tuple(self.moves.travel[self.index].tolist())

        def plan(speed: float) -> Plan:
            axis = Axis(speed, speed / time, travel, *leads[1:].tolist())
            overrun, chains, cost = self._moved(axis, G)
            shares = {name: speed * peak for name, peak in peaks.items()}
            shares[own] = overrun / self.moves.overrun[self.index]
            return Plan(axis, lead, ramp, shares, cost, chains)

        bounds = [1 / (peak * factors[name]) for name, peak in peaks.items()]
        high = min(
            *bounds, most.speed, most.acceleration * time, self.moves.lengths[self.index] / time
        )
        found = plan(float(high))
        while (share := found.shares[own] * factors[own]) > 1:
            high, found = found.axis.speed, plan(found.axis.speed / max(share, 1.5))
        if high == found.axis.speed:
            return found
        for _ in range(3):
            between = plan(math.sqrt(high * found.axis.speed))
            is_safe = between.shares[own] * factors[own] <= 1
            high, found = (high, between) if is_safe else (between.axis.speed, found)
        return found


def _sign(values: Array) -> Array:
    return np.where(values < 0, -1, 1)


def _values(weights: Array, ramp: int) -> Iterator[Array]:
    """For each signal and each speed at a knot: the most that the knots since then can add.

    The speeds go from 1 down in steps of 1/ramp. The weights must not sum to less than 0.
    """
    speeds = 1 - np.arange(min(2 * ramp, weights.shape[1]) + 1) / ramp
    values = np.zeros((len(weights), len(speeds)))
    for column in weights.T:
        best = values.copy()
        np.maximum(best[:, 1:], values[:, :-1], out=best[:, 1:])
        np.maximum(best[:, :-1], values[:, 1:], out=best[:, :-1])
        values = best + column[:, None] * speeds
        yield values


def _distinct(signals: Sequence[_Signal]) -> list[_Signal]:
    """Of those that move alike, as all along a straight track, the one with the least room."""
    kept: list[_Signal] = []
    for signal in sorted(signals, key=lambda each: each.room):
        slack = 1e-4 * np.abs(signal.parts[2]).max()
        others = (each for each in kept if each.limit == signal.limit)
        if not any(np.abs(each.parts[2] - signal.parts[2]).max() <= slack for each in others):
            kept.append(signal)
    return kept

"""How a batch of gains fares against the goals.

Responses are sampled on a grid whose step doubles with each octave of time, by squaring one
transition matrix, so stiff loops and multiple poles need no care. Each goal gives several ratios to
its limit, one for each stretch of time or frequency: their maximum has kinks, but they have few.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ..arrays import Array, inverse, power_of_two
from ..frequency.direct import plant_response
from ..time.simulation import rates
from .problem import Goals, Problem

STRETCH = 8
UNSTABLE = 1e30
FAINT = 0.004  # limits on an overshoot or the like are measured in at least this


class Scores(NamedTuple):
    """Each has a row for each gain."""

    ratios: Array
    """At most 1 where the goals are met."""
    efforts: Array
    preference: Array
    """Lower for poles that are not needlessly fast, slow or lightly damped, and for margins."""


class Trials:
    def __init__(self, problem: Problem, goals: Goals, known: Sequence[Array] = ()) -> None:
        """The grids resolve the plant, and the loops of the `known` gains."""
        self.problem, self.goals, period = problem, goals, problem.period
        A, B, sensors, span = problem.A, problem.B, problem.sensors, goals.span
        own = rates(np.linalg.eigvals(A), period)
        closed = [
            rates(np.linalg.eigvals(A - B @ self._direct(F) @ sensors.C), period) for F in known
        ]
        poles = np.concatenate([own, *closed])
        fastest = min(np.abs(poles).max(), np.pi / period if period else np.inf)
        early = int(np.clip(np.log2(max(fastest * span, 1) / 8), 2 if problem.own else 12, 16))
        swings = np.concatenate(
            [np.zeros(1), *(np.abs(s.imag) / np.maximum(-s.real / 5, 0.5 / span) for s in closed)]
        )
        self.octave = int(np.clip(power_of_two(2.5 * swings.max()), 32, 256))
        self.step = period or span / 2**early / self.octave
        self.octaves = max(1, int(np.log2(span / self.step / self.octave)) + 6)
        self.settled = int(span / self.step + 1e-9)
        counts = [(self.octave + np.arange(self.octave)) * 2**k for k in range(self.octaves)]
        self.counts = np.concatenate([np.arange(self.octave), *counts])
        top = (
            np.pi / period
            if period
            else max(1e3 if problem.own else 1e5, 30 * fastest * span) / span
        )
        sweep = np.geomspace(
            min(0.02 / span, top / 100), top, int(24 * np.log10(50 * top * span + 100))
        )
        light = own[(own.imag > 0) & (np.abs(own.real) < 0.2 * own.imag)]
        widths = np.abs(light.real) + 1e-3 * light.imag
        near = light.imag[:, None] + widths[:, None] * np.sinh(np.linspace(-4, 4, 16))
        sweep = np.sort(np.append(sweep, near[(near > 0) & (near < top)]))
        beside = (1e-9 + 1j) * sweep  # the plant may have a pole on the boundary
        points = np.exp(beside * period) if period else beside
        self.open = plant_response(A, np.hstack([B, problem.E]), sensors.C, points)
        self.open += np.hstack([sensors.D, sensors.H])

    def __call__(self, F: Array) -> Scores:
        problem, goals, direct = self.problem, self.goals, self._direct(F)
        K = direct @ problem.sensors.C
        closed = problem.A - problem.B @ K
        closed[~(np.abs(closed).max(axis=(1, 2)) < 1e100)] = 2 * np.eye(len(problem.A))
        poles = rates(np.linalg.eigvals(closed), problem.period) * goals.span
        is_stable = poles.real.max(axis=1) < -1e-6
        closed[~is_stable] = np.eye(len(problem.A)) * (-1.0 if not problem.period else 0.0)
        y, u = self._responses(
            closed,
            K,
            problem.loads - direct @ (problem.sensors.H + problem.sensors.D @ problem.loads),
        )
        peaks = self._sensitivities(F)
        ratios = np.hstack([*self._time_ratios(y), _stretches(peaks, 8) / goals.sensitivity])
        sizes, efforts = np.abs(poles), _both_ways(u)
        shape = (
            np.log(np.hypot(5, sizes)) ** 2 / 5 + 4 * np.maximum(0, 0.7 + poles.real / sizes) ** 2
        )
        preference = (shape + np.log1p(-2 / poles.real)).mean(axis=1)
        # Only what is above 1 counts, or a crossover beyond the grid would look like a fine margin.
        preference += np.log(np.mean(np.maximum(peaks, 1) ** 8, axis=1)) / 4
        failed = ~(is_stable & np.isfinite(ratios.sum(axis=1) + efforts.sum(axis=1) + preference))
        ratios[failed], efforts[failed], preference[failed] = UNSTABLE, UNSTABLE, 100.0
        return Scores(ratios, efforts, preference)

    def _direct(self, F: Array) -> Array:
        """The gain once the loop through the feedthrough is solved."""
        D = self.problem.sensors.D
        return inverse(np.eye(D.shape[1]) + F @ D) @ F if D.any() else F

    def _responses(self, closed: Array, K: Array, added: Array) -> tuple[Array, Array]:
        """The outputs and the efforts, as gains × signals × steps × times.

        The last stretch of times has the final value, and before it the value at the settling time.
        """
        problem, count, n = self.problem, *closed.shape[:2]
        rest = inverse(np.eye(n) * bool(problem.period) - closed)
        C = problem.C - problem.D @ K
        if problem.follows:
            gain = (C @ rest @ problem.B + problem.D)[:, problem.tracked]
            N = (
                inverse(gain)
                if gain.shape[1] == gain.shape[2]
                else gain.mT @ inverse(gain @ gain.mT)
            )
            added = N[:, :, problem.own]
        final = rest @ (problem.B @ added + problem.E)
        first = advance = closed if problem.period else expm(closed * self.step)
        x = -final.mT[:, :, None]  # gains × steps × times × states
        for _ in range(self.octave.bit_length() - 1):
            x, advance = np.concatenate([x, x @ advance.mT[:, None]], axis=2), advance @ advance
        blocks = [x]
        for _ in range(self.octaves):
            blocks.append(x @ advance.mT[:, None])
            x, advance = (
                np.concatenate([x[:, :, ::2], blocks[-1][:, :, ::2]], axis=2),
                advance @ advance,
            )
        ends = np.zeros((count, final.shape[2], STRETCH, n))
        if problem.period:
            ends[:, :, 0] = -(np.linalg.matrix_power(first, self.settled) @ final).mT
        states = np.concatenate([*blocks, ends], axis=2) + final.mT[:, :, None]
        shown = np.concatenate([C, -problem.efforts @ K], axis=1)
        through = np.concatenate([problem.D @ added + problem.H, problem.efforts @ added], axis=1)
        signals = (shown[:, None] @ states.mT).swapaxes(1, 2) + through[..., None]
        return signals[:, : len(problem.C)], signals[:, len(problem.C) :]

    def _sensitivities(self, F: Array) -> Array:
        m = F.shape[1]
        if m == 1:
            return 1 / np.abs(1 + F[:, 0] @ self.open[:, :, 0].T)
        difference = np.eye(m) + np.einsum("gms,fsk->gfmk", F, self.open[:, :, :m], optimize=True)
        squares = np.nan_to_num(difference.conj().mT @ difference)
        return np.abs(np.linalg.eigvalsh(squares)[..., 0]) ** -0.5

    def _time_ratios(self, y: Array) -> Iterator[Array]:
        problem, goals = self.problem, self.goals
        for row in np.flatnonzero(goals.peaks < np.inf):
            yield _both_ways(y[:, row]) / goals.peaks[row]
        y, steps = y[:, problem.tracked], np.arange(y.shape[2])
        if problem.own is None:
            errors, excursions = y, np.abs(y)
        else:
            own = y[:, problem.own, steps]
            errors = excursions = own - 1
            if goals.overshoot < FAINT / 10:  # stay short by a share of what was left a while ago
                earlier = np.maximum(-errors[..., : -2 * STRETCH], 0)
                excursions = errors[..., STRETCH:-STRETCH] + 0.01 * earlier
            if goals.undershoot < np.inf:
                yield _beyond(-own, goals.undershoot)
            if goals.rise < np.inf:
                yield (self._reaches(own, 0.9) - self._reaches(own, 0.1)) / goals.rise
            if goals.coupling < np.inf:
                others = np.abs(y)
                others[:, problem.own, steps] = 0
                yield _beyond(others.max(axis=1), goals.coupling)
        if goals.overshoot < np.inf:
            yield _beyond(excursions, goals.overshoot)
        if goals.settling < np.inf:
            late = errors[..., np.searchsorted(self.counts, self.settled) :]
            yield _both_ways(errors[..., [-STRETCH, -late.shape[-1]]], 1) / goals.band
            yield _both_ways(late, 4) / goals.band

    def _reaches(self, y: Array, level: float) -> Array:
        """The first time at each level, between the samples."""
        y, times = y[..., : len(self.counts)], self.counts * self.step
        after = np.where((y >= level).any(axis=-1), (y >= level).argmax(axis=-1), len(times) - 1)
        before = np.maximum(after - 1, 0)
        low, high = (np.take_along_axis(y, at[..., None], -1)[..., 0] for at in (before, after))
        share = np.clip((level - low) / np.where(high > low, high - low, 1), 0, 1)
        return times[before] + share * (times[after] - times[before])


def _stretches(values: Array, length: int = STRETCH) -> Array:
    """The maximum over each stretch of the last axis, in one row for each gain."""
    starts = np.arange(0, values.shape[-1], length)
    return np.maximum.reduceat(values, starts, axis=-1).reshape(len(values), -1)


def _both_ways(values: Array, length: int = STRETCH) -> Array:
    return np.hstack([_stretches(values, length), _stretches(-values, length)])


def _beyond(values: Array, limit: float) -> Array:
    return 1 + (_stretches(values) - limit) / max(limit, FAINT)

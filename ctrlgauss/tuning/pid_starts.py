"""PID gains to start from, found on the plant's frequency response: their sign and their scale.

The loops are closed one by one, the inner ones first. For each, a grid of shapes is scaled to cross
over at each of many frequencies. Nyquist's criterion counts the unstable poles that each leaves, on
a contour just outside the boundary, so that integrators need no care. Of those with the fewest and
a sound sensitivity peak, some of every speed go on to the next loop.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..controllers.pid import GAINS, PID
from ..controllers.pid_wiring import Wiring
from ..numeric.arrays import Array
from ..numeric.frequency.response import FrequencyResponse
from ..numeric.time.realization import Realization
from ..numeric.time.trajectories import rates
from ..plants.model import Model
from .grids import PER_DECADE, around

DERIVATIVE_LAG = 0.1  # of Td: the usual filter
CROSSOVERS = 6  # in a decade
BELOW, ABOVE = 300, 100  # how far they go past the plant's slowest and fastest modes
INTEGRALS = (0.03, 0.1, 0.2, 0.35, 0.6, 1.2, 3, 10)  # that term over the proportional, at crossover
DERIVATIVES = (0.04, 0.15, 0.35, 0.7, 1.4, 4)
RANKS = (0, 1, 2, 3, 4, 6, 8, 11, 14)  # of the crossovers that are taken, from the strongest down
EARLY_RANKS = (0, 2, 4, 7)  # the same, for a loop that is not the last
NEAR_SPEED = (1, 2, 0.5, 4)  # factors on the goals' speed, at which crossovers are taken too
INNER = 4  # times that speed, for an inner loop
KEPT = 8  # sets of gains that go on to the next loop
COUNTED_PEAK = 50.0  # gains with a higher sensitivity peak are of no use, so they are not counted


class Start(NamedTuple):
    gains: dict[PID, Array]
    """kp, ki, kd and the filter, of each loop that is closed."""
    G: Array
    """Frequencies × the PIDs' outputs × the controls; a closed loop's reference has its place."""
    unstable: int
    ranks: tuple[int, ...] = ()
    time: float = 0.0
    """About that which its slowest loop takes."""


class _Candidates(NamedTuple):
    gains: Array
    crossovers: Array
    peaks: Array
    unstable: Array


class StartSearch:
    def __init__(self, model: Model, wiring: Wiring, peak: float, speed: float | None) -> None:
        """`speed` is the crossover that the goals' times suggest."""
        self.model, self.wiring, self.peak, self.speed = model, wiring, peak, speed
        n, period = model.own_states, model.period
        own = rates(np.linalg.eigvals(model.A[:n, :n]) + 0j, period)
        sizes = np.abs(own[np.abs(own) * period < np.pi])
        sizes = sizes[sizes > 1e-6 * sizes.max(initial=0)]
        if speed:
            sizes = np.append(sizes, speed)
        if period:  # the longest delay that so many states can hold
            sizes = np.append(sizes, 1 / period / len(model.A))
        slowest, fastest = (sizes.min(), sizes.max()) if len(sizes) else (1.0, 1.0)
        low, high = slowest / BELOW, np.pi / period if period else ABOVE * fastest
        self.crossovers = _spaced(low, 0.7 * high, CROSSOVERS)
        sweep = [np.zeros(1), _spaced(low / 3e3, low / 3, 5), self.crossovers, around(own, 9)]
        sweep.append(_spaced(low / 3, high if period else 30 * high, PER_DECADE * 2 // 3))
        sweep.append(np.linspace(0, high, 4 * len(model.A) if period else 0))
        self.frequencies = np.unique(np.concatenate(sweep).clip(0, high if period else None))
        self.shift = low / 300
        point = self.shift + 1j * self.frequencies
        self.s = -np.expm1(-point * period) / period if period else point  # a backward difference

    def starts(self) -> list[Start]:
        order = sorted(self.wiring.pids, key=lambda pid: len(self.wiring.inwards(pid)))
        found = [self._open()]
        for pid in order:
            found.sort(key=lambda x: (x.unstable, np.ptp(x.ranks or 0), sum(x.ranks)))
            found = [x for each in found[:KEPT] for x in self._closed(each, pid, pid is order[-1])]
        fewest = min(each.unstable for each in found)
        return sorted((x for x in found if x.unstable == fewest), key=lambda x: sum(x.ranks))

    def _open(self) -> Start:
        model, period = self.model, self.model.period
        rows = [model.names.outputs.index(pid.output) for pid in self.wiring.pids]
        factor = np.exp(-self.shift * period)
        A = model.A * factor if period else model.A - self.shift * np.eye(len(model.A))
        response = FrequencyResponse(
            Realization(A, model.B * factor, model.C[rows], model.D[rows], A[:0], period)
        )
        poles = response.poles * response.rate
        unstable = np.count_nonzero(np.abs(poles + 1) > 1 if period else poles.real > 0)
        warped = np.tan(self.frequencies * period / 2) if period else self.frequencies
        return Start({}, response(warped), int(unstable))

    def _closed(self, start: Start, pid: PID, is_last: bool) -> Iterator[Start]:
        row = self.wiring.pids.index(pid)
        column = self.model.names.inputs.index(self.wiring.inwards(pid)[-1].control)
        G, g = start.G, start.G[:, row, column]
        found = self._candidates(pid, g, start.unstable)
        for rank, index in self._chosen(found, pid, is_last):
            kp, ki, kd, lag = gains = found.gains[index]
            law = self._law(gains, self.s)
            passed = G[:, :, column] / (1 + law * g)[:, None]
            closed = G - passed[:, :, None] * (law[:, None] * G[:, row])[:, None]
            b, c = (0.5 if x is None else float(x) for x in (pid.weight, pid.derivative_weight))
            weighted = np.array([b * kp, ki, c * kd, lag])
            closed[:, :, column] = passed * self._law(weighted, self.s)[:, None]
            time = max(start.time, 8 / found.crossovers[index] + (abs(kp / ki) if ki else 0))
            unstable = int(found.unstable[index])
            yield Start(start.gains | {pid: gains}, closed, unstable, (*start.ranks, rank), time)

    @staticmethod
    def _law(gains: Array, s: Array) -> Array:
        kp, ki, kd, lag = np.moveaxis(gains, -1, 0)
        return kp + ki / s + (kd * s / (1 + lag * s) if kd.any() else 0)

    def _candidates(self, pid: PID, g: Array, unstable: int) -> _Candidates:
        gains, crossovers = self._scaled_shapes(pid, g)
        returns = 1 + self._law(gains[:, None], self.s) * g
        peaks = np.nan_to_num(1 / np.abs(returns).min(axis=1), nan=np.inf)
        counted = peaks <= max(COUNTED_PEAK, peaks.min())
        turns = np.angle(returns[counted, 1:] * returns[counted, :-1].conj()).sum(axis=1) / np.pi
        left = np.abs(unstable - np.rint(np.nan_to_num(turns)))
        return _Candidates(gains[counted], crossovers[counted], peaks[counted], left)

    def _scaled_shapes(self, pid: PID, g: Array) -> tuple[Array, Array]:
        """Rows of gains, with the numbers that the PID fixes, and the crossover of each."""
        given = [getattr(pid, name) for name in (*GAINS, "filter")]
        proportionals = [1] if pid.kp != 0 else [0]
        integrals = INTEGRALS if pid.ki != 0 else [0]
        derivatives = DERIVATIVES if pid.kd != 0 else [0]
        levels = [1, 0.3] if pid.ki == 0 else [1]  # with no integral it need not cross over at all
        places = np.searchsorted(self.frequencies, self.crossovers)
        shapes = product(places, (1, -1), levels, proportionals, integrals, derivatives)
        place, sign, level, p, i, d = np.array(list(shapes)).T
        place = place.astype(int)
        w = self.frequencies[place]
        lag = DERIVATIVE_LAG * d / w if given[3] is None else float(given[3]) + 0 * w
        gains = np.column_stack([p, i * w, d / w, lag])
        size = np.abs(self._law(gains, self.s[place]) * g[place])
        gains[:, :3] *= (sign * level / np.where(size > 0, size, 1))[:, None]
        for column, value in enumerate(given):
            gains[:, column] = gains[:, column] if value is None else float(value)
        return gains, w

    def _chosen(self, found: _Candidates, pid: PID, is_last: bool) -> Iterator[tuple[int, int]]:
        """Ranks and places: at some crossovers the strongest gains, and ones of half as much."""
        is_fewest = found.unstable == found.unstable.min()
        is_sound = is_fewest & (found.peaks <= max(self.peak, 1.3 * found.peaks[is_fewest].min()))
        leading = next((x for x in ("ki", "kp", "kd") if getattr(pid, x) is None), "kp")
        strengths = found.gains[:, GAINS.index(leading)]
        factors = NEAR_SPEED if is_last else NEAR_SPEED[:1]
        speed = (self.speed or 0) * (INNER if self.wiring.outer(pid) else 1)
        for sign in (1, -1):
            own = np.flatnonzero(is_sound & (sign * strengths >= 0))
            own = own[np.argsort(-np.abs(strengths[own]), kind="stable")]
            crossovers = list(dict.fromkeys(found.crossovers[own].tolist()))
            ranks = [x for x in (RANKS if is_last else EARLY_RANKS) if x < len(crossovers)]
            taken = {crossovers[rank]: place for place, rank in enumerate(ranks)}
            for wanted in speed * np.array(factors if speed and crossovers else []):
                taken.setdefault(min(crossovers, key=lambda w: abs(np.log(w / wanted))), 1)
            for crossover, rank in taken.items():
                alike = own[found.crossovers[own] == crossover].tolist()
                for index in dict.fromkeys([alike[0], alike[len(alike) // 2 if is_last else 0]]):
                    yield rank, index


def _spaced(low: float, high: float, per_decade: int) -> Array:
    return np.geomspace(low, high, int(per_decade * np.log10(high / low)) + 2)

"""The search for a tuned design: sampled figures guide it, and the grid-free ones judge it."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from ..designs.design import Design, design_of
from ..designs.specifications import Specified
from ..numeric.arrays import Array
from ..numeric.assignment import descent
from ..numeric.time.simulation import rates
from ..numeric.tuning.search import Tuned, best_of
from ..numeric.tuning.trials import Trials
from .tuning_problems import Piece, goals_of

SAFETY = 0.9985  # of each limit, for what falls between the samples


class Tuner:
    def __init__(self, request: Specified, pieces: list[Piece]) -> None:
        self.request, self.pieces = request, pieces
        self.reported = time.monotonic()
        names = request.model.names.outputs
        self.limits = {**request.limits, "settling_band": request.settling_band}
        self.limits |= {f"peak of {name}": x for name, x in zip(names, request.peaks, strict=True)}
        for name in self.limits.keys() - {"settling_time"}:
            self.limits[name] *= SAFETY

    def least_effort(self) -> Design:
        return self._verified(
            [self._searched(piece, self.limits) for piece in self.pieces], self.limits
        )

    def fastest(self) -> Design:
        """Bisection on the settling time, with each search started from the last ones."""
        period, model = self.request.model.period, self.request.model
        own = np.abs(rates(np.linalg.eigvals(model.A), period))
        own = own[(own > 1e-6 * own.max()) & (own * period < 10)]
        trial = max(4 / own.min() if len(own) else 1.0, 4 * period) + self.pieces[0].shift
        low, high = self.pieces[0].shift, np.inf
        if not self.request.stimulus.tracks:  # the fastest is never to leave the band
            peak = min(self.limits["overshoot"], 100 * self.limits["settling_band"])
            limits = self.limits | {"settling_time": trial, "overshoot": peak}
            if self._shortfall(found := [self._searched(self.pieces[0], limits)]) <= 1e-4:
                return self._verified(found, limits)
        tried: dict[float, list[Tuned]] = {}
        while len(tried) < 40 and high > max(1.01 * low, low + 1.5 * period) and trial not in tried:
            near = [tried[each] for each in (low, high) if each in tried]
            limits = self.limits | {"settling_time": trial}
            tried[trial] = found = [
                self._searched(
                    piece, limits, [each[k].F for each in near], 2 if len(near) == 2 else 4
                )
                for k, piece in enumerate(self.pieces)
            ]
            if self._shortfall(found) <= 1e-4:
                high = trial
                if slower := self._as_easy(tried, trial):
                    return self._verified(tried[slower], self.limits | {"settling_time": slower})
            elif high == np.inf and len(tried) > 8:
                break
            else:
                low = trial
            trial = 4 * low if high == np.inf else np.sqrt(max(low, high / 9) * high)
            trial = max(1, round(trial / period)) * period if period else trial
        if high == np.inf:
            high = min(tried, key=lambda trial: self._shortfall(tried[trial]))
        return self._verified(tried[high], self.limits | {"settling_time": high})

    def _as_easy(self, tried: dict[float, list[Tuned]], fast: float) -> float | None:
        """A time 1000 times as long that takes the same effort, which shows that none binds."""
        effort = max(each.effort for each in tried[fast])
        alike = (t for t, found in tried.items() if effort <= 1.01 * max(x.effort for x in found))
        return next(
            (t for t in alike if t > 1e3 * fast and self._shortfall(tried[t]) <= 1e-4), None
        )

    def _shortfall(self, found: list[Tuned]) -> float:
        efforts = [
            np.log(x.effort / SAFETY + 1e-300)
            for x, piece in zip(found, self.pieces, strict=True)
            if piece.is_stepped
        ]
        return max(*(each.excess for each in found), *efforts)

    def _searched(
        self, piece: Piece, limits: Mapping[str, float], known: Sequence[Array] = (), width: int = 8
    ) -> Tuned:
        goals = goals_of(self.request, piece, limits)
        trials, fresh = (
            Trials(piece.problem, goals, known),
            piece.starts(goals.span) if width > 1 else [],
        )
        best = best_of(trials, np.array([*known, *fresh]), self._progress, width)
        finer = Trials(piece.problem, goals, [best.F])
        if finer.octave > trials.octave or finer.step < trials.step / 2:
            return best_of(finer, best.F[None], self._progress, 1)
        return best

    def _verified(self, found: list[Tuned], limits: dict[str, float]) -> Design:
        """Tighten each limit that the true figure passes though the samples do not, and go on."""
        asked_time = limits["settling_time"]
        for _ in range(8):
            parts = zip(self.pieces, found, strict=True)
            gain = sum(piece.inputs @ x.F @ piece.signals for piece, x in parts)
            design = design_of(self.request.placed(gain))
            missed = [each for each in design.specifications if not each.is_met]
            if design.specifications[0].achieved > asked_time and not missed:
                missed = [design.specifications[0]]
            if not missed or max(each.excess for each in found) > 0.05:
                break
            before = dict(limits)
            for name, asked, achieved, _ in missed:
                if name == "settling_time":
                    limits["settling_band"] *= 0.98
                elif name in limits:
                    limits[name] -= min(
                        1.1 * (achieved - asked) + 5e-4 * asked, 0.2 * limits[name] + 1e-4
                    )
                elif self.request.limits["settling_time"] == np.inf and asked_time < np.inf:
                    asked_time = limits["settling_time"] = max(
                        1.01 * asked_time, asked_time + self.request.model.period
                    )
            if limits == before:
                break
            found = [
                self._searched(piece, limits, [x.F], 1)
                for piece, x in zip(self.pieces, found, strict=True)
            ]
        return design

    def _progress(self, best: Tuned) -> None:
        if time.monotonic() - self.reported >= descent.REPORT_SECONDS:
            self.reported = time.monotonic()
            over = 100 * np.expm1(best.excess)
            descent.logger.info("tuning: effort %.4g, limits passed by %.2g%%", best.effort, over)

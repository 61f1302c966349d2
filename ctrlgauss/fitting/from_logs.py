"""The fit of one output to the logs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from . import doubts
from .estimates import Estimate, covering, estimated, only
from .evidence import LogStretch, log_stretches
from .logs import Logs, Record, moves_of
from .problem import Fit, Problem, problem_of
from .selection import realigned, selected
from .transfers import Transfer

SEARCHED_ROWS = 4000  # the forms of a longer log are chosen on parts and on means of its rows
NOTHING = 10  # percent explained


class OutputFit(NamedTuple):
    estimate: Estimate
    explained: float
    rms: float
    """With several logs, these two are of the log that its own fit explains least."""
    noise: float
    curves: list[tuple[Record, Array]]
    """The model's output at each row of a record, by its log's own fit."""
    cautions: list[str]


class OutputFitter:
    def __init__(self, logs: Logs, row: int, order: int | None, report: Callable[[], None]) -> None:
        self.logs, self.row, self.order, self.report = logs, row, order, report
        self.name, self.tick, self.records = logs.outputs[row], logs.tick, logs.records
        self.may_pass, self.cautions = True, list[str]()

    def stretches(self, records: Sequence[Record], every: int = 1) -> list[LogStretch]:
        return log_stretches(records, self.row, self.tick, every)

    def problem(self, records: Sequence[Record], every: int = 1) -> Problem:
        problem = problem_of(self.stretches(records, every), self.report)
        return replace(problem, may_pass=self.may_pass)

    def found(self) -> OutputFit:
        for log in range(self.logs.log_count):
            is_alone = self.logs.log_count == 1 or len(self.logs.inputs) == 1
            if is_alone and self._is_still(self._records_of(log)):
                raise ValueError(
                    f"the output {self.name!r} never moves{self._within(log)}, or has few values"
                )
        fit = self._without_clips(self._selected())
        has_feedback = self._has_feedback(fit)
        if has_feedback:
            self.may_pass = False
            fit = self._selected()
        whole = estimated(self.problem(self.records), fit, has_feedback)
        parts: list[Estimate | None] = [whole]
        if self.logs.log_count > 1:
            parts = [self._of_log(k, whole.fit, has_feedback) for k in range(self.logs.log_count)]
            whole = covering(whole, parts)
        own = [each for each in parts if each]
        worst = min(own, key=lambda each: each.problem.explained(each.fit))
        explained = worst.problem.explained(worst.fit)
        if explained < NOTHING and not has_feedback:
            raise self._unexplained(self._within(parts.index(worst)))
        self.cautions += doubts.poor_fit(self.name, explained)
        frequency = worst.problem.ringing(worst.fit)
        self.cautions += doubts.ringing(self.name, frequency and frequency / self.tick)
        self.cautions += doubts.undamped(self.name, whole.transfers.values())
        self.cautions += doubts.opposed(self.name, [x.transfers for x in own], self.logs.inputs)
        for log, each in enumerate(parts):
            if each:
                self.cautions += self._unsettled(each, log)
        residuals = [x for each in own for x in each.problem.residuals(each.fit)]
        curves = [x for each in own for x in self._curves(each.problem, each.fit)]
        rms = float(np.sqrt(np.mean(np.concatenate(worst.problem.residuals(worst.fit)) ** 2)))
        return OutputFit(whole, explained, rms, noise_of(residuals), curves, self.cautions)

    def _records_of(self, log: int) -> list[Record]:
        return [each for each in self.records if each.log == log]

    def _is_still(self, records: Sequence[Record]) -> bool:
        return not any(np.ptp(each.values) for each in self.stretches(records))

    def _within(self, log: int) -> str:
        return f" in log {log + 1}" if self.logs.log_count > 1 else ""

    def _unsettled(self, estimate: Estimate, log: int) -> list[str]:
        subject = f"Log {log + 1}" if self.logs.log_count > 1 else "The log"
        records = self._records_of(log)
        return [
            f"{subject} ends before {self.name} has settled from {self.logs.inputs[column]}{why}"
            for column, transfer in estimate.transfers.items()
            if (why := doubts.unsettled(records, self.row, column, transfer.in_time(self.tick)))
        ]

    def _unexplained(self, where: str = "") -> ValueError:
        return ValueError(
            f"the inputs do not explain the output {self.name!r}{where}: it moves as noise or "
            "drift would. Look for swapped columns and error codes, or make larger steps."
        )

    def _selected(self) -> Fit:
        whole, fits = self.problem(self.records), []
        coarsest = math.ceil(whole.rows / SEARCHED_ROWS)
        for every in sorted({coarsest, round(coarsest**0.5), 1}, reverse=True):
            records = self.records if every == coarsest else _excerpt(self.records, every)
            if self.stretches(records, every):
                problem = replace(self.problem(records, every), span=whole.span)
                fits.append(selected(problem, moves_of(records), self.order))
        if not (fits := [each for each in fits if each.present]):
            raise self._unexplained()
        if len(fits) == 1:
            return fits[0]
        weighted = whole.whitened(fits[0])
        fits = [weighted.refined(each, 6) for each in fits]
        return min(fits, key=lambda each: weighted.score(each, SEARCHED_ROWS))

    def _without_clips(self, fit: Fit) -> Fit:
        for level, sign in doubts.flat_extremes(self.records, self.row):
            records = doubts.without_level(self.records, self.row, level)
            if not self.stretches(records):
                continue
            problem = self.problem(records)
            curves = self._curves(problem, problem.refined(fit))
            past = max((sign * (values - level)).max() for _, values in curves)
            readings = np.unique(np.concatenate([each.values for each in problem.stretches]))
            resolution = np.abs(readings - level)[readings != level].min()
            if past > doubts.BEYOND * np.ptp(readings) + resolution:
                self.records = records
                fit = self._selected()
                self.cautions.append(
                    f"{self.name} seems to be clipped at {level:.6g}, by its sensor or by an end "
                    "stop. Those rows were left out."
                )
        return fit

    def _has_feedback(self, fit: Fit) -> bool:
        problem, stretches = self.problem(self.records), self.stretches(self.records)
        residuals = problem.residuals(fit)
        for column, transfer in problem.transfers(fit).items():
            if doubts.follows_output(stretches, residuals, column, transfer):
                self.cautions.append(
                    f"{self.logs.inputs[column]} seems to depend on {self.name}, as under "
                    "feedback. Such a fit can be far off, unless the reference made large steps. "
                    "If you can, log with the loop open."
                )
                return True
        return False

    def _of_log(self, log: int, fit: Fit, has_feedback: bool) -> Estimate | None:
        records = self._records_of(log)
        fit = only(fit, moves_of(records))
        if not fit.present or self._is_still(records):
            return None
        problem = replace(self.problem(records), span=self.problem(self.records).span)
        return estimated(problem, realigned(problem, fit), has_feedback)

    def _curves(self, problem: Problem, fit: Fit) -> list[tuple[Record, Array]]:
        """At all the rows of each record, those with no reading too."""
        numerators, found = problem.solved(fit)[0], []
        for stretch in problem.stretches:
            assert isinstance(stretch, LogStretch)
            record = stretch.record
            (filled,) = self.stretches([record._replace(outputs=np.zeros(record.outputs.shape))])
            shared, own = problem.parts(fit, filled)
            found.append((record, shared @ numerators + own @ problem.start(fit, stretch)))
        return found


def noise_of(residuals: Sequence[Array]) -> float:
    """The rms of the part that changes from row to row."""
    return float(np.concatenate([np.diff(each) for each in residuals]).std() / 2**0.5)


def _excerpt(records: Sequence[Record], every: int) -> list[Record]:
    """For each input, the rows around its first move."""
    moves, found = moves_of(records), {}
    count = SEARCHED_ROWS * every // int(moves.sum())
    for column in np.flatnonzero(moves):
        place, record = next((k, x) for k, x in enumerate(records) if x.moves[column])
        first = max(int(np.flatnonzero(record.changes[:, column])[0]) - count // 10, 0)
        is_first = record.is_first and not record.changes[:first].any()
        rows = slice(first, first + count)
        found[place, first] = Record(
            record.times[rows],
            record.inputs[rows],
            record.outputs[rows],
            record.log,
            None if first else record.before,
            is_first,
        )
    return list(found.values())


def operating_point(
    logs: Logs, fits: Sequence[OutputFit], is_inside: Callable[[Array], bool]
) -> dict[str, float]:
    """Where the first log starts at rest; else, or at the end of a control's range, its middle."""
    record = logs.records[0]
    rests = record.may_rest and not any(each.estimate.fit.is_free for each in fits)
    inputs = record.first_inputs
    if not (rests and is_inside(inputs)):
        inputs = record.inputs.mean(axis=0)
    models = [(each.estimate.transfers, *_start(each.estimate)) for each in fits]
    for transfers, origin, _, drift in models:
        slopes = _gains(transfers, len(inputs), integrates=True)
        if slopes.any():  # an integrator rests only in balance
            inputs = inputs - slopes * (slopes @ (inputs - origin) + drift) / (slopes @ slopes)
    outputs = [
        start + _gains(transfers, len(inputs), integrates=False) @ (inputs - origin)
        for transfers, origin, start, _ in models
    ]
    return dict(zip(logs.inputs + logs.outputs, map(float, [*inputs, *outputs]), strict=True))


def _gains(transfers: dict[int, Transfer], count: int, integrates: bool) -> Array:
    gains = np.zeros(count)
    for column, transfer in transfers.items():
        gains[column] = transfer.gain if transfer.integrates == integrates else 0
    return gains


def _start(estimate: Estimate) -> tuple[Array, float, float]:
    """The first inputs, and for them the output's level and its slope in a tick."""
    problem, fit, stretch = estimate.problem, estimate.fit, estimate.problem.stretches[0]
    assert isinstance(stretch, LogStretch)
    own = problem.start(fit, stretch)
    if problem.drifts(fit, stretch):
        return stretch.record.first_inputs, float(stretch.values[0]), float(own[1])
    return stretch.record.first_inputs, float(own[0]), 0.0

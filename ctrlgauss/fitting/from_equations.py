"""The fit of a plant's own ranged parameters, and of its start, to the logs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from ..numeric.arrays import Array
from ..plants.description import Description, Span
from ..plants.names import quoted
from ..plants.ranges.members import member, ranged_of
from .logs import Logs, Record
from .problem import FLOOR
from .replay import Replay
from .uncertainty import LEAST_GAIN, NUDGE, REACH, covariance
from .whitening import Whitening

AS_WELL = 1.01  # on the rms of a residual
GOOD, TRIED = 0.1, 8  # a residual, of the output, above which other starts are tried
LOST = 1e3  # times an output's rms: the residual of a simulation that cannot go on
UNTOLD = 0.25  # of a parameter's range: if it is in doubt by more, the log cannot tell it
AT_END = 0.1  # of the range that is found
FAINT = 1e-5  # the weight that keeps a state that no sensor sees near its operating point


class Scale(NamedTuple):
    """Maps a parameter's range to 0..1, in ratios where it is positive."""

    low: float
    high: float

    def value(self, place: float) -> float:
        low, high = self
        found = low * (high / low) ** place if low > 0 else low + (high - low) * place
        return float(np.clip(found, low, high))

    def place(self, value: float) -> float:
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class Solution(NamedTuple):
    numbers: Array
    """The places of the parameters, then each record's start as a change of the guess."""
    slopes: Array
    residual: Array


class EquationsFit:
    def __init__(
        self, replay: Replay, records: Sequence[Record], report: Callable[[], None]
    ) -> None:
        self.replay, self.records, self.report = replay, records, report
        self.given = free_spans(replay.given)
        self.scales = {k: Scale(float(x.low), float(x.high)) for k, x in self.given.items()}

    def values(self, numbers: Array) -> dict[str, float]:
        return {k: x.value(y) for (k, x), y in zip(self.scales.items(), numbers, strict=False)}

    def runs(self, numbers: Array) -> list[tuple[Array, Array]]:
        self.report()
        try:
            model = self.replay.model(self.values(numbers))
        except ValueError:  # it has no equilibrium at these values
            still = np.zeros(self.replay.count)
            return [(np.full(each.outputs.shape, np.inf), still) for each in self.records]
        starts = numbers[len(self.scales) :].reshape(len(self.records), -1)
        return [self.replay.run(model, *each) for each in zip(self.records, starts, strict=True)]

    def residual(self, numbers: Array) -> Array:
        """Output by output, in parts of its rms; and then what weighs on the starts."""
        curves, motions = zip(*self.runs(numbers), strict=True)
        logged = np.vstack([each.outputs for each in self.records])
        errors = ((logged - np.vstack(curves)) / self.replay.sizes).T[~np.isnan(logged).T]
        found = np.concatenate([errors, *motions, FAINT * numbers[len(self.scales) :]])
        return np.asarray(np.nan_to_num(found, nan=LOST).clip(-LOST, LOST))

    def solved(self, places: Array) -> Solution:
        starts = np.zeros(len(self.replay.units) * len(self.records))
        low = np.append(np.zeros(len(places)), starts - np.inf)
        high = np.append(np.ones(len(places)), starts + np.inf)
        found = least_squares(  # about 1, so that its steps have that size
            lambda numbers: self.residual(numbers - 1),
            np.append(places, starts) + 1,
            bounds=(low + 1, high + 1),
            diff_step=1e-4,
            ftol=1e-3,
            max_nfev=30,
        )
        return Solution(found.x - 1, found.jac, found.fun)

    def best(self) -> list[Solution]:
        """The best, and then any that fit as well, as two lags do when they change places.

        It starts from the nominal values, from the far side of what that finds, and, if those fit
        badly and differ, from the best of some others.
        """
        nominal = np.array([x.place(float(self.given[k].nominal)) for k, x in self.scales.items()])
        found, count = [self.solved(nominal)], len(nominal)
        found.append(self.solved((1 - found[0].numbers[:count]).clip(0.1, 0.9)))
        least, most = sorted(_rms(each.residual) for each in found)
        if least > GOOD and most > AS_WELL * least:
            others, starts = qmc.Sobol(count, seed=0).random(TRIED), 0 * found[0].numbers[count:]
            found.append(
                self.solved(min(others, key=lambda x: _rms(self.residual(np.append(x, starts)))))
            )
        found.sort(key=lambda each: _rms(each.residual))
        return [x for x in found if _rms(x.residual) <= AS_WELL * _rms(found[0].residual) + FLOOR]

    def deviations(self, found: Solution) -> Array:
        """Of the places of the parameters: the larger by the plain and the whitened residual."""
        count, widths = len(self.scales), []
        prior = np.append(np.full(count, REACH), np.full(len(found.numbers) - count, FAINT))
        whitening = Whitening.of([found.residual], FLOOR**2)
        for weigh in (np.asarray, whitening):
            spread = covariance(weigh(found.slopes), weigh(found.residual), prior, FLOOR**2)
            widths.append(np.sqrt(spread.diagonal()[:count]))
        return np.asarray(np.max(widths, axis=0))

    def spans(self, found: Solution) -> dict[str, Span | None]:
        """None for a parameter that the log cannot tell."""
        spans: dict[str, Span | None] = {}
        widths, effects = self.deviations(found), np.sqrt(np.mean(found.slopes**2, axis=0))
        for k, (name, scale) in enumerate(self.scales.items()):
            place, value = found.numbers[k], scale.value(found.numbers[k])
            slope = (scale.value(place + NUDGE) - scale.value(place - NUDGE)) / (2 * NUDGE)
            # It is always doubted by a small part of itself, or by what moves the output that much.
            width = max(widths[k], LEAST_GAIN * min(abs(value) / slope, 1 / effects[k]))
            span = Span(scale.value(place - width), value, scale.value(place + width))
            spans[name] = span if width < UNTOLD else None
        return spans


def fitted_parameters(
    plant: Description, logs: Logs, report: Callable[[], None]
) -> tuple[dict[str, Span], list[Array], list[str]]:
    """Their ranges, which cover each log; the outputs at the rows of each record; and cautions."""
    _check_model(plant.unsampled, logs)
    replay, wide = Replay(plant, logs), free_spans(plant.unsampled)
    whole = EquationsFit(replay, logs.records, report)
    best, *twins = whole.best()
    parts = [(whole, best)]
    if logs.log_count > 1:
        groups = ([x for x in logs.records if x.log == log] for log in range(logs.log_count))
        problems = (EquationsFit(replay, records, report) for records in groups)
        parts = [(each, each.solved(best.numbers[: len(wide)])) for each in problems]
    curves = [x for each, found in parts for x, _ in each.runs(found.numbers)]
    if not np.isfinite(np.vstack(curves)).all():
        raise ValueError("the model cannot be simulated over this log, at any values tried")
    told, spans, cautions = [each.spans(found) for each, found in parts], {}, []
    told_too = [whole.spans(each) for each in twins]
    for name, value in whole.values(best.numbers).items():
        known = [span for each in told if (span := each[name])]
        for twin in (x[name] for x in told_too if known):
            if twin and not twin.low <= value <= twin.high:
                known.append(twin)
                cautions.append(f"{name} = {twin.nominal:.4g} fits as well; the range covers both.")
        ends = [x for span in known or [wide[name]] for x in (span.low, span.high)]
        spans[name] = Span(min(value, *ends), value, max(value, *ends))
        if not known:
            cautions.append(
                f"The log cannot tell {name}: other values fit as well, perhaps together with "
                "another parameter's. It keeps its whole range; give it one value if you can."
            )
        elif _is_at_end(spans[name], wide[name]):
            cautions.append(f"{name} is at the end of its range, so the truth may lie outside it.")
    return spans, curves, cautions


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def free_spans(given: Description) -> dict[str, Span]:
    """A range of operating points is not fitted."""
    signals = given.names.states + given.names.inputs
    return {name: span for name, span in ranged_of(given).items() if name not in signals}


def _check_model(given: Description, logs: Logs) -> None:
    if not free_spans(given):
        raise ValueError(
            "the model has no parameter with a range, so there is nothing to fit; give it "
            "parameters={name: (low, high)}"
        )
    for kind in ("inputs", "outputs"):
        names = getattr(given.names, kind)
        if unknown := [name for name in getattr(logs, kind) if name not in names]:
            raise ValueError(
                f"the log's {kind} have {quoted(unknown)}, but those of the model are "
                f"{quoted(names)}; rename the columns"
            )
    if missing := [
        given.names.inputs[k] for k in given.controls if given.names.inputs[k] not in logs.inputs
    ]:
        raise ValueError(
            f"inputs must have every control of the model, but lacks {quoted(missing)}"
        )
    for row, name in enumerate(logs.outputs):
        if not np.nanstd(np.concatenate([each.outputs[:, row] for each in logs.records])):
            raise ValueError(f"the output {name!r} never moves")


def _is_at_end(span: Span, given: Span) -> bool:
    gap = min(span.nominal - given.low, given.high - span.nominal)
    return bool(gap < AT_END * (span.high - span.low))


def with_spans(given: Description, spans: dict[str, Span]) -> Description:
    """The plant with these nominal values and ranges."""
    assert given.family is not None
    found = member(given, {name: span.nominal for name, span in spans.items()})
    return found._replace(family=replace(given.family, spans={**given.family.spans, **spans}))

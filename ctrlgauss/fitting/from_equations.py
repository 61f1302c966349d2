"""The fit of a plant's own ranged parameters, and of its start, to the logs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.description import Description, Span
from ..plants.equations.functions import OUT_OF_DOMAIN
from ..plants.model import Model, model_of
from ..plants.names import quoted
from ..plants.ranges.members import member, ranged_of
from ..plants.real_values import levels_of
from ..plants.sampling.sampled_plant import sampled
from ..simulation.flight import quietly
from ..simulation.machines import machine_of
from ..simulation.ode_solver import Stopped
from .evidence import input_means
from .logs import Logs, Record
from .problem import FLOOR
from .uncertainty import LEAST_GAIN, REACH, covariance
from .whitening import Whitening

STEPS = 2000  # a longer log is simulated in longer steps, as far as the machine allows
FINE = 0.3  # the most that its fastest rate times such a step may be
AS_WELL = 1.01  # on the rms of a residual
GOOD, TRIED = 0.1, 8  # a residual, of the output, above which other starts are tried
LOST = 1e3  # times an output's rms: the residual of a simulation that cannot go on
UNTOLD = 0.25  # of a parameter's range: if it is in doubt by more, the log cannot tell it
AT_END = 0.01  # of a parameter's range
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
        self, given: Description, logs: Logs, records: Sequence[Record], report: Callable[[], None]
    ) -> None:
        """`given` is not sampled, and has the signals of the logs."""
        self.given, self.logs, self.records, self.report = given, logs, records, report
        self.scales = {k: Scale(float(x.low), float(x.high)) for k, x in free_spans(given).items()}
        self.rows = [given.names.outputs.index(name) for name in logs.outputs]
        self.step = _step(given, logs)
        self.has_offsets = given.point is None
        outputs = np.vstack([each.outputs for each in logs.records])
        self.sizes = np.nanstd(outputs, axis=0)
        nominal = self._model({})
        self.count = len(given.names.states)
        self.lead = len(nominal.A) - self.count + 1  # steps in which a dead time fills
        self.guesses = [self._guess(nominal, each) for each in records]
        self.state_sizes = self._state_sizes(nominal)

    def _model(self, values: dict[str, float]) -> Model:
        found = member(self.given, values)
        model = model_of(sampled(found, self.step)).with_all_matrices()
        return replace(model, hold=None)

    def _guess(self, model: Model, record: Record) -> Array:
        """The state that is nearest to the operating point and gives the first readings."""
        rest = levels_of(model, self.given.names.states, "states")
        first = [own[~np.isnan(own)][:1].sum() for own in record.outputs.T]
        change = first - levels_of(model, self.logs.outputs, "outputs")
        C = model.C[self.rows, : self.count]
        return np.asarray(rest + np.linalg.lstsq(C, change, rcond=1e-9)[0])

    def _state_sizes(self, model: Model) -> Array:
        """For each state, about the change that moves the outputs by their rms."""
        shown, effects = model.C[self.rows] / self.sizes[:, None], np.zeros(len(model.A))
        for _ in range(min(len(self.records[0].times), 50)):
            effects, shown = np.maximum(effects, np.abs(shown).max(axis=0)), shown @ model.A
        return np.asarray(1 / np.where(effects > 1e-12, effects, 1.0)[: self.count])

    def values(self, places: Sequence[float] | Array) -> dict[str, float]:
        return {k: x.value(y) for (k, x), y in zip(self.scales.items(), places, strict=False)}

    def curves(self, numbers: Array) -> list[Array]:
        """For each record, the model's outputs at its rows."""
        self.report()
        changes = numbers[len(self.scales) :].reshape(-1, self.count) * self.state_sizes
        try:
            model = self._model(self.values(numbers))
        except ValueError:  # it has no equilibrium at these values
            return [np.full(each.outputs.shape, np.inf) for each in self.records]
        pairs = zip(self.records, self.guesses + changes, strict=True)
        with quietly():
            return [self._simulated(model, record, start) for record, start in pairs]

    def _simulated(self, model: Model, record: Record, start: Array) -> Array:
        times, names = record.times - record.times[0], model.names.inputs + model.names.disturbances
        logged = input_means(times, record.inputs - record.first_inputs, self.step).T
        logged = np.pad(logged, ((self.lead, 0), (0, 0))) + record.first_inputs
        machine = machine_of(model, Experiment(None, "", float(self.sizes.min())), len(logged))
        inputs = np.tile(machine.u0, (len(logged), 1))
        inputs[:, [names.index(name) for name in self.logs.inputs]] = logged
        x, outputs = machine.x0.copy(), np.full((len(inputs), len(machine.y0)), np.inf)
        try:
            for k, u in enumerate(inputs.tolist()):
                if k <= self.lead:
                    x[: self.count] = start
                outputs[k] = machine.outputs(x, u, (k - self.lead) * self.step)
                x = machine.advanced(x, u, (k - self.lead) * self.step)
        except (Stopped, *OUT_OF_DOMAIN):
            pass
        grid = (np.arange(len(outputs)) - self.lead) * self.step
        found = np.column_stack([np.interp(times, grid, outputs[:, row]) for row in self.rows])
        offsets = np.nanmean(record.outputs - found, axis=0) if self.has_offsets else 0
        return np.asarray(found + offsets)

    def residual(self, numbers: Array) -> Array:
        """Output by output, in parts of its rms; and then the changes of the starts."""
        logged = np.vstack([each.outputs for each in self.records])
        errors = ((logged - np.vstack(self.curves(numbers))) / self.sizes).T[~np.isnan(logged).T]
        errors = np.nan_to_num(errors, nan=LOST).clip(-LOST, LOST)
        return np.append(errors, FAINT * numbers[len(self.scales) :])

    def solved(self, places: Array) -> Solution:
        starts = np.zeros(self.count * len(self.records))
        bounds = [np.append(0 * places + k, starts + end) for k, end in ((1, -np.inf), (2, np.inf))]
        found = least_squares(  # about 1, so that its steps have that size
            lambda numbers: self.residual(numbers - 1),
            np.append(places, starts) + 1,
            bounds=bounds,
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
        spans = free_spans(self.given)
        nominal = np.array([x.place(float(spans[k].nominal)) for k, x in self.scales.items()])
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
        each = zip(self.scales.items(), found.numbers, self.deviations(found), strict=False)
        for (name, scale), place, width in each:
            value = scale.value(place)
            low = min(scale.value(place - width), value - LEAST_GAIN * abs(value))
            high = max(scale.value(place + width), value + LEAST_GAIN * abs(value))
            span = Span(max(low, scale.low), value, min(high, scale.high))
            spans[name] = span if width < UNTOLD else None
        return spans


def fitted_parameters(
    given: Description, logs: Logs, report: Callable[[], None]
) -> tuple[dict[str, Span], list[Array], list[str]]:
    """Their ranges, which cover each log; the outputs at the rows of each record; and cautions."""
    _check_model(given, logs)
    whole, wide = EquationsFit(given, logs, logs.records, report), free_spans(given)
    best, *twins = whole.best()
    parts = [(whole, best)]
    if logs.log_count > 1:
        groups = ([x for x in logs.records if x.log == log] for log in range(logs.log_count))
        problems = (EquationsFit(given, logs, records, report) for records in groups)
        parts = [(each, each.solved(best.numbers[: len(wide)])) for each in problems]
    curves = [x for each, found in parts for x in each.curves(found.numbers)]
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
        elif not AT_END < whole.scales[name].place(value) < 1 - AT_END:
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


def _step(given: Description, logs: Logs) -> float:
    if given.dt:
        return logs.tick if given.dt is True else float(given.dt)
    fastest = np.abs(np.linalg.eigvals(np.array(given.tables["A"], float))).max() + 1e-300
    rows = sum(len(each.times) for each in logs.records)
    return logs.tick * max(1, int(min(rows / STEPS, FINE / fastest / logs.tick)))


def with_spans(given: Description, spans: dict[str, Span]) -> Description:
    """The plant with these nominal values and ranges."""
    assert given.family is not None
    found = member(given, {name: span.nominal for name, span in spans.items()})
    return found._replace(family=replace(given.family, spans={**given.family.spans, **spans}))

"""The three kinds of fit, each as a plant with what was found."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..display import wording
from ..display.plots.views import FitView, Trace
from ..numeric.arrays import Array
from ..plants.description import Description
from ..plants.names import listed
from ..plants.plant import Plant
from ..plants.reading.roles import with_choices, with_limits
from ..plants.real_values import equations_of
from ..plants.sampling.sampled_plant import sampled
from . import doubts
from .element_plants import described, elements_of, parts_of
from .fitted_plant import Findings, FittedPlant, Part, fitted_plant
from .from_equations import fitted_parameters, with_spans
from .from_logs import OutputFitter, noise_of, operating_point
from .from_response import Measured, read_response
from .logs import Logs, moves_of

Reporter: TypeAlias = Callable[[str], Callable[[], None]]
"""For what is being fitted, a function to call now and then."""

ROUNDING = 1e-7  # of an output's rms: less noise than this is the fit's own


def plant_of_logs(
    logs: Logs, order: int | None, options: dict[str, Any], report: Reporter
) -> FittedPlant:
    frame = _frame(logs.inputs, logs.outputs, options)
    logs = _saturated(logs, frame)
    fits = [OutputFitter(logs, k, order, report(x)).found() for k, x in enumerate(logs.outputs)]
    elements = {
        (row, column): element
        for row, each in enumerate(fits)
        for column, element in elements_of(each.estimate, logs.tick).items()
    }

    def is_inside(inputs: Array) -> bool:
        values = dict(zip(logs.inputs, inputs, strict=True))
        return all(low < values[k] < high for k, (low, high) in (frame.saturation or {}).items())

    point, remarks = operating_point(logs, fits, is_inside), [*logs.remarks]
    for name, (low, high) in (frame.saturation or {}).items():
        if not low <= point[name] <= high:
            remarks.append(
                f"The machine rests only at {name} = {point[name]:.4g}, beyond its saturation."
            )
            point[name] = min(max(point[name], low), high)
    options = options | {"operating_point": point}
    if options["noise"] is None:
        noise = {logs.outputs[row]: fits[row].noise for row in frame.measured}
        sizes = dict(zip(logs.outputs, np.nanstd(logs.records[0].outputs, axis=0), strict=True))
        options["noise"] = {k: x for k, x in noise.items() if x > ROUNDING * sizes[k]} or None
    curves = [np.full(each.outputs.shape, np.nan) for each in logs.records]
    for row, each in enumerate(fits):
        for record, values in each.curves:
            place = next(k for k, x in enumerate(logs.records) if x.times is record.times)
            curves[place][:, row] = values
    findings = Findings(
        _source(logs),
        parts_of(elements, logs.inputs, logs.outputs),
        {name: each.explained for name, each in zip(logs.outputs, fits, strict=True)},
        {name: each.rms for name, each in zip(logs.outputs, fits, strict=True)},
        _views(logs, curves),
        [*remarks, *(text for each in fits for text in each.cautions)],
    )
    return fitted_plant(described(elements, logs.inputs, logs.outputs, options), findings)


def _frame(inputs: Sequence[str], outputs: Sequence[str], options: dict[str, Any]) -> Description:
    """Reads the roles and the limits, so that a mistake in them is told before the fit."""
    B, C = np.ones((1, len(inputs))), np.ones((len(outputs), 1))
    given = Plant(-1.0, B, C, inputs=inputs, outputs=outputs)._description
    given = with_choices(given, *(options[k] for k in ("controls", "tracked", "measured")))
    return with_limits(given, *(options[k] for k in ("saturation", "rate_limit", "noise")))


def _saturated(logs: Logs, given: Description) -> Logs:
    """The machine never got what was logged beyond the limit of a control."""
    saturation = given.saturation or {}
    low, high = np.transpose([saturation.get(name, (-np.inf, np.inf)) for name in logs.inputs])
    inputs = np.vstack([each.inputs for each in logs.records])
    remarks = [
        f"{name} was logged beyond its saturation, and is taken to have stopped there."
        for name in np.array(logs.inputs)[((inputs < low) | (inputs > high)).any(axis=0)]
    ]
    records = [each._replace(inputs=each.inputs.clip(low, high)) for each in logs.records]
    if not moves_of(records).all():
        raise ValueError("an input never moves within its saturation; check the units of both")
    return logs._replace(records=records, remarks=logs.remarks + remarks)


def _source(logs: Logs) -> str:
    rows = wording.counted(sum(len(each.times) for each in logs.records), "row")
    stretches = f", in {len(logs.records)} stretches" if len(logs.records) > logs.log_count else ""
    source = f"{rows} of {logs.log_count} logs" if logs.log_count > 1 else rows
    return f"{source}, {logs.tick:.4g} apart{stretches}"


def _views(logs: Logs, curves: Sequence[Array]) -> list[FitView]:
    """One for each log, with each gap cut to a short break."""
    views = []
    for log in range(logs.log_count):
        blocks, start = [], 0.0
        for record, model in zip(logs.records, curves, strict=True):
            if record.log == log:
                times = record.times - record.times[0] + start
                rows = np.column_stack([times, record.outputs, model, record.inputs])
                blocks += [rows, np.full((1, rows.shape[1]), np.nan)]
                start = times[-1] + 0.05 * np.ptp(times)
        count = len(logs.outputs)
        (times,), logged, model, inputs = np.split(
            np.vstack(blocks).T, [1, 1 + count, 1 + 2 * count]
        )
        traces = [*map(Trace, logs.outputs, logged, model), *map(Trace, logs.inputs, inputs)]
        title = f"Log {log + 1}" if logs.log_count > 1 else "The log and the model"
        views.append(
            FitView(title + ", with the gaps cut short" * (len(blocks) > 2), times, traces)
        )
    return views


def plant_of_response(
    given: Any, inputs: Any, outputs: Any, order: int | None, options: Any, report: Reporter
) -> FittedPlant:
    frequencies, values, period = read_response(given)
    inputs = tuple(given.input_labels if inputs is None else listed(inputs))
    outputs = tuple(given.output_labels if outputs is None else listed(outputs))
    for axis, (own, labels) in enumerate(
        [(outputs, given.output_labels), (inputs, given.input_labels)]
    ):
        if sorted(own) == sorted(labels):
            values = values.take([labels.index(name) for name in own], axis)
    if (len(outputs), len(inputs)) != values.shape[:2]:
        raise ValueError(
            "inputs and outputs name the signals of a frequency response, but this one has "
            f"{values.shape[1]} and {len(values)}"
        )
    _frame(inputs, outputs, options)
    elements, explained, views, cautions = {}, dict.fromkeys(outputs, 100.0), [], []
    for row, column in np.argwhere(values.any(axis=2)).tolist():
        name, title = outputs[row], f"{outputs[row]} from {inputs[column]}"
        measured = Measured(frequencies, values[row, column], period)
        elements[row, column], share = measured.fitted(title, order, report(title))
        explained[name] = min(share, explained[name])
        views.append(measured.view(title, elements[row, column].nominal))
        cautions += doubts.undamped(name, [elements[row, column].nominal])
    if not elements:
        raise ValueError("the frequency response is 0 everywhere")
    cautions += [text for name, x in explained.items() for text in doubts.poor_fit(name, x)]
    source = f"{len(frequencies)} frequencies, from {frequencies[0]:.4g} to {frequencies[-1]:.4g}"
    findings = Findings(source, parts_of(elements, inputs, outputs), explained, {}, views, cautions)
    return fitted_plant(described(elements, inputs, outputs, options), findings)


def plant_of_model(logs: Logs, model: Description, report: Reporter) -> FittedPlant:
    logs = _saturated(logs, model)
    spans, curves, cautions = fitted_parameters(model, logs, report("the parameters"))
    logged = np.vstack([each.outputs for each in logs.records])
    rms = np.sqrt(np.nanmean((logged - np.vstack(curves)) ** 2, axis=0))
    shares = 100 * (1 - rms / np.nanstd(logged, axis=0))
    explained = dict(zip(logs.outputs, shares.tolist(), strict=True))
    cautions += [text for name, x in explained.items() for text in doubts.poor_fit(name, x)]
    residuals = [x.outputs - y for x, y in zip(logs.records, curves, strict=True)]
    found = with_spans(_with_noise(model.unsampled, logs, residuals), spans)
    cautions += _far_from_point(found, logs, logged)
    if sampling := model.sampling:
        found = sampled(found, sampling.period, sampling.delay)._replace(stated=model.stated)
    findings = Findings(
        _source(logs),
        {"parameters": Part("parameters", "of the model's own equations", spans)},
        explained,
        dict(zip(logs.outputs, rms.tolist(), strict=True)),
        _views(logs, curves),
        [*logs.remarks, *cautions],
    )
    return fitted_plant(found, findings)


def _with_noise(given: Description, logs: Logs, residuals: Sequence[Array]) -> Description:
    """That of the log, unless the model has its own."""
    assert given.family is not None
    measured = [given.names.outputs[row] for row in given.measured]
    noise = {
        name: noise_of([x[~np.isnan(x[:, row]), row] for x in residuals])
        for row, name in enumerate(logs.outputs)
        if name in measured
    }
    if given.noise or not noise:
        return given
    frame = given.family.frame and given.family.frame._replace(noise=noise)
    return given._replace(noise=noise, family=replace(given.family, frame=frame))


def _far_from_point(given: Description, logs: Logs, logged: Array) -> list[str]:
    if equations_of(given) is None or not (given.point and given.point.outputs):
        return []
    levels = dict(zip(given.names.outputs, given.point.outputs, strict=True))
    ends = zip(logs.outputs, np.nanmin(logged, axis=0), np.nanmax(logged, axis=0), strict=True)
    return [
        f"The model rests at {name} = {levels[name]:.4g}, and designs are for that point, but the "
        f"log goes only from {low:.4g} to {high:.4g}."
        for name, low, high in ends
        if not low - (high - low) < levels[name] < high + (high - low)
    ]

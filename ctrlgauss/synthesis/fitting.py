"""`fit`: from a log, or a measured frequency response, to a plant."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..errors import AccuracyWarning, warn_caller
from ..fitting.fitted_plant import FittedPlant
from ..limits import FIT_ORDER
from ..numeric.arrays import guarded
from ..plants.names import listed
from ..plants.plant import Plant
from ..plants.reading.library_systems import kinds_of
from ..tuning.progress import Progress


def fit(
    log: Any,
    *,
    inputs: Sequence[str] | str | None = None,
    outputs: Sequence[str] | str | None = None,
    time: Any = None,
    dt: float | None = None,
    before: Any = None,
    order: int | None = None,
    model: Plant | None = None,
    controls: Sequence[str | int] | None = None,
    tracked: Sequence[str | int] | None = None,
    measured: Sequence[str | int] | None = None,
    saturation: Any = None,
    rate_limit: Any = None,
    noise: Any = None,
) -> FittedPlant:
    """The simplest plant that a log supports, with its uncertainty as its range.

    Parameters
    ----------
    log : table, list of tables, or control.FrequencyResponseData
        A pandas frame, a mapping of columns, a record array or a TimeResponseData. The range covers
        each of several logs.
    inputs, outputs : str or sequence of str
        The columns. "Heater 1 (%)" becomes the signal Heater_1; either name serves below.
    time : str, optional
        The column of the times: numbers, or dates or durations, which count in seconds.
    dt : float, optional
        In place of `time`, the time from one row to the next.
    before : float, sequence or mapping, optional
        The inputs at which the machine rested before a log that begins at its step. For several
        logs it may be a list, with one entry for each.
    order : int, optional
        The poles of each element, an integrator among them. By default the data choose, up to 5.
    model : Plant, optional
        Fit the parameters of this plant, within their ranges. It keeps its roles and limits, and
        its signals have the names of the columns.
    controls, tracked, measured, saturation, rate_limit, noise : optional
        As for `Plant`. The noise is by default that of the log.

    Warns
    -----
    AccuracyWarning
        If the fit is poor, the log ends too soon, a sensor clips, or a loop seems to be closed.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(100.0)
    >>> log = {"t": t, "valve": np.full(100, 30.0), "flow": 7 - 5 * np.exp(-t / 8)}
    >>> plant = cg.fit(log, time="t", inputs="valve", outputs="flow", before=20)
    >>> {name: round(x[1], 2) for name, x in plant.estimates["flow", "valve"].items()}
    {'gain': 0.5, 'time constant': 8.0, 'dead time': 0.0}
    """
    from ..fitting.logs import read_logs  # these load much of SciPy
    from ..fitting.plants import plant_of_logs, plant_of_model, plant_of_response

    roles = {"controls": controls, "tracked": tracked, "measured": measured}
    limits = {"saturation": saturation, "rate_limit": rate_limit, "noise": noise}
    order = _read_order(order)
    with guarded(), Progress("fit") as progress:
        report = _reporter(progress)
        if "FrequencyResponseData" in kinds_of(log):
            _refuse("a frequency response", time=time, dt=dt, before=before, model=model)
            found = plant_of_response(log, inputs, outputs, order, roles | limits, report)
        elif model is None:
            logs = read_logs(log, time, dt, inputs, outputs, before)
            options = {k: _renamed(x, logs.names) for k, x in (roles | limits).items()}
            found = plant_of_logs(logs, order, options, report)
        elif isinstance(model, Plant):
            _refuse("a model, which keeps its own", order=order, **roles, **limits)
            inputs = model.controls if inputs is None else inputs
            outputs = (
                [x for x in model.measured if x in model.outputs] if outputs is None else outputs
            )
            logs = read_logs(log, time, dt, inputs, outputs, before)
            found = plant_of_model(logs, model._description, report)
        else:
            raise TypeError(f"model must be a Plant, but it is a {type(model).__name__}")
    for text in found.cautions:
        warn_caller(text, AccuracyWarning)
    return found


def _read_order(order: Any) -> int | None:
    if order is None:
        return None
    if isinstance(order, bool) or not isinstance(order, numbers.Integral) or order < 1:
        raise ValueError(f"order must be a whole number of poles, 1 or more, but it is {order!r}")
    FIT_ORDER.check(int(order), "An element")
    return int(order)


def _refuse(subject: str, **arguments: Any) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise ValueError(f"leave out {' and '.join(given)} for {subject}")


def _reporter(progress: Progress) -> Callable[[str], Callable[[], None]]:
    return lambda subject: lambda: progress.tell(f"fitting {subject}")


def _renamed(value: Any, names: Mapping[Any, str]) -> Any:
    """With the signals' names in place of the columns'."""
    if isinstance(value, Mapping):
        return {names.get(key, key): each for key, each in value.items()}
    if value is not None and all(isinstance(each, str) for each in listed(value)):
        return [names.get(each, each) for each in listed(value)]
    return value

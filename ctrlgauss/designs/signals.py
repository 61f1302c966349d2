"""What is stepped, from where the loop starts, and at which times it is seen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..limits import FLOAT_SIZE, SIMULATED_VALUES
from ..numeric.arrays import Array
from ..numeric.containers import as_table
from ..numeric.floats import flattened, read_reals
from ..numeric.time.realization import Realization
from ..numeric.time.simulation import default_times, natural_span
from ..numeric.time.step_figures import Bands
from ..plants.model import Model
from ..plants.names import index_of, quoted
from ..plants.options import read_flag, read_positive, read_real
from ..plants.systems import AUTOMATIC
from .loop import Loop


class Stimulus(NamedTuple):
    """A step in each of some channels, one at a time."""

    kind: str
    """One of reference, disturbance and input."""
    indices: list[int]
    """Their places among the channels of that kind."""
    names: list[str]
    size: float = 1.0

    @property
    def tracks(self) -> bool:
        return self.kind == "reference"

    def subjects(self, model: Model) -> list[str]:
        """Each channel in words; a reference goes by its output, if the user named that."""
        names = list(self.names)
        for channel, index in enumerate(self.indices if self.tracks else ()):
            if not AUTOMATIC.fullmatch(output := model.names.outputs[model.tracked[index]]):
                names[channel] = f"for {output}"
        return [f"the {self.kind} {name}" for name in names]

    def columns(self, loop: Loop) -> Array:
        """The steps, as inputs of the closed loop."""
        channels = dict(zip(("reference", "disturbance", "input"), loop.channels, strict=False))
        return self.size * channels[self.kind][:, self.indices]

    def realized(self, loop: Loop) -> Realization:
        return loop.realized(self.columns(loop), self.tracks)


def read_stimulus(loop: Loop, track: Any, source: Any = None, size: Any = 1.0) -> Stimulus:
    """The `source`, else the references if `track`, else the controls' own inputs."""
    model, size = loop.model, read_size(size)
    if source is not None:
        if track is not None:
            raise ValueError("give source or track, not both: source says what is stepped")
        return read_source(model, source)._replace(size=size)
    if track is None:
        p, m = len(model.tracked), model.B.shape[1]
        fits = 0 < p <= m if model.has_roles else p == m
        track = bool(model.integrators) or (fits and not loop.spectrum.has_pole_at_dc())
    tracks = read_flag(track, "track")
    names = model.references if tracks else model.names.inputs
    return Stimulus("reference" if tracks else "input", list(range(len(names))), list(names), size)


def read_size(size: Any) -> float:
    if not (value := read_real(size, "size")):
        raise ValueError("size is the height of the step, so it must not be 0")
    return value


def read_source(model: Model, source: Any) -> Stimulus:
    """One channel by name; a reference also goes by the name of its output."""
    names, references = model.names, model.references
    tracked = tuple(names.outputs[row] for row in model.tracked)
    if not isinstance(source, str):
        raise TypeError(f"source must be the name of one signal, but it is {source!r}")
    for kind, choices, own in (
        ("input", names.inputs, names.inputs),
        ("disturbance", names.disturbances, names.disturbances),
        ("reference", references, references),
        ("reference", tracked, references),
    ):
        if source in choices:
            return Stimulus(kind, [choices.index(source)], [own[choices.index(source)]])
    raise ValueError(
        f"source has {source!r}, but the references are {quoted(references + tracked)}, the "
        f"disturbances {quoted(names.disturbances)}, and the controls {quoted(names.inputs)}"
    )


def read_saturation(saturation: Any, loop: Loop) -> Array | None:
    if saturation is None:
        return None
    return read_limits(saturation, "saturation", loop.model.names.inputs)


def read_limits(value: Any, name: str, controls: tuple[str, ...], kind: str = "controls") -> Array:
    """A positive limit for each control, from one for all, a sequence, or a mapping by name."""
    limits = np.full(len(controls), np.inf)
    if isinstance(value, Mapping):
        pairs = [(index_of(key, name, controls, kind), each) for key, each in value.items()]
    else:
        given = flattened(as_table(value, name, FLOAT_SIZE), name).tolist()
        if len(given) not in (1, len(controls)):
            raise ValueError(
                f"{name} must be one limit, or one for each of {quoted(controls)}, but it has "
                f"{len(given)}"
            )
        pairs = list(enumerate(given * (len(controls) // len(given))))
    for index, limit in pairs:
        limits[index] = limit if limit == np.inf else read_positive(limit, name)
    return limits


def read_times(T: Any, loop: Loop, traces: int) -> Array:
    """The time points, from None, a final time or the points themselves."""
    poles, period = loop.poles(nominal=True), loop.model.period
    width = traces * (len(poles) + sum(loop.plant.D.shape))
    most = SIMULATED_VALUES._replace(most=SIMULATED_VALUES.most // width, unit="time points")
    given = None if T is None else read_reals(T, "T", most)
    if given is None or given.ndim == 0:
        span = natural_span(poles, period) if given is None else read_positive(float(given), "T")
        times = default_times(poles, period, span, most.most)
    else:
        times = flattened(given, "T")
    if not len(times) or (np.diff(times) <= 0).any():
        raise ValueError("T must be a final time, or time points in increasing order")
    if period:
        samples = (times - times[0]) / period
        if (np.abs(samples - np.rint(samples)) > 1e-6).any():
            raise ValueError(f"the points of T must lie whole periods ({period:g}) apart")
    return times


def read_bands(settling: Any, rise: Any = (0.1, 0.9)) -> Bands:
    limits = flattened(read_reals(rise, "rise_limits"), "rise_limits")
    if len(limits) != 2 or not 0 <= limits[0] < limits[1] < 1:
        raise ValueError(f"rise_limits must be (low, high) with 0 <= low < high < 1, not {rise}")
    return Bands(read_positive(settling, "settling_band", below=1), *limits)


def read_state(x0: Any, loop: Loop) -> Array:
    """An initial state; delays, integrators and estimates that are left out start at zero."""
    model, total = loop.model, len(loop.states)
    n = model.A.shape[0]
    state = flattened(read_reals(x0, "x0"), "x0")
    if len(state) not in (model.own_states, n - model.integrators, n, total):
        rest = f", or {total} for all of the loop's" if total > model.own_states else ""
        raise ValueError(
            f"x0 must have {model.own_states} entries, one for each state{rest}, but it has "
            f"{len(state)}"
        )
    return np.append(state, np.zeros(total - len(state)))

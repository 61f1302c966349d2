"""What is stepped, from where the loop starts, and at which times it is seen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..limits import SIMULATED_VALUES
from ..numeric.arrays import Array
from ..numeric.floats import flattened, read_reals
from ..numeric.time.exponential import exponential
from ..numeric.time.realization import Realization
from ..numeric.time.step_figures import Bands
from ..numeric.time.trajectories import default_times, natural_span
from ..plants.internal_model import check_below_nyquist
from ..plants.model import Model
from ..plants.names import quoted
from ..plants.reading.library_systems import AUTOMATIC
from ..plants.reading.options import read_flag, read_positive, read_real
from ..plants.reading.roles import by_signal, read_saturation
from .loop import Loop


class Stimulus(NamedTuple):
    """A step, a ramp or a sine in each of some channels, one at a time."""

    kind: str
    """One of reference, disturbance and input."""
    indices: list[int]
    """Their places among the channels of that kind."""
    names: list[str]
    size: float = 1.0
    """The height, the slope or the amplitude."""
    frequency: float | None = None
    is_ramp: bool = False

    @property
    def shape(self) -> str:
        return "ramp" if self.is_ramp else "sine" if self.frequency else "step"

    def generator(self, period: float) -> Array:
        """S with g' = Sg, so that from g = (1, 0, ...) the last entry of g is the unit signal."""
        if self.shape == "step":
            return np.eye(1) if period else np.zeros((1, 1))
        rate = self.frequency or 0.0
        turn = np.array([[0, -rate], [rate or 1, 0]])
        return exponential(turn * period) if period else turn

    def values(self, times: Array) -> Array:
        since = times - times[0]
        unit = (
            np.sin(self.frequency * since)
            if self.frequency
            else since
            if self.is_ramp
            else np.ones(len(times))
        )
        return self.size * unit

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
        return self.size * loop.channels.columns(channels[self.kind])[:, self.indices]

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
        track = bool(model.internal.order) or (fits and not loop.spectra[0].has_pole_at_dc())
    tracks = read_flag(track, "track")
    names = model.references if tracks else model.names.inputs
    return Stimulus("reference" if tracks else "input", list(range(len(names))), list(names), size)


def with_shape(stimulus: Stimulus, model: Model, frequency: Any, ramp: Any = False) -> Stimulus:
    if read_flag(ramp, "ramp") and frequency is not None:
        raise ValueError("give frequency for a sine, or ramp=True, but not both")
    if frequency is not None:
        frequency = read_positive(frequency, "frequency")
        check_below_nyquist(frequency, model.period, "the sine")
    return stimulus._replace(frequency=frequency, is_ramp=bool(ramp))


def read_size(size: Any) -> float:
    if not (value := read_real(size, "size")):
        raise ValueError("size is the height of the step, so it must not be 0")
    return value


def read_source(model: Model, source: Any) -> Stimulus:
    """One channel by name; a reference also goes by the name of its output."""
    names, references = model.names, model.references
    tracked = model.tracked_names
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


def read_room(saturation: Any, loop: Loop) -> Array | None:
    """The two ends of each control, from the operating point."""
    if saturation is None:
        return None
    ends = read_saturation(saturation, loop.model.names.inputs)
    if (ends[:, 0] > 0).any() or (ends[:, 1] < 0).any():
        raise ValueError("a linear response is in deviations, so saturation must allow 0")
    return ends


def read_times(T: Any, loop: Loop, traces: int, frequency: float | None = None) -> Array:
    """The time points, from None, a final time or the points themselves."""
    poles, period = loop.poles(nominal=True), loop.model.period
    width = traces * (len(poles) + sum(loop.plant.D.shape))
    most = SIMULATED_VALUES._replace(most=SIMULATED_VALUES.most // width, unit="time points")
    given = None if T is None else read_reals(T, "T", most)
    if given is None or given.ndim == 0:
        span = natural_span(poles, period) if given is None else read_positive(float(given), "T")
        if frequency:  # show a few periods, and resolve them
            span = max(span, 6 * np.pi / frequency) if given is None else span
            poles = np.append(poles, 2j * frequency)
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
    if isinstance(x0, Mapping):
        named = dict(by_signal(x0, "x0", model.own_names, "states"))
        x0 = [named.get(index, 0) for index in range(model.own_states)]
    state = flattened(read_reals(x0, "x0"), "x0")
    if len(state) not in (model.own_states, model.plant_states, n, total):
        rest = f", or {total} for all of the loop's" if total > model.own_states else ""
        raise ValueError(
            f"x0 must have {model.own_states} entries, one for each state{rest}, but it has "
            f"{len(state)}"
        )
    return np.append(state, np.zeros(total - len(state)))

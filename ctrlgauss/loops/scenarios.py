"""What happens to a loop, and what is asked of its response."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..limits import SCENARIOS
from ..numeric.arrays import Array
from ..plants.model import Model, check_tracked
from ..plants.names import index_of, name_of
from ..plants.reading.options import read_flag, read_limit, read_positive, read_real
from ..plants.real_values import levels_of
from .interconnection import Channels
from .signals import Stimulus, read_size, read_source, with_shape


@dataclass(frozen=True, repr=False)
class Scenario:
    """A step, a sine or an initial state, with the limits on the response to it.

    `tune` meets the limits, and `Design.simulate` runs the scenario on the machine's equations.

    Parameters
    ----------
    source : str, optional
        The reference, disturbance or control that moves; a reference also goes by its output. With
        neither `source` nor `initial`, it is each reference in turn.
    size : float
        The height of the step, or the amplitude of the sine.
    frequency : float, optional
        Makes it the sine `size * sin(frequency * t)`.
    initial : mapping, optional
        By name, how far each of these states starts from the operating point.
    settling_time : float, optional
        From then on, the error of the tracked outputs stays `within` its band.
    within : float, optional
        The band, in the outputs' units; 2% of `size` by default.
    rise_time, overshoot, undershoot, coupling, limits, effort
        As for `tune`.
    nominal : bool
        Hold the limits on the nominal plant alone, and not over its range.
    start : float or mapping, optional
        For `Design.simulate`: where the tracked outputs rest before the run, in the machine's own
        values, in place of the operating point.

    Examples
    --------
    >>> cg.Scenario("load", size=50, settling_time=0.6, within=0.001)
    Scenario(source='load', size=50, settling_time=0.6, within=0.001)
    """

    source: str | None = None
    _: KW_ONLY
    size: float = 1.0
    frequency: float | None = None
    initial: Mapping[str, float] | None = None
    settling_time: float | None = None
    within: float | None = None
    rise_time: float | None = None
    overshoot: float | None = None
    undershoot: float | None = None
    coupling: float | None = None
    limits: Mapping[str, Any] | None = None
    effort: Any = None
    nominal: bool = False
    start: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        read_size(self.size)
        read_flag(self.nominal, "nominal")
        for name in ("frequency", "settling_time", "within", "rise_time"):
            read_limit(getattr(self, name), name)
        for name in ("overshoot", "undershoot", "coupling"):
            read_limit(getattr(self, name), name, may_be_zero=True)
        for name, meaning in (("limits", "outputs to peaks"), ("initial", "states to values")):
            if not isinstance(value := getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must map the names of {meaning}, but it is {value!r}")
            object.__setattr__(self, name, dict(value) if value else None)
        if isinstance(self.start, Mapping):
            object.__setattr__(self, "start", dict(self.start))
        if self.initial and self.source is None:
            if self.frequency is not None or self.size != 1:
                raise ValueError("size and frequency are those of a source, and none is given")
            if self.settling_time is not None and self.within is None:
                raise ValueError("give within: an initial state has no size to take a band from")

    def __repr__(self) -> str:
        given = (x.name for x in fields(self) if getattr(self, x.name) is not x.default)
        return f"Scenario({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


class Experiment(NamedTuple):
    """One run of a scenario. It goes by names, so that it can be made on any plant of a range."""

    kind: str | None
    """One of reference, disturbance and input; None for an initial state alone."""
    signal: str
    """The input, or for a reference its output."""
    size: float = 1.0
    frequency: float | None = None
    initial: tuple[tuple[str, float], ...] = ()

    @property
    def tracks(self) -> bool:
        return self.kind == "reference"

    @property
    def label(self) -> str:
        return self.signal or ", ".join(name for name, _ in self.initial)

    @property
    def start_words(self) -> str:
        return ", ".join(f"{name} off by {value:g}" for name, value in self.initial)

    def _choices(self, model: Model) -> tuple[str, ...]:
        names = model.names
        tracked = model.tracked_names
        return {"reference": tracked, "disturbance": names.disturbances}.get(
            self.kind or "", names.inputs
        )

    def applies_to(self, model: Model) -> bool:
        has_states = all(name in model.names.states for name, _ in self.initial)
        return has_states and (self.kind is None or self.signal in self._choices(model))

    def part(self, model: Model) -> float:
        """The factor on a step that keeps it within the range of operating points; 1 if it is.

        A step that would leave goes the other way. If that leaves too, it goes to the farther end.
        """
        travel = (model.description and model.description.travel) or {}
        if self.signal not in travel or self.frequency or self.initial or self.kind == "input":
            return 1.0
        level = levels_of(model, [self.signal], "outputs" if self.tracks else "inputs")[0]
        back, ahead = sorted((end - level) / self.size for end in travel[self.signal])
        if ahead >= 1 - 1e-6:
            return 1.0
        return float(max(back, -1.0) if -back > ahead else ahead)

    def fitted(self, model: Model) -> "Experiment":
        return self._replace(size=self.size * self.part(model))

    def stimulus(self, model: Model) -> Stimulus:
        """For an experiment that has a source."""
        index = self._choices(model).index(self.signal)
        name = model.references[index] if self.tracks else self.signal
        return Stimulus(self.kind or "", [index], [name], self.size, self.frequency)

    def title(self, model: Model) -> str:
        start = self.start_words
        if self.kind is None:
            return f"a start with {start}" if start else "the signals that were given"
        stimulus = self.stimulus(model)
        rate = f" at {self.frequency:.4g}" if self.frequency else ""
        words = f"a {stimulus.shape} of {self.size:g}{rate} in {stimulus.subjects(model)[0]}"
        return words + (f", with {start}" if start else "")

    def drive(self, model: Model, channels: Channels) -> Array:
        """Its input of `Closed`; complex where the plant takes the cosine of a sine as well."""
        column = np.zeros(channels.noise.stop)
        if self.kind is not None:
            first = channels[("reference", "disturbance", "input").index(self.kind)].start
            column[first + self._choices(model).index(self.signal)] = self.size
        if model.hold and model.hold.sine:
            column = column + 0j
            column[channels.disturbances.stop - 1] = 1j * self.size
        return column

    def start(self, model: Model, size: int) -> Array:
        """Its initial state, for a loop of so many states."""
        state = np.zeros(size)
        for name, value in self.initial:
            state[model.names.states.index(name)] = value
        return state


def check_scenario(scenario: Any) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"a scenario must be a cg.Scenario, but it is {scenario!r:.60}")


def read_scenarios(scenarios: Any) -> list[Scenario]:
    if scenarios is None or isinstance(scenarios, Scenario):
        return [scenarios] if scenarios else []
    if not isinstance(scenarios, Iterable):
        raise TypeError(f"scenarios must be a sequence of cg.Scenario, but it is {scenarios!r}")
    found = list(islice(scenarios, SCENARIOS.most + 1))
    SCENARIOS.check(len(found), "The request")
    for each in found:
        check_scenario(each)
    if any(each.start is not None for each in found):
        raise ValueError(
            "a scenario's start is for simulate; for every place, give linearize a range in at="
        )
    return found


def experiments_of(scenario: Scenario, model: Model) -> tuple[Experiment, ...]:
    check_scenario(scenario)
    states = model.own_names
    initial = tuple(
        (states[index_of(key, "initial", states, "states")], read_real(value, "initial"))
        for key, value in (scenario.initial or {}).items()
    )
    if scenario.source is None and initial:
        return (Experiment(None, "", initial=initial),)
    if scenario.source is None and not model.tracked:
        raise ValueError("this needs the outputs that it is about: pass C, and track some")
    stimulus = Stimulus("reference", list(range(len(model.tracked))), list(model.references))
    if scenario.source is not None:
        is_symbol = hasattr(scenario.source, "free_symbols")
        stimulus = read_source(
            model, name_of(scenario.source, "source") if is_symbol else scenario.source
        )
    names = stimulus.names
    if stimulus.tracks:
        check_tracked(model, "a reference step")
        names = [model.names.outputs[model.tracked[index]] for index in stimulus.indices]
    frequency = with_shape(stimulus, model, scenario.frequency).frequency
    size = read_size(scenario.size)
    return tuple(Experiment(stimulus.kind, name, size, frequency, initial) for name in names)


def band_of(scenario: Scenario, fraction: float = 0.02) -> float:
    if scenario.within is not None:
        return read_positive(scenario.within, "within")
    return fraction * abs(float(scenario.size))

"""The plain data that the plots draw."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...numeric.arrays import Array


class Signals(NamedTuple):
    names: Sequence[str]
    values: Array
    """Signals × channels × times."""
    minor: Collection[int] = ()
    """Those to leave grey, such as the states of a delay."""


class Limit(NamedTuple):
    """A level that a signal, by name, must not pass from a time on."""

    signal: str
    level: float
    start: float = 0.0
    is_error: bool = False
    """Whether it is taken from the signal's reference."""


class Bound(NamedTuple):
    """A level that an output (row 0) or a control (row 1) must not pass, from a time on."""

    row: int
    channel: int
    signal: int
    level: float
    start: float = 0.0


class StepView(NamedTuple):
    label: str
    times: Array
    dt: float | bool
    signals: tuple[Signals, Signals]
    """The outputs and the controls."""
    titles: list[str]
    """One for each channel."""
    ylabel: str
    finals: Array
    """Outputs × channels; NaN for a loop that does not settle."""
    bounds: Sequence[Bound] = ()
    marks: Sequence[tuple[int, dict[str, float]]] = ()
    """For each channel, an output and its step figures, with the time at which its rise starts."""
    apart: Sequence[int] = ()
    """The outputs that get axes of their own, on a new figure."""
    references: Mapping[tuple[int, int], Array] = {}
    """By output and channel, those that are no step."""


class Panel(NamedTuple):
    """One signal in one run."""

    name: str
    curves: Mapping[str, Array]
    """By label; the first is the main one."""
    spread: Sequence[Array] = ()
    """The same signal on other plants."""
    reference: Array | None = None
    limits: Sequence[Limit] = ()


class RunView(NamedTuple):
    title: str
    times: Array
    dt: float | bool
    panels: Sequence[Panel]


class InitialView(NamedTuple):
    times: Array
    dt: float | bool
    panels: dict[str, Signals]
    """By the label of the axis; the states come first."""
    dots: tuple[Array, Array] | None
    """The times and the states of python-control's simulation."""


class PoleView(NamedTuple):
    sets: dict[str, Array]
    """By label: open loop, zeros, requested, achieved, observer and fixed."""
    nominal: Array
    """The loop's poles, with multiple ones exactly equal."""
    discrete: bool


class MarginView(NamedTuple):
    names: Sequence[str]
    frequencies: Array
    margins: Array
    """The disk margin at each frequency, for all controls at once."""
    alone: Array
    """Frequencies × controls: the same for each on its own."""
    loop: Array
    """L of the first control at each frequency."""
    disk: float
    frequency: float


class Trace(NamedTuple):
    name: str
    data: Array
    model: Array | None = None
    """None for an input."""


class FitView(NamedTuple):
    """One experiment over time, or one element over frequency."""

    title: str
    x: Array
    traces: Sequence[Trace]
    is_response: bool = False

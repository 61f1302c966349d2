"""The plain data that the plots draw."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...numeric.arrays import Array


class Signals(NamedTuple):
    names: Sequence[str]
    values: Array
    """Signals × channels × times."""
    minor: Collection[int] = ()
    """Those to leave grey, such as the states of a delay."""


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

"""What `with_profile` is asked for."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..numeric.arrays import Array
from ..plants.model import Model
from ..plants.names import quoted
from ..plants.reading.options import read_ends, read_limit
from ..plants.reading.roles import by_signal, read_limits
from ..plants.real_values import levels_of

BAND = 0.01  # of the travel, if no band is given
TRACE = 1e-3  # of the band: an overrun of 0 is measured in this much
SHORT = 0.1  # of the travel: the short move


class Moves(NamedTuple):
    """The arrays have a row for each tracked output. All is in the machine's own values."""

    names: tuple[str, ...]
    travel: Array
    within: Array
    overrun: Array
    limits: dict[str, tuple[float, float]]
    speed: Array
    acceleration: Array
    """These two are the most that the user allows, or inf."""

    @property
    def lengths(self) -> Array:
        return self.travel[:, 1] - self.travel[:, 0]

    @property
    def has_travel(self) -> bool:
        return bool(np.isfinite(self.travel).all())

    @property
    def is_by_hand(self) -> bool:
        return bool(np.isfinite([self.speed, self.acceleration]).all())

    def place(self, fractions: Any) -> Array:
        """The tracked outputs at these parts of their travels."""
        return self.travel[:, 0] + np.asarray(fractions) * self.lengths


def overrun_of(name: str) -> str:
    return f"overrun of {name}"


def read_moves(
    model: Model, travel: Any, limits: Any, overrun: Any, within: Any, speed: Any, acceleration: Any
) -> Moves:
    names = model.tracked_names
    if not model.discrete:
        raise ValueError(
            "a profile runs in samples, but this design is in continuous time. Design for "
            "plant.sample(dt, delay=...), with the period and the delay of the real machine."
        )
    if not names:
        raise ValueError("a profile needs an output to move: pass C, and track one")

    def each(value: Any, name: str) -> Array:
        return read_limits(math.inf if value is None else value, name, names, "tracked outputs")

    ends, bands = _read_travel(travel, names), each(within, "within")
    bands = np.where(bands < math.inf, bands, BAND * (ends[:, 1] - ends[:, 0]))
    overruns = bands.copy()
    for k, x in (
        by_signal(overrun, "overrun", names, "tracked outputs") if overrun is not None else ()
    ):
        overruns[k] = read_limit(x, "overrun", may_be_zero=True) or TRACE * bands[k]
    bounds = _read_output_limits(limits, model)
    for k, name in enumerate(names):
        if name in bounds and np.isfinite(ends[k]).all():
            overruns[k] = min(overruns[k], _room_beyond(name, ends[k], bounds[name]))
    moves = Moves(
        names,
        ends,
        bands,
        overruns,
        bounds,
        each(speed, "speed"),
        each(acceleration, "acceleration"),
    )
    is_checked = not (limits is None and overrun is None and within is None)
    if not moves.has_travel and (is_checked or not moves.is_by_hand):
        raise ValueError(
            "give travel=(low, high), the least and the most that a reference may be: the moves "
            "are tried over it. Only speed and acceleration together need none."
        )
    if too_wide := np.array(names)[moves.has_travel & (bands >= moves.lengths)].tolist():
        raise ValueError(
            f"within is as wide as the whole travel of {too_wide[0]}, so no move is needed"
        )
    return moves


def _room_beyond(name: str, travel: Array, limits: tuple[float, float]) -> float:
    """A limit inside the travel is left to the check of the machine at rest."""
    room = min(travel[0] - limits[0], limits[1] - travel[1])
    if room == 0:
        raise ValueError(
            f"a limit of {name} is at the very end of its travel, so the least overrun would "
            "break it. Make the travel a little shorter than the limits."
        )
    return float(room) if room > 0 else math.inf


def _read_travel(travel: Any, names: tuple[str, ...]) -> Array:
    ends = np.tile([-np.inf, np.inf], (len(names), 1))
    if travel is None:
        return ends
    given = dict.fromkeys(range(len(names)), travel)
    if isinstance(travel, Mapping):
        given = dict(by_signal(travel, "travel", names, "tracked outputs"))
    if missing := [name for k, name in enumerate(names) if k not in given]:
        raise ValueError(f"travel has nothing for {quoted(missing)}; each tracked output needs one")
    for k, pair in given.items():
        is_pair = isinstance(pair, tuple | list | np.ndarray) and np.shape(pair) == (2,)
        if not (is_pair and np.isfinite(np.array(pair, float)).all() and pair[0] < pair[1]):
            raise ValueError(
                f"the travel of {names[k]} must be (low, high), finite and with low < high, but it "
                f"is {pair!r}; give different ones by name"
            )
        ends[k] = pair
    return ends


def _read_output_limits(limits: Any, model: Model) -> dict[str, tuple[float, float]]:
    """A number is a deviation from the operating point, as for `tune`."""
    if not isinstance(limits, Mapping | None):
        raise TypeError(
            f"limits must map the names of outputs to (low, high), but it is {limits!r}"
        )
    found, names = {}, model.names.outputs
    if controls := [x for x in limits or {} if x in model.names.inputs and x not in names]:
        raise ValueError(
            f"limits are for outputs; give the plant a saturation for {quoted(controls)}"
        )
    for row, value in by_signal(limits or {}, "limits", names, "outputs"):
        name = names[row]
        if isinstance(value, tuple | list | np.ndarray):
            found[name] = read_ends(value, f"the limits of {name}")
        else:
            level, size = levels_of(model, [name], "outputs")[0], read_limit(value, "limits")
            found[name] = float(level - size), float(level + size)
    return {name: ends for name, ends in found.items() if np.isfinite(ends).any()}

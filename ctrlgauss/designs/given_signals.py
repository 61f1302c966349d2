"""The references and disturbances of `Design.simulate`: numbers, tables and functions of time."""

import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..limits import SIMULATED_SAMPLES
from ..numeric.arrays import Array
from ..numeric.floats import flattened, read_reals
from ..plants.reading.options import read_real
from ..plants.reading.roles import by_signal
from ..simulation.flight import SAME_TIME

TABLE_FORM = "a tuple (times, values) of two lists, as in ([t0, t1, t2], [v0, v1, v2])"


class Table:
    """Straight between its points, with a jump where a time comes twice, and level outside them."""

    def __init__(self, given: Any, name: str) -> None:
        if hasattr(given, "index") and hasattr(given, "to_numpy") and np.ndim(given) == 1:
            given = given.index.to_numpy(), given.to_numpy()  # a Series of pandas
        _check_form(given, name)
        self.times, self.values = (
            flattened(read_reals(x, name, SIMULATED_SAMPLES), name) for x in given
        )
        if not 0 < len(self.times) == len(self.values):
            raise ValueError(f"{name} has {len(self.times)} times and {len(self.values)} values")
        if (np.diff(self.times) < 0).any():
            raise ValueError(f"the times of {name} must not go back")

    def __call__(self, time: float) -> float:
        after = int(np.searchsorted(self.times, time + SAME_TIME * abs(time), "right"))
        near = slice(max(after - 1, 0), after + 1)
        return float(np.interp(time, self.times[near], self.values[near]))


def _is_sequence(given: Any) -> bool:
    return isinstance(given, tuple | list | range) or np.ndim(given) > 0


def _check_form(given: Any, name: str) -> None:
    """Two points look like two times and two values, so these need the one form that is plain."""
    is_listed = isinstance(given, tuple | list | np.ndarray) and _is_sequence(given)
    has_rows = is_listed and len(given) > 0 and all(map(_is_sequence, given))
    if has_rows and all(len(row) == 2 for row in given):
        is_plain = isinstance(given, tuple) and not all(isinstance(row, tuple) for row in given)
        if not (is_plain and len(given) == 2):
            raise TypeError(f"{name} looks like (time, value) points, but a table is {TABLE_FORM}")
    if not (has_rows and len(given) == 2):
        raise TypeError(
            f"{name} must be a number, a function of time or {TABLE_FORM}, but it is {given!r:.60}"
        )


def _checked(function: Callable[[float], Any], name: str, time: float) -> float:
    value = np.asarray(function(time))
    return read_real(value.item() if value.size == 1 else value, f"{name} at t = {time:g}")


def read_signals(
    given: Any, role: str, names: tuple[str, ...], kind: str
) -> dict[str, Callable[[float], float]]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{role} must map names to tables or functions of time, not {given!r:.60}")
    found: dict[str, Callable[[float], float]] = {}
    for index, each in by_signal(given or {}, role, names, kind):
        subject = f"{role}[{names[index]!r}]"
        each = ([0], [each]) if isinstance(each, numbers.Real) else each
        found[names[index]] = (
            partial(_checked, each, subject) if callable(each) else Table(each, subject)
        )
    return found


def corners_of(signals: Mapping[str, Callable[[float], float]]) -> list[float]:
    """The times of all the tables, in order."""
    tables = (each for each in signals.values() if isinstance(each, Table))
    return sorted({time for table in tables for time in table.times.tolist()})


def values_in(signal: Callable[[float], float], times: Array) -> Array:
    """At the times of a run, and at a table's points between them."""
    found = np.array([signal(time) for time in times.tolist()])
    if not isinstance(signal, Table):
        return found
    return np.append(found, signal.values[(signal.times > 0) & (signal.times <= times[-1])])

"""The columns of a table, whatever holds them, as numbers and as seconds."""

import datetime
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..firmware.c_text import plain
from ..limits import LOG_ROWS
from ..numeric.arrays import Array
from ..plants.names import quoted
from ..plants.reading.library_systems import kinds_of

UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
DECIMAL_COMMA = re.compile(r"[-+]?[\d.' ]*,\d+([eE][-+]?\d+)?")
CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:\.\d*)?)")
EMPTY = {"", "nan", "nat", "none", "null", "na", "n/a", "<na>", "--"}
DAY = 86400.0


def signal_name(column: Any) -> str:
    """' Heater 1 (%)' becomes Heater_1. An index in brackets, as in y[0], is kept."""
    text = str(column).strip()
    if re.fullmatch(r"\w+(\[\d+\])?", text, re.ASCII) and not text[0].isdigit():
        return text
    name = plain(UNIT.sub("", text)) or plain(text)
    return name if name[:1].isalpha() else f"signal_{name}".rstrip("_")


class Table:
    def __init__(self, given: Any) -> None:
        self.index = None
        if "DataFrame" in kinds_of(given):
            labels = list(given.columns)
            self.columns = {label: given[label] for label in labels}
            self.index = getattr(given, "index", None)
        elif isinstance(given, np.ndarray) and given.dtype.names:
            self.columns = {name: given[name] for name in given.dtype.names}
        elif isinstance(given, Mapping):
            self.columns = dict(given)
        else:
            is_path = isinstance(given, str) or "PurePath" in kinds_of(given)
            raise TypeError(
                "a log must be a pandas frame, a mapping of columns, a record array or a "
                f"TimeResponseData, but it is a {type(given).__name__}"
                + (". Read a file with pandas.read_csv first." if is_path else "")
            )

    def label(self, name: Any, role: str) -> Any:
        """The column of that name, or else the one that differs only in spaces or its unit."""
        if name in self.columns:
            return name
        alike = [x for x in self.columns if signal_name(x) == signal_name(name)]
        same = [x for x in alike if str(x).strip() == str(name).strip()]
        if len(same or alike) == 1:
            return (same or alike)[0]
        hint = ""
        if len(self.columns) == 1 and re.search("[;\t,]", str(next(iter(self.columns)))):
            hint = ". That is one column: read the file with its separator, as in sep=';'"
        raise ValueError(
            f"{role} has {name!r}, but the columns are {quoted([*self.columns])}{hint}"
        )

    def _cells(self, label: Any, column: Any) -> Array:
        if np.ma.isMaskedArray(column):
            column = np.array(column.tolist(), object)
        cells = np.asarray(column)
        if cells.ndim != 1:
            raise ValueError(f"{label!r} must be one column, but its shape is {cells.shape}")
        LOG_ROWS.check(len(cells), "The log")
        return cells

    def numbers(self, label: Any) -> Array:
        """NaN for a cell that is empty or infinite."""
        return _numbers(self._cells(label, self.columns[label]), label)

    def seconds(self, name: Any) -> Array:
        """Those of a column or of the index; for None, those of an index of dates or durations."""
        index = self.index
        if name is None and not kinds_of(index) & {"DatetimeIndex", "TimedeltaIndex"}:
            raise ValueError(
                "give time=, the column of the times, or dt=, the time from one row to the next; "
                f"the columns are {quoted([*self.columns])}"
            )
        is_index = name is None or (name not in self.columns and getattr(index, "name", 0) == name)
        label = name if is_index else self.label(name, "time")
        return _seconds(self._cells(label, index if is_index else self.columns[label]), label)


def _is_empty(cell: Any) -> bool:
    return str(cell).strip().lower() in EMPTY


def _numbers(cells: Array, label: Any) -> Array:
    if cells.dtype.kind in "biuf":
        values = cells.astype(float)
    elif cells.dtype.kind in "OUST":
        values = np.array([_number(cell, label, row) for row, cell in enumerate(cells.tolist())])
    else:
        raise ValueError(f"the column {label!r} must hold real numbers, but it holds {cells.dtype}")
    return np.where(np.isfinite(values), values, np.nan)


def _number(cell: Any, label: Any, row: int) -> float:
    cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    if _is_empty(cell):
        return math.nan
    with suppress(TypeError, ValueError):
        return float(cell)
    advice = "Leave out rows of units or remarks, or make it numbers with pandas.to_numeric."
    if DECIMAL_COMMA.fullmatch(str(cell).strip()):
        advice = "It looks like decimal commas: read the file with decimal=','."
    elif re.search(r"\d[-/.:]\d+[-/.:]\d", str(cell)):
        advice = "It looks like dates: convert them with pandas.to_datetime, and say their format."
    raise ValueError(f"the column {label!r} holds text, such as {cell!r} in row {row}. {advice}")


def _seconds(cells: Array, label: Any) -> Array:
    if cells.dtype.kind in "mM":
        known = cells[~np.isnat(cells)]
        if not len(known):
            return np.full(len(cells), np.nan)
        return (cells - known[0]) / np.timedelta64(1, "s")
    if cells.dtype.kind in "iu" and len(cells):
        return (cells.astype(object) - int(cells.min())).astype(float)  # nanoseconds keep digits
    if cells.dtype.kind not in "OUT":
        return _numbers(cells, label)
    moments = [None if _is_empty(cell) else _moment(cell) for cell in cells.tolist()]
    first = next((each for each in moments if each is not None), None)
    if not isinstance(first, datetime.datetime | datetime.timedelta):
        return _numbers(cells, label)
    found = np.full(len(cells), np.nan)
    for row, each in enumerate(moments):
        if each is None:
            continue
        if not isinstance(each, datetime.datetime | datetime.timedelta):
            _number(each, label, row)  # text gets its own error
        try:
            found[row] = (each - first).total_seconds()
        except (TypeError, AttributeError):
            raise ValueError(
                f"the column {label!r} mixes kinds of times; convert it to one"
            ) from None
    return _past_midnight(found) if isinstance(first, datetime.timedelta) else found


def _past_midnight(seconds: Array) -> Array:
    """Times of day go on counting where the clock passes midnight."""
    is_known = ~np.isnan(seconds)
    known = seconds[is_known]
    if np.ptp(known) < DAY and (np.abs(np.diff(known)) > 0.9 * DAY).any():
        seconds[is_known] = np.unwrap(known, period=DAY)
    return seconds


def _moment(cell: Any) -> Any:
    """A date, or a duration; a time of day is the duration since midnight. Else the cell itself."""
    if isinstance(cell, datetime.time | str) and (clock := CLOCK.fullmatch(str(cell).strip())):
        hours, minutes, seconds = map(float, clock.groups())
        return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if isinstance(cell, str) and re.match(r"\s*\d{4}-\d\d-\d\d", cell):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(cell.strip())
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return cell

"""The columns of a table, whatever holds them, as numbers and as seconds."""

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..firmware.c_text import plain
from ..limits import LOG_ROWS
from ..numeric.arrays import Array
from ..plants.names import quoted
from ..plants.reading.library_systems import kinds_of

UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d):(\d\d(?:[.,]\d*)?) ?([ap]m)?", re.IGNORECASE)
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)")
ADVICE = {  # for a cell of text, by the first pattern that is the whole of it
    r"[1-9]\d{0,2},\d{3}": (
        "It looks like decimal commas or thousands: read the file with decimal=',' or with "
        "thousands=','."
    ),
    r"\d{1,3}(,\d{3})+(\.\d*)?": "It looks like thousands: read the file with thousands=','.",
    r"\d{1,3}([.'\s]\d{3})+,\d+": (
        "It looks like decimal commas: read the file with decimal=',', and with thousands= too."
    ),
    r"\d*,\d+([eE][-+]?\d+)?": "It looks like decimal commas: read the file with decimal=','.",
    r"\d+:\d\d([.,]\d*)?": (
        "It may be hours and minutes, or minutes and seconds: write it as hours:minutes:seconds."
    ),
    r".*\d[-/.:]\d+[-/.:]\d.*": (
        "It looks like dates: convert them with pandas.to_datetime, and say their format."
    ),
    r"[\d.]+\s*[^\d\s.]\D*": "It looks like a number with its unit: take the unit out.",
}
EMPTY = {"", "nan", "nat", "none", "null", "na", "n/a", "<na>", "--"}
DAY = 86400.0


def _text(cell: Any) -> str:
    """With wide digits and brackets, and the minus sign, as in ASCII."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def units_differ(one: Any, other: Any) -> bool:
    """Whether both names end in brackets, with different words in them."""
    units = [UNIT.search(_text(name)) for name in (one, other)]
    return len({unit[1].replace(" ", "") for unit in units if unit}) > 1


def signal_name(column: Any) -> str:
    """' Heater 1 (%)' becomes Heater_1. An index in brackets, as in y[0], is kept."""
    text = _text(column)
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
            if (name := getattr(self.index, "name", None)) is not None:
                self.columns.setdefault(name, self.index)
            elif _is_shifted(given):
                raise ValueError(
                    f"the last column, {labels[-1]!r}, is empty and the index holds data, as when "
                    "the rows of a file end in a separator and its header does not. Read it with "
                    "index_col=False; or, if the columns are right, drop that one."
                )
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
        if not isinstance(name, Hashable):
            raise TypeError(f"{role} must name columns, but it has a {type(name).__name__}")
        if name in self.columns:
            return name
        alike = [x for x in self.columns if signal_name(x) == signal_name(name)]
        alike = [x for x in alike if not units_differ(x, name)]
        found = [x for x in alike if _text(x) == _text(name)] or alike
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"{role} has {name!r}, which may be any of {quoted(found)}; say which")
        raise ValueError(
            f"{role} has {name!r}, but the columns are {quoted([*self.columns])}{self._hint()}"
        )

    def _hint(self) -> str:
        """What the names tell of a file that was read in the wrong way."""
        names = [str(x) for x in self.columns]
        separators = [x for x in ";\t," if x in "".join(names)]
        if len(names) == 1 and separators:
            return f". That is one column: read the file with sep={separators[0]!r}"
        if len(names) == 1 or any(x.startswith("Unnamed: ") for x in names[1:]):
            return ". If the file has lines above its header, read it with skiprows="
        return ""

    def _cells(self, label: Any, column: Any) -> Array:
        if np.ma.isMaskedArray(column):
            column = np.array(column.tolist(), object)
        cells = np.asarray(column)
        if "DataFrame" in kinds_of(column) and cells.shape[1] > 1:
            raise ValueError(f"{cells.shape[1]} columns have the name {label!r}; rename them")
        if cells.ndim != 1:
            raise ValueError(f"{label!r} must be one column, but its shape is {cells.shape}")
        LOG_ROWS.check(len(cells), "The log")
        return cells

    def numbers(self, label: Any) -> Array:
        """NaN for a cell that is empty or infinite."""
        return _numbers(self._cells(label, self.columns[label]), label)

    def seconds(self, name: Any) -> Array:
        """Those of a column; for None, those of an index of dates or durations."""
        if name is not None:
            label = self.label(name, "time")
            return _seconds(self._cells(label, self.columns[label]), label)
        if not kinds_of(self.index) & {"DatetimeIndex", "TimedeltaIndex"}:
            raise ValueError(
                "give time=, the column of the times, or dt=, the time from one row to the next; "
                f"the columns are {quoted([*self.columns])}"
            )
        return _seconds(self._cells("index", self.index), "index")


def _is_shifted(frame: Any) -> bool:
    """Whether pandas seems to have taken the first column for the index, and moved the names."""
    if not hasattr(frame, "index") or frame.empty or frame.index.dtype.kind not in "fO":
        return False
    is_named = not str(frame.columns[-1]).startswith("Unnamed: ")
    return is_named and frame.index.nlevels == 1 and bool(frame.iloc[:, -1].isna().all())


def _is_empty(cell: Any) -> bool:
    return _text(cell).lower() in EMPTY


def _numbers(cells: Array, label: Any) -> Array:
    if cells.dtype.kind in "biuf":
        values = cells.astype(float)
    elif cells.dtype.kind in "OUST":
        values = np.array([_number(cell, label, row) for row, cell in enumerate(cells.tolist())])
    else:
        raise ValueError(f"the column {label!r} must hold real numbers, but it holds {cells.dtype}")
    return np.where(np.isfinite(values), values, np.nan)


def _number(cell: Any, label: Any, row: int) -> float:
    cell = _text(cell) if isinstance(cell, bytes | str) else cell
    with suppress(TypeError, ValueError):
        return float(cell)
    if _is_empty(cell):
        return math.nan
    unsigned = str(cell).lstrip("+-")
    advice = next(
        (words for pattern, words in ADVICE.items() if re.fullmatch(pattern, unsigned)),
        "Leave out rows of units or remarks, or use pandas.to_numeric with errors='coerce'.",
    )
    raise ValueError(f"the column {label!r} holds text, such as {cell!r} in row {row}. {advice}")


def _seconds(cells: Array, label: Any) -> Array:
    if cells.dtype.kind in "mM":
        known = cells[~np.isnat(cells)]
        if not len(known):
            return np.full(len(cells), np.nan)
        return (cells - known[0]) / np.timedelta64(1, "s")
    if cells.dtype.kind in "iu" and len(cells):
        return (cells.astype(object) - int(cells.min())).astype(float)  # nanoseconds keep digits
    if cells.dtype.kind not in "OUST":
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
    if isinstance(cell, datetime.time | str | bytes):
        cell = _written_moment(_text(cell))
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime) and cell.tzinfo is not None:
        return cell.astimezone(datetime.UTC)  # within one zone, Python subtracts the wall clocks
    return cell


def _written_moment(text: str) -> Any:
    """Only what can be read in one way: a clock, or a date with the year first. Else the text."""
    if clock := CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in clock.groups("0")[:4])
        if clock[5]:
            hours = hours % 12 + 12 * (clock[5].lower() == "pm")
        return datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    if date := YEAR_FIRST.match(text):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat("-".join(date.groups()) + text[date.end() :])
    return text

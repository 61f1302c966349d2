"""From the user's tables to records: stretches of rows in order, with no long gap."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..limits import LOG_COUNT, LOG_ROWS, LOG_SIGNALS
from ..numeric.arrays import Array
from ..plants.names import distinct, listed, quoted
from ..plants.reading.library_systems import kinds_of
from ..plants.reading.options import read_positive, read_real
from .columns import Table, signal_name

FEWEST_ROWS = 10
GAP = 20  # times the usual step from one row to the next
COARSE = 0.3  # of the times: if more have rows that differ, the clock is coarser than the log
TOGETHER = 0.9995  # the correlation from which two inputs cannot be told apart
SPIKE = 0.5  # of an output's span, and so many times its roughness:
SPIKE_ROUGHNESS = 12


class Record(NamedTuple):
    """One experiment. The inputs are held from row to row; a missing output is NaN."""

    times: Array
    inputs: Array
    outputs: Array
    log: int
    before: Array | None = None
    """The inputs at which the machine rested until the first row, if the user said so."""
    is_first: bool = True
    """Whether it starts its log, and does not follow a gap."""

    @property
    def first_inputs(self) -> Array:
        return self.inputs[0] if self.before is None else self.before

    @property
    def changes(self) -> Array:
        """Of the inputs, at each row."""
        return np.diff(self.inputs, axis=0, prepend=self.first_inputs[None])

    @property
    def moves(self) -> Array:
        """For each input, whether it does."""
        return np.asarray((self.inputs != self.first_inputs).any(axis=0))

    @property
    def may_rest(self) -> bool:
        is_steady = (self.inputs[:3] == self.inputs[0]).all()
        return self.before is not None or bool(self.is_first and is_steady)


class Logs(NamedTuple):
    records: list[Record]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    names: dict[Any, str]
    """The signal of each column."""
    remarks: list[str]

    @property
    def log_count(self) -> int:
        return self.records[-1].log + 1

    @property
    def tick(self) -> float:
        """The usual time from one row to the next."""
        return float(np.median(np.concatenate([np.diff(each.times) for each in self.records])))


def read_logs(given: Any, time: Any, dt: Any, inputs: Any, outputs: Any, before: Any) -> Logs:
    many = list(given) if isinstance(given, list | tuple) else [given]
    LOG_COUNT.check(len(many), "The list of logs")
    if not many:
        raise ValueError("the list of logs is empty")
    if time is not None and dt is not None:
        raise ValueError("give time or dt, not both: each says when the rows were taken")
    if "TimeResponseData" in kinds_of(many[0]):
        inputs = many[0].input_labels if inputs is None else inputs
        outputs = many[0].output_labels if outputs is None else outputs
    tables = [(k, *each) for k, log in enumerate(many) for each in _tables(log, time)]
    first = tables[0][1]
    if inputs is None or outputs is None or not (listed(inputs) and listed(outputs)):
        raise ValueError(f"give inputs= and outputs=, of the columns {quoted([*first.columns])}")
    chosen = [
        (role, x) for role, own in (("inputs", inputs), ("outputs", outputs)) for x in listed(own)
    ]
    labels, m = [first.label(name, role) for role, name in chosen], len(listed(inputs))
    LOG_SIGNALS.check(m * (len(labels) - m), "The fit")
    for label in (x for x in labels if labels.count(x) > 1):
        raise ValueError(f"the column {label!r} is named twice among the inputs and the outputs")
    signals = distinct(map(signal_name, labels), set())
    names = dict(zip([name for _, name in chosen], signals, strict=True))
    names |= dict(zip(labels, signals, strict=True))
    records, rows = list[Record](), 0
    for log, table, clock, is_step in tables:
        values = [table.numbers(table.label(name, role)) for role, name in chosen]
        times = (
            table.seconds(clock)
            if dt is None
            else read_positive(dt, "dt") * np.arange(len(values[0]))
        )
        if len(lengths := {len(each) for each in (times, *values)}) > 1:
            raise ValueError(f"the columns must have one length, but they have {sorted(lengths)}")
        LOG_ROWS.check(rows := rows + len(times), "The log")
        for label in (
            x for x, own in zip(labels, values, strict=True) if len(own) and np.isnan(own).all()
        ):
            raise ValueError(f"the column {label!r} is empty")
        own = _before(before, log, len(many), signals[:m], names) or (
            {} if not is_step else dict.fromkeys(range(m), 0.0)
        )
        records += _records(times, np.column_stack(values), m, log, own)
    remarks = [text for k, x in enumerate(signals[m:]) for text in _without_spikes(records, k, x)]
    found = Logs(records, signals[:m], signals[m:], names, remarks)
    _check_inputs(found)
    return found


def _tables(log: Any, time: Any) -> Iterator[tuple[Table, Any, bool]]:
    """With the name of its times, and whether it is a step from 0."""
    if "TimeResponseData" not in kinds_of(log):
        yield Table(log), time, False
        return
    if log.u is None:
        raise ValueError("this TimeResponseData has no inputs, so nothing tells what moved it")
    u, y = (np.reshape(x, (len(x), -1, len(log.t))) for x in (log.u, log.y))
    clock = distinct(["time"], {*log.input_labels, *log.output_labels})[0]
    for trace in range(u.shape[1]):
        signals = zip(
            [*log.input_labels, *log.output_labels], [*u[:, trace], *y[:, trace]], strict=True
        )
        is_step = bool(log.trace_types) and log.trace_types[trace] == "step"
        yield Table({clock: log.t, **dict(signals)}), clock, is_step


def _before(
    given: Any, log: int, count: int, inputs: tuple[str, ...], names: Mapping[Any, str]
) -> dict[int, float]:
    """By the place of each input that has a value."""
    if isinstance(given, list | tuple | np.ndarray) and count > 1 and len(given) == count:
        is_by_log = len(inputs) == 1 or all(isinstance(x, Mapping | None) for x in given)
        given = given[log] if is_by_log else given
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if len(values := listed(given)) != len(inputs):
            raise ValueError(f"before must have a value for each of {quoted(inputs)}, or name them")
        given = dict(zip(inputs, values, strict=True))
    found = {}
    for key, value in given.items():
        if (name := names.get(key, key)) not in inputs:
            raise ValueError(f"before has {key!r}, but the inputs are {quoted(inputs)}")
        found[inputs.index(name)] = read_real(value, "before")
    return found


def _records(times: Array, rows: Array, m: int, log: int, before: dict[int, float]) -> list[Record]:
    is_kept = ~np.isnan(times) & ~np.isnan(rows).all(axis=1)
    times, rows, found = times[is_kept], rows[is_kept], list[Record]()
    for run in _runs(times):
        t, own = _distinct_times(times[run], rows[run], m)
        steps = np.diff(t)
        gaps = np.flatnonzero(steps > GAP * np.quantile(steps, 0.9)) + 1 if len(steps) else steps
        for part, values in zip(np.split(t, gaps), np.split(own, gaps), strict=True):
            u = _held(values[:, :m])
            is_known = ~np.isnan(u).any(axis=1)
            if (~np.isnan(values[is_known, m:])).any(axis=1).sum() >= FEWEST_ROWS:
                found.append(
                    Record(part[is_known], u[is_known], values[is_known, m:], log, None, not found)
                )
    if not found:
        raise ValueError(
            f"the log has too few rows: a fit needs at least {FEWEST_ROWS} in a stretch, with "
            f"their own times and with values, and it has {len(np.unique(times))} in all"
        )
    if before:
        rested = [before.get(k, value) for k, value in enumerate(found[0].inputs[0])]
        found[0] = found[0]._replace(before=np.array(rested))
    return found


def _runs(times: Array) -> list[Array]:
    """The rows of each run, in the order of time. A clock that starts again begins another."""
    rows = np.arange(len(times))
    if len(times) < 2:
        return [rows]
    rows = rows[::-1] if np.sign(np.diff(times)).sum() < 0 else rows
    steps = np.diff(times[rows])
    restarts = np.flatnonzero(steps < -FEWEST_ROWS * np.abs(steps[steps != 0]).min(initial=np.inf))
    runs = np.split(rows, restarts + 1)
    is_shuffled = np.median([len(run) for run in runs]) < FEWEST_ROWS
    runs = (
        [rows]
        if is_shuffled or (len(np.unique(times)) == len(times) > 0 and _are_apart(times, runs))
        else runs
    )
    return [run[np.argsort(times[run], kind="stable")] for run in runs]


def _are_apart(times: Array, runs: Sequence[Array]) -> bool:
    ends = sorted((times[run].min(), times[run].max()) for run in runs)
    return all(before[1] < after[0] for before, after in pairwise(ends))


def _distinct_times(times: Array, rows: Array, m: int) -> tuple[Array, Array]:
    """Rows of one time are merged, the last value counting; or spread, if the clock is coarse."""
    own, first, group, counts = np.unique(times, True, True, True)
    if len(own) == len(times) or len(own) < 2:
        return own, rows[first]
    differs = np.nan_to_num(np.abs(rows - rows[first][group])[:, m:]).any(axis=1)
    if len(np.unique(group[differs])) > COARSE * len(own):
        usual, place = np.median(counts), np.arange(len(times)) - first[group]
        place = place + (group == 0) * max(usual - counts[0], 0)  # the first one began earlier
        counts[[0, -1]] = np.maximum(counts[[0, -1]], usual)
        return times + np.median(np.diff(own)) * place / counts[group], rows
    merged = np.full((len(own), rows.shape[1]), np.nan)
    for column, values in zip(merged.T, rows.T, strict=True):
        column[group[~np.isnan(values)]] = values[~np.isnan(values)]
    return own, merged


def _held(inputs: Array) -> Array:
    """An empty cell keeps the value before it."""
    rows = np.where(np.isnan(inputs), 0, np.arange(len(inputs))[:, None])
    return np.take_along_axis(inputs, np.maximum.accumulate(rows), axis=0)


def _without_spikes(records: Sequence[Record], row: int, name: str) -> Iterator[str]:
    """Leaves out the lone readings that no plant can have given, such as an error code."""
    count = 0
    for column in (record.outputs[:, row] for record in records):
        known = np.flatnonzero(~np.isnan(column))
        if len(known) >= FEWEST_ROWS:
            smooth = median_filter(column[known], 5, mode="mirror")
            off = np.abs(column[known] - smooth)
            least = max(SPIKE * np.ptp(smooth), SPIKE_ROUGHNESS * np.quantile(off, 0.9))
            column[known[off > least]] = np.nan
            count += int(np.count_nonzero(off > least))
    if count:
        yield f"Lone spikes of {name} were left out, in {count} of its rows."


def _check_inputs(logs: Logs) -> None:
    moves = np.any([record.moves for record in logs.records], axis=0)
    for k in np.flatnonzero(~moves).tolist():
        raise ValueError(
            f"the input {logs.inputs[k]!r} never moves, so the log cannot tell what it does. If "
            f"the log begins at its step, give its value before that: before={{{logs.inputs[k]!r}: "
            "...}. Else leave it out."
        )
    changes = [each.changes for each in logs.records]
    units = np.vstack(changes) / np.linalg.norm(np.vstack(changes), axis=0)
    _, sizes, directions = np.linalg.svd(units.T @ units)
    if sizes[-1] < 1 - TOGETHER:
        names = quoted(
            [x for x, own in zip(logs.inputs, directions[-1], strict=True) if abs(own) > 0.1]
        )
        raise ValueError(
            f"the inputs {names} always move together, so the log cannot tell what each one does; "
            "move them one at a time, or fit only one"
        )

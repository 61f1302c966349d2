"""From the user's tables to records: stretches of rows in order, with no long gap."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..limits import LOG_COUNT, LOG_ROWS, LOG_SIGNALS
from ..numeric.arrays import Array
from ..plants.names import distinct, listed, quoted
from ..plants.reading.library_systems import kinds_of
from ..plants.reading.options import read_positive, read_real
from .columns import Table, signal_name, units_differ

FEWEST_ROWS = 10
GAP = 20  # times the usual step from one row to the next
RESTART = 5  # usual steps: a clock that goes back by more may have started again
COARSE = 0.3  # of the times: if more have rows that differ, the clock is coarser than the log
TOGETHER = 0.9995  # the correlation from which two inputs cannot be told apart
DROPOUT = 8  # rows
SPIKE = 0.5  # of an output's span, and so many times its roughness:
SPIKE_ROUGHNESS = 12

Chosen = list[tuple[str, Any]]  # the role and the name of each column to read, the inputs first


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


def moves_of(records: Sequence[Record]) -> Array:
    """For each input, whether it moves in any of them."""
    return np.asarray(np.any([each.moves for each in records], axis=0))


def read_logs(given: Any, time: Any, dt: Any, inputs: Any, outputs: Any, before: Any) -> Logs:
    logs = _listed_logs(given)
    if time is not None and dt is not None:
        raise ValueError("give time or dt, not both: each says when the rows were taken")
    traces = [(k, *each) for k, log in enumerate(logs) for each in _tables(log, time)]
    first = traces[0][1]
    chosen = _chosen(logs[0], first, inputs, outputs)
    m = sum(role == "inputs" for role, _ in chosen)
    LOG_SIGNALS.check(m * (len(chosen) - m), "The fit")
    signals, names = _signals(first, chosen)
    records, count = list[Record](), 0
    for log, table, clock, is_step in traces:
        rested = _before(before, log, len(logs), signals[:m], names)
        if is_step and not rested:
            rested = dict.fromkeys(range(m), 0.0)
        with _naming(log, len(logs)):
            times, rows = _rows(table, chosen, clock, dt)
            count += len(times)
            LOG_ROWS.check(count, "The log")
            records += _records(times, rows, m, log, rested)
    _check_units([table for _, table, clock, _ in traces if clock == time], chosen, time)
    remarks = [text for k, x in enumerate(signals[m:]) for text in _without_spikes(records, k, x)]
    found = Logs(records, signals[:m], signals[m:], names, remarks)
    _check_inputs(found)
    return found


@contextmanager
def _naming(log: int, count: int) -> Iterator[None]:
    """An error says which of several logs it is about."""
    try:
        yield
    except ValueError as error:
        if count == 1:
            raise
        raise ValueError(f"log {log + 1}: {error}") from None


def _check_units(tables: Sequence[Table], chosen: Chosen, time: Any) -> None:
    for role, name in chosen if time is None else [("time", time), *chosen]:
        labels = [table.label(name, role) for table in tables]
        if any(units_differ(one, other) for one in labels for other in labels):
            raise ValueError(
                f"the logs have {name!r} in different units, as {quoted(labels)}; convert them to "
                "one, and give the columns one name"
            )


def _listed_logs(given: Any) -> list[Any]:
    logs = list(given) if isinstance(given, list | tuple) else [given]
    if not logs:
        raise ValueError("the list of logs is empty")
    if isinstance(logs[0], Mapping) and logs[0] and all(map(np.isscalar, logs[0].values())):
        raise TypeError("a log must hold columns, but this holds rows; pass it to pandas.DataFrame")
    LOG_COUNT.check(len(logs), "The list of logs")
    return logs


def _chosen(log: Any, table: Table, inputs: Any, outputs: Any) -> Chosen:
    if "TimeResponseData" in kinds_of(log):
        inputs = log.input_labels if inputs is None else inputs
        outputs = log.output_labels if outputs is None else outputs
    inputs, outputs = ([] if x is None else listed(x) for x in (inputs, outputs))
    if not inputs or not outputs:
        raise ValueError(f"give inputs= and outputs=, of the columns {quoted([*table.columns])}")
    return [("inputs", x) for x in inputs] + [("outputs", x) for x in outputs]


def _signals(table: Table, chosen: Chosen) -> tuple[tuple[str, ...], dict[Any, str]]:
    """In order, and by both the user's name and the table's for each column."""
    labels = [table.label(name, role) for role, name in chosen]
    if twice := [x for x in labels if labels.count(x) > 1]:
        raise ValueError(f"the column {twice[0]!r} is named twice among the inputs and the outputs")
    signals = distinct(map(signal_name, labels), set())
    names = dict(zip([name for _, name in chosen], signals, strict=True))
    return signals, names | dict(zip(labels, signals, strict=True))


def _rows(table: Table, chosen: Chosen, clock: Any, dt: Any) -> tuple[Array, Array]:
    """The times, and the chosen columns side by side."""
    labels = [table.label(name, role) for role, name in chosen]
    columns = [table.numbers(label) for label in labels]
    if dt is None:
        times = table.seconds(clock)
    else:
        times = read_positive(dt, "dt") * np.arange(len(columns[0]))
    if len(lengths := {len(each) for each in (times, *columns)}) > 1:
        raise ValueError(f"the columns must have one length, but they have {sorted(lengths)}")
    for label, column in zip([clock or "index", *labels], [times, *columns], strict=True):
        if len(column) and np.isnan(column).all():
            raise ValueError(f"the column {label!r} is empty")
    return times, np.column_stack(columns)


def _tables(log: Any, time: Any) -> Iterator[tuple[Table, Any, bool]]:
    """With the name of its times, and whether it is a step from 0."""
    if "TimeResponseData" not in kinds_of(log):
        yield Table(log), time, False
        return
    if log.u is None:
        raise ValueError("this TimeResponseData has no inputs, so nothing tells what moved it")
    u, y = (np.reshape(x, (len(x), -1, len(log.t))) for x in (log.u, log.y))
    clock = distinct(["time"], {*log.input_labels, *log.output_labels})[0]
    labels = [*log.input_labels, *log.output_labels]
    for trace in range(u.shape[1]):
        signals = zip(labels, [*u[:, trace], *y[:, trace]], strict=True)
        is_step = bool(log.trace_types) and log.trace_types[trace] == "step"
        yield Table({clock: log.t, **dict(signals)}), clock, is_step


def _before(
    given: Any, log: int, count: int, inputs: tuple[str, ...], names: Mapping[Any, str]
) -> dict[int, float]:
    """By the place of each input that has a value."""
    if isinstance(given, list | tuple | np.ndarray) and count > 1 and len(given) == count:
        is_by_log = len(inputs) == 1 or not any(map(np.isscalar, given))
        given = given[log] if is_by_log else given
    if given is None:
        return {}
    if "Series" in kinds_of(given):
        given = dict(given)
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
    for run in _runs(times, rows):
        for part, values in _stretches(*_distinct_times(times[run], rows[run], m)):
            u = _held(values[:, :m])
            is_known = ~np.isnan(u).any(axis=1)
            t, u, y = part[is_known], u[is_known], values[is_known, m:]
            if (~np.isnan(y)).any(axis=1).sum() >= FEWEST_ROWS:
                found.append(Record(t, u, y, log, is_first=not found))
    if not found:
        raise ValueError(
            f"the log has too few rows: a fit needs at least {FEWEST_ROWS} in a stretch, with "
            f"their own times and with values, and it has {len(np.unique(times))} in all"
        )
    if before:
        rested = [before.get(k, value) for k, value in enumerate(found[0].inputs[0])]
        found[0] = found[0]._replace(before=np.array(rested))
    return found


def _stretches(times: Array, rows: Array) -> Iterator[tuple[Array, Array]]:
    """The times and the rows between the long gaps."""
    steps = np.diff(times)
    longest = GAP * np.quantile(steps, 0.9) if len(steps) else np.inf
    gaps = np.flatnonzero(steps > longest) + 1
    return zip(np.split(times, gaps), np.split(rows, gaps), strict=True)


def _runs(times: Array, rows: Array) -> list[Array]:
    """The places of each run, in the order of time. A clock that starts again begins another."""
    places = np.arange(len(times))
    if np.sign(np.diff(times)).sum() < 0:
        places = places[::-1]
    steps = np.diff(times[places])
    if not (steps < 0).any():
        return [places]
    usual = np.median(np.abs(steps[steps != 0]))
    runs = np.split(places, np.flatnonzero(steps < -RESTART * usual) + 1)
    is_shuffled = max(map(len, runs)) < FEWEST_ROWS
    if is_shuffled or not _overlap(times, rows, runs):
        runs = [places]
    return [run[np.argsort(times[run], kind="stable")] for run in runs]


def _overlap(times: Array, rows: Array, runs: Sequence[Array]) -> bool:
    """Whether the runs tell of the same times, and are not one run with rows moved or repeated."""
    places = np.concatenate(runs)
    run_of = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    table = np.column_stack([times, np.nan_to_num(rows, nan=np.inf)])[places]
    table, first = np.unique(table, axis=0, return_index=True)
    steps, is_switch = np.diff(table[:, 0]), np.diff(run_of[first]) != 0
    if not is_switch.any():
        return False
    are_interleaved = is_switch.sum() >= FEWEST_ROWS * (len(runs) - 1)
    shortest = steps[~is_switch & (steps > 0)].min(initial=np.inf)
    return bool(are_interleaved or steps[is_switch].min() <= shortest / 2)


def _distinct_times(times: Array, rows: Array, m: int) -> tuple[Array, Array]:
    """Rows of one time are merged, the last value counting; or spread, if the clock is coarse."""
    own, first, group, counts = np.unique(
        times, return_index=True, return_inverse=True, return_counts=True
    )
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
    """Leaves out the readings that no plant can have given, such as an error code."""
    columns = [record.outputs[:, row] for record in records]
    columns = [x for x in columns if np.count_nonzero(~np.isnan(x)) >= FEWEST_ROWS]
    smoothed = [_smoothed(x[~np.isnan(x)]) for x in columns]
    span = max(map(np.ptp, smoothed), default=0.0)  # a record at rest has none of its own
    count = 0
    for column, smooth in zip(columns, smoothed, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        off = np.abs(column[known] - smooth)
        is_spike = off > max(SPIKE * span, SPIKE_ROUGHNESS * np.quantile(off, 0.9))
        column[known[is_spike]] = np.nan
        count += int(np.count_nonzero(is_spike))
    if count:
        yield f"Lone spikes of {name} were left out, in {count} of its rows."


def _smoothed(values: Array) -> Array:
    """By a median of 5 rows; and of more, where one value is repeated, as in a dropout."""
    near, far = (median_filter(values, size, mode="mirror") for size in (5, 2 * DROPOUT + 1))
    is_same = np.diff(values) == 0
    is_repeated = np.append(is_same, False) | np.append(False, is_same)
    is_extreme = (values == values.min()) | (values == values.max())
    return np.where(is_repeated & is_extreme, far, near)


def _check_inputs(logs: Logs) -> None:
    moves = moves_of(logs.records)
    if not moves.all():
        name = logs.inputs[int(np.argmin(moves))]
        raise ValueError(
            f"the input {name!r} never moves, so the log cannot tell what it does. If the log "
            f"begins at its step, give its value before that: before={{{name!r}: ...}}. Else "
            "leave it out."
        )
    changes = np.vstack([each.changes for each in logs.records])
    units = changes / np.linalg.norm(changes, axis=0)
    _, sizes, directions = np.linalg.svd(units.T @ units)
    if sizes[-1] < 1 - TOGETHER:
        tied = [x for x, share in zip(logs.inputs, directions[-1], strict=True) if abs(share) > 0.1]
        raise ValueError(
            f"the inputs {quoted(tied)} always move together, so the log cannot tell what each one "
            "does; move them one at a time, or fit only one"
        )

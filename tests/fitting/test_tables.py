"""How `fit` reads tables: the records must hold the numbers that the table was made from."""

import copy
import datetime as dt
import io
from zoneinfo import ZoneInfo

import control
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ctrlgauss as cg
from ctrlgauss.fitting.columns import signal_name
from ctrlgauss.fitting.logs import read_logs

T = 2.0 * np.arange(60)
U = 30 + 20.0 * (T >= 10)
V = 1.0 * (T >= 60)
Y = 60 + 1.5 * 20 * (1 - np.exp(-np.maximum(T - 10, 0) / 12))
START = dt.datetime(2024, 3, 31, 23, 59)  # the log passes midnight
DATES = [START + dt.timedelta(seconds=x) for x in T]
DURATIONS = pd.to_timedelta(T, "s")
BERLIN = ZoneInfo("Europe/Berlin")
SPRING = dt.datetime(2024, 3, 31, 0, 59, tzinfo=dt.UTC)  # its clocks go forward a minute later


def table(**columns):
    return {"t": T.copy(), "u": U.copy(), "y": Y.copy()} | columns


def read(log, time="t", dt=None, inputs="u", outputs="y", before=None):
    return read_logs(log, time, dt, inputs, outputs, before)


def put(column, places, value):
    column = np.array(column, float if isinstance(value, float) else object)
    column[places] = value
    return column


def taken(log, places):
    return {name: column[places] for name, column in log.items()}


def joined(*logs):
    return {name: np.concatenate([log[name] for log in logs]) for name in logs[0]}


def written(form):
    return [x.strftime(form) for x in DATES]


def csv(text):
    return pd.read_csv(io.StringIO(text))


def check(records, t=T, u=U, y=Y):
    (record,) = records
    assert_allclose(record.times - record.times[0], t - t[0], atol=1e-6)
    assert_allclose(record.inputs[:, 0], u)
    assert_allclose(record.outputs[:, 0], y)


TABLES = {
    "arrays": table(),
    "lists": {name: list(x) for name, x in table().items()},
    "frame": pd.DataFrame(table()),
    "nullable frame": pd.DataFrame(table()).convert_dtypes(),
    "frame of text": pd.DataFrame(table()).astype(str),
    "named index": pd.DataFrame(table()).set_index("t"),
    "index with a unit": pd.DataFrame(table()).set_index("t").rename_axis("t (s)"),
    "record array": np.rec.fromarrays([T, U, Y], names="t,u,y"),
    "unused text": table(note=["fine"] * 60),
    "wide digits": table(u=[f"{chr(0xFF10 + int(x) // 10)}\uff0e0e1" for x in U]),
    "wide brackets": {"t": T, "u \uff08kW\uff09": U, "y": Y},
}
TIMES = {
    "far from zero": T + 1.7e9,
    "large integers": T.astype(int) + 1_700_000_000_000_000_001,
    "dates": DATES,
    "numpy dates": np.array(DATES, "M8[ms]"),
    "dates in a zone": pd.Series(DATES).dt.tz_localize("UTC"),
    "summer time": [(SPRING + (x - START)).astimezone(BERLIN) for x in DATES],
    "written dates": written("%Y-%m-%dT%H:%M:%SZ"),
    "dates as bytes": np.array(written("%Y-%m-%d %H:%M:%S"), "S"),
    "year first with slashes": written("%Y/%m/%d %H:%M:%S"),
    "durations": [dt.timedelta(seconds=x) for x in T],
    "pandas durations": DURATIONS,
    "written durations": [str(x + pd.Timedelta("23:59:00")) for x in DURATIONS],
    "times of day": [x.time() for x in DATES],
    "written times of day": written("%H:%M:%S"),
    "times with a comma": written("%H:%M:%S,250"),
    "twelve hours": written("%I:%M:%S %p"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_kinds_of_table(kind):
    check(read(TABLES[kind]).records)


@pytest.mark.parametrize("kind", TIMES)
def test_kinds_of_time(kind):
    check(read(table(t=TIMES[kind])).records)
    check(read(pd.DataFrame(table(t=TIMES[kind]))[::-1]).records)


def test_days_count_in_seconds():
    days = [dt.date(2024, 2, 1) + dt.timedelta(k) for k in range(60)]
    check(read(table(t=days)).records, t=86400.0 * np.arange(60))


@pytest.mark.parametrize("index", [pd.DatetimeIndex(DATES), DURATIONS])
def test_an_index_of_times_needs_no_name(index):
    check(read(pd.DataFrame({"u": U, "y": Y}, index), time=None).records)


def test_dt_in_place_of_times():
    check(read({"u": U, "y": Y}, time=None, dt=2).records)


def test_a_forced_response():
    response = control.forced_response(control.tf(1.5, [12, 1]), T, U)
    check(read(response, None, None, None, None).records, y=response.outputs)


def test_each_trace_of_a_step_response_starts_from_zero():
    response = control.step_response(control.ss(-0.1, [[1, 2]], 1, 0), T)
    logs = read(response, None, None, None, None)
    assert (logs.inputs, logs.outputs, len(logs.records)) == (("u[0]", "u[1]"), ("y[0]",), 2)
    for k, record in enumerate(logs.records):
        assert_array_equal(record.changes[0], np.eye(2)[k])
        assert_allclose(record.outputs[:, 0], 10 * (k + 1) * (1 - np.exp(-T / 10)), atol=1e-9)


@pytest.mark.parametrize("empty", [np.nan, np.inf, None, pd.NA, "", " n/a"], ids=repr)
def test_empty_cells(empty):
    log = table(t=put(T, 40, empty), u=put(U, [5, 6], empty), y=put(Y, 20, empty))
    expected = (np.delete(x, 40) for x in (T, put(U, [5, 6], 30.0), put(Y, 20, np.nan)))
    check(read(log).records, *expected)


def test_masked_cells_are_empty():
    check(read(table(y=np.ma.array(Y, mask=T == 40))).records, y=put(Y, 20, np.nan))


def test_the_last_row_of_one_time_counts():
    log = taken(table(), np.insert(np.arange(60), 5, 5))
    log["u"][5] = 30
    check(read(log).records)


def test_a_coarse_clock_is_spread():
    check(read(taken(table(t=T // 10 * 10), slice(2, None))).records, T[2:], U[2:], Y[2:])


@pytest.mark.parametrize(("steps", "lengths"), [(19, [60]), (21, [30, 30])])
def test_a_long_gap_begins_an_experiment(steps, lengths):
    records = read(table(t=T + 2 * (steps - 1) * (T >= 60))).records
    assert [len(x.times) for x in records] == lengths
    assert [x.may_rest for x in records] == [True, False][: len(lengths)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("offset", [0, 0.7])
@pytest.mark.parametrize("rows", [10, 60])
def test_a_clock_that_starts_again(rows, offset, order):
    runs = [taken(x, slice(rows)) for x in (table(), table(t=T + offset, y=2 * Y))]
    records = read(taken(joined(*runs), slice(None, None, order))).records
    check(records[:1], T[:rows], U[:rows], Y[:rows])
    check(records[1:], T[:rows], U[:rows], 2 * Y[:rows])


@pytest.mark.parametrize("offset", [0, 0.7])
def test_a_few_rows_after_a_restart_are_left_out(offset):
    check(read(joined(table(), taken(table(t=T + offset, y=Y + 3), slice(3)))).records)


@pytest.mark.parametrize(
    "places", [np.r_[:60, :60], np.r_[:45, 15:60], np.r_[30:60, :30], np.r_[:8, 9:40, 8, 40:60]]
)
def test_rows_that_come_twice_or_late_begin_no_experiment(places):
    check(read(taken(table(), places)).records)


@settings(max_examples=150)
@given(st.data(), st.integers(12, 60), st.sampled_from([0, 0.3]), st.integers(-(10**9), 10**9))
def test_the_order_of_rows_and_the_start_of_the_clock_do_not_matter(data, count, jitter, shift):
    t = T + np.random.default_rng(count).uniform(-jitter, jitter, 60)
    places = list(range(count))
    if data.draw(st.booleans()):
        places = data.draw(st.permutations(places))
    places = np.repeat(places, data.draw(st.integers(1, 3))).tolist()
    places += data.draw(st.lists(st.integers(0, count - 1), max_size=15))
    log = taken(table(t=t + shift), places[:: data.draw(st.sampled_from([1, -1]))])
    check(read(log).records, t[:count], U[:count], Y[:count])


def test_several_logs():
    logs = read([table(), pd.DataFrame({"y (K)": 2 * Y, "u": U, "t": T})])
    assert ([x.log for x in logs.records], logs.log_count, logs.tick) == ([0, 1], 2, 2)
    check(logs.records[:1])
    check(logs.records[1:], y=2 * Y)


@pytest.mark.parametrize("before", [7, [7], {"u (%)": 7}, {"u": 7}, pd.Series({"u": 7})])
def test_before(before):
    (record,) = read({"t": T, "u (%)": np.full(60, 9), "y": Y}, before=before).records
    assert_array_equal(record.changes[:, 0], [2] + [0] * 59)


@pytest.mark.parametrize(
    ("inputs", "before", "expected"),
    [
        ("u", 1, [[1], [1]]),
        ("u", [1, None], [[1], [30]]),
        (["u", "v"], [1, 2], [[1, 2], [1, 2]]),
        (["u", "v"], pd.Series({"v": 2, "u": 1}), [[1, 2], [1, 2]]),
        (["u", "v"], [{"v": 2}, None], [[30, 2], [30, 0]]),
        (["u", "v"], [[1, 2], [3, 4]], [[1, 2], [3, 4]]),
    ],
)
def test_before_of_several_logs(inputs, before, expected):
    records = read([table(v=V)] * 2, inputs=inputs, before=before).records
    assert_array_equal([x.first_inputs for x in records], expected)


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (" Heater 1 (%)", "Heater_1"),
        ("flow [m³/h]", "flow"),
        ("Température", "Temperature"),
        ("θ (rad)", "theta"),
        ("y[0]", "y[0]"),
        ("2nd stage", "signal_2nd_stage"),
        (0, "signal_0"),
        ("%", "signal"),
    ],
)
def test_names(column, name):
    assert signal_name(column) == name
    for asked in (column, name):
        logs = read({"t": T, column: U, "out": Y}, inputs=[asked], outputs="out")
        assert logs.inputs == (name,) == (logs.names[column],)


def test_names_that_differ_only_in_brackets_stay_apart():
    logs = read({"t": T, "p (in)": U, "p (out)": Y}, inputs="p (in)", outputs="p (out)")
    assert logs.inputs != logs.outputs
    check(logs.records)


def test_lone_spikes_are_left_out():
    logs = read(table(y=put(Y, [0, 30, 59], -127.0)))
    check(logs.records, y=put(Y, [0, 30, 59], np.nan))
    assert logs.remarks == ["Lone spikes of y were left out, in 3 of its rows."]


def test_steps_noise_and_the_last_digit_are_no_spikes():
    noisy = Y + np.random.default_rng(0).normal(0, 5, 60)
    at_rest = put(np.full(60, 60), [9, 30], 60.1)
    assert not read([table(y=y) for y in (U, noisy, at_rest)]).remarks


ERRORS = [
    (table(y=put(Y, 3, "open")), {}, "'y' holds text, such as 'open' in row 3"),
    (table(y=put(Y, 3, "-60,5")), {}, "decimal commas: read the file with decimal=','"),
    (table(y=put(Y, 3, "1.060,5")), {}, "decimal commas.* thousands="),
    (table(y=put(Y, 3, "1,060")), {}, "decimal commas or thousands"),
    (table(y=put(Y, 3, "1,060.5")), {}, "like thousands"),
    (table(y=put(Y, 3, "60.5 °C")), {}, "with its unit"),
    (table(y=Y + 1j), {}, "must hold real numbers"),
    (table(t=written("%d/%m/%Y %H:%M:%S")), {}, "pandas.to_datetime"),
    (table(t=written("%M:%S")), {}, "minutes and seconds"),
    (table(t=put(DATES, 59, "Total")), {}, "'Total' in row 59"),
    (table(t=put(written("%H:%M:%S"), 59, "Total")), {}, "'Total' in row 59"),
    (table(t=put(DATES, 3, "12:00:00")), {}, "mixes kinds of times"),
    (table(t=T * np.nan), {}, "'t' is empty"),
    (table(y=Y * np.nan), {}, "'y' is empty"),
    (table(), {"outputs": "z"}, "outputs has 'z', but the columns are 't', 'u', 'y'$"),
    ({"t": T, "u": U, "y (in)": Y}, {"outputs": "y (out)"}, "but the columns are"),
    ({"t": T, "u": U, "y (C)": Y, "y (F)": Y}, {}, r"may be any of 'y \(C\)', 'y \(F\)'"),
    (pd.DataFrame(np.c_[T, U, Y, Y], columns=[*"tuyy"]), {}, "2 columns have the name 'y'"),
    (csv("t;u;y\n0;1;2"), {}, "sep=';'"),
    (csv("t\tu\ty\n0\t1\t2"), {}, r"sep='\\t'"),
    (csv("Oven test,,\nt,u,y\n0,1,2"), {}, "skiprows="),
    (csv("t,u,y,z\n0.5,1,2,3,\n1.5,1,2,3,"), {}, "index_col=False"),
    (csv("t,u,y"), {}, "too few rows"),
    (taken(table(), slice(9)), {}, "too few rows.* at least 10 .* has 9"),
    (table(y=Y[1:]), {}, r"one length, but they have \[59, 60\]"),
    (table(y=np.c_[Y, Y]), {}, "must be one column"),
    (table(u=np.ones(60)), {}, "'u' never moves.* before={'u': ...}"),
    (table(u=np.ones(60)), {"before": 1}, "'u' never moves"),
    (table(v=V, w=5 - 2 * U), {"inputs": [*"uvw"]}, "inputs 'u', 'w' always move together"),
    (table(), {"outputs": "u"}, "'u' is named twice"),
    (table(), {"outputs": None}, "give inputs= and outputs="),
    (table(), {"time": None}, "give time=.* or dt="),
    (table(), {"dt": 2}, "not both"),
    (table(), {"time": None, "dt": 0}, "dt must be positive"),
    (table(), {"before": {"y": 0}}, "before has 'y', but the inputs are 'u'"),
    (table(), {"before": [0, 1]}, "a value for each of 'u'"),
    ([], {}, "list of logs is empty"),
    ([table(), {"t": T, "u": U}], {}, "log 2: outputs has 'y'"),
    ([{x: T, "u": U, "y": Y} for x in ("t (s)", "t (min)")], {}, "'t' in different units"),
    (control.initial_response(control.ss(-1, 1, 1, 0), T, 1), {}, "has no inputs"),
    ([table()] * 21, {}, "21 logs, and the limit is 20"),
    (table(u=np.broadcast_to(0.0, 10**6 + 1)), {}, "1,000,001 rows, and the limit is 1,000,000"),
    (table(), {"inputs": [*"abcdef"], "outputs": [*"ghijklm"]}, "42 pairs .* limit is 36"),
]


@pytest.mark.parametrize(("log", "options", "words"), ERRORS, ids=[x[2] for x in ERRORS])
def test_an_error_names_the_cause(log, options, words):
    with pytest.raises(ValueError, match=words):
        read(log, **options)


@pytest.mark.parametrize(
    ("log", "time", "words"),
    [
        ("oven.csv", "t", "pandas.read_csv"),
        (np.c_[T, U, Y], "t", "but it is a ndarray"),
        (pd.DataFrame(table()).to_dict("records"), "t", "holds rows"),
        (table(), T, "time must name columns"),
    ],
)
def test_what_is_no_table_or_no_name(log, time, words):
    with pytest.raises(TypeError, match=words):
        read(log, time)


def test_the_limit_on_rows_is_for_all_logs_together():
    t = np.arange(500_001.0)
    with pytest.raises(ValueError, match="1,000,002 rows"):
        read([{"t": t, "u": t, "y": t}] * 2)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, lambda x: pd.DataFrame(x).to_records()])
def test_the_table_is_never_changed(kind):
    log = kind(table(u=put(U, 9, np.nan), y=put(put(Y, 30, -127.0), 40, np.inf)))
    kept = copy.deepcopy(log)
    (record,) = read(log).records
    for array in (record.times, record.inputs, record.outputs):
        array[:] = 0
    pd.testing.assert_frame_equal(pd.DataFrame(log), pd.DataFrame(kept))


def test_a_saved_log_gives_the_plant_that_made_it():
    frame = pd.DataFrame({"Time": DATES, " Power (%)": U, "Oven (°C)": put(Y, 30, -127.0)})
    log = csv(frame[5:][::-1].to_csv())
    with pytest.warns(cg.AccuracyWarning, match="Lone spikes of Oven"):
        plant = cg.fit(log, time="Time", inputs="Power", outputs="Oven", before=30)
    found = plant.estimates["Oven", "Power"]
    assert (found["gain"][1], found["time constant"][1]) == pytest.approx((1.5, 12), rel=0.01)


def test_an_output_that_the_inputs_do_not_explain():
    log = table(y=np.random.default_rng(0).normal(size=60))
    with pytest.raises(ValueError, match="explain"):
        cg.fit(log, time="t", inputs="u", outputs="y")

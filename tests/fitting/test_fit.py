"""Fits of logs whose machines are known, made by SciPy's simulation."""

import pickle

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import ctrlgauss as cg
from ctrlgauss.fitting import uncertainty

from . import hidden

STEPS = np.repeat([0.0, 1, -1, 0], [20, 100, 100, 100])
PAIR = {"inputs": "u", "outputs": "y"}


def logged(top, bottom, dead=0.0, u=STEPS, noise=0.002, dt=1.0, seed=0):
    y = hidden.response(top, bottom, dead, dt, u)
    y += noise * np.ptp(y) * np.random.default_rng(seed).normal(size=len(y))
    return {"u": 40 + u, "y": 20 + y}


def fitted(log, dt=1, **options):
    return cg.fit(log, dt=dt, **PAIR | options)


def assert_covers(figures, truth):
    assert figures.keys() == truth.keys() | {"dead time"}
    for name, value in truth.items():
        low, nominal, high = figures[name]
        assert low <= value <= high, name
        assert nominal == pytest.approx(value, rel=0.08), name


FORMS = {
    "lag": ([-2], [12, 1], 3.4, {"gain": -2, "time constant": 12, "dead time": 3.4}),
    "lags": ([3], [75, 20, 1], 0, {"gain": 3, "time constant": 15, "time constant 2": 5}),
    "integrator": ([0.1], [8, 1, 0], 0, {"slope": 0.1, "time constant": 8}),
    "resonance": (
        [1],
        [16, 0.8, 1],
        0,
        {"gain": 1, "resonance": 0.25, "damping of resonance": 0.1},
    ),
    "inverse response": (
        [-10, 1],
        [64, 20, 1],
        0,
        {"gain": 1, "time constant": 16, "time constant 2": 4, "lead": -10},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_is_found_with_the_truth_in_its_range(name):
    *machine, truth = FORMS[name]
    plant = fitted(log := logged(*machine))
    assert_covers(plant.estimates["y", "u"], truth)
    assert plant.operating_point["u"] == 40
    assert plant.operating_point["y"] == pytest.approx(20, abs=0.002 * np.ptp(log["y"]))
    y = control.forced_response(plant.sample(1).system(), U=STEPS).outputs
    error = np.std(log["y"] - y) / np.std(log["y"])
    assert plant.explained["y"] == pytest.approx(100 * (1 - error), abs=0.01)
    assert f"noise y {0.002 * np.ptp(log['y']):.1g}"[:11] in " ".join(str(plant).split())


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(-6, 6), st.integers(-6, 6))
def test_units_change_nothing(time, size):
    log = logged([-2], [12, 1], 3.4)
    plant = fitted({"u": log["u"], "y": log["y"] * 10.0**size}, dt=10.0**time)
    truth = {"gain": -2 * 10.0**size, "time constant": 12 * 10.0**time}
    assert_covers(plant.estimates["y", "u"], truth)


def test_uneven_rows_and_a_start_in_motion():
    u = np.repeat(np.random.default_rng(1).choice([-1.0, 1], 40), 30)
    log, rows = logged([2], [40, 1], 6, u), np.arange(200, len(u))
    rows = rows[(np.random.default_rng(2).random(len(rows)) < 0.4) | (rows % 30 == 0)]
    plant = cg.fit({"t": rows, "u": log["u"][rows], "y": log["y"][rows]}, time="t", **PAIR)
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 40, "dead time": 6})
    point = plant.operating_point
    assert point["y"] == pytest.approx(20 + 2 * (point["u"] - 40), abs=0.01)


def test_two_inputs_and_two_outputs_of_which_one_pair_is_not_coupled():
    v = np.roll(STEPS, 50)
    first, second = logged([2], [10, 1], 2), logged([1], [6, 1], 0, v, seed=1)
    y = first["y"] + hidden.response([-1], [20, 1], 0, 1, v)
    log = {"u": STEPS, "v": v, "y": y, "z": second["y"]}
    plant = cg.fit(log, dt=1, inputs=["u", "v"], outputs=["y", "z"], controls="u", tracked="y")
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 10, "dead time": 2})
    assert_covers(plant.estimates["y", "v"], {"gain": -1, "time constant": 20})
    assert plant.estimates["z", "u"] == {}
    assert plant.disturbances == ("v",)
    gains = plant.subs("crossed gains 1").sample(1).system().dcgain()
    assert gains[0, 0] > 2
    assert -1 < gains[0, 1] < -0.9


def test_order_overrides_the_choice():
    log = logged([3], [75, 20, 1])
    assert [len(fitted(log, order=k).A) for k in (1, 3)] == [1, 3]


def test_the_range_covers_each_of_several_logs():
    plant = fitted([logged([1], [10, 1], 2), logged([1.8], [16, 1], 4, seed=1)])
    for name, gain in (("log 1", 1), ("log 2", 1.8)):
        assert plant.subs(name).sample(1).system().dcgain() == pytest.approx(gain, rel=0.01)
    pid = cg.tune(plant.sample(1), feedback="pi", peak_sensitivity=1.5).pids[0]
    assert hidden.peak(pid, [1], [10, 1], 2, 1) < hidden.peak(pid, [1.8], [16, 1], 4, 1) < 1.5


@pytest.mark.slow
def test_gains_keep_their_peak_on_19_of_20_hidden_machines(recwarn):
    shares = np.array([hidden.share(seed) for seed in range(20)])
    assert np.count_nonzero(shares <= 1.05) >= 19
    assert np.median(shares) > 0.85


def test_a_long_log_with_fast_moves():
    rng = np.random.default_rng(0)
    u = np.repeat(rng.choice([-1.0, 1], 5000), 4)
    y = lfilter([0, 0, 0, 0.4], [1, -0.6], u) + 0.05 * rng.normal(size=len(u))
    truth = {"gain": 1, "time constant": -1 / np.log(0.6), "dead time": 2}
    assert_covers(fitted({"u": u, "y": y}).estimates["y", "u"], truth)


def cautioned(log, words):
    with pytest.warns(cg.AccuracyWarning) as caught:
        plant = fitted(log)
    assert [str(each.message) for each in caught] == list(plant.cautions)
    assert words in " ".join(plant.cautions)
    return plant


def test_a_poor_fit_and_a_log_that_ends_early_are_cautioned():
    cautioned(logged([1], [10, 1], noise=0.2), "is poor")
    plant = cautioned(logged([1], [150, 1], u=STEPS[:120]), "ends before y has settled")
    low, _, high = plant.estimates["y", "u"]["gain"]
    assert low < 1 < high


def test_clipped_rows_are_left_out():
    log = logged([2], [12, 1], 3)
    plant = cautioned(log | {"y": log["y"].clip(max=21.2)}, "clipped at 21.2")
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 12, "dead time": 3})


def test_a_closed_loop_is_told_and_still_fitted():
    rng, y, u, x = np.random.default_rng(0), [], [0.0, 0.0], 0.0
    for r in STEPS:
        x = 0.9 * x + 0.2 * u[-2]
        y.append(x + 0.02 * rng.normal())
        u.append(1.5 * (r - y[-1]))
    plant = cautioned({"u": u[2:], "y": y}, "as under feedback")
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": -1 / np.log(0.9)})


@pytest.mark.parametrize("made", [np.array, np.cumsum])
def test_noise_and_drift_are_not_a_plant(made):
    with pytest.raises(ValueError, match="do not explain the output 'y'"):
        fitted({"u": STEPS, "y": made(np.random.default_rng(0).normal(size=len(STEPS)))})


@pytest.mark.parametrize("dt", [0, 0.05])
def test_a_frequency_response(dt):
    G, w = control.tf([300], np.polymul([2, 1], [1, 1, 100])), np.geomspace(0.05, 15, 80)
    values = G.sample(dt)(np.exp(1j * w * dt)) if dt else G(1j * w)
    values *= np.exp(-0.2j * w) * (1 + 0.01 * np.random.default_rng(0).normal(size=80))
    data = control.frd(values, w, dt)
    truth = {"gain": 3, "time constant": 2, "resonance": 10, "damping of resonance": 0.05}
    assert_covers(cg.fit(data, **PAIR).estimates["y", "u"], truth | {"dead time": 0.2})
    with pytest.raises(TypeError, match=r"cg\.fit\(frd\)"):
        cg.Plant(data)


def test_the_print_out_the_plot_and_a_pickle():
    log = logged([-2], [12, 1], 3.4)
    names = {"inputs": "<b>$u$ (%)", "outputs": "y"}
    plant = cg.fit({"<b>$u$ (%)": log["u"], "y": log["y"]}, dt=1, **names)
    gain, lag, dead = (x[1] for x in plant.estimates["y", plant.inputs[0]].values())
    assert f"{gain:.4g} exp(-{dead:.4g}s) / ({lag:.4g}s + 1)" in str(plant)
    assert "<b>" not in plant._repr_html_()
    assert str(pickle.loads(pickle.dumps(plant))) == str(plant)
    (data, model), (residual,), (moves,) = plant.plot_fit().lines[:, 0]
    assert data.get_ydata()[:-1] == pytest.approx(log["y"])
    assert residual.get_ydata()[:-1] == pytest.approx(log["y"] - model.get_ydata()[:-1])
    assert np.abs(residual.get_ydata()[:-1]).max() < 0.04
    assert moves.get_ydata()[:-1] == pytest.approx(log["u"])


@pytest.mark.parametrize("zeros", [[1], [1 / 120**2, 0.06 / 120, 1]])
def test_a_mode_that_a_ramp_hides_is_found(zeros):
    u = np.repeat([0.0, 1, -1, 1, 0], [100, 400, 400, 400, 400])
    bottom = np.polymul([0.25, 1, 0], [1 / 180**2, 0.06 / 180, 1])
    y = hidden.response(40 * np.array(zeros), bottom, 0.002, 0.001, u)
    plant = fitted({"u": u, "y": np.round(y, 4)}, dt=0.001)
    assert plant.estimates["y", "u"]["resonance"][1] == pytest.approx(180, rel=0.002)


def test_logs_with_different_dead_times_or_signs():
    plant = fitted([logged([2], [10, 1]), logged([2], [10, 1], 12, seed=1)])
    low, _, high = plant.estimates["y", "u"]["dead time"]
    assert low == 0
    assert 12 < high < 14
    cautioned([logged([2], [10, 1]), logged([-1], [10, 1])], "disagree on which way")
    with pytest.raises(ValueError, match="never moves in log 2"):
        fitted([logged([2], [10, 1]), {"u": STEPS, "y": 0 * STEPS}])


def test_a_tank_integrates_its_inflow_less_its_outflow():
    v = np.roll(STEPS, 50)
    y = 5 + hidden.response([0.02], [1, 0], 0, 1, STEPS - v)
    y += np.random.default_rng(0).normal(0, 0.003, len(y))
    plant = cg.fit({"u": STEPS, "v": v, "y": y}, dt=1, inputs=["u", "v"], outputs="y")
    assert_covers(plant.estimates["y", "u"], {"slope": 0.02})
    assert_covers(plant.estimates["y", "v"], {"slope": -0.02})


def test_an_input_that_reaches_the_output_at_once():
    log = logged([-1], [15, 1])
    plant = fitted(log | {"y": log["y"] + 3 * STEPS})
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 15, "lead": 22.5})


def test_a_command_beyond_the_saturation_is_clipped():
    log = logged([2], [12, 1], 3, STEPS.clip(max=0.5)) | {"u": 40 + STEPS}
    with pytest.warns(cg.AccuracyWarning, match="beyond its saturation"):
        plant = fitted(log, saturation={"u": (0, 40.5)})
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 12, "dead time": 3})


def test_a_discrete_response_comes_back_from_sample_up_to_nyquist():
    G, w = control.tf(2, [5, 1]).sample(0.5), np.geomspace(0.01, 6.2, 60)
    found = cg.fit(control.frd(G, w)).sample(0.5).system()
    assert found(np.exp(0.5j * w)) == pytest.approx(G(np.exp(0.5j * w)), rel=0.002)


def test_an_unstable_response_is_cautioned():
    with pytest.warns(cg.AccuracyWarning, match="shows no damping"):
        cg.fit(control.frd(control.tf(2, [1, -0.1, 1]), np.geomspace(0.01, 10, 60)))


@pytest.mark.parametrize(("rows", "code"), [(3, 0), (7, -127)])
def test_a_dropout_is_left_out(rows, code):
    log = logged([2], [12, 1], 3)
    log["y"][170 : 170 + rows] = code
    plant = cautioned(log, f"in {rows} of its rows")
    assert_covers(plant.estimates["y", "u"], {"gain": 2, "time constant": 12, "dead time": 3})


def test_the_judge_of_a_peak_agrees_with_python_control():
    G, z = control.tf(2, [10, 1]).sample(1) / control.tf([1, 0, 0], 1, 1), control.tf([1, 0], 1, 1)
    S = control.feedback(1, G * (1 + 0.1 * z / (z - 1)))
    most = np.abs(S(np.exp(1j * np.geomspace(1e-3, np.pi, 3000)))).max()
    assert hidden.peak(cg.PID(1, 0.1, 0), [2], [10, 1], 2, 1) == pytest.approx(most, rel=0.002)
    assert hidden.peak(cg.PID(6, 0.1, 0), [2], [10, 1], 2, 1) == np.inf


@pytest.mark.parametrize(("drift", "time"), [(0.02, 200), (0.02, 300), (0.04, 300)])
def test_a_slow_drift_is_no_tail_of_the_response(drift, time):
    """The machine's gain is a fifth less upwards than downwards."""
    u = np.repeat([0.0, 8, -7, 0], [60, 300, 340, 300])
    log = logged([-0.4], [225, 50, 1], 8, u - u**2 / 80, noise=0.008) | {"u": u}
    log["y"] += drift * np.ptp(log["y"]) * np.sin(np.arange(len(u)) / time)
    assert control.dcgain(fitted(log).sample(1).system()) == pytest.approx(-0.4, rel=0.1)


def test_a_slow_tail_that_the_log_proves_is_kept():
    with pytest.warns(cg.AccuracyWarning, match="ends before y has settled"):
        plant = fitted(logged([120, 1], np.polymul([200, 1], [5, 1])))
    assert control.dcgain(plant.sample(1).system()) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(("top", "lags"), [([55, 1], [80, 5]), ([-50, 1], [60, 40])])
@pytest.mark.parametrize("order", [None, 2])
def test_a_true_slow_lead_is_kept_under_noise(top, lags, order):
    bottom = np.polymul([lags[0], 1], [lags[1], 1])
    plant = fitted(logged(top, bottom, noise=0.02), order=order)
    assert control.dcgain(plant.sample(1).system()) == pytest.approx(1, rel=0.12)


def test_a_number_that_changes_nothing_keeps_the_spread_that_it_had():
    """As does a pole at the end of its bounds, when `order` is far too high."""
    slopes = np.column_stack([np.ones(50), np.zeros(50)])
    residual = np.random.default_rng(0).normal(size=50)
    found = uncertainty.covariance(slopes, residual, np.array([0, 4.0]), 0.0)
    assert found[1, 1] ** 0.5 == pytest.approx(uncertainty.REACH / 4)

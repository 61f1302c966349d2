"""tune, judged by python-control's figures on a fine grid."""

import logging
import pickle

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.assignment import descent
from tests import families, oracles, textbook

DOUBLE = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
WRONG_WAY = cg.Plant([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [1, -1, 0])


def figures(d, span, source="r[0]", row=0):
    loop = d.closed_loop(source=source)[row, 0]
    return control.step_info(loop, np.arange(0, span, loop.dt or span / 20_000))


def test_an_integrator_gets_the_one_gain_that_just_settles():
    d = cg.tune(0, 1, C=1, settling_time=2, size=3, tolerance=0)
    assert d.K.item() == pytest.approx(np.log(50) / 2, rel=2e-3)
    time, *_, effort = d.specifications
    assert (time.name, time.asked, time.binds, effort.achieved) == (
        "settling_time",
        2,
        True,
        pytest.approx(3 * d.K.item()),
    )
    assert cg.tune(0, 1, C=1, settling_time=2).K.item() == pytest.approx(
        d.K.item() / 0.98, rel=1e-3
    )
    fastest = cg.tune(0, 1, C=1, effort=6, size=3)
    assert fastest.K.item() == pytest.approx(2, rel=0.02)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.05]), st.booleans())
def test_the_specifications_hold_for_random_plants(seed, dt, integral):
    rng = np.random.default_rng(seed)
    A = np.eye(3, k=1)
    A[-1] = -np.poly(families.random_poles(rng, 3) / 2 + 0.3).real[:0:-1]
    system = control.ss(A, [[0], [0], [1]], [[1, 0, 0]], 0)
    asked = {"settling_time": 4, "overshoot": 5, "rise_time": 1.8, "integral": integral}
    d = cg.tune(system.sample(dt) if dt else system, **asked)
    info = figures(d, 30)
    assert info["SettlingTime"] <= 4.002
    assert info["Overshoot"] <= 5
    assert info["RiseTime"] <= 1.802
    loaded = d.closed_loop(track=False)
    assert oracles.sensitivity_peak(loaded.A + loaded.B @ d.K, loaded.B, d.K, bool(dt)) <= 2


def test_no_pair_of_poles_on_a_grid_needs_less_effort():
    d = cg.tune(DOUBLE, settling_time=3, overshoot=5, tolerance=0)
    w = min(
        control.step_info(control.tf(1, [1, 2 * zeta, 1]), np.linspace(0, 15, 3000))["SettlingTime"]
        / 3
        for zeta in np.linspace(0.7, 0.9, 41)
    )
    assert d.peak_effort()[0] == pytest.approx(w**2, rel=0.02)
    assert np.array_equal(d.K, cg.tune(DOUBLE, settling_time=3, overshoot=5, tolerance=0).K)
    assert repr(pickle.loads(pickle.dumps(d))) == repr(d)


def test_no_overshoot_at_all():
    assert figures(cg.tune(DOUBLE, settling_time=3, overshoot=0), 30)["Overshoot"] < 1e-4


def test_a_stiff_plant_keeps_its_fast_mode():
    d = cg.tune(textbook.motor(), settling_time=0.04, overshoot=16, integral=True)
    assert d.poles.real.min() < -7e5
    assert d.peak_effort()[0] < 2.1


def test_at_the_floor_of_the_effort_the_poles_are_not_needlessly_fast():
    d = cg.tune(-np.diag([1, 2]) + np.eye(2, k=1), [0, 1], C=[1, 0], settling_time=20)
    assert d.peak_effort()[0] == pytest.approx(2, rel=0.01)
    assert np.abs(d.poles).max() < 3
    assert (-d.poles.real / np.abs(d.poles)).min() > 0.65


@pytest.mark.slow
def test_limits_on_another_output_and_their_plot():
    d = cg.tune(textbook.pendulum(), size=0.2, effort=1, limits={"angle": 0.03})
    response = d.step_response(np.linspace(0, 10, 5001), size=0.2)
    assert 0.029 < np.abs(response.y[1]).max() <= 0.03
    assert np.abs(response.effort).max() <= 1
    drawn = [
        line.get_ydata()[0]
        for line in d.plot_step(size=0.2).axes[0, 0].lines
        if line.get_label() == "limit"
    ]
    assert sorted(drawn) == [-0.03, 0.03]


def test_the_bus_suspension():
    d = cg.tune(textbook.bus(), source="road", size=0.1, settling_time=5, limits={"travel": 0.005})
    response = control.step_response(0.1 * d.closed_loop(source="road"), np.linspace(0, 15, 60001))
    assert np.abs(response.outputs).max() <= 0.005
    assert np.abs(response.outputs[response.time >= 5]).max() <= 0.002
    assert d.peak_effort(source="road", size=0.1)[0] < 1.12e6


def test_a_disturbance_is_not_met_with_a_needlessly_fast_pole():
    bus, step = textbook.bus(), {"source": "road", "size": 0.1}
    d = cg.tune(bus, **step, settling_time=5, limits={"travel": 0.005}, integral=True)
    poles = sorted(d.poles, key=abs)
    slower = cg.design(bus, [*poles[:-1], poles[-1] / 10], integral=True)
    assert slower.peak_effort(**step) > 1.03 * d.peak_effort(**step)
    assert "a step of 0.1 in the disturbance road" in str(d)


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{"settling_time": 4}, {"effort": 5}])
def test_a_swing_that_the_gain_cannot_damp_is_a_specification_error(asked):
    with pytest.raises(cg.SpecificationError, match="too lightly damped") as caught:
        cg.tune([[0, 1], [-1, -1e-7]], [0, 1], C=[1, 0], feedback="output", **asked)
    assert caught.value.design.poles.real == pytest.approx(-5e-8)
    assert "settling_time" in str(caught.value.design)


def test_the_print_out_names_the_output_whose_reference_was_stepped():
    d = cg.tune(cg.Plant(-1, 1, 1, outputs="speed"), settling_time=1)
    assert "a step of 1 in the reference for speed" in str(d)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("delay", [3, 100])
def test_a_delay_shifts_the_time_that_is_left(delay, integral):
    late, prompt = (cg.Plant(0.9, 0.1, 1, dt=0.1, delay=k) for k in (delay, 0))
    asked = {"integral": integral, "tolerance": 0, "peak_sensitivity": None}
    d = cg.tune(late, settling_time=1.5 + delay / 10, **asked)
    assert figures(d, 30)["SettlingTime"] <= 1.501 + delay / 10
    same = cg.tune(prompt, settling_time=1.5, **asked)
    assert d.peak_effort() == pytest.approx(same.peak_effort(), rel=1e-3)


def test_a_load_behind_a_delay_and_a_fixed_mode():
    A, B = [[0.9, 0.1], [0, 0.5]], [[0.1, 0], [0, 1]]
    plant = cg.Plant(A, B, [1, 0], dt=0.1, inputs=["u", "load"], controls="u", delay=3)
    d = cg.tune(plant, source="load", settling_time=3, integral=True)
    assert np.abs(d.step_response(20, source="load").outputs[30:]).max() <= 0.02
    assert list(d.fixed_modes) == [0.5]


@pytest.mark.slow
@pytest.mark.parametrize("mixed", [False, True])
def test_independent_parts_do_not_disturb_one_another(mixed):
    plant = textbook.quadrotor()
    if mixed:
        rotors = np.array(
            [[1, 1, 1, 1], [0, -0.2, 0, 0.2], [-0.2, 0, 0.2, 0], [0.02, -0.02, 0.02, -0.02]]
        )
        plant = cg.Plant(plant.A, plant.B @ rotors, plant.C)
    table = cg.tune(plant, settling_time=3, overshoot=5).step_info()
    for i, j in np.ndindex(4, 4):
        assert table[i][j]["SettlingTime"] <= 3 if i == j else table[i][j]["Peak"] < 1e-9


def test_coupling_and_a_limit_for_each_control():
    A = [[0, 0, 1, 0], [0, 0, 0, 1], [-5, 5, -0.1, 0], [5, -5, 0, -0.1]]
    plant = cg.Plant(A, np.eye(4, 2, -2), np.eye(2, 4))
    d = cg.tune(plant, settling_time=3, coupling=0.05, effort=[7, 9])
    y = d.step_response(np.linspace(0, 20, 4001)).y
    assert max(np.abs(y[0, 1]).max(), np.abs(y[1, 0]).max()) <= 0.05
    assert (d.peak_effort() <= [7, 9]).all()


@pytest.mark.parametrize(
    ("plant", "asked", "words"),
    [
        (cg.Plant(-2, 1, 1), {"effort": 1.5}, "steady state alone needs an effort of 2"),
        (cg.Plant(-1, [[1, 2]], 1, controls=0), {"effort": 1, "source": "u[1]"}, "effort of 1.98"),
        (WRONG_WAY, {"settling_time": 2, "undershoot": 5}, "zero 1 in the right half.*15.3%"),
        (cg.Plant(0.9, 1, 1, dt=0.1, delay=10), {"settling_time": 0.8}, "delay .* is 1.1"),
        (cg.Plant(np.diag([0, 1]), [1, 0], [1, 0]), {"settling_time": 1}, "the fixed mode 1"),
        (
            cg.Plant(np.diag([0, -0.1]), np.eye(2), [0, -0.1], [0, 1], controls=0),
            {"settling_time": 5, "source": "u[1]"},
            "fixed mode -0.1 shows in .* settles at 39.12",
        ),
    ],
)
def test_impossible_is_said_with_its_proof(plant, asked, words):
    with pytest.raises(cg.SpecificationError, match=f"impossible: .*{words}") as caught:
        cg.tune(plant, **asked)
    assert not all(each.is_met for each in caught.value.design.specifications)


def test_without_a_proof_it_says_that_none_was_found():
    with pytest.raises(
        cg.SpecificationError, match=r"No gain was found.*effort .*% over"
    ) as caught:
        cg.tune(DOUBLE, settling_time=1, effort=2)
    assert "impossible" not in str(caught.value)
    assert pickle.loads(pickle.dumps(caught.value)).design.step_info()["SettlingTime"] <= 1


def test_an_observer_that_spoils_a_specification_is_a_caution():
    d = cg.tune(textbook.pendulum(), settling_time=2).with_observer([-3, -4, -5, -6])
    assert any("peak_sensitivity is" in text for text in d.cautions)


def test_a_long_run_logs_and_can_be_interrupted(monkeypatch, caplog):
    monkeypatch.setattr(descent, "REPORT_SECONDS", 0)
    with caplog.at_level(logging.INFO, logger="ctrlgauss"):
        cg.tune(DOUBLE, settling_time=1)
    assert "tuning: effort" in caplog.text

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(descent.logger, "info", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cg.tune(DOUBLE, settling_time=1)


@pytest.mark.parametrize(
    ("plant", "asked", "words"),
    [
        (DOUBLE, {"overshoot": 5}, "give settling_time, rise_time or effort"),
        (DOUBLE, {"settling_time": 0}, "positive"),
        (DOUBLE, {"settling_time": 1, "peak_sensitivity": 0.5}, "at least 1"),
        (DOUBLE, {"settling_time": 1, "limits": {"x": 1}}, r"the outputs are 'y\[0\]'"),
        (DOUBLE, {"rise_time": 1, "source": "u[0]"}, "about a reference"),
        (cg.Plant(0, 1), {"settling_time": 1}, "pass C"),
        (cg.Plant(DOUBLE.A, DOUBLE.B, [0, 1]), {"settling_time": 1}, "zero at DC"),
        (textbook.pendulum(tracked=None), {"settling_time": 1}, "tracked="),
        (cg.Plant(np.eye(70, k=1), np.eye(70)[-1], np.eye(70)[0]), {"effort": 1}, "too large"),
    ],
)
def test_refusals(plant, asked, words):
    with pytest.raises(ValueError, match=words):
        cg.tune(plant, **asked)


def test_a_load_that_can_be_kept_within_the_band_gets_no_endless_gain():
    d = cg.tune(DOUBLE, source="u[0]", effort=5)
    assert d.specifications[0].achieved == 0
    assert 50 <= d.K[0, 0] < 100  # the load leaves 1/K, and the band is 0.02


def test_doing_nothing_is_not_taken_for_the_least_effort():
    d = cg.tune([[0, 1], [0, -8]], [0, 1], C=[1, 0], settling_time=4, feedback="output")
    assert d.step_info()["SettlingTime"] <= 4

"""tune over a range, with observers and scenarios; judged by python-control on each plant."""

import io
import sys

import control
import numpy as np
import pytest
import sympy
from scipy.interpolate import CubicSpline

import ctrlgauss as cg
from ctrlgauss.tuning import progress
from tests import machines, textbook

DOUBLE = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0])


def closed(plant, d):
    """From the plant's inputs and then the references, to its outputs and then the controls."""
    controller, system = d.controller(reference=True), plant.system()
    (p, k), m, q = system.D.shape, controller.noutputs, len(plant.tracked)
    wires = np.zeros((k + p + q, p + m))
    wires[:m, p:], wires[k : k + p, :p] = np.eye(m), np.eye(p)
    loop = control.append(system, controller).feedback(wires, sign=1)
    return loop[:, [*range(k), *range(k + p, k + p + q)]]


def between_samples(smooth):
    return CubicSpline(np.arange(len(smooth)), smooth)(np.arange(0, len(smooth) - 1, 0.1))


def test_every_limit_holds_over_the_range_and_the_worst_share_is_told():
    d, worst = machines.tuned_hoist(), {}
    for m in np.linspace(6, 16, 11):
        plant = machines.hoist().sample(0.02, delay=0.03).subs({"m": m})
        loop = closed(plant, d)
        (_, pushed, height), (_, held, amps) = control.step_response(loop, np.arange(400) * 0.02).y
        room = 12 + np.array([1, -1]) * plant.operating_point["amps"]
        efforts = np.append(0.2 * amps, 30 * held)
        pushed, height = (between_samples(each) for each in (pushed, height))
        noise = control.feedback(d.controller(), plant.system()[:, 0], sign=1)
        echo = control.forced_response(noise, U=np.eye(1, 2000)[0]).y
        shares = {
            "settling_time (height)": np.abs(height[800:] - 1).max() / 0.02,
            "overshoot (height)": (height.max() - 1) / 0.05,
            "settling_time (push)": 30 * np.abs(pushed[800:]).max() / 0.003,
            "peak of height (push)": 30 * np.abs(pushed).max() / 0.07,
            "peak_sensitivity": np.abs(
                1 + loop[1, 0](np.exp(1j * np.geomspace(0.01, np.pi, 2000)))
            ).max()
            / 2,
            "control_noise of amps": 1e-4 * np.linalg.norm(echo) / 0.2,
            "effort of amps": max(-efforts.min() / room[0], efforts.max() / room[1]),
        }
        worst = {name: max(share, worst.get(name, 0)) for name, share in shares.items()}
    assert {each.name: each.share for each in d.specifications} == pytest.approx(worst, rel=2e-3)
    assert max(worst.values()) < 0.92  # 0.87 if it may ring
    assert sum(each.binds for each in d.specifications) > 1
    assert max(map(len, str(d).splitlines())) <= 80


def test_an_offset_that_no_integrator_removes_is_not_reported_as_met():
    plant = machines.hoist(saturation=6).sample(0.02)
    with pytest.raises(cg.SpecificationError, match=r"settling_time is inf .* at m = (6|16)"):
        cg.tune(plant, size=0.2, settling_time=1)
    d = cg.tune(plant, scenarios=[cg.Scenario("height", size=0.2, settling_time=1, nominal=True)])
    assert d.specifications[0].where == {"m": 10}


def test_a_plant_that_is_worse_inside_the_range_joins_the_search():
    plant = cg.Plant(
        lambda p: (
            0,
            1 + 3 * np.exp(-((p / 0.15) ** 2)) - 0.5 * np.exp(-(((p - 0.6) / 0.2) ** 2)),
            1,
        ),
        parameters={"p": (-1, -0.8, 1)},
    )
    d = cg.tune(plant.sample(0.1), settling_time=8)
    times = [
        d.on(plant.sample(0.1).subs({"p": p})).step_info()["SettlingTime"]
        for p in np.linspace(-1, 1, 41)
    ]
    assert 7.8 <= max(times) <= 8 + 1e-9


@pytest.mark.slow
def test_a_sine_and_a_kick_through_a_continuous_observer():
    k = sympy.Symbol("k")
    plant = cg.Plant(
        [[0, 1], [-k, -0.5]], [0, 1], [1, 0], states=["x", "v"], parameters={k: (1, 3)}
    )
    scenarios = [
        cg.Scenario("y[0]", frequency=2, settling_time=6),
        cg.Scenario(initial={"v": 1}, settling_time=5, within=0.02),
    ]
    d = cg.tune(
        plant,
        scenarios=scenarios,
        feedback="observer",
        internal_model=[2],
        peak_sensitivity=(1.5, 2),
    )
    t = np.linspace(0, 30, 3001)
    for value in (1, 2, 3):
        loop = closed(plant.subs({k: value}), d)[0, 1]
        assert (
            np.abs(control.forced_response(loop, t, np.sin(2 * t)).y - np.sin(2 * t))[0, 600:].max()
            <= 0.0201
        )
        assert (
            np.abs(control.initial_response(loop, t, np.eye(loop.nstates)[1]).y[0, 500:]).max()
            <= 0.02
        )
    assert d.margins().peak <= 1.5


def test_damping_frequency_and_delay_margin():
    shaft = cg.Plant(
        [[0, 0, 1, 0], [0, 0, 0, 1], [-30, 30, 0, 0], [30, -30, 0, 0]], [0, 0, 1, 0], [0, 1, 0, 0]
    )
    loose = cg.Plant([[-1, 0, 0], [0, -0.1, 10], [0, -10, -0.1]], [1, 0, 0.05], [1, 0.05, 0])
    assert "left ringing" in cg.tune(loose, settling_time=3, feedback="output").cautions[-1]
    d = cg.tune(shaft, settling_time=8, damping=0.3, max_frequency=9, delay_margin=0.08)
    assert (-d.poles.real / np.abs(d.poles)).min() >= 0.3
    assert np.abs(d.poles).max() <= 9
    assert d.margins().loops[0].delay >= 0.08
    assert not d.cautions


def test_poles_that_feedback_does_not_move_or_that_a_delay_brings_are_exempt():
    A = [[-1, 1, 0], [0, -0.1, 5], [0, -5, -0.1]]
    plant = cg.Plant(A, [1, 0, 0], [1, 0, 0]).sample(0.1, delay=0.6)
    assert cg.tune(
        plant, settling_time=4, integral=True, damping=0.6, max_frequency=4.5
    ).specifications


def test_the_limits_hold_with_the_gain_off_by_the_tolerance():
    plant, asked = textbook.pendulum(), {"settling_time": 3, "overshoot": 5}
    times = {}
    for tolerance in (0, None, 0.1):
        d, error = cg.tune(plant, tolerance=tolerance, **asked), tolerance or 0.02
        others = (cg.Plant(plant.A, plant.B * (1 + x), plant.C) for x in (-error, error))
        times[tolerance] = max(d.on(each).step_info()[0][0]["SettlingTime"] for each in others)
    assert times[0] > 3 >= max(times[None], times[0.1])


def test_a_request_that_only_the_nominal_plant_meets_is_a_caution():
    asked = {"settling_time": 5, "settling_band": 0.001, "effort": 1.5}
    assert "only on the nominal plant" in cg.tune(-1, 1, C=1, **asked).cautions[0]
    with pytest.raises(cg.SpecificationError, match=r"effort of u.*conflict are settling_time"):
        cg.tune(-1, 1, C=1, tolerance=0.02, **asked)


@pytest.mark.slow
def test_room_is_the_default_with_saturation():
    plant = cg.Plant(DOUBLE.A, DOUBLE.B, DOUBLE.C, saturation=4)
    room, least = (cg.tune(plant, settling_time=3, objective=x) for x in (None, "effort"))
    assert (
        max(x.share for x in room.specifications) < 0.6 < max(x.share for x in least.specifications)
    )
    assert least.peak_effort() < room.peak_effort()
    assert cg.tune(plant).step_info()["SettlingTime"] < room.step_info()["SettlingTime"]


def test_a_gain_that_no_limit_sees_stays_sensible():
    lags = cg.Plant(
        np.diag([-1 / 16.7, -1 / 14.9]), np.diag([12.8 / 16.7, 3.8 / 14.9]), [1, 1], controls=0
    )
    assert (
        np.abs(cg.tune(lags.sample(1), integral=True, settling_time=40, overshoot=10).K).max() < 1
    )


def test_a_response_that_never_settles_is_not_met():
    with pytest.raises(cg.SpecificationError, match="never settles"):
        cg.tune(cg.Plant(-np.eye(2), np.eye(2), [0, 1], controls=[0]), source="u[1]", effort=1)


def test_the_true_peak_behind_a_delay_is_limited_and_can_be_lifted():
    plant, asked = cg.Plant(1.1, 1, 1, dt=1, delay=8), {"settling_time": 14, "tolerance": 0}
    with pytest.raises(cg.SpecificationError, match="peak_sensitivity=None lifts"):
        cg.tune(plant, **asked)
    assert cg.tune(plant, peak_sensitivity=None, **asked).margins().peak > 2


def test_sizes_are_checked_before_any_search(monkeypatch):
    monkeypatch.delattr(cg.tuning.tuner.Tuner, "__init__")
    with pytest.raises(ValueError, match="too large"):
        cg.tune(-np.eye(200), np.eye(200), C=np.eye(200), settling_time=1, effort=0.1)
    with pytest.raises(ValueError, match="201 past controls"):
        cg.tune(cg.Plant(0.9, 1, 1, dt=1, delay=201), settling_time=300, feedback="observer")


def test_a_terminal_gets_a_progress_line(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress.descent, "REPORT_SECONDS", 0)
    cg.tune(DOUBLE, settling_time=1)
    assert screen.getvalue().startswith("\rtuning: effort")
    assert screen.getvalue().endswith(" \r")


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"control_noise": 1}, "noise="),
        ({"damping": 2}, "between 0 and 1"),
        ({"tolerance": 1}, "less than 1"),
        ({"objective": "speed"}, "'room'"),
        ({"feedback": "observer", "pattern": [1, 1]}, "pattern is for"),
        ({"scenarios": [cg.Scenario("wind")]}, "source has 'wind'"),
        ({"scenarios": [cg.Scenario(initial={"z": 1})]}, "initial has 'z'"),
        ({"scenarios": [cg.Scenario(frequency=1, rise_time=1)]}, "is a sine"),
        ({"peak_sensitivity": (1, 2, 3)}, "nominal, over the range"),
    ],
)
def test_refusals(asked, words):
    with pytest.raises(ValueError, match=words):
        cg.tune(DOUBLE, settling_time=1, **asked)


def test_the_plots_of_a_machine():
    d = machines.tuned_hoist()
    plot = d.plot()
    assert [[ax.get_ylabel() for ax in row] for row in plot.axes] == [["height", ""], ["amps", ""]]
    assert [bar.get_width() for bar in plot.figure.axes[-1].patches] == [
        x.share for x in d.specifications
    ]
    assert len(plot.axes[0, 0].lines) > 4
    assert d.plot([0, 1]).axes.shape == (2, 2)
    apart = cg.design(textbook.pendulum(), [-2, -3, -4, -5]).plot_step()
    assert [ax.get_ylabel() for ax in apart.figure.axes] == ["x", "angle", "control effort"]
    assert (apart.axes.shape, len(apart.lines[0, 0])) == ((2, 1), 2)
    far = cg.tune(DOUBLE, settling_time=3, effort=1000, limits={"y[0]": 500}).plot_step()
    assert max(ax.get_ylim()[1] for ax in far.axes.flat) < 3


@pytest.mark.slow
def test_a_resonance_that_moves_is_not_cancelled():
    def drive(k):
        return (
            [[0, 0, 1, 0], [0, 0, 0, 1], [-k, k, 0, 0], [k / 2, -k / 2, 0, 0]],
            [0, 0, 1, 0],
            [0, 1, 0, 0],
        )

    plant = cg.Plant(drive, parameters={"k": (0.7, 1, 1.8)})
    kick = cg.Scenario(initial={"x[3]": 1}, settling_time=20, within=0.1, nominal=True)
    d = cg.tune(plant, scenarios=[kick], feedback="observer", peak_sensitivity=(2.2, 12))
    assert "observer costs" not in str(d.cautions)
    for k in np.linspace(0.7, 1.8, 60):
        loop = control.feedback(plant.subs({"k": k}).system(), d.controller(), sign=1)
        assert control.damp(loop, doprint=False)[1].min() > 1e-3


@pytest.mark.parametrize("feedback", ["state", "output"])
@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_scenarios_own_effort_is_the_only_limit_in_any_unit(feedback, unit):
    names = {"states": ["x", "v"], "tracked": "x"}
    plant = cg.Plant([[0, 1], [-4, -0.4]], [0, 1 / unit], **names).sample(0.05)
    swing = cg.Scenario(initial={"x": 1}, settling_time=4, within=0.02, effort=6 * unit)
    response = cg.tune(plant, scenarios=[swing], feedback=feedback).initial_response([1, 0], 20)
    assert np.abs(response.states[0, 80:]).max() <= 0.02
    assert np.abs(response.effort).max() < 1.5 * unit


def test_a_plant_that_needs_no_feedback_is_said_to():
    swing = cg.Scenario(initial={0: 1}, settling_time=9, within=0.02)
    d = cg.tune(cg.Plant(-1, 1, 1).sample(0.1), scenarios=[swing], feedback="output")
    assert "with no feedback" in d.cautions[0]


def test_a_scenarios_own_effort_leaves_that_of_the_others_least():
    mass = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0], inputs="f")
    move = cg.Scenario(size=10, settling_time=3)
    alone, both = (cg.tune(mass, scenarios=[move, *x]) for x in ([], [cg.Scenario("f", effort=5)]))
    assert both.peak_effort() == pytest.approx(alone.peak_effort(), rel=0.02)

"""The plants that engineers build, in both time bases and in other units; and true proofs."""

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.tuning.impossibility import impossibility
from ctrlgauss.tuning.requirements import read_goals
from tests import families

LAGS = control.ss(0.1 * (np.eye(3, k=-1) - np.eye(3)), [[0.1], [0], [0]], [[0, 0, 1]], 0)


def in_units(system, units):
    A, B, C = system.A * units[:, None] / units, system.B * units[:, None], system.C / units
    return control.ss(A, B, C, 0, system.dt)


def engineered(rng, kind, discrete):
    """A system, and poles for it with one to spare."""
    A, B, C, rate = families.engineered(rng, kind, rng.integers(2, 6))
    system, poles = control.ss(A, B, C, 0), -rate * np.linspace(1.5, 3, len(A) + 1)
    dt = 0.2 / rate
    return (system.sample(dt), np.exp(poles * dt)) if discrete else (system, poles)


def proof(plant, integral=False, effort=None, **asked):
    model = cg.plants.reading.model_reader.read_model(plant, None, integral=integral)
    return impossibility(model, read_goals(model, cg.Scenario(**asked), [], 0.02, effort, {}))


def test_three_equal_lags():
    assert cg.design(LAGS, [-0.2, -0.3, -0.4]).reference_gain == pytest.approx(24)


@pytest.mark.parametrize("kind", families.ENGINEERED)
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("spread", [0, 4])
def test_each_family_tracks_its_reference(kind, discrete, spread):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        system, poles = engineered(rng, kind, discrete)
        other = in_units(system, 10 ** rng.uniform(-spread, spread, system.nstates))
        closed = system.A - system.B @ cg.place(system, poles[1:])
        gain = control.ss(closed, system.B, system.C, 0, system.dt).dcgain()
        assert cg.design(other, poles[1:]).reference_gain * gain == pytest.approx(1, rel=1e-6)
        assert cg.design(other, poles, integral=True).step_info()[
            "SteadyStateValue"
        ] == pytest.approx(1)


def test_the_sampled_lags_are_tuned_and_not_called_impossible():
    asked = {"settling_time": 51, "rise_time": 11, "overshoot": 13.6, "effort": 4.72}
    d = cg.tune(LAGS.sample(1), integral=True, peak_sensitivity=1.27, **asked)
    assert all(each.is_met for each in d.specifications)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(families.ENGINEERED), st.booleans(), st.booleans())
def test_no_proof_fires_against_the_figures_of_a_loop(seed, kind, discrete, integral):
    rng = np.random.default_rng(seed)
    system, poles = engineered(rng, kind, discrete)
    if seed % 2:  # a zero, on either side
        C = system.C + rng.normal() * np.roll(system.C, -1)
        system = control.ss(system.A, system.B, C, 0, system.dt)
    delay = int(rng.integers(4)) * discrete
    d = cg.design(cg.Plant(system, delay=delay), poles[1 - integral :], integral=integral)
    info, effort = d.step_info(), d.peak_effort()[0]
    asked = {
        "settling_time": 1.001 * info["SettlingTime"],
        "undershoot": 1.001 * info["Undershoot"],
    }
    other = in_units(system, 10 ** rng.uniform(-9, 9, system.nstates))
    assert proof(cg.Plant(other, delay=delay), integral, 1.001 * effort, **asked) is None


def test_each_proof_fires_just_past_its_bound_and_not_before():
    lag, late = cg.Plant(-2, 1, 1), cg.Plant(0.9, 1, 1, dt=0.1, delay=10)
    wrong_way = cg.Plant([[0, 1], [-2, -3]], [0, 1], [1, -1])
    stuck = cg.Plant(np.diag([0, -0.1]), np.eye(2), [0, -0.1], [0, 1], controls=0)
    for plant, name, bound, asked in (
        (lag, "effort", 2 * 0.98, {}),
        (late, "settling_time", 1.1, {}),
        (wrong_way, "undershoot", 98 / np.expm1(2), {"settling_time": 2}),
        (stuck, "settling_time", 10 * np.log(50), {"source": "u[1]"}),
    ):
        assert proof(plant, **asked, **{name: 0.998 * bound})
        assert proof(plant, **asked, **{name: 1.002 * bound}) is None


def test_the_steady_effort_of_two_controls_is_shared():
    plant = cg.Plant(-3, [[1, 2]], 1, saturation={"u[0]": (-9, 1), "u[1]": (-9, 0.9)})
    assert "1.071 times" in proof(plant, settling_time=9)
    assert proof(plant, settling_time=9, size=-1) is None


def test_a_feedthrough_is_no_dead_time():
    plant = cg.Plant(0.5, 0.01, 1, 1, dt=1)
    d = cg.tune(plant, settling_time=0.5, settling_band=0.05, tolerance=0)
    assert abs(d.step_response(20).outputs - 1).max() < 0.05
    with pytest.raises(cg.SpecificationError, match="one may exist"):
        cg.tune(plant, settling_time=0.5, limits={"y[0]": 0.5})


def test_a_slow_mode_that_a_control_reaches_is_no_proof():
    plant = cg.Plant(-0.01, [[1, 1]], 1, inputs=["u", "w"], controls="u")
    d = cg.tune(plant, source="w", settling_time=5, integral=True)
    assert abs(d.step_response([0, 5, 8], source="w").outputs[1:]).max() < 0.02
    with pytest.raises(cg.SpecificationError, match="one may exist"):
        cg.tune(plant, source="w", settling_time=5, integral=True, max_frequency=1e-3)


def test_the_steady_effort_follows_the_size_of_a_disturbance():
    plant = cg.Plant(-1, [[1, 1]], 1, inputs=["u", "w"], controls="u")
    asked = {"source": "w", "settling_time": 5, "integral": True, "effort": 0.5}
    assert cg.tune(plant, size=0.25, **asked).peak_effort(source="w", size=0.25) < 0.5
    with pytest.raises(cg.SpecificationError, match=r"impossible: .* an effort of 3\."):
        cg.tune(plant, size=3, **asked)

"""tune is calm unasked, and takes rates and the classical margins as limits."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests.awkward import fine_run, firmware, tidy


def least_damping(plant, d):
    poles = control.feedback(plant.system()[:, 0], d.controller(), sign=1).poles()
    rates = np.log(poles[abs(poles) > 0.5] + 0j)
    return (-rates.real / abs(rates)).min()


def drive(stiffness, friction=0.02):
    shaft = np.array([-stiffness, -friction, stiffness, friction])
    A = [[0, 1, 0, 0], shaft, [0, 0, 0, 1], -shaft]
    return cg.Plant(A, [0, 1, 0, 0], [1, 0, 0, 0], saturation=30, noise=1e-3).sample(0.02)


@pytest.mark.slow
def test_a_resonance_that_feedback_moves_is_damped():
    plant = drive(30)
    d = cg.tune(plant, settling_time=4, feedback="observer", control_noise=0.3)
    assert least_damping(plant, d) > 0.15
    assert d.cautions == []


def test_a_resonance_of_the_plants_own_is_not_paid_for():
    A = [[-1, 0, 0], [0, 0, 1], [0, -3600, -1.2]]
    d = cg.tune(cg.Plant(A, [1, 0, 1], [1, 1, 0]), settling_time=2, feedback="output")
    alone = cg.tune(cg.Plant(-1, 1, 1), settling_time=2, feedback="output")
    assert d.peak_effort() == pytest.approx(alone.peak_effort(), rel=0.02)


@pytest.mark.slow
def test_the_integrator_that_was_asked_for_removes_a_load():
    z, v, e, u, m = sympy.symbols("z v e u m")
    rates = {z: v, v: 32 * e**2 / m - 9.81, e: (u - e) / 0.04}
    point = {"at": {z: 0}, "guess": {e: 0.6, u: 0.6}, "parameters": {m: (1.1, 1.6)}}
    plant = cg.linearize(
        rates, inputs=[u], outputs=[z], saturation={"u": (0.3, 0.85)}, noise=0.03, **point
    )
    request = {"settling_time": 3, "within": 0.05, "overshoot": 10, "control_noise": 0.01}
    d = cg.tune(plant.sample(0.004, delay=0.002), feedback="observer", integral=True, **request)
    run = d.simulate(cg.Scenario("u", size=-0.03), T=12)
    assert abs(run["z"][run.time > 9]).max() < 0.02 * abs(run["z"]).max()
    assert d.cautions == []


def test_a_preference_that_must_give_way_is_a_caution():
    """With the position alone, a gain that is fast enough leaves the mass ringing."""
    plant = cg.Plant([[0, 1], [0, -1]], [0, 1], [1, 0])
    d = cg.tune(plant, rise_time=0.2, feedback="output", peak_sensitivity=None)
    assert all(each.is_met for each in d.specifications)
    damping = 0.5 / np.sqrt(d.F.item())
    assert any(f"ringing, with damping {damping:.2g}"[:-1] in text for text in d.cautions)


@pytest.mark.slow
def test_much_effort_is_not_paid_for_a_loop_that_still_rings():
    """Wie and Bernstein's two masses. A damping of 0.08 over the range takes an effort of 0.83."""
    k = sympy.Symbol("k")
    A = [[0, 0, 1, 0], [0, 0, 0, 1], [-k, k, 0, 0], [k, -k, 0, 0]]
    plant = cg.Plant(
        A, [0, 0, 1, 0], [0, 1, 0, 0], states=["a", "b", "va", "vb"], parameters={k: (0.5, 1, 2)}
    )
    kicks = [
        cg.Scenario(initial={name: 1}, settling_time=15, within=0.1, nominal=True)
        for name in ("va", "vb")
    ]
    d = cg.tune(plant, scenarios=kicks, feedback="observer", peak_sensitivity=(2.03, 16))
    assert "left ringing" in str(d.cautions)
    runs = [d.simulate(kick, T=30) for kick in kicks]
    assert max(abs(run["u[0]"]).max() for run in runs) < 0.66


def test_a_slow_integrator_and_an_unstable_controller_are_told():
    d = cg.tune(cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0]), settling_time=3, integral=True)
    assert "integrator is slow" in str(d.with_observer([-0.01, -20]).cautions)
    d = cg.tune(
        cg.Plant(np.eye(3, k=1), [0, 0, 1], [1, 0, 0]).sample(0.1),
        settling_time=0.4,
        peak_sensitivity=None,
    )
    fast = d.with_observer([0, 0.05, 0.1])
    assert abs(fast.controller().poles()).max() > 1
    assert "unstable by itself" in str(fast.cautions)


def test_a_plant_that_needs_an_unstable_controller_gets_no_caution_for_it():
    plant = cg.Plant(control.tf([1, -1], np.poly([8, -2])))  # one pole between its zeros, 1 and ∞
    d = cg.tune(plant, settling_time=5, feedback="observer", peak_sensitivity=None)
    assert d.controller().poles().real.max() > 0
    assert "by itself" not in str(d.cautions)


@pytest.mark.parametrize("size", [-1, 1])
def test_a_rate_limit_holds_on_its_side_from_the_first_sample(size):
    case = tidy([[0, 1], [0, -1]], [0, 1], [1, 0], period=0.05, delay=0.025)
    plant = case.plant(rate_limit={"u": (-6, 9)})
    step = cg.Scenario("y0", size=size, settling_time=5)
    d = cg.tune(plant, scenarios=[step], feedback="observer", tolerance=0)
    moves = np.diff(fine_run(case, firmware(d), step, 150)[1]["u"], prepend=0) / 0.05
    (rate,) = (each for each in d.specifications if each.name == "rate of u")
    assert rate.share == pytest.approx(max(moves.max() / 9, -moves.min() / 6), rel=1e-4)
    assert rate.share < 1


@pytest.mark.slow
def test_the_rate_of_a_sine_and_the_fastest_step_within_a_rate():
    plant = cg.Plant(-1, 1, 1, inputs="u", outputs="y", rate_limit=8).sample(0.01)
    d = cg.tune(
        plant, scenarios=[cg.Scenario("y", frequency=2, settling_time=6)], internal_model=[2]
    )
    assert 0.98 * 2 * 5**0.5 < d.specifications[-2].achieved < 8
    fastest = cg.tune(plant, integral=True, overshoot=2)
    assert fastest.specifications[-2].share == pytest.approx(1, abs=0.06)
    with pytest.raises(ValueError, match="needs a sampled plant"):
        cg.tune(cg.Plant(-1, 1, 1, rate_limit=8), settling_time=2)


@pytest.mark.parametrize("period", [0, 0.05])
@pytest.mark.parametrize("pole", [-0.5, 1])
def test_phase_and_gain_margins_are_those_of_python_control(period, pole):
    plant = cg.Plant([[pole, 1], [0, -4]], [0, 4], [1, 0])
    plant = plant.sample(period, delay=0.03) if period else plant
    asked = {"phase_margin": 50, "gain_margin": 3, "peak_sensitivity": None, "tolerance": 0}
    d = cg.tune(plant, settling_time=4, feedback="observer", integral=pole < 0, **asked)
    opened = -d.controller() * plant.system()
    sweep = np.geomspace(1e-3, np.pi / period * 0.9999 if period else 1e4, 3000)
    phases = control.stability_margins(control.frd(opened, sweep), returnall=True)[1]
    claims = {each.name: each.achieved for each in d.specifications}
    assert 49.9 < abs(phases).min() == pytest.approx(claims["phase_margin"], abs=0.1)
    for factor, is_stable in ((0.999, True), (1.001, False)):
        gain = factor * claims["gain_margin"]
        poles = np.concatenate([control.feedback(g * opened).poles() for g in (gain, 1 / gain)])
        assert ((abs(poles) < 1) if period else (poles.real < 0)).all() == is_stable
    assert claims["gain_margin"] >= 3


@pytest.mark.parametrize(
    ("asked", "words"), [({"gain_margin": 0.5}, "2 for 6 dB"), ({"phase_margin": 200}, "degrees")]
)
def test_margins_that_make_no_sense_are_refused(asked, words):
    with pytest.raises(ValueError, match=words):
        cg.tune(-1, 1, C=1, settling_time=1, **asked)

"""LQR and Kalman gains, judged by mpmath, python-control and long noisy runs."""

import control
import numpy as np
import pytest

import ctrlgauss as cg
from ctrlgauss.numeric.assignment import riccati
from tests import machines, oracles, textbook
from tests.audit import audit_regulator

MOTOR = control.ss([[0, 1, 0], [0, -10, 1], [0, -0.02, -2]], [[0], [0], [2]], [[1, 0, 0]], 0)


@pytest.mark.parametrize("R", [1, 1e8, 1e12, 1e16])
def test_faint_control_of_a_plant_that_is_sampled_fast(R):
    plant = MOTOR.sample(1e-5)
    K = cg.design_lqr(plant, [1, 0, 0], R).K
    assert K[0, 0] == pytest.approx(R**-0.5, rel=1e-6)
    true = oracles.optimal_gain(plant.A, plant.B, np.diag([1, 0, 0]), np.eye(1) * R, K, True)
    assert K / true == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_a_sample_of_hard_regulators(seed):
    assert audit_regulator(seed)[:2] == ("clean", None)


@pytest.mark.parametrize("dt", [0, 0.1])
def test_the_second_start_serves_where_scipy_finds_nothing(dt, monkeypatch):
    plant, N = MOTOR.sample(dt) if dt else MOTOR, [[0.1], [0.2], [0.3]]
    wanted = (control.dlqr if dt else control.lqr)(plant, np.eye(3), 2, N)[0]
    assert wanted == pytest.approx(cg.design_lqr(plant, 1, 2, cross=N).K, rel=1e-9)
    monkeypatch.setattr(riccati, "_refined", lambda *_: None)
    assert wanted == pytest.approx(cg.design_lqr(plant, 1, 2, cross=N).K, rel=1e-9)


def test_a_gain_that_stays_poor_warns(monkeypatch):
    refined = riccati._refined
    monkeypatch.setattr(riccati, "DOUBLED_STATES", 0)
    monkeypatch.setattr(riccati, "_refined", lambda *given: refined(*given)._replace(error=1e-3))
    with pytest.warns(cg.AccuracyWarning, match="off by 1e-03"):
        cg.design_lqr(MOTOR)


def test_a_cross_weight_that_makes_the_cost_negative_is_refused():
    with pytest.raises(ValueError, match="semidefinite"):
        cg.design_lqr(MOTOR, 1, 1, cross=[2, 0, 0])


def test_the_manuals_recipe_for_lqi_in_discrete_time():
    plant, dt = MOTOR.sample(0.1), 0.1
    A = np.block([[plant.A, np.zeros((3, 1))], [-dt * plant.C, np.ones((1, 1))]])
    theirs = control.dlqr(A, np.vstack([plant.B, [[0]]]), np.diag([1, 2, 3, 4]), 1)[0]
    K = cg.design_lqr(plant, [1, 2, 3, 4 * dt**2], 1, integral=True).K
    assert K * [1, 1, 1, -1 / dt] == pytest.approx(theirs)


@pytest.mark.parametrize("dt", [0, 0.02])
def test_kalman_gains_against_lqe(dt):
    plant = textbook.pendulum(dt, noise={"x": 0.01, "angle": 0.002})
    d, R = cg.design_lqr(plant), np.diag([0.01, 0.002]) ** 2
    solve, A, B, C = control.dlqe if dt else control.lqe, plant.A, plant.B, plant.C
    L, P, _ = solve(A, B, C, 9 * np.eye(1), R)
    for noise in (3, {"force": 3}, [[9]]):
        assert np.allclose(d.with_kalman(process_noise=noise, kind="full").L, L, rtol=1e-7)
    if dt:
        current = P @ C.T @ np.linalg.inv(C @ P @ C.T + R)
        assert np.allclose(d.with_kalman(process_noise=3).L, current, rtol=1e-7)
    Q = np.diag([1.0, 4, 0, 9])
    for noise in (Q, {"x": 1, "speed": 2, "spin": 3}):
        found = d.with_kalman(process_noise=noise, sensor_noise=0.1, kind="full").L
        assert found == pytest.approx(solve(A, np.eye(4), C, Q, 0.01 * np.eye(2))[0], rel=1e-7)


def test_noise_on_a_delayed_control_enters_at_the_actuator():
    late, prompt = (cg.design_lqr(textbook.pendulum(0.02, delay=k, noise=0.01)) for k in (3, 0))
    assert np.allclose(late.with_kalman(process_noise=2).L, prompt.with_kalman(process_noise=2).L)


@pytest.mark.parametrize(
    ("C", "options", "words"),
    [
        ([0, 1], {"sensor_noise": 1}, "not detectable.*the mode 0"),
        ([1, 0], {}, "give sensor_noise"),
        ([1, 0], {"sensor_noise": 0}, "positive definite"),
        ([1, 0], {"sensor_noise": -1}, "negative"),
        ([1, 0], {"sensor_noise": 1, "process_noise": 0}, "does not stir"),
        ([1, 0], {"sensor_noise": 1, "process_noise": {"wind": 1}}, "'wind'"),
        ([1, 0], {"sensor_noise": 1, "kind": "current"}, "discrete time"),
    ],
)
def test_refusals_of_a_filter(C, options, words):
    with pytest.raises(ValueError, match=words):
        cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=C).with_kalman(
            **{"process_noise": 1} | options
        )


def test_a_filter_that_costs_the_margins_is_a_caution():
    d = cg.design_lqr(textbook.pendulum(0.02, noise=0.01), [100, 1, 1, 1])
    assert "observer costs the margins" in " ".join(d.with_kalman(process_noise=1e-3).cautions)
    assert not d.with_kalman(process_noise=300).cautions


@pytest.mark.parametrize("structure", machines.STRUCTURES)
def test_control_noise_is_the_rms_of_a_long_run(structure):
    d = machines.seeded_design(2, structure)
    if structure == "state":
        d = cg.design_lqr(cg.Plant(-np.eye(2), [1, 2], noise=[0.1, 0.3]).sample(0.1, delay=0.1))
    run = d.simulate(cg.Scenario("u[0]", size=1e-9), seed=0, T=1000)
    assert np.std(list(run.controls.values()), axis=1) == pytest.approx(d.control_noise(), rel=0.05)


def test_control_noise_in_continuous_time():
    d = cg.design(cg.Plant(0, 1, 1, noise=2), [-3])
    assert d.control_noise() == np.inf
    u = d.with_observer([-5])
    loop = control.feedback(u.controller(), control.ss(0, 1, 1, 0), sign=1)
    assert u.control_noise() == pytest.approx(2 * control.norm(loop, 2))

"""Saturated responses, judged by loops that are written out by hand."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ctrlgauss as cg
from tests import machines


def test_an_integrator_does_not_lock_at_the_limit():
    d = cg.design(-1, 1, [-0.4 + 0.6j, -0.4 - 0.6j], C=1, integral=True)
    response = d.step_response(60, saturation=1.05)
    assert response.effort.max() == 1.05
    assert response.outputs[-1] == pytest.approx(1, abs=1e-6)


def test_the_limits_are_inside_the_algebraic_loop():
    unit = np.eye(2)
    d = cg.evaluate(-unit, unit, unit, C=unit, D=[[0, 0], [0.8, 0]], feedback="output")
    N, times = d.reference_gain[:, 0], np.linspace(0, 2, 21)

    def controls(x):
        first = np.clip(N[0] - x[0], -0.1, 0.1)
        return np.array([first, np.clip(N[1] - x[1] - 0.8 * first, -0.5, 0.5)])

    x = solve_ivp(
        lambda _, x: controls(x) - x, (0, 2), [0, 0], t_eval=times, rtol=1e-10, atol=1e-12
    ).y
    u = np.transpose([controls(each) for each in x.T])
    ours = d.step_response(times, source="r[0]", saturation=[0.1, 0.5])
    assert ours.effort[1, 0, -1] == pytest.approx(-0.44 - 0.06 * np.exp(-4) / 0.24**2)
    assert np.allclose(ours.effort[:, 0], u, atol=1e-6)
    assert np.allclose(ours.y[:, 0], x + np.outer([0, 0.8], u[0]), atol=1e-6)


def test_only_the_time_that_was_asked_for_is_computed():
    d = cg.evaluate([[0, 1], [-1, -1e-5]], [0, 1], [1, 0], C=[1, 0])
    assert d.step_response(10, saturation=1.5).effort.max() == 1.5


def test_each_side_has_its_own_limit():
    d = cg.design([[0, 1], [0, 0]], [0, 1], [-3, -3], C=[1, 0])
    effort = d.step_response(saturation={"u[0]": (-0.5, 2)}).effort
    assert (effort.min(), effort.max()) == (-0.5, 2)
    assert d.step_response(saturation={"u[0]": (-0.5, 20)}).effort.min() == -0.5
    with pytest.raises(ValueError, match="must allow 0"):
        d.step_response(saturation={"u[0]": (1, 2)})


@pytest.mark.parametrize("structure", machines.STRUCTURES)
@pytest.mark.parametrize("seed", range(6))
def test_a_saturated_response_is_that_of_the_step_function(structure, seed):
    limit = (
        0.7
        * np.abs(
            machines.seeded_design(seed, structure).step_response(15, source="r[0]").effort
        ).max()
    )
    d = machines.seeded_design(seed, structure, saturation=limit)
    run = d.simulate(cg.Scenario("r[0]"), T=15)
    response = d.step_response(run.time, source="r[0]", saturation=limit)
    assert np.abs(response.effort).max() == pytest.approx(limit)
    assert np.allclose(response.y[:, 0], list(run.outputs.values()), atol=1e-8)


def test_a_fast_sine_is_followed_though_the_control_sits_at_its_limits():
    d = cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=[1, 0])

    def rates(t, x):
        return [x[1], np.clip(2 * np.sin(20 * t) - 2 * x[0] - 3 * x[1], -0.5, 0.5)]

    true = solve_ivp(rates, (0, 3), [0, 0], max_step=0.002).y[0, -1]
    ours = d.step_response([0, 3], saturation=0.5, frequency=20).outputs[-1]
    assert ours == pytest.approx(true, abs=1e-4)


def test_a_loop_that_runs_away_keeps_its_observer():
    d = cg.design(cg.Plant(1.0, 1, 1).sample(0.1), [0.8]).with_observer([0.5])
    x, estimate = d.step_response(60, saturation=0.5).x[:, 0, -1]
    assert 1e20 < x == pytest.approx(estimate)

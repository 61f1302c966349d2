"""The step function, and runs on a machine's equations; judged by python-control and solve_ivp."""

import pickle

import control
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import ctrlgauss as cg
from tests import machines, textbook


@pytest.mark.parametrize("structure", machines.STRUCTURES)
@pytest.mark.parametrize("seed", range(6))
def test_within_its_limits_it_is_the_linear_controller(structure, seed):
    d = machines.seeded_design(seed, structure)
    loop, controller = d.realtime(), d.controller(reference=True)
    given = np.random.default_rng(seed).normal(size=(controller.ninputs, 12))
    assert list(loop.sensors) == controller.input_labels[: len(loop.sensors)]
    ours = [loop.step(*np.split(each, [len(loop.sensors)])) for each in given.T]
    assert np.allclose(
        np.transpose(ours), control.forced_response(controller, U=given, squeeze=False).y
    )


def test_it_starts_with_no_bump_and_takes_names():
    loop = machines.tuned_hoist().realtime()
    loop.reset({"height": 1.7}, {"amps": 4})
    assert [loop.step({"height": 1.7}, {"r[0]": 1.7}).item() for _ in range(9)] == pytest.approx(
        [4] * 9
    )
    assert not loop.saturated
    assert (loop.step(1.7, 50), loop.saturated) == (12, True)
    assert pickle.loads(pickle.dumps(loop)).step(1.7, 1.7) == loop.step(1.7, 1.7)
    for y, words in (
        ([1, 2], "an entry for each"),
        ({"speed": 1}, "no 'height'"),
        ("1", "real numbers"),
    ):
        with pytest.raises((TypeError, ValueError), match=words):
            loop.step(y, 1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_a_bad_sample_is_skipped(bad):
    clean, loop = (machines.tuned_hoist().realtime() for _ in range(2))
    last = loop.step(1, 1.1)
    assert (loop.step(bad, 1.1), loop.step(1, bad), loop.skipped) == (last, last, True)
    assert [loop.step(1, 1.1), loop.skipped] == [[clean.step(1, 1.1) for _ in range(2)][1], False]
    loop.reset(bad, bad)
    assert loop.step(1, 1) == pytest.approx(10 * 9.81 / 40)


@pytest.mark.parametrize("frequencies", [[0], [0, 0], [0, 0, 0], [3], [0, 3], [3, 3], [0, 2, 5]])
@pytest.mark.parametrize(("controls", "outputs"), [(1, 1), (2, 1), (2, 2)])
def test_it_recovers_from_a_long_overload(frequencies, controls, outputs):
    B, C = np.array([[2, 1], [-1, 3]])[:, :controls], np.eye(2)[:outputs]
    plant = cg.Plant([[-1, 0.5], [0, -2]], B, C, saturation=1).sample(0.05, delay=0.05)
    d = cg.design_lqr(plant, 1, 100, internal_model=frequencies).with_kalman(
        process_noise=1, sensor_noise=0.1
    )
    system, loop = plant.system(), d.realtime()
    x = np.zeros(system.nstates)
    for k in range(4500):
        r = np.eye(outputs)[0] * np.cos(frequencies[-1] * 0.05 * k) * (100 if k < 1500 else 0.1)
        x = system.A @ x + system.B @ loop.step(y := system.C @ x, r)
        assert (
            max(
                np.abs(x).max(initial=0)
                for k, x in loop._signals.items()
                if k in ("internal", "observer", "held")
            )
            < 1e9
        )
    assert y == pytest.approx(r, abs=1e-4)


def test_refusals_name_the_remedy_and_the_signal():
    with pytest.raises(ValueError, match=r"plant\.sample"):
        cg.design_lqr(textbook.pendulum()).realtime()
    with pytest.raises(ValueError, match="reads 'speed', 'spin'"):
        cg.design_lqr(textbook.pendulum(0.01, measured=["x", "angle"])).realtime()
    lags = cg.Plant(np.diag([0.5, 0.6]), [1, 1], dt=1, states=["a", "b"], measured="b", tracked="b")
    assert cg.evaluate(lags, [0, 0.1]).realtime().sensors == ("b",)


def levitating(dt):
    plant = machines.levitator()
    plant, poles = (
        plant.sample(dt, delay=1.4 * dt) if dt else plant,
        np.array([-60.0, -70, -80, -90]),
    )
    d = cg.design(plant, np.exp(poles * dt) if dt else poles, integral=True)
    return d.with_observer(np.exp(4 * poles[1:] * dt) if dt else 4 * poles[1:])


def levitator_rates(x, volts, m):
    return [x[1], 9.81 - 1e-4 * x[2] ** 2 / (m * x[0] ** 2), (volts - 10 * x[2]) / 0.1]


def test_a_run_is_the_step_function_on_the_equations_with_the_true_delay():
    d, step = levitating(1e-3), cg.Scenario("ball", size=0.003, settling_time=0.2, overshoot=9)
    run, loop = d.simulate(step, values={"m": 0.065}, T=0.3), d.realtime()
    x = np.array([0.012, 0, 0.012 * (9.81 * 0.065 / 1e-4) ** 0.5])
    sent, seen = [10 * x[2]] * 2, []
    loop.reset(x[::2], sent[0])
    for _ in run.time:
        seen.append(x[0])
        sent.append(loop.step(x[::2], 0.015).item())
        for volts, time in (sent[-3], 4e-4), (sent[-2], 6e-4):
            x = solve_ivp(
                lambda _, x, v=volts: levitator_rates(x, v, 0.065),
                (0, time),
                x,
                rtol=1e-11,
                atol=1e-14,
            ).y[:, -1]
    assert run["ball"] == pytest.approx(seen, rel=1e-7)
    assert run["volts"] == pytest.approx(sent[2:], rel=1e-6)
    assert np.abs(run["ball"] - run.linear["ball"]).max() > 2e-5
    outside = np.flatnonzero(np.abs(np.array(seen) - 0.015) >= 6e-5)
    assert run.time[outside[-1]] < run.figures["settling_time"] < run.time[outside[-1] + 1]
    assert all(each.is_met for each in run.specifications)
    assert "machine" in str(run)
    assert [ax.get_ylabel() for ax in run.plot().axes.flat] == ["ball", "current", "volts"]


def test_a_continuous_design_runs_on_the_equations():
    d = levitating(0)
    run, controller = (
        d.simulate(cg.Scenario("ball", size=0.002), T=0.2),
        d.controller(reference=True),
    )
    point = machines.levitator().operating_point

    def rates(_, z):
        heard = np.array([z[0] - 0.012, z[2] - point["amps"], 0.002])
        volts = point["volts"] + (controller.C @ z[3:] + controller.D @ heard).item()
        return [*levitator_rates(z, volts, 0.06), *(controller.A @ z[3:] + controller.B @ heard)]

    start = [0.012, 0, point["amps"], 0, 0, 0, 0]
    true = solve_ivp(rates, (0, run.time[-1]), start, t_eval=run.time, rtol=1e-10, atol=1e-14).y[0]
    assert run["ball"] == pytest.approx(true, rel=1e-6)
    limited = cg.design(
        cg.Plant(-1, 1, 1, saturation=1.05), [-0.4 + 0.6j, -0.4 - 0.6j], integral=True
    )
    run = limited.simulate(T=30)
    assert run["y[0]"] == pytest.approx(
        limited.step_response(run.time, saturation=1.05).outputs, abs=1e-3
    )


def test_noise_is_seeded():
    first, again, other, none = (
        machines.tuned_hoist().simulate(seed=x)["amps"] for x in (1, 1, 2, None)
    )
    assert np.array_equal(first, again)
    assert 0 < np.abs(first - other).max() < 2
    assert np.ptp(none[-20:]) < 1e-4 < np.ptp(first[-20:])


def test_a_run_that_is_lost_says_when():
    h, q = sympy.symbols("h q")
    tank = cg.linearize(
        {h: q - sympy.sqrt(h)}, inputs=[q], outputs=[h], at={h: 1}, saturation={"q": (-1, 2)}
    )
    with pytest.warns(cg.UnstableLoopWarning, match="leaves the domain .* at t = 0.61"):
        run = cg.design(tank.sample(0.1), [0.1]).simulate(cg.Scenario("h", size=-5), T=5)
    assert (run.time[-1], run.figures["settling_time"]) == (pytest.approx(0.6), np.inf)
    weak = cg.Plant(1, 1, 1, saturation=0.5).sample(0.1)
    with pytest.warns(cg.UnstableLoopWarning, match="diverges at t = "):
        cg.design(weak, [0.5]).simulate(cg.Scenario(initial={"x[0]": 1}), T=100)

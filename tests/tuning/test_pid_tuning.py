"""tune with PID loops, and for the least integral of |error|."""

import functools

import control
import numpy as np
import pytest
from scipy import optimize, signal

import ctrlgauss as cg

DT = 0.25
s = control.tf("s")
OVEN = 1 / ((4 * s + 1) * (s + 1))


def late(G):
    return cg.Plant(G).sample(DT, delay=2 * DT)


@functools.cache
def tuned(kind):
    return cg.tune(late(OVEN), feedback=kind, peak_sensitivity=1.6, tolerance=0)


def figure(d, name):
    return next(each.achieved for each in d.specifications if each.name == name)


def area(system, held, dt):
    """The integral of |y|, between the samples too, for inputs that are held for a period."""
    fine, inputs = control.ss(system).sample(dt / 40), np.repeat(held, 40, axis=-1)
    return fine.dt * np.abs(control.forced_response(fine, U=inputs).outputs).sum()


def area_after_loads(d, system, dt, samples):
    total, names = 0, system.input_labels
    for name in names:
        inputs = d.step_response(dt * np.arange(samples), source=name).effort  # with the load
        total += area(system, inputs.reshape(len(names), -1), dt)
    return total


def judge(G, parts=40):
    """Gives the integral of |error| after a unit load on `late(G)`, and the sensitivity peak.

    The error is followed at that many `parts` of each period.
    """
    top, bottom, _ = signal.cont2discrete((G.num[0][0], G.den[0][0]), DT)
    top, bottom = np.append([0, 0], top), np.append(bottom, [0, 0])  # in powers of 1/z
    angles, change = np.geomspace(1e-3, np.pi, 2000), np.array([1, -1])

    def measured(kp, ki, kd=0.0):
        lag = np.array([DT, 0]) + abs(kd / kp) / 10 * change
        below = np.convolve(change, lag)
        above = kp * below + ki * DT * np.append(lag, 0) + kd * np.convolve(change, change)
        loop = np.convolve(bottom, below) + np.convolve(top, above)
        if np.abs(np.roots(loop)).max() >= 1:
            return np.inf, np.inf
        held = signal.lfilter(np.convolve(bottom, below), loop, np.ones(600))
        if parts > 1:
            fine = signal.cont2discrete((G.num[0][0], G.den[0][0]), DT / parts)
            errors = signal.lfilter(fine[0][0], fine[1], np.repeat(held, parts))
        else:
            errors = signal.lfilter(np.convolve(top, below), loop, np.ones(3000))
        sensitivity = signal.freqz(np.convolve(bottom, below), loop, angles)[1]
        return DT / parts * np.abs(errors).sum(), np.abs(sensitivity).max()

    return measured


def gains(d):
    (pid,) = d.pids
    return np.array([pid.kp, pid.ki, pid.kd])


@pytest.mark.parametrize("kind", ["pi", "pid"])
def test_the_error_and_the_peak_are_those_of_the_transfer_functions(kind):
    d = tuned(kind)
    error, peak = judge(OVEN)(*gains(d))
    assert figure(d, "error") == pytest.approx(error, rel=1e-4)
    assert figure(d, "peak_sensitivity") == pytest.approx(peak, rel=1e-4)
    assert peak <= 1.6


@pytest.mark.parametrize("kind", ["pi", "pid"])
def test_nelder_mead_finds_the_same_least_error(kind):
    measured = judge(OVEN, parts=1)

    def cost(logarithms):
        error, peak = measured(*np.exp(logarithms))
        return error * (1 + 10 * max(0, peak - 1.6))

    start = np.log([2, 0.5, 2][: len(kind)])
    least = optimize.minimize(cost, start, method="Nelder-Mead", options={"maxfev": 400}).fun
    assert figure(tuned(kind), "error") == pytest.approx(least, rel=0.01)


@pytest.mark.parametrize("G", [1 / s, -1 / s, 1 / (5 * s - 1), (1 - s) / (2 * s + 1) ** 2])
def test_no_gains_of_a_grid_do_better_on_an_awkward_plant(G):
    found, measured = gains(cg.tune(late(G), feedback="pi", tolerance=0)), judge(G, parts=1)
    error, peak = measured(*found)
    factors = [0.5, 0.8, 0.95, 1, 1.05, 1.25, 2]
    others = [measured(found[0] * p, found[1] * i) for p in factors for i in factors]
    assert peak <= 2
    assert error <= 1.01 * min(own for own, own_peak in others if own_peak <= 2)


@pytest.mark.parametrize(("gain", "unit"), [(-1, 1), (1e7, 1e-6), (-1e-6, 1e5)])
def test_the_gains_follow_the_sign_and_the_units_of_the_plant(gain, unit):
    plant = cg.Plant(np.array([[-0.25, 0.25], [0, -1]]) / unit, [0, gain / unit], [1, 0])
    plant = plant.sample(DT * unit, delay=2 * DT * unit)
    d = cg.tune(plant, feedback="pid", peak_sensitivity=1.6, tolerance=0)
    error, peak = judge(OVEN)(*gains(d) * gain * [1, unit, 1 / unit])
    assert peak <= 1.6
    assert error == pytest.approx(figure(tuned("pid"), "error"), rel=0.01)
    assert figure(d, "error") == pytest.approx(error * abs(gain) * unit, rel=1e-4)


def test_the_error_of_a_continuous_loop_is_that_of_python_control():
    G = 1 / (s + 1) ** 3
    d, times = cg.tune(cg.Plant(G), feedback="pi", tolerance=0), np.linspace(0, 100, 5001)
    kp, ki, _ = gains(d)
    errors = control.step_response(control.feedback(G, kp + ki / s), times).outputs
    assert figure(d, "error") == pytest.approx(np.trapezoid(np.abs(errors), times), rel=1e-3)


def test_a_dead_time_is_sampled_and_the_print_out_says_at_what_period():
    plant = cg.Plant(-0.1, 0.1, 1, dead_time=2)
    d = cg.tune(plant, feedback="pi")
    assert "sampled at a period of 0.1," in str(d)
    same = cg.evaluate(plant.sample(0.1), d.pids)
    assert same.margins().peak == pytest.approx(d.margins().peak)
    assert "was sampled" not in str(same)
    jw = 1j * np.geomspace(1e-2, 1e2, 4000)
    loop = (gains(d)[0] + gains(d)[1] / jw) * np.exp(-2 * jw) / (10 * jw + 1)
    assert 1.9 < np.abs(1 / (1 + loop)).max() <= 2


def test_the_filter_is_a_tenth_of_td_unless_the_noise_is_limited():
    (pid,) = tuned("pid").pids
    assert pid.filter == pytest.approx(pid.Td / 10)
    noisy = cg.Plant(OVEN, noise=0.1).sample(DT, delay=2 * DT)
    d = cg.tune(noisy, feedback="pid", control_noise=0.6, peak_sensitivity=1.6, tolerance=0)
    assert d.control_noise().item() <= 0.6
    assert d.pids[0].filter > d.pids[0].Td / 5


def test_the_weight_is_tuned_only_when_a_reference_moves():
    assert tuned("pi").pids[0].weight == 1
    assert tuned("pi").step_info()["Overshoot"] > 5
    scenarios = [cg.Scenario("u[0]"), cg.Scenario("y[0]", size=0.1, overshoot=2)]
    d = cg.tune(late(OVEN), feedback="pi", scenarios=scenarios, peak_sensitivity=1.6, tolerance=0)
    assert 0 <= d.pids[0].weight < 1
    assert d.step_info()["Overshoot"] <= 2


def test_the_numbers_that_are_given_stay():
    (pid,) = cg.tune(late(OVEN), feedback=cg.PID(1.5, kd=0.5, filter=0.3, weight=0.4)).pids
    assert (pid.kp, pid.kd, pid.filter, pid.weight) == (1.5, 0.5, 0.3, 0.4)
    assert pid.ki > 0


def test_loops_side_by_side_find_a_sign_each():
    system = control.ss([[-1, 0.2], [0.1, -0.5]], [[1, 0], [0, -2]], np.eye(2), 0)
    d = cg.tune(cg.Plant(system).sample(DT, delay=DT), feedback="pi", tolerance=0)
    assert [np.sign([pid.kp, pid.ki]).tolist() for pid in d.pids] == [[1, 1], [-1, -1]]
    assert figure(d, "error") == pytest.approx(area_after_loads(d, system, DT, 120), rel=1e-4)
    assert d.margins().peak <= 2


def test_a_cascade_meets_the_limits_of_its_scenarios():
    names = {"inputs": ["duty", "load"], "outputs": ["speed", "current"], "controls": "duty"}
    motor = cg.Plant([[-0.2, 1], [-0.5, -5]], [[0, -1], [5, 0]], np.eye(2), **names).sample(0.05)
    loops = [
        cg.PID(output="speed", control="current", kd=0, weight=None),
        cg.PID(output="current", control="duty", ki=0, kd=0),
    ]
    step = cg.Scenario("speed", settling_time=3, overshoot=3, limits={"current": 1.2})
    load = cg.Scenario("load", size=0.5, settling_time=3, within=0.02)
    d = cg.tune(motor, feedback=loops, scenarios=[step, load], tolerance=0)
    stepped, loaded = d.simulate(step, T=8), d.simulate(load, T=8)
    assert [pid.output for pid in d.pids] == ["speed", "current"]
    assert stepped["speed"].max() <= 1.03
    assert stepped["current"].max() <= 1.2
    assert np.abs(stepped["speed"][stepped.time >= 3] - 1).max() <= 0.02
    assert np.abs(loaded["speed"][loaded.time >= 3]).max() <= 0.02


def test_the_peak_holds_over_a_range_and_the_error_is_the_worst_of_it():
    plant = cg.Plant(lambda gain: gain * OVEN, parameters={"gain": (0.5, 1, 2)})
    d = cg.tune(plant.sample(DT, delay=2 * DT), feedback="pi")
    errors, peaks = zip(*(judge(x * OVEN)(*gains(d)) for x in (0.5, 1, 1.5, 2)), strict=True)
    assert 1.98 < max(peaks) <= 2
    assert figure(d, "error") == pytest.approx(max(errors), rel=1e-4)


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (late(OVEN), {"feedback": "pd", "objective": "error"}, "needs an integrator"),
        (late(OVEN), {"objective": "error"}, "needs an integrator"),
        (cg.Plant(-1, 1, 1), {"feedback": "pi"}, r"sample\(dt\).*max_frequency.*control_noise"),
        (cg.Plant(-1, 1, 1), {"integral": True, "objective": "error"}, "must bound the gains"),
    ],
)
def test_an_error_with_no_least_value_is_refused_with_what_is_missing(plant, options, words):
    with pytest.raises(ValueError, match=words):
        cg.tune(plant, **options)


def test_max_frequency_bounds_the_gains_of_a_continuous_loop():
    d = cg.tune(cg.Plant(-1, 1, 1), feedback="pi", max_frequency=10, tolerance=0)
    assert 9.9 < np.abs(d.poles).max() <= 10


def test_a_request_beyond_any_pid_gets_the_nearest_and_the_hint_of_an_observer():
    with pytest.raises(cg.SpecificationError, match="observer") as refusal:
        cg.tune(cg.Plant(1 / (s + 1) ** 4), feedback="pi", settling_time=4, tolerance=0)
    nearest = refusal.value.design
    assert figure(nearest, "settling_time") == pytest.approx(nearest.step_info()["SettlingTime"])
    assert figure(nearest, "settling_time") > 4


@pytest.mark.parametrize("feedback", ["state", "observer"])
def test_richer_structures_have_less_error_than_a_pi(feedback):
    plant, request = cg.Plant(OVEN).sample(0.5), {"peak_sensitivity": 1.6, "tolerance": 0}
    d = cg.tune(plant, feedback=feedback, integral=True, objective="error", **request)
    assert figure(d, "error") == pytest.approx(area_after_loads(d, OVEN, 0.5, 100), rel=1e-4)
    assert figure(d, "error") < figure(cg.tune(plant, feedback="pi", **request), "error")
    assert d.margins().peak <= 1.6


@pytest.mark.parametrize(("count", "delay", "words"), [(11, 1, "33 free"), (4, 102, "squared")])
def test_too_many_loops_are_refused_at_once(count, delay, words):
    plant = cg.Plant(np.eye(count) / 2, np.eye(count), np.eye(count), dt=1, delay=delay)
    loops = [cg.PID(output=y, control=u) for y, u in zip(plant.outputs, plant.inputs, strict=True)]
    with pytest.raises(ValueError, match=words):
        cg.tune(plant, feedback=loops)

"""The firmware under glitches, long saturation, the caller's limits, and resets in motion."""

import subprocess

import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import machines
from tests.awkward import awkward
from tests.compiled import Compiled, build


@pytest.fixture(params=["Python", "C"])
def firmware(request, tmp_path):
    return lambda d: d.realtime() if request.param == "Python" else Compiled(d, tmp_path)


def flown(plant, step, x, samples):
    """States and controls. `step` takes the sample and the state."""
    system, found = plant.system(), []
    for k in range(samples):
        u = np.array(step(k, x))
        found.append([*x, *u])
        x = system.A @ x + system.B @ u
    return np.array(found).T


def test_one_bad_reading_does_not_turn_a_heater_on(firmware):
    plant = cg.Plant(-1 / 600, 100 / 600, 1, inputs="u", saturation={"u": (0, 1)}).sample(1)
    runner = firmware(cg.design(plant, np.exp([-1 / 30, -1 / 600]), integral=True))
    runner.reset([40], [0.4])
    y, u = flown(plant, lambda k, x: runner.step(x + 25 * (k == 5), [40]), np.array([40.0]), 900)
    assert (u[5], u.max() < 0.43, abs(y - 40).max() < 0.08) == (0, True, True)


@pytest.mark.parametrize("period", [0.1, 0])
def test_an_upset_does_not_charge_a_slow_integrator(period):
    plant = cg.Plant(0, 1, 1, saturation=1)
    d = cg.evaluate(plant.sample(period) if period else plant, [2, 0.002], integral=True)
    run = d.simulate(cg.Scenario(initial={"x[0]": 5}), T=30)
    assert abs(run["y[0]"][run.time >= 6.5]).max() < 0.03


@pytest.mark.parametrize("outputs", [1, 2])
def test_a_spare_control_takes_over(firmware, outputs):
    B = np.array([[1, 1, 0], [0.3, -0.4, 1]])[:outputs, : outputs + 1]
    limits = [0.5, 2, 3][: outputs + 1]
    plant = cg.Plant(-np.eye(outputs), B, np.eye(outputs), saturation=limits).sample(0.1)
    runner = firmware(cg.design_lqr(plant, 1, 1, integral=True))
    runner.reset(np.zeros(outputs), np.zeros(outputs + 1))

    def step(k, x):  # out of reach, and then within it
        return runner.step(x, [50 if k < 500 else 2, 0][:outputs])

    y = flown(plant, step, np.zeros(outputs), 1000)[0]
    assert y[[499, 650, -1]] == pytest.approx([2.5, 2, 2], abs=0.02)


def abused(plant, step, abuse):
    """The last sample at which the output is off its reference of 1."""

    def abusive(k, x):
        is_on = 100 <= k < 400
        y = {"glitch": x + 50 * (k == 399), "dropped": x * np.nan if k % 3 else x}.get(abuse, x)
        r = 30 if abuse == "overload" and is_on else 1
        return step(y if is_on else x, [r], [-0.4] if abuse == "manual" and is_on else None)

    y = flown(plant, abusive, np.zeros(2), 1500)[0]
    return np.flatnonzero(abs(y - 1) > 0.02).max()


@pytest.mark.parametrize("abuse", ["glitch", "dropped", "overload", "manual"])
@pytest.mark.parametrize("seed", range(3))
def test_it_comes_back_no_later_than_with_conditional_integration(firmware, abuse, seed):
    rng = np.random.default_rng(seed)
    A = [[-rng.uniform(0.2, 1), 1], [0, -rng.uniform(1, 4)]]
    plant = cg.Plant(A, [0, 6], [1, 0], saturation=1).sample(0.05)
    d = cg.design(plant, np.exp(-0.05 * rng.uniform([0.5, 2, 4], [1, 3, 6])), integral=True)
    runner, K, z, last = firmware(d), d.K[0], [0.0], [0.0]
    runner.reset([0, 0], [0])

    def ours(x, r, manual):
        u = runner.step(x, r, applied=last[:])
        last[:] = manual or list(u)
        return last

    def textbook(x, r, manual):
        if np.isfinite(x).all():
            wanted = -K @ [*x, z[0]]
            last[:] = manual or [np.clip(wanted, -1, 1)]
            if (last[0] - wanted) * -K[2] * (x[0] - r[0]) >= 0:
                z[0] += x[0] - r[0]
        return last

    # Either rule may be left with up to one sample's integration, which an overload makes large.
    late = 15 if abuse == "overload" else 2
    assert abused(plant, ours, abuse) <= abused(plant, textbook, abuse) + late < 800


@pytest.mark.parametrize("structure", ["state", "full", "current"])
@pytest.mark.parametrize("seed", [0, 1, 4, 5])
def test_a_limit_that_is_told_acts_as_its_own(firmware, structure, seed):
    own = machines.seeded_design(seed, structure, saturation=0.3).realtime()
    told, rng = firmware(machines.seeded_design(seed, structure)), np.random.default_rng(seed)
    told.reset(np.zeros(len(own.sensors)), applied := np.zeros(len(own.controls)))
    for k in range(40):
        y, r = rng.normal(size=len(own.sensors)) / 9, np.full(len(own.references), k // 8 % 2)
        applied = np.clip(told.step(y, r, applied=applied), -0.3, 0.3)
        assert applied == pytest.approx(own.step(y, r), abs=2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_rates_are_limited_on_each_side_in_c_as_in_python(seed, tmp_path):
    case = awkward(seed, room=1.0)
    plant = case.plant(rate_limit=dict.fromkeys(case.controls, (-1, 3)))
    d = cg.design_lqr(plant, 1, 1, integral=True).with_kalman(process_noise=1, sensor_noise=0.3)
    ours, theirs = d.realtime(), Compiled(d, tmp_path, "double")
    y, r, u = (
        [case.point[x] for x in each] for each in (ours.sensors, ours.references, ours.controls)
    )
    theirs.reset(y, u)
    sent = [u]
    for k in range(60):
        wanted = np.add(r, [9, -9, 9][k // 20])
        sent.append(theirs.step(y, wanted))
        assert sent[-1] == pytest.approx(ours.step(y, wanted), abs=1e-9)
    moves = np.diff(sent, axis=0)
    assert [moves.min(), moves.max()] == pytest.approx([-0.1, 0.3])


@pytest.mark.parametrize("period", [0.01, 0])
def test_simulate_has_the_rate_limit_and_the_observer_sees_it(period):
    plant = cg.Plant(-1, 1, 1, inputs="u", rate_limit=0.5)
    d = cg.design_lqr(plant.sample(period) if period else plant, 30, 1, integral=True)
    run, seen = (x.simulate(T=8) for x in (d, d.with_kalman(process_noise=1, sensor_noise=1)))
    assert np.diff(run["u"])[1:].max() / run.time[1] == pytest.approx(0.5, rel=1e-3)
    assert run["y[0]"][-1] == pytest.approx(1, abs=0.01)
    assert seen["u"] == pytest.approx(run["u"], abs=1e-4)
    assert "rate limited" in str(run)


def test_on_another_plant_its_actuators_own_rate_holds():
    d = cg.design(cg.Plant(-1, 1, 1, inputs="u").sample(0.1), [0.5])
    slow = cg.Plant(-1, 1, 1, inputs="u", rate_limit=2).sample(0.1)
    assert d.on(slow).simulate()["u"][:3] == pytest.approx([0.2, 0.4, 0.6])


def crane(outputs):
    x, v, a, w, u = sympy.symbols("x v a w u")
    rates = {x: v, v: (u - v) / 0.15, a: w, w: -(9.81 * a + (u - v) / 0.15) / 2 - 0.01 * w}
    shown = {"x": x, "other": sympy.sympify(outputs)}
    return cg.linearize(rates, inputs=[u], outputs=shown, tracked="x").sample(0.02)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("kind", ["current", "reduced"])
@pytest.mark.parametrize("sensor", ["a", "x + 2*a"])
def test_a_reset_in_a_swing_is_not_blown_up(sensor, kind, integral):
    d = cg.design_lqr(crane(sensor), 1, [1e4 if integral else 1], integral=integral)
    d = d.with_observer(
        np.exp([-0.002, -0.02, -0.1, -0.12][: 2 + 2 * (kind != "reduced")]), kind=kind
    )
    swing = cg.Scenario(initial={"a": 0.05})
    assert abs(d.simulate(swing, T=20, reset_in_motion=True)["x"]).max() < 0.15


def test_a_tuned_crane_that_is_reset_in_a_swing_stays_near(firmware):
    plant = crane("a")
    runner = firmware(cg.tune(plant, size=3, settling_time=10, feedback="observer"))
    runner.reset([0, 0.05], [0])
    x = flown(plant, lambda _, x: runner.step(x[::2], [0]), np.array([0, 0, 0.05, 0]), 1500)[0]
    assert abs(x).max() < 0.15


@pytest.mark.parametrize("m", [0.05, 0.07])
def test_a_start_from_rest_has_no_bump_on_any_plant_of_the_range(m):
    d, point = machines.tuned_levitator(), machines.levitator().subs({"m": m}).operating_point
    runner = d.realtime()
    runner.reset(point, point)
    sent = [runner.step(point, point).item() for _ in range(20)]
    assert sent == pytest.approx([point["volts"]] * 20, rel=1e-8)


def test_a_loop_that_locks_says_why():
    A, B = [[0.04, -0.88], [0.65, -1.04]], [[0.22, -0.15], [0.78, -1.57]]
    K = [[6.903, 0.286, 0.439, 0.605], [6.535, -3.298, 0.563, -0.314]]
    d = cg.evaluate(cg.Plant(A, B, np.eye(2), saturation=1).sample(0.1), K, integral=True)
    near, locked, too_far = (d.simulate(cg.Scenario("y[0]", size=x), T=150) for x in (0.2, 1.7, 9))
    assert abs(np.linalg.solve(B, np.dot(A, [1.7, 0]))).max() < 1
    assert abs(locked["y[0]"][-1] - 1.7) + abs(locked["y[1]"][-1]) > 0.1
    assert ["locked" in str(run) for run in (near, locked, too_far)] == [False, True, False]


def unstable_controller():
    plant = cg.Plant([[2, 2], [0, -1]], [0, 1], [2, 2]).sample(0.1)
    return cg.design(plant, [0.7, 0.75]).with_observer([0.4, 0.45])


def self_test_fails(folder):
    build("cc", folder, "loop.c", "loop_test.c", "-DLOOP_TEST_MAIN", "-o", "checked")
    return bool(subprocess.run(folder / "checked").returncode)


def test_the_self_test_passes_for_an_unstable_controller_and_sees_each_wrong_gain(tmp_path):
    d = unstable_controller()
    assert abs(d.controller().poles()).max() > 1.2
    _, source, _ = d.export_c(tmp_path, name="loop", self_test=True)
    text = source.read_text()
    assert not self_test_fails(tmp_path)
    for name in ("K_u_0_x_0", "L_x_1_y_0", "B_x_1_u_0", "J_x_1_u_0"):
        assert f" {name} = " in text
        source.write_text(text.replace(f" {name} = ", f" {name} = 1.05f * "))
        assert self_test_fails(tmp_path), name


@pytest.mark.parametrize(
    "flags", [["-Ddouble=float"], ["-U__DBL_MANT_DIG__", "-D__DBL_MANT_DIG__=24"]]
)
def test_doubles_of_32_bits_are_refused(flags, tmp_path):
    unstable_controller().export_c(tmp_path, name="loop", precision="double")
    build("cc", tmp_path, "-c", "loop.c")
    done = subprocess.run(["cc", "-c", *flags, "loop.c"], cwd=tmp_path, capture_output=True)
    assert done.returncode
    assert b"bits" in done.stderr


@pytest.mark.parametrize("observed", [False, True])
def test_a_motor_that_holds_a_load_which_no_one_named_has_no_bump(observed):
    A, C = [[0, 1, 0], [0, -0.1, 10], [0, -10, -100]], [[1, 0, 0], [0, 0, 1]]
    d = cg.design_lqr(cg.Plant(A, [0, 0, 100], C, tracked=[0]).sample(0.01), 1, 1, integral=True)
    runner = (d.with_kalman(process_noise=1, sensor_noise=0.01) if observed else d).realtime()
    y = [0, 2] if observed else [0, 0, 2]
    runner.reset(y, [2])
    assert [runner.step(y, [0]).item() for _ in range(30)] == pytest.approx([2] * 30)


def test_a_speed_at_a_reset_is_acted_on_and_not_integrated():
    plant = cg.Plant([[0, 1], [0, -0.3]], [0, 1], [1, 0]).sample(0.1)
    d = cg.design_lqr(plant, 1, 1, integral=True)
    runner = d.realtime()
    runner.reset([3, 0.5], [0])
    assert runner.step([3, 0.5], [3]) == pytest.approx(-0.5 * d.K[0, 1])


def test_a_rate_limit_that_a_float_cannot_resolve_is_told(tmp_path):
    plant = cg.Plant(-1, 1, 1, inputs="u", rate_limit=0.05, operating_point={"u": 1500})
    with pytest.warns(cg.AccuracyWarning, match="cannot resolve the rate limit of u"):
        cg.design_lqr(plant.sample(1e-3), 1, 1).export_c(tmp_path)


@pytest.mark.parametrize("seed", [3, 23])
def test_the_self_test_passes_where_no_gain_is_direct(seed, tmp_path):
    rng = np.random.default_rng(seed)
    matrices = 2 * rng.normal(size=(2, 2)), rng.normal(size=2), rng.normal(size=2)
    d = cg.design(cg.Plant(*matrices, saturation=5).sample(0.1), [0.7, 0.75, 0.8], integral=True)
    d.with_observer([0.4, 0.45]).export_c(tmp_path, name="loop", self_test=True, precision="single")
    assert not self_test_fails(tmp_path)

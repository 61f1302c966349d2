"""A given PID: its equations in Python and in C, its loop, and what it refuses."""

import pickle
import re
import subprocess

import control
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from tests.compiled import Compiled, build

DT = 0.05
FULL = cg.PID(2, 1.5, 0.3, filter=0.08, weight=0.6, derivative_weight=0.25)
OUTER = cg.PID(2, 1, 0.1, filter=0.1, weight=0.7, output="speed", control="current")
INNER = cg.PID(1.5, 3, 0, weight=0.8, output="current", control="duty")
s = control.tf("s")


class ByHand:
    def __init__(self, pid):
        self.pid, self.integral, self.derivative, self.last = pid, 0.0, 0.0, 0.0

    def __call__(self, y, r):
        pid, f = self.pid, self.pid.derivative_weight * r - y
        self.integral += pid.ki * DT * (r - y)
        change, self.last = f - self.last, f
        self.derivative = (pid.filter * self.derivative + pid.kd * change) / (pid.filter + DT)
        return pid.kp * (pid.weight * r - y) + self.integral + self.derivative


def lags(**options):
    return cg.Plant([[-1, 1], [0, -5]], [0, 5], [1, 0], inputs="u", outputs="y", **options)


def motor(outputs=("speed", "current"), inputs="duty", sign=1, **options):
    matrices = [[-1, 1], [0, -5]], [0, 5 * sign], np.eye(2)
    return cg.Plant(*matrices, inputs=inputs, outputs=outputs, **options).sample(DT)


def tanks():
    names = {"inputs": ["left", "right"], "outputs": ["upper", "lower"]}
    return cg.Plant([[-1, 0.2], [0.3, -2]], [[0.1, 1], [1, 0.2]], np.eye(2), **names).sample(DT)


@pytest.fixture(params=["python", "c"])
def running(request, tmp_path):
    def started(design):
        if request.param == "python":
            return design.realtime()
        loop = Compiled(design, tmp_path, "double")
        loop.reset([0] * 4, [0] * len(design.realtime().controls))
        return loop

    return started


GAIN = st.integers(-40, 40).map(lambda k: k / 8)
PART = st.integers(0, 8).map(lambda k: k / 8)


@given(st.tuples(GAIN, GAIN, GAIN).filter(any), PART, PART, PART)
def test_the_step_function_is_the_difference_equations(gains, lag, weight, derivative_weight):
    pid = cg.PID(*gains, filter=lag, weight=weight, derivative_weight=derivative_weight)
    loop, by_hand = cg.evaluate(lags().sample(DT), pid).realtime(), ByHand(pid)
    for y, r in np.random.default_rng(0).normal(size=(12, 2)):
        assert loop.step([y], [r]) == pytest.approx([by_hand(y, r)], abs=1e-10)


@pytest.mark.parametrize(
    "pid",
    [FULL, cg.PID(1, 1, 1), cg.PID(0, 0.5, 0), cg.PID(-0.5, 0, -0.1, derivative_weight=1)],
)
def test_the_c_is_the_difference_equations(pid, tmp_path):
    loop, by_hand = Compiled(cg.evaluate(lags().sample(DT), pid), tmp_path, "double"), ByHand(pid)
    loop.reset([0], [0])
    for y, r in np.random.default_rng(1).normal(size=(30, 2)):
        assert loop.step([y], [r]) == pytest.approx([by_hand(y, r)], abs=1e-10)


def test_loops_side_by_side_each_keep_to_their_own_signals(running):
    first = cg.PID(1, 2, 0.05, filter=0.1, weight=0.5, output="lower", control="left")
    second = cg.PID(3, 0.5, 0, output="upper", control="right")
    d, left, right = cg.evaluate(tanks(), [first, second]), ByHand(first), ByHand(second)
    loop = running(d)
    assert d.pids == (first, second)
    for y, r in np.random.default_rng(2).normal(size=(30, 2, 2)):
        assert loop.step(y, r) == pytest.approx([left(y[1], r[1]), right(y[0], r[0])], abs=1e-10)


def test_the_outer_loop_of_a_cascade_sets_the_inner_reference_in_the_same_sample(running):
    loop, outer, inner = running(cg.evaluate(motor(), [OUTER, INNER])), ByHand(OUTER), ByHand(INNER)
    for speed, current, r in np.random.default_rng(3).normal(size=(30, 3)):
        expected = inner(current, outer(speed, r))
        assert loop.step([speed, current], [r]) == pytest.approx([expected], abs=1e-10)


@pytest.mark.parametrize(
    ("G", "pid"),
    [
        (5 / ((s + 1) * (s + 5)), FULL),
        (5 / ((s + 1) * (s + 5)), cg.PID(2, 1.5, 0.3, weight=0.6)),
        (2 / (s + 1), cg.PID(2, 1.5, 0.3)),
        ((s + 3) / (s**2 + s + 2), cg.PID(2, 0, 0.7)),
        ((s + 3) / (s + 1), FULL),
    ],
)
def test_a_continuous_loop_is_that_of_python_control(G, pid):
    integral, derivative = pid.ki / s if pid.ki else 0, pid.kd * s / (pid.filter * s + 1)
    back = pid.kp + integral + derivative
    forward = pid.kp * pid.weight + integral + pid.derivative_weight * derivative
    d, loop, points = cg.evaluate(cg.Plant(G), pid), control.feedback(G, back), [0.1j, 1j, 30j]
    assert np.poly(d.poles) == pytest.approx(np.poly(loop.poles()))
    assert d.closed_loop()(points) == pytest.approx((loop * forward)(points))
    assert d.controller()(points) == pytest.approx(-back(points))
    peak = np.abs(1 / (1 + (G * back)(1j * np.geomspace(1e-3, 1e6, 5000)))).max()
    assert d.margins().peak == pytest.approx(peak, rel=1e-4)


def test_the_cruise_controller_overshoots_by_14_3_percent():
    d = cg.evaluate(cg.Plant(1.32 / (s + 0.01)), cg.PID(0.5, 0.1, 0))
    assert round(d.step_info()["Overshoot"], 1) == 14.3


@pytest.mark.parametrize(
    ("plant", "pid"),
    [
        (lags(), cg.PID(2, 0, 0, weight=0.5)),
        (lags(), cg.PID(2, 1.5, 0, weight=0.5)),
        (lags(), cg.PID(2, 1.5, 0.3)),
        (lags().sample(DT), cg.PID(2, 1.5, 0)),
    ],
)
def test_an_equivalent_state_gain_gives_the_same_poles_and_first_control(plant, pid):
    d = cg.evaluate(plant, pid)
    same = cg.evaluate(plant, d.K, integral=pid.ki != 0)
    assert np.poly(same.poles) == pytest.approx(np.poly(d.poles))
    assert d.reference_gain.item() == pytest.approx(pid.kp * pid.weight + pid.ki * plant.dt)


@pytest.mark.parametrize(
    ("plant", "pids"),
    [(lags(), FULL), (lags().sample(DT), cg.PID(2, 1, 0.1)), (motor(), [OUTER, INNER])],
)
def test_there_is_no_state_gain_for_a_pid_with_other_states(plant, pids):
    d = cg.evaluate(plant, pids)
    assert d.K is None
    assert d.reference_gain is None


@pytest.mark.parametrize(
    ("plant", "pids", "gains"),
    [
        (lags().sample(DT), FULL, {"kp": 2, "ki": 1.5, "kd": 0.3}),
        (lags().sample(DT), cg.PID(1, 1, 1, filter=0.5), {"kp": 1, "ki": 1, "kd": 1}),
        (motor(), [OUTER, INNER], {"kp_speed": 2, "ki_speed": 1, "kp_current": 1.5}),
    ],
)
def test_the_gains_stand_by_name_in_the_c(plant, pids, gains, tmp_path):
    text = cg.evaluate(plant, pids).export_c(tmp_path, name="loop")[1].read_text()
    constants = dict(re.findall(r"static const float (\w+) = (\S+)f;", text))
    assert {name: float(constants[name]) for name in gains} == gains
    assert all(f"{name} * " in text for name in gains)


def passes_its_self_test(folder):
    build("cc", folder, "-std=c99", "-O0", "loop.c", "loop_test.c", "-DLOOP_TEST_MAIN", "-o", "run")
    return not subprocess.run(folder / "run").returncode


@pytest.mark.parametrize("windup", ["conditional", "clamp"])
def test_the_self_test_passes_and_sees_a_wrong_kp(windup, tmp_path):
    pid = cg.PID(2, 1.5, 0.3, filter=0.1, windup=windup)
    d = cg.evaluate(lags(saturation=1).sample(DT), pid)
    _, source, _ = d.export_c(tmp_path, name="loop", self_test=True)
    assert passes_its_self_test(tmp_path)
    source.write_text(source.read_text().replace(" kp = ", " kp = 1.05f * "))
    assert not passes_its_self_test(tmp_path)


@pytest.mark.parametrize(
    "names", [("*/ int x; /*", "速度", "float"), ("y[0]", "y_0", "kp"), ("dt", "of dt", "??/\n")]
)
def test_any_names_of_signals_give_c_that_builds_and_is_right(names, tmp_path):
    outer, inner, drive = names
    pids = [
        cg.PID(2, 1, 0.1, filter=0.1, output=outer, control=inner),
        cg.PID(1, 3, 0.01, windup="clamp", output=inner, control=drive),
    ]
    d = cg.evaluate(motor([outer, inner], [drive], saturation=1), pids)
    d.export_c(tmp_path, name="loop", self_test=True)
    assert passes_its_self_test(tmp_path)


def test_a_reset_is_bumpless(running):
    plant = lags(operating_point={"y": 20, "u": 3}, saturation={"u": (0, 10)})
    loop = running(cg.evaluate(plant.sample(DT), FULL))
    loop.step([15], [30])
    loop.reset([23], [7])
    assert [loop.step([23], [23])[0] for _ in range(5)] == pytest.approx([7] * 5)


@pytest.mark.parametrize("inner", [INNER, cg.PID(1.5, 0, 0.1, output="current", control="duty")])
def test_the_reset_of_a_cascade_is_bumpless(inner, running):
    loop = running(cg.evaluate(motor(), [OUTER, inner]))
    loop.reset([3, -2], [0.4])
    assert [loop.step([3, -2], [3])[0] for _ in range(5)] == pytest.approx([0.4] * 5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ki", [0, 3])
def test_an_outer_integral_stops_while_the_inner_loop_is_at_its_limit(sign, ki, running):
    pids = [
        cg.PID(2, 1, 0, output="speed", control="current"),
        cg.PID(1.5 * sign, ki * sign, 0, output="current", control="duty"),
    ]
    loop = running(cg.evaluate(motor(sign=sign, saturation=1), pids))
    assert [loop.step([0, 0], [5])[0] for _ in range(50)] == [sign] * 50
    assert loop.step([0, 0], [0]) == pytest.approx([0], abs=1e-12)


@pytest.mark.parametrize("reading", [1e6, -1e6, 1e30, np.nan, np.inf])
def test_one_bad_reading_does_not_charge_the_integral(reading):
    loop = cg.evaluate(lags(saturation=1).sample(DT), cg.PID(2, 1.5, 0)).realtime()
    loop.reset([0], [0.3])
    assert abs(loop.step([reading], [0]).item()) <= 1
    assert loop.step([0], [0]) == pytest.approx([0.3], abs=1e-9)


def test_a_limit_that_is_told_by_applied_stops_the_integral_as_a_known_one_does(running):
    pid = cg.PID(2, 1.5, 0)
    told = running(cg.evaluate(lags().sample(DT), pid))
    known, applied = cg.evaluate(lags(saturation=1).sample(DT), pid).realtime(), None
    for r in [0.3] * 40 + [-0.1] * 10:
        applied = np.clip(told.step([0], [r], applied=applied), -1, 1)
        assert applied == pytest.approx(known.step([0], [r]), abs=1e-10)
    assert abs(applied.item()) < 0.5


def test_a_measured_disturbance_is_fed_forward():
    roles = {"inputs": ["steam", "inlet"], "outputs": "outlet", "controls": "steam"}
    heater = cg.Plant(-1, [[2, 3]], 1, measured=["outlet", "inlet"], **roles)
    d = cg.evaluate(heater.sample(DT), cg.PID(2, 1.5, 0))
    assert d.realtime().step({"outlet": 0, "inlet": 4}, [0]) == pytest.approx([-6])
    assert d.simulate(cg.Scenario("inlet", size=4), T=2)["outlet"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("pid", [FULL, cg.PID(2, 1.5, 0.3)])
def test_the_same_pid_runs_on_a_plant_with_other_states(pid):
    other = cg.Plant(2 / (s + 1) ** 3, inputs="u", outputs="y")
    d = cg.evaluate(lags(), pid)
    law = pid.kp + pid.ki / s + pid.kd * s / (pid.filter * s + 1)
    expected = control.feedback(2 / (s + 1) ** 3, law).poles()
    assert np.poly(d.on(other).poles) == pytest.approx(np.poly(expected))
    assert d.on(other).pids == d.pids


def test_simulate_runs_the_pid_on_the_nonlinear_equations():
    h, q = sp.symbols("h q")
    tank = cg.linearize({h: q - sp.sqrt(h)}, inputs=[q], outputs=[h], at={h: 4})
    run = cg.evaluate(tank.sample(DT), FULL).simulate(cg.Scenario("h", size=5), T=15)
    by_hand, level = ByHand(FULL), 4.0
    for k in range(40):
        assert run["h"][np.abs(run.time - k * DT).argmin()] == pytest.approx(level, abs=1e-4)
        flow = 2 + by_hand(level - 4, 5)
        for _ in range(500):
            level += DT / 500 * (flow - level**0.5)
    assert (run["h"][-1], run["q"][-1]) == pytest.approx((9, 3), abs=1e-3)


def test_the_print_out_leads_with_the_gains_in_both_forms_and_their_equation():
    lines = [" ".join(x.split()) for x in str(cg.evaluate(lags(), cg.PID(2, 0.5, 0.3))).split("\n")]
    assert lines[1].startswith("gains kp ki kd")
    assert lines[2].startswith("y → u 2 0.5 0.3")
    assert lines[3].startswith("equation u = kp e + ki e / s + kd s")
    assert lines[lines.index("standard form kp Ti Td") + 1] == "y → u 2 4 0.15"


def test_a_design_survives_pickling():
    d = cg.evaluate(motor(saturation=9), [OUTER, INNER])
    copy = pickle.loads(pickle.dumps(d))
    assert copy.pids == (OUTER, INNER)
    assert str(copy) == str(d)
    assert copy.realtime().step([0.1, 0.2], [1]) == d.realtime().step([0.1, 0.2], [1])


def loop_on(output, driven):
    return cg.PID(1, 1, 0, output=output, control=driven)


@pytest.mark.parametrize(
    ("plant", "pids", "words"),
    [
        (motor(), loop_on("sped", "duty"), "output.*'sped'"),
        (motor(), loop_on("speed", "dutty"), "control.*'dutty'"),
        (motor(measured="speed"), loop_on("current", "duty"), "measures only 'speed'"),
        (motor(), cg.PID(1, 1, 0), "not clear which output"),
        (tanks(), [loop_on("upper", "left"), loop_on("lower", "left")], "two PIDs drive 'left'"),
        (tanks(), [loop_on("upper", "left"), loop_on("upper", "right")], "two PIDs hold 'upper'"),
        (motor(), [loop_on("speed", "current"), loop_on("current", "speed")], "in a circle"),
        (lags(), cg.PID(2, 1), "leaves kd open"),
        (lags(), cg.PID(2, 1, 1, filter=None), "leaves filter open"),
        (cg.Plant(-1, 1, 1, 0.5), cg.PID(2, 1, 1), "cannot take an ideal derivative"),
        (cg.Plant(-1, 1, 1), cg.PID(2, 1, -1), "no solution"),
        (lags(), cg.PID(2, 1, 1, derivative_weight=1), "impulse"),
    ],
)
def test_a_loop_that_cannot_be_closed_is_refused_with_the_reason(plant, pids, words):
    with pytest.raises(ValueError, match=words):
        cg.evaluate(plant, pids)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"filter": -0.1}, "must not be negative"),
        ({"windup": "off"}, "'clamp'"),
        ({"kp": np.nan}, "kp"),
    ],
)
def test_a_pid_refuses_a_bad_setting(options, words):
    with pytest.raises(ValueError, match=words):
        cg.PID(**options)

"""Kalman filters for noise that moves the states and also reaches a sensor.

They are judged by the Riccati recursion, by a textbook filter, and by long noisy runs.
"""

import ctypes

import control
import numpy as np
import pytest
import sympy
from scipy.linalg import solve_continuous_are

import ctrlgauss as cg
from tests.compiled import build

INPUTS, CONTROLS, SENSORS = ["w", "u1", "gust", "u0"], [1, 3], np.array([0.1, 0.3])


def lag(**options):
    signals = {"inputs": ["u", "w"], "controls": "u", "noise": 0.1}
    return cg.Plant(0.95, [[1, 1]], 1, [[0, 2]], dt=1, **signals | options)


def awkward(seed, **options):
    """A continuous plant whose inputs are shuffled and all pass through, and their covariance."""
    rng = np.random.default_rng(seed)
    A, B, C, D, root = (rng.normal(size=x) for x in [(3, 3), (3, 4), (2, 3), (2, 4), (4, 4)])
    plant = cg.Plant(A, B, C, D, inputs=INPUTS, controls=["u1", "u0"], noise=SENSORS, **options)
    return plant, root @ root.T


def recursion(plant, W, sensors=SENSORS):
    """L, the cross gain SR⁻¹ and the covariance of the current estimate, in the steady state."""
    A, B, C, D = plant.A, plant.B, plant.C, plant.D
    Q, S, R = B @ W @ B.T, B @ W @ D.T, D @ W @ D.T + np.diag(sensors**2)
    J, P = S @ np.linalg.inv(R), np.eye(len(A))
    for _ in range(3000):
        L = P @ C.T @ np.linalg.inv(C @ P @ C.T + R)
        after = P - L @ C @ P
        P = (A - J @ C) @ after @ (A - J @ C).T + Q - J @ S.T
        P = (P + P.T) / 2
    return L, J, after


def same_poles(found, wanted):
    return np.allclose(np.poly(found), np.poly(wanted), atol=1e-8)


@pytest.mark.parametrize("kind", ["current", "full"])
def test_the_error_of_a_long_run_is_the_least(kind):
    d = cg.design(lag(), [0.5]).with_kalman(process_noise={"w": 1}, kind=kind)
    loop, x, errors = d.realtime(), 0.0, []
    for w, v in np.random.default_rng(0).normal(size=(10_000, 2)) * [1, 0.1]:
        (u,) = loop.step([x + 2 * w + v])
        errors.append(x + u / d.K[0, 0])
        x = 0.95 * x + u + w
    least = np.sqrt(recursion(lag(), np.diag([0, 1]), np.array([0.1]))[2].item())
    assert least == pytest.approx(0.056, abs=5e-4)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(least, rel=0.03)


@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_controller_is_the_textbook_filter(seed, delay):
    given, W = awkward(seed)
    prompt, plant = given.sample(0.2), given.sample(0.2, delay=0.2 * delay)
    d = cg.design_lqr(plant).with_kalman(process_noise=W)
    A, B, C, D = prompt.A, prompt.B[:, CONTROLS], prompt.C, prompt.D[:, CONTROLS]
    L, J, _ = recursion(prompt, W)
    assert np.allclose(d.L, L, rtol=1e-7)
    error = np.linalg.eigvals((np.eye(3) - L @ C) @ (A - J @ C))
    assert same_poles(d.poles[len(d.K.T) :][:3], error)

    sensors = np.random.default_rng(seed).normal(size=(12, 2))
    system = control.forced_response(d.controller(), U=sensors.T).outputs.T
    loop, predicted, line = d.realtime(), np.zeros(3), [np.zeros(2)] * delay
    for y, u in zip(sensors, system, strict=True):
        applied = line[-1] if delay else u
        x = predicted + L @ (y - C @ predicted - D @ applied)
        assert u == pytest.approx(-d.K @ np.concatenate([x, *line]), rel=1e-6)
        assert loop.step(y) == pytest.approx(u, rel=1e-6)
        predicted = A @ x + B @ applied + J @ (y - C @ x - D @ applied)
        line = [u, *line][:delay]


@pytest.mark.parametrize("dead_time", [0.4, 0.3, {"u0": 0.5, "u1": 0.1}])
def test_noise_on_a_control_is_behind_its_dead_time(dead_time):
    times = dead_time if isinstance(dead_time, dict) else {"u0": dead_time, "u1": dead_time}
    late, W = awkward(5, dead_time=times)
    prompt = awkward(5)[0].sample(0.2)
    d = cg.design_lqr(late.sample(0.2)).with_kalman(process_noise=W)
    L, J, _ = recursion(prompt, W)
    error = np.linalg.eigvals((np.eye(3) - L @ prompt.C) @ (prompt.A - J @ prompt.C))
    assert np.allclose(d.L, L, rtol=1e-7)
    assert same_poles(d.poles[len(d.K.T) :][:3], error)
    assert d.validate() < 1e-7


@pytest.mark.parametrize("dead_time", [0.4, 1.1, [[0, 0], [2, 2]]])
def test_a_disturbance_is_estimated_within_its_dead_time(dead_time):
    signals = {"inputs": ["u", "w"], "controls": "u", "noise": SENSORS}
    given = cg.Plant(-0.05, [[1, 1]], [[1], [1]], [[0, 2], [0, 1]], dead_time=dead_time, **signals)
    plant = given.sample(1)
    L = cg.design_lqr(plant).with_kalman(process_noise={"w": 1}).L
    assert np.allclose(L, recursion(plant, np.diag([0, 1]))[0][: len(L)], rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_continuous_time(seed):
    plant, W = awkward(seed)
    A, B, C, D = plant.A, plant.B, plant.C, plant.D
    S, R = B @ W @ D.T, D @ W @ D.T + np.diag(SENSORS**2)
    P = solve_continuous_are(A.T, C.T, B @ W @ B.T, R, s=S)
    L = cg.design_lqr(plant).with_kalman(process_noise=W).L
    assert np.allclose(L @ R, P @ C.T + S, rtol=1e-7)


def test_poles_certificate_and_margins_are_those_of_the_controller():
    given, W = awkward(1)
    plant = given.sample(0.2, delay=0.2)
    d = cg.design_lqr(plant, integral=True).with_kalman(process_noise=W)
    prompt = given.sample(0.2)
    machine = control.ss(prompt.A, prompt.B[:, CONTROLS], prompt.C, prompt.D[:, CONTROLS], 0.2)
    machine = machine * control.ss(np.zeros((2, 2)), np.eye(2), np.eye(2), np.zeros((2, 2)), 0.2)
    poles = control.feedback(machine, d.controller(), sign=1).poles()
    for design in (d, d.on(plant)):
        assert same_poles(design.poles, poles)
        assert same_poles(design.certify().centers, poles)
    loop = (d.controller() * machine)(np.exp(1j * np.linspace(1e-3, np.pi, 3000)))
    peaks = np.linalg.norm(np.linalg.inv(np.eye(2) - np.moveaxis(loop, 2, 0)), 2, axis=(1, 2))
    assert d.margins().peak == pytest.approx(peaks.max(), rel=1e-3)


def test_an_exact_design_has_both_gains():
    A = sympy.Matrix([[sympy.Rational(19, 20)]])
    plant = cg.Plant(A, [[1, 1]], 1, [[0, 2]], dt=1, inputs=["u", "w"], controls="u", noise=0.1)
    exact = cg.design(plant, [sympy.S.Half]).with_kalman(process_noise={"w": 1})
    floats = cg.design(lag(), [0.5]).with_kalman(process_noise={"w": 1})
    for d in (exact, exact.subs({})):
        assert "Lp" in str(d)
        assert d.certify().centers == pytest.approx(np.sort(floats.poles))
        assert np.allclose(d.controller().B, floats.controller().B)


def test_the_print_out_shows_the_second_gain_only_where_there_is_one():
    d = cg.design(lag(), [0.5])
    L, J, _ = (M.item() for M in recursion(lag(), np.diag([0, 1]), np.array([0.1])))
    text = str(d.with_kalman(process_noise={"w": 1}))
    assert f"{0.95 * L + J * (1 - L):.4f}" in text.split("Lp")[1]
    assert "Lp" not in str(d.with_kalman(process_noise={"u": 1}))
    assert "Lp" not in str(d.with_kalman(process_noise={"w": 1}, kind="full"))


@pytest.mark.parametrize("delay", [0, 0.3])
def test_the_c_is_the_step_function(delay, tmp_path):
    given, W = awkward(1, saturation={"u0": (-0.5, 3), "u1": (-4, 1)})
    d = cg.design_lqr(given.sample(0.2, delay=delay), integral=True).with_kalman(process_noise=W)
    d.export_c(tmp_path, name="c", precision="double")
    assert "Lp_" in (tmp_path / "c.c").read_text()
    build("cc", tmp_path, "-std=c99", "-shared", "-fPIC", "c.c", "-o", "c.so")
    library, loop = ctypes.CDLL(str(tmp_path / "c.so")), d.realtime()
    state, y, r, u = np.zeros(100), np.array([0.3, -0.2]), np.array([0.1, -0.4]), np.full(2, 0.2)
    loop.reset(y, u)
    library.c_reset(state.ctypes, y.ctypes, u.ctypes)
    saturated = set()
    for y in np.random.default_rng(0).normal(size=(40, 2)):
        library.c_step(state.ctypes, y.ctypes, r.ctypes, u.ctypes)
        assert u == pytest.approx(loop.step(y, r), abs=1e-8)
        saturated.add(loop.saturated)
    assert saturated == {False, True}

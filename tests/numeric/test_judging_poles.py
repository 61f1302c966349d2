"""Poles are judged by what the response feels: near the boundary, in clusters, behind delays."""

import control
import numpy as np
import pytest

import ctrlgauss as cg
from tests import families, oracles, textbook


@pytest.mark.parametrize(
    ("A", "dt", "poles"),
    [
        (np.diag([1.0002, 0.9999]), 1e-4, np.exp(1e-4 * np.array([-2 + 3j, -2 - 3j]))),
        ([[1, 0, 0], [0, -1e-3, 100], [0, -100, -1e-3]], 0, [-1, -0.04 + 100j, -0.04 - 100j]),
        ([[1, 0, 0], [0, 0, 100], [0, -100, 0]], 0, [-1, -0.04 + 100j, -0.04 - 100j]),
    ],
)
def test_a_pole_that_decays_otherwise_is_not_the_fixed_mode(A, dt, poles):
    b = np.eye(len(A))[0]
    assert not cg.achievable(A, b, dt=dt).contains(poles)
    with pytest.raises(cg.UnachievableError):
        cg.place(A, b, poles, dt=dt)


@pytest.mark.parametrize(
    ("mode", "typed", "dt"),
    [
        (-0.00123456 + 100.0456j, -0.001235 + 100j, 0),
        (np.exp(-0.01 + 0.1j), 0.9851 + 0.0988j, 1),
        (np.exp(0.1j), 0.995 + 0.0998j, 1),
    ],
)
def test_a_fixed_mode_typed_to_four_digits_still_matches(mode, typed, dt):
    A = [[1, 0, 0], [0, mode.real, mode.imag], [0, -mode.imag, mode.real]]
    assert cg.achievable(A, [1, 0, 0], dt=dt).contains([-0.5, typed, np.conj(typed)])


def test_a_cluster_near_one_that_lands_slower_warns():
    with pytest.warns(cg.AccuracyWarning, match="0.999 lands at 0.9999.*z = 1"):
        cg.place(np.eye(5, k=1), np.eye(5)[4], [0.999] * 5, dt=1e-3)


def test_a_closed_loop_that_rounding_makes_unstable_warns():
    poles = np.exp(-1e-3 * np.linspace(1, 2, 6)).round(6)
    d = cg.design(np.eye(6, k=1), np.eye(6)[5], poles, C=np.eye(6)[0], dt=1e-3, exact=True)
    with pytest.warns(cg.AccuracyWarning, match="makes it unstable") as caught:
        d.closed_loop()
    assert caught[0].filename == __file__
    assert d.step_info()["Overshoot"] == 0


@pytest.mark.parametrize("samples", [9, 80, 300])
def test_a_delay_line_gets_its_predictor_in_silence(samples):
    K = cg.place(*textbook.delay_line(samples), [0.5] + [0] * samples, dt=True)
    expected = 0.4 * np.append(0.9**samples / 0.1, 0.9 ** np.arange(samples - 1, -1, -1))
    assert K.ravel() == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("m", [1, 2])
def test_hundreds_of_samples_with_integrators(m):
    A, B, C = np.diag([0.9, 0.95]), [[1, 0.2], [0.5, 1]], np.eye(m, 2)
    plant = cg.Plant(A, B, C, dt=1, controls=range(m), delay=220 // m)
    d = cg.design(plant, [0.5, 0.6, 0.7, 0.8][: 2 + m], integral=True)
    y = d.step_response(400).y
    assert not y[:, :, : plant.delay].any()
    assert np.allclose(y[:, :, -1], np.eye(m), atol=1e-8)


def test_a_long_delay_behind_an_actuator_and_delays_of_unequal_length():
    A, b = textbook.delay_line(130)
    A[-1, -1] = 0.5
    closed = A - b @ cg.place(A, b, [0.5, 0.25] + [0] * 129, dt=True)
    assert np.abs(np.linalg.matrix_power(closed, 200)).max() < 1e-12
    A, B = families.integrator_chains(30, 12)
    A[np.ix_([0, 30], [0, 30])] = [[0.9, 0.2], [-0.1, 1.0]]
    K = cg.place(A, B, [0.5, 0.4] + [0] * 40, dt=True)
    assert oracles.distortion(A, B, K, [0.5, 0.4] + [0] * 40, True) < 1e-12


def test_deadbeat_on_a_shift_needs_no_gain():
    assert not cg.place(np.eye(400, k=1), np.eye(400)[-1], np.zeros(400), dt=True).any()


def test_poles_for_the_other_time_base_warn():
    system = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0)
    with pytest.warns(cg.UnstableLoopWarning, match=r"exp\(s·dt\)"):
        d = cg.design(system.sample(1e-3), [-20, -30])
    assert "The loop is unstable" in str(d)
    with pytest.warns(cg.UnstableLoopWarning, match="continuous time"):
        cg.place_observer(system, polynomial=[1, -1.7, 0.72])
    cg.place(system.A, system.B, [0.8, 0.9])  # no time base was stated
    cg.place(system, [2, -3])  # unstable in both


@pytest.mark.parametrize("exact", [True, False])
def test_an_integrator_on_a_zero_at_dc_blames_the_zero(exact):
    with pytest.warns(cg.NotStabilizableWarning, match="zero at DC") as caught:
        cg.place([[0, 1], [0, 0]], [0, 1], [-1, -2], C=[0, 1], integral=True, exact=exact)
    assert "not stabilizable" not in str(caught[0].message)


@pytest.mark.parametrize(("mode", "samples"), [(0.5, 60), (0.01, 7), (0.9, 290), (0.1, 25)])
@pytest.mark.parametrize("hidden", [False, True])
def test_a_mode_that_dies_out_within_the_delay_can_still_be_moved(mode, samples, hidden):
    A, b = (
        (np.array([[mode + 0.2, 0.2], [0.2, mode + 0.2]]) - 0.4 * np.eye(2), [1, 1])
        if hidden
        else (mode, 1)
    )
    plant = cg.Plant(A, b, dt=1, delay=samples)
    assert list(cg.controllability(plant).fixed_modes) == pytest.approx([mode - 0.4] * hidden)
    d = cg.design(plant, [-0.2])
    assert d.K[0, 1 + hidden] == pytest.approx(mode + 0.2)

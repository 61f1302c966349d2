"""Stability margins, judged by closed forms and by breaking the loop."""

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from tests import families, oracles, textbook

seeds = st.integers(0, 10**6).map(np.random.default_rng)
CART_POLE = [[0, 1, 0, 0], [0, 0, -0.981, 0], [0, 0, 0, 1], [0, 0, 21.582, 0]], [0, 1, 0, -2]


def is_stable(A, discrete):
    poles = np.linalg.eigvals(A)
    return np.abs(poles).max() < 1 if discrete else poles.real.max() < 0


def test_the_cubic_lag():
    m = cg.evaluate(
        [[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [4, 0, 0], exact=True
    ).margins()
    crossover = (4 ** (2 / 3) - 1) ** 0.5
    phase = np.pi - 3 * np.arctan(crossover)
    assert (m.peak, m.disk) == pytest.approx((3, 0.378), rel=1e-3)
    assert m.loops[0].gain == pytest.approx((0, 2))
    assert m.loops[0][2:] == pytest.approx((np.degrees(phase), phase / crossover))


def test_the_spinning_satellite_is_fragile_only_in_both_loops_at_once():
    m = cg.evaluate([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]]).margins()
    w = np.linspace(0, 1, 10001)
    mu = np.abs((1j * w - 1 + 20j) / (2j * w + 2))  # S is normal, with these eigenvalues less 1/2
    assert [loop.phase for loop in m.loops] == pytest.approx([90, 90])
    assert (m.peak, m.disk) == pytest.approx((101**0.5, 1 / mu.max()), rel=1e-5)
    assert m.frequency == pytest.approx(w[mu.argmax()], rel=0.05)
    assert m.gain == pytest.approx((0.905, 1.105), abs=1e-3)


@given(seeds, st.booleans())
def test_just_past_each_classical_margin_the_loop_breaks(rng, discrete):
    A, B, poles, *_ = families.arbitrary(rng, rng.integers(2, 7), rng.integers(1, 4))
    A, poles = (A / 2, np.exp(poles / 3)) if discrete else (A, poles)
    K = cg.place(A, B, poles, dt=discrete, objective="gain" if len(A) < 4 else "balanced")
    for index, loop in enumerate(cg.evaluate(A, B, K, dt=discrete).margins().loops):

        def survives(factor, index=index):
            return is_stable(A - B * np.where(np.arange(len(K)) == index, factor, 1) @ K, discrete)

        for end in loop.gain:
            if 0 < end < np.inf:
                assert not survives(1 + (end - 1) * 1.001)
            reach = 1 + (min(end, 1e3) - 1) * 0.999
            assert all(map(survives, np.linspace(1, reach, 20)))
        turn = np.radians(min(loop.phase, 180))
        assert all(map(survives, np.exp(1j * np.linspace(0, 0.999 * turn, 20))))
        assert loop.phase == np.inf or not survives(np.exp(1.001j * turn))


@pytest.mark.parametrize("observed", [False, True])
def test_just_past_the_delay_margin_the_loop_breaks(observed):
    plant = textbook.pendulum()
    d = cg.design(plant, [-2, -3, -6, -7])
    L = control.ss(plant.A, plant.B, d.K, 0)
    if observed:
        d = d.with_observer([-30, -31], kind="reduced")
        L = -d.controller() * control.ss(plant.A, plant.B, plant.C, 0)
    for factor in (0.999, 1.001):
        late = control.ss(control.tf(*control.pade(factor * d.margins().loops[0].delay, 6)))
        assert is_stable(control.feedback(L * late).A, False) == (factor < 1)


@given(seeds, st.integers(2, 3))
def test_the_disk_margin_is_the_least_scaled_norm(rng, m):
    A, B, poles, *_ = families.arbitrary(rng, 5, m)
    d = cg.design(A, B, poles, objective="balanced")
    found = d.margins()
    S = np.eye(m) - d.K @ np.linalg.solve(
        1j * min(found.frequency, 1e12) * np.eye(5) - A + B @ d.K, B
    )
    assert 1 / found.disk == pytest.approx(oracles.structured_value(S - np.eye(m) / 2), rel=1e-3)
    assert found.peak == pytest.approx(oracles.sensitivity_peak(A, B, d.K), rel=1e-3)


def test_a_sharp_resonance_a_million_times_faster_than_the_slow_pole():
    wanted = [-1e-3, -0.1 + 1e3j, -0.1 - 1e3j]
    A = np.array([[0, 1, 0], [0, 0, 1], [0, -1e6, -0.6]])
    assert cg.design(A, [0, 0, 1], wanted).margins().peak == pytest.approx(3, rel=1e-3)


def test_an_unstable_loop_has_none_and_says_so():
    d = cg.design([[0, 1], [0, 0]], [0, 1], [1, -1])
    m = d.margins()
    assert (m.peak, m.disk, m.phase, m.gain, m.is_stable) == (np.inf, 0, 0, (1, 1), False)
    assert "not stable" in str(m)
    assert d.cautions == ["The loop is unstable, with the pole 1."]


def test_a_slowed_mode_is_named_as_the_cause():
    d = cg.design(textbook.motor(), [-100 + 100j, -100 - 100j, -200])
    assert d.margins().loops[0].gain[1] == pytest.approx(1.0002, abs=1e-5)
    (caution,) = d.cautions
    assert all(x in caution for x in ("0.021% in voltage", "mode -1.45449e+06", "keep=", "tune"))
    assert not cg.design(textbook.motor(), [-100, -100], keep=lambda s: s.real < -1e3).cautions


def test_a_sensor_that_no_controller_can_use_is_named_as_the_cause():
    d = cg.design(*CART_POLE, [-2, -2, -2 + 2j, -2 - 2j], C=[1, 0, 0, 0])
    o = d.with_observer([-8, -9, -10, -11])
    assert o.margins().loops[0].phase == pytest.approx(0.3, abs=0.05)
    assert "pole 4.65 and zero 4.43 keep the sensitivity peak above 41" in o.cautions[0]


def test_a_remembered_delay_is_judged_at_the_actuator():
    plant = cg.Plant(1.5, 1, dt=1, delay=6)
    d = cg.design(plant, [0.5])
    assert "only remembers" in d.cautions[0]
    disk = float(d.cautions[0].split()[-1][:-1])
    closed = d.closed_loop().A
    for error, expected in ((0.8 * disk, True), (3 * disk, False)):
        wrong = closed + error * np.outer(np.eye(7)[0], np.eye(7)[6])
        assert is_stable(wrong, True) == expected

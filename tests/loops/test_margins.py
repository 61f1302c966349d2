"""Stability margins, judged by closed forms and by breaking the loop."""

import pickle

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from tests import families, machines, oracles, textbook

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


def test_a_delayed_loop_is_broken_at_the_actuator():
    lag = control.ss(-0.1, 0.35, 1, 0).sample(0.1)
    d = cg.design(cg.Plant(lag, delay=10), [0.85])
    assert d.margins().loops[0].gain[1] < 2.95
    for factor in (0.999, 1.001):
        gain = factor * d.margins().loops[0].gain[1]
        late = control.ss(control.tf(gain, [1] + [0] * 10, 0.1))
        loop = control.feedback(lag * late, d.controller(), sign=1)
        assert is_stable(loop.A, True) == (factor < 1)
    assert "only remembers" in cg.design(cg.Plant(1.5, 1, dt=1, delay=6), [0.5]).cautions[0]


def test_no_sample_of_delay_is_safe_with_a_gain_above_1_at_nyquist():
    plant = control.ss(control.tf(1, [1, 1, 100])).sample(0.25)
    assert cg.design(plant, [0, 0]).margins().loops[0].delay == 0


def test_the_crossovers_are_attributes_of_the_same_tuple():
    (loop,) = (
        cg.evaluate([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [4, 0, 0]).margins().loops
    )
    name, *_ = loop
    assert (name, len(loop)) == ("u[0]", 4)
    assert loop.phase_frequency == pytest.approx((4 ** (2 / 3) - 1) ** 0.5)
    assert loop.gain_frequencies == pytest.approx((np.nan, 3**0.5), nan_ok=True)
    assert pickle.loads(pickle.dumps(loop)).phase_frequency == loop.phase_frequency
    (sampled,) = cg.evaluate(1.5, 1, 1, dt=0.1).margins().loops
    assert sampled.gain == pytest.approx((0.5, 2.5))
    assert sampled.gain_frequencies == pytest.approx((0, np.pi / 0.1))


@pytest.mark.parametrize("structure", machines.STRUCTURES)
@pytest.mark.parametrize("seed", range(8))
def test_each_margin_is_the_error_that_the_real_loop_survives(structure, seed):
    dt = 0.1 * (seed < 6)
    d = machines.seeded_design(seed, structure, dt)
    L = -d.controller() * machines.sensed_system(machines.plant_of(d), d.controller())
    unit = np.eye(L.ninputs)
    for index, loop in enumerate(d.margins().loops):

        def survives(factor, index=index):
            gains = np.diag(np.where(unit[index], factor, 1))
            return is_stable(L.A - L.B @ gains @ np.linalg.solve(unit + L.D @ gains, L.C), dt)

        for end in loop.gain:
            assert not 0 < end < np.inf or not survives(1 + (end - 1) * 1.002)
            assert all(map(survives, np.linspace(1, 1 + (min(end, 50) - 1) * 0.998, 12)))
        turn = np.radians(min(loop.phase, 180))
        assert all(map(survives, np.exp(1j * np.linspace(0, 0.998 * turn, 12))))
        assert loop.phase == np.inf or not survives(np.exp(1.002j * turn))
        for samples in range(1, int(np.ceil(min(loop.delay / dt, 40)))) if dt else ():
            late = [control.tf(1, [1] + [0] * samples * int(k), dt) for k in unit[index]]
            assert is_stable(
                control.feedback(L * control.append(*map(control.ss, late)), unit).A, dt
            )


def test_the_sampled_delay_margin_comes_from_the_phase():
    (loop,) = cg.evaluate(1, 1, 0.1, dt=0.5).margins().loops
    angle = 2 * np.arcsin(0.05)  # where 0.1/(z - 1) has the gain 1
    assert loop.delay == pytest.approx(0.5 * (np.pi / 2 - angle / 2) / angle, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [2, 12])
def test_the_robust_placement_limits_the_peak_at_the_actuator(delay):
    gains = []
    for seed in range(4):
        A, B, poles, *_ = families.arbitrary(np.random.default_rng(seed), 4, 2)
        plant, poles = cg.Plant(A / 2, B).sample(0.05, delay=0.05 * delay), np.exp(poles * 0.05)
        peaks = [
            cg.design(plant, poles, objective=x).margins().peak for x in ("balanced", "margins")
        ]
        assert cg.design(plant, poles).margins().peak <= max(2.02, 1.25 * peaks[1])
        gains.append(peaks[1] / peaks[0])
    assert max(gains) <= 1.01
    assert min(gains) < 0.97


def test_a_reduced_observer_is_not_advised_to_be_one():
    d = cg.design(textbook.pendulum(), [-2, -3, -6, -7]).with_observer([-0.1, -0.1], kind="reduced")
    assert "observer costs" in " ".join(d.cautions)
    assert "kind='reduced'" not in " ".join(d.cautions)

"""Transfer functions, dead time and the zero-order hold, judged by their responses."""

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import sympy
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg

seeds = st.integers(0, 10**6).map(np.random.default_rng)


@given(seeds, st.booleans())
def test_a_transfer_function_is_realised_minimally(rng, discrete):
    n, p, m = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 4)
    rate = 10 ** rng.uniform(-3, 3)
    parts = rng.normal(size=(n, n)) * rate, rng.normal(size=(n, m)), rng.normal(size=(p, n)) * rate
    system = control.ss(*parts, rng.normal(size=(p, m)) * rng.integers(2))
    system = system.sample(0.4 / rate) if discrete else system
    pairs = [scipy.signal.ss2tf(system.A, system.B, system.C, system.D, j) for j in range(m)]
    tops, bottoms = [[x[0][i] for x in pairs] for i in range(p)], [[x[1] for x in pairs]] * p
    found = cg.Plant(control.tf(tops, bottoms, system.dt)).system()
    point = np.exp(0.7j) if discrete else 0.7j * rate
    assert (found.nstates, found.dt) == (n, system.dt)
    assert np.allclose(found(point), system(point), rtol=1e-7)


def test_names_periods_and_scipys_forms():
    named = cg.Plant(
        control.tf([[[1], [2]]], [[[1, 0.5], [1, 0.5]]], 0.1, inputs=["a", "b"], outputs="c")
    )
    assert (named.inputs, named.outputs, named.dt, len(named.states)) == (
        ("a", "b"),
        ("c",),
        0.1,
        1,
    )
    for system in (scipy.signal.lti([2, 6], [1, 3, 2]), scipy.signal.lti([-3], [-1, -2], 2)):
        assert cg.Plant(system).system()(1j) == pytest.approx((2j + 6) / (1 + 3j))
    assert cg.Plant(scipy.signal.dlti([1], [1, -0.5], dt=0.2)).dt == 0.2
    d = cg.design(control.tf([1, 1], np.poly([-1, -2, -3])), [-4, -5]).with_observer([-8, -9])
    assert d.step_info()["SteadyStateValue"] == pytest.approx(1)


def test_a_stiff_transfer_function_is_well_scaled():
    plant = cg.Plant(control.tf([1e15], np.poly([-1, -1e3, -1e5, -1e7])))
    assert len(plant.states) == 4
    assert np.abs(plant.A).max() < 1e8
    assert plant.system().dcgain() == pytest.approx(1)


@pytest.mark.parametrize(
    ("top", "bottom", "words"),
    [
        ([1, 0, 0], [1, 1], "improper"),
        ([1, -1], [1, 1, -2], "cancels.*pole 1,"),
        ([2], [1], "constant"),
    ],
)
def test_a_transfer_function_that_is_no_plant(top, bottom, words):
    with pytest.raises(ValueError, match=words):
        cg.Plant(control.tf(top, bottom))


@given(seeds, st.sampled_from([(), (3,), (2, 3)]))
def test_the_hold_is_exact_for_any_dead_time(rng, shape):
    A, B, C, D = (rng.normal(size=size) for size in [(3, 3), (3, 3), (2, 3), (2, 3)])
    times = rng.choice([0, 0.1, 0.3, 0.04, 0.27, 0.55], shape)
    delay = rng.choice([0, 0.2, 0.13])
    plant = cg.Plant(A, B, C, D, controls=[2, 0], dead_time=times).sample(0.1, delay=delay)
    found = control.step_response(plant.system(), np.arange(15) * 0.1).y
    for (i, j), late in np.ndenumerate(times + np.array([[delay, 0, delay]] * 2)):
        for k in range(15):
            since = 0.1 * k - late
            rise = np.linalg.solve(A, (scipy.linalg.expm(A * since) - np.eye(3)) @ B[:, j])
            true = C[i] @ rise + D[i, j] if since > -1e-9 else 0
            assert found[i, j, k] == pytest.approx(true, abs=1e-9)


def test_past_controls_are_shared_and_need_no_observer():
    lags = control.tf([[[2], [1]], [[1], [3]]], [[[9, 1], [7, 1]], [[8, 1], [6, 1]]])
    plant = cg.Plant(lags, dead_time=[[1, 2.5], [4, 2]], saturation=2, noise=0.1).sample(1)
    assert (plant.delay, plant.system().nstates) == (1, 4 + 4 + 3)
    d = cg.design_lqr(plant, integral=True).with_kalman(process_noise=1)
    assert d.L.shape == (4, 2)
    assert d.validate() < 1e-9
    assert cg.design(plant, [0.5, 0.6, 0.7, 0.8]).poles[:4] == pytest.approx([0.5, 0.6, 0.7, 0.8])
    assert np.abs(list(d.simulate(cg.Scenario("y[0]", size=9)).controls.values())).max() == 2


def test_a_discrete_plant_takes_whole_samples_of_dead_time():
    plant = cg.Plant(control.tf(1, [1, -0.5], 0.1), dead_time=0.3)
    assert (plant.delay, plant.system()(2)) == (3, pytest.approx(1 / 12))


LATE = cg.Plant(-1, 1, 1, dead_time=0.5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cg.design(LATE, [-1]), "sample it first"),
        (lambda: cg.tune(LATE, settling_time=3), "sample it first"),
        (LATE.system, "sample it first"),
        (lambda: LATE.sample(1e-9), "too large"),
        (lambda: LATE.sample(0.1, delay=-1), "negative"),
        (lambda: LATE.sample(0.1).sample(0.1), "discrete already"),
        (lambda: cg.Plant(-1, 1, 1, dead_time=[1, 2]), "one for each"),
        (lambda: cg.Plant(0.5, 1, 1, dt=0.1, dead_time=0.25), "whole samples"),
        (lambda: cg.Plant(sympy.Symbol("a"), 1).sample(0.1), "symbols"),
        (lambda: cg.Plant(-1, 1, saturation=(-1, 2)), "by the control's name"),
        (lambda: cg.Plant(-1, 1, 1, noise={"z": 1}), "'z'"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

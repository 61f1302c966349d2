"""Gains from anywhere: evaluate and design_lqr."""

import copy

import control
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from tests import families, textbook
from tests.oracles import distances, true_poles

DOUBLE = [[0, 1], [0, 0]], [0, 1]


@given(st.integers(0, 10**6))
def test_any_gain_gets_its_true_poles_and_a_certificate(seed):
    rng = np.random.default_rng(seed)
    A, B, *_ = families.rescaled(rng, families.arbitrary(rng, rng.integers(1, 9), 2))
    K = rng.normal(size=B.T.shape)
    d, poles = cg.evaluate(A, B, K), true_poles(A, B, K)
    assert distances(d.poles, poles).max() < 1e-9
    assert d.certify().stability == ("proven" if poles.real.max() < 0 else "disproven")


def test_exact_and_symbolic_gains():
    d = cg.evaluate(*DOUBLE, [2, 2], C=[1, 0], exact=True)
    assert (set(d.poles), d.requested) == ({-1 + sympy.I, -1 - sympy.I}, None)
    assert d.step_info()["PeakTime"] == pytest.approx(np.pi, abs=1e-4)
    w = sympy.Symbol("w")
    assert cg.evaluate(*DOUBLE, [w**2, 2 * w]).poles == [-w, -w]


@pytest.mark.parametrize("K", [[0, 0], [-1, 0], [1, 0]])
def test_a_loop_that_does_not_settle_can_be_seen(K):
    d = cg.evaluate(*DOUBLE, K, C=[1, 0])
    assert np.isnan([d.step_info()["Peak"], *d.peak_effort()]).all()
    assert d.plot().axes.shape == (2, 2)


def test_the_gain_stays_read_only_in_a_copy():
    with pytest.raises(ValueError, match="read-only"):
        copy.deepcopy(cg.evaluate(*DOUBLE, [2, 3])).K[0, 0] = 1


@pytest.mark.parametrize("dt", [0, 0.02])
def test_lqr_is_python_controls_and_plots_beside_a_placed_design(dt):
    plant, Q = textbook.pendulum(dt), np.diag([5000.0, 0, 100, 0])
    K = (control.dlqr if dt else control.lqr)(plant.A, plant.B, Q, 1)[0]
    poles = np.array([-3.0, -4, -5, -6])
    designs = {
        "theirs": cg.evaluate(plant, K),
        "ours": cg.design_lqr(plant, Q.diagonal(), 1),
        "placed": cg.design(plant, np.exp(poles * dt) if dt else poles),
    }
    assert np.allclose(designs["ours"].K, K, rtol=1e-8)
    theirs, _, ours, *_ = cg.plot_comparison(designs).lines[0, 0]
    assert ours.get_ydata() == pytest.approx(theirs.get_ydata())


def test_weights_in_every_form_and_with_integrators():
    K = cg.design_lqr(*DOUBLE, 4 * np.eye(2), [[2]]).K
    for Q, R in [(4, 2), ([4, 4], [2]), (2, None)]:
        assert np.allclose(cg.design_lqr(*DOUBLE, Q, R).K, K)
    theirs = control.lqr(DOUBLE[0], np.c_[DOUBLE[1]], np.eye(3), 1, integral_action=np.eye(1, 2))
    assert np.allclose(cg.design_lqr(*DOUBLE, C=[1, 0], integral=True).K, theirs[0])


def test_lqr_with_a_delay_is_the_predictor():
    k = cg.design_lqr(1.1, 1, 1, 1, dt=1).K.item()
    K = cg.design_lqr(cg.Plant(1.1, 1, dt=1, delay=2), 1, 1).K
    assert K.ravel() == pytest.approx(k * np.array([1.21, 1, 1.1]))


def test_lqr_does_not_depend_on_the_units():
    A, B, *_ = families.regulator(np.random.default_rng(0), 6, 2)
    units = 10.0 ** np.arange(-6, 6, 2)
    scaled = cg.design_lqr(A * units[:, None] / units, B * units[:, None], units**-2, 1)
    assert np.allclose(scaled.K * units, cg.design_lqr(A, B).K, rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cg.design_lqr(np.diag([1, 2, -3]), [1, 0, 0]), "not stabilizable.*the mode 2\\."),
        (lambda: cg.design_lqr(*DOUBLE, [0, 1]), "Q does not see the mode 0"),
        (lambda: cg.design_lqr(np.diag([-1, 0.5]), [1, 1], [0, 1], dt=1), "the mode -1 on"),
        (lambda: cg.design_lqr(*DOUBLE, [1, -1]), "semidefinite"),
        (lambda: cg.design_lqr(*DOUBLE, 1, 0), "R must be positive definite"),
        (lambda: cg.design_lqr(*DOUBLE, [[1, 1], [0, 1]]), "symmetric"),
        (lambda: cg.design_lqr(*DOUBLE, [1, 2, 3]), "diagonal of 2"),
        (lambda: cg.evaluate(*DOUBLE, [[1], [2]]), "transpose"),
        (lambda: cg.evaluate(*DOUBLE, [1, np.nan]), "K must be finite"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

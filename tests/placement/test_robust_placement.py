"""The objectives that keep a loop from being fragile."""

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.assignment import margin_objectives, modal_loop
from tests import families
from tests.oracles import sensitivity_peak, true_error

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def lopsided(seed=0, n=6, m=3):
    """LQR poles, which a sound gain can place, with inputs in very different units."""
    rng = np.random.default_rng(seed)
    A, B, *_ = families.regulator(rng, n, m)
    B = B * np.geomspace(1, 100, m)
    return A, B, np.linalg.eigvals(A - B @ control.lqr(A, B, np.eye(n), 100 * np.eye(m))[0])


@settings(max_examples=15)
@given(seeds)
def test_the_default_keeps_a_sound_gain_and_mends_any_other(rng):
    A, B, poles = lopsided(rng, rng.integers(3, 9), rng.integers(2, 4))
    K, balanced = (cg.place(A, B, poles, objective=name) for name in (None, "balanced"))
    assert sensitivity_peak(A, B, K) <= 2.001
    assert true_error(A, B, K, poles) < 1e-10
    assert np.array_equal(K, balanced) == (sensitivity_peak(A, B, balanced) <= 2)


def test_margins_reaches_the_peak_of_lqr_for_gains_and_for_observers():
    A, B, poles = lopsided()
    assert sensitivity_peak(A, B, cg.place(A, B, poles, objective="balanced")) > 3
    assert sensitivity_peak(A, B, cg.place(A, B, poles, objective="margins")) < 1.02
    L = cg.place_observer(A.T, B.T, poles, objective="margins")
    assert sensitivity_peak(A, B, L.T) < 1.02


@pytest.mark.parametrize(
    "options",
    [
        {"poles": [-2] * 4 + [-3] * 2},
        {"poles": [-1 + 1j, -1 - 1j] * 2 + [-2, -2]},
        {"poles": [0] * 7, "dt": True, "C": np.eye(1, 6), "integral": True},
        {"poles": range(-7, 0), "C": np.eye(1, 6), "integral": True},
        {"poles": [-1, -2, -3], "keep": lambda s: s.real < 0},
    ],
)
def test_every_kind_of_request_gets_it(options):
    A, B, _ = lopsided(1)
    if "keep" in options:
        options = options | {"poles": -1.0 - np.arange((np.linalg.eigvals(A).real > 0).sum())}
    robust, balanced = (cg.design(A, B, **options, objective=o) for o in (None, "balanced"))
    assert robust.margins().peak < balanced.margins().peak / 1.2


def test_fixed_modes_and_dependent_inputs_get_it():
    A, B, poles = lopsided()
    case = families.with_fixed_part(
        np.random.default_rng(0), families.Case(A, B, poles), -np.eye(2)
    )
    assert sensitivity_peak(case.A, case.B, cg.place(case.A, case.B, poles)) <= 2
    A, b, poles, *_ = families.regulator(np.random.default_rng(0), 4, 1)
    assert sensitivity_peak(A, b * [1, 100], cg.place(A, b * [1, 100], poles)) < 1.001


def test_the_disk_margin_does_not_depend_on_the_units_of_the_inputs():
    A, B, poles, *_ = families.arbitrary(np.random.default_rng(3), 5, 2)
    disks = [cg.design(A, B * [k, 1 / k], poles).margins().disk for k in (1, 100, 0.01)]
    assert min(disks) >= min(0.4, 0.7 * max(disks))


def test_a_request_that_is_not_stable_gets_the_balanced_gain():
    A, B, _ = lopsided()
    assert np.array_equal(*(cg.place(A, B, range(-5, 1), objective=o) for o in (None, "balanced")))
    with pytest.raises(ValueError, match="stable poles"):
        cg.place(A, B, range(-5, 1), objective="margins")


@pytest.mark.parametrize("poles", [[-0.1, -0.2, 0.3 + 0.1j, 0.3 - 0.1j], [0.1j, -0.1j] * 3])
def test_the_gradients_are_those_of_the_costs(poles, monkeypatch):
    choices = []
    monkeypatch.setattr(margin_objectives, "is_sound", lambda c, *_: choices.append(c) or True)
    rng = np.random.default_rng(0)
    cg.place(*families.arbitrary(rng, len(poles), 2)[:2], poles, dt=True)
    loop = modal_loop.ModalLoop(choices[0], True)
    cost = loop.cost(loop.peak(1) if loop.links else loop.energy(), loop.peak(3, 0.5), 0.1)
    point = rng.normal(size=2 * len(poles) + 2)
    ahead, behind = (cost(point + h * np.eye(len(point)))[0] for h in (1e-6, -1e-6))
    assert cost(point[None])[1][0] == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=1e-6)

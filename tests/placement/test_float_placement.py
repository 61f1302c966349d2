"""Floating-point gains, judged by the exact poles of the loop that they close."""

import logging

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.assignment import descent
from tests import families
from tests.oracles import conditioning, sensitivity, true_error
from tests.strategies import planted_plants

seeds = st.integers(0, 10**6).map(np.random.default_rng)
quiet_rivals = pytest.mark.filterwarnings("ignore:Convergence was not reached")


@given(seeds, st.integers(2, 12), st.integers(2, 4))
def test_distinct_poles_are_met_to_twelve_digits_in_any_units(rng, n, m):
    A, B, poles, *_ = families.rescaled(rng, families.regulator(rng, n, m))
    assert true_error(A, B, cg.place(A, B, poles), poles) <= 1e-12


@pytest.mark.filterwarnings("ignore::ctrlgauss.NotStabilizableWarning")
@given(planted_plants(inputs=(1, 1)))
def test_one_input_gives_the_exact_gain(plant):
    poles = [-5.5 - k for k in range(cg.controllability(*plant).dimension)]
    exact = np.array(cg.place(*plant, poles), float)
    assert np.abs(cg.place(*plant, poles, exact=False) - exact).max() <= 1e-9 * np.abs(exact).max()


def test_one_input_is_rounded_correctly_however_large_the_gain():
    A, b = np.diag(np.arange(-9.0, 1)) + 0.125 * np.eye(10, k=-1), np.eye(10)[0]
    poles = range(-30, -10, 2)
    assert cg.place(A, b, poles).ravel().tolist() == [
        float(x) for x in cg.place(A, b, poles, exact=True)
    ]


@quiet_rivals
@pytest.mark.parametrize(("n", "m"), [(3, 2), (4, 2), (6, 3), (8, 2), (12, 5)])
def test_each_objective_wins_on_its_own_measure(n, m):
    A, B, poles, *_ = families.regulator(np.random.default_rng(n), n, m)
    gains = {
        name: cg.place(A, B, poles, objective=name) for name in ("balanced", "conditioning", "gain")
    }
    others = [control.place(A, B, poles), *gains.values()]
    measures = {
        "balanced": sensitivity,
        "conditioning": conditioning,
        "gain": lambda A, B, K: np.linalg.norm(K),
    }
    for name, measure in measures.items():
        assert measure(A, B, gains[name]) <= 1.02 * min(measure(A, B, K) for K in others)
        assert true_error(A, B, gains[name], poles) < 1e-9


def test_the_least_gain_for_the_plants_own_poles_is_zero():
    A, B, *_ = families.regulator(np.random.default_rng(0), 5, 2)
    assert np.abs(cg.place(A, B, np.linalg.eigvals(A), objective="gain")).max() < 1e-13


def test_full_actuation_gives_orthogonal_eigenvectors():
    A, B, poles, *_ = families.arbitrary(np.random.default_rng(0), 6, 6)
    assert cg.design(A, B, poles, objective="conditioning").conditioning == pytest.approx(
        6, rel=1e-3
    )


def test_a_large_plant():
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), 50, 10)
    d = cg.design(A, B, poles)
    assert true_error(A, B, d.K, poles) <= 1e-12
    assert d.sensitivity == pytest.approx(sensitivity(A, B, d.K))
    assert d.sensitivity < sensitivity(
        A, B, control.lqr(A, B, np.eye(50), np.eye(10), method="scipy")[0]
    )


@pytest.mark.parametrize("lengths", [(2, 2), (3, 1), (3, 3, 3), (4, 2, 1), (5, 1)])
def test_deadbeat_takes_as_few_steps_as_the_plant_allows(lengths):
    rng, n = np.random.default_rng(0), sum(lengths)
    A, B = families.integrator_chains(*lengths)
    A, B, *_ = families.rotated(rng, families.Case(A + B @ rng.normal(size=B.T.shape), B, None))
    closed = A - B @ cg.place(A, B, np.zeros(n), dt=True)
    assert np.abs(np.linalg.matrix_power(closed, max(lengths))).max() < 1e-11


def test_repeated_poles_get_no_chain_that_the_plant_does_not_force():
    A, B, *_ = families.arbitrary(np.random.default_rng(0), 6, 2)
    poles = [-1, -1, -2 + 1j, -2 + 1j, -2 - 1j, -2 - 1j]
    assert true_error(A, B, cg.place(A, B, poles), poles) <= 1e-12
    # Indices (3, 1) allow two double poles only if one of them has a chain.
    A, B = families.integrator_chains(3, 1)
    closed = A - B @ cg.place(A, B, [-1, -1, -2, -2])
    assert sorted(np.linalg.matrix_rank(closed + k * np.eye(4), 1e-9) for k in (1, 2)) == [2, 3]


@pytest.mark.parametrize(
    ("poles", "bound"),
    [
        ([-1, -1.0001, -1.0002], 1e-11),
        ([-1, -1 - 1e-12, -1 - 2e-12], 1e-7),
        ([-1 + 1e-9j, -1 - 1e-9j, -2], 1e-12),
        ([-1 + 1e-13j, -1 - 1e-13j, -1], 1e-7),
    ],
)
def test_tight_clusters_on_two_inputs(poles, bound):
    for seed in range(5):
        A, B, *_ = families.arbitrary(np.random.default_rng(seed), 3, 2)
        default, balanced = cg.design(A, B, poles), cg.design(A, B, poles, objective="balanced")
        assert true_error(A, B, balanced.K, poles) <= bound
        if (error := true_error(A, B, default.K, poles)) > bound:  # digits go only to margins
            assert error <= 1e-6
            assert balanced.margins().peak > max(2, default.margins().peak)


def test_dependent_and_zero_columns_of_b():
    A, B, poles, *_ = families.regulator(np.random.default_rng(3), 5, 2)
    B = np.column_stack([np.zeros(5), B[:, 0], 3 * B[:, 0], B[:, 1], B[:, 0] - B[:, 1]])
    for objective in ("balanced", "gain"):
        K = cg.place(A, B, poles, objective=objective)
        assert true_error(A, B, K, poles) <= 1e-12
        assert not K[0].any()
    assert np.allclose(np.linalg.pinv(B) @ B @ K, K)


def test_the_gain_is_zero_off_the_controllable_subspace():
    rng = np.random.default_rng(0)
    case = families.with_fixed_part(rng, families.regulator(rng, 4, 2), np.diag([-1.0, -2.0]))
    case = families.rescaled(rng, families.rotated(rng, case), 1)
    K = cg.place(case.A, case.B, case.poles)
    idle = np.linalg.svd(control.ctrb(case.A, case.B))[0][:, 4:]
    assert np.abs(K @ idle).max() < 1e-11 * np.abs(K).max()
    assert true_error(case.A, case.B, K, case.spectrum) <= 1e-12


@pytest.mark.parametrize("root", [-1.0, -0.1, -3.3])
def test_a_polynomial_with_a_multiple_root_is_that_multiple_pole(root):
    A, B, *_ = families.arbitrary(np.random.default_rng(0), 4, 2)
    d = cg.design(A, B, polynomial=7 * np.poly([root] * 3 + [-2]))
    assert np.sort(d.requested) == pytest.approx(np.sort([root] * 3 + [-2]), rel=1e-12)
    assert np.poly(A - B @ d.K) == pytest.approx(np.poly([root] * 3 + [-2]), rel=1e-10)


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize(
    ("time", "effort"), [(1e150, 1e150), (1e-150, 1), (1, 1e-150), (1e150, 1e-150)]
)
def test_huge_and_tiny_scales(time, effort, m):
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), 4, m)
    A, B, poles = time * A, effort * B, time * poles
    assert true_error(A, B, cg.place(A, B, poles), poles) <= 1e-12


def test_the_result_is_repeatable_and_the_random_state_untouched():
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), 7, 3)
    before = np.random.get_state()[1:3]  # noqa: NPY002
    assert np.array_equal(cg.place(A, B, poles), cg.place(A, B, poles[::-1]))
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@pytest.mark.parametrize(("n", "m"), [(6, 2), (40, 8)])
def test_a_long_search_logs_its_progress_and_can_be_interrupted(n, m, monkeypatch, caplog):
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), n, m)
    monkeypatch.setattr(descent, "REPORT_SECONDS", 0)
    with caplog.at_level(logging.INFO, logger="ctrlgauss"):
        cg.place(A, B, poles)
    assert "search step 2" in caplog.text

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(descent.logger, "info", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cg.place(A, B, poles)


@pytest.mark.parametrize("polynomial", [[1, 0, 5, 0, 4], [1, 0, 5, 0, 3], [1, 1, 3, 2, 2]])
def test_roots_on_the_imaginary_axis_are_requested_exactly_there(polynomial):
    A, B, *_ = families.arbitrary(np.random.default_rng(0), 4, 1)
    assert cg.design(A, B, polynomial=polynomial).requested.real.max() == 0


def test_faint_couplings_are_not_relied_on_for_shorter_chains():
    rng, (A, B) = np.random.default_rng(0), families.integrator_chains(4, 1)
    A, B, *_ = families.rotated(rng, families.Case(A + 1e-9 * rng.normal(size=(5, 5)), B, None))
    assert cg.controllability(A, B).indices == (3, 2)
    assert true_error(A, B, cg.place(A, B, -np.ones(5)), -np.ones(5)) < 1e-3


@pytest.mark.parametrize("speed", [1e-3, 1e3])
def test_poles_far_from_the_plants_own_pace(speed):
    (A, B), poles = families.integrator_chains(6, 5), -speed * np.arange(1, 12)
    assert true_error(A, B, cg.place(A, B, poles), poles) < 1e-6


def test_a_long_chain_on_one_input():
    A, B = families.mass_spring_chain(40)
    poles = np.linalg.eigvals(A) - 0.05
    assert true_error(A, B, cg.place(A, B, poles), poles) <= 1e-12

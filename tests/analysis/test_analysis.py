"""Controllability, observability and the achievable set, exact and in floats."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import ctrlgauss as cg
from tests import families
from tests.oracles import distances
from tests.strategies import coefficients, krylov, planted_plants
from tests.thesis import A9, B9


@given(planted_plants())
def test_the_exact_structure(plant):
    A, B = plant
    c = cg.controllability(A, B)
    ranks = [krylov(A, B)[:, : k * B.cols].rank() for k in range(A.rows + 1)]
    r, T = ranks[-1], c.basis
    assert (c.dimension, c.is_controllable) == (r, r == A.rows)
    assert [sum(index > k for index in c.indices) for k in range(A.rows)] == list(np.diff(ranks))
    form = T.inv() * A * T
    assert not any(form[r:, :r])
    assert not any((T.inv() * B)[r:, :])
    assert cg.achievable(A, B).fixed_factor == coefficients(form[r:, r:])
    assert len(c.fixed_modes) == A.rows - r


@given(planted_plants(), st.booleans())
def test_floats_agree_with_exact_arithmetic(plant, dt):
    exact, rounded = (cg.controllability(*plant, exact=flag, dt=dt) for flag in (True, False))
    assert (rounded.indices, rounded.is_stabilizable) == (exact.indices, exact.is_stabilizable)
    factors = (cg.achievable(*plant, exact=flag).fixed_factor for flag in (True, False))
    assert np.allclose(*(np.array(factor, float) for factor in factors), rtol=1e-9, atol=1e-9)
    (A, B), T, r = (np.array(M, float) for M in plant), rounded.basis, exact.dimension
    assert np.allclose(T.T @ T, np.eye(len(A)), atol=1e-14)
    assert np.allclose(T[:, r:].T @ np.hstack([A @ T[:, :r], B]), 0, atol=1e-10)


@given(planted_plants(), st.lists(st.integers(-4, 4), min_size=5, max_size=5))
def test_the_nearest_polynomial_in_floats(plant, tail):
    wish = [1, *tail[: plant[0].rows]]
    reachable = cg.achievable(*plant, exact=False)
    nearest, (M, r) = reachable.nearest(polynomial=wish), reachable.equations
    assert np.allclose(nearest, np.array(cg.achievable(*plant).nearest(polynomial=wish), float))
    assert np.allclose(M @ nearest[1:], r)
    assert reachable.contains(polynomial=nearest)


@pytest.mark.parametrize(
    "family", [families.hidden, families.hidden_large, families.hidden_multiple]
)
def test_fixed_modes_survive_rotation_and_units(family):
    for seed in range(60):
        case = family(np.random.default_rng(seed))
        c = cg.controllability(case.A, case.B)
        assert c.dimension == len(case.poles)
        assert distances(c.fixed_modes, case.fixed).max() < 1e-9


@pytest.mark.parametrize("n", [10, 25])
def test_a_long_chain_of_modest_couplings_is_controllable_in_any_units(n):
    case = families.Case(np.diag(np.arange(1.0 - n, 1)) + 0.1 * np.eye(n, k=-1), np.eye(n, 1), None)
    for A, B, *_ in (case, families.rescaled(np.random.default_rng(n), case)):
        assert cg.controllability(A, B).is_controllable


def test_rounding_noise_is_not_a_coupling():
    assert cg.controllability([[-1, 0], [np.cos(np.pi / 2), -2]], [1, 0]).dimension == 1
    case = families.rotated(
        np.random.default_rng(0), families.Case(2 * np.eye(5), np.eye(5, 2), None)
    )
    assert cg.controllability(case.A, case.B).fixed_modes == pytest.approx([2, 2, 2])


def test_a_close_decision_says_so_and_tol_overrides_it():
    A, faint = np.diag([-1.0, -2.0]), [1, 1e-11]
    c = cg.controllability(A, faint)
    assert (c.dimension, c.margin.is_close, "close" in str(c)) == (2, True, True)
    assert cg.controllability(A, faint, tol=1e-8).dimension == 1
    assert cg.controllability(A, [1, 1e-14], tol=1e-16).dimension == 2
    assert cg.place(A, faint, [-3], tol=1e-8) == pytest.approx(np.array([[2, 0]]), abs=1e-9)
    assert not cg.controllability(A, [1, 1]).margin.is_close
    with pytest.raises(cg.UnachievableError, match="decision was close"):
        cg.place(A, [1, 5e-13], [-3, -4])


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("F", "dt", "expected"),
    [
        ([[-1]], 0, True),
        ([[0]], 0, False),
        ([[0, 1], [-1, 0]], 0, False),
        ([[0.5]], 0, False),
        ([[0.5]], True, True),
        ([[-1]], 0.1, False),
        ([[1]], 0.1, False),
        ([[0.6, 0.8], [-0.8, 0.6]], True, False),
        ([[0.6, 0.7], [-0.7, 0.6]], True, True),
    ],
)
def test_stabilizability_is_strict(F, dt, expected, exact):
    case = families.Case(block_diag(3, F), np.eye(len(F) + 1, 1), None)
    if not exact:
        case = families.rotated(np.random.default_rng(1), case)
    assert cg.controllability(case.A, case.B, dt=dt, exact=exact).is_stabilizable is expected


@pytest.mark.parametrize("exact", [True, False])
def test_the_nearest_poles_stay_self_conjugate(exact):
    def nearest(F, poles):
        A = block_diag([[0, 1], [0, 0]], F)
        found = cg.achievable(A, np.eye(len(A))[1], exact=exact).nearest(poles)
        return np.sort(np.array(found, complex))

    assert nearest([[-1]], [-1.5 + 1j, -1.5 - 1j, -9]) == pytest.approx([-9, -1.5, -1])
    pair = [[-1, 1], [-1, -1]]
    assert nearest(pair, [-1, -2, -8, -9]) == pytest.approx([-9, -8, -1 - 1j, -1 + 1j])
    assert nearest(pair, [-8, -9]) == pytest.approx([-9, -8, -1 - 1j, -1 + 1j])


def test_floats_match_a_fixed_mode_to_four_digits():
    reachable = cg.achievable(A9, B9, exact=False)
    assert reachable.contains([-1.0001, -2, -3, -4])
    assert not reachable.contains([-1.002, -2, -3, -4])
    assert not cg.achievable(A9, B9).contains([-1.0001, -2, -3, -4])
    assert reachable.contains(polynomial=np.poly([-1, -1.01, -1.02, -0.99]))


@given(planted_plants())
def test_observability_is_the_dual(plant):
    A, C = plant[0].T, plant[1].T
    o = cg.observability(A, C)
    r = krylov(A.T, C.T).rank()
    assert (o.dimension, o.is_observable) == (r, r == A.rows)
    assert len(o.unobservable_modes) == A.rows - r
    assert not any(krylov(A.T, C.T).T * o.basis[:, r:])


def test_the_unobservable_directions_of_a_complex_plant():
    C = sympy.Matrix([[1, sympy.I]])
    assert (C * cg.observability(sympy.eye(2), C).basis[:, 1]).expand().is_zero_matrix


def test_a_rounded_multiple_of_the_fixed_factor_is_achievable_though_its_roots_scatter():
    reachable = cg.achievable(block_diag(np.eye(9, k=1), -1.1), np.eye(10)[8])
    crowd = -1.1 - 0.013 * np.arange(10)
    assert np.abs(np.roots(np.poly(crowd)) + 1.1).min() > 1e-3
    assert reachable.contains(polynomial=np.poly(crowd))
    assert not reachable.contains(polynomial=np.poly(crowd - 0.5))


@pytest.mark.parametrize(
    ("mode", "dt", "expected"),
    [
        (-1 + sympy.I, 0, True),
        (sympy.I, 0, False),
        (sympy.sqrt(2) - 1, 1, True),
        (sympy.I, 1, False),
    ],
)
def test_stabilizability_over_other_fields(mode, dt, expected):
    assert cg.controllability(sympy.diag(0, mode), [1, 0], dt=dt).is_stabilizable is expected

"""Rank decisions claim no more than the data hold."""

import numpy as np
import pytest
import scipy.linalg
import sympy

import ctrlgauss as cg
from ctrlgauss.exact.approximations import shortened
from tests import oracles, textbook

ROUNDED = [[0, 1], [1, 1]], [0.5257, 0.8507]


def test_a_decision_that_a_slightly_lower_tol_flips_is_close():
    A, b = [[1, 1e-6], [0, 1]], [1, 1e-6]
    assert [cg.controllability(A, b, tol=tol).dimension for tol in (None, 4e-13)] == [1, 2]
    assert cg.controllability(A, b).margin.is_close


@pytest.mark.parametrize("link", [1e-2, 1e-4])
def test_keep_decides_as_controllability_does(link):
    A, b = np.diag([-1, -10, -100, -1000, 1]) + link * np.eye(5, k=-1), np.eye(5)[0]
    K = cg.place(A, b, [-0.5], keep=lambda s: s.real < 0)
    assert oracles.true_error(A, b, K, [-1, -10, -100, -1000, -0.5]) < 1e-9


def test_a_mode_that_is_fixed_but_for_typed_digits_is_called_so():
    c = cg.controllability(*ROUNDED)
    (value, distance), other = c.modes
    assert (value, other.value) == pytest.approx(((1 - 5**0.5) / 2, (1 + 5**0.5) / 2))
    assert 1e-5 < distance < 1e-4 < 0.1 < other.distance
    words = "mode -0.618034 is uncontrollable within the rounding of the data"
    assert words in " ".join(str(c).split())
    (caution,) = (text for text in cg.design(*ROUNDED, [-1, -2]).cautions if words in text)
    assert "tol=1e-04" in caution
    assert np.abs(cg.place(*ROUNDED, [-1], tol=1e-4)).max() < 3
    assert "unobservable within" in " ".join(str(cg.observability(*ROUNDED)).split())


def test_a_small_move_of_such_a_mode_is_a_caution_if_it_takes_a_large_gain():
    A, b = ROUNDED[0], [0.5257311, 0.8506508]
    moved, left = cg.design(A, b, [-0.62, -2]), cg.design(A, b, [-2], keep=lambda s: s.real < 0)
    assert np.abs(moved.K).max() > 1e3 * np.abs(left.K).max()
    assert ["rounding of the data" in " ".join(d.cautions) for d in (moved, left)] == [True, False]


def test_small_entries_of_b_are_typed_to_the_decimals_of_a():
    c = cg.controllability([[0.5886, -1.1904], [-0.0024, -0.6693]], [0.0042, 0.0044])
    assert "within the rounding of the data" in " ".join(str(c).split())


def test_sound_typed_plants_get_no_such_caution():
    for plant in (textbook.pendulum(), textbook.pendulum(0.05), textbook.bus()):
        assert "rounding" not in str(cg.controllability(plant.A.round(4), plant.B[:, 0].round(4)))


@pytest.mark.parametrize("exact", [True, False])
def test_a_fixed_mode_is_at_no_distance(exact):
    assert cg.observability(np.diag([1, 2]), [1, 0], exact=exact).modes[0] == (2, 0)


def test_a_coarse_tol_leaves_room_for_clear_decisions_and_for_drift():
    A, b = [[-1, 1], [3e-7, -2]], [1, 3e-7]
    c = cg.controllability(A, b, tol=1e-3)
    assert (c.dimension, c.margin.is_close) == (1, False)
    assert 1e-6 < cg.design([[-1, 1], [1e-4, -2]], [1, 0], [-5], tol=1e-3).pole_error < 1e-3


@pytest.mark.parametrize("exact", [True, False])
def test_a_strict_test_never_keeps_a_mode_on_the_boundary(exact):
    for angle in np.linspace(0.05, 3, 40):
        turn = scipy.linalg.expm([[0, 0.1], [-(angle**2) / 0.1, 0]])
        A = scipy.linalg.block_diag(turn, 0.5)
        d = cg.design(A, [0, 1, 1], [0.1, 0.2], dt=1, keep=lambda z: abs(z) < 1, exact=exact)
        assert len(d.poles) == 3
    with pytest.raises(ValueError, match="needs 0"):
        cg.place(A, [0, 1, 1], [0.1, 0.2], dt=1, keep=lambda z: abs(z) <= 1, exact=exact)


def test_floats_in_a_sympy_matrix_take_the_floating_point_decision():
    A, b = sympy.Matrix([[0, 1], [-1 / 3, -4 / 3]]), [1, -1]
    with pytest.raises(cg.UnachievableError) as caught:
        cg.place(A, b, [-5, -6])
    assert list(caught.value.fixed_modes) == pytest.approx([-1 / 3])
    d = cg.design(A, b, [-5])
    assert isinstance(d.K, sympy.MatrixBase)
    assert list(d.K) == pytest.approx([2, -2])
    assert d.certify().stability == "proven"
    assert cg.controllability(A, b).dimension == 1
    assert cg.controllability(A, b, exact=True).dimension == 2


def test_floats_in_a_sympy_matrix_get_no_fragile_gain():
    plant, poles = textbook.quadrotor(), -np.linspace(1, 4, 12).round(2)
    A, B = sympy.Matrix(plant.A), sympy.Matrix(plant.B)
    K = cg.place(A, B, poles)
    assert isinstance(K, sympy.Matrix)
    assert oracles.sensitivity_peak(plant.A, plant.B, np.array(K, float)) <= 2
    assert max(abs(cg.place(A, B, poles, exact=True))) > 100 * max(abs(K))


def test_a_lone_indexed_root_is_shown_as_itself():
    polynomial = sympy.Poly([1, 3, 5, -1, 2, 5, 2], sympy.Symbol("s"))
    for index in (0, 2):
        root = sympy.CRootOf(polynomial, index)
        assert shortened([root]) == pytest.approx([complex(root.evalf(12))])


def test_a_plant_past_the_limit_is_refused_without_its_analysis(monkeypatch):
    monkeypatch.setattr("ctrlgauss.placement.solver.analyse", None)
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="too large"):
        cg.place(rng.normal(size=(400, 400)), rng.normal(size=(400, 200)), -np.ones(400))

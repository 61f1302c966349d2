"""Decoupling, and eigenvectors that are asked for."""

import numpy as np
import pytest
import scipy.linalg

import ctrlgauss as cg
from tests import families, oracles, textbook

FREE = np.nan
PAIRS = np.array([[-1 - k / 2 + 1j * s for s in (1, -1)] for k in range(6)]).ravel()


def cross(d):
    y = d.step_response().y
    return np.abs(y * (1 - np.eye(len(y)))[:, :, None]).max()


@pytest.mark.parametrize(
    ("poles", "integral"),
    [
        (-np.linspace(1, 4, 12), False),
        (PAIRS, False),
        ([-2] * 12, False),
        ([*PAIRS, -2, -3, -4, -5], True),
    ],
)
def test_the_quadrotors_chains_stay_apart(poles, integral):
    d = cg.design(textbook.quadrotor(), poles, objective="decoupling", integral=integral)
    assert cross(d) < 1e-9
    assert d.cautions == []


def test_parts_are_found_in_any_coordinates():
    plant, Q = textbook.quadrotor(), np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]
    A, B, C = Q @ plant.A @ Q.T, Q @ plant.B, plant.C @ Q.T
    assert cross(cg.design(A, B, PAIRS, C=C)) > 0.01
    assert cross(cg.design(A, B, PAIRS, C=C, objective="decoupling")) < 1e-9


@pytest.mark.parametrize("dt", [0, 1])
@pytest.mark.parametrize("integral", [False, True])
def test_a_coupled_plant_gets_less_cross_response(dt, integral):
    rng = np.random.default_rng(2)
    A, B, poles, *_ = families.arbitrary(rng, 5, 2)
    poles = np.append(poles, [-1.3, -2.1] * integral)
    options = {"C": rng.normal(size=(2, 5)), "dt": dt, "integral": integral}
    designs = [
        cg.design(A, B, np.exp(poles / 4) if dt else poles, objective=o, **options)
        for o in (None, "decoupling")
    ]
    energies = [(d.step_response(60).y[[0, 1], [1, 0]] ** 2).mean() for d in designs]
    assert energies[1] < 0.7 * energies[0]


@pytest.mark.parametrize("exact", [True, False])
def test_eigenvectors_that_a_gain_has_give_that_gain(exact):
    rng = np.random.default_rng(0)
    A, B, K = (rng.integers(-3, 4, shape) for shape in [(4, 4), (4, 2), (2, 4)])
    poles, X = np.linalg.eig(A - B @ K)
    X[2:] = FREE
    d = cg.design(A, B, poles, eigenvectors=X, exact=exact)
    assert np.allclose(np.array(d.K, float), K, atol=1e-6)
    assert np.allclose(d.eigenvectors[:2], X[:2], atol=1e-6)
    assert d.eigenvector_misfit.max() < 1e-6


def test_too_many_entries_are_met_by_least_squares():
    rng = np.random.default_rng(1)
    (A, B, *_), wanted, poles = (
        families.arbitrary(rng, 4, 2),
        rng.normal(size=(4, 4)),
        [-1, -2, -3, -4],
    )
    d = cg.design(A, B, poles, eigenvectors=wanted)
    for pole, wish, vector, misfit in zip(
        poles, wanted.T, d.eigenvectors.T, d.eigenvector_misfit, strict=True
    ):
        basis = scipy.linalg.orth(np.linalg.solve(A - pole * np.eye(4), B))
        assert vector == pytest.approx(basis @ basis.T @ wish)
        assert misfit == pytest.approx(np.linalg.norm(vector - wish) / np.linalg.norm(wish))


def test_zeros_alone_and_free_columns():
    A, B, *_ = families.arbitrary(np.random.default_rng(1), 5, 3)
    wanted, poles = np.full((5, 5), FREE), [-1, -1, -2 + 1j, -2 - 1j, -3]
    wanted[0, [0, 1, 3]] = 0
    K = cg.place(A, B, poles, eigenvectors=wanted)
    values, X = np.linalg.eig(A - B @ K)
    assert oracles.true_error(A, B, K, poles) < 1e-10
    assert np.abs(X[0, np.abs(values + 3) > 0.1]).max() < 1e-10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"eigenvectors": np.eye(3)}, "4 rows"),
        ({"eigenvectors": 1j * np.eye(4)}, "real eigenvector"),
        ({"eigenvectors": np.eye(4), "poles": [-1] * 4}, "repeated"),
        ({"eigenvectors": np.eye(4), "poles": None, "polynomial": [1, 1, 1, 1, 1]}, "give poles"),
        ({"eigenvectors": np.eye(4), "keep": lambda s: False}, "keep cannot"),
        ({"objective": "decoupling"}, "two tracked outputs"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        cg.place(*families.integrator_chains(2, 2), **{"poles": [-1, -2, -3, -4]} | options)

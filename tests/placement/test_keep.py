"""Moving some modes and keeping the rest."""

import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import families
from tests.oracles import distances, true_error
from tests.strategies import coefficients, from_roots

POLES = [-0.2 + 0.1j, -0.2 - 0.1j, -0.3 + 0.3j, -0.3 - 0.3j]
TRIANGULAR = np.array([[1, 1, 0], [0, -5, 1], [0, 0, 2]])


@pytest.mark.parametrize(("masses", "actuated"), [(15, [2]), (250, [30, 101])])
def test_the_slow_modes_of_a_flexible_structure(masses, actuated):
    A, B = families.mass_spring_chain(masses, actuated)
    modes = np.array(sorted(np.linalg.eigvals(A), key=abs))
    d = cg.design(A, B, POLES, keep=lambda s: abs(s) > abs(modes[3:5]).mean())
    expected = np.append(POLES, modes[4:])
    assert distances(np.linalg.eigvals(A - B @ d.K), expected).max() < 1e-9
    assert distances(d.poles, expected).max() < 1e-9
    assert list(d.requested[:4]) == POLES


def test_the_gain_does_not_see_the_kept_modes():
    K = cg.place(TRIANGULAR, [0, 0, 1], [0.1, 0.2], dt=True, keep=lambda z: z.real < 0)
    assert true_error(TRIANGULAR, [0, 0, 1], K, [0.1, 0.2, -5]) < 1e-12
    assert pytest.approx(0, abs=1e-14) == K @ [1, -6, 0]


def test_a_rigid_body_mode_is_kept_or_moved_whole():
    A = np.array([[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, -4, -0.1]])
    A, B, *_ = families.rotated(np.random.default_rng(0), families.Case(A, np.ones((4, 1)), None))
    moved = cg.place(A, B, [-1, -2], keep=lambda s: s.real < 0)
    assert true_error(A, B, moved, [-1, -2, *np.roots([1, 0.1, 4])]) < 1e-12
    kept = cg.place(A, B, [-1, -2], keep=lambda s: s == 0)
    assert true_error(A, B, kept, [-1, -2, 0, 0]) < 1e-7


@pytest.mark.parametrize("exact", [True, False])
def test_counts_fixed_modes_and_keeping_everything(exact):
    def place(b, poles, keep=lambda s: s.real < 0):
        return cg.place(TRIANGULAR, b, poles, keep=keep, exact=exact)

    with pytest.raises(ValueError, match=r"needs 2, one for each mode to be moved \(1, 2\)"):
        place([0, 0, 1], [-1, -2, -3])
    with pytest.raises(cg.UnachievableError, match="fixed mode 2"):
        place([1, 1, 0], [-1, -2])
    assert not np.array(place([0, 0, 1], [], lambda s: True)).any()


def test_exact_keep():
    A, b = sympy.Matrix(TRIANGULAR), sympy.Matrix([0, 0, 1])
    d = cg.design(A, b, [-1, -2], keep=lambda s: s.real < 0)
    assert coefficients(A - b * d.K) == from_roots([-1, -2, -5])
    assert d.poles == [-1, -2, -5]
    with pytest.raises(ValueError, match=r"irreducible factor s\^2 - 2"):
        cg.place(sympy.Matrix([[0, 2], [1, 0]]), [1, 0], [-1], keep=lambda s: s.real < 0)


def test_a_predicate_may_not_part_a_pair():
    with pytest.raises(ValueError, match="conjugate"):
        cg.place([[0, 1], [-1, 0]], [0, 1], [-1], keep=lambda s: s.imag > 0)


def test_a_gain_with_keep_is_simplified_like_any_other():
    A, b, w = sympy.Matrix([[0, 1, 0], [0, 0, 0], [0, 0, -5]]), [0, 1, 1], sympy.Symbol("w")
    polar = [sympy.exp(sign * 3 * sympy.I * sympy.pi / 4) for sign in (1, -1)]
    assert list(cg.place(A, b, polar, keep=lambda s: s.real < 0)) == [1, sympy.sqrt(2), 0]
    assert next(iter(cg.place(A, b, [-w - 1] * 2, keep=lambda s: s.real < 0))) == (w + 1) ** 2

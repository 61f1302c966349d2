"""The thesis's worked examples, with the values that exact recomputation gives."""

import numpy as np
import pytest
from sympy import Matrix, Rational, diag

import ctrlgauss as cg
from ctrlgauss import linalg
from tests.thesis import A9, A10, B9, B10, K9


def test_inverse_of_section_2_1():
    expected = Matrix([[0, 2, -2], [6, 0, 6], [0, 1, 2]]) / 6
    assert linalg.inverse([[1, 1, -2], [2, 0, 2], [-1, 0, 2]]) == expected


def test_example_1_kernel():
    assert linalg.kernel([[1, 2, 3, 1], [1, 1, 1, 2]]) == Matrix([[1, -2, 1, 0], [-3, 1, 0, 1]]).T


def test_example_2_intersection():
    N, K = [[1, 0], [0, 1], [1, 1], [0, 1]], [[1, 3], [1, 2], [0, 3], [1, 2]]
    assert linalg.intersection(N, K) == Matrix([2, 1, 3, 1])
    assert linalg.complement(N, K).shape == (4, 1)


def test_example_3_lu():
    L, U, P = linalg.lu([[1, 2, 3], [2, 3, 6], [3, 3, 5]])
    assert L.tolist() == [[1, 0, 0], [2, 1, 0], [3, 3, 1]]
    assert U.tolist() == [[1, 2, 3], [0, -1, 0], [0, 0, -4]]
    assert P.is_Identity


def test_example_4_qr():
    Q, R = linalg.qr([[1, 1, 1], [0, 0, 0], [0, 1, 2], [0, 0, 1]])
    assert Q.tolist() == [[1, 0, 0], [0, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert R.tolist() == [[1, 1, 1], [0, 1, 2], [0, 0, 1]]


def test_example_5_full_rank():
    A = Matrix([[1, 2, 0, 1], [2, 1, 2, 1], [4, 5, 2, 3]])
    left, right = linalg.full_rank(A)
    assert (linalg.rank(A), left.shape, left * right) == (2, (3, 2), A)


def test_example_6_projector_and_drazin_inverse():
    A, row = [[0, 0, 1, 1], [-2, 2, 2, 2], [0, 0, 1, 1], [1, 0, 0, 1]], [1, 0, 1, 2]
    assert linalg.index(A) == 2
    assert linalg.rank_chain(A).ranks == [4, 3, 2]
    assert (4 * linalg.projector(A)).tolist() == [row, [-4, 4, 2, 2], row, row]
    assert (8 * linalg.drazin(A)).tolist() == [row, [-5, 4, 1, 0], row, row]


def test_example_7_hessenberg():
    A = Matrix([[1, 2, 2, 0], [2, 1, 2, 1], [2, 3, 1, 2], [2, 0, 1, 2]])
    H, U = linalg.hessenberg(A)
    assert (4 * H).tolist() == [[4, 16, 8, 0], [8, 16, 6, 4], [0, 8, -6, 4], [0, 0, -9, 6]]
    assert (2 * U).tolist() == [[2, 0, 0, 0], [0, 2, 0, 0], [0, -2, 2, 0], [0, -3, 1, 2]]
    assert linalg.charpoly(A) == [1, -5, -7, 4, 3]


def test_example_8_jordan():
    A = Matrix([[1, 2, 0, -1], [-1, 3, 0, 0], [1, -3, 2, 2], [-1, 1, 0, 2]])
    P, J = linalg.jordan(A)
    assert J == diag(Matrix.jordan_block(3, 2), 2) == P.inv() * A * P
    assert linalg.minpoly(A) == [1, -6, 12, -8]


@pytest.mark.parametrize("poles", [[-1, -2, -3, -4], [-2, -3, -4]])
def test_example_9_gain(poles):
    assert cg.place(A9, B9, poles) == K9
    assert cg.place(A9, B9, poles, exact=False) == pytest.approx(np.array(K9, float), rel=1e-12)


@pytest.mark.parametrize("exact", [True, False])
def test_example_9_achievable_set(exact):
    reachable = cg.achievable(A9, B9, exact=exact)
    M, r = reachable.equations
    assert np.append(np.array(M, float), np.array(r, float)) == pytest.approx([1, -1, 1, -1, 1])
    assert "α1 - α2 + α3 - α4 = 1" in str(reachable)
    assert "the fixed mode -1" in str(reachable)
    with pytest.raises(cg.UnachievableError, match=r"fixed mode -1,.* -1, -3, -4, -5") as caught:
        cg.place(A9, B9, [-2, -3, -4, -5], exact=exact)
    assert np.array(caught.value.fixed_modes, float) == pytest.approx([-1])
    assert np.array(caught.value.nearest, float) == pytest.approx([-1, -3, -4, -5])


def test_example_9_working():
    d = cg.design(A9, B9, [-1, -2, -3, -4])
    steps = d.working
    assert steps.open_polynomial == [1, -2, -3, 4, 4]
    assert steps.krylov[:, :3].tolist() == [[2, -6, -5], [2, -3, -2], [-2, 7, 9], [1, -2, -3]]
    assert steps.left * steps.right == steps.krylov * steps.toeplitz
    assert list(steps.x * steps.right) == [10 + 2, 35 + 3, 50 - 4, 24 - 4]
    assert steps.x * (steps.left.T * steps.left).inv() * steps.left.T == K9
    assert all(word in str(d) for word in ("Krylov", "Toeplitz", "left factor", "538/21"))


def test_example_10_two_inputs():
    d = cg.design(A10, B10, [-1, -2, -3])
    assert (8 * d.K).tolist() == [[9, 8, 12], [-4, 0, 0]]
    assert d.working.open_polynomial == [1, Rational(5, 2), -1, Rational(-5, 2)]

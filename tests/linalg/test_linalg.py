"""Each decomposition against its defining identity, with SymPy as the judge."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, Matrix, Rational, eye, sqrt, zeros

from ctrlgauss import linalg
from tests.strategies import a, coefficients, matrices, rank, s, same


def is_echelon(matrix):
    starts = [next((j for j, x in enumerate(row) if x != 0), np.inf) for row in matrix.tolist()]
    return all(x < y or y == np.inf for x, y in pairwise(starts))


@given(matrices())
def test_elimination_and_lu(A):
    C, E = linalg.eliminate(A)
    assert same(C * A, E)
    assert is_echelon(E)
    assert rank(C) == A.rows
    L, U, P = linalg.lu(A)
    assert same(P * A, L * U)
    assert is_echelon(U)
    assert L.upper_triangular() == P * P.T == eye(A.rows)


@given(matrices())
def test_rank_kernel_image_and_full_rank(A):
    r = rank(A)
    kernel, image, (left, right) = linalg.kernel(A), linalg.image(A), linalg.full_rank(A)
    assert linalg.rank(A) == r == image.cols == rank(image) == rank(image.row_join(A))
    assert kernel.cols == rank(kernel) == A.cols - r
    assert same(A * kernel, zeros(A.rows, A.cols - r))
    assert left.cols == r
    assert same(left * right, A)


@given(matrices(square=True))
def test_inverse(A):
    if rank(A) == A.rows:
        assert same(A * linalg.inverse(A), eye(A.rows))
    else:
        with pytest.raises(ValueError, match="singular"):
            linalg.inverse(A)


@given(matrices(rows=3), st.lists(st.integers(-1, 1), min_size=6, max_size=6))
def test_intersection_and_complement(N, entries):
    K = Matrix(3, 2, entries).row_join(N[:, -1] * entries[0])
    common, rest = linalg.intersection(N, K), linalg.complement(N, K)
    assert common.cols == rank(common) == rank(N) + rank(K) - rank(N.row_join(K))
    assert rank(K.row_join(common)) == rank(K)
    assert rank(K.row_join(rest)) == rank(K) + rest.cols
    assert rest.cols + common.cols == rank(Matrix.hstack(N, rest, common)) == rank(N)


@given(matrices())
def test_qr(A):
    Q, R = linalg.qr(A)
    assert Q.cols == rank(A)
    assert is_echelon(R)
    point = {a: Rational(7, 3)}
    Q, R, A = (np.array(M.subs(point).evalf(30), complex).reshape(M.shape) for M in (Q, R, A))
    assert np.allclose(Q @ R, A, atol=1e-13, rtol=1e-13)
    assert np.allclose(Q.conj().T @ Q, np.eye(len(R)), atol=1e-13, rtol=0)


def test_qr_keeps_square_roots_exact():
    Q, R = linalg.qr([[1, 2], [1, 0], [1, I]])
    assert (Q.H * Q).expand() == eye(2)
    assert R[0, 0] == sqrt(3)


@given(matrices())
def test_pinv_meets_the_four_penrose_equations(A):
    X = linalg.pinv(A)
    assert same(A * X * A, A)
    assert same(X * A * X, X)
    assert same((A * X).H, A * X)
    assert same((X * A).H, X * A)


@pytest.mark.slow
@given(matrices(rows=3), st.lists(st.integers(-3, 3), min_size=6, max_size=6))
def test_lstsq_is_the_shortest_minimiser(A, entries):
    B = Matrix(3, 2, entries)
    X, residual = linalg.lstsq(A, B)
    assert same(residual, B - A * X)
    assert same(A.H * residual, zeros(A.cols, 2))
    assert rank(A.H.row_join(X)) == rank(A)
    assert X[:, 0] == linalg.lstsq(A, entries[::2]).X


@given(matrices(square=True))
def test_index_projector_and_drazin(A):
    k, D, chain = linalg.index(A), linalg.drazin(A), linalg.rank_chain(A)
    ranks = [rank((A**power).expand()) for power in range(k + 2)]
    assert chain.ranks == ranks[:-1] == sorted(set(ranks), reverse=True)
    assert rank(chain.core) == chain.core.rows == ranks[-1]
    assert len(chain.factors) == k
    assert same(A * D, D * A)
    assert same(D * A * D, D)
    assert same(A ** (k + 1) * D, A**k)
    assert same(linalg.projector(A), A * D)


@given(matrices(square=True))
def test_similarity_forms_and_charpoly(A):
    H, U = linalg.hessenberg(A)
    assert H.is_upper_hessenberg
    assert rank(U) == A.rows
    assert same(U * A, H * U)
    assert same(linalg.charpoly(A), coefficients(A))
    C, P, sizes = linalg.block_companion(A)
    assert rank(P) == A.rows == sum(sizes)
    assert same(A * P, P * C)
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        block = C[end - size : end, end - size : end]
        assert same(block, linalg.companion(coefficients(block)))
        assert not any(C[end:, :end])


@pytest.mark.slow
@given(matrices(square=True))
def test_minpoly_annuls_and_nothing_shorter_does(A):
    p = linalg.minpoly(A)
    powers = [(A**k).expand() for k in reversed(range(len(p)))]
    assert p[0] == 1
    assert same(sum((c * M for c, M in zip(p, powers, strict=True)), zeros(A.rows)), zeros(A.rows))
    assert rank(Matrix.hstack(*(M.vec() for M in powers[1:]))) == len(p) - 1


def test_hessenberg_exchanges_at_a_zero_pivot_and_splits():
    A = Matrix([[1, 2, 3, 4], [0, 5, 0, 6], [7, 0, 8, 0], [0, 0, 0, 9]])
    H, U = linalg.hessenberg(A)
    assert (H[1, 0], H[2, 1], U * A) == (7, 0, H * U)
    assert linalg.charpoly(A) == coefficients(A)


def test_companion_takes_a_poly_and_makes_it_monic():
    assert coefficients(linalg.companion(sympy.Poly(2 * s**3 + s, s))) == [1, 0, Rational(1, 2), 0]


def test_floats_are_the_decimals_that_they_print_as():
    assert linalg.inverse([[0.1]]) == linalg.inverse(np.float32([[0.1]])) == Matrix([[10]])
    assert linalg.rank([[1, 3], [Fraction(1, 3), 1]]) == 1
    assert linalg.rank([[1, 3], [1 / 3, 1]]) == 2


def test_a_disguised_zero_is_no_pivot():
    assert linalg.rank([[sqrt(3 + 2 * sqrt(2)) - 1 - sqrt(2)]]) == 0
    assert linalg.rank([[(a + sqrt(2)) * (a - sqrt(2)) - a**2 + 2]]) == 0
    assert linalg.rank([[sympy.pi, 1], [sympy.pi**2, sympy.pi]]) == 1


def test_plain_symbols_are_real_and_mix_with_complex_numbers():
    x = sympy.Symbol("x")
    assert same(linalg.pinv([x, I]), Matrix([[x, -I]]) / (x**2 + 1))
    assert same(linalg.pinv([sqrt(2), I]), Matrix([[sqrt(2), -I]]) / 3)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: linalg.rank([sympy.Symbol("q", commutative=False)]), ValueError, "commute"),
        (lambda: linalg.pinv([sympy.Symbol("z", complex=True), 1]), ValueError, "declared complex"),
        (lambda: linalg.rank([["1 + 1"]]), TypeError, "text"),
        (lambda: linalg.rank([[1, 2], [3]]), ValueError, "ragged"),
        (lambda: linalg.rank([[np.nan]]), ValueError, "finite"),
        (lambda: linalg.rank(Matrix([[sympy.oo]])), ValueError, "finite"),
        (lambda: linalg.charpoly([[1, 2]]), ValueError, "square"),
        (lambda: linalg.lstsq(eye(2), [1, 2, 3]), ValueError, "2 rows"),
        (lambda: linalg.intersection(eye(2), eye(3)), ValueError, "same number of rows"),
        (lambda: linalg.companion(eye(2)), ValueError, "block_companion"),
        (lambda: linalg.companion([0, 1]), ValueError, "nonzero"),
        (lambda: linalg.rank(np.zeros((201, 1))), ValueError, "limit is 200"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("name", sorted(set(linalg.__all__) - {"companion"}))
def test_the_callers_matrix_is_left_alone(name):
    A = Matrix([[0, 2, 1], [1, 3, 1], [4, 1, 1]])
    before = A.copy()
    getattr(linalg, name)(*[A] * (2 if name in ("lstsq", "intersection", "complement") else 1))
    assert before == A

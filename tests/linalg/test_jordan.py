"""The Jordan form, on planted blocks and on eigenvalues of every kind."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import CRootOf, I, Matrix, diag, eye, sqrt

from ctrlgauss import linalg
from tests.strategies import a, s, same, unimodular


def blocks_of(J):
    ends = [k + 1 for k in range(J.rows) if k + 1 == J.rows or J[k, k + 1] == 0]
    return [
        (J[end - 1, end - 1], int(size))
        for end, size in zip(ends, np.diff([0, *ends]), strict=True)
    ]


def assert_decomposes(A):
    """AP = PJ holds exactly modulo each root's polynomial, and P is invertible."""
    P, J = linalg.jordan(A)
    values = {}
    for j in range(A.rows):
        gap = A * P[:, j] - P * J[:, j]
        for root in J[j, j].atoms(CRootOf):
            modulus = sympy.Poly(root.poly.all_coeffs(), s)
            gap = Matrix([sympy.Poly(x.xreplace({root: s}), s).rem(modulus).as_expr() for x in gap])
            values[root] = np.sort_complex(np.roots(modulus.all_coeffs()))[root.index]
        assert same(gap, 0 * gap)
    numbers = np.array(P.xreplace(values).subs(a, 0.7).evalf(), complex)
    assert np.linalg.matrix_rank(numbers / np.abs(numbers).max(axis=0)) == A.rows
    return J


@given(
    st.lists(st.tuples(st.integers(-1, 2), st.integers(1, 3)), min_size=1, max_size=3), st.data()
)
def test_planted_blocks_come_back_in_order(blocks, data):
    planted = diag(*(Matrix.jordan_block(size, value) for value, size in blocks))
    T = unimodular(data.draw, planted.rows)
    J = assert_decomposes(T * planted * T.inv())
    assert blocks_of(J) == sorted(blocks, key=lambda block: (block[0], -block[1]))


@pytest.mark.parametrize("factor", [s**2 + 1, s**2 - 2, s**3 - s - 1])
def test_repeated_irreducible_factors(factor):
    parts = [linalg.companion(sympy.Poly(p, s)) for p in (factor**2, factor, s - 3)]
    A = diag(*parts)
    T = eye(A.rows) + sympy.ones(A.rows).upper_triangular(1)
    J = assert_decomposes(T * A * T.inv())
    assert [size for _, size in blocks_of(J)] == [1] + [2, 1] * sympy.degree(factor)


@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2), (8, 0)])
def test_random_integer_matrices(n, seed):
    A = Matrix(np.random.default_rng(seed).integers(-4, 5, (n, n)))
    assert assert_decomposes(A).is_diagonal()


def test_radicals_only_where_they_are_short():
    assert set(linalg.jordan([[0, 2], [1, 0]]).J.diagonal()) == {sqrt(2), -sqrt(2)}
    assert not linalg.jordan(linalg.companion([1, 0, 0, 0, -2])).J.has(CRootOf)
    assert linalg.jordan(linalg.companion([1, 0, -1, -1])).J.has(CRootOf)


@pytest.mark.parametrize(
    "rows",
    [
        [[1, I], [I, -1]],
        [[sqrt(2), 1], [0, sqrt(2)]],
        [[a, 1], [0, a]],
        [[0, 1], [-a, 0]],
        [[a, I], [1, 0]],
    ],
)
def test_other_fields(rows):
    assert_decomposes(Matrix(rows))


@pytest.mark.parametrize("polynomial", [[1, 0, -1, -sqrt(2)], [1, 0, sqrt(2), 1]])
def test_a_cubic_over_a_number_field(polynomial):
    A = linalg.companion(polynomial)
    form = linalg.jordan(A)
    values = {root: root.eval_approx(20) for root in form.J.atoms(CRootOf)}
    P, J = (np.array(M.xreplace(values).evalf(20), complex) for M in form)
    assert np.allclose(np.array(A, float) @ P, P @ J, atol=1e-13)
    assert np.linalg.matrix_rank(P) == 3


def test_symbolic_roots_with_no_short_form_are_refused():
    with pytest.raises(ValueError, match="no short closed form"):
        linalg.jordan(linalg.companion([1, 0, 0, 0, a, 1]))

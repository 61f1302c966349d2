"""Hypothesis strategies for exact matrices and plants, and helpers to compare them."""

import sympy
from hypothesis import strategies as st
from sympy import I, Matrix, sqrt

s, a = sympy.symbols("s a", real=True)
INTEGERS = st.integers(-3, 3)
FIELDS = [
    INTEGERS,
    INTEGERS,
    st.fractions(-2, 2, max_denominator=3),
    st.sampled_from([0, 1, -1, I, 1 + I, 2 - I]),
    st.sampled_from([0, 1, -1, sqrt(2), 1 - sqrt(2)]),
    st.sampled_from([0, 0, 1, -1, a, a + 1]),
]


def filled(draw, rows, columns, entries=INTEGERS):
    count = rows * columns
    return Matrix(rows, columns, draw(st.lists(entries, min_size=count, max_size=count)))


@st.composite
def matrices(draw, square=False, rows=None):
    """Over any of the fields, and as often of deficient rank (0 included) as of full rank."""
    entries = draw(st.sampled_from(FIELDS))
    most = 5 if entries is INTEGERS else 3
    rows = rows or draw(st.integers(1, most))
    columns = rows if square else draw(st.integers(1, most))
    if draw(st.booleans()):
        return filled(draw, rows, columns, entries)
    inner = draw(st.integers(0, min(rows, columns)))
    return (filled(draw, rows, inner, entries) * filled(draw, inner, columns)).expand()


def unimodular(draw, n):
    entries = st.integers(-1, 1)
    lower, upper = (filled(draw, n, n, entries).lower_triangular(-1) + sympy.eye(n) for _ in "LU")
    return lower * upper.T


@st.composite
def planted_plants(draw, inputs=(1, 3)):
    """An integer (A, B) with a disguised uncontrollable block; B may have zero or equal columns."""
    n = draw(st.integers(1, 5))
    r, m = draw(st.integers(0, n)), draw(st.integers(*inputs))
    A, B = filled(draw, n, n), filled(draw, n, m)
    A[r:, :r], B[r:, :] = sympy.zeros(n - r, r), sympy.zeros(n - r, m)
    if m > 1:
        B[:, draw(st.integers(0, m - 1))] = (
            draw(st.integers(0, 2)) * B[:, draw(st.integers(0, m - 1))]
        )
    T = unimodular(draw, n)
    return T * A * T.inv(), T * B


def krylov(A, B):
    return Matrix.hstack(*(A**k * B for k in range(A.rows)))


def rank(matrix):
    """SymPy's own rank, with a zero test that is sound for these fields."""
    return matrix.rank(iszerofunc=lambda x: sympy.simplify(x) == 0) if 0 not in matrix.shape else 0


def same(first, second):
    first, second = Matrix(first), Matrix(second)
    differences = (sympy.together(x).as_numer_denom()[0].expand() for x in first - second)
    return first.shape == second.shape and all(
        x == 0 or sympy.simplify(x) == 0 for x in differences
    )


def coefficients(matrix):
    return matrix.charpoly().all_coeffs()


def from_roots(roots):
    return sympy.Poly(sympy.prod([s - root for root in roots]), s).all_coeffs()

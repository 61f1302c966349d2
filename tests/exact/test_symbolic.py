"""Plants with symbols as textbooks write them, judged by SymPy and by numbers."""

import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, I, Matrix, Rational, cos, exp, pi, sin, sqrt

import ctrlgauss as cg
from ctrlgauss import linalg
from tests import textbook
from tests.thesis import A9, B9

a, c, g, k, m, w, x, y, t, T, theta, arm = sympy.symbols("a c g k m w x y t T theta l")
v = sympy.Function("v")
DOUBLE = [[0, 1], [0, 0]], [0, 1]


def numbers(matrix):
    """At one arbitrary point."""
    matrix = Matrix(matrix).subs(v(t), Rational(7, 5))
    point = {s: Rational(3 + sum(map(ord, str(s))) % 37, 41) for s in matrix.free_symbols}
    return np.array(matrix.subs(point).evalf(30), complex)


def assert_places(A, B, poles, **options):
    d = cg.design(A, B, poles, **options)
    closed = numbers(A) - numbers(B) @ numbers(d.K)
    assert np.poly(closed) == pytest.approx(np.poly(numbers(poles).ravel()), rel=1e-9, abs=1e-9)
    assert repr(pickle.loads(pickle.dumps(d))) == repr(d)
    return d


@pytest.mark.parametrize(
    "entry",
    [
        cos(theta),
        sqrt(k / m),
        exp(-a * T),
        v(t),
        exp(-1),
        cos(1),
        sympy.log(k),
        sympy.tanh(x),
        2**x,
        k ** Rational(1, 3),
    ],
    ids=str,
)
def test_any_entry_in_the_plant_and_in_the_poles(entry):
    assert_places([[entry, 1], [entry**2, -entry]], [1, entry + 3], [-entry, -2 * entry])


def test_the_sampled_oscillator_loses_control_at_half_a_turn():
    A, b = [[cos(T), sin(T)], [-sin(T), cos(T)]], [1 - cos(T), sin(T)]
    d = assert_places(A, b, [0, 0], dt=T, C=[1, 0])
    assert set(d.conditions) >= {sin(T), cos(T) - 1}
    assert "period T" in str(d)
    for half_turn in (pi, np.pi):
        with pytest.raises(ValueError, match=r"assumes that .*\(T\).* is not zero"):
            d.subs({T: half_turn})
    sampled = d.subs({T: 0.5})
    assert (sampled.step_info()["SettlingTime"], sampled.closed_loop().dt) == (1, 0.5)
    assert sampled.certify().stability == "proven"


def test_the_pendulum_about_any_angle():
    K = cg.place([[0, 1], [-g / arm * cos(theta), 0]], [0, 1], [-w, -w])
    assert (K - Matrix([[w**2 - g / arm * cos(theta), 2 * w]])).expand().is_zero_matrix


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sin(x) ** 2, 1 - cos(x) ** 2),
        ((sqrt(k) + 1) ** 2, k + 1 + 2 * sqrt(k)),
        (exp(2 * a * T) - 1, (exp(a * T) - 1) * (exp(a * T) + 1)),
        (sin(2 * theta), 2 * sin(theta) * cos(theta)),
        (cos(x + y), cos(x) * cos(y) - sin(x) * sin(y)),
        (sympy.tan(x / 2), sin(x) / (1 + cos(x))),
        (sympy.cosh(x) ** 2, 1 + sympy.sinh(x) ** 2),
        (exp(I * x + pi * I / 2), I * cos(x) - sin(x)),
        (sqrt(2) * cos(x - pi / 4), cos(x) + sin(x)),
        (1 / sqrt(k / m), sqrt(k / m) * m / k),
        (sqrt(4 * k + 4), 2 * sqrt(k + 1)),
        (sqrt(1 + sqrt(k)) ** 3, (1 + sqrt(k)) * sqrt(1 + sqrt(k))),
        (cos(2), 2 * cos(1) ** 2 - 1),
    ],
    ids=str,
)
def test_identities_are_known(first, second):
    assert linalg.rank([[first, second], [1, 1]]) == 1
    assert linalg.rank([[first, second + 1], [1, 1]]) == 2


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (sympy.log(x * y), sympy.log(x) + sympy.log(y)),
        (sqrt(k * m), sqrt(k) * sqrt(m)),
        (sympy.gamma(x + 1), x * sympy.gamma(x)),
    ],
    ids=str,
)
def test_an_unknown_identity_is_an_error_and_never_a_wrong_rank(first, second):
    with pytest.raises(ValueError, match="identity"):
        linalg.rank([[first, second], [1, 1]])
    with pytest.raises(ValueError, match="identity"):
        cg.controllability(sympy.diag(first, second), [1, 1])


@settings(max_examples=15)
@given(
    st.lists(
        st.sampled_from([0, 1, sin(x), cos(2 * x), exp(-x), sqrt(k), k, sqrt(2)]),
        min_size=12,
        max_size=12,
    )
)
def test_the_rank_of_a_product_of_functions_is_the_numerical_one(entries):
    product = (Matrix(3, 2, entries[:6]) * Matrix(2, 3, entries[6:])).expand(trig=True)
    assert linalg.rank(product) == np.linalg.matrix_rank(numbers(product), 1e-11)
    assert np.allclose(numbers(product * linalg.kernel(product)), 0)


@pytest.mark.slow
def test_the_double_pendulum_on_a_cart():
    A, B = textbook.double_pendulum(friction=True)
    assert cg.controllability(A, B).is_controllable
    closed = numbers(A) - numbers(B) @ numbers(cg.place(A, B, [-w] * 6))
    assert np.poly(closed) == pytest.approx(np.poly(numbers([-w] * 6).ravel()), rel=1e-7)


def test_a_formula_that_swells_is_refused():
    A = Matrix(7, 7, sympy.symbols("a:49"))
    with pytest.raises(ValueError, match="Give some of the symbols values"):
        cg.place(A, sympy.ones(7, 1), [-1] * 7)


@pytest.mark.parametrize(
    "poles",
    [
        sympy.solve(x**3 + 3 * x**2 + 4 * x + 1),
        sympy.solve(x**3 + 6 * x**2 + 9 * x + 1),
        [exp(I * pi * Rational(2 * j + 5, 8)) for j in range(4)],
        [2 * exp(I * pi * Rational(j + 4, 7)) for j in range(7)],
        [(-1) ** Rational(3, 4), sympy.conjugate((-1) ** Rational(3, 4))],
        [-sqrt(2), -sqrt(2)],
    ],
    ids=["cubic", "three real", "butterworth 4", "butterworth 7", "roots of -1", "double root"],
)
def test_irrational_poles_can_be_placed_plotted_and_certified(poles):
    n = len(poles)
    d = assert_places(sympy.eye(n + 1)[1:, :n], sympy.eye(n)[:, -1], poles)
    certificate = d.certify()
    assert certificate.stability == "proven"
    assert np.poly(certificate.centers) == pytest.approx(np.poly(numbers(poles).ravel()))
    assert d.plot().axes.shape == (2, 2)


def test_floats_among_symbols_are_simple_fractions_and_print_as_decimals():
    d = cg.design([[0, 1], [9.81 / arm, -0.1]], [0, 1 / (0.3 * arm**2)], [-w, -w])
    assert (d.K[0] - Rational("0.3") * arm * (arm * w**2 + Rational("9.81"))).expand() == 0
    assert "0.3*l*(l*w**2 + 9.81)" in str(d)
    assert cg.place([[0, 1], [1 / 3, 1e-9 / 7]], [0, 1], [-w, 0]).expand() == Matrix(
        [[Rational(1, 3), w + Rational(1, 7 * 10**9)]]
    )


def test_subs_in_steps_by_name_and_with_an_observer():
    d = cg.design([[0, 1], [-k / m, 0]], [0, 1 / m], [-w, -w], C=[1, 0]).with_observer([-5 * w] * 2)
    partly = d.subs({k: 3})
    assert (partly.conditions, partly.K.free_symbols) == ([m], {m, w})
    done = partly.subs({"m": 1.5, w: 2})
    assert (done.poles, done.conditions, list(done.K)) == ([-2, -2, -10, -10], [], [3, 6])
    assert done.validate() < 1e-10
    assert cg.evaluate(*DOUBLE, [k, 2]).subs({k: 1}).poles == [-1, -1]


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({m: 0}, ValueError, "assumes that m is not zero"),
        ({x: 1}, ValueError, "no symbol x; it has m, w"),
        ({m: "1"}, TypeError, "text"),
        ({m: np.nan}, ValueError, "finite"),
        ([1], TypeError, "must map"),
    ],
)
def test_subs_refuses(values, error, words):
    with pytest.raises(error, match=words):
        cg.design(DOUBLE[0], [0, 1 / m], [-w, -w]).subs(values)


@pytest.mark.parametrize("exact", [True, False])
def test_when_gives_the_equations(exact):
    reachable = cg.achievable(A9, B9, exact=exact)
    assert reachable.when(polynomial=[1, k, 35, 50, 24]) == [Eq(k, 10)]
    assert reachable.when([-1, -w, -w, -w]) == [] == reachable.when([-w] * 3)
    assert reachable.when([-2, -3, -4, -5]) == [sympy.false]
    assert reachable.when([-w, -2 * w, -3, -4]) == [Eq((w - 1) * (2 * w - 1), 0)]


def test_the_refusal_quotes_the_equations():
    with pytest.raises(cg.UnachievableError, match="unless k = 10"):
        cg.place(A9, B9, polynomial=[1, k, 35, 50, 24])


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 1], [-k, -c]],
        [[cos(x), sin(x)], [-sin(x), cos(x)]],
        [[sqrt(k), 1], [0, -sqrt(k)]],
        [[0, 1, 0], [0, 0, 1], [k, 0, 0]],
        linalg.companion([1, 2 * c, c**2 + 2 * k, 2 * c * k, k**2]).tolist(),
    ],
    ids=str,
)
def test_jordan_with_radicals_of_symbols(rows):
    P, J = map(numbers, linalg.jordan(rows))
    assert np.allclose(numbers(rows) @ P, P @ J)
    assert np.linalg.matrix_rank(P) == len(rows)
    assert len(linalg.minpoly(rows)) == len(rows) + 1


@pytest.mark.parametrize(
    "A",
    [
        linalg.companion([1, 2, 5]),
        linalg.companion([1, 1, 2, 2, 1, 1]),
        linalg.companion([1, 0, 1, 1]),
        linalg.companion([1, 0, 0, 0, 1]),
        Matrix([[-a, w], [-w, -a]]),
    ],
    ids=["pair", "double pair", "indexed", "fourth roots", "symbols"],
)
def test_the_real_jordan_form(A):
    form = linalg.jordan(A, real=True)
    values = {root: root.eval_approx(20) for root in form.J.atoms(sympy.CRootOf)}
    P, J = (numbers(M.xreplace(values)) for M in form)
    assert not any(M.has(I) for M in form)
    assert not np.hstack([P, J]).imag.any()
    assert np.allclose(numbers(A) @ P, P @ J)
    assert np.linalg.matrix_rank(P) == A.rows


def test_the_real_form_is_refused_where_there_is_none():
    assert Matrix([[-1, 2], [-2, -1]]) == linalg.jordan([[0, 1], [-5, -2]], real=True).J
    with pytest.raises(ValueError, match="depends on the sign"):
        linalg.jordan([[0, 1], [-k, -c]], real=True)
    with pytest.raises(ValueError, match="real matrix"):
        linalg.jordan([[I]], real=True)


def test_some_of_a_cubics_roots():
    roots = sympy.solve(x**3 + 3 * x**2 + 4 * x + 1)
    assert_places(*DOUBLE, roots[:2], exact=True)
    with pytest.raises(ValueError, match="without its conjugate"):
        cg.place(*DOUBLE, roots[1:], exact=True)

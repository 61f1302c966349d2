"""Exact and symbolic design, judged by SymPy's own characteristic polynomial."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, Matrix, Rational, diag, eye, sqrt

import ctrlgauss as cg
from tests.strategies import coefficients, from_roots, krylov, planted_plants, s, same
from tests.thesis import A10, B10

pytestmark = pytest.mark.filterwarnings("ignore::ctrlgauss.NotStabilizableWarning")
DOUBLE = Matrix([[0, 1], [0, 0]]), Matrix([0, 1])


def tails(count):
    return st.lists(st.integers(-4, 4), min_size=count, max_size=count)


@given(planted_plants(), st.data())
def test_the_target_is_met_exactly(plant, data):
    A, B = plant
    r = krylov(A, B).rank()
    free = [1, *data.draw(tails(r))]
    K = cg.place(A, B, polynomial=free)
    target = sympy.Poly(free, s) * sympy.Poly(cg.achievable(A, B).fixed_factor, s)
    assert coefficients(A - B * K) == target.all_coeffs()
    assert cg.place(A, B, polynomial=target) == K


@given(planted_plants(), st.data())
def test_contains_agrees_with_place_and_the_equations(plant, data):
    A, B = plant
    reachable = cg.achievable(A, B)
    wish = [1, *data.draw(tails(A.rows))]
    M, r = reachable.equations
    for polynomial in (wish, reachable.nearest(polynomial=wish)):
        try:
            is_met = coefficients(A - B * cg.place(A, B, polynomial=polynomial)) == polynomial
        except cg.UnachievableError:
            is_met = False
        assert reachable.contains(polynomial=polynomial) == is_met
        assert (M * Matrix(polynomial[1:]) == r) == is_met
    assert is_met
    assert M.col_join((Matrix(wish) - Matrix(polynomial))[1:, :].T).rank() == M.rows


@given(planted_plants(), st.data())
def test_every_closed_loop_is_in_the_achievable_set(plant, data):
    A, B = plant
    K = Matrix(B.cols, A.rows, data.draw(tails(B.cols * A.rows)))
    assert cg.achievable(A, B).contains(polynomial=coefficients(A - B * K))


@given(planted_plants(inputs=(1, 1)), st.data())
def test_the_single_input_gain_has_least_norm(plant, data):
    A, b = plant
    W = krylov(A, b)
    k = cg.place(A, b, data.draw(tails(W.rank())))
    # Gains with the same polynomial differ by rows that annul W; the shortest has none of them.
    assert all((k * row).is_zero_matrix for row in W.T.nullspace())


@pytest.mark.parametrize(
    "columns", [[3, 0, 1, 2], [0, 0, 1, 3, 2], [3, 3, 2, 3, 2, 1, 0], [0, 1, 4, 2]]
)
def test_zero_and_dependent_columns_anywhere(columns):
    A, B = eye(3), eye(3).row_join(Matrix([[0, 1], [0, 1], [0, 0]]))[:, columns]
    assert coefficients(A - B * cg.place(A, B, [-1, -1, -2])) == [1, 4, 5, 2]


@pytest.mark.parametrize(
    "poles",
    [
        [-2, -2, -2],
        [-1 + 2 * I, -1 - 2 * I, Rational(-1, 3)],
        [-sqrt(2), -1 + sqrt(3) * I, -1 - sqrt(3) * I],
    ],
)
def test_poles_of_every_kind(poles):
    d = cg.design(A10, B10, poles)
    assert same(coefficients(A10 - B10 * d.K), from_roots(poles))
    assert (d.poles, d.requested, d.pole_error) == (poles, poles, 0)


def test_floats_in_a_request_are_decimals_and_near_conjugates_pair_up():
    assert cg.place(*DOUBLE, [-0.1 + 0.2j, -0.1 - 0.2j]) == Matrix([[1, 4]]) / 20
    assert all(x.is_Rational for x in cg.place(*DOUBLE, [-1 + 1j, -1 - 1.0000000001j]))


def test_the_nearest_poles_can_be_placed_when_the_fixed_modes_have_no_radicals():
    A, B = diag(cg.linalg.companion([1, 3, 2, 1]), 1), Matrix([0, 0, 0, 1])
    with pytest.raises(cg.UnachievableError) as caught:
        cg.place(A, B, [-1 + I, -1 - I, -2, -7])
    assert cg.place(A, B, caught.value.nearest) == Matrix([[0, 0, 0, 8]])


def test_a_complex_plant_takes_lone_complex_poles():
    A, B = Matrix([[I, 1], [0, 2]]), Matrix([0, 1])
    assert same(coefficients(A - B * cg.place(A, B, [-1, -1 + I])), from_roots([-1, -1 + I]))


def test_a_thirty_state_plant():
    rng = np.random.default_rng(0)
    A, b = Matrix(rng.integers(-9, 10, (30, 30))), Matrix(rng.integers(-9, 10, 30))
    closed = (A - b * cg.place(A, b, range(-30, 0))).to_DM().to_dense()
    assert [int(c) for c in closed.charpoly()] == from_roots(range(-30, 0))


def test_the_oscillator_as_a_formula():
    k, m, w = sympy.symbols("k m w")
    d = cg.design([[0, 1], [-k / m, 0]], [0, 1 / m], [-w, -w], C=[1, 0])
    assert d.K.tolist() == [[m * w**2 - k, 2 * m * w]]
    assert (d.conditions, d.reference_gain) == ([m], Matrix([[m * w**2]]))
    with pytest.raises(ValueError, match=r"symbols \(.*\).*substitute"):
        d.step_response()


def test_the_cart_pole_as_a_formula():
    M, m, length, g, w = sympy.symbols("M m l g w")
    A = Matrix(
        [[0, 1, 0, 0], [0, 0, -m * g / M, 0], [0, 0, 0, 1], [0, 0, (M + m) * g / M / length, 0]]
    )
    B = Matrix([0, 1 / M, 0, -1 / M / length])
    d = cg.design(A, B, [-w] * 4)
    assert same(coefficients(A - B * d.K), from_roots([-w] * 4))
    assert d.K[0] == -M * length * w**4 / g
    assert set(d.conditions) == {M, g, length}


def test_conditions_show_where_control_is_lost():
    p, q, c = sympy.symbols("p q c")
    A, B = diag(p, q), Matrix([1, c])
    conditions = cg.controllability(A, B).conditions
    assert set(conditions) == {c, p - q} == set(cg.design(A, B, [-1, -2]).conditions)
    assert cg.controllability(A.subs(p, q), B).dimension == 1
    assert "p - q" in str(cg.achievable(A, B))
    assert cg.controllability([[0]], [c**2 + 1]).conditions == []


def test_symbols_in_the_request_alone_make_it_exact():
    z, w = sympy.symbols("zeta w")
    A, b, expected = [[0, 1], [0, 0]], [0, 1], Matrix([[w**2, 2 * z * w]])
    swing = I * w * sqrt(1 - z**2)
    assert cg.place(A, b, [-z * w + swing, -z * w - swing]) == expected
    assert cg.place(A, b, polynomial=s**2 + 2 * z * w * s + w**2) == expected
    with pytest.raises(ValueError, match="symbols"):
        cg.place(A, b, [-w, -w], exact=False)


def test_a_symbolic_fixed_mode():
    p, positive = sympy.Symbol("p"), sympy.Symbol("q", positive=True)
    assert cg.controllability(diag(0, p), [1, 0]).is_stabilizable is None
    assert cg.controllability(diag(0, -positive), [1, 0]).is_stabilizable is True
    assert cg.controllability(diag(0, positive), [1, 0]).is_stabilizable is False
    assert cg.place(diag(0, p), [1, 0], [p, -3]) == Matrix([[3, 0]])
    with pytest.raises(cg.UnachievableError, match="fixed mode p") as caught:
        cg.place(diag(0, p), [1, 0], [-1 + I, -1 - I])
    assert set(caught.value.nearest) == {p, -1}


def test_fixed_modes_with_no_closed_form_are_named_by_their_polynomial():
    A = diag(0, cg.linalg.companion([1, 0, 0, 0, sympy.Symbol("p"), 1]))
    assert cg.place(A, eye(6)[:, 0], [-2])[0] == 2
    with pytest.raises(cg.UnachievableError, match=r"roots of s\^5 \+ p s \+ 1"):
        cg.place(A, eye(6)[:, 0], [-1] * 6)


@pytest.mark.parametrize("objective", ["robust", "margins", "conditioning", "gain"])
@pytest.mark.parametrize("poles", [[-1, -2, -3], [-2, -2, -2], [-2, -2, -sqrt(2)]])
def test_an_exact_plant_takes_every_objective_and_meets_its_polynomial(objective, poles):
    K = cg.place(A10, B10, poles, objective=objective)
    assert same(coefficients(A10 - B10 * K), from_roots(poles))
    rounded = cg.place(A10, B10, poles, objective=objective, exact=False)
    assert np.allclose(np.array(K, float), rounded, atol=1e-5)


def test_a_search_objective_is_refused_among_symbols():
    with pytest.raises(ValueError, match="give them values"):
        cg.place(A10, B10, [-1, -2, -sympy.Symbol("w")], objective="gain")


def test_a_long_fixed_factor_is_reported_in_numbers():
    F = Matrix(np.random.default_rng(0).integers(-3, 4, (25, 25)))
    with pytest.raises(cg.UnachievableError) as caught:
        cg.place(diag(0, F), eye(26)[:, 0], range(-26, 0))
    assert f"{min(np.linalg.eigvals(np.array(F, float)).real):.6g}" in str(caught.value)
    assert "CRootOf" not in str(caught.value)
    assert cg.achievable(diag(0, F), eye(26)[:, 0]).contains(caught.value.nearest)


def test_a_gain_of_thousands_of_digits_can_be_printed():
    assert "3.33333e+4999" in str(cg.design([[10**5000]], [3], [-1], exact=True))


def test_an_irrational_design_is_simulated_in_floats():
    d = cg.design(*DOUBLE, polynomial=[1, sqrt(2), 1], C=[1, 0])
    assert same(from_roots(d.poles), [1, sqrt(2), 1])
    assert d.step_info()["Overshoot"] == pytest.approx(100 * np.exp(-np.pi), abs=1e-5)
    assert d.conditioning == pytest.approx(2 * np.sqrt(2))
    assert d.certify().stability == "proven"


def test_poles_in_polar_form_give_a_plainly_real_gain():
    poles = [sympy.exp(sign * 3 * I * sympy.pi / 4) for sign in (1, -1)]
    assert cg.place(*DOUBLE, poles) == Matrix([[1, sqrt(2)]])

"""Plants and requests in every form that users hold them, and the refusal of bad ones."""

from decimal import Decimal
from fractions import Fraction

import control
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.sparse
import sympy

import ctrlgauss as cg

A = np.array([[0.0, 200, 0], [0, 0, 250], [100, 3, 255]])
B = np.array([[0.0, 1], [2, 0], [200, 7]])
POLES = [-100 + 50j, -100 - 50j, -300]
s, x = sympy.symbols("s x")
DOUBLE = [[0, 1], [0, 0]], [0, 1]


def read_only(matrix):
    copy = matrix.copy()
    copy.flags.writeable = False
    return copy


FORMS = {
    "lists": lambda M: M.astype(int).tolist(),
    "tuples": lambda M: tuple(map(tuple, M.tolist())),
    "list of rows": list,
    "matrix": lambda M: M.view(np.matrix),
    "float32": np.float32,
    "uint8": np.uint8,
    "big-endian int16": lambda M: M.astype(">i2"),
    "long double": np.longdouble,
    "complex": np.complex128,
    "object": lambda M: M.astype(object),
    "decimals": lambda M: [[Decimal(x) for x in row] for row in M.tolist()],
    "read-only": read_only,
    "Fortran": np.asfortranarray,
    "sparse array": scipy.sparse.csr_array,
    "sparse matrix": lambda M: scipy.sparse.coo_matrix(np.uint8(M)),
    "frame": pd.DataFrame,
    "nullable frame": lambda M: pd.DataFrame(M).astype("Int64"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_matrix_gives_the_same_answers(form):
    K = cg.place(form(A), form(B), POLES)
    assert (type(K), K.dtype) == (np.ndarray, np.float64)
    assert np.array_equal(K, cg.place(A, B, POLES))
    assert np.array_equal(
        cg.place_observer(form(A), form(B.T), POLES), cg.place_observer(A, B.T, POLES)
    )
    assert cg.place(form(A), form(B), POLES, exact=True) == cg.place(A, B, POLES, exact=True)
    assert cg.controllability(form(A), form(B)).indices == (2, 1)
    assert cg.observability(form(A), form(B.T)).is_observable
    assert cg.achievable(form(A), form(B)).dimension == cg.linalg.rank(form(A)) == 3


@pytest.mark.parametrize("dt", [0, 0.25, True])
def test_state_space_objects_carry_their_time_base_and_names(dt):
    named = control.ss(
        A, B, np.eye(2, 3), 0, dt=dt, states=list("abc"), inputs=["p", "q"], outputs=["v", "w"]
    )
    plain = scipy.signal.StateSpace(
        A, B, np.eye(2, 3), np.zeros((2, 2)), **({"dt": dt} if dt else {})
    )
    poles = np.exp(np.divide(POLES, 200)) if dt else POLES
    for system in (plain, named):
        d = cg.design(system, poles)
        assert np.array_equal(d.K, cg.place(A, B, poles, dt=dt))
        assert np.array_equal(d.K, cg.place(system, poles=poles, dt=dt))
        assert d.closed_loop().dt == dt
        assert cg.observability(system).indices == (2, 1)
        with pytest.raises(ValueError, match="contradicts"):
            cg.place(system, POLES, dt=0 if dt else 0.1)
    loop = d.closed_loop(track=False)
    assert loop.state_labels + loop.input_labels + loop.output_labels == list("abcpqvw")


@pytest.mark.parametrize(
    ("own", "given", "dt"), [(None, 0.1, 0.1), (True, 0.1, 0.1), (0.1, True, 0.1), (None, None, 0)]
)
def test_compatible_time_bases(own, given, dt):
    assert cg.design(control.ss(1, 1, 1, 0, dt=own), 0.5, dt=given).closed_loop().dt == dt


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    "request_",
    [
        {"poles": (-1, -2)},
        {"poles": [[-2, -1]]},
        {"poles": np.array([[-1], [-2]], np.int8)},
        {"poles": range(-2, 0)},
        {"poles": {-1, -2}},
        {"poles": pd.Series([-1, -2])},
        {"poles": sympy.Matrix([-1, -2])},
        {"poles": [Fraction(-1), -2 + 1e-17j]},
        {"polynomial": [1, 3, 2]},
        {"polynomial": [0, -3, -9, -6]},
        {"polynomial": sympy.Poly(2 * s**2 + 6 * s + 4)},
        {"polynomial": (x + 1) * (x + 2)},
        {"polynomial": np.polynomial.Polynomial([2, 3, 1])},
        {"polynomial": np.polynomial.Polynomial([6, 5, 1], domain=[0, 2])},
        {"polynomial": np.poly1d([1, 3, 2])},
    ],
)
def test_every_form_of_request(request_, exact):
    assert np.array(cg.place(*DOUBLE, **request_, exact=exact)).tolist() == [[2, 3]]
    assert cg.achievable(*DOUBLE, exact=exact).contains(**request_)


def test_poles_from_an_iterator_and_conjugates_that_differ_in_the_last_digits():
    assert cg.place(*DOUBLE, (-k for k in (1, 2))).tolist() == [[2, 3]]
    assert cg.place(*DOUBLE, [-1 + 1j, -1.00000000001 - 0.99999999999j]) == pytest.approx(
        np.array([[2, 2]])
    )


def test_the_plant_chooses_the_arithmetic():
    assert isinstance(cg.place(*DOUBLE, [Fraction(-1), sympy.Integer(-2)]), np.ndarray)
    for b in ([0, Fraction(3)], [0, sympy.Integer(3)], sympy.Matrix([0, 3.0])):
        assert cg.place(DOUBLE[0], b, [-1, -2]) == sympy.Matrix([[2, 3]]) / 3


def test_small_cases_that_have_tripped_other_tools():
    assert cg.place([[0, 1], [100, 0]], [0, 1], [-20 + 10j, -20 - 10j]).tolist() == [[600, 40]]
    assert cg.controllability([[1, 1], [0, 1]], [1, 1]).indices == (2,)
    assert cg.place(1, 2, -3).tolist() == [[2]]
    assert cg.place(np.eye(3, k=1), [0, 0, 1], [-2, -3, -3]).tolist() == [[18, 21, 8]]
    with pytest.raises(ValueError, match=r"B must have 2 rows.*shape"):
        cg.place(np.diag([0.3, 0.3]), 0.5, [0.1, 0.2])


@pytest.mark.parametrize("exact", [True, False])
def test_a_plant_of_ones_has_three_fixed_modes_at_zero(exact):
    with pytest.raises(cg.UnachievableError, match="fixed modes 0, 0, 0") as caught:
        cg.place(np.ones((4, 4)), np.ones((4, 2)), [1, 2, 3, 4], exact=exact)
    assert list(caught.value.fixed_modes) == [0, 0, 0]


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("poles", [None, [], [-2, -1]])
def test_no_input_needs_no_gain(poles, exact):
    K = cg.place([[-1, 5], [0, -2]], np.zeros((2, 3)), poles, exact=exact)
    assert np.array(K).tolist() == [[0, 0]] * 3


def test_a_defective_plants_computed_eigenvalues_count_as_its_own():
    defective = np.array(cg.linalg.companion([1, 3, 3, 1]), float)
    assert not cg.place(defective, np.zeros(3), np.linalg.eigvals(defective)).any()


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"A": [[0, np.nan], [0, 0]]}, ValueError, "A must be finite"),
        ({"B": [0, np.inf]}, ValueError, "B must be finite"),
        ({"poles": [-1, np.nan]}, ValueError, "poles must be finite"),
        ({"A": [[0, 1], [0]]}, ValueError, "A is ragged"),
        ({"A": [[0, 1], 0]}, ValueError, "A is ragged"),
        ({"A": [[0, 1, 2], [0, 0, 0]]}, ValueError, r"square.*\(2, 3\)"),
        ({"A": np.zeros((2, 2, 2))}, ValueError, "at most 2 dimensions"),
        ({"A": np.zeros((0, 0))}, ValueError, "at least one state"),
        ({"A": np.ma.masked_equal(np.eye(2), 0)}, ValueError, "masked"),
        ({"A": [[0, None], [0, 0]]}, TypeError, "NoneType"),
        ({"B": [[0, 1]]}, ValueError, "transpose"),
        ({"B": np.zeros((2, 0))}, ValueError, "at least one column"),
        ({"B": None}, TypeError, "B is missing"),
        ({"C": [[1], [0]]}, ValueError, r"C must have 2 columns.*transpose"),
        ({"C": [1, 0], "D": [1, 2]}, ValueError, "D must have shape"),
        ({"D": 1}, ValueError, "without C"),
        ({"integral": True}, ValueError, "pass C"),
        ({"poles": [-1 + 1j, -2]}, ValueError, "without its conjugate"),
        ({"poles": [-1 + 1j, -1 - 1.01j]}, ValueError, "without its conjugate"),
        ({"poles": np.eye(2)}, ValueError, "flat"),
        ({"poles": [-1]}, ValueError, "1 value, but needs 2"),
        ({"B": [1, 0], "poles": [-1, -2, -3]}, ValueError, "needs 2,.* or 1,"),
        ({"poles": None}, ValueError, "neither"),
        ({"polynomial": [1, 3, 2]}, ValueError, "both"),
        ({"poles": np.poly1d([1, 3, 2])}, TypeError, "polynomial="),
        ({"poles": None, "polynomial": [1, 2]}, ValueError, "degree 1, but needs degree 2"),
        ({"poles": None, "polynomial": [0, 0, 0]}, ValueError, "nonzero"),
        ({"poles": None, "polynomial": [1, 1j, 2]}, ValueError, "must be real"),
        ({"poles": None, "polynomial": sympy.exp(s)}, ValueError, "polynomial in s"),
        ({"poles": None, "polynomial": x * sympy.Symbol("y")}, ValueError, "not clear"),
        ({"objective": "fast"}, ValueError, "'balanced', 'conditioning', 'gain'"),
        ({"dt": -1}, ValueError, "dt must be"),
        ({"dt": "1"}, TypeError, "dt must be"),
        ({"tol": 2}, ValueError, "tol must be"),
        ({"keep": [1]}, TypeError, "keep must be a function"),
        ({"A": control.tf(1, [1, 1])}, TypeError, r"control\.ss"),
        ({"A": scipy.signal.lti([1], [1, 1])}, TypeError, r"control\.ss"),
        ({"A": control.nlsys(lambda t, x, u, p: x, states=1)}, TypeError, "linearize"),
        ({"A": control.ss(1, 1, 1, 0)}, TypeError, "its own B"),
        ({"A": scipy.sparse.eye(10**6)}, ValueError, "A is too large"),
        ({"A": np.broadcast_to(0.0, (10**7, 10**7))}, ValueError, "A is too large"),
        ({"poles": range(10**15)}, ValueError, "poles is too large"),
        ({"poles": None, "polynomial": (s + 1) ** 10**9}, ValueError, "too large"),
    ],
)
def test_refusals(change, error, words, exact):
    with pytest.raises(error, match=words):
        cg.place(**{"A": DOUBLE[0], "B": DOUBLE[1], "poles": [-1, -2], "exact": exact} | change)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1j]], 1, -1), "must be real"),
        ((1e250, 1, -1), "A is out of scale"),
        ((1, 1e-250, -1), "B is out of scale"),
        (([[10**400]], 1, -1), "too large for floating point"),
        ((1e190, 1e-190, -1e190), "gain is too large"),
        ((1e150 * A, B[:, 0], [-1, -2, -3]), "out of scale with A"),
        ((np.eye(500), np.eye(500), -np.ones(500)), "keep="),
        ((sympy.eye(31) * x, sympy.ones(31, 1), -1), "with symbols"),
        ((np.full((201, 201), Fraction(1)), np.ones(201), -1), "exact=False"),
    ],
)
def test_refusals_of_one_arithmetic(arguments, words):
    with pytest.raises(ValueError, match=words):
        cg.place(*arguments)


@pytest.mark.parametrize("exact", [True, False])
def test_no_text_is_evaluated(exact, tmp_path):
    trace = tmp_path / "evaluated"
    text = f"__import__('pathlib').Path({str(trace)!r}).touch()"
    for name in ("A", "B", "C", "poles", "polynomial"):
        for value in (text, [text], np.array([text]), [sympy.Integer(1), text]):
            arguments = {"A": 1, "B": 1, "poles": None if name == "polynomial" else -1, name: value}
            with pytest.raises(TypeError, match=f"{name} must hold numbers"):
                cg.place(**arguments, exact=exact)
    assert not trace.exists()


def test_the_callers_arrays_are_neither_changed_nor_shared():
    given = A.copy(), B.copy(), np.array([-100 + 50j, -100 - 50.00000001j, -300])
    before = [array.copy() for array in given]
    d = cg.design(*given)
    np.testing.assert_equal(given, before)
    closed = d.closed_loop().A
    for array in given:
        array[...] = 0
    assert np.array_equal(d.closed_loop().A, closed)
    with pytest.raises(ValueError, match="read-only"):
        d.K[0, 0] = 1
    with pytest.raises(AttributeError):
        d.K = None

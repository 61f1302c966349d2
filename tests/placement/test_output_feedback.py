"""Output feedback and gains with zeros, judged by SymPy, exact poles and python-control."""

import dataclasses
import pickle

import control
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from tests import families, oracles, textbook
from tests.strategies import coefficients, planted_plants

A3, B3 = [[0, 1, 0], [0, 0, 1], [-2, -5, -4]], [0, 0, 1]
OUTPUT = {"feedback": "output"}
both = pytest.mark.parametrize("exact", [True, False])


def third_order(exact=False):
    return cg.Plant(A3, B3, measured=[0, 1], tracked=0, exact=exact)


@both
def test_the_affine_set_of_two_sensors(exact):
    plant = third_order(exact)
    reachable = cg.achievable(plant, **OUTPUT)
    M, r = reachable.equations
    assert (reachable.dimension, M.tolist(), list(r)) == (2, [[1, 0, 0]], [4])
    assert "exactly when α1 = 4" in " ".join(str(reachable).split())
    assert list(cg.place(plant, [-1, -1, -2], **OUTPUT)[0, :]) == [0, 0]
    assert list(cg.place(plant, [-1 + 1j, -1 - 1j, -2], **OUTPUT)[0, :]) == [2, 1]
    assert not reachable.contains([-1, -2, -3])
    with pytest.raises(cg.UnachievableError, match="must sum to -4") as caught:
        cg.place(plant, [-1, -2, -3], **OUTPUT)
    assert reachable.contains(caught.value.nearest)
    assert list(reachable.nearest(polynomial=[1, 6, 11, 6])) == pytest.approx([1, 4, 11, 6])


@both
def test_as_many_poles_as_degrees_of_freedom(exact):
    d = cg.design(third_order(exact), [-1, -1], **OUTPUT)
    assert np.array(d.poles, float) == pytest.approx([-1, -1, -2])
    assert "others land at  -2" in str(d)
    assert repr(pickle.loads(pickle.dumps(d))) == repr(d)
    with pytest.warns(cg.UnstableLoopWarning, match="the others land at (3|the roots of s - 3)"):
        cg.place(third_order(exact), [-3, -4], **OUTPUT)
    with pytest.raises(ValueError, match="or 2, one for each degree of freedom"):
        cg.place(third_order(exact), [-3], **OUTPUT)
    with pytest.raises(cg.UnachievableError, match="zero of the plant"):
        cg.place(A3, B3, [-3], C=[3, 1, 0], exact=exact, **OUTPUT)


@pytest.mark.filterwarnings(
    "ignore::ctrlgauss.UnstableLoopWarning", "ignore::ctrlgauss.AccuracyWarning"
)
@given(planted_plants(inputs=(1, 1)), st.data(), st.booleans())
def test_floats_and_exact_arithmetic_give_one_set_and_its_least_gain(plant, data, dual):
    (A, B), p = plant, data.draw(st.integers(1, 3))
    entries = st.lists(st.integers(-2, 2), min_size=p * (A.rows + 1), max_size=p * (A.rows + 1))
    table = sympy.Matrix(p, A.rows + 1, data.draw(entries))
    C, F = table[:, 1:], table[:, 0].T
    A, B, C, F = (A.T, C.T, B.T, F.T) if dual else (A, B, C, F)
    wanted = coefficients(A - B * F * C)
    exact, rounded = (cg.achievable(A, B, C=C, exact=flag, **OUTPUT) for flag in (True, False))
    assert exact.dimension == rounded.dimension
    assert np.allclose(np.array(exact.fixed_factor, float), rounded.fixed_factor)
    M, r = rounded.equations
    assert np.allclose(M @ np.array(wanted[1:], float), r)
    found = cg.place(A, B, polynomial=wanted, C=C, **OUTPUT)
    assert coefficients(A - B * found * C) == wanted
    assert (F - found).dot(found) == 0
    near = cg.place(A, B, polynomial=wanted, C=C, exact=False, **OUTPUT)
    assert np.allclose(near, np.array(found, float), atol=1e-7)


def test_a_pid_controller_as_a_formula():
    m, w, k = sympy.symbols("m w k")
    plant = cg.Plant([[0, 1], [0, 0]], [0, 1 / m], states=["x", "v"], tracked="x")
    d = cg.design(plant, [-w] * 3, integral=True, **OUTPUT)
    assert list(d.F) == [3 * m * w**2, 3 * m * w, m * w**3]
    assert list(d.subs({m: 2, w: 1}).F) == [6, 6, 2]
    assert cg.achievable(third_order(), **OUTPUT).when([-1, -2, -k]) == [sympy.Eq(k, 1)]


@both
@pytest.mark.parametrize("dt", [0, 1])
def test_a_pi_controller_with_feedthrough_and_a_disturbance(exact, dt):
    system = control.ss(0.5, [[1, 2]], 1, [[0.25, 3]], dt)
    d = cg.design(cg.Plant(system, controls=0, exact=exact), [-0.25, -0.5], integral=True, **OUTPUT)
    whole = control.feedback(
        system, control.ss([], [], [], [[1], [0]], dt) * d.controller(), sign=1
    )
    assert np.sort(whole.poles().real) == pytest.approx([-0.5, -0.25])
    assert d.closed_loop(source="u[1]")(0.3j) == pytest.approx(whole(0.3j)[0, 1])
    assert d.validate() < 1e-10
    again = cg.evaluate(cg.Plant(system, controls=0, exact=exact), d.F, integral=True, **OUTPUT)
    assert np.array_equal(again.K, d.K)
    assert dataclasses.replace(d, K=-d.K).F is None


def test_the_reference_gain_of_output_feedback():
    d = cg.evaluate(-1, 1, 2, C=1, D=0.5, **OUTPUT)
    assert d.reference_gain.item() == pytest.approx((1 + 2 * 1.5) / 1.5)
    assert d.closed_loop().dcgain() == pytest.approx(1)


@both
def test_a_pattern_for_states_and_for_observers(exact):
    wanted = [-1 + 1j, -1 - 1j, -2]
    assert list(cg.place(A3, B3, wanted, pattern=[True, True, False], exact=exact)[0, :]) == [
        2,
        1,
        0,
    ]
    L = cg.place_observer(np.transpose(A3), B3, wanted, pattern=[1, 1, 0], exact=exact)
    assert list(L[:, 0]) == [2, 1, 0]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans())
def test_enough_signals_place_any_poles(seed, repeated):
    rng = np.random.default_rng(seed)
    A, B, poles, *_ = families.arbitrary(rng, 5, 3)
    C, D, poles = (
        rng.normal(size=(3, 5)),
        rng.normal(size=(3, 3)) / 5,
        [-1.0] * 5 if repeated else poles,
    )
    F = cg.place(A, B, poles, C=C, D=D, **OUTPUT)
    assert oracles.distortion(A, B, np.linalg.solve(np.eye(3) + F @ D, F @ C), poles, False) < 1e-6


def test_spare_freedom_goes_to_margins():
    A, B, poles, *_ = families.regulator(np.random.default_rng(0), 4, 2)
    assert cg.design(A, B, poles, C=np.eye(4), **OUTPUT).margins().peak < 1.2


@both
def test_a_decentralised_gain_has_fixed_modes_of_its_own(exact):
    A, B, C = np.diag([-1, 2, -3]), [[1, 0], [1, 0], [0, 1]], [[1, 0, 0], [0, 1, 1]]
    options = {"C": C, "exact": exact, **OUTPUT}
    assert len(cg.achievable(A, B, **options).fixed_modes) == 0
    reachable = cg.achievable(A, B, pattern=np.eye(2), **options)
    assert (list(reachable.fixed_modes), reachable.dimension) == ([2], 2)
    assert reachable.contains([-4, -5, 2])
    assert not reachable.contains([-4, -5, -6])
    with pytest.warns(cg.NotStabilizableWarning):
        F = cg.place(A, B, [-4, -5], pattern=np.eye(2), **options)
    assert F[0, 1] == F[1, 0] == 0
    assert isinstance(F, sympy.MatrixBase) == exact


@both
def test_no_is_said_only_with_a_proof(exact):
    A, B = families.integrator_chains(2, 2)
    blind = cg.achievable(A, B, C=np.eye(4)[[0, 2]], exact=exact, **OUTPUT)
    assert not blind.contains([-1, -2, -3, -4])
    with pytest.raises(cg.UnachievableError, match="must sum to 0"):
        cg.place(A, B, [-1, -2, -3, -4], C=np.eye(4)[[0, 2]], exact=exact, **OUTPUT)
    rng = np.random.default_rng(0)
    A, B, C = (rng.integers(-3, 4, shape) for shape in [(5, 5), (5, 2), (2, 5)])
    thin = cg.achievable(A, B, C=C, exact=exact, **OUTPUT)
    assert thin.dimension == 4
    with pytest.raises(cg.PlacementError, match=r"was found.*4 degrees of freedom"):
        thin.contains([-1, -2, -3, -4, -5])
    assert thin.contains(polynomial=coefficients(sympy.Matrix(A - B @ np.eye(2, dtype=int) @ C)))


def test_tune_gives_pi_and_pd_controllers():
    lag = control.ss(control.tf(1, [1, 3, 2]))
    d = cg.tune(lag, settling_time=6, overshoot=5, integral=True, **OUTPUT)
    assert d.F.shape == (1, 2)
    assert control.step_info(d.closed_loop(), np.linspace(0, 30, 6001))["SettlingTime"] <= 6.005
    d = cg.tune(textbook.motor(), settling_time=0.04, pattern=[True, True, False])
    assert d.K[0, 2] == 0
    with pytest.raises(cg.SpecificationError, match="No stable loop"):
        cg.tune(textbook.pendulum(), settling_time=4, **OUTPUT)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cg.place(A3, B3, [-1], **OUTPUT), "pass C"),
        (lambda: cg.place(A3, B3, [-1], feedback="outputs"), "'state', 'output'"),
        (lambda: cg.place(A3, B3, [-1], pattern=[1, 0]), r"shape \(1, 3\)"),
        (lambda: cg.place(A3, B3, [-1], pattern=[2, 0, 0]), "True for each free entry"),
        (lambda: cg.place(third_order(), [-1], keep=bool, **OUTPUT), "keep needs"),
        (lambda: cg.place(third_order(), [-1], objective="gain", **OUTPUT), "full state feedback"),
        (lambda: cg.evaluate(A3, B3, [1, 1, 1], pattern=[1, 1, 0]), r"K\[0, 2\] is 1"),
        (lambda: cg.evaluate(1, 1, -1, C=1, D=1, **OUTPUT), "no solution"),
        (lambda: cg.evaluate(third_order(), [1, 1], **OUTPUT).with_observer([-1]), "no observer"),
        (lambda: cg.stabilizing_gains(np.eye(2), np.eye(2)), "one row or one column"),
        (lambda: cg.stabilizing_gains(A3, B3).intervals, "1 free gain, but there are 3"),
        (lambda: cg.stabilizing_gains(sympy.Symbol("a"), 1).intervals, "values for a"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

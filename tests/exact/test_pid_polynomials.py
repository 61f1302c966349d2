"""The polynomials that a PID reaches, against those of the transfer functions in SymPy."""

import itertools

import numpy as np
import pytest
import sympy as sp

import ctrlgauss as cg

x = sp.Symbol("x")
J, b, w, T = sp.symbols("J b w T", positive=True)
R = sp.Rational
INERTIA = cg.Plant([[0, 1], [0, -b / J]], [0, 1 / J], [1, 0])
LAGS = cg.Plant([[-1, 1, 0], [0, -1, 1], [0, 0, -1]], [0, 0, 1], [1, 0, 0], exact=True)
LAG = cg.Plant(-1, 2, 1, exact=True)
ZERO = cg.Plant([[0, 1], [-2, -1]], [0, 1], [3, 1], exact=True)
SAMPLED = cg.Plant([[R(1, 2), 1], [0, R(1, 4)]], [0, 1], [1, 0], dt=0.25, exact=True)
SAMPLED_LAG = cg.Plant(R(1, 2), 1, 1, dt=0.25, exact=True)


def polynomial(plant, pid):
    """The monic numerator of 1 + GC, with nothing cancelled, highest power first."""
    A, B, C = map(sp.Matrix, (plant.A, plant.B, plant.C))
    resolvent, dt = x * sp.eye(A.rows) - A, R(plant.dt)
    slope, below = (x - 1, dt * x) if dt else (x, 1)  # s is slope / below
    top, bottom = pid.kp, 1
    if pid.ki != 0:
        top, bottom = top * slope + pid.ki * below, slope
    if pid.kd != 0:
        lag = pid.filter * slope + below
        top, bottom = top * lag + pid.kd * slope * bottom, bottom * lag
    whole = resolvent.det() * bottom + (C * resolvent.adjugate() * B)[0] * top
    coefficients = sp.Poly(whole, x).all_coeffs()
    return [sp.cancel(each / coefficients[0]) for each in coefficients]


def with_roots(poles):
    return sp.Poly(sp.prod(x - pole for pole in poles), x).all_coeffs()


def test_a_triple_pole_of_an_inertia_has_the_known_gains():
    d = cg.design(INERTIA, [-w] * 3, feedback=cg.PID())
    (pid,), (numbers,) = d.pids, d.subs({J: 2, b: 5, w: 3}).pids
    assert (pid.kp, pid.ki, pid.kd) == (3 * J * w**2, J * w**3, 3 * J * w - b)
    assert (numbers.kp, numbers.ki, numbers.kd) == (54, 54, 13)


def test_the_four_poles_of_three_lags_must_sum_to_minus_three():
    reachable = cg.achievable(LAGS, feedback=cg.PID())
    assert reachable.dimension == 3
    assert not reachable.contains([-1] * 4)
    assert reachable.contains([-R(3, 4)] * 4)
    (condition,) = reachable.when([-w] * 4)
    assert sp.solve(condition, w) == [R(3, 4)]
    with pytest.raises(cg.UnachievableError, match="must sum to -3"):
        cg.design(LAGS, [-1] * 4, feedback=cg.PID())


@pytest.mark.parametrize(
    ("plant", "pid", "poles"),
    [
        (LAGS, cg.PID(), [-R(3, 4)] * 4),
        (ZERO, cg.PID(), [-1, -2, -4]),
        (LAG, cg.PID(filter=T), [-w] * 3),
        (LAG, cg.PID(kd=R(1, 3)), [-w, -2 * w]),
        (INERTIA, cg.PID(ki=0), [-w + sp.I * w, -w - sp.I * w]),
        (SAMPLED_LAG, cg.PID(), [R(1, 5), R(1, 4), R(1, 3)]),
        (SAMPLED_LAG, cg.PID(filter=T), [w] * 3),
        (SAMPLED_LAG, cg.PID(kd=0), [w, 0]),
    ],
)
def test_the_gains_that_are_placed_give_the_polynomial(plant, pid, poles):
    (found,) = cg.design(plant, poles, feedback=pid).pids
    pairs = zip(polynomial(plant, found), with_roots(poles), strict=True)
    assert all(sp.cancel(ours - asked) == 0 for ours, asked in pairs)


@pytest.mark.parametrize("plant", [LAGS, SAMPLED])
@pytest.mark.parametrize("lag", [0, R(1, 10)])
@pytest.mark.parametrize("fixed", [(), ("kp",), ("ki", "kd")])
def test_the_set_holds_just_the_polynomials_of_the_open_gains(plant, lag, fixed):
    known = {"kp": R(1, 5), "ki": R(1, 7), "kd": R(1, 50)}
    kept = {name: known[name] for name in fixed}
    pid, anything = cg.PID(**kept, filter=lag), {name: sp.Symbol(name) for name in known} | kept
    reachable = cg.achievable(plant, feedback=pid)
    M, r = map(sp.Matrix, reachable.equations)
    general = sp.Matrix(polynomial(plant, cg.PID(**anything, filter=lag))[1:])
    assert (M * general - r).expand().is_zero_matrix
    assert reachable.dimension == 3 - len(fixed) == len(general) - M.rank()
    asked = polynomial(plant, cg.PID(**known, filter=lag))
    (found,) = cg.design(plant, polynomial=asked, feedback=pid).pids
    assert {name: getattr(found, name) for name in known} == known


def test_floats_give_the_exact_gains_rounded():
    plant = cg.Plant([[0, 1], [0, -2.5]], [0, 0.5], [1, 0])
    (pid,) = cg.design(plant, [-3.0] * 3, feedback=cg.PID()).pids
    assert (pid.kp, pid.ki, pid.kd) == pytest.approx((54, 54, 13))


def test_one_open_gain_has_the_exact_interval_of_routh():
    assert cg.stabilizing_gains(LAGS, feedback=cg.PID(None, 0, 0)).intervals == [(-1, 8)]
    assert cg.stabilizing_gains(LAGS, feedback=cg.PID(1, None, 0)).intervals == [(0, R(14, 9))]


@pytest.mark.parametrize(
    ("plant", "lag", "scale"), [(LAGS, 0, 4), (LAGS, R(1, 2), 4), (SAMPLED, R(1, 10), R(1, 3))]
)
def test_the_stabilizing_gains_are_those_whose_roots_are_stable(plant, lag, scale):
    region, verdicts = cg.stabilizing_gains(plant, feedback=cg.PID(filter=lag)), set()
    general = polynomial(plant, cg.PID(*region.gains, filter=lag))
    for gains in itertools.product([-R(1, 7), R(2, 7), R(19, 7)], repeat=3):
        values = dict(zip(region.gains, (scale * each for each in gains), strict=True))
        roots = np.roots([float(each.xreplace(values)) for each in general])
        is_stable = bool((np.abs(roots) < 1 if plant.dt else roots.real < 0).all())
        assert region.contains(cg.PID(*values.values(), filter=lag)) == is_stable
        verdicts.add(is_stable)
    assert verdicts == {True, False}


def test_the_conditions_for_stability_keep_the_symbols_of_the_plant():
    region = cg.stabilizing_gains(INERTIA, feedback=cg.PID())
    for kp, ki, kd in itertools.product([-3, 1, 4], repeat=3):
        values = {J: 2, b: 1, **dict(zip(region.gains, (kp, ki, kd), strict=True))}
        by_routh = kd + 1 > 0 and ki > 0 and (kd + 1) * kp > 2 * ki
        assert all(each.subs(values) for each in region.conditions) == by_routh


@pytest.mark.parametrize(
    ("pid", "words"),
    [(cg.PID(filter=None), "a number for the PID's filter"), (cg.PID(1, 1, 1), "left open")],
)
def test_only_gains_may_be_open_and_one_must_be(pid, words):
    with pytest.raises(ValueError, match=words):
        cg.achievable(LAGS, feedback=pid)


def test_several_loops_are_sent_to_tune():
    plant = cg.Plant(-np.eye(2), np.eye(2), np.eye(2))
    with pytest.raises(ValueError, match=r"single PID.*cg\.tune"):
        cg.achievable(plant, feedback=[cg.PID(), cg.PID()])

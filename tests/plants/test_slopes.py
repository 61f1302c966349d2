"""The slopes of a machine's equations, judged by SymPy's and mpmath's derivatives."""

import math
import pickle
import re

import control
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.plants.equations.functions import OUT_OF_DOMAIN

x, u, a, b = sympy.symbols("x u a b")


def system_of(function, **options):
    def update(_, z, w, p):
        return [function(z[0]) + w[0]]

    return control.nlsys(update, None, states="x", inputs="u", **options)


def slope_of(function, point):
    return cg.linearize(system_of(function), at={"x": point}).A.item()


def equations_of(plant):
    return plant._description.family.source.equations


SHAPES = [
    lambda s, lib: s / (1 + s),
    lambda s, lib: lib.tanh(s),
    lambda s, lib: lib.atan(s),
    lambda s, lib: s * lib.exp(-s * s),
    lambda s, lib: lib.exp(s),
    lambda s, lib: lib.sqrt(1 + s),
    lambda s, lib: lib.log(1 + s),
]


@pytest.mark.slow
@settings(max_examples=300)
@given(
    shape=st.sampled_from(SHAPES),
    width=st.floats(-12, 4).map(lambda power: 10**power),
    centre=st.sampled_from([0, 0, 1, -37, 2e4]),
    offset=st.sampled_from([0, 0.3, 1, -0.4]),
    constant=st.sampled_from([0, 9.81, 1e4]),
    linear=st.sampled_from([0, -0.01, 3]),
)
def test_a_slope_on_any_scale(shape, width, centre, offset, constant, linear):
    def function(z, lib=math):
        s = (z - centre * width) / width
        return constant + shape(s, lib) - constant + linear * s

    point = (centre + offset) * width
    with mpmath.workdps(60):
        exact = mpmath.diff(lambda z: function(z, mpmath), point, h=width * 1e-20)
    assert slope_of(function, point) == pytest.approx(float(exact), rel=1e-5)


@pytest.mark.parametrize(
    ("function", "point", "slope"),
    [
        (lambda z: z / (1e-9 + z), 1e-9, 2.5e8),
        (lambda z: z + np.clip(z, -1e-9, 1e-9), 0, 2),
        (lambda z: z - np.clip(z, -1e-7, 1e-7), 0, 0),
        (lambda z: 1e8 + z - 1e8 - 0.5 * z, 0, 0.5),
        (lambda z: 1e5 + 1e-9 * z, 1, 0),
        (lambda z: 1e6 + np.sin(z / 20) - 1e6 - z / 10, 3e-8, -0.05),
        (lambda z: 1 + 2 * z, 1e-15, 2),
        (lambda z: z * abs(z), 0, 0),
        (lambda z: 9.81 - (z - 5) * abs(z - 5), 5, 0),
        (lambda z: abs(z) ** 1.5, 0, 0),
        (lambda z: max(z, 0) ** 2, 0, 0),
        (lambda z: z**3, 0, 0),
        (np.cos, 0, 0),
        (lambda z: np.sin(z) ** 2 + np.cos(z) ** 2, 0.7, 0),
        (lambda z: -3 * np.sign(z) - z, 1e-3, -1),
        (lambda z: -3 * np.sign(z) - z, -1e-9, -1),
        (lambda z: np.interp(z, [0, 1, 2], [0, 1, 5]), 1 + 1e-7, 4),
        (math.sqrt, 1e-12, 5e5),
    ],
)
def test_awkward_slopes(function, point, slope):
    assert slope_of(function, point) == pytest.approx(slope, rel=1e-5, abs=2e-8)


def test_a_noisy_function_has_the_slope_of_its_trend():
    assert slope_of(lambda z: float(np.exp(np.float32(z))), 1) == pytest.approx(np.e, rel=1e-4)
    assert slope_of(lambda z: z + 1e-6 * np.sin(1e17 * z * z), 2) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("point", [0, 1e-6, -7, 300])
@pytest.mark.parametrize(
    "function",
    [
        abs,
        np.sign,
        np.cbrt,
        np.sqrt,
        lambda s: max(s, 0),
        lambda s: 9.81 + abs(s) - 9.81,
        lambda s: np.sin(s) + 0.06 * abs(s),
        lambda s: np.sign(s) * np.sqrt(abs(s)),
        lambda s: s + (s > 0),
    ],
)
def test_where_no_slope_exists_it_is_refused(function, point):
    with pytest.raises(ValueError, match=r"no finite slope.*the rate of x has .* in x"):
        slope_of(lambda z: function(z - point), point)


def test_an_equilibrium_on_a_tiny_scale_is_found():
    plant = cg.linearize(system_of(lambda z: -z / (1e-9 + z)), at={"u": 0.5})
    assert (plant.operating_point["x"], plant.A.item()) == pytest.approx((1e-9, -2.5e8), 1e-9, 0)


def test_the_parameters_of_an_nlsys():
    def update(_, z, w, p):
        assert p["on"] is True
        return [w[0] - p.get("gain", 1) * sum(z[0] ** (k + 1) for k in range(p["n"]))]

    system = control.nlsys(update, None, states="x", inputs="u", params={"n": 2, "on": True})
    plant = cg.linearize(system, at={"x": 1}, parameters={"gain": (1, 3)})
    slopes = [plant.subs(values).A.item() for values in ({}, {"gain": 3}, {"n": 3})]
    assert slopes == pytest.approx([-6, -9, -12])
    for each in (system, control.interconnect([system], inputs="u", outputs="x")):
        assert cg.linearize(
            each, parameters={"gain": 5}, at={"u": 0}, guess={each.state_labels[0]: 0}
        )
        with pytest.raises(ValueError, match=r"parameters has 'gian'.*'n', 'on'"):
            cg.linearize(each, at={each.state_labels[0]: 1}, parameters={"gian": (1, 3)})


def test_a_linear_system_is_its_own_linearisation():
    system = control.ss([[0, 1], [-0.1, -1 / 3]], [[0], [0.7]], [[1, 0]], 0.3)
    plant = cg.linearize(system, at={"x[0]": 7})
    assert all(np.array_equal(getattr(plant, k), getattr(system, k)) for k in "ABCD")
    assert plant.operating_point["u[0]"] == pytest.approx(1)
    with pytest.raises(ValueError, match="parameters has 'k'"):
        cg.linearize(system, parameters={"k": (1, 2)})


@pytest.mark.parametrize("kind", [ValueError, TypeError, KeyError, ArithmeticError])
def test_a_users_exception_comes_out_as_itself(kind):
    def table(z):
        if not 0.99 < z < 1.01:
            raise kind("off the table")
        return -z

    equations = equations_of(cg.linearize(system_of(table), at={"u": 1}, guess={"x": 1}))
    with pytest.raises(kind, match="off the table") as caught:
        equations.rates([2.0], [0.0], [], 0.0)
    assert not isinstance(caught.value, OUT_OF_DOMAIN)
    with pytest.raises(kind, match="off the table"):
        cg.linearize(system_of(table), at={"x": 2})


@pytest.mark.parametrize(
    "rates",
    [
        system_of(math.sqrt),
        system_of(math.log),
        system_of(lambda z: float(z) ** 0.5),
        system_of(lambda z: math.exp(1000 - 1000 * z)),
        system_of(lambda z: 1 / float(z + 2)),
        {x: u + sympy.sqrt(x)},
        {x: u + x**0.3},
        {x: u + sympy.LambertW(x)},
        {x: sympy.Piecewise((u + x, x > 0))},
    ],
)
def test_leaving_the_domain(rates):
    equations = equations_of(cg.linearize(rates, inputs="u", at={"x": 1}))
    with pytest.raises(OUT_OF_DOMAIN):
        equations.rates([-2.0], [0.0], [], 0.0)


def test_an_nlsys_gets_the_time():
    system = control.nlsys(
        lambda t, z, w, p: w - z + t, lambda t, *_: 2 * t, inputs=1, outputs=1, states=1
    )
    equations, point = equations_of(cg.linearize(system)), ([0.0], [0.0], [], 3.0)
    assert (equations.rates(*point), equations.outputs(*point)) == ([3], [6])


ROOT = sympy.sqrt(x)
FLOW = sympy.Piecewise((sympy.sqrt(x - 3), x > 3), (-sympy.sqrt(3 - x), True))


@pytest.mark.parametrize("point", [0.3, 4.4])
@pytest.mark.parametrize(
    "formula",
    [
        FLOW,
        FLOW * sympy.sin(FLOW),
        sympy.Piecewise((FLOW**3 + sympy.log(x - 1), x > 1), (sympy.asin(x) * FLOW, True)),
        sympy.sign(ROOT - 1) + x,
        sympy.Abs(sympy.log(x)) * sympy.sign(sympy.Abs(ROOT - 1) - 1),
        sympy.Heaviside(ROOT - 1) * x + sympy.Max(ROOT, 1),
        sympy.floor(x) * x + sympy.Mod(x**2, 2),
        sympy.LambertW(x),
        sympy.LambertW(-x / 20, -1),
        sympy.besselj(1, x) + sympy.gamma(x),
        sympy.erfinv(x / 5) + sympy.Si(x),
        sympy.elliptic_k(x / 5),
        sympy.sec(x) + sympy.coth(x),
    ],
    ids=str,
)
def test_formulas(formula, point):
    plant = cg.linearize({x: formula - u}, inputs=[u], outputs={"y": formula}, at={x: point})
    plant = pickle.loads(pickle.dumps(plant)).subs({})
    step = sympy.Float("1e-15", 50)
    before, after = (formula.subs(x, sympy.Float(point, 50) + h).evalf(50) for h in (-step, step))
    assert plant.operating_point["u"] == pytest.approx(float(after))
    assert [plant.A.item(), plant.C.item()] == pytest.approx(
        [float((after - before) / step / 2)] * 2
    )


def test_a_slope_whose_formula_is_zero_over_zero():
    for formula, slope in ((sympy.LambertW(x), 1), (x * sympy.sqrt(abs(x)) - 2 * x, -2)):
        assert cg.linearize({x: formula + u}, inputs=[u], at={x: 0}).A.item() == pytest.approx(
            slope, rel=1e-4
        )
    with pytest.raises(ValueError, match="no finite slope"):
        cg.linearize({x: FLOW + u}, inputs=[u], at={x: 3})


def test_a_function_with_no_slope_is_named():
    with pytest.raises(ValueError, match="the equations hold"):
        cg.linearize({x: u - sympy.zeta(x)}, inputs=[u], at={x: 2})


@pytest.mark.parametrize("point", [0, 0.01])
def test_the_print_out_says_how_far_a_narrow_slope_holds(point):
    rates = {x: u - 3 * sympy.tanh(x / a) - x}
    plant = cg.linearize(rates, inputs=[u], at={x: point}, parameters={a: (0.02, 0.02, 5)})
    same = cg.linearize(system_of(lambda z: -3 * np.tanh(z / 0.02) - z), at={"x": point})
    for each in (plant, same, plant.sample(0.1)):
        text = " ".join(repr(each).split())
        width = float(re.search(r"rate of x with x, \S+ holds only within about (\S+)", text)[1])
        assert 0.002 <= width <= 0.02
    assert "holds only" not in repr(plant.subs({a: 5}))


def test_coulomb_friction_keeps_the_slope_beside_its_jump():
    rates = {x: u - 3 * sympy.sign(x) - x}
    still, turning = (cg.linearize(rates, inputs=[u], at={x: speed}) for speed in (0, 2))
    assert (still.A.item(), turning.A.item(), turning.operating_point["u"]) == (-1, -1, 5)
    assert "holds only at x = 0" in repr(still)
    assert "holds only" not in repr(turning)


@pytest.mark.parametrize(
    ("formula", "point"),
    [(sympy.sin(x), 0), (sympy.cos(x), 0), (sympy.cos(x), 0.01), (x * abs(x), 0), (x**-2, 0.012)],
)
def test_ordinary_curvature_gets_no_remark(formula, point):
    assert "holds only" not in repr(cg.linearize({x: u - formula}, inputs=[u], at={x: point}))


def one_state(rate, at=0.0, **options):
    system = control.nlsys(lambda t, x, u, p: u + rate(x[0], t, p), states="x", inputs=1)
    return cg.linearize(system, at={"x": at}, **options)


@pytest.mark.parametrize("added", [0, -3])
@pytest.mark.parametrize(
    ("function", "at", "slope"),
    [
        (lambda x: (1 - np.cos(x)) / x if x else 0, 0, 0.5),
        (lambda x: (np.sqrt(1 + x * x) - 1) / x if x else 0, 0, 0.5),
        (lambda x: -np.sin(x) if abs(x) > 1e-10 else 0, 0, -1),
        (lambda x: 2e-9 * np.tanh(x / 1e-9), 0, 2),
        (lambda x: np.clip(x, -1e-3, 1e-3) - x, 0, 0),
        (lambda x: np.interp(x, np.arange(101) / 10, np.sqrt(np.arange(101) / 10)), 4, 0.25),
    ],
)
def test_guards_and_breakpoints_are_told_from_narrow_bends(function, at, slope, added):
    found = one_state(lambda x, *_: function(x) + added * x, at).A.item()
    assert found == pytest.approx(slope + added, abs=1e-3)


@pytest.mark.parametrize(
    "term",
    [
        lambda x, t, p: p["k"] * (1 - x) if x > 1 else 0,
        lambda x, t, p: p["k"] if t > 100 else 0,
        lambda x, t, p: x * sum(p.values()),
    ],
)
def test_a_parameter_that_acts_only_elsewhere_is_not_misspelt(term):
    assert one_state(term, parameters={"k": (10, 50)}).subs({"k": 10}).states == ("x",)

"""Equilibria over a range and under constraints, judged by their closed forms."""

import pickle

import control
import numpy as np
import pytest
import sympy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sympy.physics import mechanics

import ctrlgauss as cg

x, v, u, p = sympy.symbols("x v u p")


def ranged(rate, span, guess, is_system=False):
    rates = {x: rate + u}
    if is_system:
        code = sympy.lambdify([x, u, p], rate + u)
        rates = control.nlsys(lambda _, z, w, k: code(z, w, k["p"]), None, states="x", inputs="u")
    return cg.linearize(rates, inputs="u", at={u: 0}, guess={x: guess}, parameters={p: span})


@pytest.mark.parametrize("is_system", [False, True])
@pytest.mark.parametrize(
    ("rate", "span", "branch"),
    [
        (p - sympy.sin(x), (-0.999, 0.98, 0.9999), np.arcsin),
        (p - sympy.sin(x), (-0.99, -0.9, 0.99), lambda p: 5 * np.pi - np.arcsin(p)),
        (p - sympy.sin(1e4 * x), (-0.9, 0.98, 0.99), lambda p: np.arcsin(p) / 1e4),
        (sympy.sin(p - x), (-20, 0, 20), lambda p: p),
        (sympy.sin(p**2 - x), (-5, 0, 5), lambda p: p**2),
        (sympy.sin(9 * sympy.sin(p) - x), (-7, 1, 7), lambda p: 9 * np.sin(p)),
        ((x - p**3) * (x - p**3 - 0.3), (-2, 0.1, 2), lambda p: p**3),
        (1 - p * sympy.sqrt(x), (1e-7, 1, 1e3), lambda p: p**-2.0),
        (p - x**3, (-8, 1, 7), np.cbrt),
        (p - sympy.log(x), (-12, 0, 12), np.exp),
        (sympy.sign(p) + p - x, (-2, 1, 3), lambda p: np.sign(p) + p),
    ],
    ids=lambda each: str(each) if isinstance(each, sympy.Expr) else "",
)
def test_the_point_stays_on_its_branch(rate, span, branch, is_system):
    plant = ranged(rate, span, branch(span[1]), is_system)
    values = np.linspace(span[0], span[2], 24)
    found = [plant.subs({p: value}).operating_point["x"] for value in values]
    assert found == pytest.approx(branch(values), rel=1e-8, abs=1e-12)
    assert plant.subs({p: values[3]}).operating_point["x"] == found[3]


@settings(max_examples=60)
@example([0.0, 0.5, 0.0, 9.556619453472961e-299], 0)
@given(st.lists(st.floats(-0.995, 0.995), min_size=4, max_size=4), st.integers(-3, 3))
def test_two_angles_and_a_large_pressure(loads, turns):
    first, second, pressure, a, b = sympy.symbols("first second pressure a b")
    rates = {
        first: a - sympy.sin(first) + u,
        second: b - sympy.sin(second - 3 * first),
        pressure: 1e6 * (2 + a) - pressure,
    }

    def point(a, b):
        angle = np.arcsin(a) + 2 * np.pi * turns
        return {"first": angle, "second": 3 * angle + np.arcsin(b), "pressure": 1e6 * (2 + a)}

    spans = {a: (-1, loads[0], 1), b: (-1, loads[1], 1)}
    plant = cg.linearize(rates, inputs=[u], at={u: 0}, guess=point(*loads[:2]), parameters=spans)
    found = plant.subs({a: loads[2], b: loads[3]}).operating_point
    assert dict(found) == pytest.approx(point(*loads[2:]) | {"u": 0}, abs=1e-8)


def test_a_stable_range_is_not_called_unstable():
    plant = ranged(p - sympy.sin(x), (0, 0.98, 0.99), 1.4)
    assert plant.subs({p: 0}).A.item() == pytest.approx(-1)
    assert "unstable" not in repr(cg.design(plant, [-0.5]).worst_case())


@pytest.mark.parametrize("is_system", [False, True])
def test_a_branch_that_ends_is_refused(is_system):
    plant = ranged(p + x - x**3, (-1, 0, 1), 1, is_system)
    with pytest.raises(ValueError, match=r"no equilibrium.*ends at x = 0.57.*p = -0.38"):
        plant.subs({p: -1})


X, Y, VX, VY, FORCE = mechanics.dynamicsymbols("x y vx vy force")
LENGTH = sympy.Symbol("length", positive=True)


def pendulum(method):
    """A mass of 3 in x and y, pushed along x, with g = 10."""
    ground, pivot = mechanics.ReferenceFrame("N"), mechanics.Point("O")
    pivot.set_vel(ground, 0)
    end = pivot.locatenew("P", X * ground.x + Y * ground.y)
    speeds = (VX, VY) if method.endswith("kane") else (X.diff(), Y.diff())
    end.set_vel(ground, speeds[0] * ground.x + speeds[1] * ground.y)
    bob, loads = mechanics.Particle("bob", end, 3), [(end, FORCE * ground.x - 30 * ground.y)]
    rod, kinematics = X**2 + Y**2 - LENGTH**2, [X.diff() - VX, Y.diff() - VY]
    if method == "kane":
        found = mechanics.KanesMethod(
            ground, [X], [VX], kinematics, [Y], [rod], [VY], [X * VX + Y * VY]
        )
        found.kanes_equations([bob], loads)
        return found
    if method == "lagrange":
        energy = mechanics.Lagrangian(ground, bob)
        return mechanics.LagrangesMethod(energy, [X, Y], loads, frame=ground, hol_coneqs=[rod])
    system = mechanics.System(ground, pivot)
    system.add_coordinates(X, Y, independent=[True, False])
    system.add_bodies(bob)
    system.add_loads(*loads)
    system.add_holonomic_constraints(rod)
    if method == "system kane":
        system.add_speeds(VX, VY, independent=[True, False])
        system.add_kdes(*kinematics)
    system.form_eoms(mechanics.KanesMethod if "kane" in method else mechanics.LagrangesMethod)
    return system


METHODS = "kane", "lagrange", "system kane", "system lagrange"


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("method", METHODS)
def test_a_pendulum_in_x_and_y(method, side):
    options = {"at": {X: 1.2}, "guess": {Y: side}, "parameters": {LENGTH: (1.3, 2, 5)}}
    plant = cg.linearize(pendulum(method), inputs=[FORCE], outputs=[X, Y], **options)
    assert plant.states == ("x", "vx" if "kane" in method else "x_dot")
    for length in (2, 1.3, 5):
        own, y = plant.subs({LENGTH: length}), side * np.sqrt(length**2 - 1.44)
        assert own.operating_point["y"] == pytest.approx(y)
        assert own.operating_point["force"] == pytest.approx(-36 / y)
        assert pytest.approx(np.array([[0, 1], [10 / y, 0]])) == own.A
        assert own.B[1] == pytest.approx((y / length) ** 2 / 3)
        assert pytest.approx(np.array([[1, 0], [-1.2 / y, 0]])) == own.C


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_constrained_machine_swings_as_its_angle_does(method):
    options = {"at": {FORCE: 0}, "guess": {Y: -1}, "parameters": {LENGTH: (1, 1, 2)}}
    plant = cg.linearize(pendulum(method), inputs=[FORCE], outputs=[Y], **options)
    source = pickle.loads(pickle.dumps(plant))._description.family.source
    equations, values = source.equations, source.numbers({"length": 2})
    accuracy = {"t_span": (0, 2), "rtol": 1e-10, "atol": 1e-12}
    ours = solve_ivp(lambda t, z: equations.rates(z, [0], values, t), y0=[1.8, 0], **accuracy)
    truth = solve_ivp(lambda _, z: [z[1], -5 * np.sin(z[0])], y0=[np.arcsin(0.9), 0], **accuracy)
    end, angle = ours.y[:, -1], truth.y[0, -1]
    assert end[0] == pytest.approx(2 * np.sin(angle), rel=1e-7)
    assert equations.outputs(end, [0], values, 0) == pytest.approx([-2 * np.cos(angle)], rel=1e-7)
    with pytest.raises(ValueError, match="constraints cannot be met"):
        equations.rates([2.1, 0], [0], values, 0)


@pytest.mark.parametrize("method", METHODS[:2])
def test_constraints_with_symbols(method):
    plant = cg.linearize(pendulum(method), inputs=[FORCE], at={X: 0}, guess={Y: -1})
    assert sympy.Matrix([[0, 1], [-10 / LENGTH, 0]]) == plant.A
    assert pytest.approx(np.array([[0, 1], [-5, 0]])) == plant.subs({LENGTH: 2}).A


def test_a_coordinate_that_the_constraints_do_not_fix():
    level = {"at": {X: 2, Y: 0}, "parameters": {LENGTH: 2}}
    energy, rod = (X.diff() ** 2 + Y.diff() ** 2) / 2 + FORCE * Y, X**2 + Y**2 - LENGTH**2
    lagrange = mechanics.LagrangesMethod(energy, [X, Y], hol_coneqs=[rod])
    assert cg.linearize(lagrange, inputs=[FORCE], **level).states == ("y", "y_dot")
    with pytest.raises(ValueError, match="constraint 1 is -3"):
        cg.linearize(pendulum("kane"), inputs=[FORCE], **level | {"at": {X: 0, Y: -1}})
    twice = mechanics.LagrangesMethod(energy, [X, Y], hol_coneqs=[rod, 2 * rod])
    with pytest.raises(ValueError, match=r"no value|do not fix"):
        cg.linearize(twice, inputs=[FORCE], **level)


def test_a_coordinate_without_inertia_and_a_rolling_wheel():
    angle, turn = mechanics.dynamicsymbols("angle turn")
    energy = 3 * (X.diff() ** 2 + Y.diff() ** 2) / 2 - 30 * Y + FORCE * angle
    rod = [X - 2 * sympy.sin(angle), Y + 2 * sympy.cos(angle)]
    bob = mechanics.LagrangesMethod(energy, [angle, X, Y], hol_coneqs=rod)
    plant = cg.linearize(bob, inputs=[FORCE], at={angle: 0})
    assert np.linalg.eigvals(plant.A) ** 2 == pytest.approx([-5, -5])
    energy = (3 * X.diff() ** 2 + turn.diff() ** 2 - 14 * X**2) / 2 + FORCE * turn
    wheel = mechanics.LagrangesMethod(energy, [X, turn], nonhol_coneqs=[X.diff() - turn.diff() / 2])
    plant = cg.linearize(wheel, inputs=[FORCE], at={X: 1, turn: 0})
    assert plant.states == ("x", "turn", "x_dot")
    assert pytest.approx(np.array([[0, 0, 1], [0, 0, 2], [-2, 0, 0]])) == plant.A


@pytest.mark.parametrize("elbow", [-1, 1])
def test_a_four_bar_linkage_stays_as_it_was_assembled(elbow):
    crank, link, rocker = mechanics.dynamicsymbols("crank link rocker")
    bars = ((1, crank), (2.2, link), (1.9, rocker))
    loop = [sum(size * turn(angle) for size, angle in bars) for turn in (sympy.cos, sympy.sin)]
    energy = sum(angle.diff() ** 2 for _, angle in bars) / 2 + FORCE * crank
    linkage = mechanics.LagrangesMethod(
        energy, [crank, link, rocker], hol_coneqs=[loop[0] - 3, loop[1]]
    )
    options = {"at": {crank: 1}, "guess": {link: elbow, rocker: -elbow}}
    plant = cg.linearize(linkage, inputs=[FORCE], outputs={"bend": link - rocker}, **options)
    source = plant._description.family.source
    for angle in np.linspace(-7, 7, 57):
        bend = source.equations.outputs([angle, 1], [0], source.numbers({}), 0)[0]
        cosine = (10 - 6 * np.cos(angle) - 2.2**2 - 1.9**2) / (2 * 2.2 * 1.9)
        assert np.sin(bend) == pytest.approx(elbow * np.sqrt(1 - cosine**2))


def test_a_constrained_machine_is_simulated():
    options = {"at": {X: 0}, "guess": {Y: -1}, "parameters": {LENGTH: 2}, "tracked": "x"}
    plant = cg.linearize(pendulum("kane"), inputs=[FORCE], outputs=[X, Y], **options)
    design = cg.design(plant.sample(0.05), [0.7, 0.75, 0.8], integral=True)
    run = design.simulate(cg.Scenario("x", size=1.2), T=6)
    assert (run.outputs["x"][-1], run.outputs["y"][-1]) == pytest.approx((1.2, -1.6), rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "wanted"), [("p - x**3", -1), ("p - x*Abs(x)", -1), ("2 - p*x", -2)]
)
def test_the_only_equilibrium_is_found_past_a_point_with_no_slope(rate, wanted):
    x, u, p = sympy.symbols("x u p", real=True)
    rates = {x: sympy.sympify(rate, {"x": x, "p": p}) + u}
    plant = cg.linearize(rates, inputs=[u], at={u: 0}, guess={x: 1}, parameters={p: (-1, 1.3, 4)})
    assert plant.subs({p: -1}).operating_point["x"] == pytest.approx(wanted)

"""Plants from equations, judged by the linear models that are worked out by hand."""

import pickle

import control
import numpy as np
import pytest
import sympy
from sympy.physics import mechanics

import ctrlgauss as cg
from tests import machines

x, v, u, a = sympy.symbols("x v u a")


def test_each_plant_of_the_range_has_its_own_operating_point():
    plant = machines.levitator()
    for m in (0.05, 0.06, 0.07):
        own, amps = plant.subs({"m": m}), 0.012 * (9.81 * m / 1e-4) ** 0.5
        point = {"gap": 0.012, "speed": 0, "amps": amps, "volts": 10 * amps}
        assert dict(own.operating_point) == pytest.approx(point | {"ball": 0.012, "current": amps})
        assert own.A[1] == pytest.approx([2 * 9.81 / 0.012, 0, -2 * 9.81 / amps], rel=1e-12)
    assert np.array_equal(pickle.loads(pickle.dumps(plant)).subs({"m": 0.07}).A, own.A)
    assert "'m': (0.05, 0.06, 0.07)" in repr(plant)


def test_a_disturbance_is_zero_unless_it_has_a_guess():
    rates, roles = {x: u + a - x}, {"inputs": [u, a], "controls": [u]}
    assert cg.linearize(rates, at={x: 2}, **roles).operating_point["u"] == 2
    assert cg.linearize(rates, at={x: 2, u: 0.5}, guess={a: 0}, **roles).operating_point["a"] == 1.5


def pendulum_by(method):
    angle, spin, torque = mechanics.dynamicsymbols("angle spin torque")
    m, g = sympy.symbols("m g")
    ground, pivot = mechanics.ReferenceFrame("N"), mechanics.Point("O")
    rod = ground.orientnew("R", "Axis", (angle, ground.z))
    rod.set_ang_vel(ground, (spin if method == "kane" else angle.diff()) * ground.z)
    pivot.set_vel(ground, 0)
    end = pivot.locatenew("P", -2 * rod.y)
    end.v2pt_theory(pivot, ground, rod)
    bob, loads = (
        mechanics.Particle("bob", end, m),
        [(end, -m * g * ground.y), (rod, torque * ground.z)],
    )
    if method == "kane":
        equations = mechanics.KanesMethod(ground, [angle], [spin], [angle.diff() - spin])
        equations.kanes_equations([bob], loads)
    else:
        energy = mechanics.Lagrangian(ground, bob)
        equations = mechanics.LagrangesMethod(energy, [angle], forcelist=loads, frame=ground)
        equations.form_lagranges_equations()
    return equations, angle, torque


@pytest.mark.parametrize(("method", "speed"), [("kane", "spin"), ("lagrange", "angle_dot")])
def test_the_equations_of_mechanics(method, speed):
    equations, angle, torque = pendulum_by(method)
    plant = cg.linearize(
        equations,
        inputs=[torque],
        outputs=[angle],
        at={angle: 1},
        parameters={"m": (1, 3), "g": 10},
    )
    assert (plant.states, plant.operating_point["torque"]) == (
        ("angle", speed),
        pytest.approx(40 * np.sin(1)),
    )
    assert np.hstack([plant.A, plant.B])[1] == pytest.approx([-5 * np.cos(1), 0, 1 / 8])
    symbolic = cg.linearize(equations, inputs="torque", at={"angle": sympy.pi})
    m, g = sympy.symbols("m g")
    assert cg.place(symbolic, [-1, -1])[0].equals(2 * m * (g + 2))


def test_an_nlsys_gives_the_same_plant():
    def update(_, z, volts, p):
        return [
            z[1],
            9.81 - 1e-4 * z[2] ** 2 / (p["m"] * z[0] ** 2),
            (volts[0] - p["R"] * z[2]) / 0.1,
        ]

    names = {"states": ["gap", "speed", "amps"], "inputs": "volts", "outputs": "ball"}
    system = control.nlsys(update, lambda _, z, *__: z[:1], params={"m": 1, "R": 10}, **names)
    plant = cg.linearize(
        system, at={"gap": 0.012}, guess={"amps": 1}, parameters={"m": (0.05, 0.07)}
    )
    for values in ({}, {"m": 0.07}):
        assert np.allclose(plant.subs(values).A, machines.levitator().subs(values).A, rtol=1e-9)
    assert system.params == {"m": 1, "R": 10}
    steps = control.nlsys(lambda _, z, w, p: z**2 + w, None, states=1, inputs=1, dt=0.5)
    sampled = cg.linearize(steps, at={"x[0]": 3})
    assert (sampled.dt, sampled.A.item(), sampled.operating_point["u[0]"]) == pytest.approx(
        (0.5, 6, -6)
    )


def test_symbols_without_values_give_formulas_and_then_numbers():
    plant = cg.linearize({x: u - a * sympy.sqrt(x)}, inputs=[u], outputs=[x], at={x: 4})
    assert (plant.A[0], plant.operating_point["u"]) == (-a / 4, 2 * a)
    assert cg.design(plant, [-1]).subs({a: 2}).K[0] == sympy.Rational(1, 2)
    assert plant.subs({a: 2}).A.item() == -0.5
    level = sympy.Symbol("level", positive=True)
    assert cg.linearize({x: u - x**2}, inputs=[u], at={x: level}).A[0] == -2 * level


def test_of_several_equilibria_it_says_which_was_taken():
    rates = {x: v, v: u - sympy.sin(x)}
    with pytest.warns(UserWarning, match="The one taken has x = 0; another has x = -?3.14"):
        cg.linearize(rates, inputs=[u], at={u: 0})
    upright = cg.linearize(rates, inputs=[u], at={u: 0}, guess={x: 3})
    assert upright.operating_point["x"] == pytest.approx(np.pi)
    assert "several equilibria" in repr(upright)


def test_names_are_never_code(tmp_path):
    name = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    state = sympy.Symbol(name)
    assert cg.linearize({name: u - state}, inputs="u", outputs={"y": name}).states == (name,)
    for rates in ({x: name}, {x: u - sympy.Function(name)(x)}):
        with pytest.raises((TypeError, ValueError), match=r"Text is not read|unknown function"):
            cg.linearize(rates, inputs="u")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("rates", "options", "words"),
    [
        ({x: v, v: u - x}, {"at": {v: 2}}, "the rate of x is 2"),
        ({x: u + x**2 + 1}, {"at": {u: 0}}, "no equilibrium.*the rate of x"),
        ({x: u - sympy.sqrt(x)}, {"at": {x: 0}}, "no finite slope"),
        ({x: u - sympy.sqrt(x)}, {"at": {x: -1}}, "no value"),
        ({x: u - x}, {"at": {"z": 1}}, "at has 'z'"),
        ({x: u - x}, {"parameters": {"k": 1}}, "parameters has 'k'"),
        ({x: -x}, {}, "'u' is in none"),
        ({x: u - a * x}, {"parameters": {a: (3, 2, 1)}}, "ascending"),
        ({x: u - x}, {"at": {x: 3}, "saturation": 2}, "outside its saturation"),
        ({x: a, v: u}, {}, "rates of 'x' cannot be zero"),
    ],
)
def test_refusals(rates, options, words):
    with pytest.raises(ValueError, match=words):
        cg.linearize(rates, inputs=[u], **options)

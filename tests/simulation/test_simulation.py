"""simulate on equations that are hard to solve, and the flights that follow tune."""

import control
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import ctrlgauss as cg

x, z, v, u, w, k = sympy.symbols("x z v u w k")
TIME_BASES = pytest.mark.parametrize("period", [0.05, None])


def machine(rates, period, output=x, **options):
    plant = cg.linearize(rates, **{"inputs": [u], "outputs": [output]} | options)
    return plant.sample(period) if period else plant


@TIME_BASES
@pytest.mark.parametrize("stiffness", [1e6, 1e9])
def test_a_machine_that_turns_stiff_is_followed(period, stiffness):
    rates = {x: u - x, z: -(1 + stiffness * x**2) * (z - x)}
    run = cg.design_lqr(machine(rates, period, z, at={x: 0}), 1, 1).simulate(T=8)
    assert run.failure is None
    assert run["z"][run.time > 0.5] == pytest.approx(run["x"][run.time > 0.5], abs=1e-4)
    assert run["z"][-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@TIME_BASES
def test_dry_friction_sticks_where_the_equations_say(period):
    """With u = 4(1 - x) and no damping, each half swing ends 2·friction/4 nearer, till it stops."""
    plant = machine({x: v, v: u - 0.9 * sympy.sign(v)}, period and 0.002, at={x: 0, v: 0, u: 0})
    d = cg.evaluate(plant, [4, 0.004 * bool(period) + 1e-9])
    run = d.simulate(T=6)
    assert run.failure is None
    assert run["x"].max() == pytest.approx(1.55, abs=2e-3)
    assert run["x"][run.time > 3.3] == pytest.approx(0.9, abs=3e-3)
    assert np.ptp(run["x"][run.time > 3.5]) < 2e-5


def test_a_machine_diverges_only_where_it_does():
    plant = machine({x: x**3 + u}, 0.05, at={x: 0}, saturation=1)
    with pytest.warns(cg.UnstableLoopWarning, match="diverges at t = 0.1318"):
        cg.design_lqr(plant, 1, 1).simulate(cg.Scenario(initial={"x": 2}), T=3)
    assert float(sympy.Integral(1 / (x**3 - 1), (x, 2, sympy.oo))) == pytest.approx(
        0.1318, abs=5e-5
    )


@TIME_BASES
@pytest.mark.parametrize("kind", [KeyError, ValueError, TypeError])
def test_the_users_own_exception_comes_out_as_itself(period, kind):
    def rates(t, x, u, _):
        if t > 1:
            raise kind("my own")
        return u - x

    plant = cg.linearize(control.nlsys(rates, states=1, inputs=1, outputs=1), at={"x[0]": 0})
    plant = plant.sample(period) if period else plant
    with pytest.raises(kind, match="my own"):
        cg.design_lqr(plant, 1, 1).simulate()
    assert "my own" in str(cg.tune(plant, settling_time=2).cautions)


@TIME_BASES
def test_an_nlsys_gets_the_true_time(period):
    system = control.nlsys(lambda t, x, u, _: u - x + t, states=1, inputs=1, outputs=1)
    plant = cg.linearize(system, at={"x[0]": 0})
    d = cg.evaluate(plant.sample(period) if period else plant, [0.0])
    run = d.simulate(T=3)
    assert run["y[0]"] == pytest.approx(run.time, abs=1e-6)


def test_the_equations_get_a_moving_sine_and_each_input_after_its_dead_time():
    rates = {x: v, v: u - sympy.sin(x) - v + w * sympy.cos(x)}
    inner = cg.linearize(rates, inputs=[w, u], controls="u", outputs=[x], at={x: 0.5, w: 0.2})
    plant = cg.Plant(lambda: inner, dead_time={"w": 0.13, "u": 0.05}).sample(0.2, delay=0.25)
    d = cg.design_lqr(plant, 1, 1).with_kalman(process_noise=1, sensor_noise=0.1)
    run = d.simulate(cg.Scenario("w", size=2, frequency=11), T=3)

    def true(t, state):
        sample = int(np.floor((t - 0.3) / 0.2))
        sent = run["u"][sample] if sample >= 0 else plant.operating_point["u"]
        wind = 0.2 + 2 * np.sin(11 * max(t - 0.13, 0))
        return [state[1], sent - np.sin(state[0]) - state[1] + wind * np.cos(state[0])]

    found = solve_ivp(
        true, (0, 3), [0.5, 0], dense_output=True, rtol=1e-11, atol=1e-12, first_step=1e-3
    ).sol
    assert run["x"] == pytest.approx(found(run.time)[0], abs=1e-6)
    peak = abs(found(np.linspace(0, 3, 3000))[0] - 0.5).max()
    assert run.figures["peak of x"] == pytest.approx(peak, rel=1e-4)


def test_a_discrete_machine_is_stepped_with_its_delay():
    system = control.nlsys(
        lambda t, x, u, _: 0.5 * np.sin(x) + u, states=1, inputs=1, outputs=1, dt=0.1
    )
    plant = cg.Plant(lambda: cg.linearize(system, at={"x[0]": 1}), delay=2)
    run = cg.design_lqr(plant, 1, 1).simulate(T=2)
    sent = np.append([plant.operating_point["u[0]"]] * 2, run["u[0]"][:-3])
    assert run["y[0]"][1:] == pytest.approx(0.5 * np.sin(run["y[0]"][:-1]) + sent)


def test_a_flight_tells_which_limit_the_machine_misses_where_and_by_how_much():
    rates = {x: v, v: u - k * sympy.sin(x) - 0.1 * v}
    plant = machine(rates, 0.02, at={x: 0}, parameters={k: (2, 3)})
    request = {"settling_time": 3, "overshoot": 5, "integral": True}
    assert cg.tune(plant, size=0.005, **request).cautions == []
    d = cg.tune(plant, size=-1.5, **request)
    assert all(each.is_met for each in d.specifications)
    (caution,) = d.cautions
    where = 2 if "k = 2" in caution else 3
    true = d.simulate(values={"k": where}).figures["overshoot"]
    assert true > 5
    assert f"overshoot is {true:.4g} where 5 was asked" in caution
    assert f"a step of -1.5 in the reference for x at k = {where}," in caution


def test_a_flight_has_the_error_of_the_actuators_gain():
    d = cg.tune(machine({x: u - x - x**3}, 0.05, at={x: 0}), size=0.13, settling_time=2)
    assert "gain of u = 0.98" in d.cautions[0]


def test_a_machine_that_falls_over_in_flight_is_told():
    plant = machine({x: x + x**3 + u}, 0.02, at={x: 0})
    (caution,) = cg.tune(plant, size=3, settling_time=4, integral=True).cautions
    assert caution.startswith("The machine diverges at t = ")


@pytest.mark.slow
def test_a_parameter_that_the_linear_model_does_not_show_is_flown_at_its_ends():
    rates = {x: v, v: u - x + k * x**3 - v}
    plant = machine(rates, 0.002, at={x: 0}, parameters={k: (0, 0.01, 1.5)})
    (caution,) = cg.tune(plant, size=-1, settling_time=6, overshoot=5, integral=True).cautions
    assert "at k = 1.5" in caution


def test_a_flight_starts_from_the_offset_of_a_linear_plant_whose_point_moves():
    def heater(room):
        return cg.Plant(-0.2, 1, 1, inputs="u", outputs="y", operating_point={"u": 5 - room})

    plant = cg.Plant(heater, parameters={"room": (-1, 1)}).sample(0.1)
    d = cg.tune(plant, settling_time=4, overshoot=2, integral=True)
    assert d.cautions == []
    assert d.simulate(values={"room": 1})["u"][0] == pytest.approx(4)


def test_equations_that_cannot_be_run_are_not_passed_off_as_the_machine():
    inner = cg.linearize({x: v, v: u - sympy.sin(x)}, inputs=[u], outputs=[x, v], tracked="x")
    plant = cg.Plant(lambda: inner, dead_time=[[0.03], [0.04]]).sample(0.05)
    d = cg.tune(plant, settling_time=5, feedback="observer")
    assert any("The machine was not tried" in text for text in d.cautions)
    with pytest.warns(UserWarning, match="run of the linear model"):
        d.simulate()


@TIME_BASES
def test_a_machine_that_leaves_its_domain_does_not_diverge(period):
    d = cg.design_lqr(machine({x: u + sympy.sqrt(1 - x)}, period, at={x: 0}), 1, 1)
    with pytest.warns(cg.UnstableLoopWarning, match="leaves the domain"):
        d.simulate(cg.Scenario("x", size=3))


@TIME_BASES
def test_a_small_step_far_from_zero_keeps_its_digits(period):
    d = cg.design_lqr(machine({x: 101325 - x + u}, period, at={x: 101325}), 1, 1, integral=True)
    run = d.simulate(cg.Scenario("x", size=0.01))
    assert run["x"] == pytest.approx(run.linear["x"], abs=2e-7, rel=0)


def test_an_error_of_the_gain_leaves_the_operating_point_alone():
    d = cg.tune(machine({x: u - x}, 0.05, at={x: 50}), size=0.1, settling_time=2, integral=True)
    assert d.cautions == []

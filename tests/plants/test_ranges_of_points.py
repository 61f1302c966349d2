"""A range in `at`: one plant for every operating point in it, and steps that stay inside."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg

DT = 0.05


def tank(kind="sympy", at=(1, 4, 9)):
    if kind == "nlsys":
        names = {"states": "level", "inputs": "pump", "outputs": "level"}
        system = control.nlsys(lambda t, x, u, p: u - np.sqrt(x), None, **names)
        return cg.linearize(system, at={"level": at})
    level, pump = sympy.symbols("level pump")
    rates = {level: pump - sympy.sqrt(level)}
    return cg.linearize(rates, inputs=[pump], outputs=[level], at={level: at})


def drive(at, load=0, **options):
    """It holds a speed with as many volts, and one more for each unit of load."""
    speed, volts, torque = sympy.symbols("speed volts load")
    return cg.linearize(
        {speed: volts - speed - torque},
        inputs=[volts, torque],
        controls="volts",
        outputs=[speed],
        at={speed: at, torque: load},
        **options,
    ).sample(DT)


@pytest.mark.parametrize("kind", ["sympy", "nlsys"])
def test_subs_gives_the_plant_at_each_point(kind):
    plant = tank(kind)
    assert plant.operating_point == pytest.approx({"level": 4, "pump": 2})
    for level in (1, 2.5, 9):
        there = plant.subs({"level": level})
        assert there.A.item() == pytest.approx(-0.5 / level**0.5)
        assert there.operating_point == pytest.approx({"level": level, "pump": level**0.5})


@pytest.mark.parametrize("kind", ["sympy", "nlsys"])
def test_two_ends_have_their_middle_for_the_operating_point(kind):
    assert tank(kind, (1, 9)).operating_point["level"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("at", "words"),
    [((9, 1), "level"), ((1, 12, 9), "level"), ((1, 2, 3, 4), "level"), ((1, np.inf), "level")],
)
def test_a_bad_range_is_refused_by_name(at, words):
    with pytest.raises((ValueError, TypeError), match=words):
        tank(at=at)


def pendulum(kind, at):
    """Gravity is a spring of stiffness 9 cos(angle): it holds it below, and topples it above."""
    if kind == "nlsys":
        system = control.nlsys(
            lambda t, x, u, p: [x[1], u[0] - x[1] - 9 * np.sin(x[0])],
            lambda t, x, u, p: x[:1],
            states=["angle", "spin"],
            inputs="torque",
            outputs="angle",
        )
        return cg.linearize(system, at={"angle": at}).sample(DT)
    angle, spin, torque = sympy.symbols("angle spin torque")
    rates = {angle: spin, spin: torque - spin - 9 * sympy.sin(angle)}
    return cg.linearize(rates, inputs=[torque], outputs=[angle], at={angle: at}).sample(DT)


@pytest.mark.parametrize("kind", ["sympy", "nlsys"])
def test_one_controller_is_tuned_for_all_the_points(kind):
    step = {"size": 0.01, "settling_time": 2.5, "overshoot": 10, "integral": True}
    d = cg.tune(pendulum(kind, (0, 0.5, 3)), **step)
    for angle in (0, 1.1, 2, 3):
        run = d.simulate(cg.Scenario(start=angle, size=0.01), T=5)
        moved = (run["angle"] - angle) / 0.01
        assert moved.max() <= 1.1
        assert np.abs(moved[run.time >= 2.5] - 1).max() <= 0.02


def test_full_speed_at_the_end_of_the_range_is_not_impossible():
    step = {"size": 2, "settling_time": 3, "integral": True}
    d = cg.tune(drive((0, 10), saturation=11), **step)
    assert all(each.achieved <= each.asked for each in d.specifications)
    run = d.simulate(cg.Scenario(start=8, size=2), T=4)
    assert run["speed"][run.time >= 3] == pytest.approx(10, abs=0.04)
    with pytest.raises(cg.SpecificationError):
        cg.tune(drive(10, saturation=11), **step)


def volts(design, start, goal, load=0, new_load=0):
    """Those of a step from rest, on the drive's exact samples."""
    runner, speed, sent = design.realtime(), start, []
    runner.reset([start], [start + load])
    for _ in range(300):
        sent.append(runner.step([speed], [goal])[0])
        speed += (1 - np.exp(-DT)) * (sent[-1] - speed - new_load)
    return np.array(sent)


def effort(design):
    (found,) = (x for x in design.specifications if "effort" in x.name and x.asked == 100)
    return found.achieved


@pytest.mark.parametrize(
    ("at", "size", "steps"),
    [
        ((0, 5, 10), 2, [(0, 2), (5, 7), (10, 8)]),
        ((0, 5, 10), -2, [(0, 2), (5, 3), (10, 8)]),
        ((0, 3, 10), 25, [(0, 10), (3, 10), (10, 0)]),
    ],
)
def test_the_effort_is_that_of_the_step_turned_round_or_cut_short(at, size, steps):
    d = cg.tune(drive(at), size=size, settling_time=1, effort=100, integral=True)
    wanted = max(np.abs(volts(d, start, goal) - start).max() for start, goal in steps)
    assert effort(d) == pytest.approx(wanted, rel=1e-6)


def test_a_disturbance_with_a_range_is_not_stepped_out_of_it():
    load = cg.Scenario("load", size=5, settling_time=2, within=0.05, effort=100)
    d = cg.tune(drive(4, load=(0, 1, 2)), scenarios=[load], integral=True)
    assert effort(d) == pytest.approx(np.abs(volts(d, 4, 4, 0, 2) - 4).max(), rel=1e-6)


def test_simulate_takes_the_step_that_it_is_given_even_out_of_the_range():
    d = cg.design(drive((0, 10)), [0.7, 0.8], integral=True)
    run = d.simulate(cg.Scenario(size=3), values={"speed": 10}, T=3)
    assert run["volts"] == pytest.approx(volts(d, 10, 13)[: len(run.time)], abs=1e-5)

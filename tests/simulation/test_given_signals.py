"""Starts, tables, functions and resolutions in `simulate`, against a loop written by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import sympy

import ctrlgauss as cg
from tests.machines import plant_of

DT = 0.1


@cache
def tank():
    level, pump, leak, area = sympy.symbols("level pump leak area")
    return cg.linearize(
        {level: (pump - leak - sympy.sqrt(level)) / area},
        inputs=[pump, leak],
        controls="pump",
        outputs=[level],
        at={level: 4},
        parameters={area: (1, 1.5, 2)},
        saturation={"pump": (0, 5)},
    )


@cache
def loop():
    return cg.evaluate(tank().sample(DT), cg.PID(3, 2, 0))


def by_hand(design, time, reference, leak=lambda t: 0, start=4, resolution=None, area=1.5):
    """The levels and the pump's flows, by Runge and Kutta's method."""
    runner, level, found = design.realtime(), start, []

    def read():
        return [resolution * round(level / resolution) if resolution else level]

    runner.reset(read(), [start**0.5])
    for t in time:
        (pump,) = runner.step(read(), [reference(t)])
        found.append((level, pump))
        for _ in range(2):
            slopes = [0]
            for part in (0, 0.25, 0.25, 0.5):
                slopes.append((pump - leak(t) - (level + part * DT * slopes[-1]) ** 0.5) / area)
            level += DT / 12 * np.dot(slopes, [0, 1, 2, 2, 1])
    return np.array(found)


def assert_same(run, *signals, design=None, **options):
    wanted = by_hand(design or loop(), run.time, *signals, **options)
    assert np.ptp(wanted[:, 0]) > 0.05
    assert np.column_stack([run["level"], run["pump"]]) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(("start", "size"), [(1, 2), (9, -3), ({"level": 6.25}, 0.5)])
def test_a_step_starts_from_rest_anywhere(start, size):
    run = loop().simulate(cg.Scenario("level", start=start, size=size), T=4)
    start = start["level"] if isinstance(start, dict) else start
    assert run.references["level"] == pytest.approx(start + size)
    assert_same(run, lambda t: start + size, start=start)


def test_a_disturbance_strikes_at_the_start_on_the_plant_that_was_chosen():
    run = loop().simulate(cg.Scenario("leak", start=9, size=0.7), values={"area": 2}, T=4)
    assert_same(run, lambda t: 9, lambda t: 0.7, start=9, area=2)


def ramp_and_jump(t):
    return 4.5 if t < 0.5 else 4 + t if t < 1.999 else max(3, 5 - t * 2 / 3)


RAMP_AND_JUMP = [0.5, 2, 2, 3], [4.5, 6, 5 - 4 / 3, 3]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (RAMP_AND_JUMP, ramp_and_jump),
        (np.array(RAMP_AND_JUMP), ramp_and_jump),
        (pd.Series(RAMP_AND_JUMP[1], RAMP_AND_JUMP[0]), ramp_and_jump),
        (ramp_and_jump, ramp_and_jump),
        (5, lambda t: 5),
        (([1], [5]), lambda t: 5),
    ],
)
def test_a_reference_is_a_table_a_function_or_a_number(given, meant):
    run = loop().simulate(references={"level": given}, T=4)
    assert run.references["level"] == pytest.approx([meant(t) for t in run.time])
    assert_same(run, meant)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (([1, 2], [0, 0.8]), lambda t: 0.8 * np.clip(t - 1, 0, 1)),
        (lambda t: np.sin(3 * t), lambda t: np.sin(3 * t)),
        (0.6, lambda t: 0.6),
    ],
)
def test_a_disturbance_is_a_table_a_function_or_a_number_and_nothing_else_steps(given, meant):
    assert_same(loop().simulate(disturbances={"leak": given}, T=4), lambda t: 4, meant)


@pytest.mark.parametrize("sample", [3, 7, 9, 23])
def test_a_jump_on_a_sample_is_seen_in_that_sample(sample):
    run = loop().simulate(references={"level": ([sample / 10] * 2, [4, 5])}, T=2.5)
    assert np.flatnonzero(run["pump"] > 2.1)[0] == sample


def test_a_scenario_steps_while_a_disturbance_is_given():
    run = loop().simulate(cg.Scenario("level", size=1), disturbances={"leak": np.cos}, T=4)
    assert_same(run, lambda t: 5, np.cos)


@pytest.mark.parametrize("resolution", [0.3, [0.3], {"level": 0.3}])
def test_a_resolution_rounds_what_the_controller_reads_and_not_the_output(resolution):
    run = loop().simulate(cg.Scenario("level", size=1), resolution=resolution, T=4)
    assert_same(run, lambda t: 5, resolution=0.3)
    assert np.abs(run["pump"] - by_hand(loop(), run.time, lambda t: 5)[:, 1]).max() > 0.1


def test_all_of_them_work_together_and_with_a_profile():
    d = loop().with_profile(speed=1.5, acceleration=2)
    signals = {"references": {"level": RAMP_AND_JUMP}, "disturbances": {"leak": np.sin}}
    run = d.simulate(cg.Scenario(start=2), resolution=0.07, T=7, **signals)
    assert_same(run, ramp_and_jump, np.sin, design=d, start=2, resolution=0.07)
    assert run.profile["level"][0] == pytest.approx(0.07 * 29 + 2 * DT**2)
    assert run.profile["level"][-1] == 3


def test_by_default_a_run_outlasts_its_table_its_profile_and_its_loop():
    d = loop().with_profile(speed=0.2, acceleration=1)
    run = d.simulate(references={"level": ([12, 12], [4, 7])})
    assert run.time[-1] > 12 + 3 / 0.2
    assert run["level"][-1] == pytest.approx(7, abs=0.01)


@cache
def pair():
    names = {"inputs": ["u", "v"], "outputs": ["x", "y"]}
    plant = cg.Plant([[-1, 0.5], [0, -2]], np.eye(2), np.eye(2), **names).sample(DT)
    return cg.design(plant, [0.6, 0.7])


def test_an_output_with_no_start_and_no_reference_stays_at_its_operating_point():
    run = pair().simulate(cg.Scenario(start={"y": 3}), references={"y": ([0, 1], [3, 1])}, T=3)
    runner, system, x = pair().realtime(), plant_of(pair()), np.array([0.0, 3.0])
    for k, t in enumerate(run.time):
        assert [run["x"][k], run["y"][k]] == pytest.approx(x, abs=1e-9)
        x = system.A @ x + system.B @ runner.step(x, [0, max(3 - 2 * t, 1)])


def test_a_loop_in_continuous_time_follows_a_ramp_with_its_lag():
    d = cg.design(cg.Plant(-1, 1, 1, outputs="y"), [-4])
    run = d.simulate(references={"y": ([0, 2], [0, 2])}, T=1)
    assert run["y"] == pytest.approx(run.time - (1 - np.exp(-4 * run.time)) / 4, abs=1e-5)
    with pytest.raises(ValueError, match=r"needs a design for plant\.sample"):
        d.simulate(resolution=0.1)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        ({"references": ([0, 1], [4, 5])}, TypeError, "references must map names"),
        ({"references": {"lever": 5}}, ValueError, "'lever'.*'level'"),
        ({"disturbances": {"pump": 1}}, ValueError, "'pump'.*'leak'"),
        ({"references": {"level": "high"}}, TypeError, "a number, a function of time or"),
        ({"references": {"level": [4, 5, 6]}}, TypeError, "a number, a function of time or"),
        ({"references": {"level": ([0, 1], [4])}}, ValueError, "2 times and 1 values"),
        ({"references": {"level": ([], [])}}, ValueError, "level"),
        ({"references": {"level": ([1, 0], [4, 5])}}, ValueError, "must not go back"),
        ({"references": {"level": ([0, 1], [4, np.nan])}}, ValueError, "level.*finite"),
        ({"references": {"level": np.inf}}, ValueError, "level.*finite"),
        ({"references": {"level": np.cos}}, ValueError, "give T"),
        ({"disturbances": {"leak": lambda t: np.nan}, "T": 1}, ValueError, "leak.* at t = 0"),
        ({"disturbances": {"leak": lambda t: None}, "T": 1}, TypeError, "leak.* at t = 0"),
        ({"resolution": 0}, ValueError, "resolution must be"),
        ({"resolution": {"pump": 0.1}}, ValueError, "'pump'.*'level'"),
        ({"scenario": cg.Scenario(start=-1)}, ValueError, "cannot rest at level = -1"),
        ({"scenario": cg.Scenario(start=np.nan)}, ValueError, "start"),
        ({"scenario": cg.Scenario(start={"pump": 1})}, ValueError, "'pump'.*'level'"),
        (
            {"scenario": cg.Scenario("level"), "references": {"level": 5}},
            ValueError,
            "is the scenario's source",
        ),
    ],
)
def test_bad_input_is_refused_by_name(given, error, words):
    with pytest.raises(error, match=words):
        loop().simulate(**given)


def test_one_start_for_two_outputs_belongs_to_the_one_that_steps():
    run = pair().simulate(cg.Scenario("y", start=3), T=1)
    assert (run["x"][0], run["y"][0]) == pytest.approx((0, 3))
    with pytest.raises(ValueError, match="give start by the names"):
        pair().simulate(cg.Scenario(start=3))

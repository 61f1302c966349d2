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
        ({"references": {"level": (4, 5)}}, TypeError, "a number, a function of time or"),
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


def lag():
    return cg.Plant([[-1]], [[1, 1]], [[1]], inputs=["u", "w"], outputs=["y"], controls=["u"])


@cache
def continuous():
    return cg.design(lag(), [-2.0])


@cache
def sampled():
    return cg.design(lag().sample(0.05), [0.8])


def pulse(start, end, height=1):
    return [0, start, start, end, end], [0, 0, height, height, 0]


@pytest.mark.parametrize(
    ("given", "peak"),
    [
        ({"references": {"y": lambda t: float(10 < t < 15)}, "T": 30}, 1 - np.exp(-10)),
        ({"references": {"y": ([0, 20, 22, 24], [0, 0, 1, 0])}}, 1 - np.log(2 - np.exp(-4)) / 4),
        ({"disturbances": {"w": pulse(50, 51)}, "T": 100}, (1 - np.exp(-2)) / 2),
        ({"disturbances": {"w": pulse(50.01, 50.011, 1000)}, "T": 100}, np.exp(-2 * 0.0395)),
        ({"disturbances": {"w": ([5.01, 5.011, 5.012], [0, 1000, 0])}, "T": 100}, np.exp(-0.078)),
        ({"disturbances": {"w": pulse(1e6 - 1, 1e6)}, "T": 2e6}, (1 - np.exp(-2)) / 2),
    ],
)
def test_a_loop_in_continuous_time_feels_a_pulse_after_a_long_rest(given, peak):
    run = continuous().simulate(**given)
    assert run["y"].max() == pytest.approx(peak, rel=1e-4)
    assert run.linear["y"].max() == pytest.approx(peak, rel=1e-4)


@pytest.mark.parametrize(
    "points",
    [
        [(0, 60)],
        [(0, 60), (100, 70)],
        [[0, 60], [100, 70]],
        ((0, 60), (100, 70)),
        np.array([(0, 60), (100, 70)]),
        [(0, 60), (50, 65), (100, 70)],
        ([0, 60], [50, 65], [100, 70]),
    ],
)
def test_points_are_refused_with_the_form_of_a_table(points):
    with pytest.raises(TypeError, match=r"\(time, value\) points.*tuple \(times, values\)"):
        sampled().simulate(references={"y": points})


@pytest.mark.parametrize("size", [0.001, 1000])
def test_the_band_is_a_part_of_what_moves_in_the_run(size):
    def settling(*scenario, **signals):
        return sampled().simulate(*scenario, T=10, **signals).figures["settling_time"]

    step = settling(cg.Scenario("y"))
    assert step > 0.8
    assert settling(references={"y": lambda t: size * (t >= 1)}) == pytest.approx(1 + step)
    assert settling(references={"y": ([20, 21], [size, 99 * size])}) == pytest.approx(step)
    load = size * np.array([1, 1, 0])
    assert 2.5 < settling(disturbances={"w": ([0, 2, 2], load)}) < 3


@pytest.mark.parametrize("signals", [{"disturbances": {"w": 0.1}}, {"references": {"y": 1}}])
@pytest.mark.parametrize(
    "name", ["size", "frequency", "rise_time", "overshoot", "undershoot", "coupling"]
)
@pytest.mark.parametrize("value", [1, 5.0])
def test_what_belongs_to_a_step_is_refused_where_nothing_steps(signals, name, value):
    with pytest.raises(ValueError, match=f"cannot have '{name}': name the source"):
        sampled().simulate(cg.Scenario(**{name: value}), **signals)


def test_the_other_limits_hold_on_given_signals():
    scenario = cg.Scenario(settling_time=2, limits={"y": 3})
    run = sampled().simulate(scenario, references={"y": 1})
    assert [each.asked for each in run.specifications] == [2, 3]


def test_a_start_that_the_controls_cannot_hold_is_warned_of():
    point, names = {"valve": 12, "level": 60}, {"inputs": "valve", "outputs": "level"}
    plant = cg.Plant(-0.1, 0.4, 1, saturation={"valve": (4, 20)}, operating_point=point, **names)
    d = cg.evaluate(plant.sample(0.5), cg.PID(0.5, 0.08, 0))
    with pytest.warns(UserWarning, match="cannot rest at the start.*valve = 22.* 4 to 20"):
        d.simulate(cg.Scenario(start=100, size=-30))
    d.simulate(cg.Scenario(start=90, size=-30))


@cache
def slide():
    plant = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0], outputs="y").sample(DT)
    return cg.design(plant, [0.6, 0.6]).with_profile(travel=(100, 120), speed=1, acceleration=1)


@pytest.mark.parametrize(
    ("given", "end", "way"),
    [
        ({"scenario": cg.Scenario()}, 100, 100),
        ({"scenario": cg.Scenario(size=0.01)}, 100, 100),
        ({"scenario": cg.Scenario(start=110, size=500)}, 120, 10),
        ({"scenario": cg.Scenario(start=110), "references": {"y": -500}}, 100, 10),
    ],
)
def test_a_reference_outside_the_travel_is_held_at_its_end(given, end, way):
    run = slide().simulate(**given)
    assert run["y"][-1] == pytest.approx(end, abs=0.01)
    assert way < run.time[-1] < way + 10
    assert f"held at {end}, the end of its travel" in " ".join(str(run).split())


def test_a_reference_at_the_end_of_the_travel_is_not_called_held():
    assert "held" not in str(slide().simulate(cg.Scenario(start=110, size=10)))


def test_a_resolution_coarser_than_the_move_is_warned_of():
    for design, resolution in ((loop(), 4096), (sampled(), 4096), (sampled(), 1.5)):
        with pytest.warns(UserWarning, match="coarser than the whole move.*number of counts"):
            design.simulate(resolution=resolution, T=3)
    with pytest.warns(UserWarning, match="coarser than the whole move"):
        pair().simulate(cg.Scenario("x"), resolution=[4096, 0.01], T=3)


def test_a_sensor_with_nothing_to_see_is_not_called_coarse():
    pair().simulate(cg.Scenario("x"), resolution=0.01, T=3)
    loop().simulate(references={"level": 4}, resolution=0.3, T=3)

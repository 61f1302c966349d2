"""The motion profile as firmware, seen through a loop that passes its reference straight on."""

import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import ruckig
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.designs.design import design_of
from ctrlgauss.firmware.profile import EARLY, Axis
from tests.compiled import Compiled, build

DT = 0.01
SKIPPED, OUT_OF_TRAVEL = 2, 4


@cache
def wire(dt=DT, count=1, level=0):
    """Its controls are its references."""
    names = {"inputs": ["u", "v"][:count], "outputs": ["x", "y"][:count]}
    point = dict.fromkeys(names["inputs"] + names["outputs"], level)
    unit = np.eye(count)
    return cg.evaluate(
        cg.Plant(0 * unit, unit, unit, dt=dt, operating_point=point, **names), 0 * unit
    )


@cache
def profiled(speed=2, acceleration=5, dt=DT):
    return wire(dt).with_profile(speed=speed, acceleration=acceleration)


def with_axes(design, *axes):
    """With a travel and leads, which `with_profile` gives only after its flights."""
    profile = replace(design.with_profile(speed=1, acceleration=1).profile, _axes=axes)
    return design_of(design._solution.with_profile(profile))


def path(runner, references, start=0.0):
    """The start, and then the position after each reference."""
    runner.reset([start], [start])
    return np.array([start, *(runner.step([0.0], [r])[0] for r in references)])


def arrival(positions, goal):
    """The number of samples after which it stays on the goal exactly."""
    assert positions[-1] == goal
    return np.flatnonzero(positions != goal)[-1] + 1


def assert_within_limits(positions, speed, acceleration, rounding):
    """For positions that start at rest, and may each be off by the rounding."""
    steps = np.diff(positions, prepend=positions[0])
    assert np.abs(steps).max() <= speed * DT + 2 * rounding
    assert np.abs(np.diff(steps)).max() <= acceleration * DT**2 + 4 * rounding


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return Compiled(profiled(), tmp_path_factory.mktemp("profile"))


JUMPS = st.lists(
    st.tuples(st.floats(-1, 1, width=32), st.sampled_from([1, 2**-6, 2**-12]), st.integers(1, 50)),
    min_size=1,
    max_size=6,
)


def held(jumps):
    return [goal * scale for goal, scale, samples in jumps for _ in range(samples)]


@given(JUMPS, st.sampled_from([(2, 5), (0.7, 33), (3, 1000), (50, 9)]))
def test_no_references_take_it_over_its_speed_or_its_acceleration(jumps, limits):
    positions = path(profiled(*limits).realtime(), held(jumps))
    assert_within_limits(positions, *limits, rounding=1e-9)
    assert min(0, *held(jumps)) - 1e-12 <= positions.min()
    assert positions.max() <= max(0, *held(jumps)) + 1e-12


@given(JUMPS)
def test_in_floats_it_keeps_its_limits_and_ends_on_the_last_reference(compiled, jumps):
    references = held(jumps)
    positions = path(compiled, references + references[-1:] * 250)
    assert_within_limits(positions, 2, 5, rounding=2**-22)
    assert (positions[-20:] == np.float32(references[-1])).all()


@pytest.mark.parametrize("goal", [2**-20, -(2**-11), 2**-7, -0.25, 0.8125, 3.0])
@pytest.mark.parametrize("language", ["python", "c"])
def test_it_arrives_exactly_and_never_turns_back(language, goal, compiled):
    runner = compiled if language == "c" else profiled().realtime()
    positions = path(runner, [goal] * 220)
    assert (np.diff(positions) * goal >= 0).all()
    assert (positions[-20:] == goal).all()


@pytest.mark.parametrize(
    ("start", "goal", "speed", "acceleration", "seconds"),
    [(0, 1000, 400, 500, 3.3), (1000, 0.125, 900, 300, 3.6513), (999, 1000, 0.5, 1, 2.5)],
)
def test_a_travel_of_a_thousand_at_ten_kilohertz_ends_exactly_in_floats(
    start, goal, speed, acceleration, seconds, tmp_path
):
    d = with_axes(wire(1e-4), Axis(speed, acceleration, (0, 1000)))
    positions = path(Compiled(d, tmp_path), [goal] * round(1e4 * seconds + 500), start)
    way = np.sign(goal - start)
    assert (way * np.diff(positions) >= 0).all()
    assert arrival(positions, goal) * 1e-4 <= seconds + 2e-3
    in_band = np.flatnonzero(np.abs(positions - goal) > 0.001)[-1] + 1
    assert in_band * 1e-4 == pytest.approx(seconds - (0.002 / acceleration) ** 0.5, abs=2e-3)


def ruckigs_time(position, velocity, goal, speed, acceleration):
    request, trajectory = ruckig.InputParameter(1), ruckig.Trajectory(1)
    request.current_position, request.current_velocity = [position], [velocity]
    request.target_position = [goal]
    request.max_velocity, request.max_acceleration = [speed], [acceleration]
    request.max_jerk = [np.inf]
    assert ruckig.Ruckig(1).calculate(request, trajectory) == ruckig.Result.Working
    return trajectory.duration


@pytest.mark.parametrize("limits", [(2, 5), (0.7, 33), (50, 9)])
@pytest.mark.parametrize("goal", [0.003, -0.2, 1.0])
def test_from_rest_it_takes_ruckigs_time_to_a_sample(goal, limits):
    wanted = ruckigs_time(0, 0, goal, *limits) / DT
    positions = path(profiled(*limits).realtime(), [goal] * round(wanted + 10))
    assert abs(arrival(positions, goal) - wanted) <= 1


@pytest.mark.parametrize("samples", [7, 25, 60])
@pytest.mark.parametrize("ahead", [-0.7, 0.0, 0.01, 0.25, 1.3])
def test_from_a_moving_start_it_takes_ruckigs_time_to_two_samples(samples, ahead):
    """A sample's speed is that of its middle, so Ruckig starts half a sample back."""
    runner = profiled().realtime()
    *_, before, now = path(runner, [9] * samples)
    goal = now + ahead
    wanted = ruckigs_time((before + now) / 2, (now - before) / DT, goal, 2, 5) / DT - 0.5
    positions = np.array([now, *(runner.step([0], [goal])[0] for _ in range(round(wanted + 10)))])
    assert abs(arrival(positions, goal) - wanted) <= 2


@pytest.mark.parametrize("level", [0, 20])
def test_a_reference_outside_the_travel_is_held_at_its_end_with_a_flag(level, tmp_path):
    low, high = level - 0.25, level + 0.5
    d = wire(level=level).with_profile(travel=(low, high), speed=8, acceleration=200)
    ours, theirs = d.realtime(), Compiled(d, tmp_path)
    assert "#define LOOP_OUT_OF_TRAVEL 4u" in (tmp_path / "loop.h").read_text()
    assert not ours.out_of_travel
    theirs.reset([level], [level])
    for r, end in [(level + 3, high), (high, high), (-1e6, low), (low, low), (level, level)]:
        for _ in range(20):
            sent = [*ours.step([0], [r]), *theirs.step([0], [r])]
            assert low <= min(sent) <= max(sent) <= high
            assert ours.out_of_travel == (r != end)
            assert theirs.flags == OUT_OF_TRAVEL * (r != end)
        assert sent == [end, end]


def test_a_reset_outside_the_travel_comes_back_within_the_limits():
    positions = path(with_axes(wire(), Axis(2, 5, (-1, 1))).realtime(), [4] * 150, start=2.5)
    assert_within_limits(positions, 2, 5, rounding=1e-9)
    assert positions.min() == positions[-1] == 1


def slide():
    """A mass on a spring, which rests at x with a force of 2 x."""
    names = {"states": ["x", "v"], "inputs": "force", "outputs": "x"}
    return cg.Plant([[0, 1], [-2, -1]], [0, 1], [1, 0], saturation=30, **names).sample(0.05)


LOOPS = {
    "state": lambda: cg.design(slide(), [0.7, 0.75]),
    "integral": lambda: cg.design(slide(), [0.7, 0.75, 0.8], integral=True),
    "observer": lambda: LOOPS["integral"]().with_observer([0.4, 0.5]),
    "pid": lambda: cg.evaluate(slide(), cg.PID(12, 9, 4, filter=0.05)),
}


@pytest.mark.parametrize("kind", LOOPS)
def test_a_reset_starts_it_at_rest_where_the_output_stands(kind, tmp_path):
    plain = LOOPS[kind]()
    d, loop = plain.with_profile(speed=2, acceleration=5), plain.realtime()
    y = [3, 0][: len(loop.sensors)]
    loop.reset(y, [6])
    ramp = 3 + 5 * 0.05**2 * np.cumsum([0, 0, 0, 1, 2, 3, 4])
    wanted = [loop.step(y, [r])[0] for r in ramp]
    assert wanted[:3] == pytest.approx([6, 6, 6])
    for runner, tolerance in ((d.realtime(), 1e-9), (Compiled(d, tmp_path), 1e-4)):
        runner.reset(np.zeros(len(y)), [0])
        for _ in range(5):
            runner.step(y, [-8])
        runner.reset(y, [6])
        sent = [runner.step(y, [r])[0] for r in [3, 3, 3, 9, 9, 9, 9]]
        assert sent == pytest.approx(wanted, abs=tolerance)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("language", ["python", "c"])
def test_a_reference_that_is_not_finite_holds_the_profile_for_that_sample(language, bad, compiled):
    runner = compiled if language == "c" else profiled().realtime()
    clean = path(runner, [1] * 100)
    path(runner, [1] * 10 + [bad])
    assert runner.flags == SKIPPED if language == "c" else runner.skipped
    spoilt = path(runner, [1] * 10 + [bad] + [1] * 90)
    assert np.array_equal(spoilt, np.insert(clean, 10, clean[10]))


def test_nan_is_skipped_and_is_not_out_of_travel(tmp_path):
    d = with_axes(wire(), Axis(2, 5, (-1, 1)))
    ours, theirs = d.realtime(), Compiled(d, tmp_path)
    for runner in (ours, theirs):
        positions = path(runner, [1, 1, np.nan])
        assert positions[-1] == positions[-2] > 0
    assert (ours.skipped, ours.out_of_travel, theirs.flags) == (True, False, SKIPPED)


@pytest.mark.parametrize("kind", ["observer", "pid"])
def test_applied_controls_correct_the_loop_and_leave_the_profile_alone(kind, tmp_path):
    plain = LOOPS[kind]()
    d = plain.with_profile(speed=2, acceleration=5)
    positions = path(profiled(dt=0.05).realtime(), [1] * 30)[1:]

    def sent(runner, references, most):
        runner.reset([0], [0])
        found = [0.0]
        for k, r in enumerate(references):
            found.append(runner.step([k / 50], [r], applied=[min(found[-1], most)])[0])
        return found

    wanted = sent(plain.realtime(), positions, 0.5)
    assert wanted != pytest.approx(sent(plain.realtime(), positions, np.inf), abs=0.1)
    assert sent(d.realtime(), [1] * 30, 0.5) == pytest.approx(wanted, abs=1e-9)
    assert sent(Compiled(d, tmp_path, "double"), [1] * 30, 0.5) == pytest.approx(wanted, abs=1e-9)


def test_the_leads_add_the_profiles_speed_and_acceleration():
    references = [1] * 50 + [-0.2] * 150
    positions = path(profiled().realtime(), references)
    speeds = np.diff(positions, prepend=0) / DT
    wanted = positions + 0.3 * speeds + 0.02 * np.diff(speeds, prepend=0) / DT
    led = with_axes(wire(), Axis(2, 5, (-1, 1), 0.3, 0.02))
    early = EARLY * (0.3 * 5 * DT + 0.02 * 5)  # the last step's pace is counted so much short
    assert path(led.realtime(), references) == pytest.approx(wanted, abs=early + 1e-9)


TWO_AXES = Axis(2, 5, (-0.5, 1), 0.3, 0.02), Axis(0.7, 33, (-1, 0.25), 0.1, -0.001)


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 1e-3), ("double", 1e-10)])
def test_two_axes_with_leads_are_each_their_own_in_python_and_in_c(precision, tolerance, tmp_path):
    d = with_axes(wire(count=2), *TWO_AXES)
    references = np.random.default_rng(0).uniform(-1.2, 1.2, (8, 2)).repeat([20, 70] * 4, axis=0)
    alone = [
        path(with_axes(wire(), axis).realtime(), own)[1:]
        for axis, own in zip(TWO_AXES, references.T, strict=True)
    ]
    ours, theirs = d.realtime(), Compiled(d, tmp_path, precision)
    theirs.reset([0, 0], [0, 0])
    for r, wanted in zip(references, np.transpose(alone), strict=True):
        assert np.abs(ours.step([0, 0], r) - wanted).max() < 1e-12
        assert np.abs(theirs.step([0, 0], r) - wanted).max() < tolerance
        is_outside = not (-0.5 <= r[0] <= 1 and -1 <= r[1] <= 0.25)
        assert (ours.out_of_travel, theirs.flags) == (is_outside, OUT_OF_TRAVEL * is_outside)


@pytest.mark.parametrize(
    "design",
    [
        lambda: with_axes(LOOPS["observer"](), TWO_AXES[0]),
        lambda: with_axes(wire(count=2), *TWO_AXES),
    ],
)
def test_the_self_test_passes_and_sees_a_wrong_acceleration(design, tmp_path):
    _, source, _ = design().export_c(tmp_path, name="loop", self_test=True)
    files = ["loop.c", "loop_test.c", "-DLOOP_TEST_MAIN", "-o", "checked"]
    build("cc", tmp_path, "-std=c99", *files)
    assert subprocess.run(tmp_path / "checked").returncode == 0
    source.write_text(source.read_text().replace(" step_x = ", " step_x = 1.2f * "))
    build("cc", tmp_path, "-std=c99", *files)
    assert subprocess.run(tmp_path / "checked").returncode == 1

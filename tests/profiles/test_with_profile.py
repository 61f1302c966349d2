"""`with_profile` on small machines, whose promise is checked by simulations written here."""

import pickle
import re
from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests.machines import plant_of

DT = 0.1
ARM = {"travel": (0, 2.5), "limits": {"spin": (-1.5, 1.2)}, "overrun": 0.05, "within": 0.03}
CRANE = {"travel": (0, 6), "limits": {"swing": 0.1}, "overrun": 0.1, "within": 0.05}
TABLE = {"travel": {"x": (0, 4), "y": (-1, 1)}, "limits": {"cable": 2}, "overrun": 0.05}


def arm_rates(x, u, weight=3, sin=np.sin):
    return [x[1], u[0] - x[1] - weight * sin(x[0])]


def crane_rates(x, u):
    """A trolley whose speed is set, with a load that swings at 3 rad/s, damped by 2%."""
    push = (u[0] - x[1]) / 0.3
    return [x[1], push, x[3], -9 * x[2] - 0.12 * x[3] - push]


def table_rates(x, u):
    return [u[0] - 0.2 * x[1], u[1] + 0.1 * x[0]]


@cache
def arm(most=8):
    angle, spin, torque, weight = sympy.symbols("angle spin torque weight")
    rates = arm_rates([angle, spin], [torque], weight, sympy.sin)
    plant = cg.linearize(
        dict(zip([angle, spin], rates, strict=True)),
        inputs=[torque],
        outputs=[angle, spin],
        tracked="angle",
        at={angle: (0, 1.2, 2.5)},
        saturation=most,
        parameters={weight: 3},
    )
    return cg.design(plant.sample(DT), [0.5, 0.55, 0.6], integral=True)


def matrices(rates, n, m):
    whole = np.transpose([rates(each[:n], each[n:]) for each in np.eye(n + m)])
    return whole[:, :n], whole[:, n:]


@cache
def crane():
    names = {"inputs": "drive", "outputs": ["x", "swing"], "tracked": "x"}
    plant = cg.Plant(*matrices(crane_rates, 4, 1), np.eye(4)[::2], saturation=3, **names)
    return cg.evaluate(plant.sample(DT), [[1.5, 0.3, 0, -0.3]])


@cache
def table():
    """Two slides on one cable, which is drawn at the sum of their drives."""
    names = {"inputs": ["u", "v"], "outputs": ["x", "y", "cable"], "tracked": ["x", "y"]}
    D = [[0, 0], [0, 0], [1, 1]]
    plant = cg.Plant(*matrices(table_rates, 2, 2), np.eye(3, 2), D, saturation=4, **names)
    return cg.design(plant.sample(DT), [0.5, 0.6])


MACHINES = {"arm": (arm, ARM), "crane": (crane, CRANE), "table": (table, TABLE)}


@cache
def safe(name):
    design, asked = MACHINES[name]
    return design().with_profile(**asked)


def flown(design, rates, x, u, references):
    """The states at each half of a sample, and the controls, from rest at x with u."""
    runner, x, found = design.realtime(), np.array(x, float), []
    runner.reset(x, u)
    for r in references:
        u = runner.step(x, r)
        for _ in range(2):
            found.append([*x, *u])
            slopes = [0 * x]
            for part in (0, 0.25, 0.25, 0.5):
                slopes.append(np.array(rates(x + part * DT * slopes[-1], u)))
            x = x + DT / 12 * np.dot([0, 1, 2, 2, 1], slopes)
    return np.transpose(found)


def teasing(low, high, halves, seed=0):
    """Jumps at random, some to beyond the travel, then from end to end every so many samples."""
    rng, low, high = np.random.default_rng(seed), np.array(low), np.array(high)
    parts = rng.uniform(-0.4, 1.4, (30, low.size)).repeat(rng.integers(1, 30, 30), axis=0)
    square = [[k % 2] * low.size for half in halves for k in range(8) for _ in range(half)]
    return low + (high - low) * np.vstack([parts, square])


def test_the_arm_keeps_its_limits_under_any_references():
    angle, spin, _ = flown(safe("arm"), arm_rates, [0, 0], [0], teasing(0, 2.5, [3, 6, 11, 35]))
    assert -1.5 <= spin.min() < spin.max() <= 1.2
    assert spin.max() > 0.85 * 1.2
    assert -0.05 <= angle.min() < angle.max() <= 2.55


@pytest.mark.parametrize(("start", "goal"), list(product([0, 0.9, 2.5], [0.1, 1.3, 2.3])))
def test_the_arm_passes_no_target_by_more_than_its_overrun(start, goal):
    angle, *_ = flown(safe("arm"), arm_rates, [start, 0], [3 * np.sin(start)], [[goal]] * 50)
    assert (np.sign(goal - start) * (angle - goal)).max() <= 0.05
    assert angle[-1] == pytest.approx(goal, abs=0.03)


def pumped(design):
    """The crane's positions and swings. Its mode has a half period of 10.5 samples."""
    references = teasing(0, 6, [9, 10, 11, 12, 21, 31])
    x, _, swing, *_ = flown(design, crane_rates, [3, 0, 0, 0], [0], references)
    return x, np.abs(swing)


def test_the_crane_keeps_its_swing_under_random_and_resonant_references():
    x, swing = pumped(safe("crane"))
    assert 0.08 < swing.max() <= 0.1
    assert -0.1 <= x.min() < x.max() <= 6.1


@pytest.mark.parametrize(("x", "y"), list(product([0, 4], [-1, 1])))
def test_two_outputs_keep_a_limit_that_they_share_in_a_long_move_of_both(x, y):
    found = flown(safe("table"), table_rates, [x, y], [0.2 * y, -0.1 * x], [[4 - x, -y]] * 70)
    assert np.abs(found[2] + found[3]).max() <= 2
    assert found[:2, -1] == pytest.approx([4 - x, -y], abs=0.02)


def test_two_outputs_each_have_a_profile_and_stay_in_their_travels():
    d = safe("table")
    x, y, *_ = flown(d, table_rates, [0, 0], [0, 0], teasing([0, -1], [4, 1], [2, 5, 30]))
    assert -0.05 <= x.min() < x.max() <= 4.05
    assert np.abs(y).max() <= 1.05
    assert d.profile.travel == TABLE["travel"]
    assert list(d.profile.speed) == list(d.profile.acceleration) == ["x", "y"]


@pytest.mark.parametrize("seed", range(4))
def test_two_outputs_keep_a_limit_that_they_share_under_any_references(seed):
    references = [[4, 1]] * 3 + [[0, -1]] * 12 + [*teasing([0, -1], [4, 1], [2, 5, 30], seed)]
    _, _, u, v = flown(safe("table"), table_rates, [4, -1], [-0.2, -0.4], references)
    assert 1.4 < np.abs(u + v).max() <= 2


def test_a_place_between_the_stations_where_it_cannot_rest_is_named():
    with pytest.raises(cg.SpecificationError, match=r"angle = 1\.5\d*, .*needs torque = 3"):
        arm(2.9).with_profile(**ARM)


@pytest.mark.slow
def test_a_limit_on_the_tracked_output_bounds_its_overrun():
    d = crane().with_profile(**CRANE | {"limits": {"x": (-0.02, 6.02)}})
    assert flown(d, crane_rates, [0] * 4, [0], [[6]] * 150)[0].max() <= 6.02
    assert "x -0.02 to 6.02, overrun of x 0.02" in " ".join(str(d.profile).split())
    with pytest.raises(ValueError, match="very end of its travel"):
        crane().with_profile(travel=(0, 6), limits={"x": (0, 7)})
    with pytest.raises(ValueError, match="give the plant a saturation for 'drive'"):
        crane().with_profile(travel=(0, 6), limits={"drive": 1})


def faster(name):
    (design, asked), profile = MACHINES[name], safe(name).profile
    limits = {"speed": 1.25 * profile.speed, "acceleration": 1.25**2 * profile.acceleration}
    return design().with_profile(**asked, **limits)


def test_a_quarter_faster_the_arm_spins_too_fast_and_is_cautioned():
    d = faster("arm")
    assert flown(d, arm_rates, [0, 0], [0], [[2.5]] * 40)[1].max() > 1.2
    assert d.profile.shares["spin"] > 1
    assert "The profile is not safe: spin gets to" in words(d)
    assert "not safe" not in words(safe("arm"))


def test_a_quarter_faster_the_crane_swings_too_far_and_is_cautioned():
    d = faster("crane")
    assert pumped(d)[1].max() > 0.1
    assert "The profile is not safe: swing gets to" in words(d)


def test_a_speed_alone_is_an_upper_bound():
    profile = table().with_profile(**TABLE, speed={"x": 0.5}).profile
    assert 0.45 < profile.speed["x"] <= 0.5
    assert max(profile.shares.values()) <= 1


def words(printed):
    return " ".join(str(printed).split())


@pytest.mark.parametrize(
    ("design", "asked", "fault"),
    [
        (lambda: arm(2.82), ARM, "at angle = 1.* torque"),
        (
            arm,
            ARM | {"limits": {"angle": (-1, 2)}},
            "at angle = 2.5, angle rests at 2.5, outside its limits of -1 to 2",
        ),
        (
            lambda: cg.evaluate(plant_of(arm()), [[0.5, 1, -0.05]], integral=True),
            ARM,
            "at angle = .*, the loop is not stable",
        ),
        (
            lambda: cg.design(plant_of(arm()), [0.6, 0.7]),
            ARM,
            "angle rests .* off its reference, and within is 0.03; the loop needs an integrator",
        ),
    ],
)
def test_a_machine_that_fails_at_rest_says_so_and_where(design, asked, fault):
    with pytest.raises(cg.SpecificationError) as caught:
        design().with_profile(**asked)
    assert re.search(f"fails even at rest: .*{fault}", words(caught.value))


@pytest.mark.parametrize(
    ("asked", "error", "fault"),
    [
        ({}, ValueError, "give travel="),
        ({"speed": 1}, ValueError, "give travel="),
        ({"speed": 1, "acceleration": 1, "limits": {"cable": 1}}, ValueError, "give travel="),
        ({"travel": (1, 0)}, ValueError, "low < high"),
        ({"travel": (0, np.inf)}, ValueError, "finite"),
        ({"travel": 5}, ValueError, r"must be \(low, high\)"),
        ({"travel": {"x": (0, 1)}}, ValueError, "nothing for 'y'"),
        ({"travel": {"cable": (0, 1)}}, ValueError, "'cable'"),
        ({"travel": (0, 1), "within": 1}, ValueError, "as wide as the whole travel"),
        ({"travel": (0, 1), "within": 0}, ValueError, "within"),
        ({"travel": (0, 1), "overrun": -1}, ValueError, "overrun"),
        ({"travel": (0, 1), "limits": 2}, TypeError, "limits must map"),
        ({"travel": (0, 1), "limits": {"rope": 2}}, ValueError, "'rope'"),
        ({"travel": (0, 1), "limits": {"cable": (2, -2)}}, ValueError, "limits of cable"),
        ({"speed": 0, "acceleration": 1}, ValueError, "speed"),
        ({"speed": 1, "acceleration": np.nan}, ValueError, "acceleration"),
    ],
)
def test_bad_arguments_are_refused_by_name(asked, error, fault):
    with pytest.raises(error, match=fault):
        table().with_profile(**asked)


def test_a_design_in_continuous_time_is_refused():
    with pytest.raises(ValueError, match="a profile runs in samples"):
        cg.design(cg.Plant(-1, 1, 1), [-2]).with_profile(speed=1, acceleration=1)


def test_the_print_out_has_the_numbers_the_times_and_the_limit_that_binds():
    d = safe("arm")
    text = words(d.profile)
    assert f"angle {d.profile.speed:.4g} {d.profile.acceleration:.4g} 0 to 2.5" in text
    assert "limited by spin" in text
    assert "no proof" in text
    assert text.removeprefix("Motion profile ") in words(d)

    def time(start, goal):
        angle = flown(d, arm_rates, [start, 0], [3 * np.sin(start)], [[goal]] * 50)[0, ::2]
        return (np.flatnonzero(np.abs(angle - goal) > 0.03)[-1] + 1) * DT

    long, short = max(time(0, 2.5), time(2.5, 0)), max(time(0, 0.25), time(2.5, 2.25))
    assert f"{long:.4g} over the whole travel, and {short:.3g} over 10% of it" in text


def test_the_plot_shows_the_longest_move_against_its_limits():
    panels = {axes.get_ylabel(): axes for axes in safe("arm").plot().figure.axes}
    assert list(panels) == ["angle", "spin", "torque"]
    drawn = {name: [np.array(x.get_ydata()) for x in own.lines] for name, own in panels.items()}
    assert max(map(np.ptp, drawn["angle"])) == pytest.approx(2.5, abs=0.05)
    assert {y[0] for y in drawn["spin"] if not np.ptp(y)} >= {-1.5, 1.2}


def controls(design):
    return flown(design, arm_rates, [0, 0], [0], [[2]] * 8)[2].tolist()


def test_on_another_plant_it_keeps_the_firmware_and_drops_the_promise():
    d = safe("arm").on(plant_of(arm(9)))
    assert controls(d) == controls(safe("arm")) != controls(arm())
    assert not d.profile.shares
    assert "The profile has not been tried on this plant" in words(d)


def test_an_observer_after_the_profile_is_refused():
    with pytest.raises(ValueError, match="profile"):
        safe("crane").with_observer([0.2, 0.3, 0.4, 0.5])


def test_a_pickle_keeps_the_profile():
    d = pickle.loads(pickle.dumps(safe("arm")))
    assert controls(d) == controls(safe("arm"))
    assert str(d.profile) == str(safe("arm").profile)


def test_linear_results_are_those_of_the_loop_without_it():
    d, plain = safe("crane"), crane()
    assert plain.profile is None
    assert np.array_equal(d.K, plain.K)
    assert np.array_equal(d.poles, plain.poles)
    assert np.array_equal(d.step_response().outputs, plain.step_response().outputs)
    assert np.array_equal(d.controller(reference=True).D, plain.controller(reference=True).D)


def test_a_move_of_millions_of_samples_is_refused_and_can_be_set_by_hand():
    cart = cg.Plant([[0, 1], [0, -1]], [0, 1], [1, 0], saturation=1).sample(1e-5)
    d = cg.design(cart, np.exp([-2e-5, -2e-5]))
    with pytest.raises(ValueError, match=r"whole travel is too large.*speed= and acceleration="):
        d.with_profile(travel=(0, 10))
    assert d.with_profile(speed=0.8, acceleration=1).profile.speed == 0.8

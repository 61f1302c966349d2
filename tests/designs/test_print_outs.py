"""A print-out leads with what was asked, and names what it measures."""

from functools import cache

import control
import numpy as np
import pytest

import ctrlgauss as cg

SWING = cg.Scenario(initial={"a": 0.1}, settling_time=8, within=0.01, limits={"trolley": 1})


def labels(design):
    return [label for label, _ in design._report().rows if label]


def late_oven():
    return cg.Plant(control.tf(2, [300, 40, 1]), dead_time=25).sample(1)


def crane(**options):
    A = [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, -4, 0]]
    names = {"states": ["x", "v", "a", "w"], "outputs": ["trolley", "load"], "tracked": "load"}
    return cg.Plant(A, [0, 1, 0, -0.4], [[1, 0, 0, 0], [1, 0, 2.5, 0]], **names, **options)


@cache
def tuned_crane():
    return cg.tune(crane(saturation=3), scenarios=[SWING])


def test_an_output_gain_is_not_followed_by_its_state_gain():
    d = cg.evaluate(late_oven(), [[0.12, 0.004]], feedback="output", integral=True)
    assert labels(d)[0] == "F"
    assert "delay25" not in repr(d)
    assert d.K.shape == (1, 28)


def test_the_poles_of_a_delay_are_counted_and_the_slow_ones_shown():
    d = cg.design_lqr(late_oven(), 1, 1, integral=True)
    slowest = d.poles[np.abs(d.poles).argmax()]
    assert f"{slowest.real:.6g} ± {abs(slowest.imag):.6g}j" in repr(d)
    assert "and 25 that die" in repr(d)


def test_limits_come_before_poles_unless_those_were_asked_for():
    tuned, placed = labels(tuned_crane()), labels(cg.design(crane(), [-1, -2, -3, -4]))
    assert tuned.index("K") < tuned.index("tuned for") < tuned.index("margins")
    assert tuned.index("margins") < tuned.index("poles")
    assert placed.index("K") < placed.index("poles") < placed.index("margins")


def test_a_start_is_labelled_with_what_settles_and_keeps_its_name():
    d, label = tuned_crane(), "settling_time of load (a off by 0.1)"
    assert (d.specifications[0].name, d.specifications[0].label) == ("settling_time (a)", label)
    worst = d.worst_case()
    assert label in repr(d)
    assert label in repr(worst)
    assert worst[label] == worst["settling_time (a)"] == worst["settling_time of load"]


def test_a_disturbance_is_labelled_with_what_settles():
    worst = cg.design(crane(inputs="push"), [-1, -2, -3, -4]).worst_case(source="push")
    assert "settling_time of load (push)" in repr(worst)


def test_a_miss_names_what_settles():
    with pytest.raises(cg.SpecificationError, match=r"settling_time of load \(a off by 0.1\) is"):
        cg.tune(crane(saturation=0.01), scenarios=[SWING], effort=0.01)


def test_a_limit_with_room_left_is_not_said_to_bind():
    d = tuned_crane()
    assert max(each.share for each in d.specifications) < 0.9
    assert "tightest" in repr(d)
    assert "binds" not in repr(d)


@pytest.mark.parametrize(
    ("asked", "aim"),
    [
        ({"settling_time": 2}, "the least effort"),
        ({"effort": 2}, "the fastest settling"),
        ({"settling_time": 2, "effort": 9, "objective": "room"}, "the most room"),
    ],
)
def test_a_tuned_design_says_what_was_made_best(asked, aim):
    assert f"tuned for  {aim}" in repr(cg.tune(-1, 1, C=1, **asked))

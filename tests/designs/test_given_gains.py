"""Gains from elsewhere are checked against limits, and their slips are named."""

import control
import numpy as np
import pytest

import ctrlgauss as cg

MASS = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0], states=["x", "v"])


def spring(**options):
    def matrices(m):
        return [[0, 1], [0, 0]], [0, 1 / m], [1, 0]

    return cg.Plant(matrices, parameters={"m": (1, 2, 4)}, **options)


def test_scenarios_are_judged_over_the_range():
    """The heaviest mass has the poles of 4s² + 4s + 4, with a damping of a half."""
    d, truth = cg.evaluate(spring(saturation=3), [4, 4]), 100 * np.exp(-np.pi / 3**0.5)
    worst = d.worst_case(scenarios=[cg.Scenario(overshoot=10)])
    overshoot, effort = worst.specifications
    assert overshoot.achieved == pytest.approx(truth, rel=1e-4)
    assert (overshoot.where, overshoot.is_met) == ({"m": 4}, False)
    assert (effort.achieved, effort.asked, effort.is_met) == (pytest.approx(4), 3, False)
    assert "MISSED: overshoot" in repr(worst)
    assert "all met" in repr(d.worst_case(scenarios=cg.Scenario(size=0.5, overshoot=17)))


def test_scenarios_do_not_go_with_a_step():
    with pytest.raises(ValueError, match="either scenarios"):
        cg.evaluate(spring(), [4, 4]).worst_case(size=2, scenarios=[cg.Scenario()])


def test_a_corner_that_is_barely_stable_draws_a_caution():
    """Three equal lags are unstable from a loop gain of 8."""
    plant = cg.Plant(lambda k: control.tf(k, [1, 3, 3, 1]), parameters={"k": (1, 2, 7.6)})
    caution, _ = cg.evaluate(plant, 1, feedback="output").cautions
    assert "fragile at k = 7.6" in caution
    assert "a gain error of 5.3%" in caution
    assert (
        "thin: the sensitivity peak is 2.81 at k = 7.6"
        in cg.evaluate(plant, 0.5, feedback="output").cautions[0]
    )
    assert not cg.evaluate(plant, 0.3, feedback="output").cautions


@pytest.mark.parametrize(
    ("plant", "K", "words"),
    [
        (MASS, [-11, -6, -6], "with the other sign."),
        (MASS, [11, 6, -6], "integral gains times -1."),
        (MASS.sample(0.01), [11, 6, 6], "integral gains times 0.01."),
        (MASS.sample(0.01, delay=0.01), [11, 6, -6], "integral gains times -0.01."),
        (MASS.sample(0.01), [-11, -6, -6], "the other sign and the integral gains times 0.01."),
        (MASS.sample(0.01, delay=0.01), [0.06, 11, 6], "the integral gains taken from its start."),
    ],
)
def test_another_convention_is_named(plant, K, words):
    unstable, hint = cg.evaluate(plant, K, integral=True).cautions
    assert "unstable" in unstable
    assert words in hint


def test_no_convention_is_blamed_for_a_gain_that_is_only_bad():
    assert len(cg.evaluate(MASS, [1, -1, 6], integral=True).cautions) == 1


def test_an_observers_gain_in_the_place_of_its_poles_or_with_the_other_sign():
    d = cg.evaluate(MASS, [2, 3])
    assert "pass them as L=" in d.with_observer([[12], [35]]).cautions[-1]
    assert d.with_observer(L=[-12, -35]).cautions[-1].startswith("L may follow another")
    assert "other sign" in cg.evaluate(cg.Plant(-1, 1, 1), -2, feedback="output").cautions[-1]


@pytest.mark.parametrize("exact", [False, True])
def test_a_gain_may_leave_out_the_past_controls(exact):
    plant = cg.Plant([[1, 1], [0, 1]], [0, 1], [1, 0], dt=1, delay=2, exact=exact)
    d = cg.evaluate(plant, [1, 2, 3], integral=True)
    assert np.array(d.K, float).tolist() == [[1, 2, 0, 0, 3]]


def test_an_extra_column_may_be_an_integral_gain():
    with pytest.raises(ValueError, match="pass integral=True"):
        cg.evaluate(MASS, [11, 6, 6])
    assert (
        "pass integral=True" in cg.evaluate(MASS.sample(0.01, delay=0.01), [9, 6, 0.1]).cautions[0]
    )
    with pytest.raises(ValueError, match=r"cg\.PID"):
        cg.evaluate(MASS, [1, 2, 3], feedback="output")
    assert cg.evaluate(cg.Plant(0.9, 1, 1, dt=1, delay=2), 0.1).K.tolist() == [[0.1, 0, 0]]


def test_scenarios_with_one_source_keep_their_own_figures():
    steps = [cg.Scenario("u[0]", size=size, limits={"y[0]": 9}) for size in (10, 1)]
    worst = cg.evaluate(spring(), [4, 4]).worst_case(scenarios=steps)
    large, small, _ = worst.specifications
    assert large.achieved == pytest.approx(10 * small.achieved)
    assert [worst[each.name].value for each in (large, small)] == [large.achieved, small.achieved]


def test_scenarios_keep_the_band_that_was_tuned_for():
    step = cg.Scenario(settling_time=4)
    d = cg.tune(spring(), scenarios=[step], settling_band=0.1)
    assert all(each.is_met for each in d.worst_case(scenarios=[step]).specifications)


def test_an_offset_a_ringing_mode_and_instability_are_printed():
    assert "y[0] ends at 0.75, not at 1" in repr(cg.evaluate(cg.Plant(-1, 1, 1), cg.PID(3, 0, 0)))
    assert "with damping 0.02." in cg.evaluate(MASS, [1, 0.04]).cautions[-1]
    assert "NOT STABLE" in repr(cg.evaluate(MASS, [-1, 1])).splitlines()[1]


def test_a_pid_with_nothing_to_tune_is_not_said_to_have_been_searched():
    with pytest.raises(cg.SpecificationError, match=r"no number left to tune.*overshoot is"):
        cg.tune(cg.Plant(-1, 1, 1), feedback=cg.PID(1, 20, 0), settling_time=9, overshoot=1)


def test_the_noise_of_the_control_is_printed():
    """The control is the noise through -k (z - a) / (z - a + k), for a = k = 1/2."""
    d = cg.evaluate(cg.Plant(0.5, 1, 1, dt=1, noise=0.2), cg.PID(0.5, 0, 0))
    assert f"control noise  {0.2 * 0.5 * 1.25**0.5:.3g} rms" in repr(d)


def test_an_initial_state_may_go_by_name():
    d = cg.evaluate(MASS, [2, 3])
    named, listed = (d.initial_response(x0, 3).states for x0 in ({"v": 2}, [0, 2]))
    assert np.array_equal(named, listed)

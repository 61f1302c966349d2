"""What a PID design says of its period, its pairing, its cascade and its clamp."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg

LAGS = control.tf(1, [1, 3, 3, 1])


def said(design, words):
    return any(words in text for text in design.cautions)


def test_a_resonance_is_resolved_though_the_dead_time_is_long():
    plant = cg.Plant(control.tf(400, [1, 2, 400]), dead_time=2)
    d = cg.evaluate(plant, cg.PID(0.2, 0.01, 0))
    s = 1j * np.linspace(15, 25, 5000)
    assert np.abs((0.2 + 0.01 / s) * 400 / (s**2 + 2 * s + 400)).max() > 1.9
    assert not d.margins().is_stable
    with pytest.raises(ValueError, match="choose one yourself"):
        cg.evaluate(cg.Plant(control.tf(400, [1, 2, 400]), dead_time=50), cg.PID(0.2, 0.01, 0))


@pytest.mark.parametrize("kind", ["variant", "parameter"])
def test_a_dead_time_counts_that_only_part_of_the_range_has(kind):
    def lag(L):
        return cg.Plant(-1, 1, 1, dead_time=L)

    plant = cg.Plant(lag, parameters={"L": (0, 0, 1)})
    if kind == "variant":
        plant = cg.Plant(-1, 1, 1, variants={"late": lag(1)})
    assert not cg.evaluate(plant, cg.PID(3, 3, 0)).worst_case().is_stable
    with pytest.raises(ValueError, match="sample it first"):
        cg.design(plant, [-4]).worst_case()


def test_the_dead_time_of_a_disturbance_does_not_coarsen_the_loop():
    names = {"inputs": ["u", "d"], "controls": "u"}
    plant = cg.Plant(-0.1, [[0.1, 0.1]], 1, dead_time={"u": 0.5, "d": 4}, **names)
    assert cg.evaluate(plant, cg.PID(15, 4, 0)).margins().peak == pytest.approx(2.3, abs=0.15)


def test_a_pairing_that_fails_in_manual_gets_a_caution():
    def column(gains):
        return cg.Plant(-np.eye(2), gains, np.eye(2)).sample(0.2)

    crossed = cg.evaluate(column([[1, 2], [2, 1]]), [cg.PID(0, 0.4, 0), cg.PID(0, -0.05, 0)])
    assert crossed.margins().is_stable
    assert said(crossed, "The loop of y[1] is unstable while that of y[0] is in manual")
    direct = cg.evaluate(column([[2, 1], [1, 2]]), [cg.PID(0, 0.2, 0), cg.PID(0, 0.2, 0)])
    assert not said(direct, "in manual")


def test_a_fragile_outer_loop_gets_a_caution_with_its_own_peak():
    drive = cg.Plant([[0, 1], [0, 0]], [0, 1], np.eye(2), outputs=["x", "v"])
    loops = [cg.PID(1, 25, 0, output="x", control="v"), cg.PID(100, 0, 0, output="v")]
    s = 1j * np.geomspace(0.1, 100, 20000)
    peak = np.abs(1 / (1 + (1 + 25 / s) * 100 / (s + 100) / s)).max()
    assert said(cg.evaluate(drive, loops), f"at its sensor the sensitivity peak is {peak:.3g}")


def test_the_wrong_sign_and_a_clamp_with_a_weight_get_cautions():
    assert said(cg.evaluate(LAGS, cg.PID(-1, -0.3, 0)), "wrong sign")
    assert not said(cg.evaluate(LAGS, cg.PID(30, 30, 0)), "wrong sign")
    assert said(cg.evaluate(LAGS, cg.PID(1, 0.3, 0, weight=0.5, windup="clamp")), "its clamp")


def test_feedforward_is_printed_and_leaves_a_control_with_no_loop_alone():
    names = {"inputs": ["u", "v", "d"], "outputs": ["a", "b"], "controls": ["u", "v"]}
    plant = cg.Plant(
        -np.eye(2),
        [[1, 0.3, 1], [0.2, 2, 1]],
        np.eye(2),
        measured=["a", "b", "d"],
        operating_point={"d": 12},
        **names,
    )
    d = cg.evaluate(plant, cg.PID(1, 1, 0, output="b", control="v"))
    assert d.feedforward.ravel() == pytest.approx([0, -0.5])
    assert "M times d" in str(d)
    assert "d = 12" in str(d)


def test_the_print_out_tells_from_what_step_the_control_saturates():
    d = cg.evaluate(cg.Plant(-1, 1, 1, saturation=2).sample(0.1), cg.PID(4, 0, 0))
    assert "from a step of 0.5 in y[0]" in str(d)


def test_a_fixed_gain_neither_bounds_the_others_nor_sets_their_sign():
    with pytest.raises(ValueError, match="no least value"):
        cg.tune(cg.Plant(-1, 1, 1), feedback=cg.PID(kd=0.1))
    (pid,) = cg.tune(LAGS, feedback=cg.PID(-0.1, None, 0)).pids
    assert pid.ki > 0


def test_the_offset_of_a_proportional_loop_is_named():
    with pytest.raises(cg.SpecificationError, match="keeps an offset"):
        cg.tune(LAGS, feedback="p", settling_time=15, tolerance=0)


def test_a_region_refuses_a_pid_with_another_fixed_gain():
    with pytest.raises(ValueError, match="for kd = 0"):
        cg.stabilizing_gains(LAGS, feedback=cg.PID(kd=0)).contains(cg.PID(1, 0.5, -5))


def test_a_term_whose_symbol_becomes_zero_is_left_out():
    z = sympy.Symbol("z")
    d = cg.evaluate(control.tf(1, [1, 1, 0]), cg.PID(2, z, 1, filter=z)).subs({z: 0})
    assert sorted(d.poles, key=sympy.im) == [-1 - sympy.I, -1 + sympy.I]

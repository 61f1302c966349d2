"""Verdicts about a whole range, about two saturations, and in the machine's own values."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from tests.awkward import SUBSTEPS, awkward, fine_run, firmware, has_direct_loop

h, q, k = sympy.symbols("h q k")


def tank(drain, pump):
    rates, limits = {h: q - k * sympy.sqrt(h)}, {"q": pump}
    options = {"at": {h: 4}, "parameters": {k: drain}, "saturation": limits}
    return cg.linearize(rates, inputs=[q], outputs=[h], **options).sample(0.1)


@pytest.mark.parametrize(
    ("drain", "pump", "words"),
    [((1, 1.2, 2), (0, 3), "k = 2.*q = 4,"), ((0.5, 1.2, 1.3), (1.5, 3), "k = 0.5.*q = 1,")],
)
def test_a_plant_of_the_range_that_cannot_rest_is_a_proof(drain, pump, words):
    with pytest.raises(cg.SpecificationError, match=f"impossible: at {words}") as caught:
        cg.tune(tank(drain, pump), size=-0.1, settling_time=20, integral=True)
    assert not all(each.is_met for each in caught.value.design.specifications)
    placed = cg.design(tank(drain, pump), [0.9, 0.95], integral=True)
    assert any("cannot be held" in text for text in placed.cautions)
    assert "CANNOT BE HELD" in str(placed.worst_case())


def test_a_range_that_can_rest_is_met():
    d = cg.tune(tank((1, 1.2, 1.4), (0, 3)), size=-0.1, settling_time=20, integral=True)
    assert "held" not in f"{d.cautions} {d.worst_case()}".lower()


def with_one_bad_corner(weights):
    """Under K = [10, 0, 0] its first pole is weights·p - 10; a slower pair hides it inside."""
    symbols = sympy.symbols(f"p:{len(weights)}")
    A = [[np.dot(weights, symbols), 0, 0], [0, -0.1, 1], [0, -1, -0.1]]
    plant = cg.Plant(A, [1, 0, 0], [1, 0, 0], parameters=dict.fromkeys(symbols, (-1, 1)))
    return cg.evaluate(plant, [10, 0, 0])


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_one_barely_unstable_corner_of_64_is_found(seed):
    weights = np.random.default_rng(seed).choice([-1, 1], 6) * np.linspace(1, 2, 6)
    d = with_one_bad_corner(weights * 10.05 / abs(weights).sum())
    worst = d.worst_case()
    assert not worst.is_stable
    assert worst["growth rate"].value == pytest.approx(0.05)
    assert list(worst["growth rate"].where.values()) == np.sign(weights).tolist()
    assert "stable, peak" not in str(d)


def test_every_figure_is_taken_over_every_plant_that_was_visited():
    """Of 1,024 corners few are tried, and only the climb of the peak finds the unstable one."""
    weights = np.array([1, -1, 1, 1, -1, 1, -1, -1, 1, 1]) * 1.01
    worst = with_one_bad_corner(weights).worst_case()
    assert (worst["peak_sensitivity"].value, worst.is_stable) == (np.inf, False)


@pytest.mark.parametrize("bad", range(3))
def test_each_variant_is_visited(bad):
    variants = {name: cg.Plant(-1 + 4 * (k == bad), 1, 1) for k, name in enumerate("abc")}
    worst = cg.design(cg.Plant(-1, 1, 1, variants=variants), [-2]).worst_case()
    assert worst["growth rate"] == (pytest.approx(2), {"variant": "abc"[bad]})


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_on_another_plant_both_saturations_hold(seed):
    case = awkward(seed, room=0.5)
    assume(not has_direct_loop(case))
    d = cg.design_lqr(case.plant(), 30, 1).with_kalman(process_noise=1, sensor_noise=0.3)
    shift = [-0.25, 0.25][seed % 2]  # each is the tighter on one side
    moved = {u: (low + shift, high + shift) for u, (low, high) in case.saturation.items()}
    other = replace(case.with_gain(0.9), saturation=moved)
    for size in (-4, 4):
        step = cg.Scenario(case.tracked[0], size=size)
        run = d.on(other.plant()).simulate(step, T=3.9)
        y = fine_run(other, firmware(d), step, 40)[1]
        for name in case.outputs + case.controls:
            assert run[name] == pytest.approx(y[name][:: 2 * SUBSTEPS], abs=1e-6)
        assert "saturated" in str(run)


@pytest.mark.parametrize(("firmware", "actuator"), list(product([2.0, 6.0], [3.0, 5.0, None])))
def test_the_effort_on_another_plant_is_held_to_the_tighter_saturation(firmware, actuator):
    d = cg.tune(cg.Plant(-1, 1, 1, saturation=firmware).sample(0.1), settling_time=2)
    other = d.on(cg.Plant(-1, 1.01, 1, saturation=actuator).sample(0.1))
    assert other.specifications[-1].asked == min(firmware, actuator or np.inf)


def carriage():
    point = {"x": 30, "force": 7}
    names = {"inputs": "force", "outputs": "x", "operating_point": point}
    return cg.Plant([[0, 1], [0, -0.2]], [0, 1], [1, 0], **names).sample(0.05)


def test_a_limit_that_is_a_number_says_where_it_is_measured_from():
    d = cg.tune(carriage(), size=20, settling_time=5, limits={"x": 40})
    assert "peak of x from 30" in str(d)
    assert d.simulate()["x"].max() > 49


@pytest.mark.parametrize(("size", "ends"), [(5, (29, 35.02)), (-5, (24.98, 31)), (5, (30, np.inf))])
def test_a_pair_of_limits_is_in_the_machines_own_values(size, ends):
    d = cg.tune(carriage(), size=size, settling_time=5, limits={"x": ends}, tolerance=0)
    x, claims = d.simulate()["x"], {each.name: each.achieved for each in d.specifications}
    assert ends[0] <= x.min() == pytest.approx(claims["lowest x"], abs=1e-3)
    assert ends[1] >= x.max() == pytest.approx(claims.get("highest x", x.max()), abs=1e-3)


@pytest.mark.parametrize(
    ("size", "ends", "words"), [(20, (0, 40), "sent to 50"), (1, (30.5, 40), "starts at 30")]
)
def test_a_step_outside_a_pair_of_limits_is_impossible(size, ends, words):
    with pytest.raises(cg.SpecificationError, match=f"impossible: x (is )?{words}"):
        cg.tune(carriage(), size=size, settling_time=5, limits={"x": ends})


@pytest.mark.parametrize("size", [-1, 1])
def test_each_side_of_a_lopsided_saturation_serves_its_own_steps(size):
    limits = {"saturation": {"u": (9, 15)}, "operating_point": {"u": 10}}
    d = cg.tune(cg.Plant(-0.2, 1, 1, inputs="u", **limits).sample(0.1), size=size, settling_time=6)
    effort, u = d.specifications[-1], d.simulate()["u"]
    assert effort.asked == (5 if size > 0 else 1)
    assert effort.achieved == pytest.approx(abs(u - 10).max(), rel=1e-6)


def test_the_extreme_that_is_told_is_that_of_the_plant_nearest_to_the_limit():
    def vessel(load):
        point = {"z": 20 + 10 * load}
        return cg.Plant(-1, 1, [[1], [-0.1]], outputs=["y", "z"], operating_point=point)

    plant = cg.Plant(vessel, parameters={"load": (-1, 1)}, tracked="y")
    d = cg.tune(plant, settling_time=2, overshoot=0, limits={"z": (0, 30.5)})
    claims = {each.name: (each.achieved, each.where) for each in d.specifications}
    assert claims["highest z"] == (pytest.approx(30), {"load": 1})
    assert claims["lowest z"] == (pytest.approx(9.9, abs=3e-3), {"load": -1})


def test_a_steady_state_within_the_band_is_no_proof():
    plant = cg.Plant(-1, 1, 1, saturation=0.9)
    with pytest.raises(cg.SpecificationError, match="one may exist"):
        cg.tune(plant, size=-1, within=0.2, settling_time=10)
    with pytest.raises(cg.SpecificationError, match="impossible: the steady state"):
        cg.tune(plant, size=-1, within=0.09, settling_time=10)


def test_a_proof_that_rests_on_a_large_step_says_that_it_is_about_the_linear_model():
    with pytest.raises(cg.SpecificationError, match="impossible for the linear model") as caught:
        cg.tune(tank(1.0, (0, 2.9)), size=4, settling_time=60, integral=True)
    assert caught.value.design.simulate(T=200)["h"][-1] == pytest.approx(8, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_each_part_of_a_range_has_its_own_saturation_and_parameters(order):
    def matrices(a, b):
        B = np.array([[1, 0.3, 0], [0.2, 1, 0], [0, 0, 20 * b]])
        return -np.diag([a, 1, 2]), B[:, order], np.eye(3)

    names, limits = [f"u{k}" for k in order], {"u0": 9, "u1": 7, "u2": 0.3}
    spans = {"a": (0.9, 1.1), "b": (0.9, 1.1)}
    plant = cg.Plant(matrices, parameters=spans, inputs=names, saturation=limits)
    d = cg.tune(plant, settling_time=3, integral=True)
    assert d.cautions == []
    assert not d.K[order.index(2), :2].any()


def test_on_a_plant_with_no_operating_point_the_firmware_keeps_its_room():
    limits = {"saturation": {"u": (9, 15)}, "operating_point": {"u": 10}}
    d = cg.tune(cg.Plant(-0.2, 1, 1, inputs="u", **limits).sample(0.1), settling_time=6)
    other = d.on(cg.Plant(-0.2, 1, 1).sample(0.1))
    assert other.specifications[-1].asked == 5
    assert other.simulate(cg.Scenario(size=-90), T=1)["u"].min() == -1

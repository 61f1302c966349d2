"""The figures of a sampled plant between its samples, against a fine simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ctrlgauss as cg
from tests.awkward import SUBSTEPS, awkward, fine_run, firmware, has_direct_loop, tidy

RESONANCE = tidy([[0, 1], [-400, -0.8]], [0, 400], np.eye(2), period=0.25)


def observed(case, **options):
    d = cg.design_lqr(case.plant(), 1, 1, **options)
    return d.with_kalman(process_noise=1, sensor_noise=0.3)


def scenario_for(case, seed):
    source = [case.tracked[-1], "w", case.controls[0]][seed % 3]
    frequency = [None, None, 2.0, 17.0][seed // 3 % 4]
    return cg.Scenario(source, size=[-0.7, 0.4][seed % 2], frequency=frequency)


def read_by_state(design, states):
    """The firmware of state feedback, for a plant whose outputs are its states."""
    step = firmware(design)
    return lambda y, r: step({f"x[{k}]": y[name] for k, name in enumerate(states)}, r)


def test_a_resonance_that_the_samples_hide_is_held_to_its_overshoot():
    plant = cg.Plant(RESONANCE.A, RESONANCE.B, [1, 0], outputs="y0", inputs="u").sample(0.25)
    d = cg.tune(plant, settling_time=2, overshoot=5, tolerance=0)
    t, y = fine_run(RESONANCE, read_by_state(d, ["y0", "y1"]), cg.Scenario("y0"), 40)
    claims = {each.name: each.achieved for each in d.specifications}
    overshoot = max(100 * y["y0 error"].max(), 0)
    assert overshoot <= 5
    assert claims["overshoot"] == pytest.approx(overshoot, abs=0.05)
    assert claims["settling_time"] == pytest.approx(t[abs(y["y0 error"]) > 0.02][-1], abs=0.01)


def test_a_design_with_no_limit_on_it_is_told_of_the_overshoot_that_its_samples_hide():
    plant = cg.Plant(RESONANCE.A, RESONANCE.B, [1, 0], outputs="y0", inputs="u").sample(0.25)
    d = cg.design(plant, [0.01, 0.02])
    y = fine_run(RESONANCE, read_by_state(d, ["y0", "y1"]), cg.Scenario("y0"), 20)[1]
    overshoot = 100 * y["y0 error"].max()
    assert d.step_info()["Overshoot"] < 1 < 20 < overshoot
    assert d.worst_case()["overshoot"].value == pytest.approx(overshoot, rel=2e-3)
    assert d.simulate().figures["overshoot"] == pytest.approx(overshoot, rel=2e-3)
    assert any(f"overshoots a step by {overshoot:.3g}%" in text for text in d.cautions)
    drawn = d.simulate().plot().axes[0, 0].lines[0].get_ydata()
    assert drawn.max() == pytest.approx(1 + overshoot / 100, rel=1e-3)
    assert not any("Between" in text for text in cg.design(plant, [0.3, 0.35]).cautions)


def test_an_output_that_jumps_when_the_control_arrives_is_limited_there():
    case = tidy(-50, 50, [[1], [-1]], [[0], [1]], period=0.02, delay=0.01)
    d = cg.tune(case.plant(), settling_time=0.1, limits={"y1": 0.7}, tolerance=0)
    y = fine_run(case, read_by_state(d, ["y0"]), cg.Scenario("y0"), 40)[1]
    (peak,) = (each for each in d.specifications if each.name == "peak of y1")
    assert peak.achieved == pytest.approx(abs(y["y1"]).max(), rel=1e-5)
    assert peak.achieved <= 0.7


@pytest.mark.parametrize("delay", [0, 0.125])
def test_a_load_on_a_control_is_no_part_of_its_effort_and_is_not_seen(delay):
    limits = (-1.3, 1.3)
    case = tidy([[0, 1], [0, 0]], [0, 1], np.eye(2), period=0.05, delay=delay, saturation=limits)
    load = cg.Scenario("u", settling_time=6, within=0.05)
    d = cg.tune(case.plant(), scenarios=[load], integral=True, tolerance=0, peak_sensitivity=None)
    t, y = fine_run(case, read_by_state(d, ["y0", "y1"]), load, 300)
    claims = {each.name: each.achieved for each in d.specifications}
    assert 1.001 < claims["effort of u"] == pytest.approx(abs(y["u"]).max(), rel=1e-6)
    assert abs(y["y0"][t >= 6]).max() <= 0.05


@settings(max_examples=16)
@given(st.integers(0, 10_000))
def test_worst_case_and_simulate_give_the_figures_of_a_fine_simulation(seed):
    case = awkward(seed)
    assume(not has_direct_loop(case))
    d, scenario = observed(case, integral=seed % 5 < 3), scenario_for(case, seed)
    t, y = fine_run(case, firmware(d), scenario, 120)
    run = d.simulate(replace(scenario, limits={"z": 99}), T=11.9)
    for name in case.outputs + case.controls:
        assert run[name] == pytest.approx(y[name][:: 2 * SUBSTEPS], abs=2e-4)
    true = {f"effort of {u}": abs(y[u] - case.point[u]).max() for u in case.controls}
    if scenario.source not in case.tracked:
        true |= {f"peak of {name}": abs(y[f"{name} error"]).max() for name in case.tracked}
    elif not scenario.frequency:
        true["overshoot"] = max(100 * (y[f"{scenario.source} error"] / scenario.size).max(), 0)
    assert {name: run.figures[name] for name in true} == pytest.approx(true, rel=3e-3, abs=1e-3)
    (peak,) = (each for each in run.specifications if each.name == "peak of z")
    assert peak.achieved == pytest.approx(abs(y["z error"]).max(), rel=3e-3)
    if not scenario.frequency:
        worst = d.worst_case(source=scenario.source, size=scenario.size)
        assert {name: worst[name].value for name in true} == pytest.approx(true, rel=3e-3, abs=1e-3)
        errors = [scenario.source] if scenario.source in case.tracked else case.tracked
        outside = np.any([abs(y[f"{x} error"]) > 0.02 * abs(scenario.size) for x in errors], axis=0)
        if not outside[t > 9].any():
            last = t[outside].max(initial=0)
            assert worst["settling_time"].value == pytest.approx(last, abs=0.02)
            assert run.figures["settling_time"] == pytest.approx(last, abs=0.02)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_what_tune_meets_with_no_caution_holds_in_a_fine_simulation(seed):
    case = awkward(seed, loops=1, room=2.0)
    assume(not has_direct_loop(case))
    size, z = [-0.5, 0.3][seed % 2], case.point["z"]
    step = cg.Scenario(
        case.tracked[0], size=size, settling_time=4, overshoot=5, limits={"z": (z - 1, z + 2)}
    )
    frequency = [None, 9.0][seed % 3 == 0]
    push = cg.Scenario("w", size=-size, frequency=frequency, limits={case.tracked[0]: 0.4})
    try:
        d = cg.tune(case.plant(), scenarios=[step, push], feedback="observer", integral=True)
    except cg.SpecificationError as error:
        d = error.design
    claims = {each.name: each for each in d.specifications}
    unlimited = replace(case, saturation={})
    (t, y), (_, pushed) = (fine_run(unlimited, firmware(d), x, 150) for x in (step, push))
    name = case.tracked[0]
    true = {
        f"settling_time ({name})": abs(y[f"{name} error"][t >= 4]).max() / (0.02 * abs(size)),
        f"overshoot ({name})": (y[f"{name} error"] / size).max() / 0.05,
        f"highest z ({name})": (y["z"].max() - z) / 2,
        f"lowest z ({name})": z - y["z"].min(),
        f"peak of {name} (w)": abs(pushed[f"{name} error"]).max() / 0.4,
    }
    assume(all(claims[f"effort of {u}"].is_met for u in case.controls))
    for key, share in true.items():
        assert share <= claims[key].share * 1.002 + 1e-4
        assert claims[key].is_met == (claims[key].share <= 1 + 2e-4)
    for u in case.controls:
        low, high = case.saturation[u]
        assert all(low < run[u].min() and run[u].max() < high for run in (y, pushed))


@pytest.mark.parametrize("dead_time", [[[0.02], [0.01]], [[0.0], [0.025]]])
def test_an_unstable_plant_with_a_dead_time_for_each_sensor_is_held(dead_time):
    case = tidy([[0, 1], [9, 0]], [0, 1], np.eye(2), period=0.02, dead_time=dead_time)
    d = observed(case)
    y = fine_run(case, firmware(d), cg.Scenario("y0"), 300)[1]
    assert abs(y["y0 error"][-1]) < 1e-3
    assert d.simulate(T=5.98)["y1"] == pytest.approx(y["y1"][:: 2 * SUBSTEPS], abs=1e-9)


def test_a_sine_reference_moves_on_between_the_samples():
    case = tidy(-1, 1, 1, period=0.1)
    wave = cg.Scenario("y0", frequency=6, settling_time=4, within=0.1)
    d = cg.tune(case.plant(), scenarios=[wave], internal_model=[6], tolerance=0)
    t, y = fine_run(case, read_by_state(d, ["y0"]), wave, 150)
    assert d.specifications[0].share == pytest.approx(abs(y["y0 error"][t >= 4]).max() / 0.1, 5e-3)


def test_simulate_sees_the_moment_before_a_jump():
    case = tidy(-1, 9, [[1], [1]], [[0], [4]], period=0.1, delay=0.05)
    d, step = cg.design(case.plant(), [0.5]), cg.Scenario("y0", limits={"y1": 9})
    y = fine_run(case, read_by_state(d, ["y0"]), step, 40)[1]
    assert d.simulate(step, T=3).specifications[0].achieved == pytest.approx(y["y1"].max(), 1e-6)


def test_an_error_of_the_gain_acts_between_the_samples_too():
    plant = cg.Plant(RESONANCE.A, RESONANCE.B, [1, 0], outputs="y0", inputs="u").sample(0.25)
    d, step = cg.design(plant, [0.01, 0.02]), cg.Scenario("y0")
    value, where = d.worst_case(tolerance=0.1)["overshoot"]
    y = fine_run(RESONANCE.with_gain(where["gain of u"]), read_by_state(d, ["y0", "y1"]), step, 20)
    assert value == pytest.approx(100 * y[1]["y0 error"].max(), rel=2e-3)

"""Ranges and their worst case, judged by sweeps."""

import pickle

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import machines

k, b = sympy.symbols("k b")


def test_symbols_functions_and_variants_describe_the_same_range():
    given = {"parameters": {k: (1, 2, 4), "b": 3}, "inputs": "force"}
    symbolic = cg.Plant([[0, 1], [-k, 0]], [0, b], [1, 0], **given)
    function = cg.Plant(lambda k, b: ([[0, 1], [-k, 0]], [0, b], [1, 0]), **given)
    nominal, stiff = (symbolic.subs({k: value}).system() for value in (2, 4))
    variants = cg.Plant(nominal, variants={"stiff": stiff})
    for plant, values in (symbolic, {"k": 4}), (function, {k: 4}), (variants, "stiff"):
        assert plant.A.tolist() == [[0, 1], [-2, 0]]
        late = plant.sample(0.1, delay=0.15).subs(values)
        assert (late.inputs, late.delay) == (("force",), 1)
        assert np.allclose(late.A[:2, :2], stiff.sample(0.1).A)
        assert cg.controllability(plant).is_controllable


def test_the_parameters_that_are_left_out_keep_their_range():
    plant = cg.Plant(-k, b, 1, parameters={k: (1, 3), b: (1, 3)})
    assert cg.design(plant.subs({k: 1}), [-2]).worst_case()["growth rate"] == (-1.5, {"b": 1})
    assert cg.Plant(-k, b, parameters={k: 2}).A[0] == -2


def resonant(w):
    """A lag, and a light resonance that may fall where the controller's gain is high."""
    return control.tf(1, [1, 1]) + control.tf([-0.012, 0], [1, 0.01, w**2])


def test_the_worst_point_of_a_resonance_is_inside_the_range():
    plant = cg.Plant(resonant, parameters={"w": (1, 1.5, 9)})
    d = cg.design_lqr(cg.Plant(-1, 1, 1), internal_model=[4]).with_observer([-6]).on(plant)
    sweep = np.linspace(1, 9, 401)
    loops = (control.feedback(control.ss(resonant(w)), d.controller(), sign=1) for w in sweep)
    growth = np.array([loop.poles().real.max() for loop in loops])
    assert growth[[0, -1]].max() < 0 < growth.max()
    worst = d.worst_case()
    assert not worst.is_stable
    assert worst["growth rate"].value >= 0.99 * growth.max()
    assert worst["growth rate"].where["w"] == pytest.approx(sweep[growth.argmax()], abs=0.05)
    assert "Part of the range is unstable" in d.cautions[-1]
    assert "no proof" in str(worst)
    assert worst.plot().figure.axes


def test_each_figure_is_the_worst_of_a_sweep():
    plant = cg.Plant(
        [[0, 1], [-k, -0.2]], [0, b], [1, 0], parameters={k: (0.2, 1, 6), b: (0.6, 1.4)}
    )
    plant = plant.sample(0.05, delay=0.07)
    d = cg.design(plant, np.exp([-0.1, -0.12, -0.15]), integral=True)
    worst = d.worst_case()

    def figures(values):
        on = d.on(plant.subs(values))
        info, margins = on.worst_case(), on.margins()
        return {
            "peak_sensitivity": margins.peak,
            "disk_margin": -margins.disk,
            "phase_margin": -margins.loops[0].phase,
            "delay_margin": -margins.loops[0].delay,
            "upper_gain_margin": -margins.loops[0].gain[1],
            "lower_gain_margin": margins.loops[0].gain[0],
            **{name: info[name].value for name in ("settling_time", "rise_time", "overshoot")},
            "effort of u[0]": on.peak_effort()[0],
        }

    swept = [figures({"k": x, "b": y}) for x in np.linspace(0.2, 6, 7) for y in (0.6, 0.9, 1.4)]
    for name in swept[0]:
        found = figures(worst[name].where)[name]
        assert abs(found) == pytest.approx(worst[name].value, rel=1e-6)
        assert found >= max(each[name] for each in swept) - 1e-3 * abs(found)
    assert "worst case" in str(d)
    assert repr(pickle.loads(pickle.dumps(worst))) == repr(worst)
    assert "<table" in worst._repr_html_()


def test_ten_parameters_are_searched_without_their_corners():
    names = sympy.symbols("p:10")
    pole = sum((-1) ** (index // 2) * p for index, p in enumerate(names))
    d = cg.design(cg.Plant(pole, 1, 1, parameters=dict.fromkeys(names, (-0.11, 0.11))), [-1])
    worst = d.worst_case()
    assert worst["growth rate"].value == pytest.approx(0.1)
    assert len(worst._search.visited) < 2**10


def test_without_an_integrator_a_moving_point_is_an_offset():
    plant = machines.hoist().sample(0.02)
    d = cg.design(plant, [0.9, 0.9])
    sag = 6 * 9.81 / 40 / d.K[0, 0]
    assert d.worst_case(size=0.2)["final_error"] == (pytest.approx(sag), {"m": 16})
    run = d.simulate(cg.Scenario("height", size=0.2), values={"m": 16}, T=10)
    assert run["height"][-1] == pytest.approx(1.2 - sag)
    assert run.linear["height"][-1] == pytest.approx(1.2 - sag)
    assert cg.design(plant, [0.9] * 3, integral=True).worst_case()["final_error"].value == 0


def test_state_feedback_over_models_with_no_states_in_common():
    plant = cg.Plant(control.tf(1, [1, 1]), variants={"lagged": control.tf(1, [0.1, 1.1, 1])})
    d = cg.design(plant, [-3])
    assert "use an observer" in " ".join(str(d).split())
    assert d.with_observer([-9]).worst_case()["peak_sensitivity"].where == {"variant": "lagged"}


MANY = {f"p{index}": (0, 1) for index in range(21)}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cg.Plant(-k, 1, parameters={"z": 1}), "parameters has 'z'"),
        (lambda: cg.Plant(-k, 1, parameters={k: 1}).subs({"z": 1}), "no parameter 'z'"),
        (lambda: cg.Plant(-1 / k, 1, parameters={k: (-1, 1)}), "not finite"),
        (lambda: cg.Plant(-1, 1, 1, variants={"a": (-1, [[1, 1]], 1)}), "must have the inputs"),
        (lambda: cg.Plant(-1, 1, 1, dt=0, variants={"a": control.ss(1, 1, 1, 0, 1)}), "dt=0"),
        (lambda: cg.Plant(lambda **_: (1, 1), parameters=MANY), "too large"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()

"""Measured disturbances, judged by loops that python-control closes."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests.compiled import Compiled


def heater(period=0.2, **options):
    """The inlet reaches the outlet sooner than the power does, and shows in the second sensor."""
    A, B = [[-1, 1], [0, -0.5]], [[0.3, 0, 1], [0, 2, 0.2]]
    names = {"inputs": ["inlet", "power", "draught"], "outputs": ["outlet", "wall"]}
    roles = {"controls": "power", "tracked": "outlet", "measured": ["inlet", "outlet", "wall"]}
    point = {"inlet": 15, "power": 8, "outlet": 45, "wall": 60}
    D = [[0, 0, 0], [0.4, 0, 0]]
    plant = cg.Plant(A, B, np.eye(2), D, operating_point=point, **names | roles | options)
    return plant.sample(period, delay=0.3) if period else plant


DESIGNS = {
    "state": lambda: cg.design_lqr(heater(measured="inlet"), 1, 1),
    "output": lambda: cg.evaluate(heater(), [0.2, 0.1], feedback="output"),
    "kalman": lambda: cg.design_lqr(heater(), 1, 9, integral=True).with_kalman(
        process_noise=1, sensor_noise=1
    ),
    "reduced": lambda: cg.design_lqr(heater(measured=["outlet", "inlet"]), 1, 1).with_observer(
        [0.5], kind="reduced"
    ),
    "continuous": lambda: cg.design(heater(0), [-1, -2]).with_observer([-5, -6]),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_measured_disturbance_is_cancelled_in_the_steady_state(name):
    d = DESIGNS[name]()
    assert d.controller(reference=True).input_labels[-2:] == ["inlet", "r[0]"]
    assert d.closed_loop(source="inlet").dcgain().ravel()[0] == pytest.approx(0, abs=1e-9)
    assert d.validate() < 1e-8
    run = d.simulate(cg.Scenario("inlet", size=-3), T=40)
    assert run["outlet"] == pytest.approx(run.linear["outlet"], abs=1e-5)
    assert run["outlet"][-1] == pytest.approx(45, abs=1e-3)
    assert f"{d.feedforward.item():.6g}" in str(d)


def test_the_observer_knows_it_and_the_integrator_has_nothing_to_do():
    d = DESIGNS["kalman"]()
    response = d.step_response(80, source="inlet")
    states = dict(zip(response.state_labels, response.x[:, 0], strict=True))
    assert states["x[1]_estimate"] == pytest.approx(states["x[1]"], abs=1e-12)
    assert states["outlet_integral"][-1] == pytest.approx(0, abs=1e-5)


def test_the_c_reads_it_after_the_outputs(tmp_path):
    d = DESIGNS["kalman"]()
    ours, theirs = d.realtime(), Compiled(d, tmp_path, "double")
    assert ours.sensors == heater().measured == ("outlet", "wall", "inlet")
    theirs.reset([45, 60, 15], [8])
    assert theirs.step([45, 60, 15], [45]) == pytest.approx([8])
    for inlet in (17, 11):
        assert theirs.step([45, 60, inlet], [45]) == pytest.approx(ours.step([45, 60, inlet], 45))


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["state", "observer"])
def test_tune_finds_a_better_feedforward_than_the_steady_one(feedback):
    step = cg.Scenario("inlet", size=3, settling_time=8, within=0.02, limits={"outlet": 0.5})
    options = {"scenarios": [step], "integral": True, "feedback": feedback, "objective": "room"}
    sensors = ["outlet", "wall"] if feedback == "observer" else []
    plant = heater(measured=[*sensors, "inlet"], saturation={"power": (6, 10)})
    d = cg.tune(plant, **options)
    blind = cg.tune(heater(measured=sensors or None, saturation={"power": (6, 10)}), **options)
    assert max(x.share for x in d.specifications) < max(x.share for x in blind.specifications)
    if feedback == "observer":
        passed = control.ss([], [], [], 1, inputs="inlet", outputs="inlet_", dt=0.2)
        system, law = plant.system(), d.controller()
        loop = control.append(system, passed, law)
        wires = np.zeros((7, 4))
        wires[1, 3] = wires[4, 0] = wires[5, 1] = wires[6, 2] = 1
        loop = loop.feedback(wires, sign=1)
        y = control.step_response(loop[0, 0] + loop[0, 3], 20).outputs
        assert 3 * abs(y[40:]).max() <= 0.02


def test_it_comes_through_variants_and_is_checked():
    worn = control.ss(heater(0).system())
    plant = cg.Plant(lambda: heater(0, rate_limit=3), variants={"worn": worn}).sample(0.2)
    assert plant.subs("worn").measured[-1] == "inlet"
    assert "rate_limit={'power': (-3, 3)}" in repr(plant.subs("worn"))
    with pytest.raises(ValueError, match="measured has the control 'power'"):
        heater(measured=["outlet", "power"])
    with pytest.raises(ValueError, match="reads the disturbance 'inlet'"):
        DESIGNS["kalman"]().on(
            cg.Plant(
                -np.eye(2), [0, 1], np.eye(2), inputs="power", outputs=["outlet", "wall"]
            ).sample(0.2)
        )
    with pytest.raises(ValueError, match=r"fall and rise such as \(-2, 5\)"):
        heater(rate_limit={"power": (1, 2)})


def test_it_is_exact_for_a_plant_with_symbols():
    a = sympy.Symbol("a")
    roles = {"inputs": ["u", "w"], "controls": "u", "measured": "w"}
    d = cg.design(cg.Plant([[-a, 1], [0, -2]], [[0, 1], [1, 0]], [1, 0], **roles), [-2, -3])
    assert d.feedforward == sympy.Matrix([[-2 - d.K[1]]])  # x2 = -w holds x1, and needs u = -2w
    assert d.subs({a: 1}).feedforward == sympy.Matrix([[-4]])


def test_it_holds_in_any_units_of_the_controls():
    B = [[1, 1e-13, 1], [1, -1e-13, 2]]
    plant = cg.Plant(-np.eye(2), B, np.eye(2), controls=[0, 1], measured="u[2]")
    d = cg.design_lqr(plant, 1, [1, 1e-26])
    assert d.closed_loop(source="u[2]").dcgain() == pytest.approx(0, abs=1e-9)


def test_tune_takes_a_disturbance_that_is_cancelled_whole():
    roles = {"inputs": ["u", "w"], "outputs": "y", "controls": "u", "measured": ["y", "w"]}
    plant = cg.Plant(-1, [[1, 1]], 1, saturation=5, **roles).sample(0.1)
    push = cg.Scenario("w", limits={"y": 0.1})
    d = cg.tune(plant, settling_time=3, feedback="observer", scenarios=[push])
    assert abs(d.simulate(push, T=9)["y"]).max() <= 0.1

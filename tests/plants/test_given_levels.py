"""A stated operating point, judged on a tank with a valve of 4 to 20 mA that is simulated here."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests.compiled import Compiled

POINT = {"valve": 12, "level": 60, "draw": 5}
WORDS = {"inputs": ["draw", "valve"], "outputs": "level", "controls": "valve"}
MACHINE = WORDS | {"saturation": {"valve": (4, 18)}, "operating_point": POINT}
gain = sympy.Symbol("gain")
PLANTS = {
    "matrices": lambda: cg.Plant(-0.1, [[-1, 0.4]], 1, **MACHINE),
    "scaled": lambda: cg.Plant(-0.1, [[-0.5, 0.2]], 2, **MACHINE),
    "transfer": lambda: cg.Plant(control.tf([[[-1], [0.4]]], [[[1, 0.1]] * 2]), **MACHINE),
    "symbols": lambda: cg.Plant(
        -0.1, [[-1, gain]], 1, parameters={gain: (0.1, 0.5)}, **MACHINE
    ).subs({gain: 0.4}),
    "outside": lambda: cg.Plant(
        lambda g: (-0.1, [[-1, g]], 1), parameters={"g": (0.1, 0.5)}, **MACHINE
    ).subs({"g": 0.4}),
    "inside": lambda: cg.Plant(
        lambda g: cg.Plant(-0.1, [[-1, g]], 1, **MACHINE), parameters={"g": 0.4}
    ),
    "variant": lambda: cg.Plant(
        -np.eye(2), np.eye(2), [1, 1], variants={"v": (-0.1, [[-1, 0.4]], 1)}, **MACHINE
    ).subs("v"),
}


def flown(step, reference, valve_rest=12, count=200):
    """The levels and the valve's currents, in the machine's own values, at a period of 0.5."""
    level, found, decay = 60.0, [], np.exp(-0.05)
    for _ in range(count):
        (valve,) = step([level], [reference])
        found.append((level, valve))
        level = 60 + decay * (level - 60) + 4 * (1 - decay) * (valve - valve_rest)
    return np.transpose(found)


def designed(plant):
    return cg.design(plant.sample(0.5), [0.6, 0.7], integral=True).with_observer([0.3])


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize(("size", "end"), [(15, 18), (-20, 4)])
def test_the_firmware_and_the_simulation_have_the_machines_values(kind, size, end, tmp_path):
    d = designed(PLANTS[kind]())
    assert np.allclose(flown(d.realtime().step, 60, count=5).T, [60, 12])
    level, valve = flown(d.realtime().step, 60 + size)
    assert (level[-1], valve[-1]) == pytest.approx((60 + size, 12 + size / 4))
    assert end in (valve.min(), valve.max())
    assert 4 <= valve.min() <= valve.max() <= 18
    run = d.simulate(cg.Scenario(size=size), T=99.5)
    assert np.allclose([run["level"], run["valve"]], [level, valve])
    compiled = Compiled(d, tmp_path, "double")
    compiled.reset([60], [12])
    assert np.allclose(flown(compiled.step, 60 + size), [level, valve])


def test_state_feedback_reads_the_level_in_its_own_values():
    d = cg.design(PLANTS["matrices"]().sample(0.5), [0.7])
    assert flown(d.realtime().step, 65)[:, -1] == pytest.approx([65, 13.25])


@pytest.mark.parametrize("has_names", [True, False])
def test_on_a_plant_that_rests_elsewhere(has_names):
    words = MACHINE | {"operating_point": POINT | {"valve": 14}}
    if not has_names:
        words = {"controls": 1, "operating_point": {"u[0]": 5, "u[1]": 14, "y[0]": 60}}
    other = cg.Plant(-0.1, [[-1, 0.4]], 1, **words).sample(0.5)
    d = cg.design(PLANTS["matrices"]().sample(0.5), [0.7])
    level, valve = flown(d.realtime().step, 62, valve_rest=14)
    run = d.on(other).simulate(cg.Scenario(size=2), T=99.5)
    assert (run["level"][-1], run["valve"][-1]) == pytest.approx((level[-1], valve[-1]))
    assert level[-1] < 61


def test_a_gain_of_one_within_the_range_does_not_move_the_point():
    def tank(c):
        return cg.Plant(-1, [[1, 1]], c, **MACHINE)

    for nominal in (1, 2):
        plant = cg.Plant(tank, parameters={"c": (1, nominal, 2)})
        assert plant.subs({"c": 3 - nominal}).operating_point == plant.operating_point


def test_a_variant_states_part_of_its_point():
    words = {"states": "h", **WORDS}
    high = cg.Plant(-1, [[1, 1]], 1, operating_point={"level": 70}, **words)
    point = {"h": 60, "valve": 12}
    plant = cg.Plant(-1, [[1, 1]], 1, operating_point=point, variants={"high": high}, **words)
    assert plant.operating_point == {"h": 60, "level": 60, "valve": 12, "draw": 0}
    assert plant.subs("high").operating_point == {"h": 70, "level": 70, "valve": 12, "draw": 0}
    assert point == {"h": 60, "valve": 12}


@pytest.mark.parametrize(
    ("point", "error", "words"),
    [
        (None, ValueError, "valve is 0 .* operating_point="),
        ({"valve": 19}, ValueError, "valve is 19 .* 4 to 18"),
        ({"vlave": 12}, ValueError, "'vlave', but the inputs are 'draw', 'valve'"),
        ({"valve": np.nan}, ValueError, "valve"),
        ({"valve": "12"}, (TypeError, ValueError), "valve"),
        ([12, 60], TypeError, "must map"),
    ],
)
def test_refusals(point, error, words):
    with pytest.raises(error, match=words):
        cg.Plant(-0.1, [[-1, 0.4]], 1, **MACHINE | {"operating_point": point})


def test_an_output_that_is_a_multiple_of_a_state_does_not_share_its_value():
    plant = cg.Plant(-1, 1, 2, states="x", outputs="y", operating_point={"y": 60})
    assert plant.operating_point["x"] == 0

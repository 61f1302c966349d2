"""A plant that falls into independent parts gets a controller that keeps them apart."""

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import ctrlgauss as cg
from ctrlgauss.loops.other_plants import PlantRange, Point
from ctrlgauss.loops.rows import with_sine
from ctrlgauss.plants.reading.model_reader import read_model
from ctrlgauss.plants.real_values import noise_of, room_of
from ctrlgauss.tuning.parts import PartRange, parts_of
from tests import textbook

ROTORS = np.array([[1, 1, 1, 1], [0, -0.2, 0, 0.2], [-0.2, 0, 0.2, 0], [0.02, -0.02, 0.02, -0.02]])


def masses(first=1.0, second=2.0, drag=0.0, spring=0.0, mix=None, **options):
    """`a` pushes the one at `p`, `b` that at `q`, and the wind both. No list is in that order."""
    A = np.array(
        [[-drag, spring, 0, -spring], [0, 0, 1, 0], [0, -spring, -drag, spring], [1, 0, 0, 0]]
    )
    pushes = np.array([[1 / second, 0], [0, 0], [0, 1 / first], [0, 0]])
    pushes = pushes if mix is None else pushes @ mix
    B = np.column_stack([pushes[:, 0], [0.3, 0, 0.5, 0], pushes[:, 1]])
    names = {
        "states": ["dq", "xp", "dp", "xq"],
        "inputs": ["b", "wind", "a"],
        "outputs": ["p", "q"],
    }
    return cg.Plant(A, B, np.eye(4)[[1, 3]], **names, controls=["a", "b"], **options)


def model_of(plant, **options):
    return read_model(plant, None, exact=False, **options)


def coupling(design):
    """The largest gain from a reference to another's output. Elimination keeps the zeros exact."""
    loop = design.closed_loop()
    points = np.exp(1j * np.array([0.02, 0.2, 1])) if loop.dt else 1j * np.array([0.3, 2, 9])
    states = np.linalg.solve(points[:, None, None] * np.eye(loop.nstates) - loop.A, loop.B[None])
    gains = np.abs(loop.C @ states + loop.D).max(axis=0)[: loop.ninputs]
    return (gains - np.diag(gains.diagonal())).max()


def settles(design, time):
    loop = design.closed_loop()
    times = np.arange(0, 4 * time, loop.dt or 0.01)
    y = np.asarray(control.step_response(loop, times).outputs)[: loop.ninputs]
    return np.abs(y[..., times >= time] - np.eye(len(y))[..., None]).max() <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "options"),
    [
        (masses(), {"feedback": "observer"}),
        (masses(drag=8), {"feedback": "output"}),
        (masses(drag=8).sample(0.1, delay=0.13), {"feedback": "output"}),
        (masses().sample(0.1, delay=0.13), {"feedback": "observer", "integral": True}),
        (masses().sample(0.1, delay=0.13), {"internal_model": [0, 1]}),
        (masses(dead_time=[[0.25, 0.15, 0.03]]).sample(0.1), {"feedback": "observer"}),
        (masses(dead_time=[[0.25, 0.15, 0.03]]).sample(0.1), {}),
        (masses(), {"pattern": [[1, 1, 1, 1], [1, 1, 0, 1]]}),
        (masses(mix=[[1, 0.3], [-0.2, 1]], drag=8), {"feedback": "output"}),
        (masses(mix=[[1, 0.3], [-0.2, 1]]).sample(0.1, delay=0.13), {"feedback": "observer"}),
    ],
)
def test_a_reference_moves_its_own_part_alone(plant, options):
    d = cg.tune(plant, settling_time=4, **options)
    assert coupling(d) < 1e-12
    assert settles(d, 4)


@pytest.mark.slow
def test_each_part_of_a_range_meets_the_limits_at_its_corners():
    plant = cg.Plant(masses, parameters={"second": (2, 3), "first": (1, 1.3)}, controls=["a", "b"])
    d = cg.tune(plant, settling_time=3, feedback="observer")
    for first, second in (1, 2), (1, 3), (1.3, 2), (1.3, 3):
        other = d.on(masses(first, second))
        assert coupling(other) == 0
        assert settles(other, 3)


def test_variants_may_have_other_states():
    def lags(*slow):
        rows = [[[1, 1], [1]], [[1], np.polymul([2, 1], slow)]]
        return control.tf([[[1], [0]], [[0], [2]]], rows)

    plant = cg.Plant(lags(1), variants={"slow": lags(0.3, 1)})
    d = cg.tune(plant, settling_time=4, feedback="observer", integral=True)
    other = d.on(lags(0.3, 1))
    assert coupling(other) == 0
    assert settles(other, 4)


@pytest.mark.parametrize(
    "options",
    [
        {"parameters": {"spring": (0, 0, 1)}},
        {"variants": {"tied": masses(spring=1)}, "parameters": {"drag": 0}},
    ],
)
def test_parts_that_one_plant_of_the_range_links_are_one(options):
    plant = cg.Plant(masses, controls=["a", "b"], **options)
    assert len(parts_of(model_of(plant), "observer")) == 1


def test_a_sensor_of_two_parts_joins_them_unless_the_states_are_read():
    plant = cg.Plant(np.diag([-1, -2]), np.eye(2), [[1, 0], [0, 1], [1, 1]], tracked=[0, 1])
    counts = [len(parts_of(model_of(plant), x)) for x in ("state", "output", "observer")]
    assert counts == [2, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["state", "observer"])
@pytest.mark.parametrize(
    "scenario",
    [
        cg.Scenario("wind", size=-2, settling_time=4, within=0.02),
        cg.Scenario("a", size=3, settling_time=4, within=0.02),
        cg.Scenario(initial={"xq": 1, "dp": -2}, settling_time=4, within=0.02),
        cg.Scenario("p", initial={"xq": 1}, settling_time=4, rise_time=2, overshoot=20),
    ],
)
def test_a_scenario_that_moves_either_part_or_both(scenario, feedback):
    d = cg.tune(masses(), scenarios=[scenario], integral=True, feedback=feedback)
    assert coupling(d) == 0
    run = d.simulate(scenario, T=12)
    errors = np.array([run.outputs["p"] - (scenario.source == "p"), run.outputs["q"]])
    assert np.abs(errors[:, run.time >= 4]).max() <= 0.02


@pytest.mark.parametrize("feedback", ["state", "observer"])
def test_a_part_with_nothing_tracked_is_held_still(feedback):
    plant = cg.Plant([[-1, 0], [0, 0.5]], np.eye(2), np.eye(2), tracked=[0])
    d = cg.tune(plant, settling_time=2, integral=True, feedback=feedback)
    assert not d.K[0, 1]
    assert not d.K[1, [0, 2]].any()
    assert d.poles.real.max() < -1


def test_the_state_of_a_gust_does_not_join_the_parts_that_it_moves():
    A, B = [[-1, 0, 1], [0, -2, 1], [0, 0, -3]], np.eye(3)
    plant = cg.Plant(A, B, np.eye(2, 3), controls=[0, 1])
    d = cg.tune(plant, source="u[2]", settling_time=1, integral=True)
    assert coupling(d) == 0


def test_parts_are_coupled_with_a_caution_where_nothing_else_will_do():
    """The first has no damping from its own sensor, and the second can be its filter."""
    A = block_diag([[0, 1], [0, 0]], -5)
    plant = cg.Plant(A, [[0, 0], [1, 0], [0, 1]], [[1, 0, 0], [0, 0, 1]])
    d = cg.tune(plant, settling_time=10, feedback="output", peak_sensitivity=None, tolerance=0)
    assert any("couples the plant's independent parts" in each for each in d.cautions)


@pytest.mark.slow
def test_the_size_limits_count_for_each_part():
    """As a whole it has 64 + 84 + 16 free numbers."""
    axes, sensors = textbook.quadrotor(), np.eye(12)[[0, 1, 2, 5, 3, 4, 11]]
    plant = cg.Plant(axes.A, axes.B @ ROTORS, sensors, tracked=range(4))
    d = cg.tune(plant, settling_time=4, feedback="observer", integral=True, tolerance=0)
    assert coupling(d) < 1e-10
    assert settles(d, 4)


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["state", "observer"])
def test_a_part_with_no_limit_on_its_effort_is_no_faster_than_the_others(feedback):
    d = cg.tune(masses(), effort={"a": 2}, feedback=feedback)
    times = [d.step_info()[k][k]["SettlingTime"] for k in range(2)]
    assert 0.9 * times[0] < times[1] <= 1.02 * d.specifications[0].achieved
    assert coupling(d) == 0


@pytest.mark.slow
def test_a_part_with_no_saturation_takes_no_more_effort_than_it_needs():
    d = cg.tune(masses(saturation={"a": 5}), settling_time=3, feedback="observer")
    least = cg.tune(masses(), settling_time=3, feedback="observer")
    assert d.peak_effort()[1] <= 1.05 * least.peak_effort()[1]


def test_a_part_keeps_its_saturation_and_noise():
    plant = masses(saturation={"a": (-1, 3), "b": (-5, 4)}, noise={"p": 0.1, "q": 0.02})
    for part in parts_of(model_of(plant), "observer"):
        room, noise = {"p": ([-1, 3], 0.1), "q": ([-5, 4], 0.02)}[part.watched[0]]
        assert room_of(part.model).tolist() == [room]
        assert noise_of(part.model, [], range(2)).max() == noise


def test_a_part_has_only_its_own_parameters_and_gains():
    spans = {"second": (2, 4), "drag": (0, 1), "first": (1, 3)}
    model = model_of(cg.Plant(masses, parameters=spans, controls=["a", "b"]))
    (part,) = (x for x in parts_of(model, "state") if x.watched == ("p",))
    plants, point = PartRange(PlantRange(model, 0.1), part), Point((1.0, -1.0, 1.0))
    assert plants.where(point) == {"drag": 1, "first": 1, "gain of a": 1.1}
    assert plants.at(point).A.tolist() == [[0, 1], [0, -1]]
    assert plants.at(point).B.tolist() == [[0], [1.1]]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.04, 0.27]))
def test_a_part_is_the_plant_that_it_was_made_from_also_between_samples(seed, delay):
    rng, sizes = np.random.default_rng(seed), [2, 1, 3]
    blocks = [[rng.normal(size=x) for x in ((n, n), (n, 1), (1, n), (1, 1))] for n in sizes]
    A, B, C, D = (block_diag(*each) for each in zip(*blocks, strict=True))
    B, D = (np.column_stack([M, rng.normal(size=len(M))]) for M in (B, D))

    def sampled(x, u, y):
        names = {"states": [f"x{k}" for k in x], "outputs": [f"y{k}" for k in y]}
        inputs = ["w" if k == 3 else f"u{k}" for k in u]
        tables = A[np.ix_(x, x)], B[np.ix_(x, u)], C[np.ix_(y, x)], D[np.ix_(y, u)]
        plant = cg.Plant(*tables, **names, inputs=inputs, controls=sorted(set(inputs) - {"w"}))
        return model_of(plant.sample(0.1, delay=delay), internal_model=[0, 2])

    order = rng.permutation(6)
    parts = parts_of(sampled(order, rng.permutation(4), rng.permutation(3)), "observer")
    assert len(parts) == 3
    for part in parts:
        k = int(part.watched[0][1])
        alone = sampled(order[np.repeat(range(3), sizes)[order] == k], [k, 3], [k])
        assert (part.model.names, part.model.line) == (alone.names, alone.line)
        own, other = (with_sine(x, "w", 3.0) for x in (part.model, alone))
        for name in "ABCDEH":
            np.testing.assert_allclose(getattr(own, name), getattr(other, name), atol=1e-12)
        between = (x.hold.outputs(np.array([0.2, 0.9]), False) for x in (own, other))
        np.testing.assert_allclose(*between, atol=1e-11)

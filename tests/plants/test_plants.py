"""Plant: names, roles and delays."""

import pickle

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import textbook
from tests.oracles import distances

DOUBLE = [[0, 1], [0, 0]], [0, 1]
both = pytest.mark.parametrize("exact", [True, False])


def test_the_bus_takes_the_road_as_a_disturbance():
    d = cg.evaluate(textbook.bus(), [0, 2.3e6, 5e8, 0, 8e6], integral=True)
    assert d.step_info(source="road", size=0.1)["Peak"] == pytest.approx(4.818e-3, rel=2e-4)
    states = control.step_response(d.closed_loop(source="road"), np.linspace(0, 0.01, 5001)).x
    force = np.abs(0.1 * d.K @ states[:, 0]).max()
    assert d.peak_effort(source="road", size=0.1) == pytest.approx([force], rel=1e-5)
    assert force == pytest.approx(1.12e6, rel=1e-3)
    assert d.closed_loop(source="road").dcgain() == pytest.approx(0, abs=1e-9)


@both
def test_every_function_takes_a_plant_and_sees_only_its_roles(exact):
    A, B = np.diag([1, 2, -3]), [[0, 1], [1, 1], [1, 0]]
    plant = cg.Plant(A, B, np.eye(3), controls=1, tracked=0, measured=[1, 0], exact=exact)
    assert (
        list(cg.controllability(plant).fixed_modes)
        == [-3]
        == list(cg.achievable(plant).fixed_modes)
    )
    assert list(cg.observability(plant).fixed_modes) == [-3]
    assert np.array_equal(cg.place(plant, [-1, -2]), cg.place(A, [1, 1, 0], [-1, -2], exact=exact))
    assert cg.place_observer(plant, [-1, -2]).shape == (3, 2)
    assert isinstance(plant.A, sympy.MatrixBase) == exact
    assert repr(pickle.loads(pickle.dumps(plant))) == repr(plant)


def test_integrators_go_on_the_tracked_outputs_only():
    d = cg.design(textbook.pendulum(), [-2, -3, -4, -5, -6], integral=True)
    loop = d.closed_loop()
    assert (loop.state_labels[4:], loop.output_labels) == (["x_integral"], ["x", "angle"])
    assert loop.dcgain().ravel() == pytest.approx([1, 0], abs=1e-12)


@both
@pytest.mark.parametrize("dt", [0, 1])
def test_spare_controls_give_the_least_reference_gain(exact, dt):
    A, B, C = np.array([[0, 1], [-2, 3]]), np.array([[1, 0], [2, 5]]), np.array([[1, 1]])
    d = cg.design(cg.Plant(A, B, C, [[1, 0]], dt, exact=exact), [-0.5, -0.25])
    gain = d.closed_loop(track=False).dcgain()
    assert np.array(d.reference_gain, float) == pytest.approx(np.linalg.pinv(gain))
    assert d.closed_loop().dcgain() == pytest.approx(1)
    assert "inputs" in cg.design(A, B, [-1, -2], C=C).step_response().title  # as released


def test_too_many_tracked_outputs_are_refused_with_the_remedy():
    plant = textbook.pendulum(tracked=None)
    with pytest.raises(ValueError, match="tracked="):
        _ = cg.design(plant, [-1, -2, -3, -4]).reference_gain
    with pytest.raises(ValueError, match="tracked="):
        cg.design(plant, range(-6, 0), integral=True)


@both
@pytest.mark.parametrize("integral", [False, True])
def test_a_delay_adds_states_and_shifts_the_response(exact, integral):
    parts, poles = ([[1, 1], [0, 1]], [0.5, 1], [1, 0], 0.25, 1), [0.5, 0.25, 0.75][: 2 + integral]
    late = cg.design(cg.Plant(*parts, inputs="f", delay=3, exact=exact), poles, integral=integral)
    prompt = cg.design(cg.Plant(*parts), poles, integral=integral)
    assert late.closed_loop().state_labels[2:5] == ["f_delay1", "f_delay2", "f_delay3"]
    assert distances(np.array(late.requested, float), [*poles, 0, 0, 0]).max() == 0
    if not integral:
        assert late.step_response(20).outputs[3:] == pytest.approx(prompt.step_response(17).outputs)
    assert late.closed_loop().dcgain() == pytest.approx(1)


def test_the_poles_of_a_delay_may_be_given():
    plant = cg.Plant(0.9, 0.1, 1, dt=0.1, delay=2)
    assert list(cg.design(plant, [0.5, 0.1, 0.2]).requested) == [0.5, 0.1, 0.2]
    assert sorted(cg.design(plant, polynomial=[1, -0.5]).requested) == [0, 0, 0.5]
    with pytest.raises(ValueError, match="2 fewer"):
        cg.design(plant, [0.5, 0.1])


def test_the_librarys_names_keep_clear_of_the_users():
    plant = cg.Plant(
        *DOUBLE, [1, 0], states=["e_integral", "e_integral_estimate"], inputs="r[0]", outputs="e"
    )
    d = cg.design(plant, [-1, -2, -3], integral=True).with_observer([-8, -9])
    loop = d.closed_loop()
    assert (len(set(loop.state_labels)), loop.input_labels) == (5, ["r[0]_"])
    assert d.step_info(source="r[0]")["SteadyStateValue"] == 0
    assert d.step_info(source="e") == d.step_info(source="r[0]_")


def test_without_c_the_states_can_be_given_roles():
    plant = cg.Plant(*DOUBLE, states=["x", "v"], tracked="x", measured="x")
    assert cg.design(plant, [-1, -2]).reference_gain.tolist() == [[2]]


def test_a_plant_does_not_share_the_callers_arrays():
    A = np.array(DOUBLE[0], float)
    plant = cg.Plant(A, DOUBLE[1])
    A[0, 1] = plant.A[0, 1] = 7
    assert plant.A.tolist() == DOUBLE[0]


def test_other_outputs_of_a_system_keep_their_names():
    system = control.ss(*DOUBLE, np.eye(2), 0, states=["x", "v"], outputs=["place", "y[1]"])
    loop = cg.design(system, [-1, -2], C=[[0, 1], [1, 0], [1, 1]]).closed_loop()
    assert loop.output_labels == ["v", "place", "y[2]"]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"controls": "wind"}, ValueError, r"'wind', but the inputs are 'u\[0\]'"),
        ({"controls": []}, ValueError, "at least one"),
        ({"tracked": 2}, ValueError, "the outputs are 'x', 'v'"),
        ({"measured": ["x", 0]}, ValueError, "repeats 'x'; the outputs are 'x', 'v'"),
        ({"measured": [0.5]}, TypeError, "names or indices"),
        ({"states": ["a", "a"]}, ValueError, "repeats the name 'a'"),
        ({"states": "a"}, ValueError, "1 names, but the plant has 2"),
        ({"states": [1, 2]}, TypeError, "strings"),
        ({"inputs": "x"}, ValueError, "an input and an output"),
        ({"delay": 1}, ValueError, "discrete"),
        ({"delay": -1, "dt": 1}, ValueError, "negative"),
        ({"delay": 0.5, "dt": 1}, TypeError, "whole number"),
        ({"delay": 10**9, "dt": 1}, ValueError, "too large"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        cg.Plant(*DOUBLE, np.eye(2), outputs=["x", "v"], **options)

"""A controller on other plants, and its internal model, judged by python-control's feedback."""

import pickle
from functools import partial

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import machines, textbook
from tests.oracles import distances


@pytest.mark.parametrize("structure", machines.STRUCTURES)
@pytest.mark.parametrize("seed", range(5))
def test_the_loop_on_another_plant_is_python_controls(structure, seed):
    d = machines.seeded_design(seed, structure, 0.1 * bool(seed))
    own = machines.plant_of(d)
    names = {kind: getattr(own, kind) for kind in ("states", "controls", "tracked")}
    other = cg.Plant(
        own.A, 0.9 * own.B, own.C, own.D, own.dt, delay=own.delay + (own.dt > 0), **names
    )
    if structure == "state" and np.any(own.D):  # its integrator would read the true output
        other = cg.Plant(0.99 * own.A, own.B, own.C, own.D, own.dt, delay=own.delay, **names)
    on, controller = d.on(other), d.controller()
    theirs = control.feedback(machines.sensed_system(other, controller), controller, sign=1)
    assert np.polysub(np.poly(on.poles), np.poly(theirs.A)[: len(on.poles) + 1]) == pytest.approx(
        0, abs=1e-7
    )
    assert np.array_equal(on.K, d.K)
    assert np.array_equal(on.controller(reference=True).B, d.controller(reference=True).B)
    assert on.validate() < 1e-7
    assert (on.certify().stability == "proven") == on.margins().is_stable
    assert "another plant" in " ".join(str(pickle.loads(pickle.dumps(on))).split())
    assert d.on(own).margins().peak == pytest.approx(d.margins().peak)


def test_signals_are_matched_by_name_on_a_plant_with_other_states():
    plant = textbook.pendulum()
    d = cg.design(plant, [-2, -3, -4, -5, -6], integral=True).with_observer([-30, -31, -32, -33])
    lagged = plant.system()[[1, 0], :] * control.ss(-200, 200, 1, 0)
    on = d.on(cg.Plant(lagged, inputs="force", outputs=["angle", "x"]))
    theirs = control.feedback(lagged[[1, 0], :], d.controller(), sign=1)
    assert distances(on.poles, theirs.poles()).max() < 1e-8
    assert on.step_info()[1][0]["SteadyStateValue"] == pytest.approx(1)
    assert on.requested is None
    for plot in (on.plot, on.plot_step, on.plot_poles, on.plot_margins):
        assert plot().axes.size
    assert on.with_observer([-40, -41], kind="reduced").poles.size == 5 + 1 + 2


def test_the_gain_on_the_reference_stays_as_it_is():
    on = cg.design(cg.Plant(-1, 1, 1), [-2]).on(cg.Plant(-1, 2, 1))
    assert on.step_info()["SteadyStateValue"] == pytest.approx(4 / 3)
    assert on.on(cg.Plant(-1, -2, 1)).cautions == ["The loop is unstable, with the pole 1."]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dt": 0.01}, "dt=0"),
        ({"measured": "x"}, "the sensor 'angle'"),
        ({"inputs": "volts"}, "no control 'force'"),
        ({"dead_time": 0.1}, "sample it first"),
    ],
)
def test_a_plant_that_does_not_fit_is_refused(changes, words):
    d = cg.design(textbook.pendulum(), [-2, -3, -4, -5]).with_observer([-9, -10, -11, -12])
    with pytest.raises(ValueError, match=words):
        d.on(textbook.pendulum(**changes))


@pytest.mark.parametrize("integral", [False, True])
def test_the_controller_of_state_feedback_reads_the_states(integral):
    plant = textbook.pendulum(0.02, delay=2)
    d = cg.design_lqr(plant, integral=integral)
    controller = d.controller(reference=True)
    assert controller.input_labels == [*plant.states, "r[0]"]
    sensed = machines.sensed_system(plant, d.controller())
    whole = control.feedback(sensed * controller, np.eye(5, 4), sign=1)[0, 4]
    assert whole(np.exp(0.1j)) == pytest.approx(d.closed_loop()[0, 0](np.exp(0.1j)))


@pytest.mark.parametrize("dt", [0, 0.01])
@pytest.mark.parametrize("observed", [False, True])
@pytest.mark.parametrize(
    ("frequencies", "signal"),
    [([0, 0], {"ramp": True}), ([5], {"frequency": 5}), ([0, 5], {}), ([0, 5], {"frequency": 5})],
)
def test_the_error_dies_out_on_a_plant_that_is_not_the_model(dt, observed, frequencies, signal):
    def plant(gain):
        made = cg.Plant([[0, 1], [-2, -3]], [[0, 1], [gain, 1]], [1, 0], controls=0)
        return made.sample(dt, delay=1.5 * dt) if dt else made

    poles = -np.linspace(2, 6, 2 + sum(1 + bool(x) for x in frequencies))
    d = cg.design(plant(4), np.exp(poles * dt) if dt else poles, internal_model=frequencies)
    d = (d.with_kalman(process_noise=10, sensor_noise=0.01) if observed else d).on(plant(4.3))
    times = np.arange(0, 40, 0.01)
    follows, rejects = (
        d.step_response(times, source=x, size=2, **signal) for x in ("r[0]", "u[1]")
    )
    assert np.abs(follows.outputs - follows.inputs)[-300:].max() < 1e-6
    assert np.abs(rejects.outputs)[-300:].max() < 1e-6
    assert np.abs(follows.inputs).max() >= 1.99
    assert d.plot_step(source="r[0]", **signal).axes.shape == (2, 1)


def test_a_model_of_sines_alone_still_has_unit_gain_at_dc():
    d = cg.design(cg.Plant(-1, 2, 3), [-2, -3, -4], internal_model=[5])
    assert d.closed_loop()([0, 5j]) == pytest.approx([1, 1])


def test_an_internal_model_in_exact_arithmetic():
    s, w = sympy.symbols("s w")
    K = cg.place(-1, 1, [-1, -2, -3, -4], C=1, internal_model=[0, w])
    loop = (
        sympy.Matrix([[-1, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, -w], [0, 0, w, 0]])
        - sympy.eye(4, 1) * K
    )
    assert sympy.factor(loop.charpoly(s).as_expr()) == (s + 1) * (s + 2) * (s + 3) * (s + 4)
    sampled = cg.design(1, 1, [0, 0, 0], C=1, dt=1, internal_model=[sympy.pi / 2], exact=True)
    assert sampled.closed_loop()(1j) == pytest.approx(1)
    plain = partial(cg.place, -1, 1, [-1, -2], C=1)
    assert np.array_equal(plain(internal_model=[0]), plain(integral=True))
    assert cg.achievable(-1, 1, C=1, internal_model=[0, 0, 2]).dimension == 5
    assert cg.evaluate(-1, 1, [1, 1, 1], C=1, internal_model=[2]).poles.size == 3


def test_a_frequency_that_cannot_be_followed_is_refused():
    notch = control.ss(control.tf([1, 0, 4], [1, 3, 3, 1]))
    for design in (
        partial(cg.design, poles=-np.arange(1, 6)),
        cg.design_lqr,
        partial(cg.tune, settling_time=9),
    ):
        with pytest.raises(ValueError, match="zero at the frequency 2"):
            design(notch, internal_model=[2])
    with pytest.raises(ValueError, match="Nyquist"):
        cg.design_lqr(notch.sample(0.1), internal_model=[10 * np.pi])
    with pytest.raises(ValueError, match="negative"):
        cg.design_lqr(notch, internal_model=[-1])


def test_an_integrator_on_an_output_with_no_sensor_is_a_caution():
    plant = cg.Plant(-np.eye(2) + np.eye(2, k=1), [0, 1], np.eye(2), tracked=1, measured=0)
    d = cg.design(plant, [-1, -2, -3], integral=True)
    assert not d.cautions
    assert "works on the estimate" in d.with_observer([-5, -6]).cautions[0]
    output = cg.evaluate(plant, [0.1, 0.1], integral=True, feedback="output")
    assert "a sensor that is not there" in output.cautions[0]

"""Sources, sizes, effort, saturation, and the figures of any system."""

import control
import numpy as np
import pytest
import scipy.signal

import ctrlgauss as cg
from tests import textbook

DOUBLE = [[0, 1], [0, 0]], [0, 1]


def test_the_peak_effort_is_that_of_the_closed_form():
    d = cg.design(*DOUBLE, [-1, -1], C=[1, 0])  # u = (1 - t)·exp(-t)
    assert d.peak_effort(size=-3) == pytest.approx([3])
    d = cg.design(0, 1, [-1, -1], C=1, integral=True)  # u = t·exp(-t)
    assert d.peak_effort() == pytest.approx([np.exp(-1)], rel=1e-6)
    response = d.step_response(size=2)
    assert response.effort[0, 0] == pytest.approx(2 * response.time * np.exp(-response.time))


def test_a_source_is_one_column_of_the_whole_response():
    d = cg.design(textbook.quadrotor(), -np.linspace(1, 4, 12))
    whole = d.step_response(5).y
    assert np.allclose(d.step_response(5, source="z", size=0.5).y[:, 0], whole[:, 2] / 2)
    assert np.allclose(
        d.step_response(5, source="yaw").y[:, 0], d.step_response(5, track=False).y[:, 3]
    )


@pytest.mark.slow
@pytest.mark.parametrize("dt", [0, 0.02])
@pytest.mark.parametrize("integral", [False, True])
def test_saturation_agrees_with_python_controls_nonlinear_simulation(dt, integral):
    system = control.ss([[0, 1], [0, -2]], [[0], [4]], [[1, 0]], 0)
    system, poles = system.sample(dt) if dt else system, np.array([-4.0, -5, -6][: 2 + integral])
    d = cg.design(system, np.exp(poles * dt) if dt else poles, integral=integral)

    def update(t, x, r, params):
        wanted = d.reference_gain @ r - d.K @ x
        applied = np.clip(wanted, -0.4, 0.4)
        change = system.A @ x[:2] + system.B @ applied
        unwound = (wanted - applied) / d.K[0, -1] / (1 if dt else 1.25e-4)
        return np.append(change, (x[2:] * bool(dt) + x[0] - r + unwound)[: int(integral)])

    times = np.arange(0, 2.501, 0.02)
    theirs = control.input_output_response(
        control.nlsys(update, None, states=2 + integral, inputs=1, dt=dt),
        times,
        np.ones_like(times),
        solve_ivp_kwargs={} if dt else {"max_step": 2.5e-4, "rtol": 1, "atol": 1},
    )
    ours = d.step_response(times, saturation=0.4)
    assert np.abs(ours.effort).max() == pytest.approx(0.4)
    assert np.abs(ours.outputs - theirs.x[0]).max() < (1e-12 if dt else 5e-4)
    assert np.abs(ours.outputs - d.step_response(times).outputs).max() > 0.2


def test_the_pendulum_with_an_observer_and_a_force_limit():
    d = cg.design(textbook.pendulum(), [-3 + 2j, -3 - 2j, -6, -7])
    o = d.with_observer([-30, -31, -32, -33])
    plot = o.plot_step(size=0.2, saturation=1)
    (x, angle), (force,) = plot.lines.flat
    assert (x.get_label(), angle.get_label()) == ("x", "angle")
    assert x.get_ydata()[-1] == pytest.approx(0.2, rel=0.02)
    assert np.abs(force.get_ydata()).max() == pytest.approx(1)
    assert o.peak_effort(size=0.2)[0] > 2
    # The observer is told the force as it was limited, so its estimate stays right.
    assert np.allclose(*(each.step_response(3, size=0.2, saturation=1).y for each in (d, o)))


def test_limits_by_name_and_limits_that_never_bind():
    d = cg.design(textbook.quadrotor(), -np.linspace(1, 4, 12))
    limited = d.step_response(source="z", saturation={"thrust": 0.5})
    assert np.abs(limited.effort[0]).max() == pytest.approx(0.5)
    assert np.array_equal(d.step_response(saturation=1e6).y, d.step_response().y)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"source": "wind"}, "'r.0.', 'travel', the disturbances 'road', and the controls 'force'"),
        ({"source": "road", "track": True}, "not both"),
        ({"size": 0}, "must not be 0"),
        ({"saturation": -1}, "positive"),
        ({"saturation": [1, 2]}, "one for each of 'force'"),
        ({"saturation": {"road": 1}}, "the controls are 'force'"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        cg.design(textbook.bus(), [-10, -20, -30, -40]).step_response(**options)


@pytest.mark.parametrize(
    "system",
    [
        control.tf(4, [2, 4, 4]),
        control.ss(control.tf(2, [1, 2, 2])),
        control.tf([2, 0], [1, 2, 2, 0]),
        control.tf([2, -2], np.polymul([1, -1], [1, 2, 2])),
        control.ss([[0, 1, 0], [-2, -2, 0], [1, 0, 3]], [[0], [2], [1]], [[1, 0, 0]], 0),
        scipy.signal.lti([2], [1, 2, 2]),
        scipy.signal.lti([-3], [-1 + 1j, -1 - 1j, -3], 2),
        scipy.signal.lti([2], [1, 2, 2]).to_ss(),
        cg.Plant([[0, 1], [-2, -2]], [0, 2], [1, 0]),
    ],
)
def test_the_figures_of_any_system_ignore_modes_that_it_cannot_show(system):
    info = cg.step_info(system)
    assert info["Overshoot"] == pytest.approx(100 * np.exp(-np.pi), abs=1e-5)
    assert info["SteadyStateValue"] == pytest.approx(1)


def test_channels_time_bases_and_edges_of_any_system():
    table = cg.step_info(control.tf([[[1], [1]], [[3], [0]]], [[[1, 1], [1, -1]], [[1], [1]]]))
    assert table[0][0]["RiseTime"] == pytest.approx(np.log(9), rel=1e-6)
    assert np.isnan(table[0][1]["Peak"])
    assert (table[1][0]["Peak"], table[1][0]["SettlingTime"], table[1][1]["Peak"]) == (3, 0, 0)
    for sampled in (control.tf(0.5, [1, -0.5], 0.1), scipy.signal.dlti([], [0.5], 0.5, dt=0.1)):
        assert cg.step_info(sampled)["SettlingTime"] == pytest.approx(0.6)
    late = cg.Plant(0.5, 0.5, 1, dt=0.1, delay=2)
    assert cg.step_info(late)["SettlingTime"] == pytest.approx(0.8)
    with pytest.raises(ValueError, match="more zeros"):
        cg.step_info(control.tf([1, 0], [1]))
    with pytest.raises(TypeError, match="transfer function"):
        cg.step_info([[1]])


def test_python_controls_settings_and_names_do_not_get_in_the_way(monkeypatch):
    monkeypatch.setitem(control.config.defaults, "statesp.remove_useless_states", True)
    system = control.ss(
        np.diag([1, 0]), [[1], [0]], np.eye(2), 0, dt=1, remove_useless_states=False
    )
    assert cg.design(system, [0.5]).validate() < 1e-12
    d = cg.design(cg.Plant(*DOUBLE, states=["a.x", "a_x"]), [-1, -2])
    assert d.closed_loop().output_labels == d.step_response().output_labels == ["a_x_", "a_x"]

"""Loops with an observer, judged by python-control's interconnection."""

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import textbook
from tests.oracles import distances

KINDS = [("full", 0), ("full", 0.1), ("reduced", 0), ("reduced", 0.1), ("current", 0.1)]


def observed(kind, dt, integral=False, exact=False, delay=0, measured=(0, 1)):
    rng = np.random.default_rng(1)
    parts = [rng.integers(-9, 10, shape) / 10 for shape in [(4, 4), (4, 2), (3, 4), (3, 2)]]
    roles = {"controls": 0, "tracked": 0, "measured": measured, "delay": delay}
    plant = cg.Plant(*parts, dt, exact=exact, **roles)
    own, fast = -np.arange(1, 5 + integral) / 2, -np.arange(6, 8 if kind == "reduced" else 10) / 2
    own, fast = (np.exp(p / 2).round(3) if dt else p for p in (own, fast))
    d = cg.design(plant, own, integral=integral)
    return control.ss(*parts, dt), d, d.with_observer(fast, kind=kind), np.append(own, fast)


@pytest.mark.parametrize(("kind", "dt"), KINDS)
@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("exact", [False, True])
def test_the_design_is_the_plant_and_the_controller_together(kind, dt, integral, exact):
    system, d, o, poles = observed(kind, dt, integral, exact)
    wires = np.zeros((5, 4))  # to u[0], u[1], y[0], y[1], r from y[0], y[1], y[2], u[0]
    wires[[0, 2, 3], [3, 0, 1]] = 1
    both = control.append(system, o.controller(reference=True))
    whole = control.feedback(both, wires, sign=1)[:3, [4, 1]]
    assert distances(whole.poles(), poles).max() < 1e-5
    assert distances(np.array(o.poles, complex), poles).max() < 1e-9
    assert distances(o.certify().centers, poles).max() < 1e-9
    assert np.allclose(o.closed_loop()(0.3j), whole(0.3j)[:, :1])
    assert np.allclose(o.closed_loop()(0.3j), d.closed_loop()(0.3j))
    step = o.step_response(source="u[1]", size=2)
    assert np.allclose(step.y, 2 * control.step_response(whole, step.time, input=1).y, atol=1e-6)
    assert o.validate() < 1e-7
    assert isinstance(o.L, sympy.MatrixBase) == exact
    assert list(d.with_observer(L=o.L, kind=kind).certify().centers) == list(o.certify().centers)


@pytest.mark.parametrize("kind", ["full", "reduced", "current"])
def test_an_observer_knows_the_delayed_controls(kind):
    _, d, o, poles = observed(kind, 0.1, integral=True, delay=2)
    assert np.poly(o.closed_loop().A) == pytest.approx(np.poly([*poles, 0, 0, 0, 0]), abs=1e-7)
    assert len(o.poles) == len(o.certify().centers) == o.closed_loop().nstates
    assert np.allclose(o.step_response(3).y, d.step_response(3).y)


def test_a_tracked_output_without_a_sensor_is_integrated_from_the_estimate():
    _, _, o, poles = observed("full", 0, integral=True, measured=(1, 2))
    assert distances(o.closed_loop().poles(), poles).max() < 1e-6
    assert o.controller().input_labels == ["y[1]", "y[2]"]


def test_the_estimation_error_has_the_observers_dynamics():
    plant, x0 = textbook.pendulum(), np.array([0, 0.1, 0.02, 0])
    o = cg.design(plant, [-2, -3, -4, -5]).with_observer([-20, -21, -22, -23])
    plot = o.plot_initial(x0)
    assert [ax.get_ylabel() for ax in plot.axes.flat] == [
        "state",
        "control effort",
        "estimation error",
    ]
    error = control.ss(plant.A - o.L @ plant.C, plant.B, np.eye(4), 0)
    expected = control.initial_response(error, plot.lines[2, 0][0].get_xdata(), x0).y
    assert np.allclose([line.get_ydata() for line in plot.lines[2, 0]], expected, atol=1e-10)


def test_an_unstable_observer_disproves_the_loop():
    o = cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=[1, 0]).with_observer(L=[-1, 1])
    assert o.certify().stability == "disproven"
    assert np.isnan(o.step_info()["Peak"])


@pytest.mark.parametrize(
    ("C", "options", "words"),
    [
        (None, {"poles": [-1, -2]}, "pass C"),
        ([1, 0], {}, "exactly one"),
        ([1, 0], {"poles": [-1, -2], "L": [1, 1]}, "exactly one"),
        ([1, 0], {"poles": [-1, -2], "kind": "current"}, "discrete time"),
        ([1, 0], {"poles": [-1, -2], "kind": "reduced"}, "needs 1"),
        ([1, 0], {"poles": [-1, -2], "kind": "kalman"}, "'reduced'"),
        ([0, 1], {"poles": [-1, -2]}, "unobservable mode 0"),
        ([[1, 0], [2, 0]], {"poles": [-1], "kind": "reduced"}, "independent sensors"),
        (np.eye(2), {"poles": [], "kind": "reduced"}, "none to estimate"),
    ],
)
def test_refusals(C, options, words):
    with pytest.raises(ValueError, match=words):
        cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=C).with_observer(**options)


@pytest.mark.parametrize("kind", ["reduced", "current"])
def test_rounding_is_not_taken_for_a_sensor(kind):
    A = np.array([[0.3, 0.6, 0.9], [-0.1, -0.2, -0.3], [0.5, 0.1, 0.7]])
    C = np.array([[0.1, 0.3, 0], [0.7, 0, 0.3]])  # the first row annuls A, but for rounding
    assert np.abs(C @ A)[0].max() > 0
    d = cg.design(A, [1, 0, 1], [0.1, 0.2, 0.3], C=C, dt=1)
    assert np.abs(d.with_observer([0.05, 0.1][: 1 + (kind == "current")], kind=kind).L).max() < 100

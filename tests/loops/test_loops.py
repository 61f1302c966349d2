"""Responses, tracking, observers and their use with python-control."""

import dataclasses

import control
import numpy as np
import pytest
import sympy

import ctrlgauss as cg
from tests import families
from tests.oracles import distances

time_bases = pytest.mark.parametrize("dt", [0, 0.1, True])
DOUBLE = [[0, 1], [0, 0]], [0, 1]


def system(dt, m=2):
    rng = np.random.default_rng(0)
    return control.ss(
        *(rng.normal(size=shape) for shape in [(4, 4), (4, m), (m, 4), (m, m)]), dt=dt
    )


def poles(count, dt, speed=1):
    values = -speed * np.linspace(1, 3, count)
    return np.exp(values / 4) if dt else values


@time_bases
def test_responses_are_python_controls(dt):
    plant, x0 = system(dt), [1, -2, 3, 0.5]
    d = cg.design(plant, poles(4, dt))
    N = d.reference_gain
    loop = control.ss(
        plant.A - plant.B @ d.K, plant.B @ N, plant.C - plant.D @ d.K, plant.D @ N, dt=dt
    )
    step, free = d.step_response(), d.initial_response(x0)
    assert np.allclose(step.outputs, control.step_response(loop, step.time).outputs, atol=1e-9)
    assert np.allclose(
        free.outputs, control.initial_response(loop, free.time, x0).outputs, atol=1e-9
    )
    assert np.allclose(step.outputs[:, :, -1], np.eye(2), atol=0.05)
    assert np.allclose(d.closed_loop().dcgain(), np.eye(2))
    assert d.closed_loop().dt == dt
    assert d.validate() < 1e-10


def test_uneven_time_points_against_the_closed_form():
    t = np.array([0, 0.01, 0.5, 0.6, 7])
    d = cg.design(*DOUBLE, [-1, -1], C=[1, 0])
    assert d.initial_response([1, 0], t).outputs == pytest.approx((1 + t) * np.exp(-t))
    assert d.step_response(t).outputs == pytest.approx(1 - (1 + t) * np.exp(-t))
    assert d.step_response(3).time[-1] == 3


@time_bases
def test_validate_catches_a_wrong_sign(dt):
    d = cg.design(system(dt), poles(4, dt))
    assert dataclasses.replace(d, K=-d.K).validate() > 1


def test_validate_sees_an_error_in_the_fourth_digit():
    d = cg.design(*DOUBLE, [-1, -2])
    assert 1e-5 < dataclasses.replace(d, K=1.0001 * d.K).validate() < 1e-3


@pytest.mark.parametrize("C", [None, np.eye(2)])
def test_without_a_square_plant_the_inputs_are_stepped_and_it_says_so(C):
    d = cg.design(*DOUBLE, [-1, -2], C=C)
    response = d.step_response(40)
    assert "inputs" in response.title
    assert response.y[:, 0, -1] == pytest.approx([0.5, 0])
    with pytest.raises(ValueError, match="reference gain needs"):
        _ = d.reference_gain


@pytest.mark.parametrize("exact", [True, False])
def test_a_zero_at_dc_is_named(exact):
    d = cg.design(*DOUBLE, [-1, -2], C=[0, 1], exact=exact)
    for use in (lambda: d.reference_gain, d.step_response, d.closed_loop):
        with pytest.raises(ValueError, match="zero at DC"):
            use()
    assert d.step_info(track=False)["Peak"] == pytest.approx(0.25)
    with pytest.raises(cg.UnachievableError, match="Integral action"):
        cg.place(*DOUBLE, [-1, -2, -3], C=[0, 1], integral=True, exact=exact)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ctrlgauss.NotStabilizableWarning")
def test_floats_find_the_zeros_at_dc_that_exact_arithmetic_finds():
    found = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        A, B, C = (rng.integers(-2, 3, s) * (rng.random(s) < 0.5) for s in [(4, 4), (4, 3), (3, 4)])
        if not cg.controllability(A, B).is_controllable:
            continue
        d = cg.design(A, B, [-1, -2, -3, -4], C=C)
        if sympy.Matrix(np.block([[A, B], [C, np.zeros((3, 3), int)]])).to_DM().det():
            assert np.allclose(d.closed_loop().dcgain(), np.eye(3))
        else:
            found += 1
            with pytest.raises(ValueError, match="zero at DC"):
                _ = d.reference_gain
    assert found > 30


@time_bases
@pytest.mark.parametrize("exact", [True, False])
def test_integral_action_tracks_and_rejects_a_constant_disturbance(dt, exact):
    plant = system(dt)
    d = cg.design(plant, poles(6, dt), integral=True, exact=exact)
    assert d.K.shape == (2, 6)
    assert d.closed_loop().state_labels[4:] == ["y[0]_integral", "y[1]_integral"]
    assert np.allclose(d.closed_loop().dcgain(), np.eye(2), atol=1e-7)
    assert np.allclose(d.closed_loop(track=False).dcgain(), 0, atol=1e-7)
    assert d.initial_response([1, 2, 3, 4]).x[:, 0].tolist() == [1, 2, 3, 4, 0, 0]


@time_bases
@pytest.mark.parametrize("integral", [False, True])
def test_the_separation_principle(dt, integral):
    plant, own, observed = system(dt), poles(4 + 2 * integral, dt), poles(4, dt, speed=3.3)
    d, L = cg.design(plant, own, integral=integral), cg.place_observer(plant, observed)
    loop = control.feedback(plant, d.controller(L), sign=1)
    assert distances(loop.poles(), np.append(own, observed)).max() < 1e-7
    parts = [plant, d.controller(L, reference=True)]
    tracking = control.interconnect(parts, inputs=["r[0]", "r[1]"], outputs=plant.output_labels)
    assert np.allclose(tracking(0.3j), d.closed_loop()(0.3j))


@pytest.mark.parametrize("dt", [0, 0.1])
@pytest.mark.parametrize("integral", [False, True])
def test_the_gain_works_in_create_statefbk_iosystem(dt, integral):
    plant, wanted = system(dt), poles(4 + 2 * integral, dt)
    K = cg.place(plant.A, plant.B, wanted, C=plant.C, integral=integral, dt=dt)
    measured = control.ss(plant.A, plant.B, np.eye(4), 0, dt=dt)
    options = {"integral_action": plant.C} if integral else {}
    _, loop = control.create_statefbk_iosystem(measured, K, **options)
    assert distances(loop.poles(), wanted).max() < 1e-9


@pytest.mark.parametrize("exact", [True, False])
def test_an_observer_speaks_in_its_own_words(exact):
    A, c = np.diag([1, 2]), [1, 0]
    with pytest.raises(cg.UnachievableError, match="A - LC always has the unobservable mode 2"):
        cg.place_observer(A, c, [-1, -2], exact=exact)
    with pytest.warns(cg.NotStabilizableWarning, match="not detectable"):
        assert np.array(cg.place_observer(A, c, [-1], exact=exact)).tolist() == [[2], [0]]
    with pytest.raises(ValueError, match="C must have 2 columns"):
        cg.place_observer(A, [1, 0, 0], [-1, -2], exact=exact)
    assert "Not observable" in str(cg.observability(A, c, exact=exact))
    assert "controllable" not in str(cg.observability(A, c, exact=exact))


@pytest.mark.parametrize("wanted", [[1, -1], [0, -1], [2j, -2j], [0, 0]])
def test_a_loop_that_does_not_settle_gets_a_sensible_span(wanted):
    response = cg.design(*DOUBLE, wanted, C=[1, 0]).step_response()
    assert 3 < response.time[-1] < 30
    assert 1 < np.abs(response.outputs).max() < 1e3


def test_badly_scaled_states_are_simulated_accurately():
    rng = np.random.default_rng(0)
    A, B, wanted, *_ = families.rescaled(rng, families.regulator(rng, 6, 2))
    assert cg.design(A, B, wanted).validate() < 1e-9


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda d: d.initial_response([1, 2, 3]), "x0 must have 2"),
        (lambda d: d.step_response([0, 0.2, 0.1]), "increasing"),
        (lambda d: d.step_response([0, 0.15]), "whole periods"),
        (lambda d: d.step_response(-1), "T must be positive"),
        (lambda d: d.step_response(range(10**12)), "time points, and the limit"),
        (lambda d: d.step_info(settling_band=2), "settling_band"),
        (lambda d: d.step_info(rise_limits=(0.9, 0.1)), "rise_limits"),
        (lambda d: d.controller([[1, 2]]), "transpose"),
        (lambda d: d.controller(np.eye(2)), r"shape \(2, 1\)"),
    ],
)
def test_refusals(use, words):
    with pytest.raises(ValueError, match=words):
        use(cg.design(*DOUBLE, [0.1, 0.2], C=[1, 0], dt=0.1))


@pytest.mark.parametrize("m", [1, 2])
def test_python_control_can_plot_and_tabulate_the_responses(m):
    d = cg.design(system(0, m), poles(4, 0))
    for response, traces in ((d.step_response(), m), (d.initial_response([1, 0, 0, 0]), 1)):
        assert response.plot().axes.shape == (m, traces)
        assert "y[0]" in response.to_pandas()

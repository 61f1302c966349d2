"""step_info and poles_from_specs, against closed forms and python-control on a fine grid."""

import control
import numpy as np
import pytest
import scipy.signal
from scipy.special import gammainccinv

import ctrlgauss as cg

DOUBLE = [[0, 1], [0, 0]], [0, 1]


def test_the_second_order_closed_forms():
    info = cg.design(*DOUBLE, [-1 + 1j, -1 - 1j], C=[1, 0]).step_info()
    assert info["Overshoot"] == pytest.approx(100 * np.exp(-np.pi), abs=1e-5)
    assert info["PeakTime"] == pytest.approx(np.pi, abs=1e-4)
    assert info.keys() == control.step_info(control.tf(1, [1, 1])).keys()


@pytest.mark.parametrize("fast", [1e4, 1e8])
def test_a_stiff_loop(fast):
    info = cg.design(*DOUBLE, [-1, -fast], C=[1, 0]).step_info()
    assert info["RiseTime"] == pytest.approx(np.log(9), rel=1e-5)
    assert info["SettlingTime"] == pytest.approx(np.log(50 * fast / (fast - 1)), rel=1e-5)
    assert (info["Overshoot"], info["Undershoot"], info["PeakTime"]) == (0, 0, np.inf)


def test_a_fast_peak_before_a_slow_tail():
    # (s + 1) all but cancels the slow pole, which leaves the response of the fast pair.
    d = cg.design(np.eye(3, k=1), [0, 0, 1], [-1.000001, -1e4 + 1e4j, -1e4 - 1e4j], C=[1, 1, 0])
    assert d.step_info()["Overshoot"] == pytest.approx(100 * np.exp(-np.pi), abs=1e-3)
    assert d.step_info()["PeakTime"] == pytest.approx(np.pi / 1e4, rel=1e-4)


@pytest.mark.parametrize("dt", [0, 0.05])
@pytest.mark.parametrize("C", [[1, 0], [1, -1], [-2, 0], [-1, 0.5], [1, 3]])
def test_signs_and_undershoot_against_a_fine_grid(C, dt):
    plant = control.ss(DOUBLE[0], np.c_[DOUBLE[1]], [C], 0)
    poles = np.array([-1 + 3j, -1 - 3j])
    d = cg.design(plant.sample(dt) if dt else plant, np.exp(poles * dt) if dt else poles)
    grid = np.arange(0, 12, dt or 1e-3)
    expected = control.step_info(d.closed_loop(track=False), grid)
    for key, value in d.step_info(track=False).items():
        assert value == pytest.approx(expected[key], abs=1e-9 if dt else 2e-3), key


def test_several_channels_and_a_final_value_of_zero():
    A, B = np.diag([1.0, 2.0]), np.array([[1.0, 1.0], [0.0, 1.0]])
    d = cg.design(A, B, [-1 + 1j, -1 - 1j], C=np.eye(2))
    info, response = d.step_info(), d.step_response(np.linspace(0, 20, 20001))
    for i, j in np.ndindex(2, 2):
        assert info[i][j]["SteadyStateValue"] == pytest.approx(float(i == j))
        assert info[i][j]["Peak"] == pytest.approx(np.abs(response.y[i, j]).max(), rel=1e-5)
        assert np.isnan(info[i][j]["Overshoot"]) == (i != j)


def test_deadbeat_arrives():
    info = cg.design([[1, 1], [0, 1]], [0.5, 1], [0, 0], C=[1, 0], dt=0.5).step_info()
    assert (info["SettlingTime"], info["PeakTime"], info["Overshoot"]) == (1, 1, 0)


@pytest.mark.parametrize(
    ("poles", "dt"), [([1, -1], 0), ([0, -1], 0), ([1j, -1j], 0), ([-1, 0], 1)]
)
def test_a_loop_that_does_not_settle_has_no_figures(poles, dt):
    assert np.isnan(list(cg.design(*DOUBLE, poles, C=[1, 0], dt=dt).step_info().values())).all()


@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize(
    "shape",
    [{"overshoot": 10}, {"overshoot": 0}, {"pattern": "bessel"}, {"pattern": "butterworth"}],
)
def test_poles_from_specs_meet_them(order, shape):
    poles = cg.poles_from_specs(order, settling_time=2, **shape)
    denominator = np.poly(poles)
    info = control.step_info(control.tf(denominator[-1], denominator), np.arange(0, 6, 1e-3))
    assert len(poles) == order
    assert info["SettlingTime"] == pytest.approx(2, abs=2e-3)
    if "overshoot" in shape and order > 1:
        assert 0.9 * shape["overshoot"] <= info["Overshoot"] <= shape["overshoot"] + 1e-6
    sampled = cg.poles_from_specs(order, settling_time=2, dt=0.05, **shape)
    assert sampled == pytest.approx(np.exp(0.05 * poles))


def test_the_patterns_have_their_polynomials():
    assert np.poly(cg.poles_from_specs(3, pattern="butterworth", frequency=1)) == pytest.approx(
        [1, 2, 2, 1]
    )
    poles = cg.poles_from_specs(3, pattern="bessel", frequency=2)
    assert abs(np.prod(poles / (2j - poles))) == pytest.approx(0.5**0.5)
    assert np.poly(poles * -6 / poles.sum()) == pytest.approx([1, 6, 15, 15])


@pytest.mark.parametrize(
    ("order", "options", "words"),
    [
        (0, {"overshoot": 5, "frequency": 1}, "order"),
        (2, {"frequency": 1}, "overshoot and pattern"),
        (2, {"overshoot": 5}, "settling_time and frequency"),
        (2, {"overshoot": 100, "frequency": 1}, "percent"),
        (2, {"pattern": "itae", "frequency": 1}, "bessel"),
        (2, {"overshoot": 5, "settling_time": -1}, "positive"),
        (2, {"overshoot": 5, "frequency": 1, "dt": True}, "period itself"),
        (2, {"overshoot": 5, "frequency": 100, "dt": 1}, "too long"),
    ],
)
def test_bad_specifications(order, options, words):
    with pytest.raises(ValueError, match=words):
        cg.poles_from_specs(order, **options)


def test_a_loop_that_rings_almost_for_ever_is_refused_before_it_is_sampled():
    with pytest.raises(ValueError, match=r"lightly damped.*control\.step_info"):
        cg.design(*DOUBLE, [-1e-6 + 1j, -1e-6 - 1j], C=[1, 0]).step_info()


@pytest.mark.parametrize("exact", [True, False])
def test_the_response_of_a_sensitive_loop(exact):
    def design(n):
        ones, modes = np.ones(n, int), np.arange(1, n + 1)
        return cg.design(np.diag(modes), ones, -modes, C=ones, exact=exact)

    info = design(9).step_info()
    assert (info["Overshoot"], info["SettlingTime"]) == (0, pytest.approx(8.023, abs=1e-3))
    assert design(10).step_response([0, 7]).outputs[1] == pytest.approx(0.9322, abs=1e-4)


def test_a_response_that_cannot_be_had_warns(monkeypatch):
    monkeypatch.setattr("ctrlgauss.numeric.time.trust.PRECISE_STATES", 0)
    modes = np.arange(1, 11)
    d = cg.design(np.diag(modes), modes**0, -modes, exact=True)
    with pytest.warns(cg.AccuracyWarning, match="too sensitive"):
        d.step_response(1)


@pytest.mark.parametrize("order", [3, 4, 7, 12])
@pytest.mark.parametrize("fast", [[], [-1e4]])
def test_a_chain_of_lags_never_undershoots(order, fast):
    info = cg.step_info(scipy.signal.lti([], [-1] * order + fast, 1))
    assert (info["Undershoot"], info["Overshoot"]) == (0, 0)
    assert info["SettlingTime"] == pytest.approx(gammainccinv(order, 0.02), rel=1e-4)


def test_a_channel_of_rounding_noise_has_no_figures():
    d = cg.design([[0, 1], [2, 3]], [[1, 2], [3, 4]], [-3, -3], C=np.eye(2))
    for table in (d.step_info(), cg.step_info(d.closed_loop())):
        assert np.isnan([table[0][1]["SettlingTime"], table[1][0]["SettlingTime"]]).all()
    small = cg.design(*DOUBLE, [-1, -2], C=[[1, 0], [1e-14, 0]]).step_info()
    assert small[1][0]["SettlingTime"] == pytest.approx(small[0][0]["SettlingTime"])


def test_poles_within_rounding_of_the_axis_are_marginal():
    assert np.isnan(cg.design(*DOUBLE, [-1e-16 + 1j, -1e-16 - 1j], C=[1, 0]).step_info()["Peak"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (
            control.tf([2, 1], [1, 1]),
            {"Overshoot": 100, "PeakTime": 0, "RiseTime": 0, "SettlingTime": np.log(50)},
        ),
        (
            control.tf([0.5, 1], [1, 1]),
            {"RiseTime": np.log(5), "PeakTime": np.inf, "SettlingTime": np.log(25)},
        ),
        (
            control.tf([-1, 1], [1, 1]),
            {"Undershoot": 100, "Peak": 1, "PeakTime": 0, "RiseTime": np.log(9)},
        ),
        (control.tf([1, 1.01], [1, 1]), {"SettlingTime": 0, "RiseTime": 0}),
        (
            control.tf([1.5, 0, -0.5], [1, 0, 0, 0], 1),
            {"Peak": 1.5, "PeakTime": 1, "SettlingTime": 3},
        ),
        (control.tf([0.1, 0.8, 0.08, 0.02], [1, 0, 0, 0], 1), {"RiseTime": 1, "SettlingTime": 3}),
    ],
)
def test_jumps_ties_and_signs_against_closed_forms(system, expected, sign):
    info = cg.step_info(sign * system)
    assert {key: info[key] for key in expected} == pytest.approx(expected, rel=1e-6)
    assert np.sign(info["SteadyStateValue"]) == sign


def test_a_loop_that_is_sampled_a_million_times_faster_than_it_moves():
    plant = control.ss(DOUBLE[0], np.c_[DOUBLE[1]], [[1, 0]], 0).sample(1e-6)
    d = cg.design(plant, np.exp(1e-6 * np.array([-1 + 1j, -1 - 1j])))
    info = d.step_info()
    assert (info["Overshoot"], info["PeakTime"]) == pytest.approx(
        (100 * np.exp(-np.pi), np.pi), rel=1e-4
    )
    position, _, dots, _ = d.plot_initial([1, 0], 1 + 1e-2 * np.arange(300)).lines[0, 0]
    assert dots.get_ydata() == pytest.approx(
        np.interp(dots.get_xdata(), *position.get_data()), abs=1e-4
    )


def test_a_finely_sampled_lag_settles_at_the_first_sample_inside_the_band():
    pole = 0.9999  # so slow that the figures skip samples
    info = cg.step_info(control.ss(pole, 1 - pole, 1, 0, 1))
    assert info["SettlingTime"] == np.ceil(np.log(0.02) / np.log(pole))

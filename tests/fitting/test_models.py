"""The parameters of a plant's own equations, from logs that SciPy's solver made."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sympy import sqrt, symbols

import ctrlgauss as cg

from . import hidden

FLOWS = np.repeat([0.5, 0.8, 0.3], 40)
level, pump, area, drain, width = symbols("level pump area drain width")


def tank_log(true_drain=0.5, start=2.0):
    def rate(t, x):
        return (FLOWS[min(int(t), len(FLOWS) - 1)] - true_drain * np.sqrt(x)) / 12

    times = np.arange(len(FLOWS))
    x = solve_ivp(rate, (0, times[-1]), [start], t_eval=times, max_step=0.25, rtol=1e-6).y[0]
    return {"pump": FLOWS, "level": x + np.random.default_rng(0).normal(0, 0.005, len(x))}


def tank(section=area, **more):
    return cg.linearize(
        {level: (pump - drain * sqrt(level)) / section},
        inputs=[pump],
        outputs=[level],
        at={level: 1},
        parameters={area: (5, 50), drain: (0.1, 2)} | more,
        saturation={pump: (0, 3)},
    )


def test_the_parameters_and_the_start_are_found_and_become_the_range():
    plant = cg.fit(tank_log(), dt=1, model=tank())
    for name, truth in (("area", 12), ("drain", 0.5)):
        low, nominal, high = plant.estimates["parameters"][name]
        assert 0.95 * truth < low < truth < high < 1.05 * truth
        assert nominal == pytest.approx(truth, rel=0.01)
    assert plant.operating_point["pump"] == pytest.approx(0.5, rel=0.01)
    assert "saturation={'pump': (0, 3)}" in repr(plant.sample(1))
    assert "'area': (11.7" in repr(plant.sample(1))


def test_parameters_of_which_only_the_product_matters_keep_their_ranges():
    with pytest.warns(cg.AccuracyWarning, match="cannot tell (area|width)"):
        plant = cg.fit(tank_log(), dt=1, model=tank(area * width, width=(0.2, 5)))
    found = plant.estimates["parameters"]
    assert (found["area"][::2], found["drain"][1]) == ((5, 50), pytest.approx(0.5, rel=0.01))
    assert found["area"][1] * found["width"][1] == pytest.approx(12, rel=0.01)


@pytest.mark.slow
def test_the_range_covers_each_log():
    plant = cg.fit([tank_log(0.4), tank_log(0.6, 1.0)], dt=1, model=tank())
    low, _, high = plant.estimates["parameters"]["drain"]
    assert 0.38 < low < 0.4 < 0.6 < high < 0.63


def test_a_sampled_linear_model_with_a_dead_time_gets_an_offset():
    def lag(gain, time):
        return cg.Plant(-1 / time, gain / time, 1.0, inputs="u", outputs="y", dead_time=2.5)

    model = cg.Plant(lag, parameters={"gain": (-5, 5), "time": (1, 100)}).sample(0.5)
    log = {"u": FLOWS, "y": 20 + hidden.response([-3], [9, 1], 2.5, 1, FLOWS - 0.5)}
    plant = cg.fit(log, dt=1, model=model)
    found = [x[1] for x in plant.estimates["parameters"].values()]
    assert found == pytest.approx([-3, 9], rel=0.002)
    assert (plant.dt, plant.delay) == (0.5, 5)


def test_a_truth_outside_the_range_is_cautioned():
    with pytest.warns(cg.AccuracyWarning) as caught:
        cg.fit(tank_log(0.09), dt=1, model=tank())
    assert "drain is at the end of its range" in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": tank().subs({"area": 9, "drain": 1})}, "no parameter with a range"),
        ({"model": tank(), "order": 2}, "leave out order"),
        ({"model": tank(), "outputs": "height"}, "those of the model are 'level'"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        cg.fit(tank_log() | {"height": FLOWS**2}, dt=1, **options)


def lag(gain, time):
    return cg.Plant(-1 / time, gain / time, 1.0, inputs="u", outputs="y")


LAG = cg.Plant(lag, parameters={"gain": (0.5, 5), "time": (3, 50)})


def estimates(y, u=FLOWS, **options):
    y = y + np.random.default_rng(0).normal(0, 0.001, len(y))
    plant = cg.fit({"u": u, "y": y}, dt=1, **options)
    return np.array(list(plant.estimates["parameters"].values()))


def test_the_delay_of_a_sampled_model_acts_in_the_log():
    y = hidden.response([2], [15, 1], 6, 1, FLOWS - 0.5)
    assert estimates(y, model=LAG.sample(1, delay=6))[:, 1] == pytest.approx([2, 15], rel=0.01)


def test_a_log_that_begins_at_its_step_starts_at_rest():
    y = 7 + hidden.response([2], [15, 1], 0, 1, np.ones(80))
    found = estimates(y, np.full(80, 4.0), model=LAG, before=3)
    assert found[:, 1] == pytest.approx([2, 15], rel=0.01)


def test_an_integrator_is_in_balance_at_an_input_that_is_not_0():
    model = cg.Plant(lambda k: (0.0, k, 1.0), inputs="u", outputs="y", parameters={"k": (0.01, 1)})
    y = hidden.response([0.1], [1, 0], 0, 1, FLOWS - 0.45)
    assert estimates(y, model=model)[0, 1] == pytest.approx(0.1, rel=0.01)


def test_a_slow_discrete_pole_stays_stable_over_its_range():
    ranges = {"a": (0.5, 1.1), "b": (0.001, 1)}
    model = cg.Plant(lambda a, b: (a, b, 1.0), dt=1, inputs="u", outputs="y", parameters=ranges)
    low, _, high = estimates(hidden.response([2], [60, 1], 0, 1, FLOWS - 0.5), model=model)[0]
    assert low < np.exp(-1 / 60) < high < 0.99

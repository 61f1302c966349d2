"""A plant inside a plant keeps what it says, judged against the same plant standing alone."""

import pickle

import control
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.loops.other_plants import PlantRange, Point
from ctrlgauss.plants.model import model_of
from ctrlgauss.plants.real_values import equations_of, saturation_of

seeds = st.integers(0, 10**6).map(np.random.default_rng)
h, q, leak, k = sympy.symbols("h q leak k")
INPUTS, OUTPUTS = ["wind", "left", "right"], ["a", "b", "c"]


def awkward(seed, size, inputs=(0, 1, 2), outputs=(0, 1, 2)):
    """The same machine for any order of its signals. All that it says moves with `size`."""
    rng, inputs, outputs = np.random.default_rng(seed), list(inputs), list(outputs)
    A, B, C, D = (rng.normal(size=shape) for shape in [(2, 2), (2, 3), (3, 2), (3, 3)])
    return cg.Plant(
        A - size * np.eye(2),
        B[:, inputs],
        C[outputs],
        D[np.ix_(outputs, inputs)],
        states=["p", "v"],
        inputs=[INPUTS[j] for j in inputs],
        outputs=[OUTPUTS[i] for i in outputs],
        controls=["right", "left"],
        tracked="c",
        measured=["c", "a"],
        saturation={"left": (4, 20 + size), "right": 1 + size},
        noise={"a": 0.1 * size},
        dead_time={"left": 0.13 * size, "wind": 0.05 * size},
        operating_point={"left": 12 + size, "c": 60 - size, "v": -3},
    )


def assert_same(found, wanted):
    assert (found.controls, found.tracked, found.measured, found.delay, found.states) == (
        wanted.controls,
        wanted.tracked,
        wanted.measured,
        wanted.delay,
        wanted.states,
    )
    assert found.operating_point == wanted.operating_point
    ours, theirs = found._description, wanted._description
    assert (ours.saturation, ours.noise) == (theirs.saturation, theirs.noise)
    assert np.allclose(found.system()(0.3 + 1j), wanted.system()(0.3 + 1j))
    assert not ours.sampling.origin.dt
    holds = (model_of(x).hold.outputs(np.array([0.4]), False) for x in (ours, theirs))
    assert np.allclose(*holds)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.7, 2]), st.booleans())
def test_a_function_keeps_all_that_its_plant_says(seed, size, samples_inside):
    def inside(size):
        return awkward(seed, size).sample(0.1, delay=0.08 * size)

    if samples_inside:
        plant, wanted = cg.Plant(inside, parameters={"size": (0, 2)}), inside(size)
    else:
        plant = cg.Plant(lambda size: awkward(seed, size), parameters={"size": (0, 2)})
        plant, wanted = plant.sample(0.1, delay=0.12), awkward(seed, size).sample(0.1, delay=0.12)
    assert_same(plant.subs({"size": size}), wanted)
    assert_same(plant.subs({"size": 1.5}).subs({"size": size}), wanted)
    assert_same(plant, plant.subs({"size": 1}))


@given(seeds, st.sampled_from([0, 0.7, 2]), st.booleans())
def test_a_variant_keeps_all_that_it_says_in_any_order(rng, size, samples_inside):
    seed, orders = rng.integers(1000), (rng.permutation(3), rng.permutation(3))
    nominal = awkward(seed + 1, 1)
    variant = cg.Plant(lambda size: awkward(seed, size, *orders), parameters={"size": (0, 2)})
    if samples_inside:
        variants = {"worn": variant.sample(0.1, delay=0.05)}
        plant = cg.Plant(lambda: nominal.sample(0.1, delay=0.3), variants=variants)
    else:
        plant = cg.Plant(lambda: nominal, variants={"worn": variant}).sample(0.1, delay=0.05)
    wanted = awkward(seed, size).sample(0.1, delay=0.05)
    assert_same(plant.subs({"variant": "worn", "size": size}), wanted)
    assert_same(plant.subs("worn").subs({"size": size}), wanted)


def car(mass, **words):
    return cg.Plant(-50 / mass, [[-9.81, 1 / mass]], 1, inputs=["slope", "u"], **words)


def test_the_cruise_controller_does_not_steer_the_road():
    plant = cg.Plant(lambda mass: car(mass, controls="u"), parameters={"mass": (900, 1500)})
    d = cg.tune(plant.sample(0.1), settling_time=10, integral=True)
    assert (d.realtime().controls, plant.disturbances) == (("u",), ("slope",))


def test_what_is_said_outside_and_inside_is_joined_under_the_outer_names():
    plant = cg.Plant(
        lambda top: car(1000, saturation={"u": top, "slope": 9}, operating_point={"u": 2}, noise=3),
        parameters={"top": (5, 7)},
        inputs=["road", "force"],
        outputs="speed",
        controls="force",
        operating_point={"speed": 30},
    ).subs({"top": 7})
    assert (plant._description.saturation, plant._description.noise) == (
        {"force": (-7, 7)},
        {"speed": 3},
    )
    assert plant.operating_point == {"x[0]": 30, "road": 0, "force": 2, "speed": 30}


@pytest.mark.parametrize(
    ("variant", "nominal", "samples"),
    [
        (cg.Plant(0.5, 1, 1, dt=1, delay=0), {"delay": 2}, 0),
        (cg.Plant(0.5, 1, 1, dt=1), {"delay": 2}, 2),
        ((0.5, 1, 1), {"delay": 2}, 2),
        (cg.Plant(-1, 1, 1).sample(1, delay=0), {"delay": 2}, 0),
        (cg.Plant(-1, 1, 1).sample(1), {"delay": 2}, 2),
        (cg.Plant(0.5, 1, 1, dt=1, dead_time=0), {"dead_time": 3}, 0),
        (cg.Plant(0.5, 1, 1, dt=1, dead_time=1), {"dead_time": 3, "delay": 1}, 2),
        (cg.Plant(0.5, 1, 1, dt=1), {"dead_time": 3, "delay": 1}, 4),
    ],
)
def test_a_delay_of_0_is_kept_and_one_left_out_is_the_nominal_one(variant, nominal, samples):
    plant = cg.Plant(0.9, 1, 1, dt=1, variants={"other": variant}, **nominal)
    assert plant.subs("other").delay == samples


def test_a_function_that_has_no_dead_time_at_one_end():
    def lag(time):
        return cg.Plant(-1, 1, 1, dead_time=time) if time else control.ss(-1, 1, 1, 0)

    plant = cg.Plant(lag, parameters={"time": (0, 2)}).sample(0.5)
    assert [plant.subs({"time": time}).delay for time in (0, 1, 2)] == [0, 2, 4]


def test_a_variant_takes_the_limits_that_it_leaves_out():
    weak = cg.Plant(-1, [[1, 1]], 1, inputs=["b", "a"], saturation={"a": 1})
    plant = cg.Plant(-1, [[1, 1]], 1, inputs=["a", "b"], saturation=[2, 3], variants={"weak": weak})
    plants = PlantRange(model_of(plant._description))
    assert saturation_of(plants.at(Point((), "weak"))).tolist() == [[-1, 1], [-3, 3]]


def tank(drain, inputs=(leak, q), **words):
    rates = {h: q - k * sympy.sqrt(h) - 3 * leak}
    return cg.linearize(
        rates, inputs=inputs, at={h: 4}, parameters={k: drain}, controls=[q], tracked=[h], **words
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: tank((1, 2)).sample(0.1).subs({k: 2}),
        lambda: cg.Plant(tank, parameters={"drain": (1, 2)}).sample(0.1).subs({"drain": 2}),
        lambda: cg.Plant(lambda: tank((1, 2)).sample(0.1)).subs({k: 2}),
        lambda: cg.Plant(lambda: tank(2), inputs=["loss", "pump"], outputs="level"),
        lambda: cg.Plant(lambda: tank(1), variants={"v": tank(2, (q, leak))}).subs("v"),
        lambda: cg.Plant(lambda: tank(1), variants={"v": tank((1, 2), (q, leak))}).subs(
            {"variant": "v", k: 2}
        ),
    ],
)
def test_the_equations_come_through(make):
    plant = make()
    equations, values = equations_of(plant._description)
    assert equations.names.inputs == plant.inputs
    assert list(equations.rates([9.0], [0.5, 10.0], values, 0.0)) == pytest.approx([10 - 6 - 1.5])
    assert plant.operating_point[plant.controls[0]] == pytest.approx(4)


def test_a_linear_variant_has_no_equations():
    plant = cg.Plant(lambda: tank(1), variants={"linear": (-1, [[1, 1]], 1)})
    assert equations_of(plant.subs("linear")._description) is None
    assert plant.subs("linear").operating_point == plant.operating_point


def lags(function):
    """The pole is least damped inside the range of `a`, and at the high end of `b`."""
    return cg.Plant(function, parameters={"a": (0, 0.1, 1), "b": (0, 1)})


def bump(a, b):
    return 3 * b - 40 * (a - 0.63) ** 2, 1, 1


@pytest.mark.parametrize(
    ("plant", "variant"),
    [
        (cg.Plant(-1, 1, 1, variants={"odd": lags(bump)}), "odd"),
        (cg.Plant(-k, 1, 1, parameters={k: (1, 2)}, variants={"odd": lags(bump)}), "odd"),
        (cg.Plant(lambda: cg.Plant(-1, 1, 1, variants={"odd": lags(bump)})), "odd"),
        (cg.Plant(-1, 1, 1, variants={"v": cg.Plant(-2, 1, 1, variants={"w": lags(bump)})}), "v/w"),
        (
            cg.Plant(
                lambda a: cg.Plant(lambda b: bump(a, b), parameters={"b": (0, 1)}),
                parameters={"a": (0, 0.1, 1)},
            ),
            None,
        ),
    ],
)
def test_an_inner_range_is_searched(plant, variant):
    """With u = -4x, the peak of S = (s - p)/(s + 4 - p) is p/(4 - p), which is 3 at p = 3."""
    worst = cg.evaluate(plant, [[4.0]]).worst_case()["peak_sensitivity"]
    assert worst.value == pytest.approx(3, rel=1e-2)
    assert worst.where.get("variant") == variant
    assert (worst.where["a"], worst.where["b"]) == pytest.approx((0.63, 1), abs=0.01)
    assert plant.subs(worst.where).A.item() == pytest.approx(3, rel=1e-2)


def test_tune_holds_over_the_range_of_a_variant():
    drifting = cg.Plant(k, 1, 1, parameters={k: (-1, 0, 6)})
    plant = cg.Plant(-1, 1, 1, variants={"drifting": drifting})
    assert cg.tune(pickle.loads(pickle.dumps(plant)), settling_time=4, integral=True).K[0, 0] > 6


@pytest.mark.parametrize(
    ("inner", "outer", "words"),
    [
        ({"controls": "u"}, {"controls": "slope"}, "controls=.'slope'.*controls=.'u'"),
        ({"saturation": 1}, {"saturation": {"u": 2}}, "saturation of u"),
        ({"noise": 1}, {"noise": 2}, "noise of y"),
        ({"dead_time": 0}, {"dead_time": 2}, "dead_time"),
        ({"dt": 1, "delay": 0}, {"delay": 2}, "delay"),
        ({"dt": 1}, {"dt": 2}, "dt=2"),
        ({"operating_point": {"u": 1}}, {"operating_point": {"u": 2}}, "operating_point of u"),
        ({}, {"inputs": ["u", "slope"]}, "cannot move"),
        ({}, {"variants": {"v": car(1, controls="u")}}, "variant 'v'.*controls"),
        ({"variants": {"v": car(1)}}, {"variants": {"v": car(2)}}, "both have a variant 'v'"),
    ],
)
def test_a_conflict_is_refused_by_name(inner, outer, words):
    with pytest.raises(ValueError, match=words):
        cg.Plant(lambda mass: car(mass, **inner), parameters={"mass": (1, 2)}, **outer)


def test_ranges_that_cannot_be_joined():
    with pytest.raises(ValueError, match="'k' is an argument"):
        cg.Plant(lambda k: tank((k, 2 * k)), parameters={"k": 1})
    plant = cg.Plant(lambda size: tank((size, 2 * size)), parameters={"size": (1, 2)})
    with pytest.raises(ValueError, match="range of 'k'"):
        plant.subs({"size": 2})

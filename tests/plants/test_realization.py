"""Matrices of transfer functions, judged by their known McMillan degree and by each element."""

import control
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.arrays import guarded
from ctrlgauss.numeric.structure.minimal import minimal
from ctrlgauss.plants.reading.fewest_states import _side_by_side
from ctrlgauss.plants.reading.transfer_functions import elements_of

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def summed(terms, units=1.0, dt=0):
    """The sum of matrices over denominators. If each has rank 1, the degrees add up."""
    p, m = terms[0][0].shape
    tops, bottoms = np.empty((p, m), object), np.empty((p, m), object)
    for (i, j), unit in np.ndenumerate(units * np.ones((p, m))):
        top, bottom = np.zeros(1), np.ones(1)
        for gains, own in (term for term in terms if term[0][i, j]):
            top = np.polyadd(np.polymul(top, own), gains[i, j] * bottom)
            bottom = np.polymul(bottom, own)
        tops[i, j], bottoms[i, j] = unit * top, bottom
    return control.tf(tops.tolist(), bottoms.tolist(), dt)


def response(A, B, C, point):
    return C @ np.linalg.solve(point * np.eye(len(A)) - A, B)


def assert_realised(system, order, point, units=1.0):
    plant = cg.Plant(system)
    found = (response(plant.A, plant.B, plant.C, point) + plant.D) / units
    wanted = system(point, squeeze=False) / units
    assert len(plant.states) == order
    assert np.allclose(found, wanted, rtol=1e-7, atol=1e-8 * np.abs(wanted).max())


@pytest.mark.parametrize(
    ("bottom", "dt"),
    [
        ([1, 0, 0], 0),
        ([1, 0, 0, 0], 0),
        ([1, 0, 8, 0, 16], 0),
        ([1, -6, 12, -8], 0),
        ([1, 1e4, 0, 0], 0),
        ([1, -2, 1], 0.1),
        ([1, -3, 3, -1], 0.1),
    ],
)
@pytest.mark.parametrize("units", [1.0, np.outer([1e9, 1e-8], [1e-7, 1e7])])
def test_a_repeated_pole_that_all_elements_share(bottom, dt, units):
    system = summed([(np.array([[1, 1], [2, 2]]), bottom)], units, dt)
    assert_realised(system, len(bottom) - 1, 0.3 + 0.8j, units)


@pytest.mark.parametrize("is_row", [False, True])
def test_a_small_element_is_kept(is_row):
    tops, bottoms = [[2e7], [5e-9]], [[10, 1], [1, 1, 4]]
    parts = ([tops], [bottoms]) if is_row else ([[x] for x in tops], [[x] for x in bottoms])
    units = np.array([[2e7, 5e-9]])
    assert_realised(control.tf(*parts), 3, 2j, units if is_row else units.T)


def drawn_terms(rng, rate):
    p, m = rng.integers(1, 4, 2)
    poles, terms = [[0], [-1], [2], [2j, -2j], [-1 + 3j, -1 - 3j]], []
    for index in rng.choice(len(poles), rng.integers(1, 3), replace=False):
        bottom = np.poly(rate * np.array(poles[index] * rng.integers(1, 3))).real
        left, right = (np.append(1, rng.integers(-2, 3, size - 1)) for size in (p, m))
        gains = rng.normal() * np.outer(rng.permutation(left), rng.permutation(right))
        terms.append((gains * rate ** (len(bottom) - 1), bottom))
    return terms


@given(seeds)
def test_repeated_poles_in_any_units(rng):
    rate = 10 ** rng.uniform(-3, 3)
    terms = drawn_terms(rng, rate)
    units = np.outer(*(10 ** rng.uniform(-9, 9, size) for size in terms[0][0].shape))
    order = sum(len(bottom) - 1 for _, bottom in terms)
    assert_realised(summed(terms, units), order, (0.2 + 0.7j) * rate, units)


@pytest.mark.parametrize("seed", range(20))
def test_the_second_split_does_not_scale_up_the_rounding_of_the_first(seed):
    rng = np.random.default_rng(seed)
    gains = [np.outer(rng.normal(size=3), rng.normal(size=3)) for _ in range(2)]
    system = summed(list(zip(gains, [[1, 0, 0], [1, 0, 4]], strict=True)))
    with guarded():
        small = minimal(*_side_by_side(elements_of(system), np.ones((3, 3))), 1e-9)
    assert len(small[0]) == 4
    assert np.allclose(response(*small, 1 + 1j), system(1 + 1j))


@given(seeds)
def test_what_a_conversion_leaves_of_a_zero_adds_no_states(rng):
    mixing = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    A = mixing @ np.array([[1, 0, 0], [1, -2, 0], [0, 1, -3]]) @ mixing.T
    pairs = [
        scipy.signal.ss2tf(A, mixing[:, :2], mixing.T[::2], np.zeros((2, 2)), j) for j in (0, 1)
    ]
    tops = [[top[i] for top, _ in pairs] for i in (0, 1)]
    assert_realised(control.tf(tops, [[bottom for _, bottom in pairs]] * 2), 3, 0.7j)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_a_cancelled_unstable_pole_is_refused_in_any_units(unit):
    tops = [[[1], [1]], [[unit, -unit], [2 * unit]]]
    bottoms = [[[1, 0, 0], [1, 0, 0]], [[1, -1, 0, 0], [1, 0, 0]]]
    with pytest.raises(ValueError, match=r"cancels.*pole 1,"):
        cg.Plant(control.tf(tops, bottoms))


def test_shared_integrators_are_well_scaled():
    plant = cg.Plant(summed([(np.array([[1, 1], [2, 2]]), [1, 0, 0])]))
    assert all(0.1 < np.abs(matrix).max() < 10 for matrix in (plant.A, plant.B, plant.C))
    assert cg.controllability(plant).is_controllable


@pytest.mark.parametrize("seed", range(12))
def test_poles_that_are_sampled_fast_are_not_merged(seed):
    rng = np.random.default_rng(seed)
    system = control.ss(*(rng.normal(size=size) for size in [(5, 5), (5, 1), (2, 5)]), 0)
    assert len(cg.Plant(control.tf(system.sample(0.003))).states) == 5

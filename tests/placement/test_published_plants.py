"""The published plants, if their folder lies beside the project."""

import numpy as np
import pytest

import ctrlgauss as cg
from tests import families
from tests.oracles import true_error

CASES = families.from_folder(families.PUBLISHED)
# Jordan chains or extreme sensitivity keep any gain in doubles from doing better.
FLOORS = {
    "l1011_aircraft_repeated": 2e-7,
    "satellite_deadbeat": 2e-7,
    "chemical_plant_deadbeat": 5e-5,
    "chow_kokotovic": 5e-3,
    "laub_10": 1e-8,
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ctrlgauss.AccuracyWarning")
@pytest.mark.parametrize("name", CASES)
def test_dimension_and_gain(name):
    case = CASES[name]
    assert cg.controllability(case.A, case.B).dimension == len(case.poles)
    for poles in (case.poles, case.spectrum):
        d = cg.design(case.A, case.B, poles, dt=case.discrete)
        assert true_error(case.A, case.B, d.K, case.spectrum) <= FLOORS.get(name, 1e-12)
    assert any("off by" in text for text in d.cautions) == (name == "chow_kokotovic")


@pytest.mark.parametrize("name", CASES)
def test_the_dimension_does_not_depend_on_units(name):
    for seed in range(5):
        case = families.rescaled(np.random.default_rng(seed), CASES[name])
        assert cg.controllability(case.A, case.B).dimension == len(case.poles)

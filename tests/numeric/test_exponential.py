"""The matrix exponential against mpmath, and the responses that SciPy's gets wrong."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.time.exponential import exponential


@given(st.integers(0, 10**6), st.sampled_from([np.triu, np.tril, np.array]), st.integers(-16, -1))
def test_against_mpmath(seed, shape, closeness):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    A = shape(rng.normal(size=(n, n)))
    A[np.diag_indices(n)] = -3 * (1 + 10.0**closeness * rng.normal(size=n))
    A[-1, -1] *= 10 ** rng.integers(7)
    A *= 10 ** rng.uniform(-3, 1)
    with mpmath.workdps(60):
        true = np.array(mpmath.expm(mpmath.matrix(A.tolist())).tolist(), float)
    for found in (exponential(A), exponential(np.array([A, 100 * A]))[0]):
        assert np.abs(found - true).max() <= 2e-13 * np.abs(true).max()


def test_a_repeated_pole():
    d = cg.design([[-0.3, 1], [0, -1]], [0, 1], [-0.3, -0.3], C=[1, 0])
    assert d.step_response([0, 30]).outputs[-1] == pytest.approx(1 - 10 * np.exp(-9), rel=1e-12)
    assert d.validate() < 1e-9


def test_nearly_equal_lags_behind_a_fast_one():
    A = [[-0.3, 1, 0], [0, -(0.1 + 0.2), 1], [0, 0, -1e4]]
    d = cg.evaluate(A, [0, 0, 1e4], [0, 0, 1], C=[1, 0, 0])
    assert d.step_response(60).outputs[-1] == pytest.approx(1, abs=1e-6)
    assert d.step_response(60, saturation=0.1).outputs[-1] == pytest.approx(1, abs=1e-4)
    assert d.plot_step().lines[0, 0][0].get_ydata()[-1] > 0.98
    assert d.validate() < 1e-8

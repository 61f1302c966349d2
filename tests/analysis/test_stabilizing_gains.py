"""The gains that stabilise, judged by the eigenvalues of the loop."""

import control
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg

A3, B3 = [[0, 1, 0], [0, 0, 1], [-2, -5, -4]], [0, 0, 1]
both = pytest.mark.parametrize("exact", [True, False])


def region(numerator, denominator, **options):
    return cg.stabilizing_gains(
        control.ss(control.tf(numerator, denominator)), feedback="output", **options
    )


@both
def test_one_interval(exact):
    found = cg.stabilizing_gains(A3, B3, C=[1, 0, 0], feedback="output", exact=exact)
    (F,) = found.gains
    assert found.intervals == [(-2, 18)]
    assert found.conditions == [F + 2 > 0, 18 - F > 0]
    assert [found.contains(gain) for gain in (-2, 0, [[17.99]], 18)] == [False, True, True, False]
    assert "-2 < F < 18" in str(found)


def test_two_separate_intervals_with_exact_ends():
    A = [[0, 1, 0], [0, 0, 1], [0, -1, -1]]
    found = cg.stabilizing_gains(A, B3, C=[7, 1, 1], feedback="output", exact=True)
    root = sympy.sqrt(21)
    ends = [sympy.simplify(end) for pair in found.intervals for end in pair]
    assert ends == [0, (5 - root) / 2, (5 + root) / 2, sympy.oo]


@both
@pytest.mark.parametrize("denominator", [[1, 0, 0], [1, 0, -1], [1, -1, 1, 1]])
def test_no_interval(denominator, exact):
    found = region(1, denominator, exact=exact)
    assert found.intervals == []
    assert str(found).startswith("No gain")


@given(st.integers(0, 10**6), st.sampled_from([0, 1]), st.booleans())
def test_the_conditions_and_the_intervals_agree_with_the_poles(seed, dt, has_feedthrough):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    A, B, C = (
        rng.normal(size=(n, n)) / 2 / n**0.5 - 0.4 * (1 - dt) * np.eye(n),
        rng.normal(size=(n, 1)),
        rng.normal(size=(1, n)),
    )
    D = rng.normal() * has_feedthrough
    found = cg.stabilizing_gains(A, B, C=C, D=D, dt=dt, feedback="output")
    intervals = found.intervals
    near = [
        end * k for pair in intervals for end in pair for k in (0.999, 1.001) if np.isfinite(end)
    ]
    for gain in [*near, *rng.normal(size=6) * [0.1, 0.3, 1, 1, 3, 30]]:
        poles = np.linalg.eigvals(A - B @ C * gain / (1 + gain * D))
        is_stable = np.abs(poles).max() < 1 if dt else poles.real.max() < 0
        assert (
            found.contains(gain) == is_stable == any(low < gain < high for low, high in intervals)
        )


def test_rounding_opens_no_interval_at_a_huge_gain():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    found = cg.stabilizing_gains(Q @ A3 @ Q.T, Q @ B3, C=Q[:, 0], feedback="output")
    assert found.intervals == [pytest.approx((-2, 18))]


def test_symbols_in_the_plant_and_names_that_do_not_collide():
    F, c = sympy.symbols("F c", positive=True)
    found = cg.stabilizing_gains([[0, 1], [F, -c]], [0, 1], C=[1, 0], feedback="output")
    assert found.conditions == [found.gains[0] - F > 0]
    assert str(found.gains[0]) == "F_"


def test_the_region_of_a_pi_controller():
    found = region(1, [1, 3, 3, 1], integral=True)
    ax = found.plot().axes[0, 0]
    (shape,) = ax.collections[0].get_paths()
    assert shape.vertices.min(axis=0) == pytest.approx([-1, 0], abs=0.03)
    assert shape.vertices.max(axis=0) == pytest.approx([8, 2.25], abs=0.03)
    assert ax.get_ylabel() == "F1: y[0]_integral to u[0]"

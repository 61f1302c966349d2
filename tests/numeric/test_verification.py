"""Never silently wrong: the warnings, the errors, pole_error and certificates."""

import contextlib
import dataclasses
import warnings

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import ctrlgauss as cg
from ctrlgauss.numeric.spectrum import verification
from tests import families, oracles
from tests.audit import audit

DOUBLE = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])


@pytest.mark.slow
@pytest.mark.parametrize("family", families.HARD)
def test_a_sample_of_hard_plants(family):
    for seed in range(4 if family is families.hidden_large else 15):
        assert audit(family, seed).fault is None


def test_the_audit_catches_a_verification_that_lies(monkeypatch):
    def trusting(A, B, K, wanted):
        return verification.Check(wanted, np.zeros(len(A)), np.zeros(len(A)))

    monkeypatch.setattr("ctrlgauss.numeric.assignment.assessment.verify", trusting)
    assert "true error" in audit(families.one_input_30, 0).fault


@pytest.mark.parametrize("n", [3, 9, 20])
@pytest.mark.parametrize("noise", [0, 1e-13, 1e-10, 1e-5])
def test_verification_measures_any_gain_truly(n, noise):
    rng = np.random.default_rng(n)
    A, B, poles, *_ = families.rescaled(rng, families.regulator(rng, n, 3))
    K = cg.place(A, B, poles) * (1 + noise * rng.normal(size=B.T.shape))
    with np.errstate(all="ignore"):
        found = verification.verify(A, B, K, poles.astype(complex)).errors.max()
    assert found == pytest.approx(oracles.true_error(A, B, K, poles), rel=0.05, abs=1e-15)


def test_past_the_exact_size_an_estimate_is_checked_exactly_or_called_one(monkeypatch):
    A, B, *_ = families.regulator(np.random.default_rng(0), 12, 1)
    monkeypatch.setattr(verification, "EXACT_STATES", 0)
    d = cg.design(A, B, np.zeros(12), dt=True)
    assert d.pole_error == pytest.approx(oracles.true_error(A, B, d.K, np.zeros(12)))
    nothing = cg.limits.CERTIFIED_SIZE._replace(most=0)
    monkeypatch.setattr("ctrlgauss.numeric.assignment.assessment.CERTIFIED_SIZE", nothing)
    with pytest.warns(cg.AccuracyWarning, match="may be off"):
        cg.design(A, B, np.ones(12))


def test_an_inaccurate_gain_comes_with_its_figure_and_advice():
    A, B, *_ = families.regulator(np.random.default_rng(0), 11, 1)
    with pytest.warns(cg.AccuracyWarning, match=r"\de-0\d .*Try") as caught:
        d = cg.design(A, B, -np.linspace(1, 3, 11))
    assert caught[0].filename == __file__
    assert d.pole_error == pytest.approx(oracles.true_error(A, B, d.K, d.requested), rel=0.1)
    assert "caution" in str(d)


@pytest.mark.slow
def test_poles_that_rounding_would_spoil_warn_though_they_are_met():
    warned = 0
    for seed in range(20):
        A, B, poles, *_ = families.arbitrary(np.random.default_rng(seed), 28, 2)
        with warnings.catch_warnings(record=True) as caught, contextlib.suppress(cg.PlacementError):
            warnings.simplefilter("always")
            K = cg.place(A, B, poles)
            if not caught:
                assert oracles.true_error(A - B @ K, 0 * B, 0 * K, poles) <= 1e-6
            elif oracles.true_error(A, B, K, poles) < 1e-6:
                warned += 1
                assert "rounding A - BK" in str(caught[0].message)
    assert warned


@pytest.mark.parametrize(("sign", "words"), [(-1, "unstable"), (1, "lands at")])
def test_a_useless_gain_is_an_error_that_holds_the_design(sign, words):
    A, B, *_ = families.regulator(np.random.default_rng(0), 30, 1)
    with pytest.raises(cg.PlacementError, match=words) as caught:
        cg.place(A, B, sign * np.arange(1, 31))
    assert caught.value.design.pole_error > 0.1
    assert caught.value.design.certify().stability == "disproven"


@pytest.mark.parametrize("exact", [True, False])
def test_an_unstable_fixed_mode_warns_only_if_the_request_is_stable(exact):
    A, b = np.diag([1, 2]), [1, 0]
    for poles in ([-1], [-1, 2]):
        with pytest.warns(cg.NotStabilizableWarning, match="fixed mode 2"):
            assert np.array(cg.place(A, b, poles, exact=exact)).tolist() == [[2, 0]]
    assert cg.place(A, b, [3], exact=exact)[0, 0] == -2


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_entries_of_wild_sizes_meet_no_raw_error(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 7), rng.integers(1, 4)
    A, B = (rng.integers(-1, 2, (n, k)) * 10 ** rng.uniform(-150, 150, (n, k)) for k in (n, m))
    poles = -1.0 - np.arange(cg.controllability(A, B).dimension)
    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(cg.PlacementError):
        warnings.simplefilter("always")
        d = cg.design(A, B, poles)
        assert caught or oracles.true_error(A, B, d.K, d.requested) < 1e-2
    assert {w.category for w in caught} <= {cg.AccuracyWarning, cg.NotStabilizableWarning}


def test_enclosures_hold_the_true_poles():
    d = cg.design(*DOUBLE, polynomial=[1, 3, 1])
    certificate = d.certify()
    assert d.K.tolist() == [[1, 3]]
    roots = [(-3 - sympy.sqrt(5)) / 2, (-3 + sympy.sqrt(5)) / 2]
    for root, center, radius in zip(roots, certificate.centers, certificate.radii, strict=True):
        assert 0 < abs(root - sympy.Rational(center)) <= sympy.Rational(radius) < 1e-15


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("poles", "dt", "verdict"),
    [
        ([-1, -1], 0, "proven"),
        ([-1e-20 + 1j, -1e-20 - 1j], 0, "proven"),
        ([-1, 1e-9], 0, "disproven"),
        ([-1, 0], 0, "disproven"),
        ([0, 0], True, "proven"),
        ([-1, 0], True, "disproven"),
        ([0.5 + 1j, 0.5 - 1j], True, "disproven"),
    ],
)
def test_stability_verdicts(poles, dt, verdict, exact):
    assert cg.design(*DOUBLE, poles, dt=dt, exact=exact).certify().stability == verdict


def test_poles_on_the_unit_circle_are_undecided():
    d = cg.design(*DOUBLE, polynomial=[1, 1, 1], dt=True, exact=True)
    assert d.certify().stability == "undecided"


@pytest.mark.parametrize("exact", [True, False])
def test_the_certificate_and_the_verdict_follow_the_gain(exact):
    d = cg.design(*DOUBLE, [-1, -2], exact=exact)
    wrong = dataclasses.replace(d, K=-d.K)
    assert (d.certify().stability, wrong.certify().stability) == ("proven", "disproven")
    assert np.sort(np.array(wrong.poles, float)) == pytest.approx(np.sort(np.roots([1, -3, -2])))
    assert wrong.pole_error > 1

"""Design for a case, and judge the outcome by oracles that share no code with the package."""

import warnings
from typing import NamedTuple

import numpy as np

import ctrlgauss as cg
from tests import families, oracles


class Outcome(NamedTuple):
    kind: str
    """Clean, warned or refused."""
    fault: str | None = None
    """How it breaks the promise, if it does."""
    is_false_alarm: bool = False
    """Whether a warning or a refusal met a gain whose response is right to 1e-6."""


def audit(family, seed):
    """The plant's planted modes are the reference."""
    case = family(np.random.default_rng(seed))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            d = cg.design(case.A, case.B, case.poles, dt=case.discrete, keep=case.keep)
        except cg.PlacementError as error:
            return Outcome("refused", None, _is_right(case, error.design.K))
        except ValueError as error:
            # Couplings under tol count as zero by design, and that family has some.
            known = family is families.nearly_uncontrollable or "decision was close" in str(error)
            return Outcome("refused", None if known else repr(error))
        fault = _wrong_response(case, d) if family is families.sensitive_responses else None
    poles = oracles.true_poles(case.A, case.B, d.K)
    actual = oracles.distances(poles, d.requested).max()
    if max(actual, d.pole_error) >= 1e-12 and not actual / 10 <= d.pole_error <= actual * 10:
        return Outcome(
            "clean", f"pole_error is {d.pole_error:.1e}, but the true error {actual:.1e}"
        )
    alarms = [str(each.message) for each in caught if each.category is cg.AccuracyWarning]
    if family is families.rounded_data and not any("rounding of the data" in x for x in d.cautions):
        fault = "no word of the rounding" if np.abs(d.K).max() > 1e3 and not alarms else None
    if alarms:
        is_only_design = not any("simulated" in alarm for alarm in alarms)
        return Outcome("warned", fault if is_only_design else None, _is_right(case, d.K))
    return Outcome("clean", fault or _wrong_poles(case, d, poles))


def _is_stable(poles, discrete):
    return np.abs(poles) < 1 - 1e-12 if discrete else poles.real < -1e-12 * np.abs(poles)


def _is_right(case, K):
    """Whether the loop has the wanted responses, also once it is rounded."""
    if not (np.isfinite(K).all() and _is_stable(case.spectrum, case.discrete).all()):
        return False
    loops = (case.A, case.B, K), (case.A - case.B @ K, 0 * case.B, 0 * K)
    return all(oracles.distortion(*loop, case.spectrum, case.discrete) <= 1e-6 for loop in loops)


def _wrong_poles(case, d, poles):
    wanted = case.spectrum
    counts = np.equal.outer(wanted, wanted).sum(axis=1)
    is_off = oracles.distances(poles, wanted) > np.minimum(1e-6 ** (1 / counts), 1e-2)
    is_stable = _is_stable(wanted, case.discrete)
    may_scatter = is_stable & (case.discrete or counts.max() > 1)
    if (is_off & ~may_scatter).any():
        return "a pole is silently off"
    if not is_stable.all():
        return None
    for loop in (case.A, case.B, d.K), (case.A - case.B @ d.K, 0 * case.B, 0 * d.K):
        if (error := oracles.distortion(*loop, wanted, case.discrete)) > 1.1e-4:
            return f"the response is silently off by {error:.1e}"
    return None


def _wrong_response(case, d):
    c = np.ones((1, len(case.A)))
    loop, y = cg.evaluate(case.A, case.B, d.K, C=c), oracles.unit_step(case.A, case.B, c, d.K)
    info = loop.step_info()
    times = np.linspace(0, 1.5 * info["SettlingTime"], 25)
    true = np.array([y(t) for t in times])
    errors = {
        "the response": np.abs(loop.step_response(times).outputs - true).max(),
        "the settling time": abs(abs(y(info["SettlingTime"]) - 1) - 0.02),
        "the peak": abs(abs(y(min(info["PeakTime"], 1e3))) - info["Peak"]),
        "the overshoot": true.max() - 1 - info["Overshoot"] / 100,
        "the undershoot": -true.min() - info["Undershoot"] / 100,
        "the settling": np.abs(true[17:] - 1).max() - 0.02,
    }
    name = max(errors, key=errors.get)
    return f"{name} is off by {errors[name]:.1e}" if errors[name] > 1e-6 * info["Peak"] else None


def audit_regulator(seed):
    """The same for `design_lqr`; each entry of the gain counts, but for a faint one in its row."""
    A, B, Q, R, discrete = families.hard_regulator(np.random.default_rng(seed))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            K = cg.design_lqr(A, B, Q, R, dt=discrete).K
        except ValueError:
            return Outcome("refused")
    true = oracles.optimal_gain(A, B, Q, R, K, discrete)
    error = (np.abs(K - true) / (np.abs(true) + 1e-4 * np.abs(true).max(axis=1)[:, None])).max()
    if caught:
        return Outcome("warned", None, error <= 1e-6)
    return Outcome("clean", f"the gain is off by {error:.1e}" if error > 1e-6 else None)

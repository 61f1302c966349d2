"""Seeded families of floating-point plants, for the tests and the benchmarks."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, expm
from scipy.stats import ortho_group

PUBLISHED = Path(__file__).parents[2] / "shared" / "plants"


class Case(NamedTuple):
    A: np.ndarray
    B: np.ndarray
    poles: np.ndarray
    fixed: np.ndarray = np.empty(0)
    discrete: bool = False
    keep: object = None
    """With it, `fixed` are the modes that are kept."""

    @property
    def spectrum(self):
        return np.append(self.poles, self.fixed).astype(complex)


def from_folder(folder):
    """The plant files of a folder by name; none if it is absent."""
    cases = {}
    for path in sorted(Path(folder).glob("*.json")):
        data = json.loads(path.read_text())
        A, B = (np.array(data[key], dtype=float) for key in "AB")
        poles, fixed = (
            np.reshape(data[key], (-1, 2)) @ [1, 1j] for key in ("poles", "fixed_modes")
        )
        cases[path.stem] = Case(A, B, poles, fixed, data["discrete"])
    return cases


def regulator(rng, n, m):
    """A random plant, with the poles of its LQR design."""
    A, B = rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(n, m))
    spectrum = np.linalg.eigvals(np.block([[A, -B @ B.T], [-np.eye(n), -A.T]]))
    return Case(A, B, np.sort(spectrum)[:n])


def random_poles(rng, n):
    pairs = rng.integers(0, n // 2 + 1)
    upper = -rng.uniform(0.3, 3, pairs) + 1j * rng.uniform(0.2, 3, pairs)
    return np.concatenate([upper, upper.conj(), -rng.uniform(0.3, 3, n - 2 * pairs)])


def arbitrary(rng, n, m):
    """A random plant, with poles that have nothing to do with it."""
    return Case(rng.normal(size=(n, n)), rng.normal(size=(n, m)), random_poles(rng, n))


def rotated(rng, case):
    Q = ortho_group.rvs(len(case.A), random_state=rng)
    return case._replace(A=Q @ case.A @ Q.T, B=Q @ case.B)


def rescaled(rng, case, decades=3):
    units = 10 ** rng.uniform(-decades, decades, len(case.A))
    return case._replace(A=case.A * units[:, None] / units, B=case.B * units[:, None])


def with_fixed_part(rng, case, F, modes=None):
    """Append states with the matrix F that act on the others, but that no input reaches."""
    r, k = len(case.A), len(F)
    A = block_diag(case.A, F)
    A[:r, r:] = rng.normal(size=(r, k)) / np.sqrt(r + k)
    B = np.vstack([case.B, np.zeros((k, case.B.shape[1]))])
    return case._replace(A=A, B=B, fixed=np.linalg.eigvals(F) if modes is None else modes)


def hidden(rng, most=16):
    """An uncontrollable part, rotated and then rescaled, so that no zero shows it."""
    n = rng.integers(2, most + 1)
    r = rng.integers(1, n)
    case = regulator(rng, r, rng.integers(1 + r // 20, 4 + r // 20))
    F = rng.normal(size=(n - r, n - r)) / np.sqrt(n - r) - rng.uniform(0, 2) * np.eye(n - r)
    return rescaled(rng, rotated(rng, with_fixed_part(rng, case, F)))


def hidden_large(rng):
    return hidden(rng, 60)


def hidden_multiple(rng):
    """A hidden Jordan block or multiple mode, at times one that the controllable part has too."""
    r, k = rng.integers(1, 10), rng.integers(1, 4)
    case = regulator(rng, r, rng.integers(1, 3))
    own = np.linalg.eigvals(case.A)
    mode = rng.choice([-1.0, 0.0, *own[own.imag == 0].real[:1]])
    F = mode * np.eye(k) + rng.integers(2) * np.eye(k, k=1)
    return rescaled(rng, rotated(rng, with_fixed_part(rng, case, F, np.full(k, mode))))


def on_known_modes(rng):
    """Poles that equal an open-loop mode and a hidden fixed mode."""
    case = regulator(rng, rng.integers(2, 9), rng.integers(1, 4))
    poles = np.linalg.eigvals(case.A).astype(complex)
    real = np.flatnonzero(poles.imag == 0)
    poles[real[:1]] = -1
    fixed = np.array([-1.0, -2.5])
    return rotated(rng, with_fixed_part(rng, case._replace(poles=poles), np.diag(fixed), fixed))


def mixed_units(rng):
    n = rng.integers(2, 21)
    family = regulator if rng.integers(2) else arbitrary
    return rescaled(rng, family(rng, n, rng.integers(1 + n // 7, 5)))


def nearly_uncontrollable(rng):
    """A part that is reached only through couplings of 1e-14 to 1e-3."""
    n, m = rng.integers(2, 9), rng.integers(1, 3)
    case, r = arbitrary(rng, n, m), rng.integers(1, n)
    weakness = 10 ** rng.uniform(-14, -3)
    case.A[r:, :r] *= weakness
    case.B[r:] *= weakness
    return rotated(rng, case) if rng.integers(2) else case


def one_input_30(rng):
    return (regulator if rng.integers(2) else arbitrary)(rng, 30, 1)


def repeated(rng):
    """Few distinct poles, or deadbeat."""
    n = rng.integers(2, 11)
    case = arbitrary(rng, n, rng.integers(1, 4))
    if rng.integers(3) == 0:
        return case._replace(A=case.A / np.sqrt(n), poles=np.zeros(n), discrete=True)
    pairs = rng.integers(0, n // 2 + 1)
    reals = rng.choice([-1.0, -2.0], n - 2 * pairs)
    return case._replace(poles=np.append(np.tile([-1 + 1j, -1 - 1j], pairs), reals))


def clustered(rng):
    """Poles from 1e-13 to 1e-2 apart, on the real axis or in nearly real pairs."""
    n = rng.integers(3, 8)
    case, gap = arbitrary(rng, n, rng.integers(1, 4)), 10 ** rng.uniform(-13, -2)
    cluster = -1 - gap * np.arange(3) if rng.integers(2) else -1 + gap * np.array([1j, -1j, 2])
    return case._replace(poles=np.append(cluster, -2 - np.arange(n - 3)))


def integrator_chains(*lengths):
    """(A, B) with these controllability indices."""
    A = block_diag(*(np.eye(length, k=1) for length in lengths))
    return A, np.eye(len(A))[:, np.cumsum(lengths) - 1]


def chains(rng):
    """Chains of integrators of uneven length, with poles of any speed, some of them repeated."""
    lengths = rng.integers(1, 7, rng.integers(2, 4))
    A, B = integrator_chains(*lengths)
    B = B @ rng.normal(size=(len(lengths),) * 2)
    poles = random_poles(rng, len(A)) if rng.integers(2) else rng.choice([-1.0, -2.0], len(A))
    return Case(A, B, poles * 10 ** rng.uniform(-2, 2))


def mass_spring_chain(masses, actuated=(0,)):
    """(A, B) of unit masses between two walls, lightly damped; positions, then velocities."""
    stiffness = 100 * (2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1))
    damping = 0.002 * stiffness + 0.01 * np.eye(masses)
    A = np.block([[np.zeros((masses, masses)), np.eye(masses)], [-stiffness, -damping]])
    return A, np.eye(2 * masses)[:, masses + np.array(actuated)]


def sampled(case, period):
    """The plant behind a zero-order hold, with the poles that match."""
    n, m = case.B.shape
    held = expm(np.block([[case.A, case.B], [np.zeros((m, n + m))]]) * period)
    poles, fixed = (np.exp(period * values) for values in (case.poles, case.fixed))
    return Case(held[:n, :n], held[:n, n:], poles, fixed, True)


def sampled_fast(rng):
    """Masses and springs, sampled 10 to 10,000 times faster than their poles; some companions."""
    masses = rng.integers(1, 4)
    A, B = mass_spring_chain(masses, range(rng.integers(1, min(masses, 2) + 1)))
    poles = 7 * random_poles(rng, len(A)) if rng.integers(3) else np.full(len(A), -12.0)
    case = sampled(Case(A, B, poles), 10 ** rng.uniform(-4, -1) / np.abs(poles).max())
    if rng.integers(3) == 0:
        A = np.eye(len(A), k=1)
        A[-1] = -np.poly(case.A)[:0:-1]
        return case._replace(A=A, B=np.eye(len(A))[:, -1:])
    return case


def delay_lines(rng):
    """Up to 40 samples of delay at one or two inputs, with their poles at 0."""
    n, m, samples = rng.integers(1, 4), rng.integers(1, 3), rng.integers(1, 41)
    case = sampled(regulator(rng, n, m), 10 ** rng.uniform(-2, -0.5))
    A = np.eye(n + m * (samples // m + 1), k=m)
    A[:n] = 0
    A[:n, : n + m] = np.hstack([case.A, case.B])
    return Case(
        A, np.eye(len(A))[:, -m:], np.append(case.poles, np.zeros(len(A) - n)), discrete=True
    )


def light_fixed_modes(rng):
    """A hidden resonance with a damping ratio of 1e-6 to 1e-2, sampled or not."""
    swing = 10 ** rng.uniform(-1, 2)
    decay = swing * 10 ** rng.uniform(-6, -2)
    F = np.array([[-decay, swing], [-swing, -decay]])
    case = rotated(
        rng, with_fixed_part(rng, regulator(rng, rng.integers(1, 6), rng.integers(1, 3)), F)
    )
    return sampled(case, 10 ** rng.uniform(-3, 0) / max(swing, 3)) if rng.integers(2) else case


def kept_modes(rng):
    """Only the unstable modes move, in random plants and in long chains of weak links."""
    n = rng.integers(2, 11)
    A, B, *_ = arbitrary(rng, n, rng.integers(1, 3))
    if rng.integers(2):
        modes = np.append(-np.geomspace(1, 10 ** rng.uniform(1, 3), min(n, 5)), 1)
        A, B = (
            np.diag(modes) + 10 ** rng.uniform(-3, 0) * np.eye(len(modes), k=-1),
            np.eye(len(modes), 1),
        )
    modes = np.linalg.eigvals(A)
    case = Case(A, B, random_poles(rng, np.sum(modes.real >= 0)), modes[modes.real < 0])
    return rescaled(rng, case._replace(keep=lambda s: s.real < 0), 1)


def rounded_data(rng):
    """A plant with one hidden mode, typed to 4 to 7 decimals, and a request that moves it."""
    n, decimals = rng.integers(2, 6), rng.integers(4, 8)
    F = rng.normal(size=(1, 1))
    case = rotated(rng, with_fixed_part(rng, regulator(rng, n - 1, 1), F))
    return Case(case.A.round(decimals), case.B.round(decimals), random_poles(rng, n))


def sensitive_responses(rng):
    """One input that mirrors up to ten unstable modes, or gives a random plant arbitrary poles."""
    n = rng.integers(2, 11)
    if rng.integers(2):
        return arbitrary(rng, n, 1)
    modes = np.cumsum(rng.uniform(0.5, 1.5, n))
    return Case(np.diag(modes), np.ones((n, 1)), -modes)


def hard_regulator(rng):
    """(A, B, Q, R, discrete), with fast sampling, weights far apart or faint control."""
    n, m = rng.integers(2, 6), rng.integers(1, 3)
    A = rng.normal(size=(n, n)) if rng.integers(2) else np.eye(n, k=1) - np.diag(np.arange(n) * 3.0)
    B = rng.normal(size=(n, m)) * 10 ** rng.uniform(-5, 0)
    Q, R = np.diag(10 ** rng.uniform(-6, 6, n)), np.diag(10 ** rng.uniform(-4, 10, m))
    if not rng.integers(3):
        return A, B, Q, R, False
    held = expm(np.block([[A, B], [np.zeros((m, n + m))]]) * 10 ** rng.uniform(-6, -1))
    return held[:n, :n], held[:n, n:], Q, R, True


def engineered(rng, kind, n):
    """A, B, C and a rate, of a plant with no zeros, in the shape that an engineer writes down."""
    first, last, rate = np.eye(n, 1), np.eye(n)[-1:], 10 ** rng.uniform(-2, 2)
    if kind in ("equal lags", "unequal lags"):
        rates = rate * np.where(kind == "equal lags", 1.0, rng.uniform(0.5, 2, n))
        return rates[:, None] * (np.eye(n, k=-1) - np.eye(n)), first * rates[0], last, rate
    if kind == "ladder":
        return rate * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)), first * rate, last, rate
    if kind == "integrators":
        return rate * np.eye(n, k=-1), first * rate, last, rate
    if kind == "companion":
        A = np.eye(n, k=-1)
        A[0] = -np.poly(-rate * rng.uniform(0.5, 2, n))[1:]
        return A, first, last, rate
    k = n // 2
    springs = rate**2 * (np.eye(k, k=1) + np.eye(k, k=-1) - 2 * np.eye(k))
    A = np.block([[np.zeros((k, k)), np.eye(k)], [springs, -0.1 * rate * np.eye(k)]])
    return A, np.eye(2 * k, 1, -k), np.eye(1, 2 * k, k - 1), rate


ENGINEERED = "equal lags", "unequal lags", "ladder", "integrators", "companion", "masses"

HARD = (
    hidden,
    hidden_large,
    hidden_multiple,
    on_known_modes,
    mixed_units,
    nearly_uncontrollable,
    one_input_30,
    repeated,
    clustered,
    chains,
    sampled_fast,
    delay_lines,
    light_fixed_modes,
    kept_modes,
    rounded_data,
    sensitive_responses,
)

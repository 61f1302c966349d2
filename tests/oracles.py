"""Measures of a gain that share no code with the package."""

import warnings
from fractions import Fraction

import flint
import numpy as np
from scipy.optimize import linear_sum_assignment, minimize

import ctrlgauss as cg


def true_poles(A, B, K):
    """The roots of the exact characteristic polynomial of A - BK."""

    def exact(matrix):
        rows = [[Fraction(x) for x in row] for row in np.atleast_2d(matrix).astype(float).tolist()]
        return flint.fmpq_mat([[flint.fmpq(x.numerator, x.denominator) for x in r] for r in rows])

    B = np.reshape(B, (len(A), -1))
    found = (exact(A) - exact(B) * exact(K)).charpoly().complex_roots()
    return np.repeat([complex(root) for root, _ in found], [count for _, count in found])


def distances(found, wanted):
    """The relative distance (absolute at 0) from each wanted pole to its partner."""
    wanted = np.asarray(wanted, dtype=complex)
    table = np.abs(np.subtract.outer(wanted, found)) / (np.abs(wanted) + (wanted == 0))[:, None]
    return table[linear_sum_assignment(table)]


def true_error(A, B, K, wanted):
    return distances(true_poles(A, B, K), wanted).max()


def conditioning(A, B, K):
    vectors = np.linalg.eig(A - B @ K).eigenvectors
    return np.linalg.norm(vectors) * np.linalg.norm(np.linalg.inv(vectors))


def sensitivity(A, B, K):
    effort = np.linalg.norm(np.diag(np.linalg.norm(B, axis=0)) @ K) / np.linalg.norm(A)
    return conditioning(A, B, K) * np.sqrt(1 + effort**2)


def audit(case):
    """Design for a case; return what happened and, if that breaks the promise, how.

    What happened is "clean", "warned" or "refused". The plant's planted modes are the reference.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            d = cg.design(case.A, case.B, case.poles, dt=case.discrete)
        except ValueError as error:
            known = isinstance(error, cg.PlacementError | cg.UnachievableError)
            return "refused", None if known or "rank decision was close" in str(error) else repr(
                error
            )
    poles = true_poles(case.A, case.B, d.K)
    actual = distances(poles, d.requested).max()
    if max(actual, d.pole_error) >= 1e-12 and not actual / 10 <= d.pole_error <= actual * 10:
        return "clean", f"pole_error is {d.pole_error:.1e}, but the true error {actual:.1e}"
    if any(issubclass(warning.category, cg.AccuracyWarning) for warning in caught):
        return "warned", None
    counts = np.equal.outer(case.spectrum, case.spectrum).sum(axis=1)
    errors = distances(poles, case.spectrum)
    if (errors > np.minimum(1e-6 ** (1 / counts), 1e-2)).any():
        return "clean", f"silently off by {errors.max():.1e}"
    return "clean", None


def sensitivity_peak(A, B, K, discrete=False):
    """The largest singular value of S, on a dense grid."""
    closed = A - B @ K
    if discrete:
        points = np.exp(1j * np.append(0, np.geomspace(1e-4, np.pi, 3000)))
    else:
        sizes = np.abs(np.linalg.eigvals(closed))
        points = 1j * np.append(0, np.geomspace(sizes.min() / 100, sizes.max() * 1e3, 3000))
    S = np.eye(len(K)) - K @ np.linalg.solve(
        points[:, None, None] * np.eye(len(A)) - closed, B[None]
    )
    return np.linalg.norm(S, 2, axis=(1, 2)).max()


def structured_value(M):
    """The least norm of M over diagonal scalings, by the simplex method."""

    def scaled(logs):
        d = np.exp(np.append(0, logs))
        return np.linalg.norm(M * d[:, None] / d, 2)

    options = {"xatol": 1e-6, "fatol": 1e-9}
    return minimize(scaled, np.full(len(M) - 1, 0.5), method="Nelder-Mead", options=options).fun

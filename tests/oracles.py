"""Measures of a gain that share no code with the package."""

from fractions import Fraction

import flint
import mpmath
import numpy as np
from scipy.optimize import linear_sum_assignment, minimize


def exact(matrix):
    rows = [[Fraction(x) for x in row] for row in np.atleast_2d(matrix).astype(float).tolist()]
    return flint.fmpq_mat([[flint.fmpq(x.numerator, x.denominator) for x in r] for r in rows])


def polynomial(A, B, K):
    """The exact characteristic polynomial of A - BK."""
    return (exact(A) - exact(np.reshape(B, (len(A), -1))) * exact(K)).charpoly()


def true_poles(A, B, K):
    found = polynomial(A, B, K).complex_roots()
    return np.repeat([complex(root) for root, _ in found], [count for _, count in found])


def distortion(A, B, K, wanted, discrete):
    """The largest relative error of the exact polynomial on the boundary, in 300 bits."""
    wanted = np.asarray(wanted, complex)
    rates = np.log(np.where(np.abs(wanted) < 0.01, 0.01, wanted)) if discrete else wanted
    sweep = np.geomspace(
        np.abs(rates).min() / 10, np.pi if discrete else 10 * np.abs(rates).max(), 60
    )
    swings = np.concatenate(
        [[0], sweep, rates.imag, rates.imag + rates.real, rates.imag - rates.real]
    )
    with flint.ctx.workprec(300):
        true, asked = (
            flint.acb_poly(polynomial(A, B, K)),
            flint.acb_poly.from_roots(wanted.tolist()),
        )
        points = [
            flint.acb(0, w).exp() if discrete else flint.acb(0, w)
            for w in np.unique(np.abs(swings)).tolist()
        ]
        return max(float(abs(true(point) / asked(point) - 1)) for point in points)


def unit_step(A, b, c, K):
    """y(t) of a continuous loop with distinct poles and a final value of 1, by its residues."""
    with mpmath.workdps(60):

        def coefficients(p):
            return [mpmath.mpf(int(x.p)) / int(x.q) for x in p.coeffs()[::-1]]

        top, bottom = (
            coefficients(polynomial(A, b, c) - polynomial(A, b, 0 * c)),
            coefficients(polynomial(A, b, K)),
        )
        poles = mpmath.polyroots(bottom, maxsteps=500, extraprec=200)
        weights = [
            mpmath.polyval(top, p) / (p * mpmath.polyval(bottom, p, True)[1]) * bottom[-1] / top[-1]
            for p in poles
        ]

    def y(t):
        with mpmath.workdps(60):
            return float((1 + mpmath.fdot(weights, [mpmath.exp(p * t) for p in poles])).real)

    return y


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


def optimal_gain(A, B, Q, R, K, discrete):
    """The LQR gain, by Kleinman's iteration in 80 digits from any stable K."""
    n = len(A)
    with mpmath.workdps(80):
        A, B, Q, R, K, unit = (mpmath.matrix(M.tolist()) for M in (A, B, Q, R, K, np.eye(n)))
        pairs = list(np.ndindex(n, n))

        def entry(F, i, j, k, m):
            if discrete:
                return F[k, i] * F[m, j] - unit[k, i] * unit[m, j]
            return F[k, i] * unit[m, j] + unit[k, i] * F[m, j]

        for _ in range(60):
            F, cost = A - B * K, Q + K.T * R * K
            entries = [[entry(F, *row, *column) for column in pairs] for row in pairs]
            flat = mpmath.lu_solve(entries, [-cost[pair] for pair in pairs])
            P = mpmath.matrix([[flat[n * i + j] for j in range(n)] for i in range(n)])
            before, K = K, (R + B.T * P * B) ** -1 * B.T * P * A if discrete else R**-1 * B.T * P
            if mpmath.norm(K - before) < 1e-14 * mpmath.norm(K):
                break
        return np.array(K.tolist(), float)

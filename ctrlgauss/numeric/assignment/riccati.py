"""The linear-quadratic regulator, on SciPy's Riccati solvers, with its residual."""

from contextlib import suppress

import numpy as np
from scipy import linalg

from ..arrays import Array, inverse, norm, power_of_two
from ..scaling import balancing, rescaled_pair

SOLVED = 1e-11


def regulator(A: Array, B: Array, Q: Array, R: Array, discrete: bool) -> tuple[Array, float]:
    """The gain, and the residual of the Riccati equation relative to its terms.

    A solution that is short of `SOLVED` gets Newton steps. Where SciPy finds none, K is NaN.
    """
    scale, inputs = balancing(A), power_of_two(np.sqrt(R.diagonal()))
    A, B = rescaled_pair(A, B / inputs, scale)
    Q, R = Q * scale * scale[:, None], R / inputs / inputs[:, None]
    solve = linalg.solve_discrete_are if discrete else linalg.solve_continuous_are
    best = np.full(B.T.shape, np.nan), np.inf
    with suppress(np.linalg.LinAlgError, ValueError):
        P = solve(A, B, Q, R)
        for _ in range(4):
            K, residual, size = _residual(A, B, Q, R, P, discrete)
            if not (error := norm(residual) / (size or 1.0)) < best[1]:
                break
            best = K / scale / inputs[:, None], error
            if error <= SOLVED:
                break
            P = P + _newton_step((A - B @ K).T, residual, discrete)
    return best


def _residual(
    A: Array, B: Array, Q: Array, R: Array, P: Array, discrete: bool
) -> tuple[Array, Array, float]:
    if discrete:
        K = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        terms = A.T @ P @ A, -P, -A.T @ P @ B @ K, Q
    else:
        K = np.linalg.solve(R, B.T @ P)
        terms = A.T @ P, P @ A, -P @ B @ K, Q
    return K, np.sum(terms, axis=0), sum(map(norm, terms))


def _newton_step(closed: Array, residual: Array, discrete: bool) -> Array:
    if discrete:  # the bilinear map turns Stein's equation into Lyapunov's
        shift = inverse(closed + np.eye(len(closed)))
        closed, residual = np.eye(len(closed)) - 2 * shift, 2 * shift @ residual @ shift.T
    step = linalg.solve_sylvester(closed, closed.T, -residual)
    return (step + step.T) / 2

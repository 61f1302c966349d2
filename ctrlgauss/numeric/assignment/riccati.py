"""The linear-quadratic regulator, with an estimate of the error of its gain.

A small residual proves little: where sampling is fast or control is faint, the closed loop has
poles next to the stability boundary, and the gain can be far off. So SciPy's solution is refined by
Newton's method, on the increments A - I in discrete time, and the error is the step that is left
plus the step that the rounding of the residual could cause. If that is not small, the doubling
algorithm of Chu, Fan and Lin starts afresh in high precision.
"""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..arrays import EPS, Array, inverse, power_of_two
from ..precision import precision
from ..scaling import balancing, rescaled_pair
from ..spectrum.poles import are_inside

SOLVED = 1e-9
NEWTON_STEPS = 30
DOUBLED_STATES = 60  # high precision takes a few seconds at this size
DOUBLINGS = 200  # each doubles the horizon, so this reaches a pole 1e-55 from the boundary
FAINT_ENTRY = 1e-5  # of its row: a smaller entry of the gain is judged against this much


class Regulator(NamedTuple):
    K: Array
    P: Array
    error: float
    """The relative error to expect of the entries of K; inf if no stable gain was found."""


class _Problem(NamedTuple):
    """In balanced units. A is less the identity in discrete time."""

    A: Array
    B: Array
    Q: Array
    R: Array
    N: Array
    discrete: bool

    def gain(self, P: Array) -> Array:
        seen = self.B.T @ P
        if self.discrete:
            return np.linalg.solve(self.R + seen @ self.B, seen + seen @ self.A + self.N.T)
        return np.linalg.solve(self.R, seen + self.N.T)

    def terms(self, P: Array, K: Array, sizes: bool = False) -> Array:
        """The residual, or the sum of the sizes of its terms."""
        A, B, Q, R, N, P, K = (np.abs(M) if sizes else M for M in (*self[:5], P, -K))
        closed = A + B @ K
        half = P @ closed + N @ K
        return half + half.T + Q + K.T @ R @ K + (closed.T @ P @ closed if self.discrete else 0)

    def correction(self, K: Array, residual: Array) -> Array:
        closed = (self.A - self.B @ K).T
        if self.discrete:  # the bilinear map turns Stein's equation into Lyapunov's
            shift = inverse(closed + 2 * np.eye(len(closed)))
            closed, residual = closed @ shift, 2 * shift @ residual @ shift.T
        step = linalg.solve_sylvester(closed, closed.T, -residual)
        return (step + step.T) / 2


def regulator(
    A: Array,
    B: Array,
    Q: Array,
    R: Array,
    discrete: bool,
    cross: Array | None = None,
    *,
    is_rough: bool = False,
) -> Regulator:
    """The least sum, or integral, of x'Qx + u'Ru + 2x'Nu, where N is `cross`.

    With `is_rough` it is SciPy's solution alone, which serves as the start of a search.
    """
    scale, inputs = balancing(A), power_of_two(np.sqrt(R.diagonal()))
    N = np.zeros(B.shape) if cross is None else cross * scale[:, None] / inputs
    A, B = rescaled_pair(A, B / inputs, scale)
    Q, R = Q * scale * scale[:, None], R / inputs / inputs[:, None]
    problem = _Problem(A - discrete * np.eye(len(A)), B, Q, R, N, discrete)
    best = Regulator(np.full(B.T.shape, np.nan), np.full(A.shape, np.nan), np.inf)
    solve = linalg.solve_discrete_are if discrete else linalg.solve_continuous_are
    with suppress(np.linalg.LinAlgError, ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore", linalg.LinAlgWarning)
        P = solve(A, B, Q, R, s=N if N.any() else None)
        best = Regulator(problem.gain(P), P, np.inf) if is_rough else _refined(problem, P) or best
    if not (is_rough or best.error <= SOLVED) and len(A) <= DOUBLED_STATES:
        best = _doubled(problem._replace(A=A)) or best
    return Regulator(best.K / scale / inputs[:, None], best.P / scale / scale[:, None], best.error)


def _refined(problem: _Problem, P: Array) -> Regulator | None:
    K, best = problem.gain(P), None
    for _ in range(NEWTON_STEPS):
        better = P + problem.correction(K, problem.terms(P, K))
        P, K, before = better, problem.gain(better), K
        change = _relative(K - before, K, P)
        if best is not None and best.error < 1e-3 and not change < best.error:
            break
        best = Regulator(K, P, change)
        if not change > SOLVED / 1e3:
            break
    if best is None or not np.isfinite(best.K).all():
        return None
    K, P, change = best
    poles = np.linalg.eigvals(problem.A - problem.B @ K) + problem.discrete
    if not are_inside(poles + 0j, problem.discrete):
        return None
    signs = np.random.default_rng(0).choice([-1.0, 1.0], P.shape)
    rounding = EPS * problem.terms(P, K, sizes=True) * np.where(np.tri(len(P)), signs, signs.T)
    doubt = _relative(problem.gain(P + problem.correction(K, rounding)) - K, K, P)
    return Regulator(K, P, change + doubt + EPS)


def _relative(change: Array, K: Array, P: Array) -> float:
    """The largest change of an entry, in units in which each state costs the same."""
    costs = np.sqrt(np.abs(P.diagonal()))
    costs = np.maximum(costs, 1e-8 * costs.max()) + 1e-300
    sizes = np.abs(K) / costs
    sizes = sizes + FAINT_ENTRY * sizes.max(axis=1, keepdims=True) + EPS * sizes.max() + 1e-300
    return float(np.nan_to_num(np.abs(change) / costs / sizes, nan=np.inf).max())


def _doubled(problem: _Problem) -> Regulator | None:
    """`problem.A` is whole here. A trace of weight on every state makes the solution stable."""
    n, rate = len(problem.A), float(np.abs(problem.A).max()) or 1.0
    with precision(640) as flint, suppress(ZeroDivisionError):
        A, B, Q, R, N, unit = (flint.arb_mat(M.tolist()) for M in (*problem[:5], np.eye(n)))

        def solved(matrix: Any, right: Any) -> Any:
            return matrix.mid().solve(right.mid(), algorithm="approx")

        def floats(matrix: Any) -> Array:
            return np.array(matrix.entries(), dtype=float).reshape(matrix.nrows(), -1)

        ahead, G = solved(R, N.transpose()), B * solved(R, B.transpose())
        F = A - B * ahead
        H = Q - N * ahead + unit * (flint.arb(np.abs(problem.Q).max() or 1.0) / 2**240)
        if not problem.discrete:  # Cayley's map, about a point beyond every mode
            centre = 2 * n * max(rate, float(np.abs(floats(F)).max()))
            shifted = solved(F - unit * centre, unit)
            joint = solved(F - unit * centre + G * shifted.transpose() * H, unit) * (2 * centre)
            F, G, H = (
                unit + joint,
                joint * G * shifted.transpose(),
                joint.transpose() * H * shifted,
            )
        for _ in range(DOUBLINGS):
            both = solved(unit + G * H, unit)
            left, right = F * both, F.transpose() * H * both
            F, G, H = (left * F).mid(), (G + left * G * F.transpose()).mid(), (H + right * F).mid()
            if np.abs(floats(F)).max() < 1e-60:
                seen = B.transpose() * H
                if problem.discrete:
                    R, seen = R + seen * B, seen * A
                return Regulator(floats(solved(R, seen + N.transpose())), floats(H), EPS)
    return None

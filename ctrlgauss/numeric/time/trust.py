"""Whether doubles can simulate a system, and coordinates in which they can.

A sensitive loop has states far larger than its outputs, and rounding A, or its exponential, then
changes the response. The test is to round differently and compare. The cure is the input-normal
form: with the Gramian TT' of the loop, formed in ball arithmetic from its unrounded parts, T⁻¹AT
is a contraction, and each row of CT is no larger than the output that it gives.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..arrays import EPS, Array, column_norms, inverse, norm, power_of_two
from ..precision import precision
from ..scaling import balancing, rescaled, rescaled_pair
from ..spectrum.poles import are_inside
from .realization import Realization
from .trajectories import natural_span, transition

TRUSTED = 1e-8
PRECISE_STATES = 100

Parts: TypeAlias = Callable[[], tuple[Array, Array, Array, Array]]
"""Gives A, B, C and D as arrays of balls, at the current precision."""


def trusted(system: Realization, sizes: Array, parts: Parts) -> tuple[Realization, float]:
    """The system in coordinates that hold, and the relative error to expect of its responses.

    `sizes` are the magnitudes of the terms that were summed into A.
    """
    error = rounding_effect(system, sizes)
    if error <= TRUSTED or len(system.A) > PRECISE_STATES:
        return system, error
    for bits in (256, 1024, 4096):
        with precision(bits) as flint:
            normal = _input_normal(flint, system, parts())
        if normal is not None:
            other = rounding_effect(normal, np.abs(normal.A))
            return (normal, other) if other < error else (system, error)
    return system, error


def rounding_effect(system: Realization, sizes: Array) -> float:
    """How much the step responses change, at times that double, when A is rounded differently."""
    scale, period = balancing(system.A), system.period
    (A, B), C = rescaled_pair(system.A, system.B, scale), system.C * scale
    n, k = B.shape
    span, unit = natural_span(system.poles, period), power_of_two(norm(A))
    step = period or min(span, 1 / float(unit))
    B = B / power_of_two(column_norms(B)) * (1.0 if period else unit)
    signs = np.random.default_rng(0).uniform(-1, 1, A.shape)
    runs = []
    for own in (A, A + EPS * signs * rescaled(sizes, scale)):
        held = np.block([[own, B], [np.zeros((k, n)), np.eye(k) * bool(period)]])
        advance, samples = transition(held, step, period), []
        for _ in range(int(np.log2(span / step)) + 2):
            samples.append(C @ advance[:n, n:])
            advance = advance @ advance
        runs.append(np.array(samples))
    peaks = np.abs(runs[0]).max(axis=0)
    floors = np.maximum(1e-3 * peaks.max(axis=1, keepdims=True), 1e-7 * peaks.max(axis=0))
    errors = np.abs(runs[1] - runs[0]).max(axis=0) / (np.maximum(peaks, floors) + 1e-300)
    return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def final_noise(system: Realization, A_sizes: Array, B_sizes: Array) -> Array:
    """The first-order effect on each final value of a thousand roundings of each term."""
    resolvent = inverse(system.A - np.eye(len(system.A)) * bool(system.period))
    rest = np.abs(resolvent @ system.B)
    moved = np.abs(system.C @ resolvent) @ (A_sizes @ rest + B_sizes) + np.abs(system.C) @ rest
    return 1e3 * EPS * np.nan_to_num(moved)


def _input_normal(flint: Any, system: Realization, parts: tuple[Array, ...]) -> Realization | None:
    """None if the precision is too low."""
    A, B, C = (flint.arb_mat(M.tolist()) for M in parts[:3])
    scale = balancing(system.A)
    units = flint.arb_mat(
        np.diag(1 / power_of_two(column_norms(system.B / scale[:, None]))).tolist()
    )
    floor = flint.arb_mat(np.diag(scale).tolist()) * flint.arb(2) ** (-flint.ctx.prec // 8)
    T = _cholesky(flint, _gramian(flint, A.mid(), (B * units).mid(), floor, system))
    if T is None:
        return None
    rounded = []
    for M in (T.solve(A * T, nonstop=True), T.solve(B, nonstop=True), C * T, T):
        middle = np.array(M.entries(), dtype=float).reshape(M.nrows(), -1)
        if not max(float(x.rad()) for x in M.entries()) <= 1e-25 * np.abs(middle).max():
            return None
        rounded.append(middle)
    D = parts[3].astype(float)
    return system._replace(A=rounded[0], B=rounded[1], C=rounded[2], D=D, basis=rounded[3])


def _gramian(flint: Any, A: Any, B: Any, floor: Any, system: Realization) -> Any:
    """By Smith's doubling. A loop that is not stable is damped until it is."""
    poles, unit = system.poles, flint.arb_mat(np.eye(A.nrows()).tolist())
    if system.period:
        damping = 1.0 if are_inside(poles, True) else 1.01 * np.abs(poles).max()
        A, poles = A / damping, poles / damping
    else:
        damping = (
            0.0
            if are_inside(poles, False)
            else poles.real.max() + (np.abs(poles).max() or 1.0) / 10
        )
        poles = poles - damping
        centre = float(np.sqrt(np.abs(poles).min()) * np.sqrt(np.abs(poles).max()))
        resolvent = (unit * centre + unit * damping - A).solve(
            unit, nonstop=True, algorithm="approx"
        )
        A, B, floor = resolvent * (2 * centre) - unit, resolvent * B, resolvent * floor
        poles = (centre + poles) / (centre - poles)
    P = B * B.transpose() + floor * floor.transpose()
    lasts = (100 + 5 * len(poles)) / max(1 - np.abs(poles).max(), EPS)
    for _ in range(int(np.log2(lasts)) + 1):
        P, A = (P + A * P * A.transpose()).mid(), (A * A).mid()
    return P


def _cholesky(flint: Any, P: Any) -> Any:
    """A lower triangular T with TT' near P; any T gives an exact similarity."""
    rest = np.array(P.tolist(), dtype=object)
    T = np.zeros_like(rest)
    for k in range(len(T)):
        if not rest[k, k] > 0:
            return None
        T[k:, k] = [(x / rest[k, k].sqrt()).mid() for x in rest[k:, k]]
        rest[k:, k:] -= np.outer(T[k:, k], T[k:, k])
    return flint.arb_mat(T.tolist())

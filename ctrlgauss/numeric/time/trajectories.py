"""Responses of x' = Ax + Bv for constant v, exact at every time point up to rounding."""

import numpy as np

from ..arrays import Array, column_norms, norm, power_of_two
from ..scaling import balancing, rescaled_pair
from .exponential import exponential

DEFAULT_POINTS = (501, 20_001)


def transition(A: Array, step: float, period: float) -> Array:
    """The matrix that advances the state by `step`; a period of 0 means continuous time."""
    return np.linalg.matrix_power(A, round(step / period)) if period else exponential(A * step)


def held(A: Array, B: Array, time: float) -> tuple[Array, Array]:
    """The transition of x' = Ax + Bv over a time, and the effect of a v that is held over it."""
    (n, k), scale = B.shape, balancing(A) if len(A) else np.ones(0)
    A, B = rescaled_pair(A * time, B * time, scale)
    weights = power_of_two(column_norms(B))
    both = exponential(np.block([[A, B / weights], [np.zeros((k, n + k))]]))[:n] * scale[:, None]
    return both[:, :n] / scale, both[:, n:] * weights


def trajectories(A: Array, B: Array, start: Array, times: Array, period: float) -> Array:
    """The states, n×k×len(times), from the k columns of `start` under the k constant inputs B."""
    n, k = start.shape
    scale = balancing(A)
    A, B = rescaled_pair(A, B, scale)
    weight = power_of_two(norm(B)) / power_of_two(norm(A))  # a large B would spoil the exponential
    joint = np.block([[A, B / weight], [np.zeros((k, n)), np.eye(k) * bool(period)]])
    state = np.vstack([start / scale[:, None], np.eye(k) * weight])
    states = np.empty((len(times), n, k))
    states[0] = state[:n]
    steps = np.diff(times)
    if len(steps) and np.ptp(steps) <= 8 * np.spacing(np.abs(times).max()):
        steps = np.full_like(steps, steps.mean())
    last = None
    for index, step in enumerate(steps.tolist(), start=1):
        if step != last:
            advance, last = transition(joint, step, period), step
        state = advance @ state
        states[index] = state[:n]
    states *= scale[:, None]
    return states.transpose(1, 2, 0)


def rates(poles: Array, period: float) -> Array:
    """The poles in continuous time; a deadbeat pole becomes a very fast one."""
    poles = np.asarray(poles, dtype=complex)
    return np.log(np.where(poles == 0, 1e-30, poles)) / period if period else poles


def natural_span(poles: Array, period: float) -> float:
    """Long enough to see a stable loop settle, a marginal one swing, and an unstable one leave."""
    s = rates(poles, period)
    noise = 1e-12 * (1 / period if period else np.abs(s))
    decay, swing = -s.real[s.real < -noise], np.abs(s.imag[np.abs(s.real) <= noise])
    if (s.real > noise).any():
        span = 4 / s.real.max()
    else:
        spans = [10 * np.pi / swing[swing > 0].min()] if swing.any() else []
        if len(decay):
            spans.append((5.5 + 1.5 * np.sum(decay < 1.5 * decay.min()) ** 0.9) / decay.min())
        span = max(spans, default=10 * (period or 1.0))
    return float(max(span, (len(poles) + 5) * period))


def default_times(poles: Array, period: float, span: float, limit: int) -> Array:
    """An even grid over the span that resolves the oscillations, in at most `limit` points."""
    fewest, most = (min(count, limit) for count in DEFAULT_POINTS)
    if period:
        samples = max(1, int(np.ceil(span / period - 1e-9)))
        return np.arange(0, samples + 1, -(-samples // max(1, min(10 * most, limit - 1)))) * period
    pace = max(5 * np.abs(poles.imag).max(), np.abs(poles).max())
    return np.linspace(0, span, int(np.clip(span * pace, fewest, most)))

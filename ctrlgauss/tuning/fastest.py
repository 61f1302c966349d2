"""The least settling time within the other limits, by bisection: each trial is a search."""

from collections.abc import Sequence

import numpy as np

from ..numeric.arrays import Array
from .requirements import with_settling_time
from .sqp import Descent
from .tuner import CHECKS, MET, Tuned, Tuner

MOST_TRIALS = 40
MOST_MISSES = 6  # of ever longer times, after which none is likely to do
CLOSE = 1.01  # the ratio of two times that ends the bisection
UNBOUND = 1e3  # if a time this much longer takes the same effort, no limit binds
ATTEMPTS = 5  # at the verification, each with a little more time


def fastest(tuner: Tuner, given: Sequence[Array] = (), is_hopeless: bool = False) -> Tuned:
    """The tuner's first goal is the settling time."""
    model, trial = tuner.structure.model, tuner.structure.span
    period, tried = model.period, dict[float, Descent]()
    low, high = period * min((lag for _, lag in model.line), default=0), np.inf

    def ask(time: float, span: float) -> None:
        tuner.goals = with_settling_time(tuner.goals, time)
        tuner.structure = tuner.structure.for_span(span)

    def is_met(descent: Descent) -> bool:
        return tuner.shortfall(descent.best) <= MET

    if tuner.structure.is_disturbed and not is_hopeless:  # the fastest is never to leave the band
        ask(0.0, trial)
        if is_met(found := tuner.multistart(given)):
            return tuner.verified(found)
    while len(tried) < MOST_TRIALS and trial not in tried:
        near = [tried[time].best.vector for time in (low, high) if time in tried]
        ask(trial, max(trial, low + period))
        tried[trial] = found = tuner.multistart(near or given, len(near) > 1 or is_hopeless)
        low, high = (low, trial) if is_met(found) else (trial, high)
        as_easy = [
            time
            for time, other in tried.items()
            if time > UNBOUND * trial and is_met(found) and is_met(other)
            if found.best.objective <= CLOSE * other.best.objective
        ]
        is_lost = high == np.inf and len(tried) >= (2 if is_hopeless else MOST_MISSES)
        if as_easy or is_lost or high <= max(CLOSE * low, low + 1.5 * period):
            high = as_easy[0] if as_easy else high
            break
        trial = 4 * low if high == np.inf else np.sqrt(max(low, high / 9) * high)
        trial = max(1, round(trial / period)) * period if period else trial
    is_found = high < np.inf
    time = high if is_found else min(tried, key=lambda time: tuner.shortfall(tried[time].best))
    descent = tried[time]
    for _ in range(ATTEMPTS):
        ask(time, time)
        descent.rescore(tuner.scorer([descent.best.vector]))
        result = tuner.verified(tuner.finished(descent, 20), CHECKS if is_found else 1)
        if result.worst_share <= 1 or not is_found:
            break
        time = max(time * min(result.worst_share + 0.005, 1.5), time + period)
    return result

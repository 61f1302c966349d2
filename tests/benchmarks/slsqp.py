"""SciPy's SLSQP in the place of tune's own descent, with the same starts, stages and checks."""

from functools import lru_cache
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from ctrlgauss.tuning.sqp import Descent, rated


def run(descent, steps, penalty, enough, after_step):
    """The unknowns are the logs of the objective and of the excess, and then the move."""
    start, size = descent.best, len(descent.axes)
    if not (start.is_stable and start.objective and size):
        return descent

    @lru_cache(4)
    def scored(move, is_near=False):
        moves = np.array(move) + 1e-6 * np.eye(1 + size * is_near, size, -1)
        scores = descent.scoring(vectors := start.vector + moves @ descent.axes, is_near)
        found = rated(vectors, scores)[0]
        descent.best = min(descent.best, found, key=lambda each: each.merit(penalty))
        shares = np.hstack([scores.objectives / start.objective, scores.constraints])
        kinds = 1 * (np.arange(shares.shape[1]) >= scores.objectives.shape[1])
        return np.minimum(shares, 1e3), scores.preference, kinds

    def cost(x):
        return x[0] + penalty * x[1] + scored(tuple(x[2:]))[1][0]

    def cost_slopes(x):
        preferred = scored(tuple(x[2:]), True)[1]
        return np.append([1, penalty], (preferred[1:] - preferred[0]) / 1e-6)

    def room(x):
        shares, _, kinds = scored(tuple(x[2:]))
        return np.exp(x[kinds]) - shares[0]

    def room_slopes(x):
        shares, _, kinds = scored(tuple(x[2:]), True)
        return np.hstack([np.diag(np.exp(x[:2]))[kinds], (shares[0] - shares[1:]).T / 1e-6])

    minimize(
        cost,
        np.append([0, start.excess], np.zeros(size)),
        jac=cost_slopes,
        method="SLSQP",
        bounds=[(None, None), (0, None), *[(None, None)] * size],
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        options={"maxiter": 2 * steps, "ftol": enough / 100},
    )
    after_step(descent.best)
    return descent


def in_place():
    return mock.patch.object(Descent, "run", run)

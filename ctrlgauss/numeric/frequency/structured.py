"""The structured singular value μ, for an independent complex error in each channel.

It is at most the least |DMD⁻¹|₂ over diagonal D, and equal to that up to three channels (Doyle).
Any D gives an upper bound, so a search that stops early errs only towards a smaller margin.
"""

from functools import partial

import numpy as np

from ..arrays import Array
from ..assignment.descent import Effort, descend

SMOOTH = (
    20.0,
    200.0,
    2000.0,
    20_000.0,
)  # Schatten norms, which stay smooth where two singular values meet
BATCH = 12
CLOSE = 1 + 1e-7


def largest_singular_values(M: Array) -> Array:
    return np.abs(M[..., 0, 0]) if M.shape[-1] == 1 else np.linalg.svd(M, compute_uv=False)[..., 0]


def equilibrated(M: Array, sweeps: int = 20) -> Array:
    """DMD⁻¹ with about the least Frobenius norm (Osborne); for two channels it is the best D."""
    m = M.shape[-1]
    squares = np.abs(M) ** 2 * (1 - np.eye(m))
    floor = 1e-24 * np.abs(M.diagonal(axis1=-2, axis2=-1)).max(axis=-1, keepdims=True) ** 2 + 1e-200
    weights = np.ones(M.shape[:-1])
    for _ in range(sweeps if m > 2 else 2 * (m - 1)):
        rows = weights * (squares @ (1 / weights)[..., None])[..., 0] + floor
        columns = (weights[..., None, :] @ squares)[..., 0, :] / weights + floor
        weights = weights * (columns / rows) ** (0.25 if m == 2 else 0.4)
    scale = np.sqrt(weights)
    return M * (scale[..., :, None] / scale[..., None, :])


def upper_bounds(M: Array, reached: float = 0.0) -> Array:
    """A bound for each of a stack of matrices; those that may hold the maximum are tight.

    `reached` is a value that the maximum is known to reach.
    """
    M = equilibrated(M)
    bounds, m = largest_singular_values(M), M.shape[-1]
    is_open = np.full(len(M), m > 2)
    for _ in range(len(M) if m == 3 else 8 if m <= 16 else 1):
        chosen = np.flatnonzero(is_open & (bounds > CLOSE * reached))
        if not len(chosen):
            break
        chosen = chosen[np.argsort(-bounds[chosen])[:BATCH]]
        bounds[chosen] = np.minimum(bounds[chosen], _least_norms(M[chosen]))
        reached, is_open[chosen] = max(reached, bounds[chosen].max()), False
    return bounds


def _least_norms(M: Array) -> Array:
    def scaled(logs: Array) -> Array:
        return M * np.exp(np.clip(logs[:, :, None] - logs[:, None, :], -200, 200))

    def cost(power: float, logs: Array) -> tuple[Array, Array]:
        U, values, Vh = np.linalg.svd(scaled(logs))
        shares = (values / values[:, :1]) ** power
        total = shares.sum(axis=1, keepdims=True)
        slope = (np.abs(U) ** 2 - np.abs(Vh.mT) ** 2) @ (shares / total)[:, :, None]
        return np.log(values[:, 0]) + np.log(total[:, 0]) / power, slope[:, :, 0]

    logs = np.full(M.shape[:2], 3 / M.shape[1] ** 0.5)  # a common factor is free; it sets the steps
    for power in SMOOTH:
        logs = descend(partial(cost, power), logs, Effort(60, 7, 1e-5, every=True))[0]
        values = np.linalg.svd(scaled(logs), compute_uv=False)
        if ((values[:, 1] / values[:, 0]) ** power < 1e-4).all():  # the smoothing did not matter
            break
    return values[:, 0]

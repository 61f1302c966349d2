"""Changes of the states' units. Every factor is a power of two, so none of them rounds."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Array, column_norms, power_of_two

WIDEST = 2.0**330


def rescaled(A: Array, scale: Array) -> Array:
    """A in the coordinates z with x = scale * z."""
    return A * (scale / scale[:, None])


def rescaled_pair(A: Array, B: Array, scale: Array) -> tuple[Array, Array]:
    """A and B in those coordinates."""
    return rescaled(A, scale), B / scale[:, None]


def bounded(scale: Array) -> Array:
    """The scale, held to a range in which it cannot make an entry overflow."""
    return np.minimum(np.maximum(scale, 1 / WIDEST), WIDEST)


def balancing(A: Array) -> Array:
    """The scale that gives each state a row and a column of about equal norm.

    The mean of the diagonal is taken out first: a sampled plant is close to the identity, which
    would otherwise hide the imbalance.
    """
    shifted = A.copy(order="F")
    shifted.flat[:: len(A) + 1] -= A.trace() / len(A)
    return bounded(lapack.dgebal(shifted, scale=1, permute=0, overwrite_a=1)[3])


def reached_states(A: Array, B: Array) -> Array:
    """A mask of the states to which some path of nonzero entries leads from an input."""
    reached = frontier = np.asarray(B.any(axis=1))
    while frontier.any() and not reached.all():
        frontier = A[:, frontier].any(axis=1) & ~reached
        reached = reached | frontier
    return reached


def lifting(A: Array, B: Array, floor: float) -> tuple[Array, float]:
    """The scale that gives each state a full-strength path from an input.

    A long chain of modest couplings is within rounding of an uncontrollable pair by any norm,
    though no small relative change of its entries breaks it. Scaling each state by the strength
    of its best path (Dijkstra's algorithm on products) shows that, and enlarges no entry beyond
    the largest. Links under `floor` are taken for noise and are not lifted.

    Returns the scale and the weakest link that it relies on.
    """
    links = np.abs(A) / (np.abs(A).max() or 1.0)
    links[links <= floor] = 0
    lengths = column_norms(B)
    strength = (np.abs(B) / np.where(lengths > 0, lengths, 1)).max(axis=1)
    strength[strength <= floor] = 0
    last_link = strength.copy()
    pending = np.ones(len(A), dtype=bool)
    while (strength * pending).any():
        state = (strength * pending).argmax()
        pending[state] = False
        offered = links[:, state] * strength[state]
        better = pending & (offered > strength)
        strength[better], last_link[better] = offered[better], links[better, state]
    strength[pending] = 1.0
    return power_of_two(strength), float(last_link[~pending].min(initial=1.0))

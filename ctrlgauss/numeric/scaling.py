"""Changes of the states' units. Every factor is a power of two, so none of them rounds."""

import numpy as np
from scipy.linalg import lapack

from .arrays import EPS, Array, column_norms, power_of_two, succeeded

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

    A sampled plant is close to the identity, which would hide the imbalance, so the mean of the
    diagonal is taken out. But LAPACK shrinks the links of a cascade down to its diagonal, which for
    equal lags would leave only rounding. So each entry counts at least for the rate of its state:
    its distance from 0 or from 1, whichever is less.
    """
    rates, own = A.copy(order="F"), A.diagonal()
    least = np.minimum(np.abs(own), np.abs(own - 1))
    sizes = np.maximum(np.abs(own - A.trace() / len(A)), least)
    rates.flat[:: len(A) + 1] = np.where(sizes > 8 * EPS * np.abs(own), sizes, 0.0)
    return bounded(succeeded(lapack.dgebal(rates, scale=1, permute=0, overwrite_a=1))[3])


def unit_free(A: Array, B: Array, C: Array) -> Array:
    """A scale that gives the same scaled matrices in whatever units the states came.

    It brings the logs of the nonzero links, from the inputs through A to the outputs, as near to
    one level as least squares can (Ward). It takes rounding for links, so it only confirms.
    """
    n = len(A)
    links = np.abs(np.block([[A, B], [C, np.zeros((len(C), B.shape[1]))]]))
    links[np.arange(n), np.arange(n)] = 0
    rows, columns = np.nonzero(links)
    terms = np.zeros((len(rows), sum(links.shape) - n + 1))  # states, inputs, outputs, the level
    each = np.arange(len(rows))
    terms[each, np.where(rows < n, rows, rows + B.shape[1])] = 1
    terms[each, columns], terms[:, -1] = -1, 1
    logs = np.log2(links[rows, columns])
    own = np.abs(A.diagonal())
    if own.any():  # the rates of the states set the level, where no cycle does
        terms = np.vstack([terms, np.eye(terms.shape[1])[-1]])
        logs = np.append(logs, np.log2(own.max()))
    found = np.linalg.lstsq(terms, logs, rcond=None)[0][:n]
    return bounded(np.exp2(np.rint(found - found.mean())))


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


def path_strengths(A: Array, B: Array) -> Array:
    """The size that the inputs give each state at the plant's own rate, summed over short paths.

    Unlike `lifting` it follows links of any size, and it changes with the units as the states do.
    """
    n, sizes = len(A), np.abs(A)
    rate = np.abs(np.linalg.eigvals(sizes)).max() or 1.0
    term = total = np.abs(B) @ (1 / power_of_two(column_norms(B)))
    for _ in range(n - 1):
        if total.all():
            break
        term = np.minimum(sizes @ term / rate, WIDEST)
        total = total + term
    return power_of_two(total)

"""The independent parts of a plant: groups of states that share no link, output or input."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array, power_of_two


class Part(NamedTuple):
    states: Array
    inputs: Array
    """Columns of combinations of the inputs, which act on this part alone."""
    outputs: list[int]


def independent_parts(A: Array, B: Array, C: Array, D: Array) -> list[Part]:
    """At least one. Inputs may be mixed, as rotors are, if the mixing can be undone.

    B and D may be stacks, of several plants or delays: one way to undo it must then serve for all.
    """
    (n, m), p = B.shape[-2:], len(C)
    labels = linked_groups(A, C)
    acted = np.concatenate([B, D], axis=-2).reshape(-1, n + p, m).swapaxes(0, 1)
    acted = acted / power_of_two(np.abs(acted).max(axis=2, keepdims=True))
    groups = [labels == label for label in np.unique(labels) if acted[labels == label].any()]
    while len(groups) > 1:
        spans = [_row_space(acted[group].reshape(-1, m)) for group in groups]
        pairs = combinations(range(len(groups)), 2)
        shared = [(i, j) for i, j in pairs if _are_dependent(spans[i], spans[j])]
        idle = [
            (k, k - 1)
            for k, group in enumerate(groups)
            if not (group[n:].any() and group[:n].any())
        ]
        if shared or idle:
            first, second = (shared or idle)[0]
            groups[second] = groups[second] | groups[first]
            del groups[first]
            continue
        if _are_dependent(*spans):
            break
        ends = np.cumsum([len(span) for span in spans])[:-1]
        unmixed = np.linalg.pinv(np.vstack(spans))
        unmixed[np.abs(unmixed) < 1e-14] = 0
        return [
            Part(np.flatnonzero(group[:n]), inputs, np.flatnonzero(group[n:]).tolist())
            for group, inputs in zip(groups, np.hsplit(unmixed, ends), strict=True)
        ]
    return [Part(np.arange(n), np.eye(m), list(range(p)))]


def linked_groups(A: Array, C: Array) -> Array:
    """A label for each state and then each output, which is the same for all that are linked."""
    from scipy.sparse.csgraph import connected_components

    links = np.pad(np.vstack([A != 0, C != 0]), ((0, 0), (0, len(C))))
    return connected_components(links, directed=False)[1]


def _row_space(rows: Array) -> Array:
    """Orthonormal rows; those of the identity, if the rows span all the inputs that they use."""
    used = rows.any(axis=0)
    _, values, Vh = np.linalg.svd(rows, full_matrices=False)
    rank = np.count_nonzero(values > 1e-12 * values[0])
    return np.eye(rows.shape[1])[used] if rank == used.sum() else Vh[:rank] * used


def _are_dependent(*spans: Array) -> bool:
    stacked = np.vstack(spans)
    return bool(np.linalg.matrix_rank(stacked, 1e-8) < len(stacked))

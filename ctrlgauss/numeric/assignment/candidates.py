"""Unverified gains for the controllable part of a plant, in the caller's coordinates."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...limits import SEARCH_SIZE
from ..arrays import Array, column_norms, inverse, norm, triangular_factor
from ..structure.split import Split
from .chains import Chain, shortest_chains
from .eigenspaces import eigenvector_family
from .objectives import Choice, Objective
from .refinement import Eigenbasis
from .single_input import single_input_gain


class Candidate(NamedTuple):
    """A gain, with the eigenvectors to refine it by if it has any."""

    K: Array
    basis: Eigenbasis | None
    is_final: bool | None = False
    """Whether it is the only gain there is, correctly rounded; None if it is final if it passes."""
    serves: Objective | None = None
    """None for the formula, which has no objective."""


def rounded_gain(A: Array, B: Array, split: Split, poles: Array) -> Candidate:
    """The gain of a single-input plant, from the formula in ball arithmetic."""
    if not split.has_hidden_modes and B.shape[1] == 1:
        states, K = split.states, np.zeros(B.T.shape)
        K[:, states] = single_input_gain(A[states][:, states], B[states], poles)
        return Candidate(K, None, bool(np.isfinite(K).all()))
    r = split.dimension
    inputs = _input_directions(B, split, column_norms(B))
    b = split.reduced_inputs(inputs)
    k = single_input_gain(np.triu(split.form.A[:r, :r], -1), b, poles / split.rate)
    return Candidate(_least_norm(inputs @ k @ split.projection(), split), None)


def hessenberg_gain(B: Array, split: Split, poles: Array) -> Candidate:
    """The same formula in doubles, on the Hessenberg form: O(n³) for a chain of any length."""
    r, inputs = split.dimension, _input_directions(B, split, column_norms(B))
    H, row = np.triu(split.form.A[:r, :r], -1), np.eye(r, dtype=complex)[-1]
    links = [*H.diagonal(-1)[::-1], split.reduced_inputs(inputs)[0, 0]]
    for pole, link in zip(sorted(poles / split.rate, key=abs), links, strict=True):
        row = (row.real @ H + 1j * (row.imag @ H) - pole * row) / link
    return Candidate(_least_norm(inputs @ row.real[None] @ split.projection(), split), None)


def searched_gains(
    A: Array, B: Array, split: Split, poles: Array, objective: Objective, own_units: bool = True
) -> Iterator[Candidate]:
    """Gains from the eigenvector search, which measures in the caller's units or the split's."""
    r, form = split.dimension, split.form
    lift, projection = split.lift(), split.projection()
    weights = objective.input_weights(B)
    inputs = _input_directions(B, split, weights)
    reduced_B = split.reduced_inputs(inputs)
    rank = inputs.shape[1]

    metric = np.eye(r + rank)
    if own_units:
        order = np.argsort(-np.abs(lift).max(axis=1))
        metric[:r, :r] = triangular_factor(lift[order])
        effort = triangular_factor(weights[:, None] * inputs)
        rate = norm(A) or float(np.abs(poles).max()) or 1.0
        metric[r:, r:] = objective.effort_metric(effort, metric[:r, :r], rate)
        metric /= np.abs(metric[:r, :r]).max()

    chains = shortest_chains(poles, form.indices)
    widest = max(chain.width * chain.length for chain in chains)
    SEARCH_SIZE.check(r * (r + rank) * rank * widest // 2, "The design, with its repeated poles,")
    scaled = [Chain(chain.pole / split.rate, chain.length) for chain in chains]
    family_under = partial(eigenvector_family, form.A[:r, :r], reduced_B, form.sizes, scaled)
    whole = Choice(family_under(metric), metric, inputs, split, family_under)
    for coefficients, serves, choice in objective.search(whole):
        family = choice.family
        Z = family.columns(coefficients[None])[0]
        K = choice.inputs @ np.linalg.solve(Z[:, :r], Z[:, r:]).T @ projection
        X = Z[:, :r].T
        basis = Eigenbasis(lift @ X, inverse(X) @ projection, family.J * split.rate, chains)
        yield Candidate(_least_norm(K, split) if own_units else K, basis, serves=serves)


def _input_directions(B: Array, split: Split, weights: Array) -> Array:
    """Independent combinations of the inputs, in the caller's units, that B does not annul."""
    rank, units = split.form.sizes[0], split.rate / split.columns
    if rank == B.shape[1]:
        return np.diag(units)
    used = B.any(axis=0)
    Vh = np.linalg.svd(split.form.B[:rank, used])[2]
    directions, idle = units[used, None] * Vh[:rank].T, units[used, None] * Vh[rank:].T
    weights = weights[used, None]
    if idle.size:
        directions -= idle @ np.linalg.lstsq(weights * idle, weights * directions, rcond=None)[0]
    inputs = np.zeros((B.shape[1], rank))
    inputs[used] = directions
    return inputs


def _least_norm(K: Array, split: Split) -> Array:
    """The gain that acts alike on the controllable subspace and is zero on its complement."""
    if not split.has_hidden_modes or not np.isfinite(K).all():
        return K
    N = split.annihilator()
    for _ in range(2):  # the second pass removes what the first leaves of a badly scaled N
        K = K - (N @ np.linalg.lstsq(N, K.T, rcond=None)[0]).T
    return K

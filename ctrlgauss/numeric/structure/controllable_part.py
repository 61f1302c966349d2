"""The split of a floating-point plant into its controllable and its fixed part.

States that no path of nonzero entries reaches are set aside exactly. The rest is balanced and
goes through the staircase and the search for hidden modes. If that leaves modes fixed, it is
done again with weakly reached states lifted, and a mode is fixed only if neither scaling frees
it: a rank decision should not depend on the units of the states. A line of states at the
inputs, such as a delay, is controllable by its structure, and is left out of the decision.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from ..arrays import EPS, Array, column_norms, norm, power_of_two
from ..scaling import balancing, bounded, lifting, reached_states, rescaled, rescaled_pair
from ..spectrum.poles import Modes, modes_of
from .delays import without_delays
from .split import Split, split_scaled
from .staircase import Staircase

DEFAULT_TOL = 1e-12
LONG_LINE = 30


def split_plant(A: Array, B: Array, tol: float) -> Split:
    """Decide which part of the state the inputs reach."""
    states = reached_states(A, B)
    if not states.all():
        A, B = A[np.ix_(states, states)], B[states]
    if len(A) > LONG_LINE and (direct := _split_behind_line(A, B, states, tol, LONG_LINE)):
        return direct
    split = _split_reached(A, B, states, tol)
    if split.has_hidden_modes or split.margin.is_close:
        direct = _split_behind_line(A, B, states, tol, 1)
        if direct and (direct.dimension, not direct.margin.is_close) > (
            split.dimension,
            not split.margin.is_close,
        ):
            return direct
    return split


def _split_behind_line(A: Array, B: Array, states: Array, tol: float, least: int) -> Split | None:
    """The decision for a plant with a line of at least so many states at its inputs, or None.

    A stable mode behind a long delay is all but fixed by any norm, since it has died out when the
    input arrives. Yet a predictor moves it exactly, so only the plant behind the line is judged.
    """
    rest = without_delays(A, B)
    if len(rest.layers) <= least:
        return None
    inner, line = split_plant(*rest.pair(), tol), np.flatnonzero(~rest.states)
    scale, rate = np.full(len(A), np.inf), float(power_of_two(np.abs(A).max()))
    if not inner.states.all():
        return None
    scale[rest.states], size = inner.scale, inner.rate if np.any(rest.pair()[0]) else rate
    links = [abs(A[row, column]) for layer in rest.layers[1:] for column, row in layer.values()]
    links += [np.abs(column).max() for column in rest.pair()[1].T if column.any()]
    if (weakest := min(links, default=rate) / rate) <= max(tol, EPS):
        return None
    for layer in reversed(rest.layers):
        for _, state in layer.values():
            length = norm((A[:, state] / scale)[:, None])
            scale[state] = bounded(power_of_two(size / length) if length else np.ones(()))
    A, B = rescaled_pair(A, B, scale)
    rate, columns = float(power_of_two(norm(A) / 2)), power_of_two(column_norms(B))
    U, dimension = np.zeros(A.shape), len(line) + inner.dimension
    U[line, np.arange(len(line))], U[rest.states, len(line) :] = 1, inner.form.Q
    form = Staircase(np.eye(len(A)), A / rate, B / columns, (), np.inf, 0.0).narrowed(
        U, dimension, tol
    )
    if form.dimension != dimension:
        return None
    margin = inner.margin._replace(kept=min(inner.margin.kept, form.kept, float(weakest)))
    return Split(states, scale, columns, rate, form, margin)


def _split_reached(A: Array, B: Array, states: Array, tol: float) -> Split:
    scale = balancing(A) if len(A) else np.ones(0)
    split = split_scaled(A, B, states, scale, tol)
    if split.has_hidden_modes or split.margin.is_close:
        lift, weakest = lifting(*rescaled_pair(A, B, scale), tol)
        other = split_scaled(A, B, states, bounded(scale * lift), tol)
        other = replace(other, margin=other.margin._replace(kept=min(other.margin.kept, weakest)))
        ranks = [(each.dimension, not each.margin.is_close) for each in (split, other)]
        split, other = (other, split) if ranks[1] > ranks[0] else (split, other)
        if other.dimension == split.dimension:  # a lower cut-off frees a mode in either units
            dropped = max(split.margin.dropped, other.margin.dropped)
            return replace(split, margin=split.margin._replace(dropped=dropped))
    return split


def fixed_modes(A: Array, split: Split) -> Modes:
    """The eigenvalues that no gain moves, sorted."""
    r = split.dimension
    if r == len(A):
        return modes_of(np.empty((0, 0)), 0.0)
    noise = split.rate * max(200 * EPS, 10 * split.form.dropped)
    parts = [modes_of(split.rate * split.form.A[r:, r:], noise)]
    if not split.states.all():
        cut_off = A[np.ix_(~split.states, ~split.states)]
        cut_off = rescaled(cut_off, balancing(cut_off))
        parts.append(modes_of(cut_off, 8 * EPS * norm(cut_off)))
    values, slack = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(values)
    return Modes(values[order], slack[order])


def kalman_basis(split: Split) -> Array:
    """An orthogonal matrix whose first r columns span the controllable subspace."""
    lift = split.lift()
    order = np.argsort(-np.abs(lift).max(axis=1, initial=0))  # large rows first keeps small ones
    Q = np.linalg.qr(lift[order], mode="complete")[0]
    return Q[np.argsort(order)]


def is_plainly_controllable(A: Array, b: Array) -> bool:
    """A quick proof for one input: a Krylov matrix this far from singular rules out a weak link."""
    rate, length = norm(A), norm(b)
    if not rate * length:
        return False
    unit, columns = A / rate, [b[:, 0] / length]
    for _ in range(len(A) - 1):
        columns.append(unit.dot(columns[-1]))
    _, values, _, info = lapack.dgesvd(np.array(columns), compute_uv=0)
    return bool(not info and values[-1] > 1e-5)

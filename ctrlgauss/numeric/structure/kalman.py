"""The split of a floating-point plant into its controllable and its fixed part.

States that no path of nonzero entries reaches are set aside exactly. The rest is balanced and
goes through the staircase and the search for hidden modes. If that leaves modes fixed, it is
done again with weakly reached states lifted, and a mode is fixed only if neither scaling frees
it: a rank decision should not depend on the units of the states. A line of states at the
inputs, such as a delay, is controllable by its structure, and is left out of the decision.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_sylvester

from ..arrays import EPS, Array, column_norms, norm, power_of_two
from ..scaling import balancing, bounded, lifting, reached_states, rescaled, rescaled_pair
from ..spectrum.poles import Modes, modes_of
from .delays import peeled
from .hidden_modes import deflate_hidden_modes
from .staircase import Staircase, staircase_form

DEFAULT_TOL = 1e-12
LONG_LINE = 30


class Margin(NamedTuple):
    """How close a rank decision was. All three figures are relative to the norm of the plant."""

    kept: float
    """The weakest coupling that counted as nonzero."""
    dropped: float
    """The strongest coupling that counted as zero."""
    tol: float
    """The cut-off between the two."""

    @property
    def is_close(self) -> bool:
        """Whether a cut-off 10 times lower, or one far higher, would have decided otherwise.

        Far is 1000 times up to a cut-off of 1e-12, and less for one that leaves less room above.
        """
        return self.kept < min(1e3 * self.tol, self.tol**0.75) or self.dropped > self.tol / 10


@dataclass(frozen=True)
class Split:
    """A staircase form of the reached states, and the scaling that led to it.

    With x[states] = scale * (Q z) and u = v * rate / columns, z' = rate * (form.A z + form.B v).
    """

    states: Array
    scale: Array
    columns: Array
    rate: float
    form: Staircase
    margin: Margin

    @property
    def dimension(self) -> int:
        return self.form.dimension

    @property
    def has_hidden_modes(self) -> bool:
        """Whether some fixed modes do not show in the zero pattern."""
        return self.dimension < len(self.scale)

    def lift(self) -> Array:
        """The n×r map from controllable staircase coordinates to the caller's."""
        return self._embedded(self.scale[:, None] * self.form.Q[:, : self.dimension])

    def projection(self) -> Array:
        """An r×n left inverse of `lift`."""
        return self._embedded(self.form.Q[:, : self.dimension] / self.scale[:, None]).T

    def annihilator(self) -> Array:
        """Columns, one for each hidden mode, that are orthogonal to the controllable subspace."""
        return self._embedded(self.form.Q[:, self.dimension :] / self.scale[:, None])

    def reduced_inputs(self, directions: Array) -> Array:
        """The controllable rows of form.B, for combinations of the inputs in the caller's units."""
        return self.form.B[: self.dimension] @ (directions * self.columns[:, None] / self.rate)

    def gain_units(self) -> Array:
        """The natural size of each entry of K; next to nothing for a state that is not reached."""
        units = self._embedded(np.outer(1 / self.scale, self.rate / self.columns)).T
        return units + np.finfo(float).tiny

    def _embedded(self, rows: Array) -> Array:
        full = np.zeros((len(self.states), rows.shape[1]))
        full[self.states] = rows
        return full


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
    rest = peeled(A, B)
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


def split_scaled(A: Array, B: Array, states: Array, scale: Array, tol: float) -> Split:
    """The decision for the reached part (A, B) in one choice of units."""
    A, B = rescaled_pair(A, B, scale)
    return split_in_units(A, B, states, scale, power_of_two(column_norms(B)), norm(A), tol)


def split_in_units(
    A: Array, B: Array, states: Array, scale: Array, columns: Array, size: float, tol: float
) -> Split:
    """The decision for a scaled pair, with A measured against `size` and B against `columns`."""
    rate = float(power_of_two(size / 2))
    A, B = A / rate, B / columns
    form = staircase_form(A, B, tol)
    kept = np.inf
    while r := form.dimension:
        Q, hidden, kept = deflate_hidden_modes(form.A[:r, :r], form.B[:r], tol)
        if Q is None:
            break
        form = form.narrowed(Q, r - hidden, tol)
    if 0 < form.dimension < len(A) and form.dropped > 10 * EPS:
        form = _polished(form, tol)
    return Split(
        states, scale, columns, rate, form, Margin(min(kept, form.kept), form.dropped, tol)
    )


def _polished(form: Staircase, tol: float) -> Staircase:
    """Undo the growth of rounding along the staircase by a Newton step on the invariant subspace.

    The step fails where the two parts share a mode, and is then not taken.
    """
    r, A = form.dimension, form.A
    P = solve_sylvester(A[r:, r:], -A[:r, :r], -A[r:, :r])
    if not norm(P) < 1e-8:
        return form
    Q = np.eye(len(A))
    Q[r:, :r], Q[:r, r:] = P, -P.T
    polished = form.narrowed(Q, r, tol)
    return polished if polished.dimension == r and polished.dropped < form.dropped else form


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
    return bool(lapack.dgesvd(np.array(columns), compute_uv=0)[1][-1] > 1e-5)

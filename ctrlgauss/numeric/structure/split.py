"""A pair in staircase form with its hidden modes split off, in one choice of units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_sylvester

from ..arrays import EPS, Array, column_norms, norm, power_of_two
from ..scaling import rescaled_pair
from .hidden_modes import deflate_hidden_modes
from .staircase import Staircase, staircase_form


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

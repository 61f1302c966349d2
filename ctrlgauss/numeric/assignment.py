"""Pole assignment in floating point: propose gains, verify each, and keep the best.

The first proposal nearly always stands. The later ones are for plants and requests on which it
comes out inaccurate, and each changes one thing that is known to be a cause.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..limits import CERTIFIED_SIZE
from .arrays import EPS, Array
from .candidates import Candidate, rounded_gain, searched_gains
from .kalman import Split, split_scaled
from .refinement import refine
from .scaling import balancing
from .search import Objective
from .spectra import clusters, merged
from .verification import EXACT_STATES, Check, exact_check, rounding_errors, verify

ACCURATE = 1e-12
TOLERATED = 1e-6
TOLERATED_MULTIPLE = 1e-2
BALL_STATES = 64  # above this the eigenvectors are quicker than the single-input formula


class Assignment(NamedTuple):
    """A gain and what verification found, pole by pole in the order of the wanted poles."""

    K: Array
    poles: Array
    errors: Array
    rounding: Array
    """The errors to expect once A - BK is rounded to doubles."""
    counts: Array
    """How often each pole occurs among the wanted ones."""
    is_bound: bool
    """Whether the errors are only upper estimates."""

    @property
    def allowed(self) -> Array:
        return np.minimum(TOLERATED ** (1 / self.counts), TOLERATED_MULTIPLE)

    @property
    def excess(self) -> float:
        """The worst error as a multiple of what is allowed."""
        return float((np.maximum(self.errors, self.rounding) / self.allowed).max())


def assessed(A: Array, B: Array, K: Array, wanted: Array, check: Check | None = None) -> Assignment:
    """Verify a gain, unless that is done already, and judge its sensitivity to rounding."""
    check = check or verify(A, B, K, wanted)
    counts = (np.abs(wanted[:, None] - wanted) <= 8 * EPS * np.abs(wanted)).sum(axis=1)
    rounding = rounding_errors(A, B, K, wanted, check)
    return Assignment(K, check.poles, check.errors, rounding, counts, check.is_bound)


def sharpened(A: Array, B: Array, found: Assignment, wanted: Array) -> Assignment:
    """Replace upper estimates by true errors, where exact checks of one gain are affordable."""
    if not found.is_bound or len(A) > CERTIFIED_SIZE.most:
        return found
    if not np.isfinite(closed := A - B @ found.K).all():
        return found
    rounded = exact_check(closed, 0 * B, 0 * found.K, wanted)
    check = exact_check(A, B, found.K, wanted)._replace(drift=rounded.errors)
    return assessed(A, B, found.K, wanted, check)


def assign(
    A: Array, B: Array, split: Split, poles: Array, fixed: Array, objective: Objective
) -> Assignment:
    """The best gain found for the movable `poles`; the wanted poles are those, then `fixed`."""
    wanted = np.concatenate([poles, fixed])
    if not len(poles):
        return assessed(A, B, np.zeros(B.T.shape), wanted)
    best: list[Assignment] = []
    for K, basis, is_final in _proposals(A, B, split, np.sort(poles), objective, best):
        if basis is None:
            found = assessed(A, B, K, wanted)
        else:
            K, check, missed = refine(A, B, K, wanted, basis, split.gain_units(), len(poles))
            found = assessed(A, B, K, wanted, check)
            if split.has_hidden_modes:  # they drift with the part of K that least norm adds
                missed = max(missed, (found.errors**found.counts)[len(poles) :].max())
            is_final = found.excess <= 1 and (missed <= ACCURATE or objective != "balanced")
        if not best or _is_better(found, best[0]):
            best[:] = [found]
        if is_final:
            break
    return best[0] if best else assessed(A, B, np.full(B.T.shape, np.nan), wanted)


def _is_better(new: Assignment, old: Assignment) -> bool:
    """Earlier proposals serve the objective better, so a later one must be clearly more exact."""
    if max(new.excess, old.excess) > 1:
        return new.excess <= 1 or 2 * new.excess < old.excess
    return bool(10 * (new.errors / new.allowed).max() < (old.errors / old.allowed).max())


def _proposals(
    A: Array, B: Array, split: Split, poles: Array, objective: Objective, best: list[Assignment]
) -> Iterator[Candidate]:
    """Gains in the order in which to try them. `best` holds the best so far, as it changes."""
    single = split.form.sizes[0] == 1
    formula_first = single and len(poles) <= BALL_STATES and B.shape[1] == 1
    formula_first &= not split.has_hidden_modes
    if formula_first:
        yield rounded_gain(A, B, split, poles)
    propose = partial(_guarded, partial(searched_gains, A, B))
    yield from propose(split, poles, objective)
    if single and not formula_first and len(poles) <= EXACT_STATES:
        yield rounded_gain(A, B, split, poles)
    if objective != "balanced" and not single:
        yield from propose(split, poles, "balanced")
    for snapped in _snapped(poles):
        yield from propose(split, snapped, "balanced")
    if single and not split.has_hidden_modes:
        return
    if np.ptp(split.scale) > 0:
        yield from propose(split, poles, "balanced", False)
    if best and best[0].excess <= 1:
        return
    if (robust := _without_weak_links(split)) is not None:
        yield from propose(robust, poles, "balanced")
    for _ in range(2):
        if best and (fitted := _in_loop_units(A, B, best[0].K, split)) is not None:
            yield from propose(fitted, poles, "balanced", False)


def _guarded(
    propose: Callable[..., Iterator[Candidate]], *arguments: object
) -> Iterator[Candidate]:
    """A proposal that meets a singular matrix is no proposal."""
    try:
        yield from propose(*arguments)
    except np.linalg.LinAlgError:
        return


def _snapped(poles: Array) -> Iterator[Array]:
    """Ever wider clusters, as multiple poles: too tight a cluster makes X singular."""
    gaps = np.abs(poles[:, None] - poles)
    distinct = len(np.unique(poles))
    for radius in (1e-10, 1e-7, 1e-5, 1e-3):
        linked = gaps <= radius * np.maximum(np.abs(poles)[:, None], np.abs(poles))
        snapped = merged(poles, clusters(poles, linked, lambda _: True))
        if len(np.unique(snapped)) < distinct:
            distinct = len(np.unique(snapped))
            yield snapped


def _without_weak_links(split: Split) -> Split | None:
    """The split with the controllability indices that hold without its faintest couplings."""
    form = split.form.narrowed(np.eye(0), split.dimension, 1e-6)
    is_other = form.dimension == split.dimension and form.sizes != split.form.sizes
    return replace(split, form=form) if is_other else None


def _in_loop_units(A: Array, B: Array, K: Array, split: Split) -> Split | None:
    """The split in the units that balance the closed loop, for poles far from the plant's own."""
    states = split.states
    A, B, K = A[np.ix_(states, states)], B[states], K[:, states]
    closed = A - B @ K
    if not np.isfinite(closed).all():
        return None
    fitted = split_scaled(A, B, states, balancing(closed), split.margin.tol)
    return fitted if fitted.dimension == split.dimension else None

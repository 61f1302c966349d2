"""Pole assignment in floating point: propose gains, verify each, and keep the best.

The first proposal nearly always stands. The later ones are for plants and requests on which it
comes out inaccurate, and each changes one thing that is known to be a cause.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..scaling import balancing
from ..spectrum.poles import clusters, merged
from ..spectrum.verification import EXACT_STATES
from ..structure.controllable_part import fixed_modes, split_plant
from ..structure.delays import without_delays
from ..structure.independence import Part
from ..structure.split import Split, split_scaled
from .assessment import Aim, Assessment, assessed
from .candidates import Candidate, hessenberg_gain, rounded_gain, searched_gains
from .margin_objectives import Robust
from .objectives import BALANCED, Objective
from .refinement import refine
from .sharing import shared_out

ACCURATE = 1e-12
LONG_CHAIN = 8  # past this length, rounding scatters a multiple pole by over 1%
BALL_STATES = 64  # above this the eigenvectors are quicker than the single-input formula


class Selection:
    """The best gain so far. The poles of the aim are the movable ones, then the fixed modes."""

    def __init__(self, A: Array, B: Array, split: Split, aim: Aim, objective: Objective) -> None:
        self.A, self.B, self.split, self.aim, self.asked = A, B, split, aim, objective
        self.poles = np.sort(aim.poles[: split.dimension])
        self.best: Assessment | None = None
        self.served = self.pursued = objective
        """The objectives that the best gain and the first one come from."""

    def run(self) -> Assessment:
        """Try the proposals in order, until one leaves nothing to gain."""
        A, B = self.A, self.B
        if not len(self.poles):
            return assessed(A, B, np.zeros(B.T.shape), self.aim)
        if not any(map(self._settles, self._proposals())):
            self._fall_back()
        return self.best or assessed(A, B, np.full(B.T.shape, np.nan), self.aim)

    def _fall_back(self) -> None:
        winner = None
        for split, poles, own_units in self._fallbacks():
            search = partial(searched_gains, self.A, self.B, split, poles, own_units=own_units)
            before, is_settled = self.best, self._settles(search(BALANCED))
            if self.best is not before:
                is_same = split is self.split and poles is self.poles and own_units
                winner = None if is_same else search
            if is_settled:
                break
        if winner and self.asked.mends_fallbacks and self.best and self.best.excess <= 1:
            accurate, self.best = self.best, None
            self._settles(winner(self.asked))
            if self.best is None or self.best.excess > 1:
                self.best, self.served = accurate, BALANCED

    def _settles(self, candidates: Iterable[Candidate]) -> bool:
        with suppress(np.linalg.LinAlgError):  # a singular matrix ends only that proposal
            return any(map(self._consider, candidates))
        return False

    def _consider(self, candidate: Candidate) -> bool:
        """Verify a gain and keep it if it is the best; say whether the search may end."""
        (K, basis, is_final, serves), movable = candidate, len(self.poles)
        if self.best is None:
            self.pursued = serves or self.asked
        A, B, aim = self.A, self.B, self.aim
        if basis is None:
            found = assessed(A, B, K, aim)
            is_final = found.excess <= 1 if is_final is None else is_final
        else:
            K, check, missed = refine(A, B, K, aim.poles, basis, self.split.gain_units(), movable)
            found = assessed(A, B, K, aim, check)
            if self.split.has_hidden_modes:  # they drift with the part of K that least norm adds
                missed = max(missed, (found.true.errors**aim.counts)[movable:].max())
            is_final = found.excess <= 1 and (
                missed <= ACCURATE or not self.pursued.yields_to_accuracy
            )
        if self.best is None or _is_better(found, self.best, aim):
            self.best, self.served = found, serves or self.asked
        return bool(is_final)

    def _proposals(self) -> Iterator[Iterable[Candidate]]:
        A, B, split, poles = self.A, self.B, self.split, self.poles
        single = split.form.sizes[0] == 1
        formula_first = single and len(poles) <= BALL_STATES and B.shape[1] == 1
        formula_first &= not split.has_hidden_modes
        if formula_first:
            yield [rounded_gain(A, B, split, poles)]
        if len(parts := self.asked.parts(A, B)) > 1:
            yield self._part_by_part(parts)
        has_long_chain = self.aim.counts.max() > LONG_CHAIN
        if has_long_chain and not self.asked.needs_states:
            yield self._predictor()
        if has_long_chain and single and len(poles) > BALL_STATES:
            yield [hessenberg_gain(B, split, poles)._replace(is_final=None)]
        yield searched_gains(A, B, split, poles, self.asked)
        if single and not formula_first and len(poles) <= EXACT_STATES:
            yield [rounded_gain(A, B, split, poles)]

    def _part_by_part(self, parts: list[Part]) -> Iterator[Candidate]:
        """A robust gain for each independent part, if the poles can be shared out among them."""
        pairs = [(self.A[np.ix_(p.states, p.states)], self.B[p.states] @ p.inputs) for p in parts]
        splits = [split_plant(*pair, self.split.margin.tol) for pair in pairs]
        sizes, discrete = [split.dimension for split in splits], self.aim.discrete
        if sum(sizes) != len(self.poles) or (sets := shared_out(self.poles, sizes)) is None:
            return
        K = np.zeros(self.B.T.shape)
        for part, (A, B), split, poles in zip(parts, pairs, splits, sets, strict=True):
            aim = Aim(np.append(poles, fixed_modes(A, split).values), discrete)
            K[:, part.states] = part.inputs @ Selection(A, B, split, aim, Robust(discrete)).run().K
        yield Candidate(K, None, None, self.asked)

    def _predictor(self) -> Iterator[Candidate]:
        """The gain for the plant without a long delay at its inputs, if it has one."""
        zeros = np.flatnonzero(self.aim.poles[: len(self.poles)] == 0)
        rest = without_delays(self.A, self.B, len(zeros))
        if len(rest.layers) <= LONG_CHAIN:
            return
        (A, B), aim = (
            rest.pair(),
            Aim(np.delete(self.aim.poles, zeros[: rest.removed]), self.aim.discrete),
        )
        inner, serves = np.zeros(B.T.shape), self.asked
        if movable := len(self.poles) - rest.removed:
            if (split := split_plant(A, B, self.split.margin.tol)).dimension != movable:
                return
            selection = Selection(A, B, split, aim, self.asked.through(rest.ahead()))
            inner = selection.run().K
            serves = self.asked if selection.served is selection.asked else selection.served
        yield Candidate(rest.predictor(inner), None, None, serves)

    def _fallbacks(self) -> Iterator[tuple[Split, Array, bool]]:
        """The split, the poles and the choice of units for each further search."""
        split, poles, single = self.split, self.poles, self.split.form.sizes[0] == 1
        if self.pursued is not BALANCED and not single:
            yield split, poles, True
        for snapped in _snapped(poles):
            yield split, snapped, True
        if single and not split.has_hidden_modes:
            return
        if np.ptp(split.scale) > 0:
            yield split, poles, False
        if self.best and self.best.excess <= 1:
            return
        if (firm := _without_weak_links(split)) is not None:
            yield firm, poles, True
        for _ in range(2):
            if self.best and (fitted := _in_loop_units(self.A, self.B, self.best.K, split)):
                yield fitted, poles, False


def _is_better(new: Assessment, old: Assessment, aim: Aim) -> bool:
    """Earlier proposals serve the objective better, so a later one must be clearly more exact."""
    if max(new.excess, old.excess) > 1:
        return new.excess <= 1 or 2 * new.excess < old.excess
    later, earlier = (float((each.true.errors / aim.allowed).max()) for each in (new, old))
    if max(later, earlier) > 1:  # poles that scatter say nothing of which gain is better
        return 10 * new.true.distortion < old.true.distortion
    return 10 * later < earlier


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

"""A linear system with a dead time in each element, behind a zero-order hold.

Times are in samples, from the sample that is being taken. An input that is late by k samples and a
fraction acts through two taps: the value of k samples ago for the end of each period, and the one
before that for its start. So the system is one without dead time, behind a line of past values for
each input, and its outputs at any time within a period are linear in its states and those taps.

Outputs with different dead times get states of their own where they see different modes. A mode
that several of them see must stand only once, or no control could move the copies apart. The states
are then those that the latest element sees, and the earlier elements are ahead of them by a finite
sum over the taps.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from ..structure.minimal import minimal
from .trajectories import held

WHOLE = 1e-9  # of a sample: a smaller fraction is the rounding of delay / dt


class Taps(NamedTuple):
    """Signals as `states` times the states, plus `inputs[k]` times the inputs of k samples ago."""

    states: Array
    inputs: Array


class Lags:
    """x' = Ax + Bu, over parts of a period. With `is_discrete`, x' is the next state."""

    def __init__(self, A: Array, B: Array, period: float, is_discrete: bool) -> None:
        self.A, self.B, self.period, self.is_discrete = A, B, period, is_discrete
        self._known: dict[tuple[float, float], tuple[Array, Array]] = {}

    def over(self, length: float, frequency: float = 0.0) -> tuple[Array, Array]:
        """The transition, and the effect of inputs that are held, or else turn at a frequency."""
        key = round(length, 13), frequency
        if key not in self._known:
            self._known[key] = self._over(length, frequency)
        return self._known[key]

    def _over(self, length: float, frequency: float) -> tuple[Array, Array]:
        A, B, (n, m) = self.A, self.B, self.B.shape
        if self.is_discrete:
            return np.linalg.matrix_power(A, round(length)), B
        if not length:
            return np.eye(n), 0 * B
        if not frequency:
            return held(A, B, length * self.period)
        turning = block_diag(A, np.kron([[0, -frequency], [frequency, 0]], np.eye(m)))
        turning[:n, n : n + m] = B
        whole = held(turning, np.zeros((len(turning), 0)), length * self.period)[0][:n]
        return whole[:, :n], whole[:, n : n + m] - 1j * whole[:, n + m :]

    def pushes(self, column: int, start: float, end: float, frequency: float) -> dict[int, Array]:
        """What one input adds to the states between two times, by the age of the sample."""
        found: dict[int, Array] = {}
        later = None
        while end - start > WHOLE:
            sample = math.ceil(end - WHOLE) - 1
            begin = start if start - sample > WHOLE else sample
            transition, push = self.over(end - begin, frequency)
            own = push[:, column] * _turn(frequency * self.period, begin - sample)
            found[-sample] = own if later is None else later @ own
            later, end = transition if later is None else later @ transition, begin
        return found


class Part(NamedTuple):
    """States that the inputs reach so many samples `late`, and what the outputs show of them."""

    lags: Lags
    C: Array
    late: Array


class DeadTimeSystem:
    """y = Cx + Du, where the element from input j to output i is late by `late[i, j]` samples."""

    def __init__(self, lags: Lags, C: Array, D: Array, late: Array) -> None:
        """`late` may have one row for all the outputs."""
        self.lags, self.C, self.D = lags, C, D
        self.late = np.broadcast_to(late, D.shape)
        self.length = int(late.max()) + 3
        """How many samples of each input may matter."""
        self.parts, self.lead = [Part(lags, C, late[0])], np.zeros(D.shape)
        """The lead is by how much each element is ahead of the states."""
        if len(np.unique(late, axis=0)) > 1:
            self._share_states()

    @property
    def has_own_states(self) -> bool:
        return self.parts[0].lags is self.lags

    def _part(self, A: Array, B: Array, C: Array, late: Array) -> Part:
        return Part(Lags(A, B, self.lags.period, self.lags.is_discrete), C, late)

    def _share_states(self) -> None:
        lags, C, late = self.lags, self.C, self.late
        rows, groups = np.unique(late, axis=0, return_inverse=True)
        self.parts = [
            self._part(*minimal(lags.A, lags.B, C * (groups.ravel() == k)[:, None]), own)
            for k, own in enumerate(rows)
        ]
        copied = sum(len(part.lags.A) for part in self.parts)
        if copied <= len(minimal(lags.A, lags.B, C)[0]):
            return
        latest = late.max(axis=0)
        lead = latest - late
        if np.ptp(lead, axis=1).max() <= WHOLE:  # each sensor has a delay of its own
            ahead = [row @ lags.over(own[0])[0] for row, own in zip(C, lead, strict=True)]
            self.parts, self.lead = [Part(lags, np.array(ahead), latest)], lead
            return
        shared = minimal(
            block_diag(*(part.lags.A for part in self.parts)),
            np.vstack([_ahead(part.lags, latest - part.late) for part in self.parts]),
            np.hstack([part.C for part in self.parts]),
        )
        if len(shared[0]) < copied:
            self.parts, self.lead = [self._part(*shared, latest)], lead

    @cached_property
    def rates(self) -> Array:
        """The poles of a continuous system."""
        return np.linalg.eigvals(self.lags.A) + 0j

    @cached_property
    def switches(self) -> Array:
        """The times from 0 to 1 between which no input changes anywhere."""
        fractions = np.unique(np.round(self.late % 1, 9))
        return np.concatenate([[0.0], fractions[(fractions > 0) & (fractions < 1)], [1.0]])

    def states(self, time: float, frequencies: Array | None = None) -> Taps:
        """At a time within the period. An input with a frequency turns on from each sample."""
        frequencies = np.zeros(self.D.shape[1]) if frequencies is None else frequencies
        blocks = []
        for lags, _, late in self.parts:
            block = self._blank(len(lags.A), frequencies)
            for j, own in enumerate(late.tolist()):
                for age, push in lags.pushes(j, -own, time - own, frequencies[j]).items():
                    block[age, :, j] = push
            blocks.append(block)
        transitions = [part.lags.over(time)[0] for part in self.parts]
        transition = transitions[0] if len(transitions) == 1 else block_diag(*transitions)
        return Taps(transition, np.concatenate(blocks, axis=1))

    def outputs(self, time: float, is_before: bool, frequencies: Array | None = None) -> Taps:
        """The outputs and below them their slopes, just after a time or else just before it."""
        frequencies = np.zeros(self.D.shape[1]) if frequencies is None else frequencies
        lags, p, states = self.lags, len(self.C), self.states(time, frequencies)
        shown = np.hstack([np.vstack([part.C, part.C @ part.lags.A]) for part in self.parts])
        taps, CA, CB = shown @ states.inputs, self.C @ lags.A, self.C @ lags.B
        for (i, j), late in np.ndenumerate(self.late):
            seen, frequency = time - float(late), float(frequencies[j])
            sample = math.floor(seen + (-2 * WHOLE if is_before else WHOLE))
            turn = _turn(frequency * lags.period, seen - sample)
            taps[-sample, i, j] += self.D[i, j] * turn
            taps[-sample, p + i, j] += CB[i, j] * turn
            if frequency:
                taps[-sample, p + i, j] += 1j * frequency * self.D[i, j] * turn
            behind = seen - float(self.lead[i, j])
            for age, push in lags.pushes(j, behind, seen, frequency).items():
                taps[age, i, j] += self.C[i] @ push
                taps[age, p + i, j] += CA[i] @ push
        return Taps(shown @ states.states, taps)

    def _blank(self, rows: int, frequencies: Array) -> Array:
        kind = complex if frequencies.any() else float
        return np.zeros((self.length, rows, len(frequencies)), kind)


def _ahead(lags: Lags, leads: Array) -> Array:
    """The columns of B, each carried on for its own time."""
    return np.column_stack([lags.over(lead)[0] @ lags.B[:, j] for j, lead in enumerate(leads)])


def _turn(angle: float, samples: float) -> complex:
    return np.exp(1j * angle * samples) if angle else 1.0

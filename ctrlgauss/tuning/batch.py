"""Many controllers on many plants at once, sampled on a grid. Its figures only guide the search.

Arrays have an axis for the controllers, and then one for the plants. Matrices over frequency have
their two indices first, since NumPy is slow on stacks of tiny matrices.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ..controllers.controller import Controller, LinearController
from ..loops.interconnection import interconnect
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array, inverse
from ..numeric.scaling import balancing, rescaled
from ..numeric.time.exponential import exponential
from ..numeric.time.trajectories import rates
from .bench import Bench

DECAYED = 0.1  # a transition that is this small proves a loop stable
MANY_STATES = 50  # from here on it pays to look at the transitions before the horizon's
QUIET = 1e-5  # of its peak: a transient that stays below this for an octave is over


class Batch:
    """With `is_near`, the controllers differ from the first only by small differences."""

    def __init__(self, bench: Bench, controllers: Controller, is_near: bool) -> None:
        self.bench, self.is_near, self.rows = bench, is_near, bench.rows
        self.controllers = controllers
        self._sharing = linear = controllers.linear(True)
        if not bench.shares_line:
            linear = controllers.linear(False)
        stack = LinearController(linear.advance[:, None], linear.command[:, None], linear.places)
        self.closed = interconnect(bench.open, stack)
        self.A = self.closed.A
        self._is_finite = np.abs(self.A).max(axis=(2, 3)) < 1e100
        if not self._is_finite.all():
            self.A = np.where(self._is_finite[..., None, None], self.A, 2 * np.eye(self.A.shape[2]))
        self.shape = self.A.shape[:2]
        self._powers: list[Array] = []
        self._sines = {x: Batch(own, controllers, is_near) for x, own in bench.sines.items()}

    @cached_property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.A) + 0j

    @cached_property
    def first_poles(self) -> Array:
        """Those on the first plant."""
        return self.poles[:, 0] if "poles" in vars(self) else np.linalg.eigvals(self.A[:, 0]) + 0j

    @cached_property
    def is_stable(self) -> Array:
        """For each controller, on all the plants."""
        if self.is_near:
            return np.ones(self.shape[0], bool)
        grid = self.bench.grid
        horizon = grid.octave.bit_length() + grid.octaves - 2
        first = horizon if self.A.shape[-1] < MANY_STATES else 0
        for doublings in range(first, horizon + 1):
            sizes = np.abs(self._power(doublings)).sum(axis=3).max(axis=2)
            if (is_stable := sizes < DECAYED).all():
                break
        doubtful = ~is_stable & (sizes < 1e30)
        growth = rates(np.linalg.eigvals(self.A[doubtful]), self.bench.period).real
        is_stable[doubtful] = growth.max(axis=1, initial=-np.inf) * self.bench.times[-1] < -1e-4
        return (is_stable & self._is_finite).all(axis=1)

    @cached_property
    def _scale(self) -> Array:
        return balancing(self.A[0, 0])

    def _power(self, doublings: int) -> Array:
        """The transition over 2^doublings steps, in balanced units."""
        powers = self._powers
        if not powers:
            A = rescaled(self.A, self._scale)
            powers.append(A if self.bench.period else exponential(A * self.bench.grid.step))
        while len(powers) <= doublings:
            powers.append(powers[-1] @ powers[-1])
        return powers[doublings]

    def signals(self, experiment: Experiment, side: float = 0.0) -> Array:
        """By `Rows`, over the times. Two more at the end are the extremes that last for ever.

        For a positive side each is the highest until the next sample, and else the lowest.
        """
        if experiment in self._sines:
            return self._sines[experiment].signals(experiment, side)
        index = self.bench.experiments.index(experiment)
        return self._signals[int(np.sign(side))][:, :, :, index]

    def signals_within(self, experiment: Experiment, side: float = 0.0) -> Array:
        """The same, for the part of the experiment that stays within each plant's travel."""
        parts, signals = self.bench.parts[experiment], self.signals(experiment, side)
        if (parts == 1).all():
            return signals
        signals = np.where(parts > 0, signals, self.signals(experiment, -side))
        return parts * signals + (1 - parts) * self.rests(experiment)[..., None]

    def rests(self, experiment: Experiment) -> Array:
        """Where those stand before it."""
        if experiment in self._sines:
            return self._sines[experiment].rests(experiment)
        self.signals(experiment)
        return self._rests

    @cached_property
    def _signals(self) -> dict[int, Array]:
        """By side: controllers × plants × rows × experiments × times."""
        bench, (C, D) = self.bench, self._probes()
        starts, finals, gains = self._steady_parts(C, D)
        sides: dict[int, Callable[..., Array]] = {0: _first}
        if C.shape[2] > 1:
            sides |= {1: np.max, -1: np.min}
        shape = (*self.shape, *finals.shape[3:], len(bench.times) + 2)
        found = {side: np.empty(shape) for side in sides}

        def store(places: Array | slice, signals: Array) -> None:
            for side, over_moments in sides.items():
                found[side][..., places] = over_moments(signals, axis=2)

        for places, signals in self._free_responses(C, starts):
            width = len(places) if gains else signals.shape[-1]  # a quiet stretch has one column
            signals = np.add(signals, finals[..., None], out=np.empty((*finals.shape, width)))
            for k, gain in gains.items():
                angles = (bench.experiments[k].frequency or 0) * bench.times[places]
                signals[..., k, :] += gain.real * np.sin(angles) + gain.imag * np.cos(angles)
            store(_as_slice(places), signals)
        lasting = np.stack([finals, finals], axis=-1)
        for k, gain in gains.items():
            lasting[..., k, :] += np.abs(gain) * [1, -1]
        store(slice(-2, None), lasting)
        return {side: found.get(side, found[0]) for side in (0, 1, -1)}

    def _probes(self) -> tuple[Array, Array]:
        """C and D of the rows at some moments of a period, which are the third axis."""
        bench, closed, scale = self.bench, self.closed, self._scale
        shown = closed.C * scale, closed.D @ bench.inputs, bench.drives, bench.channels
        if bench.between is None:
            C, D = self.rows.at_samples(*shown)
            return C[:, :, None], D[:, :, None]
        states = np.eye(bench.plant.plant_states, len(scale)) * scale
        return self.rows.between_samples(*shown, states, *bench.between)

    def _steady_parts(self, C: Array, D: Array) -> tuple[Array, Array, dict[int, Array]]:
        """Where each free response starts, the final values, and the complex gain of each sine."""
        bench, scale = self.bench, self._scale
        n, period, experiments = len(scale), bench.period, bench.experiments
        B = self.closed.B @ bench.inputs / scale[:, None]
        shifted = rescaled(self.A, scale) - (np.eye(n) if period else 0)
        steady = -_solved(shifted, B.real)
        ends = C @ steady[:, :, None] + D.real
        of_steps, of_offset = ends[..., :-1], ends[..., -1:]
        self._rests = of_offset[:, :, 0, :, 0]
        starts = np.column_stack([each.start(bench.plant, n) / scale for each in experiments])
        starts, finals, gains = starts - steady[..., :-1], of_steps + of_offset, {}
        for k, each in enumerate(experiments):
            if each.frequency:
                point = np.expm1(1j * each.frequency * period) if period else 1j * each.frequency
                phasor = _solved(point * np.eye(n) - shifted, B[..., k : k + 1] + 0j)
                gains[k] = C @ phasor[:, :, None] + D[..., k : k + 1]
                starts[..., k] += steady[..., k] - phasor[..., 0].imag
                finals[..., k] = of_offset[..., 0]
        return starts, finals, gains

    def _free_responses(self, C: Array, starts: Array) -> Iterator[tuple[Array, Array]]:
        """Octave by octave: places among the times, and C times the free response there.

        The states are controllers × plants × states × experiments × times.
        """
        bench, grid, marks = self.bench, self.bench.grid, self.bench.marks
        places, rows = np.argsort(bench.order), C.reshape(*self.shape, -1, C.shape[-1])

        def later(doublings: int, x: Array) -> Array:
            return (self._power(doublings) @ x.reshape(*x.shape[:3], -1)).reshape(x.shape)

        def shown(x: Array) -> Array:
            return (rows @ x.reshape(*x.shape[:3], -1)).reshape(*C.shape[:-1], *x.shape[3:])

        def sizes(signals: Array) -> Array:
            return np.abs(signals[: 1 if self.is_near else None, :, 0]).max(axis=(1, 3, 4))

        for place, mark in zip(places[len(grid.counts) :, None], marks, strict=True):
            x = starts[..., None]
            for bit in (bit for bit in range(mark.bit_length()) if mark >> bit & 1):
                x = later(bit, x)
            yield place, shown(x)
        octaves = places[: len(grid.counts)].reshape(-1, grid.octave)
        x, doublings = starts[..., None], grid.octave.bit_length() - 1
        for k in range(doublings):
            x = np.concatenate([x, later(k, x)], axis=-1)
        yield octaves[0], (signals := shown(x))
        peaks = sizes(signals)
        for k in range(grid.octaves):
            ahead = later(doublings + k, x)
            yield octaves[k + 1], (signals := shown(ahead))
            peaks = np.maximum(peaks, sizes(signals))
            if grid.octave * 2**k > max(marks) and not (sizes(signals) > QUIET * peaks).any():
                yield octaves[k + 2 :].ravel(), 0 * signals[..., :1]
                return
            x = np.concatenate([x[..., ::2], ahead[..., ::2]], axis=-1)

    @cached_property
    def _controllers(self) -> tuple[Array, Array]:
        """From the sensors to the command, and I less the echo of the controls in it."""
        bench, (advance, command, places, _) = self.bench, self._sharing
        own, m, sensors = places["own"], command.shape[1], bench.like.sizes["sensors"]
        # Each of the controller's signals from its sensors and the controls, but for its states.
        signals = np.zeros((len(bench.points), command.shape[2], sensors + m), complex)
        signals[:, places["sensors"], :sensors] = np.eye(sensors)
        signals[:, places["controls"], sensors:] = np.eye(m)
        if bench.like.memory:
            signals[:, places["memory"], sensors:] = bench.delays(bench.like.model)
        pencils = bench.points[:, None, None] * np.eye(own.stop)
        if self.is_near or not own.stop:  # to first order, which saves a solve for each
            resolvent = inverse(pencils - advance[0][:, own])
            signals[:, own] = resolvent @ (advance[0] @ signals)
            rows = np.tensordot(command[0][:, own] @ resolvent, advance - advance[0], (2, 1))
            rows += command.swapaxes(0, 1)  # frequencies × controls × controllers × signals
            gains = rows.reshape(len(rows), -1, rows.shape[3]) @ signals
            gains = gains.reshape(*rows.shape[:3], -1).transpose(1, 3, 2, 0)
        else:
            advance, command = advance[:, None], command[:, None]
            states = _solved(pencils - advance[..., own], advance @ signals)
            gains = (command[..., own] @ states + command @ signals).transpose(2, 3, 0, 1)
        gains = np.ascontiguousarray(gains)[:, :, :, None]
        return gains[:, :sensors], np.eye(m)[..., None, None, None] - gains[:, sensors:]

    @cached_property
    def _return_inverse(self) -> Array:
        sensed, rest = self._controllers
        return _inverted(rest - _product(sensed, self.bench.response[:, :, None]))

    @cached_property
    def sensitivity(self) -> Array:
        """S at the actuators: controls × controls × controllers × plants × frequencies."""
        return _product(self._return_inverse, self._controllers[1])

    @cached_property
    def peaks(self) -> Array:
        """The largest singular value of S at each frequency."""
        S = self.sensitivity
        if len(S) == 1:
            return np.abs(S[0, 0])
        if len(S) == 2:
            half = (S.real**2 + S.imag**2).sum(axis=(0, 1)) / 2
            determinant = np.abs(S[0, 0] * S[1, 1] - S[0, 1] * S[1, 0])
            return np.sqrt(half + np.sqrt(np.abs(half**2 - determinant**2)))
        squares = np.moveaxis(_product(S.conj().swapaxes(0, 1), S), (0, 1), (-2, -1))
        return np.sqrt(np.abs(np.linalg.eigvalsh(np.nan_to_num(squares))[..., -1]))

    @cached_property
    def noise(self) -> Array:
        """The rms of each control: controls × controllers × plants."""
        sensed = self._controllers[0] * self.bench.noise[:, None, None, None]
        passed = _product(self._return_inverse, sensed)
        return np.sqrt((passed.real**2 + passed.imag**2).sum(axis=1) @ self.bench.weights)


def _as_slice(places: Array) -> Array | slice:
    """Rising places that have no gap, which NumPy fills several times faster as a slice."""
    has_gap = not len(places) or places[-1] - places[0] >= len(places)
    return places if has_gap else slice(places[0], places[-1] + 1)


def _first(values: Array, axis: int) -> Array:
    return np.moveaxis(values, axis, 0)[0]


def _solved(matrices: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        return inverse(matrices) @ right


def _product(left: Array, right: Array) -> Array:
    """Of matrices that have their two indices first."""
    total = left[:, 0, None] * right[0]
    for k in range(1, len(right)):
        total += left[:, k, None] * right[k]
    return total


def _inverted(M: Array) -> Array:
    if len(M) == 1:
        return 1 / M
    if len(M) == 2:
        (a, b), (c, d) = M
        return np.array([[d, -b], [-c, a]]) / (a * d - b * c)
    return np.moveaxis(inverse(np.moveaxis(M, (0, 1), (-2, -1))), (-2, -1), (0, 1))

"""The response of a stable loop to one experiment, as curves that are free of any grid.

It is the steady state, or the steady sine, plus a free response. The outputs of a plant that was
sampled from a continuous one are followed between the samples too.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..numeric.arrays import Array
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.time.between_samples import RADIANS, continuous_curve
from ..numeric.time.curves import Curve, curves_of
from ..numeric.time.trajectories import rates
from .interconnection import offset_of
from .loop import Loop
from .rows import Rows
from .scenarios import Experiment

BRISK = 0.03  # the slowest decay in one period, past which the controls bend each period a lot
BRISK_INTERVALS = 4


class Response(NamedTuple):
    """That to one experiment, by `Rows`."""

    curve: Callable[[int], Curve]
    finals: Array
    swings: Array
    """The amplitudes that a sine leaves for ever."""
    rests: Array
    """Where the signals stand before the experiment."""
    ringing: float = 0.0
    """If the curves end while light modes still ring: the least rate at which they decay."""
    part: float = 1.0
    """That of the experiment which stays within the plant's travel, as by `Experiment.part`."""

    def settling(self, row: int, band: float) -> float:
        """Past the end of a curve that still rings, it is that of the envelope."""
        curve, room = self.curve(row), band - self.lasting(row)
        if room <= 0 or (left := self._left(row)) < room:
            return curve.settling(0.0, band) if room > 0 else np.inf
        return float(curve.t[-1] + np.log(left / room) / self.ringing)

    def largest_from(self, row: int, time: float) -> float:
        curve = self.curve(row)
        if self.ringing and time > curve.t[-1]:
            return self.lasting(row) + self._left(row) * np.exp(self.ringing * (curve.t[-1] - time))
        return max(curve.largest_from(time), self.lasting(row) + self._left(row))

    def _left(self, row: int) -> float:
        t, y = self.curve(row)[:2]
        late = np.abs(y[t > 0.95 * t[-1]] - self.finals[row]).max() if self.ringing else 0.0
        return max(float(late - self.swings[row]), 0.0)

    def highest(self, row: int, factor: float = 1.0) -> float:
        """Of the signal times a factor."""
        lasting = factor * self.finals[row] + abs(factor) * self.swings[row]
        return float(max((factor * self.curve(row).y).max(), lasting))

    def highest_within(self, row: int, factor: float) -> float:
        """The same, for the `part` of the experiment."""
        rest = factor * (1 - self.part) * self.rests[row]
        return self.highest(row, factor * self.part) + float(rest)

    def at(self, row: int, times: Array) -> Array:
        """A signal that exists only at the samples is held between them."""
        curve = self.curve(row)
        if curve.period:
            times = np.floor(times / curve.period + 1e-6) * curve.period
        inside = np.minimum(times, curve.t[-1])
        if curve.spline is None:
            return np.interp(inside, curve.t, curve.y)
        return np.asarray(curve.spline(inside / curve.t[-1]))

    def lasting(self, row: int) -> float:
        return float(abs(self.finals[row]) + self.swings[row])


def response_of(loop: Loop, experiment: Experiment, poles: Array, horizon: float) -> Response:
    """The loop rests at its offset, if it has one, until the experiment starts.

    The curves resolve `poles`, and end at the `horizon` at the latest.
    """
    plant, channels, rows = loop.plant, loop.channels, Rows(loop.plant)
    period, frequency = plant.period, experiment.frequency
    drive = experiment.drive(plant, channels)
    offset = offset_of(plant, loop.controller, loop.shares_line)
    tracks = experiment.tracks or bool(offset[channels.references].any())
    inputs = np.column_stack([drive.real, offset, drive.imag])
    system = loop.realized(inputs, tracks, experiment.start(plant, len(loop.states)))
    scale = balancing(system.A)
    (A, B), shown = rescaled_pair(system.A, system.B, scale), system.C * scale
    drives = np.column_stack([drive.real, 0 * offset, drive.imag, 0 * offset])
    C, D = rows.at_samples(shown, system.D, drives, channels)

    shifted = A - np.eye(len(A)) if period else A
    steady = -np.linalg.solve(shifted, B[:, :2])
    rests = C @ steady[:, 1] + D[:, 1]
    finals, swings = rests, np.zeros(len(C))
    first = finals + C @ B[:, 3] + D[:, 2]  # at first a sine is 0, and its cosine 1
    if frequency:
        point = np.expm1(1j * frequency * period) if period else 1j * frequency
        phasor = np.linalg.solve(point * np.eye(len(A)) - shifted, B[:, 0] + 1j * B[:, 2])
        A = block_diag(A, experiment.stimulus(plant).generator(period))
        start = np.append(B[:, 3] - phasor.imag, [1, 0])
    else:
        finals, first = finals + C @ steady[:, 0] + D[:, 0], first + D[:, 0]
        start = B[:, 3] - steady[:, 0]

    def with_generator(C: Array, D: Array) -> Array:
        """Rows that take the steady sine from the last two states."""
        if not frequency:
            return C
        gains = C @ phasor + D[..., 0] + 1j * D[..., 2]
        return np.concatenate([C, gains.imag[..., None], gains.real[..., None]], axis=-1)

    C, slowest = with_generator(C, D), -rates(poles, period).real.max()
    if frequency:
        swings = np.hypot(C[:, -2], C[:, -1])
    sampled = curves_of(
        A, C, start[:, None], finals[:, None], first[:, None], poles, period, horizon
    )
    ringing = slowest if horizon * slowest < 20 else 0.0
    if plant.hold is None:
        return Response(cache(lambda row: sampled(row, 0)), finals, swings, rests, ringing)

    least = BRISK_INTERVALS if frequency or slowest * period > BRISK else 1
    intervals = plant.hold.intervals(RADIANS, max(least, (frequency or 0) * period / RADIANS))
    ends = [plant.hold.outputs(times, bool(k)) for k, times in enumerate(intervals.T)]
    maps = np.concatenate(ends, axis=1)  # intervals × (value, slope, value, slope)
    rate = 1j * (frequency or 0)
    turns = np.exp(rate * period * intervals.repeat(2, axis=1)) * [1, rate, 1, rate]
    basis = np.eye(len(scale)) if system.basis is None else system.basis
    states = basis[: plant.plant_states] * scale
    probes = with_generator(
        *rows.between_samples(shown, system.D, drives, channels, states, maps, turns[..., None])
    )
    if frequency:
        swings = np.hypot(probes[:, ::2, :, -2], probes[:, ::2, :, -1]).max(axis=(0, 1))

    def curve(row: int) -> Curve:
        if rows.controls.start <= row < rows.controls.stop:
            return sampled(row, 0)
        own = probes[:, :, row]
        return continuous_curve(sampled(row, 0), A, start, own, finals[row], intervals)

    return Response(cache(curve), finals, swings, rests, ringing)

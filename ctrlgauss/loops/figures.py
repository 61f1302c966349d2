"""What goals are measured on: the responses, margins and noise of one loop, free of any grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.time.curves import Curve, curves_of
from ..numeric.time.sampling import needs_too_many_samples, ringing_horizon
from ..numeric.time.simulation import rates
from ..numeric.time.variance import output_rms
from ..plants.machine import noise_of
from ..plants.model import Model
from .controller import Controller
from .interconnection import offset_of
from .loop import Loop
from .margins import StabilityMargins, margins_of
from .scenarios import Experiment


class Rows(NamedTuple):
    """The signals of a response: the outputs, the controls, then the tracked outputs' errors."""

    plant: Model

    def output(self, name: str) -> int:
        return self.plant.names.outputs.index(name)

    def control(self, name: str) -> int:
        return len(self.plant.names.outputs) + self.plant.names.inputs.index(name)

    @property
    def errors(self) -> dict[str, int]:
        names = self.plant.names
        first = len(names.outputs) + len(names.inputs)
        return {names.outputs[row]: first + k for k, row in enumerate(self.plant.tracked)}


class Response(NamedTuple):
    """That to one experiment, by `Rows`."""

    curve: Callable[[int], Curve]
    finals: Array
    swings: Array
    """The amplitudes that a sine leaves for ever."""
    ringing: float = 0.0
    """If the curves end while light modes still ring: the least rate at which they decay."""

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

    def at(self, row: int, times: Array) -> Array:
        curve = self.curve(row)
        inside = np.minimum(times, curve.t[-1])
        return (
            np.asarray(curve.spline(inside / curve.t[-1]))
            if curve.spline
            else np.interp(inside, curve.t, curve.y)
        )

    def lasting(self, row: int) -> float:
        return float(abs(self.finals[row]) + self.swings[row])


def with_errors(plant: Model, C: Array, D: Array, references: Array) -> tuple[Array, Array]:
    """The outputs of `Closed` as `Rows`, for inputs that hold these references."""
    count, tracked = len(plant.C) + plant.B.shape[1], list(plant.tracked)
    C = np.concatenate([C[..., :count, :], C[..., tracked, :]], axis=-2)
    return C, np.concatenate([D[..., :count, :], D[..., tracked, :] - references], axis=-2)


class LoopFigures:
    """Each part is worked out when it is first asked for."""

    def __init__(self, loop: Loop, is_brief: bool = False) -> None:
        """With `is_brief`, responses are not followed through all their ringing."""
        self.is_brief = is_brief
        self.loop, self.plant, self.rows = loop, loop.plant, Rows(loop.plant)
        self._responses: dict[Experiment, Response | None] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_responses": {}}

    @cached_property
    def margins(self) -> StabilityMargins:
        return margins_of(self.loop)

    @cached_property
    def is_measurable(self) -> bool:
        """Whether the loop is stable, and damped enough for the figures of its responses."""
        loop = self.loop
        poles, period = loop.poles(), loop.model.period
        return loop.is_stable() and not needs_too_many_samples(poles, period, self._horizon(poles))

    def _horizon(self, poles: Array) -> float:
        return ringing_horizon(poles, self.plant.period) if self.is_brief else np.inf

    @cached_property
    def noise(self) -> Array:
        return control_noise(self.loop)

    def response(self, experiment: Experiment) -> Response | None:
        """None if it cannot be measured."""
        if experiment not in self._responses:
            with guarded():
                self._responses[experiment] = self._response(experiment)
        return self._responses[experiment]

    def _response(self, experiment: Experiment) -> Response | None:
        """The loop rests at its offset, if it has one, until the experiment starts."""
        if not self.is_measurable:
            return None
        loop, plant, period = self.loop, self.plant, self.plant.period
        poles, frequency = loop.poles(), experiment.frequency
        if frequency:  # a mode that has the sine resolved for as long as the slowest lasts
            rate = 1j * frequency - min(frequency, -rates(poles, period).real.max())
            poles = np.append(poles, np.exp(rate * period) if period else rate)
            if needs_too_many_samples(poles, period, self._horizon(poles)):
                return None
        drive = experiment.drive(plant, loop.channels)
        offset = offset_of(plant, loop.controller, loop.shares_line)
        tracks = experiment.tracks or bool(offset[loop.channels.references].any())
        start = experiment.start(plant, len(loop.states))
        system = loop.realized(np.column_stack([drive, offset]), tracks, start)
        references = np.outer(drive[loop.channels.references], [1, 0, 0])
        C, D = with_errors(plant, system.C, system.D, references)
        scale = balancing(system.A)
        (A, B), C = rescaled_pair(system.A, system.B, scale), C * scale
        shifted = A - np.eye(len(A)) * bool(period)
        steady = -np.linalg.solve(shifted, B[:, :2])
        rest, swings = C @ steady[:, 1] + D[:, 1], np.zeros(len(C))
        first = rest + C @ B[:, 2]
        if frequency:
            point = np.expm1(1j * frequency * period) if period else 1j * frequency
            phasor = np.linalg.solve(point * np.eye(len(A)) - shifted, B[:, 0])
            gains, finals = C @ phasor + D[:, 0], rest
            A = block_diag(A, experiment.stimulus(plant).generator(period))
            C, swings = np.column_stack([C, gains.imag, gains.real]), np.abs(gains)
            start = np.append(B[:, 2] - phasor.imag, [1, 0])
        else:
            finals, first = rest + C @ steady[:, 0] + D[:, 0], first + D[:, 0]
            start = B[:, 2] - steady[:, 0]
        horizon, slowest = self._horizon(poles), -rates(poles, period).real.max()
        curve = curves_of(
            A, C, start[:, None], finals[:, None], first[:, None], poles, period, horizon
        )
        return Response(
            cache(lambda row: curve(row, 0)), finals, swings, slowest * (horizon * slowest < 20)
        )


def sensor_noise(plant: Model, controller: Controller) -> Array | None:
    """The rms of each sensor that a controller reads, as the plant or its own model states it."""
    states, outputs = controller.sensors
    for model in (plant.in_floats(), controller.model.in_floats()):
        places = [model.names.states.index(name) for name in states]
        if (sizes := noise_of(model, outputs, places)) is not None:
            return sizes
    return None


def control_noise(loop: Loop, fallback: Array | None = None) -> Array:
    """The rms of each control. `fallback` is a root of the covariance, if the plant states none."""
    loop = replace(loop, controller=loop.controller.mapped(read_reals, False).on_fewest_sensors())
    sizes = sensor_noise(loop.model, loop.controller)
    if (root := fallback if sizes is None else np.diag(sizes)) is None:
        raise ValueError("this needs the sensors' noise: give it with cg.Plant(..., noise=)")
    if not loop.is_stable():
        return np.full(loop.controls, np.inf)
    inputs = loop.channels.columns(loop.channels.noise)[:, : len(root)] @ root
    with guarded():
        return output_rms(loop.realized(inputs).showing(loop.control_rows))

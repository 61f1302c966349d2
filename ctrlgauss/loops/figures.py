"""What goals are measured on: the responses, margins and noise of one loop, free of any grid."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..controllers.controller import Controller
from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..numeric.time.sampling import needs_too_many_samples, ringing_horizon
from ..numeric.time.trajectories import rates
from ..numeric.time.variance import output_rms
from ..plants.model import Model
from ..plants.real_values import noise_of
from .loop import Loop
from .margins import StabilityMargins, margins_of
from .response_curves import Response, response_of
from .rows import Rows, is_unheld, with_sine
from .scenarios import Experiment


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
        loop, period = self.loop, self.plant.period
        poles, frequency = loop.poles(), experiment.frequency
        if frequency:  # a mode that has the sine resolved for as long as the slowest lasts
            rate = 1j * frequency - min(frequency, -rates(poles, period).real.max())
            poles = np.append(poles, np.exp(rate * period) if period else rate)
            if needs_too_many_samples(poles, period, self._horizon(poles)):
                return None
        if experiment.kind == "input":  # the controller remembers its own command, not the load
            loop = loop.at_actuator
        if is_unheld(experiment, self.plant):
            plant = with_sine(self.plant, experiment.signal, frequency)
            loop = replace(loop, model=plant)
        found = response_of(loop, experiment, poles, self._horizon(poles))
        return found._replace(part=experiment.part(self.plant))


def sensor_noise(plant: Model, controller: Controller) -> Array | None:
    """The rms of each sensor that a controller reads, as the plant or its own model states it."""
    states, outputs, disturbances, rates = controller.sensors
    for model in (plant.in_floats(), controller.model.in_floats()):
        places = [model.names.states.index(name) for name in states]
        if (sizes := noise_of(model, outputs + disturbances + rates, places)) is not None:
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

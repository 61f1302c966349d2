"""The step responses of a linear loop whose controls are limited: flights on its linear model."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..limits import SIMULATED_SAMPLES
from ..loops.loop import Loop, warn_of_error
from ..loops.responses import OVERFLOW, Traces, peaks, step_traces
from ..loops.scenarios import Experiment
from ..loops.signals import Stimulus, read_times
from ..numeric.arrays import Array
from ..numeric.floats import read_reals
from ..numeric.time.realization import Realization
from ..numeric.time.sampling import sample_count
from ..numeric.time.trust import rounding_effect
from .flight import Flight, quietly
from .machines import Machine
from .ode_solver import Stopped

CHEAP_SAMPLES = 200_000  # up to here, the peak over all time is found sooner than a saturated run
INTERVALS = 200  # at least, into which the solver's work is cut
RUNAWAY = 10  # times the largest output of the linear loop
EXTENSIONS = 5  # of the default span


class _StepFlight(Flight):
    """As in the linear loop, a step in a control is part of what is limited, and of its line."""

    def __init__(
        self, loop: Loop, stimulus: Stimulus, channel: int, times: Array, limits: Array
    ) -> None:
        self.loop, self.given, self.limits = loop, stimulus, limits
        plant, index = replace(loop.plant, description=None, hold=None), stimulus.indices[channel]
        signal = plant.tracked_names[index] if stimulus.tracks else stimulus.names[channel]
        machine = Machine(
            plant, Experiment(stimulus.kind, signal, stimulus.size, stimulus.frequency), len(times)
        )
        controller = loop.controller.mapped(read_reals, stimulus.tracks)
        controller = replace(controller, model=replace(controller.model, description=None))
        super().__init__(machine, controller, times, limits)
        self.program.commit.absurd = np.inf  # a linear loop has no bad samples

    def stimulus(self, time: float) -> float:
        return self.given.size * time if self.given.is_ramp else super().stimulus(time)

    def _evaluated(self, x: Array, time: float) -> list[float]:
        if self.given.kind == "input":  # the command has what the step leaves of the limits
            limiter, load = self.program.limiter, self.stimulus(time) * self.pushed[self.controls]
            limiter.low, limiter.high = self.limits.T - load
        if self.loop.shares_line:
            self.signals["memory"] = x[self.loop.plant.own_states :]
        return super()._evaluated(x, time)

    def seen(self, x: Array, inputs: list[float]) -> list[Any]:
        """The signals of `Traces` at this moment."""
        loop, signals = self.loop, self.signals
        states = self._joined(x)[: len(loop.states)]
        errors: Any = (
            x[: loop.plant.own_states] - signals["estimate"] if loop.has_estimation_error else []
        )
        efforts = np.clip(inputs[self.controls], *self.limits.T)
        return [states, self.machine.outputs(x, inputs, 0.0), efforts, errors]


@quietly()
def _saturated_traces(
    loop: Loop, stimulus: Stimulus, times: Array, limits: Array, bound: float = np.inf
) -> Traces:
    """They end early where an output has passed the `bound`."""
    A, B, C, D, _ = loop.closed(stimulus.tracks)
    system = Realization(A, B @ stimulus.columns(loop), C, D, loop.poles(), loop.model.period)
    warn_of_error(rounding_effect(system, np.abs(A)))  # the limits tie it to these very states
    period, since = loop.model.period, times - times[0]
    if period:
        SIMULATED_SAMPLES.check(since[-1] / period, "The saturated response")
        since = np.rint(since / period) * period
        moments = np.arange(round(since[-1] / period) + 1) * period
    else:
        gaps = zip(
            since[:-1], since[1:], np.diff(since) / (since[-1] or 1) * INTERVALS, strict=True
        )
        moments = np.unique([0, *(t for a, b, n in gaps for t in np.linspace(a, b, int(n) + 2))])
    is_shown, runs = np.isin(moments, since), list[list[Any]]()
    for channel in range(len(stimulus.indices)):
        flight = _StepFlight(loop, stimulus, channel, moments, limits)
        runs.append([])
        try:
            for moment in compress(flight.moments(), is_shown):
                runs[-1].append(seen := flight.seen(*moment))
                if np.abs(seen[1]).max() > bound:
                    break
        except Stopped:
            raise ValueError(OVERFLOW) from None
    count = min(map(len, runs))
    parts = [np.array([[each[k] for each in run[:count]] for run in runs]) for k in range(4)]
    if not all(np.isfinite(part).all() for part in parts):
        raise ValueError(OVERFLOW)
    return Traces(times[:count], *(part.transpose(2, 0, 1) for part in parts))


def stepped(loop: Loop, stimulus: Stimulus, T: Any, limits: Array | None) -> Traces:
    """The response in each channel over the user's T, with the controls within any `limits`.

    By default it lasts until the limits have long let go, or until the plant has plainly run away.
    """

    def times_for(span: Any) -> Array:
        return read_times(span, loop, len(stimulus.names), stimulus.frequency)

    is_stable_step = stimulus.shape == "step" and loop.is_stable()
    if limits is None or (is_stable_step and _stays_within(loop, stimulus, limits)):
        return step_traces(loop, stimulus, times_for(T))
    if T is not None or not is_stable_step:
        return _saturated_traces(loop, stimulus, times_for(T), limits)
    free = step_traces(loop, stimulus, times_for(None))
    low, high = limits.T[:, :, None, None] * (1 - 1e-9)
    natural, bound = free.times[-1], RUNAWAY * np.abs(free.outputs).max()
    span = natural
    for _ in range(EXTENSIONS):
        traces = _saturated_traces(loop, stimulus, times_for(span), limits, bound)
        if np.abs(traces.outputs).max() > bound:
            return _saturated_traces(loop, stimulus, times_for(traces.times[-1] or span), limits)
        binds: Any = ((traces.efforts <= low) | (traces.efforts >= high)).any(axis=(0, 1))
        wanted = natural + traces.times[binds].max(initial=0.0)
        if wanted <= 1.1 * span:
            break
        span = max(wanted, 2 * span) if binds[-1] else wanted
    return traces


def _stays_within(loop: Loop, stimulus: Stimulus, limits: Array) -> bool:
    if sample_count(loop.poles(), loop.model.period) > CHEAP_SAMPLES:
        return False
    efforts = peaks(loop, stimulus.realized(loop).showing(loop.control_rows))
    return bool((efforts.max(axis=1) <= np.abs(limits).min(axis=1)).all())

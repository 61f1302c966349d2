"""The time responses of a loop, and their figures, as plain arrays."""

from typing import Any, NamedTuple

import numpy as np

from ..numeric.arrays import Array, guarded
from ..numeric.time.realization import Realization
from ..numeric.time.saturation import saturated
from ..numeric.time.simulation import trajectories
from ..numeric.time.step_figures import KEYS, Bands, step_figures
from ..numeric.time.trust import rounding_effect
from .loop import Loop, warn_of_error
from .signals import Stimulus, read_times

TITLES = {
    "reference": "Step in the reference",
    "disturbance": "Step in the disturbance",
    "input": "Step in the inputs (no reference gain)",
}


class Traces(NamedTuple):
    """Each but the times is signals × channels × times."""

    times: Array
    states: Array
    outputs: Array
    efforts: Array
    errors: Array
    """Of the estimate, for a loop with an observer."""


def _traces(loop: Loop, system: Realization, times: Array, states: Array, extra: Array) -> Traces:
    with guarded():
        shown = np.tensordot(system.C, states, 1) + extra
        if system.basis is not None:
            states = np.tensordot(system.basis, states, 1)
    if not (np.isfinite(states).all() and np.isfinite(shown).all()):
        raise ValueError("the response overflows within this time span; choose a shorter T")
    controls = loop.control_rows
    return Traces(times, states, shown[loop.output_rows], shown[controls], shown[controls.stop :])


def initial_traces(loop: Loop, start: Array, times: Array) -> Traces:
    system = loop.realized(0 * loop.channels.loads[:, :1], start=start)
    with guarded():
        states = trajectories(system.A, 0 * system.B, system.B, times, system.period)
    return _traces(loop, system, times, states, np.zeros(1))


def step_traces(
    loop: Loop, stimulus: Stimulus, times: Array, limits: Array | None = None
) -> Traces:
    """The response to each step; `limits` saturate the controls."""
    system = stimulus.realized(loop)
    if limits is not None and not _stays_within(loop, system, limits):
        return _saturated_traces(loop, stimulus, times, limits)
    with guarded():
        states = trajectories(system.A, system.B, 0 * system.B, times, system.period)
    return _traces(loop, system, times, states, system.D[:, :, None])


def stepped(loop: Loop, stimulus: Stimulus, T: Any, limits: Array | None) -> Traces:
    """The same over the user's T.

    By default it lasts until the limits have long let go, or until the plant has plainly run away.
    """

    def over(span: Any, limits: Array | None) -> Traces:
        return step_traces(loop, stimulus, read_times(span, loop, len(stimulus.names)), limits)

    if T is not None or limits is None or not loop.is_stable():
        return over(T, limits)
    free = over(None, None)
    natural = span = free.times[-1]
    for _ in range(5):
        traces = over(span, limits)
        sizes = np.abs(traces.outputs).max(axis=(0, 1))
        if len(gone := traces.times[sizes > 10 * np.abs(free.outputs).max()]):
            return over(gone[0] or span, limits)
        binds: Any = (np.abs(traces.efforts) >= limits[:, None, None] * (1 - 1e-9)).any(axis=(0, 1))
        wanted = natural + traces.times[binds].max(initial=0.0)
        if wanted <= 1.1 * span:
            break
        span = max(wanted, 2 * span) if binds[-1] else wanted
    return traces


def _stays_within(loop: Loop, system: Realization, limits: Array) -> bool:
    return bool((peaks(loop, system.showing(loop.control_rows)).max(axis=1) <= limits).all())


def _saturated_traces(loop: Loop, stimulus: Stimulus, times: Array, limits: Array) -> Traces:
    closed, steps, known = loop.closed(stimulus.tracks), stimulus.columns(loop), loop.channels.known
    system = Realization(*closed[:4], loop.poles(), loop.model.period)
    with guarded():  # the limits and the hold are tied to the loop's own states
        warn_of_error(rounding_effect(system._replace(B=closed.B @ steps), np.abs(closed.A)))
    n = loop.model.own_states + loop.model.delays
    held = slice(n, n + loop.model.integrators)
    controls = system.showing(loop.control_rows)
    with guarded():
        runs = [saturated(controls, step, known, limits, held, times) for step in steps.T]
    states, cuts = (np.stack(part, axis=1) for part in zip(*runs, strict=True))
    extra = (closed.D @ steps)[:, :, None] + np.tensordot(closed.D @ known, cuts, 1)
    traces, bound = _traces(loop, system, times, states, extra), limits[:, None, None]
    binds = cuts != 0  # there the effort is the limit, however large the terms that sum to it
    return traces._replace(efforts=np.where(binds, np.copysign(bound, -cuts), traces.efforts))


def figures_of(system: Realization, is_stable: bool, bands: Bands) -> list[list[dict[str, float]]]:
    """The step figures from input j to output i, at [i][j]."""
    if not is_stable:
        return [[dict.fromkeys(KEYS, np.nan) for _ in row] for row in system.D]
    with guarded():
        return step_figures(system, bands)


def squeezed(table: list[list[dict[str, float]]]) -> Any:
    """The one dict of a single channel, as python-control gives it; else the table."""
    return table[0][0] if len(table) == len(table[0]) == 1 else table


def peaks(loop: Loop, system: Realization) -> Array:
    """The largest magnitude of each output, for each step."""
    table = figures_of(system, loop.is_stable(), Bands())
    return np.array([[figures["Peak"] for figures in row] for row in table])

"""The time responses of a loop, and their figures, as plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..numeric.time.realization import Realization
from ..numeric.time.sampling import sample_count
from ..numeric.time.saturation import saturated
from ..numeric.time.simulation import trajectories
from ..numeric.time.step_figures import KEYS, Bands, step_figures
from ..numeric.time.trust import rounding_effect
from .loop import Loop, warn_of_error
from .signals import Stimulus, read_times
from .windup import windup_gain

CHEAP_SAMPLES = 200_000  # up to here, the peak over all time is found sooner than a saturated run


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
    system = loop.realized(loop.loads[:, :0], start=start)
    with guarded():
        states = trajectories(system.A, 0 * system.B, system.B, times, system.period)
    return _traces(loop, system, times, states, np.zeros(1))


def step_traces(
    loop: Loop, stimulus: Stimulus, times: Array, limits: Array | None = None
) -> Traces:
    """The response in each channel; `limits` saturate the controls."""
    system = stimulus.realized(loop)
    if limits is not None and not _stays_within(loop, stimulus, limits):
        return _saturated_traces(loop, stimulus, times, limits)
    with guarded():
        if stimulus.shape == "step":
            states = trajectories(system.A, system.B, 0 * system.B, times, system.period)
        else:
            runs = [_driven(system.A, b, stimulus, system.period) for b in system.B.T]
            states = np.concatenate(
                [
                    trajectories(A, 0 * x[:, None], x[:, None], times, system.period)
                    for A, x in runs
                ],
                axis=1,
            )[: len(system.A)]
    direct = system.D[:, :, None] * stimulus.values(times) / stimulus.size
    return _traces(loop, system, times, states, direct)


def _driven(A: Array, b: Array, stimulus: Stimulus, period: float) -> tuple[Array, Array]:
    """The system with the generator of its input as its last states, and where they start."""
    generator = stimulus.generator(period)
    joint = block_diag(A, generator)
    joint[: len(A), -1] = b
    return joint, np.eye(len(joint))[len(A)]


def stepped(loop: Loop, stimulus: Stimulus, T: Any, limits: Array | None) -> Traces:
    """The same over the user's T.

    By default it lasts until the limits have long let go, or until the plant has plainly run away.
    """

    def over(span: Any, limits: Array | None) -> Traces:
        times = read_times(span, loop, len(stimulus.names), stimulus.frequency)
        return step_traces(loop, stimulus, times, limits)

    if T is not None or limits is None or not loop.is_stable() or stimulus.shape != "step":
        return over(T, limits)
    free, (low, high) = over(None, None), limits.T[:, :, None, None] * (1 - 1e-9)
    natural = span = free.times[-1]
    for _ in range(5):
        traces = over(span, limits)
        sizes = np.abs(traces.outputs).max(axis=(0, 1))
        if len(gone := traces.times[sizes > 10 * np.abs(free.outputs).max()]):
            return over(gone[0] or span, limits)
        binds: Any = ((traces.efforts <= low) | (traces.efforts >= high)).any(axis=(0, 1))
        wanted = natural + traces.times[binds].max(initial=0.0)
        if wanted <= 1.1 * span:
            break
        span = max(wanted, 2 * span) if binds[-1] else wanted
    return traces


def _stays_within(loop: Loop, stimulus: Stimulus, limits: Array) -> bool:
    if stimulus.shape != "step" or not loop.is_stable():
        return False
    if sample_count(loop.poles(), loop.model.period) > CHEAP_SAMPLES:
        return False
    efforts = peaks(loop, stimulus.realized(loop).showing(loop.control_rows))
    return bool((efforts.max(axis=1) <= np.abs(limits).min(axis=1)).all())


def _saturated_traces(loop: Loop, stimulus: Stimulus, times: Array, limits: Array) -> Traces:
    closed, steps, rows = loop.closed(stimulus.tracks), stimulus.columns(loop), loop.control_rows
    period, model, controller = (
        loop.model.period,
        loop.plant,
        loop.controller.mapped(read_reals, False),
    )
    system, echo = Realization(*closed[:4], loop.poles(), period), controller.linear().without_echo
    cut, correction = (
        loop.channels.columns(loop.channels.cuts) @ echo,
        windup_gain(controller) @ echo,
    )
    correction, runs = model.internal.A @ correction if period else correction, []
    with guarded():  # the limits and the correction are tied to the loop's own states
        warn_of_error(rounding_effect(system._replace(B=closed.B @ steps), np.abs(closed.A)))
        for step in steps.T:
            A, start = _driven(closed.A, closed.B @ step, stimulus, period)
            added = len(A) - len(closed.A)
            B = np.pad(closed.B @ cut, ((0, added), (0, 0)))
            C = np.pad(closed.C[rows], ((0, 0), (0, added)))
            C[:, -1], windup = closed.D[rows] @ step, np.zeros(B.shape)
            windup[model.plant_states : len(model.A)] = correction
            own = system._replace(A=A, B=B, C=C, D=closed.D[rows] @ cut)
            runs.append(saturated(own, start, limits, windup, times))
    states, cuts = (np.stack(part, axis=1) for part in zip(*runs, strict=True))
    extra = (closed.D @ steps)[:, :, None] * states[-1] + np.tensordot(closed.D @ cut, cuts, 1)
    traces = _traces(loop, system, times, states[: len(closed.A)], extra)
    low, high = limits.T[:, :, None, None]  # at a limit, however large the terms that sum to it
    return traces._replace(efforts=np.select([cuts < 0, cuts > 0], [high, low], traces.efforts))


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

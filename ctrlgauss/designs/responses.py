"""Time responses of a design, their figures, and their comparison with python-control's."""

from typing import Any

import control
import numpy as np

from ..limits import SIMULATED_VALUES
from ..numeric.arrays import Array, guarded
from ..numeric.floats import flattened, read_reals
from ..numeric.scaling import balancing
from ..numeric.time.simulation import default_times, natural_span, trajectories
from ..numeric.time.step_figures import KEYS, Bands, step_figures
from ..plants.options import read_positive
from .loop import Loop, Stimulus, matrices


def read_times(T: Any, loop: Loop, traces: int) -> Array:
    """The time points, from None, a final time or the points themselves."""
    poles, period = loop.spectrum.nominal(), loop.period
    width = traces * (len(loop.closed) + sum(loop.plant.D.shape))
    most = SIMULATED_VALUES._replace(most=SIMULATED_VALUES.most // width, unit="time points")
    given = None if T is None else read_reals(T, "T", most)
    if given is None or given.ndim == 0:
        span = natural_span(poles, period) if given is None else read_positive(float(given), "T")
        times = default_times(poles, period, span, most.most)
    else:
        times = flattened(given, "T")
    if not len(times) or (np.diff(times) <= 0).any():
        raise ValueError("T must be a final time, or time points in increasing order")
    if period:
        samples = (times - times[0]) / period
        if (np.abs(samples - np.rint(samples)) > 1e-6).any():
            raise ValueError(f"the points of T must lie whole periods ({period:g}) apart")
    return times


def read_state(x0: Any, loop: Loop) -> Array:
    """An initial state; integrators that are left out start at zero."""
    n, integrators = len(loop.closed), loop.plant.integrators
    state = flattened(read_reals(x0, "x0"), "x0")
    if len(state) not in (n, n - integrators):
        raise ValueError(f"x0 must have {n} entries, one for each state, but it has {len(state)}")
    return np.append(state, np.zeros(n - len(state)))


def _states(loop: Loop, B: Array, start: Array, times: Array) -> Array:
    with guarded():
        states = trajectories(loop.closed, B, start, times, loop.period)
    if not np.isfinite(states).all():
        raise ValueError("the response overflows within this time span; choose a shorter T")
    return states


def initial_response(loop: Loop, x0: Any, T: Any) -> control.TimeResponseData:
    start, times, names = read_state(x0, loop)[:, None], read_times(T, loop, 1), loop.plant.names
    states = _states(loop, np.zeros_like(start), start, times)[:, 0]
    outputs = (loop.plant.C - loop.plant.D @ loop.K) @ states
    return control.TimeResponseData(
        times,
        outputs,
        states,
        issiso=len(outputs) == 1,
        output_labels=list(names.outputs),
        state_labels=list(names.states),
        title="Response to an initial state",
        trace_types=["initial"],
    )


def step_response(loop: Loop, stimulus: Stimulus, T: Any) -> control.TimeResponseData:
    _, B, C, D = matrices(loop, stimulus)
    k, names = B.shape[1], loop.plant.names
    times = read_times(T, loop, k)
    states = _states(loop, B, np.zeros_like(B), times)
    return control.TimeResponseData(
        times,
        np.tensordot(C, states, 1) + D[:, :, None],
        states,
        np.repeat(np.eye(k)[:, :, None], len(times), axis=2),
        issiso=D.shape == (1, 1),
        output_labels=list(names.outputs),
        state_labels=list(names.states),
        input_labels=stimulus.names,
        title=stimulus.title,
        trace_labels=[f"From {name}" for name in stimulus.names],
        trace_types=["step"] * k,
        plot_inputs=False,
    )


def final_values(loop: Loop, stimulus: Stimulus) -> Array:
    """Where each output of a stable loop ends, for a step in each channel."""
    A, B, C, D = matrices(loop, stimulus)
    return D - C @ np.linalg.solve(A - np.eye(len(A)) * loop.plant.discrete, B)


def read_bands(settling: Any, rise: Any = (0.1, 0.9)) -> Bands:
    limits = flattened(read_reals(rise, "rise_limits"), "rise_limits")
    if len(limits) != 2 or not 0 <= limits[0] < limits[1] < 1:
        raise ValueError(f"rise_limits must be (low, high) with 0 <= low < high < 1, not {rise}")
    return Bands(read_positive(settling, "settling_band", below=1), *limits)


def step_info(loop: Loop, stimulus: Stimulus, bands: Bands) -> Any:
    system = matrices(loop, stimulus)
    p, k = system[3].shape
    if loop.spectrum.is_stable():
        with guarded():
            figures = step_figures(system, loop.spectrum.values(), loop.period, bands)
    else:
        figures = [[dict.fromkeys(KEYS, np.nan) for _ in range(k)] for _ in range(p)]
    return figures[0][0] if p == k == 1 else figures


def reference_loop(loop: Loop) -> control.StateSpace:
    """The loop as python-control closes it from the open plant and K; it outputs the states."""
    plant, (m, n) = loop.plant, loop.K.shape
    options = {"dt": loop.period, "remove_useless_states": False}
    opened = control.ss(plant.A, plant.B, np.eye(n), np.zeros((n, m)), **options)
    gain = control.ss(np.zeros((0, 0)), np.zeros((0, n)), np.zeros((m, 0)), loop.K, **options)
    return control.feedback(opened, gain)


def reference_states(
    system: control.StateSpace, times: Array, start: Array, inputs: Array
) -> Array:
    """python-control's states of `reference_loop` under a constant input, on an even grid."""
    held = np.repeat(inputs[:, None], len(times), axis=1)
    with guarded():
        return control.forced_response(system, times - times[0], held, start, squeeze=False).x


def validate(loop: Loop) -> float:
    """The largest relative gap over an initial-state response and a step in each input."""
    n, m = loop.plant.B.shape
    poles = loop.spectrum.nominal()
    span = natural_span(poles, loop.period)
    if loop.period:
        times = loop.period * np.arange(min(round(span / loop.period), 2000) + 1)
    else:
        times = np.linspace(0, span, 501)
    scale = balancing(loop.closed)
    starts = np.column_stack([scale * np.linspace(1, 2, n), np.zeros((n, m))])
    inputs = np.eye(m, m + 1, 1)
    system, gaps = reference_loop(loop), [0.0]
    for start, step in zip(starts.T, inputs.T, strict=True):
        ours = _states(loop, loop.plant.B @ step[:, None], start[:, None], times)[:, 0]
        if ours.any():
            gap = np.abs(reference_states(system, times, start, step) - ours) / scale[:, None]
            gaps.append(gap.max() / np.abs(ours / scale[:, None]).max())
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())

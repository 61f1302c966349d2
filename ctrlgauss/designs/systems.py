"""A loop and its responses as python-control's objects, and its own simulation of them."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any

import control
import numpy as np

from ..errors import AccuracyWarning, warn_caller
from ..limits import CERTIFIED_SIZE
from ..numeric.arrays import Array, guarded, inverse
from ..numeric.assignment.assessment import TOLERATED_DISTORTION
from ..numeric.scaling import balancing
from ..numeric.spectrum.distortion import distortion
from ..numeric.time.simulation import natural_span
from ..placement.spectrum import FloatSpectrum
from ..plants.names import distinct
from .controller import Controller
from .loop import Loop
from .responses import TITLES, Traces, initial_traces, step_traces
from .signals import Stimulus, read_stimulus


def _labels(*groups: Sequence[str]) -> list[list[str]]:
    """python-control reads a dot in a name as a subsystem, so each becomes an underscore."""
    taken = {name for group in groups for name in group}
    dotted = sorted(name for name in taken if "." in name)
    plain = dict(zip(dotted, distinct((n.replace(".", "_") for n in dotted), taken), strict=True))
    return [[plain.get(name, name) for name in group] for group in groups]


def _system(parts: Iterable[Array], loop: Loop, states: Sequence[str], *signals: Any) -> Any:
    inputs, outputs = _labels(*signals)
    return control.ss(
        *(part.copy() for part in parts),
        dt=True if loop.model.dt is True else loop.model.period or 0,
        states=list(states),
        inputs=inputs,
        outputs=outputs,
        remove_useless_states=False,
    )


def closed_system(loop: Loop, stimulus: Stimulus) -> control.StateSpace:
    closed, steps, rows = loop.closed(stimulus.tracks), stimulus.columns(loop), loop.output_rows
    if loop.is_stable() and len(closed.A) <= CERTIFIED_SIZE.most:
        _check_rounding(loop, closed.A)
    parts = closed.A, closed.B @ steps, closed.C[rows], closed.D[rows] @ steps
    return _system(parts, loop, loop.states, stimulus.names, loop.plant.names.outputs)


def _check_rounding(loop: Loop, A: Array) -> None:
    """Warn if the matrix in doubles no longer has the loop's poles."""
    poles, discrete = loop.poles(), loop.model.discrete
    with guarded():
        if distortion(np.linalg.eigvals(A) + 0j, poles, discrete) <= TOLERATED_DISTORTION:
            return
        rounded = FloatSpectrum.of(A, 0 * A[:, :1], 0 * A[:1], discrete)
        change = distortion(rounded.values(), poles, discrete)
    if change > TOLERATED_DISTORTION:
        effect = (
            f"changes its responses by {change:.0e}" if rounded.is_stable() else "makes it unstable"
        )
        warn_caller(
            f"Rounding the closed loop to doubles {effect}. The Design's own responses, figures "
            "and margins do not use this system.",
            AccuracyWarning,
        )


def _solved(controller: Controller) -> tuple[Array, Array, Array, Array]:
    """The controller from its sensors and references alone, given that it knows its own output."""
    m = len(controller.C)
    solve = inverse(np.eye(m) - controller.D[:, -m:])
    if not np.isfinite(solve).all():
        raise ValueError("the controller needs its own output at once, through D and L; change L")
    C, D, echo = solve @ controller.C, solve @ controller.D[:, :-m], controller.B[:, -m:]
    return controller.A + echo @ C, controller.B[:, :-m] + echo @ D, C, D


def controller_system(loop: Loop, reference: bool) -> control.StateSpace:
    """From the sensors (then the references) to u; the integrators are its last states."""
    model, controller = loop.model, loop.controller(reference)
    if controller.outputs is None:
        raise TypeError(
            "state feedback reads the states, and its controller is K itself. For one that reads "
            "the measured outputs, pass the observer gain L, or call with_observer first."
        )
    inputs = [model.names.outputs[row] for row in controller.outputs]
    inputs += model.references if reference else ()
    A, B, C, D = _solved(controller)
    order, width = np.roll(np.arange(len(A)), -model.integrators), len(inputs)
    states = [loop.states[model.own_states + model.delays + index] for index in order]
    parts = A[np.ix_(order, order)], B[order, :width], C[:, order], D[:, :width]
    return _system(parts, loop, states, inputs, model.names.inputs)


def response_data(loop: Loop, traces: Traces, stimulus: Stimulus | None) -> Any:
    """The response to steps, or for None to an initial state, with the controls as `effort`."""
    outputs, inputs = _labels(loop.plant.names.outputs, stimulus.names if stimulus else ())
    options = {"output_labels": outputs, "state_labels": list(loop.states)}
    if stimulus is None:
        data = control.TimeResponseData(
            traces.times,
            traces.outputs[:, 0],
            traces.states[:, 0],
            issiso=len(outputs) == 1,
            title="Response to an initial state",
            trace_types=["initial"],
            **options,
        )
    else:
        steps = stimulus.size * np.eye(len(inputs))
        data = control.TimeResponseData(
            traces.times,
            traces.outputs,
            traces.states,
            np.repeat(steps[:, :, None], len(traces.times), axis=2),
            issiso=len(outputs) == len(inputs) == 1,
            input_labels=inputs,
            title=TITLES[stimulus.kind],
            trace_labels=[f"From {name}" for name in inputs],
            trace_types=["step"] * len(inputs),
            plot_inputs=False,
            **options,
        )
    data.effort = traces.efforts if stimulus else traces.efforts[:, 0]
    return data


def their_loop(loop: Loop) -> tuple[Array, Array]:
    """A, and the B of signals added to the controls, as python-control closes the loop."""
    plant, controller = loop.plant, loop.controller(False)
    n, (C, D, _) = len(plant.A) - plant.integrators, controller.sensors
    inner, B, outer, direct = _solved(controller)
    options = {"dt": loop.model.period, "remove_useless_states": False}
    opened = control.ss(plant.A[:n, :n], plant.B[:n], C, D, **options)
    closing = control.ss(inner, B[:, : len(C)], outer, direct[:, : len(C)], **options)
    setting = "statesp.remove_useless_states"  # feedback takes no such option
    is_on = control.config.defaults[setting]
    with control.config.defaults({setting: False}) if is_on else nullcontext():
        closed = control.feedback(opened, closing, sign=1)
    return closed.A, closed.B


def their_states(A: Array, b: Array, start: Array, times: Array, period: float) -> Array:
    """python-control's states of x' = Ax + b on an even grid, of any stride in discrete time."""
    n = len(A)
    if stride := period and round((times[1] - times[0]) / period):
        held = np.linalg.matrix_power(
            np.vstack([np.column_stack([A, b]), np.eye(n + 1)[n]]), stride
        )
        A, b = held[:n, :n], held[:n, n]
    system = control.ss(
        A, b[:, None], np.eye(n), 0, dt=int(stride > 0), remove_useless_states=False
    )
    grid = np.arange(len(times)) if period else times - times[0]
    with guarded():
        return control.forced_response(system, grid, np.ones(len(grid)), start, squeeze=False).x


def simulation_gap(loop: Loop) -> float:
    """The largest relative gap over an initial-state response and a step in each control."""
    period, (A, B) = loop.model.period, their_loop(loop)
    span = natural_span(loop.poles(nominal=True), period)
    times: Array = np.linspace(0, span, 501)
    if period:
        times = period * np.arange(min(round(span / period), 2000) + 1)
    scale = balancing(A)
    start, gaps = scale * np.linspace(1, 2, len(A)), [0.0]
    stepped = step_traces(loop, read_stimulus(loop, False), times).states
    cases = [(initial_traces(loop, start, times).states[:, 0], 0 * start, start)]
    cases += [(stepped[:, k], column, 0 * start) for k, column in enumerate(B.T)]
    for ours, b, origin in cases:
        if ours.any():
            gap = np.abs(their_states(A, b, origin, times, period) - ours) / scale[:, None]
            gaps.append(gap.max() / np.abs(ours / scale[:, None]).max())
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())

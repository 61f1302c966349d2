"""A loop and its responses as python-control's objects, and its own simulation of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import control
import numpy as np
from scipy.linalg import block_diag

from ..controllers.controller import Controller
from ..controllers.pid_block import PIDLoops
from ..errors import AccuracyWarning, warn_caller
from ..limits import CERTIFIED_SIZE
from ..loops.interconnection import open_loop
from ..loops.loop import Loop
from ..loops.responses import Traces, initial_traces, step_traces
from ..loops.signals import Stimulus
from ..numeric.arrays import Array, guarded, power_of_two
from ..numeric.assignment.assessment import TOLERATED_DISTORTION
from ..numeric.floats import read_reals
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.spectrum.distortion import distortion
from ..numeric.time.trajectories import natural_span
from ..placement.spectrum import FloatSpectrum
from ..plants.names import distinct
from ..plants.to_control import plain_labels, state_space

SUBJECTS = {
    "reference": "the reference",
    "disturbance": "the disturbance",
    "input": "the inputs (no reference gain)",
}


def closed_system(loop: Loop, stimulus: Stimulus) -> control.StateSpace:
    closed, steps, rows = loop.closed(stimulus.tracks), stimulus.columns(loop), loop.output_rows
    if loop.is_stable() and len(closed.A) <= CERTIFIED_SIZE.most:
        _check_rounding(loop, closed.A)
    parts = closed.A, closed.B @ steps, closed.C[rows], closed.D[rows] @ steps
    return state_space(parts, loop.model, loop.states, stimulus.names, loop.plant.names.outputs)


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


def controller_system(controller: Controller, reference: bool) -> control.StateSpace:
    """From the sensors (then the references) to u; the internal model's states come last."""
    controller = controller.mapped(read_reals, reference).on_fewest_sensors()
    model, (states, outputs, fed, rates) = controller.model, controller.sensors
    inputs = [*distinct(states, set(outputs + fed + model.names.inputs)), *outputs, *fed]
    sensed = len(inputs)
    inputs += model.references if reference else ()
    A, B, C, D = controller.linear().solved()
    if rates:
        return _improper((A, B, C, D), inputs, sensed, rates, model.names.inputs)
    order, width = np.roll(np.arange(len(A)), -model.internal.order), len(inputs)
    names = model.names.fresh(controller.labels()) + model.internal_names
    parts = A[np.ix_(order, order)], B[order, :width], C[:, order], D[:, :width]
    return state_space(parts, model, names, inputs, model.names.inputs)


def _improper(
    system: tuple[Array, ...],
    inputs: list[str],
    sensed: int,
    rates: Sequence[str],
    controls: Sequence[str],
) -> control.TransferFunction:
    """The system reads the slopes of some inputs, after the first `sensed` of them."""
    A, B, C, D = system

    def element(row: int, column: int) -> control.TransferFunction:
        return control.tf(control.ss(A, B[:, [column]], C[[row]], D[row, column])).minreal(1e-12)

    def whole(row: int, place: int, name: str) -> control.TransferFunction:
        found = element(row, place if place < sensed else place + len(rates))
        if name in rates:
            found += control.tf("s") * element(row, sensed + rates.index(name))
        return found

    rows = [[whole(row, *each) for each in enumerate(inputs)] for row in range(len(controls))]
    labels = dict(zip(("inputs", "outputs"), plain_labels(inputs, controls), strict=True))
    return control.combine_tf(rows, **labels)


def _state_labels(loop: Loop, outputs: list[str], inputs: list[str]) -> list[str]:
    """A table has one column for a name, so a state gives up one that another signal has."""
    plant, taken = loop.plant, {*outputs, *inputs, "time", "trace"}
    rows = np.hstack([plant.C, plant.D, plant.H])
    same = {
        name
        for name, row in zip(outputs, rows, strict=True)
        if name in plant.names.states
        and np.array_equal(row, np.eye(1, len(row), plant.names.states.index(name))[0])
    }
    clashing = [name for name in loop.states if name in taken - same]
    other = distinct((f"{name}_state" for name in clashing), taken | set(loop.states))
    renamed = dict(zip(clashing, other, strict=True))
    return [renamed.get(name, name) for name in loop.states]


def response_data(loop: Loop, traces: Traces, stimulus: Stimulus | None) -> Any:
    """The response to inputs, or for None to an initial state, with the controls as `effort`."""
    outputs, inputs = plain_labels(loop.plant.names.outputs, stimulus.names if stimulus else ())
    options = {"output_labels": outputs, "state_labels": _state_labels(loop, outputs, inputs)}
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
        data = control.TimeResponseData(
            traces.times,
            traces.outputs,
            traces.states,
            np.eye(len(inputs))[:, :, None] * stimulus.values(traces.times),
            issiso=len(outputs) == len(inputs) == 1,
            input_labels=inputs,
            title=f"{stimulus.shape.capitalize()} in {SUBJECTS[stimulus.kind]}",
            trace_labels=[f"From {name}" for name in inputs],
            trace_types=["step" if stimulus.shape == "step" else "forced"] * len(inputs),
            plot_inputs=False,
            **options,
        )
    data.effort = traces.efforts if stimulus else traces.efforts[:, 0]
    return data


@contextmanager
def _keeping_states() -> Iterator[None]:
    """`feedback` takes no option for this, and python-control's own context cannot be nested."""
    defaults, setting = control.config.defaults, "statesp.remove_useless_states"
    if not (before := defaults[setting]):
        yield
        return
    defaults[setting] = False
    try:
        yield
    finally:
        defaults[setting] = before


def their_loop(loop: Loop, tracks: bool = False) -> tuple[Array, Array]:
    """A, and the B of the references, disturbances and loads, as python-control closes the loop."""
    controller = loop.controller.mapped(read_reals, tracks)
    plant, shown = open_loop(loop.plant, controller, loop.shares_line), len(loop.plant.C)
    inner, B, outer, direct = controller.linear(loop.shares_line).solved()
    (n, others), p = plant.E.shape, len(loop.plant.tracked)
    # The open system passes the references on to the controller, beside the sensors.
    pushes, sensed = np.hstack([np.zeros((n, p)), plant.E, plant.B]), plant.C[shown:]
    through = np.pad(np.hstack([plant.H, plant.D])[shown:], ((0, p), (p, 0)))
    through[len(sensed) :, :p] = np.eye(p)
    outer, direct = (np.pad(M, ((p + others, 0), (0, 0))) for M in (outer, direct))
    units = _input_units(direct @ through)
    options = {"dt": loop.model.period, "remove_useless_states": False}
    opened = control.ss(
        plant.A, pushes * units, np.pad(sensed, ((0, p), (0, 0))), through * units, **options
    )
    closing = control.ss(inner, B, outer / units[:, None], direct / units[:, None], **options)
    with _keeping_states():
        closed = control.feedback(opened, closing, sign=1)
    return closed.A, closed.B / units


def _input_units(echo: Array) -> Array:
    """Units in which no input passes to another at a gain that `feedback` takes for singular."""
    sizes, units = np.abs(echo), np.ones(len(echo))
    sizes = sizes / max(1.0, np.abs(np.linalg.eigvals(sizes)).max())
    for _ in range(len(echo) if sizes.any() else 0):
        units = np.maximum(units, (sizes * units).max(axis=1))
    return power_of_two(units / 2)


def their_states(A: Array, b: Array, start: Array, times: Array, period: float) -> Array:
    """python-control's states of x' = Ax + b on an even grid, of any stride in discrete time."""
    n = len(A)
    if stride := period and round((times[1] - times[0]) / period):
        held = np.linalg.matrix_power(
            np.vstack([np.column_stack([A, b]), np.eye(n + 1)[n]]), stride
        )
        A, b = held[:n, :n], held[:n, n]
    # An idle pair of states keeps the matrix from being triangular, where SciPy's expm is unsafe.
    scale, idle = balancing(A), np.array([[0, 1], [-1, 0]]) / (times[-1] - times[0])
    A, B = rescaled_pair(A, b[:, None], scale)
    parts = (
        block_diag(A, 0 * idle if period else idle),
        np.pad(B, ((0, 2), (0, 0))),
        np.eye(1, n + 2),
        0,
    )
    system = control.ss(*parts, dt=int(stride > 0), remove_useless_states=False)
    grid = np.arange(len(times)) if period else times - times[0]
    with guarded():
        run = control.forced_response(
            system, grid, np.ones(len(grid)), np.pad(start / scale, (0, 2)), squeeze=False
        )
    return run.x[:n] * scale[:, None]


def simulation_gap(loop: Loop) -> float:
    """The largest relative gap over an initial-state response and a step in each input."""
    period, names, tracks = loop.model.period, loop.model.names, False
    with suppress(ValueError):  # it cannot follow a reference
        tracks = bool(loop.controller.find(PIDLoops)) or loop.controller.gain("N") is not None
    A, B = their_loop(loop, tracks)
    span = natural_span(loop.poles(nominal=True), period)
    times: Array = np.linspace(0, span, 501)
    if period:
        times = period * np.arange(min(round(span / period), 2000) + 1)
    scale = balancing(A)
    start, gaps = scale * np.linspace(1, 2, len(A)), [0.0]
    cases = [(initial_traces(loop, start, times).states[:, 0], 0 * start, start)]
    kinds = {
        "reference": loop.model.references if tracks else (),
        "disturbance": names.disturbances,
        "input": names.inputs,
    }
    for (kind, own), columns in zip(kinds.items(), loop.channels, strict=False):
        if own:
            stepped = step_traces(loop, Stimulus(kind, list(range(len(own))), list(own)), times)
            cases += [(stepped.states[:, k], b, 0 * start) for k, b in enumerate(B.T[columns])]
    for ours, b, origin in cases:
        if ours.any():
            gap = np.abs(their_states(A, b, origin, times, period) - ours) / scale[:, None]
            gaps.append(gap.max() / np.abs(ours / scale[:, None]).max())
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())

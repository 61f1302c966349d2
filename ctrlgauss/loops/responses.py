"""The time responses of a loop, and their figures, as plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..numeric.arrays import Array, guarded
from ..numeric.time.realization import Realization
from ..numeric.time.step_figures import KEYS, Bands, step_figures
from ..numeric.time.trajectories import trajectories
from .loop import Loop
from .signals import Stimulus

OVERFLOW = "the response overflows within this time span; choose a shorter T"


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
        raise ValueError(OVERFLOW)
    controls = loop.control_rows
    return Traces(times, states, shown[loop.output_rows], shown[controls], shown[controls.stop :])


def initial_traces(loop: Loop, start: Array, times: Array) -> Traces:
    system = loop.realized(loop.loads[:, :0], start=start)
    with guarded():
        states = trajectories(system.A, 0 * system.B, system.B, times, system.period)
    return _traces(loop, system, times, states, np.zeros(1))


def step_traces(loop: Loop, stimulus: Stimulus, times: Array) -> Traces:
    """The response in each channel."""
    system = stimulus.realized(loop)
    with guarded():
        if stimulus.shape == "step":
            states = trajectories(system.A, system.B, 0 * system.B, times, system.period)
        else:
            states = np.hstack([_driven(system, b, stimulus, times) for b in system.B.T])
    direct = system.D[:, :, None] * stimulus.values(times) / stimulus.size
    return _traces(loop, system, times, states, direct)


def _driven(system: Realization, b: Array, stimulus: Stimulus, times: Array) -> Array:
    """The states for one input, whose generator is simulated with them."""
    n, joint = len(b), block_diag(system.A, stimulus.generator(system.period))
    joint[:n, -1] = b
    start = np.eye(len(joint))[:, [n]]
    return trajectories(joint, 0 * start, start, times, system.period)[:n]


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

"""The response to an initial state, with python-control's own simulation over it."""

from typing import Any

import numpy as np
from control import ControlPlot

from ...designs.loop import Loop
from ...designs.responses import initial_response, reference_loop, reference_states
from .canvas import axes_grid, drawn, finish, largest, legend, signal_curves, time_label

DOTS = 40
VISIBLE = 0.003


def plot_initial(loop: Loop, x0: Any, T: Any, ax: Any) -> ControlPlot:
    response = initial_response(loop, x0, T)
    if T is None and response.x.any():  # slow modes too small to see should not set the span
        peaks = np.abs(response.x).max(axis=0)
        span = (
            1.5
            * response.t[min(np.flatnonzero(peaks > VISIBLE * peaks.max())[-1] + 1, len(peaks) - 1)]
        )
        if span < response.t[-1] / 2:
            response = initial_response(loop, x0, span)
    times, states, plant = response.t, response.x, loop.plant
    axes = axes_grid(ax, (1, 1), (7.5, 4.2))
    panel, named = axes[0, 0], largest(states)
    lines, entries = signal_curves(panel, times, states, plant.names.states, named, plant.discrete)

    if len(times) > 1:
        grid = np.linspace(times[0], times[-1], DOTS + 1)
        if plant.discrete:
            grid = np.arange(times[0], times[-1] + loop.period / 2, loop.period)
        theirs = reference_states(reference_loop(loop), grid, states[:, 0], np.zeros(len(loop.K)))
        every = max(1, len(grid) // DOTS)
        dots = panel.plot(
            grid[::every], theirs[named, ::every].T, "k.", markersize=3, label="python-control"
        )
        lines += dots
        entries.append((dots[0], "python-control"))
    finish(panel, response.title, time_label(plant.dt), "state")
    panel.margins(x=0.01)
    legend(panel, entries)
    return drawn(axes, [lines])

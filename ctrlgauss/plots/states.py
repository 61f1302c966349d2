"""The response to an initial state, with python-control's own simulation over it."""

from typing import Any

import numpy as np
from control import ControlPlot

from ..loops import Loop
from ..response import initial_response, reference_states
from .canvas import axes_grid, drawn, finish, largest, legend, signal_curves, time_label

DOTS = 40


def plot_initial(loop: Loop, x0: Any, T: Any, ax: Any) -> ControlPlot:
    response = initial_response(loop, x0, T)
    times, states, plant = response.t, response.x, loop.plant
    axes = axes_grid(ax, (1, 1), (7.5, 4.2))
    panel, named = axes[0, 0], largest(states)
    lines, entries = signal_curves(panel, times, states, plant.names.states, named, plant.discrete)

    if len(times) > 1:
        grid = np.linspace(times[0], times[-1], DOTS + 1)
        if plant.discrete:
            grid = np.arange(times[0], times[-1] + loop.period / 2, loop.period)
        theirs = reference_states(loop, grid, states[:, 0], np.zeros(len(loop.K)))
        every = max(1, len(grid) // DOTS)
        dots = panel.plot(
            grid[::every], theirs[named, ::every].T, "k.", markersize=3, label="python-control"
        )
        lines += dots
        entries.append((dots[0], "python-control"))
    finish(panel, response.title, time_label(plant.dt), "state")
    panel.margins(x=0)
    legend(panel, entries)
    return drawn(axes, [lines])

"""A design on one page."""

from typing import Any

import numpy as np
from control import ControlPlot

from ...designs.loop import Loop, Stimulus
from ...designs.responses import read_state
from ...numeric.time.step_figures import Bands
from .canvas import axes_grid, drawn
from .poles import plot_poles
from .states import plot_initial
from .steps import plot_steps


def plot_overview(loop: Loop, stimulus: Stimulus, x0: Any, ax: Any) -> ControlPlot:
    """The first channel's step and effort on the left; the poles and the states on the right."""
    start = read_state(
        np.ones(len(loop.closed) - loop.plant.integrators) if x0 is None else x0, loop
    )
    axes = axes_grid(ax, (2, 2), (12.5, 7))
    outputs, effort = plot_steps(
        [("", (loop, stimulus))], None, axes[:, :1], Bands().settling
    ).lines.flat
    (poles,) = plot_poles(loop, axes[0, 1]).lines.flat
    (states,) = plot_initial(loop, start, None, axes[1, 1]).lines.flat
    return drawn(axes, [outputs, poles, effort, states])

"""The response to an initial state, with python-control's own simulation over it."""

from typing import Any

import numpy as np
from control import ControlPlot

from .canvas import axes_grid, drawn, finish, largest, legend, signal_curves, time_label
from .views import InitialView


def plot_initial(view: InitialView, ax: Any) -> ControlPlot:
    """A panel each for the states, the effort and any estimation error; given axes may be fewer."""
    count = len(view.panels) if ax is None else max(1, min(np.size(ax), len(view.panels)))
    axes, lines = axes_grid(ax, (count, 1), (7.5, 1.2 + 2.1 * count)), []
    for row, (panel, (label, signals)) in enumerate(
        zip(axes.flat, view.panels.items(), strict=False)
    ):
        own, entries = signal_curves(panel, view.times, signals, 0, bool(view.dt), apart=row == 1)
        if row == 0 and view.dots is not None:
            times, states = view.dots
            shown = states[largest(signals)].T
            dots = panel.plot(times, shown, "k.", markersize=3, label="python-control")
            own += dots
            entries.append((dots[0], "python-control"))
        xlabel = time_label(view.dt) if row == count - 1 else ""
        finish(panel, "" if row else "Response to an initial state", xlabel, label)
        panel.margins(x=0.01)
        legend(panel, entries, beside=ax is None)
        lines.append(own)
    return drawn(axes, lines)

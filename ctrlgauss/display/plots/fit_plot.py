"""The data of a fit, its model and what is left."""

from collections.abc import Sequence

import numpy as np
from control import ControlPlot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .canvas import axes_grid, curve, drawn, finish, legend
from .views import FitView, Trace

MOST_VIEWS = 4
MOST_DOTS = 3000


def plot_fit(views: Sequence[FitView]) -> ControlPlot:
    """A column for each of the first views; a row for each signal, and one for each residual."""
    views = views[:MOST_VIEWS]
    count = max(sum(1 + (x.model is not None) for x in view.traces) for view in views)
    axes = axes_grid(None, (count, len(views)), (3.6 + 3.6 * len(views), 0.8 + 1.6 * count))
    lines: dict[Axes, list[Line2D]] = {ax: [] for ax in axes.flat}
    for view, column in zip(views, axes.T, strict=True):
        rows, labels = iter(column), []
        for trace in view.traces:
            ax = next(rows)
            lines[ax] = _draw(ax, view, trace)
            labels.append(trace.name)
            if trace.model is not None:
                ax = next(rows)
                ax.axhline(0, color="0.35", linewidth=0.8)
                lines[ax] = ax.plot(view.x, trace.data - trace.model, color="C3", linewidth=0.7)
                labels.append("residual")
        for k, (ax, label) in enumerate(zip(column, labels, strict=True)):
            across = "frequency (rad/time)" if view.is_response else "time"
            finish(ax, "" if k else view.title, across if k == count - 1 else "", label)
            ax.set_xscale("log" if view.is_response else "linear")
    legend(axes[0, 0], list(zip(lines[axes[0, 0]], ("data", "model"), strict=True)))
    for (_, place), ax in np.ndenumerate(axes[1:]):
        ax.sharex(axes[0, place])
    return drawn(axes, list(lines.values()))


def _draw(ax: Axes, view: FitView, trace: Trace) -> list[Line2D]:
    if trace.model is None:
        return [curve(ax, view.x, trace.data, True, color="0.3", linewidth=1.0)]
    style = "." if np.size(view.x) <= MOST_DOTS else "-"
    data = ax.plot(view.x, trace.data, style, color="C0", markersize=3, linewidth=0.6)
    return [*data, *ax.plot(view.x, trace.model, color="C1", linewidth=1.3)]

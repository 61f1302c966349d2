"""Step responses above their control efforts, for one design or several."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from control import ControlPlot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .annotations import annotate_step
from .canvas import (
    MOST_NAMED,
    Entries,
    axes_grid,
    curve,
    drawn,
    finish,
    largest,
    legend,
    signal_curves,
    time_label,
)
from .views import StepView

MOST_COLUMNS = 4
STYLES: tuple[Any, ...] = ("-", "--", ":", "-.")


def plot_steps(views: Sequence[StepView], ax: Any, band: float) -> ControlPlot:
    """Outputs in the first row and efforts in the second, with a column for each channel.

    A new figure shows the first four channels; given axes show as many as they have columns.
    """
    first, lines = views[0], []
    channels = len(first.titles)
    shape: Any = 2, min(channels, MOST_COLUMNS)
    if ax is not None:
        shape = np.shape(ax) if np.ndim(ax) == 2 else (min(np.size(ax), 2), 1)
        if not (0 < shape[0] <= 2 and 0 < shape[1] <= channels):
            raise ValueError(
                f"ax must have 1 or 2 rows and at most {channels} columns, not {shape}"
            )
    axes = axes_grid(ax, shape, (3.8 + 3.4 * shape[1], 5.4))
    for (row, column), panel in np.ndenumerate(axes):
        if len(views) == 1 and not first.label:
            signals, discrete = first.signals[row], bool(first.dt)
            own, entries = signal_curves(panel, first.times, signals, column, discrete, row == 1)
            entries += _bounds(first, row, column, own)
        else:
            own, entries = _several_designs(panel, views, row, column)
        if row == 0:
            entries += _settling_bands(panel, views, column, band)
            if first.marks:
                annotate_step(panel, first, column)
        title = first.titles[column] + f" ({column + 1} of {channels})" * (shape[1] < channels)
        xlabel = time_label(first.dt) if row == shape[0] - 1 else ""
        ylabel = (first.ylabel, "control effort")[row]
        finish(panel, "" if row else title, xlabel, "" if column else ylabel)
        panel.margins(x=0.01)
        if column == shape[1] - 1:
            legend(panel, entries, beside=ax is None and bool(first.marks or first.bounds))
        lines.append(own)
    return drawn(axes, lines)


def _several_designs(
    ax: Axes, views: Sequence[StepView], row: int, column: int
) -> tuple[list[Line2D], Entries]:
    """A colour for each design, and a line style for each of the four largest signals."""
    values = np.concatenate([view.signals[row].values for view in views], axis=2)
    signals = views[0].signals[row]._replace(values=values)
    shown = largest(signals, len(STYLES))
    lines = [
        curve(
            ax,
            view.times,
            view.signals[row].values[index, column],
            bool(view.dt),
            color=f"C{number}",
            linestyle=style,
            label=view.label,
        )
        for number, view in enumerate(views)
        for index, style in zip(shown, STYLES, strict=False)
    ]
    entries: Entries = [
        (line, view.label) for line, view in zip(lines[:: len(shown)], views, strict=True)
    ]
    if len(signals.names) > 1:
        for index, style in zip(shown, STYLES, strict=False):
            entries.append((Line2D([], [], color="0.3", linestyle=style), signals.names[index]))
    return lines, entries


def _bounds(view: StepView, row: int, column: int, curves: list[Line2D]) -> Entries:
    """Draw each limit in the colour, and on the axis, of its signal."""
    for bound in view.bounds:
        if (bound.row, bound.channel) == (row, column) and bound.start < view.times[-1]:
            own, times = curves[bound.signal], [max(bound.start, view.times[0]), view.times[-1]]
            style: dict[str, Any] = {"color": own.get_color(), "linewidth": 1.1, "linestyle": ":"}
            style |= {"marker": "|", "markevery": [0]} if bound.start else {}
            ax = cast(Axes, own.axes)
            ax.plot(times, [bound.level] * 2, label="limit", **style)
    has_any = any(bound.row == row for bound in view.bounds)
    return [(Line2D([], [], color="0.3", linestyle=":"), "limit")] if has_any else []


def _settling_bands(ax: Axes, views: Sequence[StepView], column: int, band: float) -> Entries:
    """Shade the band around each named output's final value, where it has one."""
    levels: dict[str, float] = {}
    for view in views:
        outputs, finals = view.signals[0], view.finals[:, column]
        for index in largest(outputs, MOST_NAMED if len(views) == 1 else len(STYLES)):
            if abs(finals[index]) > 1e-6 * np.abs(outputs.values[:, column]).max():
                levels[f"{finals[index]:.6g}"] = finals[index]
    patches = [
        ax.axhspan(level * (1 - band), level * (1 + band), color="0.5", alpha=0.2, linewidth=0)
        for level in levels.values()
    ]
    return [(patches[0], f"±{100 * band:g}% band")] if patches else []

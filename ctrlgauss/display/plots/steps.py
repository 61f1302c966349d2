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
    REFERENCE,
    Entries,
    axes_grid,
    curve,
    drawn,
    finish,
    largest,
    legend,
    limit_line,
    name_far_limits,
    signal_curves,
    time_label,
)
from .views import StepView

MOST_COLUMNS, MOST_ROWS = 4, 6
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
    if ax is None and len(views) == 1 and not first.label and 1 < len(_groups(first)) <= MOST_ROWS:
        return _outputs_apart(first, shape[1], band)
    axes = axes_grid(ax, shape, (3.8 + 3.4 * shape[1], 5.4))
    for (row, column), panel in np.ndenumerate(axes):
        if len(views) == 1 and not first.label:
            signals, discrete = first.signals[row], bool(first.dt)
            own, entries = signal_curves(panel, first.times, signals, column, discrete, row == 1)
            entries += _bounds(first, row, column, own)
            entries += _references(first, column, own) if row == 0 else []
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


def _groups(view: StepView) -> list[list[int]]:
    """The outputs that share each row of axes: those that stand apart, then all the others."""
    rest = [index for index in range(len(view.signals[0].names)) if index not in view.apart]
    return [[index] for index in view.apart] + [rest] * bool(rest)


def _only(view: StepView, outputs: list[int]) -> StepView:
    """The view of some outputs alone."""
    own, controls = view.signals
    bounds = [
        bound._replace(signal=outputs.index(bound.signal)) if bound.row == 0 else bound
        for bound in view.bounds
        if bound.row or bound.signal in outputs
    ]
    references = {(outputs.index(i), j): x for (i, j), x in view.references.items() if i in outputs}
    shown = own._replace(
        names=[own.names[k] for k in outputs], values=own.values[outputs], minor=()
    )
    return view._replace(
        signals=(shown, controls), finals=view.finals[outputs], bounds=bounds, references=references
    )


def _outputs_apart(view: StepView, columns: int, band: float) -> ControlPlot:
    """The result still has two rows: all the outputs' lines, on the axes with the last limits."""
    groups, names, discrete = _groups(view), view.signals[0].names, bool(view.dt)
    axes = axes_grid(
        None, (len(groups) + 1, columns), (3.8 + 3.4 * columns, 2.2 + 1.6 * len(groups))
    )
    curves: dict[tuple[int, int], Line2D] = {}
    size = np.abs(view.signals[0].values).max()
    for (row, column), panel in np.ndenumerate(axes[:-1]):
        part, group = _only(view, groups[row]), groups[row]
        own, entries = signal_curves(
            panel, view.times, part.signals[0], column, discrete, floor=size
        )
        curves |= {(index, column): line for index, line in zip(group, own, strict=True)}
        entries += _bounds(part, 0, column, own) + _references(part, column, own)
        entries += _settling_bands(panel, [part], column, band, size)
        if view.marks and view.marks[column][0] in group:
            annotate_step(panel, view, column)
        label = names[group[0]] if len(group) == 1 else "other outputs"
        title = view.titles[column] + f" ({column + 1} of {len(view.titles)})" * (
            columns < len(view.titles)
        )
        finish(panel, "" if row else title, "", "" if column else label)
        panel.margins(x=0.01)
        if column == columns - 1:
            legend(panel, entries, beside=True)
    efforts = []
    for column, panel in enumerate(axes[-1]):
        own, entries = signal_curves(panel, view.times, view.signals[1], column, discrete, True)
        entries += _bounds(view, 1, column, own)
        finish(panel, "", time_label(view.dt), "" if column else "control effort")
        panel.margins(x=0.01)
        if column == columns - 1:
            legend(panel, entries, beside=True)
        efforts.append(own)
    limited = [
        k
        for k, group in enumerate(groups)
        if any(x.row == 0 and x.signal in group for x in view.bounds)
    ]
    outputs = [[curves[index, column] for index in range(len(names))] for column in range(columns)]
    return drawn(axes[[max(limited, default=0), -1]], outputs + efforts)


def _references(view: StepView, column: int, curves: list[Line2D]) -> Entries:
    lines = [
        cast(Axes, curves[output].axes).plot(view.times, values, **REFERENCE)[0]
        for (output, channel), values in view.references.items()
        if channel == column
    ]
    return [(line, "reference") for line in lines[:1]]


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
    spans = {line.axes: cast(Axes, line.axes).dataLim.intervaly.copy() for line in curves}
    for bound in view.bounds:
        if (bound.row, bound.channel) == (row, column) and bound.start < view.times[-1]:
            own, times = curves[bound.signal], [max(bound.start, view.times[0]), view.times[-1]]
            style: dict[str, Any] = {"color": own.get_color(), "linewidth": 1.1, "linestyle": ":"}
            style |= {"marker": "|", "markevery": [0]} if bound.start else {}
            limit_line(cast(Axes, own.axes), times, [bound.level] * 2, spans[own.axes], **style)
    for own_axes in spans:
        name_far_limits(cast(Axes, own_axes))
    has_any = any(bound.row == row for bound in view.bounds)
    return [(Line2D([], [], color="0.3", linestyle=":"), "limit")] if has_any else []


def _settling_bands(
    ax: Axes, views: Sequence[StepView], column: int, band: float, size: float = 0.0
) -> Entries:
    """Shade the band around each named output's final value, where it has one."""
    levels: dict[str, float] = {}
    for view in views:
        outputs, finals = view.signals[0], view.finals[:, column]
        for index in largest(outputs, MOST_NAMED if len(views) == 1 else len(STYLES)):
            if abs(finals[index]) > max(
                1e-6 * np.abs(outputs.values[:, column]).max(), 1e-9 * size
            ):
                levels[f"{finals[index]:.6g}"] = finals[index]
    patches = [
        ax.axhspan(level * (1 - band), level * (1 + band), color="0.5", alpha=0.2, linewidth=0)
        for level in levels.values()
    ]
    return [(patches[0], f"±{100 * band:g}% band")] if patches else []

"""Step responses above their control efforts, for one design or several."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from control import ControlPlot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...designs.loop import Loop, Stimulus
from ...designs.responses import final_values, read_bands, read_times, step_response
from ...numeric.arrays import Array
from .canvas import (
    MOST_NAMED,
    axes_grid,
    curve,
    drawn,
    finish,
    largest,
    legend,
    signal_curves,
    time_label,
)

MOST_COLUMNS = 4
STYLES: tuple[Any, ...] = ("-", "--", ":", "-.")


class Trace(NamedTuple):
    """One design's outputs and inputs, each signals × channels × times."""

    label: str
    loop: Loop
    stimulus: Stimulus
    times: Array
    signals: tuple[Array, Array]


def plot_steps(
    cases: Sequence[tuple[str, tuple[Loop, Stimulus]]], T: Any, ax: Any, settling_band: Any
) -> ControlPlot:
    """Outputs in the first row and efforts in the second, with a column for each channel.

    A new figure shows the first four channels; given axes show as many as they have columns.
    """
    band = read_bands(settling_band).settling
    if (
        len(
            {
                (*loop.plant.D.shape, len(stimulus.names), stimulus.tracks)
                for _, (loop, stimulus) in cases
            }
        )
        > 1
    ):
        raise ValueError(
            "the designs must have the same inputs and outputs, and step the same ones"
        )
    if T is None and len(cases) > 1:
        T = max(read_times(None, loop, 1)[-1] for _, (loop, _) in cases)
    traces = [_trace(label, loop, stimulus, T) for label, (loop, stimulus) in cases]
    channels = len(traces[0].stimulus.names)
    shape: Any = 2, min(channels, MOST_COLUMNS)
    if ax is not None:
        shape = np.shape(ax) if np.ndim(ax) == 2 else (min(np.size(ax), 2), 1)
        if not (0 < shape[0] <= 2 and 0 < shape[1] <= channels):
            raise ValueError(
                f"ax must have 1 or 2 rows and at most {channels} columns, not {shape}"
            )
    axes = axes_grid(ax, shape, (3.8 + 3.2 * shape[1], 5.4))

    first, lines = traces[0], []
    names = first.loop.plant.names
    for (row, column), panel in np.ndenumerate(axes):
        labels = (names.outputs, names.inputs)[row]
        draw = _one_design if len(traces) == 1 and not first.label else _several_designs
        own, entries = draw(panel, traces, row, column, labels)
        if row == 0:
            entries += _settling_bands(panel, traces, column, band)
        kind = "reference" if first.stimulus.tracks else "input"
        title = f"Step in the {kind} {first.stimulus.names[column]}"
        if shape[1] < channels:
            title += f" ({column + 1} of {channels})"
        ylabel = ("output" if first.loop.has_outputs else "state", "control effort")[row]
        xlabel = time_label(first.loop.plant.dt) if row == shape[0] - 1 else ""
        finish(panel, "" if row else title, xlabel, "" if column else ylabel)
        panel.margins(x=0.01)
        if column == shape[1] - 1:
            legend(panel, entries)
        lines.append(own)
    return drawn(axes, lines)


def _trace(label: str, loop: Loop, stimulus: Stimulus, T: Any) -> Trace:
    response = step_response(loop, stimulus, T)
    effort = stimulus.N[:, :, None] - np.tensordot(loop.K, response.x, 1)
    return Trace(label, loop, stimulus, response.t, (response.y, effort))


def _one_design(
    ax: Axes, traces: list[Trace], row: int, column: int, names: Sequence[str]
) -> tuple[list[Line2D], list[tuple[Artist, str]]]:
    (trace,) = traces
    signals, discrete = trace.signals[row], trace.loop.plant.discrete
    return signal_curves(ax, trace.times, signals[:, column], names, largest(signals), discrete)


def _several_designs(
    ax: Axes, traces: list[Trace], row: int, column: int, names: Sequence[str]
) -> tuple[list[Line2D], list[tuple[Artist, str]]]:
    """A colour for each design, and a line style for each of the four largest signals."""
    shown = largest(np.concatenate([trace.signals[row] for trace in traces], axis=2), len(STYLES))
    lines = [
        curve(
            ax,
            trace.times,
            trace.signals[row][index, column],
            trace.loop.plant.discrete,
            color=f"C{number}",
            linestyle=style,
            label=trace.label,
        )
        for number, trace in enumerate(traces)
        for index, style in zip(shown, STYLES, strict=False)
    ]
    entries: list[tuple[Artist, str]] = [
        (line, trace.label) for line, trace in zip(lines[:: len(shown)], traces, strict=True)
    ]
    if len(names) > 1:
        for index, style in zip(shown, STYLES, strict=False):
            entries.append((Line2D([], [], color="0.3", linestyle=style), names[index]))
    return lines, entries


def _settling_bands(
    ax: Axes, traces: list[Trace], column: int, band: float
) -> list[tuple[Artist, str]]:
    """Shade the band around each named output's final value, where it has one."""
    levels: dict[str, float] = {}
    for trace in traces:
        if trace.loop.spectrum.is_stable():
            outputs, finals = trace.signals[0], final_values(trace.loop, trace.stimulus)[:, column]
            for index in largest(outputs, MOST_NAMED if len(traces) == 1 else len(STYLES)):
                if abs(finals[index]) > 1e-6 * np.abs(outputs[:, column]).max():
                    levels[f"{finals[index]:.6g}"] = finals[index]
    patches = [
        ax.axhspan(level * (1 - band), level * (1 + band), color="0.5", alpha=0.2, linewidth=0)
        for level in levels.values()
    ]
    return [(patches[0], f"±{100 * band:g}% band")] if patches else []

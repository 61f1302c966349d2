"""What the plots share: axes, signal curves, and labels that stay plain text."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from control import ControlPlot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from ...numeric.arrays import Array
from .views import Signals

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_NAMED = 8  # with more signals than this, the largest get a colour and the rest are grey
FLAT = 12  # a signal this many times smaller than another is a flat line beside it
NEAR = 0.8  # of the curves' range: a limit farther off than this stays out of sight
REFERENCE: dict[str, Any] = {
    "color": "0.35",
    "linestyle": "--",
    "linewidth": 0.9,
    "label": "reference",
}

Entries: TypeAlias = list[tuple[Artist, str]]


def axes_grid(ax: Any, shape: tuple[int, int], size: tuple[float, float]) -> Array:
    """The caller's axes as an array of this shape, or those of a new figure."""
    if ax is None:
        return plt.subplots(*shape, figsize=size, squeeze=False, layout="constrained")[1]
    axes = np.array(ax, dtype=object)
    if not all(isinstance(item, Axes) for item in axes.flat):
        raise TypeError(f"ax must be matplotlib Axes, but it is a {type(ax).__name__}")
    if axes.size != shape[0] * shape[1]:
        raise ValueError(f"ax must hold {shape[0]}×{shape[1]} Axes, but it holds {axes.size}")
    return axes.reshape(shape)


def drawn(axes: Array, lines: Sequence[list[Line2D]]) -> ControlPlot:
    """The result of a plot, from the lines of each of its axes, row by row."""
    table = np.empty(axes.size, dtype=object)
    for index, own in enumerate(lines):
        table[index] = own
    return ControlPlot(table.reshape(axes.shape), axes, axes.flat[0].figure)


def curve(ax: Axes, times: Array, values: Array, discrete: bool, **style: Any) -> Line2D:
    return ax.plot(times, values, drawstyle="steps-post" if discrete else "default", **style)[0]


def limit_line(ax: Axes, times: Any, levels: Any, span: Any, **style: Any) -> Line2D:
    """A limit sets the scale only if it is near `span`, the range of the curves."""
    line, reach = Line2D(times, levels, label="limit", **style), NEAR * (span[1] - span[0])
    if span[0] - reach <= np.min(levels) and np.max(levels) <= span[1] + reach:
        ax.add_line(line)
        ax.autoscale_view()
    else:
        ax.add_artist(line)
    return line


def name_far_limits(ax: Axes) -> None:
    """Give in words those that are out of sight."""
    levels = {float(np.max(x.get_ydata())) for x in ax.lines if x.get_label() == "limit"}
    if far := sorted(x for x in levels if not ax.dataLim.y0 <= x <= ax.dataLim.y1):
        words = f"limit{'s' * (len(far) > 1)} at {', '.join(f'{x:.4g}' for x in far[:4])}"
        style: dict[str, Any] = {"ha": "right", "va": "top", "color": "C3", "fontsize": "x-small"}
        ax.text(0.99, 0.97, words, transform=ax.transAxes, **style)
        ax.set_ymargin(0.14)  # keeps the curves clear of the words


def largest(signals: Signals, most: int = MOST_NAMED) -> list[int]:
    """The signals to name: all but the minor ones if they are few, else the highest."""
    major = [index for index in range(len(signals.names)) if index not in signals.minor]
    if len(major) <= most:
        return major
    peaks = np.abs(signals.values).max(axis=(1, 2))
    return sorted(sorted(major, key=lambda index: -peaks[index])[: min(most, 6)])


def small_ones(signals: Signals) -> list[int]:
    """The signals that would be flat lines beside the others, and so get an axis of their own."""
    peaks = np.abs(signals.values).max(axis=(1, 2))
    order = [k for k in np.argsort(peaks).tolist() if peaks[k] > 1e-9 * peaks.max()]
    if len(order) < 2 or peaks[order[-1]] < FLAT * peaks[order[0]]:
        return []
    return order[: int(np.diff(np.log(peaks[order])).argmax()) + 1]


def align_zeros(left: Axes, right: Axes) -> None:
    """Give twin axes the same height for zero."""
    limits = np.array([left.get_ylim(), right.get_ylim()])
    sizes = np.abs(limits).max(axis=1)
    low, high = min(0, (limits[:, 0] / sizes).min()), max(0, (limits[:, 1] / sizes).max())
    for ax, size in zip((left, right), sizes, strict=True):
        ax.set_ylim(low * size, high * size)


def signal_curves(
    ax: Axes,
    times: Array,
    signals: Signals,
    channel: int,
    discrete: bool,
    apart: bool = False,
    floor: float = 0.0,
) -> tuple[list[Line2D], Entries]:
    """One curve for each signal, and the legend's entries. With `apart`, small ones get an axis.

    Signals that are the rounding of others, or of `floor`, are not magnified.
    """
    named, small = largest(signals), small_ones(signals) if apart else []
    right = ax.twinx() if small else ax
    lines, taken = [], len({line.get_color() for line in ax.lines if line.get_gid() == "named"})
    for index, (name, values) in enumerate(zip(signals.names, signals.values, strict=True)):
        style: dict[str, Any] = {"color": "0.75", "linewidth": 0.7, "zorder": 1.8}
        if index in named:
            style = {"color": f"C{taken + named.index(index)}", "gid": "named"}
        style |= {"label": name, "linestyle": "--" if index in small else "-"}
        lines.append(
            curve(right if index in small else ax, times, values[channel], discrete, **style)
        )
    size = max(np.abs(signals.values).max(), floor)
    idle = [own for own in {ax, right} if _is_idle(own, lines, size)]
    for own in idle:  # do not magnify rounding
        own.set_ylim(-1, 1)
    if small and len(idle) == 1:
        idle[0].set(ylim=(right if idle[0] is ax else ax).get_ylim(), yticks=[])
    elif small:
        align_zeros(ax, right)
    entries: Entries = [
        (lines[k], signals.names[k] + " (right axis)" * (k in small)) for k in named
    ]
    if rest := [line for index, line in enumerate(lines) if index not in named]:
        entries.append((rest[0], f"{len(rest)} other{'s' * (len(rest) > 1)}"))
    return lines, entries


def _is_idle(ax: Axes, lines: list[Line2D], size: float) -> bool:
    """Whether all that is drawn on the axes is the rounding of signals of this size."""
    own = [line for line in lines if line.axes is ax]
    peak = max((np.abs(line.get_ydata()).max() for line in own), default=0.0)
    return bool(peak < 1e-9 * size and len(ax.lines) == len(own))


def finish(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set_title(title, fontsize="medium", **PLAIN)
    ax.set_xlabel(xlabel, **PLAIN)
    ax.set_ylabel(ylabel, **PLAIN)
    ax.grid(alpha=0.25)


def legend(ax: Axes, entries: Entries, beside: bool = False) -> None:
    """A legend whose labels are neither typeset nor hidden, whatever characters they hold.

    A long one, or one asked for `beside` the axes, goes there if the figure's layout makes room.
    """
    handles, labels = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "upper right" if beside and ax.get_aspect() == 1 else "best"}
    has_right_axis = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    if (beside or has_right_axis or len(entries) > 4) and ax.figure.get_layout_engine() is not None:
        place = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "borderaxespad": 0.5}
        if has_right_axis:  # past its tick labels
            shift = ScaledTranslation(0.55, 0, ax.figure.dpi_scale_trans)
            place["bbox_transform"] = ax.transAxes + shift
    box = ax.legend(handles, ["entry"] * len(labels), fontsize="small", **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def time_label(dt: float | bool) -> str:
    return "sample" if dt is True else "time"

"""What the plots share: axes, signal curves, and labels that stay plain text."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from control import ControlPlot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...numeric.arrays import Array

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_NAMED = 8  # with more signals than this, the largest get a colour and the rest are grey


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


def largest(signals: Array, most: int = MOST_NAMED) -> list[int]:
    """The signals to name: all of them if they are few, else those with the highest peaks."""
    if len(signals) <= most:
        return list(range(len(signals)))
    peaks = np.abs(signals).reshape(len(signals), -1).max(axis=1)
    return sorted(np.argsort(-peaks, kind="stable")[: min(most, 6)].tolist())


def signal_curves(
    ax: Axes, times: Array, signals: Array, names: Sequence[str], named: list[int], discrete: bool
) -> tuple[list[Line2D], list[tuple[Artist, str]]]:
    """One curve for each signal, and the legend entries for them."""
    lines, taken = [], len({line.get_color() for line in ax.lines if line.get_gid() == "named"})
    for index, values in enumerate(signals):
        style: dict[str, Any] = {"color": "0.75", "linewidth": 0.7, "zorder": 1.8}
        if index in named:
            style = {"color": f"C{taken + named.index(index)}", "gid": "named"}
        lines.append(curve(ax, times, values, discrete, label=names[index], **style))
    entries: list[tuple[Artist, str]] = [(lines[index], names[index]) for index in named]
    if rest := [line for index, line in enumerate(lines) if index not in named]:
        entries.append((rest[0], f"{len(rest)} others"))
    return lines, entries


def finish(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set_title(title, fontsize="medium", **PLAIN)
    ax.set_xlabel(xlabel, **PLAIN)
    ax.set_ylabel(ylabel, **PLAIN)
    ax.grid(alpha=0.25)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], beside: bool = False) -> None:
    """A legend whose labels are neither typeset nor hidden, whatever characters they hold.

    A long one, or one asked for `beside` the axes, goes there if the figure's layout makes room.
    """
    handles, labels = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "upper right" if beside and ax.get_aspect() == 1 else "best"}
    if (beside or len(entries) > 4) and ax.figure.get_layout_engine() is not None:
        place = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
    box = ax.legend(handles, ["entry"] * len(labels), fontsize="small", **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def time_label(dt: float | bool) -> str:
    return "sample" if dt is True else "time"

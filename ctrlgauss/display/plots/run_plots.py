"""Runs of a machine side by side, with axes for each signal; and beside them shares or poles."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from control import ControlPlot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...numeric.arrays import Array
from .canvas import PLAIN, REFERENCE, curve, drawn, finish, limit_line, name_far_limits, time_label
from .views import Panel, RunView

MOST_RUNS = 6
LIMIT: dict[str, Any] = {"color": "C3", "linewidth": 1.1, "linestyle": ":"}
SPREAD: dict[str, Any] = {"color": "#9ecae1", "linewidth": 0.7, "zorder": 1.5}


def plot_runs(runs: Sequence[RunView], side: Callable[[Axes], None] | None = None) -> ControlPlot:
    """A column for each run and a row for each signal; `side` draws on one more axes."""
    runs = runs[:MOST_RUNS]
    rows, columns = max((len(run.panels) for run in runs), default=1), len(runs)
    widths = [3.9] * columns + [4.8] * bool(side) if side or columns > 1 else [7.0]
    figure = plt.figure(
        figsize=(sum(widths) + 0.4, max(4.4, 1.0 + 1.7 * rows)), layout="constrained"
    )
    parts: Any = (
        figure.subfigures(1, 2, width_ratios=[sum(widths[:-1]), widths[-1]])
        if side and runs
        else [figure] * 2
    )
    entries: dict[str, Line2D] = {}
    axes: Any = (
        parts[0].subplots(rows, columns, squeeze=False, sharex="col") if runs else np.empty((0, 0))
    )
    lines = []
    for (row, column), ax in np.ndenumerate(axes):
        run = runs[column]
        lines.append(_draw(ax, run, run.panels[row], entries))
        title = "" if row else _wrapped(run.title)
        finish(
            ax,
            title,
            time_label(run.dt) * (row == rows - 1),
            "" if column else run.panels[row].name,
        )
    if entries:
        parts[0].legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=3 if side and columns == 1 else 5,
            fontsize="small",
        )
    if side:
        side(own := parts[1].subplots())
        axes, lines = (axes, lines) if runs else (np.array([[own]]), [list(own.lines)])
    plot = drawn(axes, lines)
    return ControlPlot(plot.lines, plot.axes, figure)


def _wrapped(title: str) -> str:
    return textwrap.fill(title[:1].upper() + title[1:], 42)


def _draw(ax: Axes, run: RunView, panel: Panel, entries: dict[str, Line2D]) -> list[Line2D]:
    times, discrete, lines = run.times, bool(run.dt) and len(run.times) < 400, []
    for index, (label, values) in enumerate(panel.curves.items()):
        style: dict[str, Any] = {"color": f"C{index}", "linewidth": 1.0 if index else 1.5}
        lines.append(curve(ax, times, values, discrete, label=label, **style))
        entries.setdefault(label, lines[-1])
    for values in panel.spread:
        entries.setdefault("over the range", curve(ax, times, values, discrete, **SPREAD))
    if panel.reference is not None:
        entries.setdefault("reference", ax.plot(times, panel.reference, **REFERENCE)[0])
    span = ax.dataLim.intervaly.copy()
    for _, level, start, is_error in panel.limits:
        later = times >= start * (1 - 1e-9)
        centre = panel.reference if is_error and panel.reference is not None else 0 * times
        if later.any():
            line = limit_line(ax, times[later], level + centre[later], span, **LIMIT)
            entries.setdefault("limit", line)
    name_far_limits(ax)
    ax.locator_params(axis="x", nbins=5)
    ax.margins(x=0.01)
    ax.ticklabel_format(useOffset=False)
    return lines


def draw_shares(
    ax: Axes, names: Sequence[str], shares: Sequence[float], binds: Sequence[bool]
) -> None:
    """A bar for each limit: red if it is missed, and orange if it binds."""
    colors = [
        "C3" if x > 1 else "C1" if own else "C0" for x, own in zip(shares, binds, strict=True)
    ]
    places, shown = np.arange(len(names)), np.minimum(shares, 1.5)
    bars = ax.barh(places, shown, color=colors, height=0.6)
    ax.bar_label(bars, [f"{share:.2f}" for share in shares], padding=2, fontsize="small")
    ax.axvline(1, color="C3", linestyle=":")
    ax.set_yticks(places, names, fontsize="small", **PLAIN)
    ax.set(xlim=(0, max(1.0, *shown) + 0.18), ylim=(len(names) - 0.4, -0.6))
    finish(ax, "Worst shares (orange: tightest)", "share of the limit", "")
    ax.grid(False, axis="y")


def draw_pole_spread(ax: Axes, nominal: Array, others: Array) -> None:
    """Poles as rates in continuous time, on axes that are logarithmic away from the slowest."""
    ax.plot(
        others.real, others.imag, ".", color=SPREAD["color"], markersize=4, label="over the range"
    )
    if len(unstable := others[others.real >= 0]):
        ax.plot(unstable.real, unstable.imag, ".", color="C3", markersize=4, label="unstable")
    ax.plot(nominal.real, nominal.imag, "x", color="C0", label="nominal")
    ax.axvline(0, color="0.2", linewidth=0.9, linestyle="--")
    sizes = np.abs(nominal[nominal != 0])
    if len(sizes) and np.abs(np.append(others, nominal)).max() > 30 * sizes.min():
        threshold = 10 ** np.ceil(np.log10(sizes.min()))
        ax.set_xscale("symlog", linthresh=threshold)
        ax.set_yscale("symlog", linthresh=threshold)
    ax.margins(0.06)
    ax.autoscale_view()
    finish(ax, "Poles, as rates s", "real part", "imaginary part")
    ax.legend(fontsize="small")

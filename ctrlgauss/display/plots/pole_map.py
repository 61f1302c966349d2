"""The pole map."""

from collections import Counter
from typing import Any

import numpy as np
from control import ControlPlot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from ...numeric.arrays import Array
from .canvas import PLAIN, Entries, axes_grid, drawn, finish, legend
from .views import PoleView

WIDE_RANGE = 300  # past this ratio of sizes, a linear axis piles the slow poles onto the origin
NEAR_ONE = 0.15  # sampled poles this close to z = 1 are one blob beside the unit circle
DAMPINGS = (0.2, 0.4, 0.6, 0.8)

MARKERS: dict[str, dict[str, Any]] = {
    "open loop": {"marker": "x", "color": "0.45", "markersize": 7},
    "zeros": {"marker": "D", "color": "C2", "markersize": 6, "fillstyle": "none"},
    "requested": {"marker": "o", "color": "C0", "markersize": 10, "fillstyle": "none"},
    "achieved": {"marker": ".", "color": "C1", "markersize": 8},
    "observer": {"marker": "+", "color": "C4", "markersize": 8},
    "fixed": {"marker": "s", "color": "C3", "markersize": 13, "fillstyle": "none"},
}


def plot_poles(view: PoleView, ax: Any) -> ControlPlot:
    axes = axes_grid(ax, (1, 1), (7.2, 4.8))
    panel, points = axes[0, 0], np.concatenate(list(view.sets.values()))
    lines = _draw(panel, view)
    panel.margins(0.08)
    if view.discrete:
        _frame_circle(panel, view, points)
    else:
        _frame_plane(panel, view, points)
    _damping_grid(panel, view.discrete)
    finish(panel, "Poles", "real part", "imaginary part")
    panel.grid(False)
    entries: Entries = [(line, str(line.get_label())) for line in lines]
    entries.append((Line2D([], [], color="0.8", linewidth=0.6), "damping 0.2 to 0.8"))
    legend(panel, entries, beside=True)
    return drawn(axes, [lines])


def _draw(ax: Axes, view: PoleView) -> list[Line2D]:
    shrink, lines = 1.0 if len(view.nominal) <= 20 else 0.6, []
    for label, style in MARKERS.items():
        if len(poles := view.sets.get(label, np.empty(0))):
            style = style | {"markersize": shrink * style["markersize"]}
            lines += ax.plot(poles.real, poles.imag, linestyle="none", label=label, **style)
    for poles, color, rise in (view.nominal, "C1", 6), (view.sets["open loop"], "0.45", -13):
        for pole, count in Counter(poles.tolist()).items():
            if count > 1:
                place = pole.real, pole.imag
                words: dict[str, Any] = {"color": color, "fontsize": "small", **PLAIN}
                ax.annotate(f"×{count}", place, (6, rise), textcoords="offset points", **words)
    boundary: dict[str, Any] = {"color": "0.2", "linewidth": 0.9, "linestyle": "--"}
    if not view.discrete:
        return [*lines, ax.axvline(0, label="stability boundary", **boundary)]
    half = np.union1d(np.linspace(0, np.pi, 181), np.geomspace(1e-7, 0.2, 60))
    angle = np.concatenate([-half[::-1], half])
    return lines + ax.plot(np.cos(angle), np.sin(angle), label="stability boundary", **boundary)


def _frame_plane(ax: Axes, view: PoleView, points: Array) -> None:
    """Logarithmic axes where some poles or zeros are far beyond the slowest of the loop."""
    sizes = np.abs(view.nominal[view.nominal != 0])
    if not len(sizes):
        return
    threshold = 10 ** np.floor(np.log10(sizes.min()))
    if np.abs(points).max() > min(WIDE_RANGE * sizes.min(), 20 * sizes.max()):
        ax.set_xscale("symlog", linthresh=threshold)
        _thin_ticks(ax.xaxis)
    if np.abs(points.imag).max() > WIDE_RANGE * sizes.min():
        ax.set_yscale("symlog", linthresh=threshold)
    elif np.abs(points.imag).max() < 0.05 * sizes.min():
        ax.set_ylim(-sizes.min(), sizes.min())  # do not magnify rounding


def _frame_circle(ax: Axes, view: PoleView, points: Array) -> None:
    """Close in on z = 1 if the loop is all there; if only its slow part is, do so in an inset."""
    ax.set_aspect("equal", adjustable="datalim")
    is_near = np.abs(view.nominal - 1) < NEAR_ONE
    if is_near.sum() < min(2, len(is_near)):
        return
    shown = np.concatenate([view.sets["open loop"], view.nominal])
    if (np.abs(shown - 1) >= 2 * NEAR_ONE).any():
        ax, whole = ax.inset_axes((0.14, 0.07, 0.42, 0.28)), ax
        _draw(ax, view)
        ax.tick_params(labelsize="x-small")
        ax.locator_params(nbins=3)
        ax.set_title("near z = 1", fontsize="x-small", pad=2)
        ax.set_zorder(whole.get_zorder() + 5)
    near = points[np.abs(points - 1) < 2 * NEAR_ONE] - 1
    reach = np.abs(near).max() or NEAR_ONE
    left, right = min(near.real.min(), 0) - 0.15 * reach, max(near.real.max(), 0) + 0.15 * reach
    height = max(1.15 * np.abs(near.imag).max(), 0.4 * (right - left))
    ax.set_aspect("auto")
    ax.set(xlim=(1 + left, 1 + right), ylim=(-height, height))
    ax.ticklabel_format(useOffset=False)


def _damping_grid(ax: Axes, discrete: bool) -> None:
    """Curves of constant damping, which leave the limits as they are."""
    far = np.abs([*ax.get_xlim(), *ax.get_ylim()]).max()
    curves = []
    for damping in DAMPINGS:
        ray = complex(-damping, np.sqrt(1 - damping**2)) * np.geomspace(1e-12, 1, 600)
        points = np.exp(ray * np.pi / ray[-1].imag) if discrete else 10 * far * ray
        curves += [np.column_stack([points.real, sign * points.imag]) for sign in (1, -1)]
    grid = LineCollection(curves, colors="0.85", linewidths=0.6, zorder=0.5, label="damping")
    ax.add_collection(grid, autolim=False)


def _thin_ticks(axis: Axis) -> None:
    """Label few enough decades that the labels do not touch."""
    ticks = np.asarray(axis.get_major_locator()())
    axis.set_major_locator(FixedLocator(ticks.tolist(), nbins=6))

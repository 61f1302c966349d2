"""The Nyquist curve with its disk, or the disk margin against frequency."""

from typing import Any

import numpy as np
from control import ControlPlot
from matplotlib.patches import Polygon
from matplotlib.ticker import LogLocator

from .canvas import MOST_NAMED, Entries, axes_grid, drawn, finish, legend
from .views import MarginView


def plot_nyquist(view: MarginView, ax: Any) -> ControlPlot:
    """The disk holds the points that the gain and phase errors of the margin carry to -1."""
    axes = axes_grid(ax, (1, 1), (7.6, 4.2))
    panel, L, half = axes[0, 0], view.loop, min(view.disk, 1.999) / 2
    turn = half * np.exp(1j * np.linspace(0, 2 * np.pi, 2001))
    edge = -(1 - turn) / (1 + turn)
    disk = Polygon(np.column_stack([edge.real, edge.imag]), color="C3", alpha=0.2, linewidth=0)
    panel.add_patch(disk)
    lines = panel.plot(L.real, L.imag, color="C0", label="L")
    lines += panel.plot(L.real, -L.imag, color="C0", linestyle="--", linewidth=0.8)
    lines += panel.plot(-1, 0, "+", color="C3", markersize=10, label="-1")
    nearest = L[np.argmin(view.margins)]
    lines += panel.plot(nearest.real, nearest.imag, "o", color="0.15", markersize=4)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    panel.plot(circle.real, circle.imag, color="0.7", linewidth=0.6, linestyle=":")
    centre, reach = -1.0, 6 * view.disk
    if view.disk > 0.1:  # else the view closes in on -1
        left = min(1.25 * min(-edge.real.min(), 4), 5)
        centre, reach = (1.2 - left - 0.5) / 2, (1.2 + left + 0.5) / 2
    panel.set(
        xlim=(centre - reach, centre + reach), ylim=(-0.8 * reach, 0.8 * reach), aspect="equal"
    )
    finish(panel, f"Nyquist curve at {view.names[0]}", "real part", "imaginary part")
    entries: Entries = [
        (lines[0], "L"),
        (lines[1], "negative frequencies"),
        (lines[2], "-1"),
        (disk, f"disk margin {view.disk:.3g}"),
        (lines[3], f"frequency {view.frequency:.3g}"),
    ]
    legend(panel, entries, beside=True)
    return drawn(axes, [lines])


def plot_disk_margins(view: MarginView, ax: Any) -> ControlPlot:
    axes = axes_grid(ax, (1, 1), (7.5, 4.2))
    panel, frequencies = axes[0, 0], view.frequencies
    lines = panel.loglog(frequencies, view.margins, color="0.1", linewidth=2, label="all at once")
    for name, own in zip(view.names[:MOST_NAMED], view.alone.T, strict=False):
        lines += panel.loglog(frequencies, own, linewidth=0.9, label=f"{name} alone")
    worst = np.clip(view.frequency, frequencies[0], frequencies[-1])
    lines += panel.plot(worst, view.disk, "o", color="C3", label=f"least: {view.disk:.3g}")
    lines.append(panel.axhline(0.4, color="0.5", linestyle=":", label="sound from 0.4"))
    panel.set_ylim(min(view.disk / 1.5, 0.3), max(4.0, 2 * view.disk))
    panel.margins(x=0)
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 4) if view.disk > 0.01 else (1,)))
    panel.yaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_minor_formatter("")
    finish(panel, "Disk margin", "frequency (rad per unit of time)", "disk margin")
    legend(panel, [(line, str(line.get_label())) for line in lines], beside=True)
    return drawn(axes, [lines])

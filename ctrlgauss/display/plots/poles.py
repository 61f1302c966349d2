"""The pole map."""

from typing import Any

import numpy as np
from control import ControlPlot
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator

from ...designs.loop import Loop
from .canvas import axes_grid, drawn, finish, legend

WIDE_RANGE = 300  # past this ratio of sizes, a linear axis piles the slow poles onto the origin

MARKERS: dict[str, dict[str, Any]] = {
    "open loop": {"marker": "x", "color": "0.45", "markersize": 7},
    "requested": {"marker": "o", "color": "C0", "markersize": 10, "fillstyle": "none"},
    "achieved": {"marker": ".", "color": "C1", "markersize": 8},
    "fixed": {"marker": "s", "color": "C3", "markersize": 13, "fillstyle": "none"},
}


def plot_poles(loop: Loop, ax: Any) -> ControlPlot:
    axes = axes_grid(ax, (1, 1), (6.8, 4.8))
    panel = axes[0, 0]
    achieved, (requested, fixed) = loop.spectrum.values(), loop.request.values()
    sets = np.linalg.eigvals(loop.plant.A), requested, achieved, fixed
    shrink = 1.0 if len(achieved) <= 20 else 0.6
    lines = []
    for (label, style), poles in zip(MARKERS.items(), sets, strict=True):
        if len(poles):
            style = style | {"markersize": shrink * style["markersize"]}
            lines += panel.plot(poles.real, poles.imag, linestyle="none", label=label, **style)

    boundary = {"color": "0.2", "linewidth": 0.9, "linestyle": "--", "label": "stability boundary"}
    if loop.plant.discrete:
        angle = np.linspace(0, 2 * np.pi, 361)
        lines += panel.plot(np.cos(angle), np.sin(angle), **boundary)
        panel.set_aspect("equal", adjustable="datalim")
    else:
        lines.append(panel.axvline(0, **boundary))
        sizes = np.abs(requested[requested != 0])
        if len(sizes) and sizes.max() > WIDE_RANGE * sizes.min():
            threshold = 10 ** np.floor(np.log10(sizes.min()))
            panel.set_xscale("symlog", linthresh=threshold)
            _thin_ticks(panel.xaxis)
            if np.abs(requested.imag).max() > WIDE_RANGE * sizes.min():
                panel.set_yscale("symlog", linthresh=threshold)
        if np.abs(np.concatenate(sets).imag).max() < 1e-3 * sizes.min(initial=np.inf) < np.inf:
            panel.set_ylim(-sizes.min(), sizes.min())  # do not magnify rounding
    panel.margins(0.08)
    finish(panel, "Poles", "real part", "imaginary part")
    legend(panel, [(line, str(line.get_label())) for line in lines], beside=True)
    return drawn(axes, [lines])


def _thin_ticks(axis: Axis) -> None:
    """Label few enough decades that the labels do not touch."""
    ticks = np.asarray(axis.get_major_locator()())
    axis.set_major_locator(FixedLocator(ticks.tolist(), nbins=6))

"""The region of two gains in which a loop is stable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from control import ControlPlot
from matplotlib.patches import Patch

from ...numeric.arrays import Array
from .canvas import axes_grid, drawn, finish, legend


def plot_region(x: Array, y: Array, level: Array, labels: Sequence[str], ax: Any) -> ControlPlot:
    """`level` is positive where the loop is stable, with a row for each y."""
    axes = axes_grid(ax, (1, 1), (6.4, 4.8))
    panel, is_any = axes[0, 0], bool((level > 0).any())
    if is_any:
        panel.contourf(x, y, level, [0, np.inf], colors="C0", alpha=0.3)
    if is_any and (level < 0).any():
        panel.contour(x, y, level, [0], colors="C0", linewidths=1.2)
    style: dict[str, Any] = {"color": "0.5", "linewidth": 0.6}
    lines = [panel.axhline(0, **style), panel.axvline(0, **style)]
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    finish(panel, "Stabilizing gains" if is_any else "No stabilizing gain in this range", *labels)
    legend(panel, [(Patch(color="C0", alpha=0.3), "stable")])
    return drawn(axes, [lines])

"""The rise, the peak and the settling of a step response, marked with their values."""

import numpy as np
from matplotlib.axes import Axes

from .canvas import PLAIN
from .views import StepView


def annotate_step(ax: Axes, view: StepView, column: int) -> None:
    output, figures = view.marks[column]
    times, y = view.times, view.signals[0].values[output, column]
    final, start = figures["SteadyStateValue"], times[0]
    away = -1.0 if final < 0 else 1.0  # from the axis, past the final value

    def mark(time: float, text: str, offset: tuple[float, float]) -> None:
        if not start + time <= times[-1]:
            return
        point = start + time, float(np.interp(start + time, times, y))
        ax.plot(*point, "o", color="0.15", markersize=4)
        is_late = time > 0.7 * (times[-1] - start)
        ax.annotate(
            text,
            point,
            (-offset[0] if is_late else offset[0], offset[1]),
            textcoords="offset points",
            fontsize="small",
            horizontalalignment="right" if is_late else "left",
            verticalalignment="center",
            arrowprops={
                "arrowstyle": "-",
                "color": "0.4",
                "linewidth": 0.6,
                "relpos": (is_late, 0.5),
            },
            **PLAIN,
        )

    if np.isfinite(rise := figures["RiseTime"]):
        begins = start + figures["RiseStart"]
        ax.axvspan(begins, begins + rise, color="C2", alpha=0.1, linewidth=0)
        mark(figures["RiseStart"] + rise, f"rise {rise:.3g}", (14, -38 * away))
    if np.isfinite(when := figures["PeakTime"]):
        overshoot = f" ({figures['Overshoot']:.3g}% over)" * (figures["Overshoot"] > 0)
        side = np.sign(np.interp(start + when, times, y))
        mark(when, f"peak {figures['Peak']:.4g} at {when:.3g}{overshoot}", (14, 10 * side))
    mark(figures["SettlingTime"], f"settles at {figures['SettlingTime']:.3g}", (14, -20 * away))
    ax.margins(y=0.14)

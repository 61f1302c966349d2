"""Rise time, overshoot and the other figures of a stable step response, free of any time grid."""

from typing import NamedTuple

import numpy as np

from ..scaling import balancing, rescaled_pair
from .curves import NOISE, TIE, Curve, curves_of
from .realization import Realization

KEYS = (
    "RiseTime",
    "SettlingTime",
    "SettlingMin",
    "SettlingMax",
    "Overshoot",
    "Undershoot",
    "Peak",
    "PeakTime",
    "SteadyStateValue",
)


class Bands(NamedTuple):
    """The settling band and the ends of the rise, as fractions of the final value."""

    settling: float = 0.02
    low: float = 0.1
    high: float = 0.9
    around_zero: bool = False
    """Whether the settling band is around zero instead, and in the output's own units."""


def step_figures(system: Realization, bands: Bands) -> list[list[dict[str, float]]]:
    """The figures from input j to output i of a stable system, at [i][j]."""
    A, B, C, D, poles, period, *_ = system
    scale = balancing(A)
    (A, B), C = rescaled_pair(A, B, scale), C * scale
    deviation = np.linalg.solve(A - np.eye(len(A)) * bool(period), B)
    finals = ends = D - C @ deviation
    if system.noise is not None:
        sizes = np.abs(finals)
        others = np.maximum(sizes.max(axis=0), sizes.max(axis=1, keepdims=True))
        ends = np.where(sizes <= np.minimum(system.noise, NOISE * others), 0.0, finals)
    curve = curves_of(A, C, deviation, finals, D, poles, period)

    def channel(i: int, j: int) -> dict[str, float]:
        return {key: float(x) for key, x in _figures(curve(i, j), ends[i, j], bands).items()}

    return [[channel(i, j) for j in range(D.shape[1])] for i in range(D.shape[0])]


def without_final_value(peak: float, time: float) -> dict[str, float]:
    """The figures of a response that ends at zero."""
    return dict.fromkeys(KEYS, np.nan) | {"Peak": peak, "PeakTime": time, "SteadyStateValue": 0.0}


def _figures(curve: Curve, final: float, bands: Bands) -> dict[str, float]:
    t, y = curve.t, curve.y
    top = int((np.abs(y) >= np.abs(y).max() * (1 - TIE)).argmax())
    figures = without_final_value(abs(y[top]), t[top])
    if bands.around_zero:
        return figures | {"SettlingTime": curve.settling(0.0, bands.settling)}
    if abs(final) <= NOISE * abs(y[top]):
        return figures
    ratio = y / final
    if abs(ratio[top]) <= 1 + NOISE:  # the peak is the final value itself
        there = np.abs(ratio) >= 1 - NOISE
        first = int(there.argmax())
        leaves = first == 0 or (np.abs(ratio[first:] - 1) > 1e3 * NOISE).any()
        figures["Peak"] = abs(final)
        figures["PeakTime"] = t[first] if there[first] and (curve.arrives or leaves) else np.inf
    risen = int((ratio >= bands.high - NOISE).argmax())
    tail = np.append(y[risen:], [final, bands.high * final] if curve.spline and risen else final)
    over, under = ratio.max() - 1, -ratio.min()
    return figures | {
        "RiseTime": curve.reaches(bands.high, final) - curve.reaches(bands.low, final),
        "SettlingTime": curve.settling(final, bands.settling * abs(final)),
        "SettlingMin": tail.min(),
        "SettlingMax": tail.max(),
        "Overshoot": 100 * over if over > NOISE else 0.0,
        "Undershoot": 100 * under if under > NOISE else 0.0,
        "SteadyStateValue": final,
    }

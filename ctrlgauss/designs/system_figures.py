"""The step figures of any linear system."""

from typing import Any

import numpy as np

from ..loops.loop import warn_of_error
from ..loops.responses import figures_of, squeezed
from ..loops.signals import read_bands
from ..numeric.arrays import Array, guarded
from ..numeric.precision import as_balls
from ..numeric.structure.minimal import minimal
from ..numeric.time.realization import Realization
from ..numeric.time.sampling import needs_too_many_samples
from ..numeric.time.step_figures import Bands, without_final_value
from ..numeric.time.trust import trusted
from ..placement.spectrum import FloatSpectrum
from ..plants.reading.elements import read_system


def step_info(
    system: Any, *, settling_band: float = 0.02, rise_limits: tuple[float, float] = (0.1, 0.9)
) -> Any:
    """The figures of a step response, under python-control's keys and free of a time grid.

    Parameters
    ----------
    system : Plant, or a state-space system or transfer function of python-control or SciPy
    settling_band : float
        The band around the final value, as a fraction of it.
    rise_limits : (float, float)
        The fractions of the final value between which the rise is timed.

    Returns
    -------
    dict, or list of lists of dict
        As `Design.step_info`. A channel's figures are NaN only if it shows a mode that is not
        stable.

    Examples
    --------
    >>> import control
    >>> round(cg.step_info(control.tf(2, [1, 2, 2]))["Overshoot"], 4)
    4.3214
    """
    bands, (channels, period) = read_bands(settling_band, rise_limits), read_system(system)
    if not channels or not channels[0]:
        raise ValueError("system must have at least one input and one output")
    with guarded():
        table = [[_figures(*parts, period, bands) for parts in row] for row in channels]
    peaks = np.nan_to_num([[figures["Peak"] for figures in row] for row in table])
    for i, j in np.argwhere(
        peaks < 1e-13 * np.minimum(peaks.max(axis=0), peaks.max(axis=1)[:, None])
    ):
        if np.isfinite(table[i][j]["Peak"]):  # the rounding of the other channels
            table[i][j] = without_final_value(table[i][j]["Peak"], table[i][j]["PeakTime"])
    return squeezed(table)


def _figures(
    A: Array, B: Array, C: Array, D: Array, period: float, bands: Bands
) -> dict[str, float]:
    spectrum = _spectrum(A, period)
    if not spectrum.is_stable() or needs_too_many_samples(spectrum.values(), period):
        A, B, C = minimal(A, B, C)
        spectrum = _spectrum(A, period)
    if not len(A):  # a static gain
        A, B, C = np.full((1, 1), 0.0 if period else -1.0), np.zeros((1, 1)), np.zeros((1, 1))
        spectrum = _spectrum(A, period)
    system = Realization(A, B, C, D, spectrum.values(), period)
    if spectrum.is_stable():
        system, error = trusted(
            system, np.abs(A), lambda: (as_balls(A), as_balls(B), as_balls(C), D)
        )
        warn_of_error(error)
    return figures_of(system, spectrum.is_stable(), bands)[0][0]


def _spectrum(A: Array, period: float) -> FloatSpectrum:
    if not len(A):
        return FloatSpectrum(np.empty(0, complex), np.empty(0, complex), bool(period))
    return FloatSpectrum.of(A, np.zeros((len(A), 1)), np.zeros((1, len(A))), bool(period))

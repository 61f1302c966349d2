"""From what a step response should look like to poles."""

import numbers
from typing import Any, Literal

import numpy as np

from ..numeric.arrays import Array, real_if_possible
from ..numeric.time.realization import Realization
from ..plants.reading.options import read_choice, read_dt, read_positive, read_real

MAX_ORDER = 30
FAR = 5  # the poles beside a dominant pair start at this multiple of its frequency


def poles_from_specs(
    order: int,
    *,
    settling_time: float | None = None,
    frequency: float | None = None,
    overshoot: float | None = None,
    pattern: Literal["bessel", "butterworth"] | None = None,
    dt: float = 0,
) -> Array:
    """Choose poles by their shape (`overshoot` or `pattern`) and speed.

    The figures hold for a loop with these poles and no zeros; `Design.step_info` gives those of
    a real one.

    Parameters
    ----------
    order : int
        How many poles, from 1 to 30.
    settling_time : float, optional
        The time after which the step response stays within 2% of its final value.
    frequency : float, optional
        In place of `settling_time`, in rad/s: the natural frequency of the dominant pair, or the
        -3 dB frequency of a pattern.
    overshoot : float, optional
        The most overshoot, in percent. It sets the damping of a dominant pair; further poles are
        real, at 5, 6, 7, … times its frequency, and lower the overshoot a little.
    pattern : {"bessel", "butterworth"}, optional
        In place of `overshoot`.
    dt : float
        A sampling period, for poles in discrete time: z = exp(s·dt).

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> cg.poles_from_specs(2, overshoot=4.32139, frequency=2**0.5).round(4)
    array([-1.+1.j, -1.-1.j])
    """
    if not isinstance(order, numbers.Integral) or isinstance(order, bool):
        raise TypeError(f"order must be an integer, but it is {order!r}")
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"order must be from 1 to {MAX_ORDER}, but it is {order}")
    if (overshoot is None) == (pattern is None):
        raise ValueError("give exactly one of overshoot and pattern")
    if (settling_time is None) == (frequency is None):
        raise ValueError("give exactly one of settling_time and frequency")
    if not isinstance(period := read_dt(dt), float) and period:
        raise ValueError(f"dt must be the sampling period itself, but it is {period}")

    poles = _dominant_pair(order, overshoot) if pattern is None else _pattern(order, pattern)
    if frequency is None:
        poles = poles * (_settling_time(poles) / read_positive(settling_time, "settling_time"))
    else:
        poles = poles * read_positive(frequency, "frequency")
    if period:
        if (fastest := np.abs(poles.imag).max()) * period >= np.pi:
            raise ValueError(
                f"dt={period:g} is too long for poles that oscillate at {fastest:.4g} rad/s; "
                f"it must be under {np.pi / fastest:.4g}"
            )
        poles = np.exp(poles * period)
        poles[np.abs(poles) < 1e-8] = 0  # as good as deadbeat, and too small to verify relatively
    return real_if_possible(poles)


def _dominant_pair(order: int, overshoot: Any) -> Array:
    if not 0 <= (percent := read_real(overshoot, "overshoot")) < 100:
        raise ValueError(f"overshoot is in percent, from 0 to under 100, but it is {overshoot}")
    if order == 1:
        return np.array([-1 + 0j])
    angle = np.arctan2(np.pi, -np.log(percent / 100)) if percent else 0.0
    pole = complex(-np.cos(angle), np.sin(angle))
    return np.array([pole, pole.conjugate(), *(-FAR - np.arange(order - 2))])


def _pattern(order: int, pattern: Any) -> Array:
    from scipy.signal import besselap, buttap

    is_bessel = read_choice(pattern, "pattern", ("bessel", "butterworth")) == "bessel"
    poles = (besselap(order, norm="mag") if is_bessel else buttap(order))[1].astype(complex)
    poles = poles[np.argsort(-poles.imag)]
    upper = poles[: order // 2]
    return np.concatenate([upper, poles[order // 2 : -(-order // 2)].real, upper[::-1].conj()])


def _settling_time(poles: Array) -> float:
    """That of the poles alone, realised as a cascade of first- and second-order lags."""
    from ..numeric.time.step_figures import Bands, step_figures

    n = len(poles)
    system, source, row = np.zeros((n, n + 1)), n, 0  # [A, b]; the last column is the input
    for pole in poles[poles.imag >= 0]:
        if pole.imag:
            system[row, row + 1] = abs(pole)
            system[row + 1, [row, row + 1, source]] = -abs(pole), 2 * pole.real, abs(pole)
        else:
            system[row, [row, source]] = pole.real, -pole.real
        source, row = row, row + 1 + bool(pole.imag)
    parts = system[:, :n], system[:, n:], np.eye(1, n, source), np.zeros((1, 1))
    return step_figures(Realization(*parts, poles, 0.0), Bands())[0][0]["SettlingTime"]

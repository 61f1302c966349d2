"""Lower bounds on the sensitivity peak that no gain, or no controller at all, escapes."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..spectrum.poles import are_stable, boundary_gaps
from ..spectrum.polynomials import log_ratio
from .grid import boundary, resolving, warped


class Forced(NamedTuple):
    peak: float
    cause: tuple[complex, ...]


def forced_by_poles(own: Array, closed: Array, inputs: int, discrete: bool) -> Forced:
    """The bound from det S, the plant's polynomial over the loop's, and the mode behind it.

    That mode is the one that the closed-loop poles fall shortest of, where det S is largest.
    """
    frequencies = resolving(closed, discrete, 0.3, 2, 4)
    points = discrete + boundary(np.append(frequencies, [np.inf] * discrete), discrete)
    logs = log_ratio(points, own, closed).real
    worst = points[logs.argmax()]
    far, near = (np.abs(worst - poles) + 1e-300 for poles in (own, closed))
    shares = np.log(np.sort(far) / np.sort(near))
    mode = own[np.argsort(far, kind="stable")[shares.argmax()]]
    return Forced(float(np.exp(logs.max() / inputs)), (complex(mode.real, abs(mode.imag)),))


def forced_by_plant(poles: Array, zeros: Array, discrete: bool) -> Forced:
    """For one control and one sensor: S is 0 at each unstable pole, and 1 at each unstable zero.

    The cause is the zero that gives the highest bound, and the pole that is nearest to it.
    """
    poles, zeros = (
        x[~are_stable(x, discrete) & (boundary_gaps(x, discrete) > 1e-9 * np.abs(x))]
        for x in (poles, zeros)
    )
    if not len(poles) or not len(zeros):
        return Forced(1.0, ())
    p, z = warped(poles, discrete), warped(zeros, discrete)[:, None]
    factors = np.abs((z + p.conj()) / (z - p))
    zero = int(factors.prod(axis=1).argmax())
    return Forced(float(factors[zero].prod()), (poles[factors[zero].argmax()], zeros[zero]))

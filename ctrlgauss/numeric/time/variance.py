"""The rms of a stable system's outputs under white noise."""

import numpy as np
from scipy.linalg import solve_sylvester

from ..arrays import Array, inverse
from ..scaling import balancing, rescaled_pair
from .realization import Realization


def output_rms(system: Realization) -> Array:
    """For inputs of unit variance, or in continuous time of unit intensity."""
    scale, unit = balancing(system.A), np.eye(len(system.A))
    (A, B), C = rescaled_pair(system.A, system.B, scale), system.C * scale
    direct = (system.D**2).sum(axis=1)
    if system.period:  # the bilinear map turns Stein's equation into Lyapunov's
        shift = inverse(A + unit)
        A, B = (A - unit) @ shift, 2**0.5 * shift @ B
    else:
        direct = np.where(direct > 0, np.inf, 0.0)
    spread = solve_sylvester(A, A.T, -B @ B.T)
    return np.sqrt(np.abs(np.vecdot(C @ spread, C)) + direct)

"""C(sI - A)⁻¹B + D at many frequencies, from one factorisation of A.

Eigenvectors cost O(npm) a frequency, and serve where they are well conditioned. Otherwise it is
back-substitution on the Schur form, at O(n²m).
"""

from typing import cast

import numpy as np
from scipy.linalg import schur

from ..arrays import Array, inverse, norm, power_of_two
from ..scaling import balancing, rescaled_pair
from ..time.realization import Realization
from .grid import boundary

WELL_CONDITIONED = 1e4
CHUNK = 2_000_000


class FrequencyResponse:
    def __init__(self, system: Realization) -> None:
        self.discrete, self.D = bool(system.period), system.D
        A = system.A - np.eye(len(system.A)) * self.discrete
        scale = balancing(system.A)
        (A, B), C = rescaled_pair(A, system.B, scale), system.C * scale
        self.rate = power_of_two(norm(A))
        self.poles, X = np.linalg.eig(A / self.rate)
        self.T, Y = None, inverse(X)
        if not np.abs(Y).max() < WELL_CONDITIONED:
            self.T, X = schur(A / self.rate, "complex")
            self.poles, Y = self.T.diagonal(), X.conj().T
        self.B, self.C = Y @ B / self.rate, C @ X

    def __call__(self, frequencies: Array) -> Array:
        """A matrix for each of the frequencies of `grid`."""
        values = np.zeros((len(frequencies), *self.D.shape), complex)
        finite = np.flatnonzero(np.isfinite(frequencies) | self.discrete)
        for part in np.array_split(finite, 1 + len(finite) * self.B.size // CHUNK):
            points = boundary(frequencies[part], self.discrete) / self.rate
            weights = 1 / (points - self.poles[:, None])[:, :, None]
            x = weights * self.B[:, None]
            flat = x.reshape(len(x), -1)
            for row in reversed(range(len(x) - 1) if self.T is not None else ()):
                coupled = cast(Array, self.T)[row, row + 1 :] @ flat[row + 1 :]
                x[row] += weights[row] * coupled.reshape(x.shape[1:])
            values[part] = (self.C @ flat).reshape(len(self.C), *x.shape[1:]).transpose(1, 0, 2)
        return values + self.D

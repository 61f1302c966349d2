"""A filter that makes a residual white, so that drift and slow noise count for what they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import lfilter

from ..numeric.arrays import Array

LONGEST = 24  # past rows from which each one is predicted


class Whitening(NamedTuple):
    head: Array
    """The inverse Cholesky factor of the covariance of the first rows; its last goes on."""

    @classmethod
    def of(cls, residuals: Sequence[Array], floor: float) -> "Whitening":
        """By an autoregression whose order Akaike's criterion picks. `floor` is a variance."""
        count = sum(map(len, residuals))
        lags = range(min(LONGEST, max(map(len, residuals)) // 10) + 1)
        sums = [sum(x[k:] @ x[: len(x) - k] for x in residuals if len(x) > k) for k in lags]
        factor = np.linalg.cholesky(toeplitz(sums) / count + floor * np.eye(len(sums)))
        order = int(np.argmin(2 * count * np.log(factor.diagonal()) + 3 * np.arange(len(sums))))
        factor = factor[: order + 1, : order + 1] / factor[order, order]
        return cls(solve_triangular(factor, np.eye(order + 1), lower=True))

    @property
    def is_plain(self) -> bool:
        return len(self.head) == 1

    @property
    def gain(self) -> float:
        """On the variance of white noise."""
        return float(self.head[-1] @ self.head[-1])

    def __call__(self, rows: Array) -> Array:
        if self.is_plain:
            return rows
        found, first = (
            lfilter(self.head[-1, ::-1], [1.0, 0.0], rows, axis=0),
            min(len(rows), len(self.head)),
        )
        found[:first] = self.head[:first, :first] @ rows[:first]
        return np.asarray(found)


PLAIN = Whitening(np.ones((1, 1)))

"""The working precision of python-flint's ball arithmetic.

It is one global for the process, so every use holds a lock and restores the caller's value.
The library loads on first use.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .arrays import Array, inverse

_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[Any]:
    """Yield the flint module, set to work with this many bits."""
    import flint

    with _LOCK:
        saved, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield flint
        finally:
            flint.ctx.prec = saved


def any_inverse(matrix: Array) -> Array:
    """The inverse of an array of doubles or of balls; NaN if it is singular."""
    if matrix.dtype != object:
        return inverse(matrix)
    import flint

    unit = flint.arb_mat(np.eye(len(matrix)).tolist())
    return np.array(flint.arb_mat(matrix.tolist()).solve(unit, nonstop=True).tolist(), object)

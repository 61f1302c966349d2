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
    """The inverse of an array of doubles, balls or rationals; NaN if it is singular."""
    if matrix.dtype != object:
        return inverse(matrix)
    import flint

    if not any(isinstance(entry, flint.arb | float) for entry in matrix.flat):
        return np.array(flint.fmpq_mat(matrix.tolist()).inv().tolist(), object)
    unit = flint.arb_mat(np.eye(len(matrix)).tolist())
    return np.array(flint.arb_mat(matrix.tolist()).solve(unit, nonstop=True).tolist(), object)


def as_balls(matrix: Any, name: str = "") -> Array:
    """An array of doubles or a SymPy matrix of real numbers, as balls at the current precision."""
    import flint

    def ball(entry: Any) -> Any:
        if isinstance(entry, int | float):
            return flint.arb(entry)
        return flint.arb(entry.p) / entry.q if entry.is_Rational else ball_of(entry).real

    table = np.array(matrix)
    return np.array([ball(x) for x in table.ravel().tolist()], dtype=object).reshape(table.shape)


def as_rationals(matrix: Array, name: str = "") -> Array:
    """An array of doubles as FLINT's rationals, exactly."""
    import flint

    entries = [flint.fmpq(*entry.as_integer_ratio()) for entry in matrix.ravel().tolist()]
    return np.array(entries, dtype=object).reshape(matrix.shape)


def ball_of(number: Any) -> Any:
    """A SymPy number as a complex ball. It rests on the digits that SymPy's evalf vouches for."""
    import flint

    digits = flint.ctx.prec * 3 // 10
    parts = number.evalf(digits + 10, maxn=4 * digits).as_real_imag()
    middle = flint.acb(*(flint.arb(str(part)) for part in parts))
    radius = flint.arb(
        0, (abs(middle) + flint.arb(10) ** -digits).upper() * flint.arb(10) ** -digits
    )
    return middle + flint.acb(radius, radius)

"""Array helpers that the floating-point modules share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array: TypeAlias = NDArray[Any]

EPS = float(np.finfo(float).eps)


@contextmanager
def guarded() -> Iterator[None]:
    """Silence overflow and 0/0, whose results the caller checks, and explain a LAPACK failure."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise ValueError(
            f"floating point broke down ({error}), most likely because the plant's entries are out "
            "of scale with one another. Change the units, or use exact=True."
        ) from None


def succeeded(results: tuple[Any, ...]) -> tuple[Any, ...]:
    """The results of a LAPACK routine without the last, `info`, which must be 0."""
    if results[-1]:
        raise np.linalg.LinAlgError(f"LAPACK reports info = {results[-1]}")
    return results[:-1]


def power_of_two(size: Array | float) -> Array:
    """The next power of two above each size (1 for 0): a scale factor that rounds nothing."""
    return np.ldexp(1.0, np.frexp(size)[1])


def norm(matrix: Array) -> float:
    """The Frobenius norm of a real matrix, safe from overflow and underflow."""
    return float(lapack.dlange("F", matrix)) if matrix.size else 0.0


def column_norms(matrix: Array) -> Array:
    """The length of each column, safe from overflow and underflow."""
    return np.hypot.reduce(matrix, axis=0, initial=0.0)


def inverse(matrices: Array) -> Array:
    """Invert a matrix or a stack of them; a singular one gives NaN in place of an error."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if matrices.ndim == 2:
            return np.full_like(matrices, np.nan)
        return np.array([inverse(matrix) for matrix in matrices])


def triangular_factor(tall: Array) -> Array:
    """The square R of tall = QR."""
    width = tall.shape[1]
    R = succeeded(lapack.dgeqrf(tall, lwork=64 * width))[0][:width]
    return np.where(np.arange(len(R))[:, None] <= np.arange(width), R, 0.0)


def real_if_possible(values: Array) -> Array:
    """A copy, real if every imaginary part is zero."""
    return np.array(values if values.imag.any() else values.real)


def frozen(values: Array) -> Array:
    """The same copy, read-only."""
    copy = real_if_possible(values)
    copy.flags.writeable = False
    return copy

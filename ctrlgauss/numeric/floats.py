"""From a table of a user's numbers to checked doubles."""

from contextlib import nullcontext
from typing import Any

import numpy as np

from ..limits import FLOAT_SIZE, Limit
from .arrays import Array
from .containers import as_table, symbols_in

LARGEST = 1e200  # products and norms of entries within this range stay finite after scaling


def to_numbers(table: Array, name: str) -> Array:
    """A new float64 array, or a complex128 one if some imaginary part is not zero."""
    if symbols := symbols_in(table):
        raise ValueError(
            f"{name} has symbols ({', '.join(sorted(map(str, symbols)))}), but numbers are needed "
            "here; substitute values for them"
        )
    try:
        may_overflow = table.itemsize > 8 or table.dtype.kind == "O"
        with np.errstate(over="ignore") if may_overflow else nullcontext():
            values = np.array(table, complex if table.dtype.kind in "Oc" else float, order="C")
    except OverflowError:
        raise ValueError(f"{name} has an entry that is too large for floating point") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} has an entry with no finite numerical value") from None
    largest = np.abs(values).max(initial=0.0)
    if not largest < np.inf:
        where = tuple(np.argwhere(~np.isfinite(np.atleast_1d(values)))[0].tolist())
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity at index {where}")
    if largest > LARGEST or 0 < largest < 1 / LARGEST:
        raise ValueError(
            f"{name} is out of scale: its largest entry is {largest:.3g}, and floating point takes "
            f"{1 / LARGEST:.0e} to {LARGEST:.0e}. Change the units, or use exact=True."
        )
    if values.dtype.kind == "c" and not values.imag.any():
        return values.real.copy()
    return values


def to_reals(table: Array, name: str) -> Array:
    """A new float64 array."""
    values = to_numbers(table, name)
    if values.dtype.kind == "c":
        raise ValueError(
            f"{name} must be real in floating point, but it has complex entries (imaginary parts "
            f"up to {np.abs(values.imag).max():.3g}). Only exact=True takes a complex plant."
        )
    return values


def read_reals(value: Any, name: str, limit: Limit = FLOAT_SIZE) -> Array:
    """Whatever holds real numbers, as a new float64 array."""
    return to_reals(as_table(value, name, limit), name)


def flattened(table: Array, name: str) -> Array:
    """A row, a column or a scalar as a flat array."""
    if table.ndim == 2 and min(table.shape) > 1:
        raise ValueError(f"{name} must be a flat sequence, but its shape is {table.shape}")
    return table.ravel()

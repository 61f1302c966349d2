"""From whatever holds a user's numbers to a NumPy array, with no entry changed or evaluated."""

import numbers
import sys
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import Limit


def is_sympy(value: object, *kinds: str) -> bool:
    """Whether `value` is of one of these SymPy classes, without importing SymPy to find out."""
    module = sys.modules.get("sympy")
    return module is not None and isinstance(value, tuple(getattr(module, k) for k in kinds))


def as_table(value: Any, name: str, limit: Limit) -> NDArray[Any]:
    """An array of at most two dimensions, of a numeric dtype or of checked scalar objects.

    It may share memory with `value`, so it is never written to.
    """
    if isinstance(value, str | bytes):
        raise TypeError(f"{name} must hold numbers, but it is text ({value[:40]!r})")
    limit.check(_extent(value), name)
    table = _unwrapped(value, name)
    if table.ndim > 2:
        raise ValueError(f"{name} must have at most 2 dimensions, but its shape is {table.shape}")
    if table.dtype.kind == "O":
        for entry in {type(entry): entry for entry in table.flat}.values():
            _check_entry(entry, name)
    elif table.dtype.kind not in "biufc":
        found = "text" if table.dtype.kind in "SUT" else f"entries of dtype {table.dtype}"
        raise TypeError(f"{name} must hold numbers, but it holds {found}")
    return table


def holds_exact(table: NDArray[Any]) -> bool:
    """Whether some entry is a Fraction or a SymPy expression."""
    if table.dtype.kind != "O":
        return False
    samples = {type(entry): entry for entry in table.flat}.values()
    return any(isinstance(entry, Fraction) or is_sympy(entry, "Expr") for entry in samples)


def _extent(value: Any) -> int:
    """The longest side, found without building anything."""
    if type(value) is np.ndarray:
        return max(value.shape, default=0)
    if isinstance(value, range):
        return abs(value.stop - value.start) // abs(value.step)
    if isinstance(value, Sequence):
        rows = (len(row) for row in islice(value, 10_000) if isinstance(row, list | tuple | range))
        return max([len(value), *rows])
    shape = getattr(value, "shape", ())
    return max((side for side in shape if isinstance(side, int)), default=0)


def _unwrapped(value: Any, name: str) -> NDArray[Any]:
    if type(value) is np.ndarray:
        return value
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; every entry must be a number")
    if hasattr(value, "to_Matrix"):
        value = value.to_Matrix()
    if is_sympy(value, "MatrixBase"):
        return np.array(value.flat(), dtype=object).reshape(value.shape)
    if hasattr(value, "toarray"):
        return value.toarray()
    if not isinstance(value, list | tuple):
        return np.asarray(value)
    if value and all(is_sympy(block, "MatrixBase") for block in value):
        value = [row for block in value for row in block.tolist()]
    try:
        return np.array(value, dtype=object)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows must all have the same length") from None


def _check_entry(entry: object, name: str) -> None:
    if isinstance(entry, list | tuple | range) or (isinstance(entry, np.ndarray) and entry.ndim):
        raise ValueError(f"{name} is ragged: its rows must all have the same length")
    if isinstance(entry, str | bytes):
        raise TypeError(f"{name} must hold numbers, but it holds text ({entry[:40]!r})")
    scalar = is_sympy(entry, "Expr") and not getattr(entry, "is_Matrix", False)
    if not (scalar or isinstance(entry, numbers.Number | np.bool_)):
        raise TypeError(f"{name} must hold numbers, but it holds a {type(entry).__name__}")


def symbols_in(table: NDArray[Any]) -> set[Any]:
    """The free symbols of the entries."""
    if table.dtype.kind != "O" or "sympy" not in sys.modules:
        return set()
    return {symbol for entry in table.flat for symbol in getattr(entry, "free_symbols", ())}


def editable(matrix: Any) -> Any:
    """A copy of an array or a SymPy matrix that the caller may change."""
    return matrix.copy() if isinstance(matrix, np.ndarray) else matrix.as_mutable()


def holds_floats(table: NDArray[Any]) -> bool:
    """Whether some entry has a floating-point number in it that is not a whole one."""
    if table.dtype.kind != "O":
        return table.dtype.kind in "fc" and bool((table != np.rint(table)).any())
    for entry in table.flat:
        if is_sympy(entry, "Expr"):
            if any(x % 1 for x in entry.atoms(sys.modules["sympy"].Float)):
                return True
        elif isinstance(entry, float | np.floating) and entry % 1:
            return True
    return False

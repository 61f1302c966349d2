"""The shapes of a plant's matrices."""

import numpy as np

from ...numeric.arrays import Array


def consistent(tables: dict[str, Array]) -> dict[str, Array]:
    """Two-dimensional tables that fit one another; a flat B is a column and a flat C a row."""
    A = tables["A"].reshape(1, 1) if tables["A"].size == 1 else tables["A"]
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise ValueError(f"A must be square with at least one state, but its shape is {A.shape}")
    shaped = {"A": A}
    if "B" in tables:
        shaped["B"] = fitted(tables["B"], "B", len(A), axis=0)
    if "C" in tables:
        shaped["C"] = fitted(tables["C"], "C", len(A), axis=1)
    if len(shaped) == 3:
        shape = len(shaped["C"]), shaped["B"].shape[1]
        D = tables.get("D", np.array(0))
        if D.ndim == 0 and D == 0:
            D = np.zeros(shape, dtype=int)
        elif D.ndim < 2 and D.size == max(shape) and min(shape) == 1:
            D = D.reshape(shape)
        if D.shape != shape:
            raise ValueError(f"D must have shape {shape} to fit B and C, but it has {D.shape}")
        shaped["D"] = D
    return shaped


def fitted(table: Array, name: str, n: int, axis: int) -> Array:
    """A matrix with one row (axis 0) or one column (axis 1) for each of the n states."""
    matrix = table
    if table.ndim < 2:
        along = table.reshape(1, -1) if n == 1 else table.reshape(-1, 1)
        matrix = along.T if axis else along
    side, other = ("column", "row") if axis else ("row", "column")
    if matrix.shape[axis] != n:
        hint = f". Did you mean its transpose, {name}.T?" if matrix.shape[1 - axis] == n else ""
        raise ValueError(
            f"{name} must have {n} {side}{'s' * (n > 1)}, one for each state, but its shape is "
            f"{table.shape}{hint}"
        )
    if not matrix.size:
        raise ValueError(f"{name} must have at least one {other}, but its shape is {table.shape}")
    return matrix

"""A plant: its matrices in one arithmetic, with consistent shapes, its time base and its names."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..limits import EXACT_SIZE, FLOAT_SIZE
from ..numeric.arrays import Array
from ..tables import as_table, holds_exact, is_sympy
from .floats import to_reals
from .options import read_dt, read_flag


class Names(NamedTuple):
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Plant:
    """float64 arrays, or SymPy matrices if `exact`. C and D are None if no outputs were given.

    The last `integrators` states integrate the outputs. A `dual` plant is (A', C'), on which state
    feedback is the design of an observer.
    """

    A: Any
    B: Any
    C: Any
    D: Any
    dt: float | bool
    exact: bool
    names: Names
    integrators: int = 0
    dual: bool = False

    @property
    def discrete(self) -> bool:
        return bool(self.dt)


def is_system(value: Any) -> bool:
    """Whether this is a state-space object; other kinds of system are refused."""
    if isinstance(value, np.ndarray | list | tuple) or is_sympy(value, "MatrixBase"):
        return False
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if kinds & {"TransferFunction", "ZerosPolesGain", "TransferFunctionMatrix"}:
        raise TypeError(
            "the plant is a transfer function, but a state-feedback gain depends on the choice of "
            "states. Choose a realisation first, for example with control.ss(plant)."
        )
    if "StateSpace" in kinds:
        return True
    if "InputOutputSystem" in kinds:
        raise TypeError(
            f"the plant must be a linear state-space system, but it is a {type(value).__name__}; "
            "control.linearize gives one for a nonlinear system"
        )
    return False


def read_plant(
    A: Any,
    B: Any,
    *,
    C: Any = None,
    D: Any = None,
    dt: Any = None,
    exact: Any = None,
    integral: Any = False,
    dual: bool = False,
) -> Plant:
    """Check a plant. With `dual`, the second argument is C and the result is (A', C')."""
    second = "C" if dual else "B"
    system = A if is_system(A) else None
    if system is not None:
        if B is not None:
            raise TypeError(f"a state-space object holds its own {second}; leave {second} out")
        A, B = system.A, system.C if dual else system.B
        if C is None and not dual and system.C.shape[0]:
            C, D = system.C, system.D if D is None else D
            outputs = getattr(system, "output_labels", None)
        else:
            outputs = None
    elif B is None:
        raise TypeError(f"{second} is missing: pass A and {second}, or one state-space object")
    if C is None and D is not None:
        raise ValueError("D was given without C")

    given = {"A": A, second: B} | {k: v for k, v in (("C", C), ("D", D)) if v is not None}
    if exact is None:
        exact = True if any(is_sympy(value, "MatrixBase") for value in given.values()) else None
    else:
        exact = read_flag(exact, "exact")
    tables = {k: as_table(v, k, EXACT_SIZE if exact else FLOAT_SIZE) for k, v in given.items()}
    if exact is None:
        exact = any(holds_exact(table) for table in tables.values())
    tables = _shaped(tables)

    n, m = tables["C"].shape[::-1] if dual else tables["B"].shape
    names = Names(
        _labels(getattr(system, "state_labels", None), "x", n),
        _labels(getattr(system, "output_labels" if dual else "input_labels", None), "uy"[dual], m),
        _labels(None if system is None else outputs, "y", 0 if C is None else len(tables["C"])),
    )
    convert = _exact_matrix if exact else to_reals
    matrices = {name: convert(table, name) for name, table in tables.items()}
    dt = read_dt(dt, _own_dt(system))
    if dual:
        return Plant(matrices["A"].T, matrices["C"].T, None, None, dt, exact, names, dual=True)
    plant = Plant(
        matrices["A"], matrices["B"], matrices.get("C"), matrices.get("D"), dt, exact, names
    )
    return _with_integrators(plant) if read_flag(integral, "integral") else plant


def _own_dt(system: Any) -> Any:
    """SciPy marks continuous time by None, which to python-control means unspecified."""
    if any(kind.__name__ == "StateSpaceContinuous" for kind in type(system).__mro__):
        return 0
    return getattr(system, "dt", None)


def _labels(labels: Any, letter: str, count: int) -> tuple[str, ...]:
    if labels is not None and len(labels) == count:
        return tuple(labels)
    return tuple(f"{letter}[{index}]" for index in range(count))


def _exact_matrix(table: Array, name: str) -> Any:
    from ..linalg.entries import exact_matrix

    return exact_matrix(table, name).as_immutable()


def _shaped(tables: dict[str, Array]) -> dict[str, Array]:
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


def _with_integrators(plant: Plant) -> Plant:
    """Add z' = y - r for each output; in discrete time z sums y - r."""
    if plant.C is None:
        raise ValueError("integral=True needs the outputs to integrate: pass C")
    A, B, C, D = (np.array(M) for M in (plant.A, plant.B, plant.C, plant.D))
    p, n = C.shape
    blocks = {
        "A": np.block([[A, np.zeros((n, p), int)], [C, np.eye(p, dtype=int) * plant.discrete]]),
        "B": np.vstack([B, D]),
        "C": np.hstack([C, np.zeros((p, p), int)]),
    }
    A, B, C = (_exact_matrix(M, name) if plant.exact else M for name, M in blocks.items())
    states = plant.names.states + tuple(f"{name}_integral" for name in plant.names.outputs)
    return replace(plant, A=A, B=B, C=C, names=plant.names._replace(states=states), integrators=p)

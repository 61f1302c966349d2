"""A plant: its matrices in one arithmetic, with consistent shapes, its time base and its names."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..limits import EXACT_SIZE, FLOAT_SIZE
from ..numeric.arrays import Array
from ..numeric.containers import as_table, holds_exact, is_sympy
from ..numeric.floats import to_reals
from .options import read_dt, read_flag
from .shapes import consistent
from .systems import is_system, labels_of, own_dt


class Names(NamedTuple):
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Model:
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


def read_model(
    A: Any,
    B: Any,
    *,
    C: Any = None,
    D: Any = None,
    dt: Any = None,
    exact: Any = None,
    integral: Any = False,
    dual: bool = False,
) -> Model:
    """Check a plant. With `dual`, the second argument is C and the result is (A', C')."""
    system = A if is_system(A) else None
    given = _named_matrices(A, B, C, D, "C" if dual else "B")
    if exact is not None:
        exact = read_flag(exact, "exact")
    elif any(is_sympy(value, "MatrixBase") for value in given.values()):
        exact = True
    tables = {k: as_table(v, k, EXACT_SIZE if exact else FLOAT_SIZE) for k, v in given.items()}
    if exact is None:
        exact = any(holds_exact(table) for table in tables.values())
    convert = _exact_matrix if exact else to_reals
    matrices = {name: convert(table, name) for name, table in consistent(tables).items()}
    dt, n = read_dt(dt, own_dt(system)), matrices["A"].shape[0]

    states = labels_of(system, "state", "x", n)
    p = matrices["C"].shape[0] if "C" in matrices else 0
    outputs = labels_of(system if C is None else None, "output", "y", p)
    if dual:
        names = Names(states, outputs, ())
        return Model(matrices["A"].T, matrices["C"].T, None, None, dt, exact, names, dual=True)
    names = Names(states, labels_of(system, "input", "u", matrices["B"].shape[1]), outputs)
    A, B, C, D = (matrices.get(name) for name in "ABCD")
    plant = Model(A, B, C, D, dt, exact, names)
    return _with_integrators(plant) if read_flag(integral, "integral") else plant


def _named_matrices(A: Any, B: Any, C: Any, D: Any, second: str) -> dict[str, Any]:
    """The matrices that were given, one by one or in a state-space object."""
    if is_system(A):
        if B is not None:
            raise TypeError(f"a state-space object holds its own {second}; leave {second} out")
        if C is None and second == "B" and A.C.shape[0]:
            C, D = A.C, A.D if D is None else D
        A, B = A.A, getattr(A, second)
    elif B is None:
        raise TypeError(f"{second} is missing: pass A and {second}, or one state-space object")
    if C is None and D is not None:
        raise ValueError("D was given without C")
    return {"A": A, second: B} | {k: v for k, v in (("C", C), ("D", D)) if v is not None}


def _exact_matrix(table: Array, name: str) -> Any:
    from ..linalg.entries import exact_matrix

    return exact_matrix(table, name).as_immutable()


def _with_integrators(plant: Model) -> Model:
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

"""State-space objects, known by their class names so that their libraries need not load."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ..numeric.arrays import Array
from ..numeric.containers import is_sympy
from .names import distinct

AUTOMATIC = re.compile(r"[xy]\[\d+\]")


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
    if kinds & {"StateSpace", "Plant"}:
        return True
    if "InputOutputSystem" in kinds:
        raise TypeError(
            f"the plant must be a linear state-space system, but it is a {type(value).__name__}; "
            "control.linearize gives one for a nonlinear system"
        )
    return False


def own_dt(system: Any) -> Any:
    """SciPy marks continuous time by None, which to python-control means unspecified."""
    if any(kind.__name__ == "StateSpaceContinuous" for kind in type(system).__mro__):
        return 0
    return getattr(system, "dt", None)


def labels_of(system: Any, kind: str, letter: str, count: int) -> tuple[str, ...]:
    """The system's names for one kind of signal, or python-control's defaults."""
    labels = getattr(system, f"{kind}_labels", None)
    return _numbered(letter, count) if labels is None or len(labels) != count else tuple(labels)


@lru_cache(maxsize=64)
def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}[{index}]" for index in range(count))


def labels_of_rows(system: Any, C: Array, D: Array, default: tuple[str, ...]) -> tuple[str, ...]:
    """Names for other outputs of a system: each takes that of the output or state that it is.

    Any other is kept apart from all the system's names, or it would be connected in their place.
    """
    if not hasattr(system, "output_labels"):
        return default
    n, m = system.B.shape
    own = np.block([[system.C, system.D], [np.eye(n), np.zeros((n, m))]])
    names, found = [*system.output_labels, *system.state_labels], []
    for row, fallback in zip(np.hstack([C, D]), default, strict=True):
        same = np.flatnonzero((own == row).all(axis=1)).tolist()
        chosen = [k for k in same if not AUTOMATIC.fullmatch(names[k])]
        chosen += [k for k in same if k < len(system.C)]
        found += [names[chosen[0]]] if chosen else distinct([fallback], set(names))
    return distinct(found, set(system.input_labels))

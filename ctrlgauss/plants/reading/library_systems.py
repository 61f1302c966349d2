"""State-space objects, known by their class names so that their libraries need not load."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ...numeric.containers import is_sympy
from ..names import distinct

AUTOMATIC = re.compile(r"[xy]\[\d+\]")


def are_automatic(names: tuple[str, ...]) -> bool:
    """Whether these are the names that signals get when they are given none."""
    return any(names == _numbered(letter, len(names)) for letter in "xuy")


def kinds_of(value: Any) -> set[str]:
    return {kind.__name__ for kind in type(value).__mro__}


def is_system(value: Any) -> bool:
    """Whether this is a whole linear plant; other kinds of system are refused."""
    if isinstance(value, np.ndarray | list | tuple) or is_sympy(value, "MatrixBase"):
        return False
    kinds = kinds_of(value)
    if type(value).__module__.startswith("sympy.") and "StateSpace" not in kinds:
        if kinds & {"TransferFunction", "TransferFunctionMatrix"}:
            raise TypeError(
                "the plant is a transfer function of SymPy's; give one of python-control or SciPy, "
                "or matrices, as control.ss(plant) does"
            )
        return False
    if kinds & {"StateSpace", "Plant", "TransferFunction", "ZerosPolesGain"}:
        return True
    if "FrequencyResponseData" in kinds:
        raise TypeError("the plant is a frequency response, with no model; cg.fit(frd) fits one")
    if "InputOutputSystem" in kinds:
        raise TypeError(
            f"the plant must be a linear system, but it is a {type(value).__name__}; cg.linearize "
            "gives one for a nonlinear system"
        )
    return False


def own_dt(system: Any) -> Any:
    """SciPy marks continuous time by None, which to python-control means unspecified."""
    return 0 if "lti" in kinds_of(system) else getattr(system, "dt", None)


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
    names = [*system.output_labels, *system.state_labels]
    found: list[str] = []
    for row, fallback in zip(np.hstack([C, D]), default, strict=True):
        same = np.flatnonzero((own == row).all(axis=1)).tolist()
        chosen = [k for k in same if not AUTOMATIC.fullmatch(names[k])]
        chosen += [k for k in same if k < len(system.C)]
        found += [names[chosen[0]]] if chosen else distinct([fallback], set(names))
    return distinct(found, set(system.input_labels))

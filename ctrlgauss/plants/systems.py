"""State-space objects, known by their class names so that their libraries need not load."""

from typing import Any

import numpy as np

from ..numeric.containers import is_sympy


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


def own_dt(system: Any) -> Any:
    """SciPy marks continuous time by None, which to python-control means unspecified."""
    if any(kind.__name__ == "StateSpaceContinuous" for kind in type(system).__mro__):
        return 0
    return getattr(system, "dt", None)


def labels_of(system: Any, kind: str, letter: str, count: int) -> tuple[str, ...]:
    """The system's names for one kind of signal, or python-control's defaults."""
    labels = getattr(system, f"{kind}_labels", None)
    if labels is not None and len(labels) == count:
        return tuple(labels)
    return tuple(f"{letter}[{index}]" for index in range(count))

"""The keyword arguments, checked."""

import math
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ...numeric.assignment.decoupling import Decoupling
from ...numeric.assignment.margin_objectives import Margins, Robust
from ...numeric.assignment.objectives import BALANCED, Conditioning, LeastGain, Objective
from ...numeric.containers import is_sympy
from ...numeric.spectrum.poles import on_boundary
from ...numeric.structure.controllable_part import DEFAULT_TOL

OBJECTIVES = {
    each.name: each
    for each in (Robust(), Margins(), Decoupling(), BALANCED, Conditioning(), LeastGain())
}
Keeps: TypeAlias = Callable[[complex], bool]


def read_real(value: Any, name: str) -> float:
    """A finite real number."""
    real = isinstance(value, numbers.Real) or (
        is_sympy(value, "Expr") and value.is_number and value.is_real
    )
    if not real or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, but it is {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, but it is {value}")
    return float(value)


def read_positive(value: Any, name: str, below: float = math.inf) -> float:
    """A real number above 0 and under `below`."""
    number = read_real(value, name)
    if not 0 < number < below:
        bound = "positive" if below == math.inf else f"between 0 and {below:g}"
        raise ValueError(f"{name} must be {bound}, but it is {value}")
    return number


def read_limit(value: Any, name: str, may_be_zero: bool = False) -> float:
    """inf where there is none."""
    if value is None or (isinstance(value, float) and value == math.inf):
        return math.inf
    return 0.0 if may_be_zero and read_real(value, name) == 0 else read_positive(value, name)


def read_ends(pair: Any, subject: str) -> tuple[float, float]:
    """(low, high), where an infinite end is open."""
    ends = [x if x in (-math.inf, math.inf) else read_real(x, subject) for x in pair[:3]]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError(
            f"{subject} must be a magnitude or (low, high) with low < high, but it is {pair!r}"
        )
    return ends[0], ends[1]


def read_tolerance(value: Any) -> float:
    """The fraction by which the controls' gains may be off."""
    if not 0 <= (fraction := read_real(value, "tolerance")) < 1:
        raise ValueError(f"tolerance must be at least 0 and less than 1, but it is {value}")
    return fraction


def read_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but it is {value!r}")
    return bool(value)


def read_choice(value: Any, name: str, choices: tuple[str, ...]) -> Any:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, but it is {value!r}")
    return value


def read_objective(objective: Any) -> Objective | None:
    """None stands for the default, which depends on the arithmetic."""
    if objective is None:
        return None
    return OBJECTIVES[read_choice(objective, "objective", tuple(OBJECTIVES))]


def read_tol(tol: Any) -> float:
    """The cut-off for rank decisions."""
    if tol is None:
        return DEFAULT_TOL
    if not 0 <= read_real(tol, "tol") < 1:
        raise ValueError(f"tol must be at least 0 and less than 1, but it is {tol}")
    return float(tol)


def read_dt(dt: Any, own: Any = None) -> Any:
    """0, True, a period or its symbol, from the argument and from the system's own (or None)."""
    if own is not None:
        own = read_dt(own)
    if dt is None:
        return own or 0
    is_symbolic = is_sympy(dt, "Expr") and bool(dt.free_symbols) and not dt.is_nonpositive
    if isinstance(dt, bool | np.bool_):
        dt = True if dt else 0
    elif not is_symbolic and (dt := read_real(dt, "dt") or 0) < 0:
        raise ValueError(f"dt must be 0 (continuous), True or a positive period, but it is {dt}")
    if own is None or (own is True and dt):
        return dt
    if (dt is True and own) or dt == own:
        return own
    if not (is_symbolic or is_sympy(own, "Expr")) and math.isclose(dt, own):
        return own
    raise ValueError(f"dt={dt} contradicts the system's own dt={own}; leave dt out")


def read_keep(keep: Any) -> Callable[[complex], bool] | None:
    """The predicate, wrapped so that it cannot part a mode from its conjugate."""
    if keep is None:
        return None
    if not callable(keep):
        raise TypeError(
            "keep must be a function of an open-loop eigenvalue, such as lambda s: s.real < -1, "
            f"but it is a {type(keep).__name__}"
        )

    def keeps(mode: complex) -> bool:
        for discrete in (False, True):  # rounding must not carry a mode across a strict test
            mode = complex(on_boundary(np.array([mode]), discrete, 1e-12)[0])
        if not mode.imag:
            return bool(keep(mode))
        if (verdict := bool(keep(mode))) != bool(keep(mode.conjugate())):
            raise ValueError(
                f"keep parts the mode {mode:.6g} from its conjugate, but a real gain keeps or "
                "moves both"
            )
        return verdict

    return keeps

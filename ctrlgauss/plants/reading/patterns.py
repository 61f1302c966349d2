"""Which signals a gain may act on: the states or the measured outputs, and with what zeros."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...numeric.arrays import Array, inverse
from ..model import Model, Pattern, converted
from .model_reader import read_gain, sensed_names, sensors_of
from .options import read_choice


def with_pattern(model: Model, feedback: Any, pattern: Any) -> Model:
    """The model with its pattern; full state feedback leaves it as it is."""
    if feedback == "state" and pattern is None:
        return model
    is_output = read_choice(feedback, "feedback", ("state", "output")) == "output"
    if is_output:
        sensors_of(model)
    names = sensed_names(model) if is_output else model.names.states
    free = np.ones((model.B.shape[1], len(names)), dtype=bool)
    if pattern is not None:
        axes = (names, model.names.inputs) if model.dual else (model.names.inputs, names)
        given = read_gain(pattern, "pattern", *axes, exact=False)
        if not np.isin(given, (0, 1)).all():
            raise ValueError(
                "pattern must hold True for each free entry of the gain, and else False"
            )
        free = (given.T if model.dual else given) != 0
    if free.all() and not is_output:
        return model
    chosen = Pattern(is_output, free)
    floats = model.as_floats and replace(model.as_floats, pattern=chosen)
    return replace(model, pattern=chosen, as_floats=floats)


def sensed(model: Model) -> tuple[Any, Any]:
    """C and D of the signals that the gain acts on."""
    (n, m), q = model.B.shape, model.internal.order
    C, D = np.eye(n, dtype=int), np.zeros((n, m), int)
    if model.reads_outputs:
        rows = list(model.measured)
        C = np.vstack([np.array(model.C)[rows], C[n - q :]])
        D = np.vstack([np.array(model.D)[rows], np.zeros((q, m), int)])
    return converted(C, "C", model.exact), converted(D, "D", model.exact)


def free_entries(model: Model) -> Array:
    return model.pattern.free if model.pattern else np.ones(model.B.shape[::-1], dtype=bool)


def is_affine(model: Model) -> bool:
    """Whether the free entries lie in one row or one column, which makes the set affine."""
    free = free_entries(model)
    return bool(min(free.any(axis=0).sum(), free.any(axis=1).sum()) <= 1)


def read_structured_gain(value: Any, model: Model) -> Any:
    """A gain on the model's signals, which must have its zeros."""
    name, signals = ("F", sensed_names(model)) if model.reads_outputs else ("K", model.names.states)
    gain = read_gain(value, name, model.names.inputs, signals, model.exact)
    for i, j in np.argwhere((np.array(gain) != 0) & ~free_entries(model)).tolist():
        raise ValueError(f"{name}[{i}, {j}] is {gain[i, j]}, but pattern says that it is zero")
    return gain


def state_gain(model: Model, F: Any) -> Any:
    """The K with which u = -Kx is u = -F(Cx + Du)."""
    C, D = sensed(model)
    return solved_through(F, F @ D, model.exact) @ C if np.array(D).any() else F @ C


def undone_feedthrough(model: Model, direct: Any) -> Any:
    """The F with which u = -F(Cx + Du) is u = -direct·Cx."""
    D = sensed(model)[1]
    return solved_through(direct, -direct @ D, model.exact) if np.array(D).any() else direct


def solved_through(gain: Any, loop: Any, exact: bool) -> Any:
    """(I + loop)⁻¹·gain."""
    if exact:
        import sympy

        from ...linalg.elimination import inverse as exact_inverse

        with suppress(ValueError):
            return (exact_inverse(sympy.eye(loop.rows) + loop) @ gain).applyfunc(sympy.cancel)
    elif np.abs(solved := inverse(np.eye(len(loop)) + loop)).max() < 1e13:
        return solved @ gain
    raise ValueError("with this gain the loop through the feedthrough D has no solution")

"""What a model knows of the real machine: its equations, operating point, limits and noise."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..numeric.arrays import Array
from ..numeric.floats import read_reals
from .description import Description
from .equations.equilibrium import Linearization
from .equations.functions import Equations
from .model import Model


def equations_of(description: Description | None) -> tuple[Equations, list[float]] | None:
    """The nonlinear equations behind a plant, and the values of their parameters.

    Their signals have the names and the order of the unsampled plant's. They hold no delay and no
    dead time. If they have no outputs, the plant's are its states.
    """
    if description is None:
        return None
    given = description.unsampled
    family = given.family
    if given.equations is None and family and isinstance(family.source, Linearization):
        source, values = family.source, family.nominal
        return (source.equations, source.numbers(values)) if source.is_numeric(values) else None
    return given.equations


def levels_of(model: Model, names: Sequence[str], kind: str) -> Array:
    """The operating point of some "states", "inputs" or "outputs"; a past input is at its own."""
    given = model.description
    if given is None or given.point is None:
        return np.zeros(len(names))
    own, point = given.unsampled.names, given.point
    inputs = dict(zip(own.inputs, point.inputs, strict=True))
    values = dict(zip(own.states, point.states, strict=True))
    if kind != "states":
        values |= dict(zip(getattr(own, kind), getattr(point, kind), strict=True))
    found = [values.get(name, inputs.get(name.rpartition("_delay")[0], 0.0)) for name in names]
    return read_reals(found, "the operating point") if found else np.zeros(0)


def saturation_of(model: Model) -> Array:
    """The low and the high end of each control, in the machine's own values."""
    given = (model.description and model.description.saturation) or {}
    return np.array([given.get(name, (-np.inf, np.inf)) for name in model.names.inputs], float)


def rate_limits_of(model: Model) -> Array:
    """The fastest fall and the fastest rise of each control."""
    given = (model.description and model.description.rate_limit) or {}
    return np.array([given.get(name, (-np.inf, np.inf)) for name in model.names.inputs], float)


@lru_cache(maxsize=256)
def room_of(model: Model) -> Array:
    """What that and the firmware's own limits leave of each control, from the operating point."""
    ends = saturation_of(model)
    if model.firmware_limits is not None:
        ends = np.clip(model.firmware_limits, ends[:, :1], ends[:, 1:])
    return ends - levels_of(model, model.names.inputs, "inputs")[:, None]


def has_point(model: Model) -> bool:
    """Whether it states an operating point; if not, its signals are deviations."""
    return bool(model.description and model.description.point)


def sensor_of(model: Model, state: int) -> str | None:
    """The measured output that is this state alone, if there is one; `model` is in floats."""
    for row in model.measured:
        is_state = model.C[row, state] == 1 and np.count_nonzero(model.C[row]) == 1
        if is_state and not model.D[row].any():
            return model.names.outputs[row]
    return None


def noise_of(model: Model, outputs: Sequence[str], states: Sequence[int] = ()) -> Array | None:
    """The rms on these states and then these outputs; None if the plant states no noise."""
    if not (sizes := model.description and model.description.noise):
        return None
    names = [sensor_of(model, state) or model.names.states[state] for state in states]
    own = [
        sizes.get(name, sizes.get(model.names.states[k], 0.0))
        for name, k in zip(names, states, strict=True)
    ]
    return np.array(own + [sizes.get(name, 0.0) for name in outputs])

"""The names, roles and limits of a plant's signals, as they are read."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...limits import FLOAT_SIZE
from ...numeric.arrays import Array
from ...numeric.containers import as_table
from ...numeric.floats import flattened
from ..description import Description
from ..names import index_of, listed, name_of, quoted, read_choices, read_names
from .library_systems import are_automatic
from .options import read_ends, read_positive, read_real

ROLES = ("controls", "tracked", "measured")


def with_names(
    given: Description, states: Any, inputs: Any, outputs: Any, shows_states: bool
) -> Description:
    """With `shows_states`, a plant that has no outputs gets its states as outputs."""
    names = given.names._replace(
        states=read_names(states, "states", given.names.states),
        inputs=read_names(inputs, "inputs", given.names.inputs),
    )
    given = given._replace(names=names, tables={k: v.copy() for k, v in given.tables.items()})
    given = showing_states(given) if shows_states else given
    names = names._replace(outputs=read_names(outputs, "outputs", given.names.outputs))
    if both := set(names.inputs) & set(names.outputs):
        raise ValueError(
            f"{min(both)!r} names an input and an output; the inputs are {quoted(names.inputs)}, "
            f"and the outputs {quoted(names.outputs)}"
        )
    return given._replace(names=names)


def showing_states(given: Description) -> Description:
    if "C" in given.tables:
        return given
    n, m = given.tables["B"].shape
    return given._replace(
        tables=given.tables | {"C": np.eye(n, dtype=int), "D": np.zeros((n, m), int)},
        names=given.names._replace(outputs=given.names.states),
        point=given.point and given.point._replace(outputs=given.point.states),
        levels=given.levels and given.levels._replace(outputs=given.levels.states),
    )


def with_choices(given: Description, controls: Any, tracked: Any, measured: Any) -> Description:
    """A role that is None stays as it was stated before, or else takes all the signals."""
    names, stated, roles = given.names, set(given.stated), {}
    if measured is not None:
        stated.add("measured")
        measured, fed = _measured_inputs(listed(measured), names.inputs)
        given = given._replace(fed=fed, names_sensors=bool(measured or not fed))
        measured = measured if given.names_sensors else names.outputs
    for role, value in zip(ROLES, (controls, tracked, measured), strict=True):
        kind = "inputs" if role == "controls" else "outputs"
        if value is not None or role not in stated:
            roles[role] = read_choices(value, role, getattr(names, kind), kind)
        if value is not None:
            stated.add(role)
    given = given._replace(**roles, stated=frozenset(stated), has_roles=True)  # type: ignore[arg-type]
    if not given.controls:
        raise ValueError(f"controls must hold at least one of {quoted(names.inputs)}")
    if driven := [names.inputs[k] for k in given.fed if k in given.controls]:
        raise ValueError(
            f"measured has the control {quoted(driven)}; it takes outputs and disturbances. An "
            "input is a disturbance if controls= leaves it out."
        )
    return given


def _measured_inputs(
    items: list[Any], inputs: tuple[str, ...]
) -> tuple[list[Any], tuple[int, ...]]:
    """The items that are left for the outputs, and the inputs that the others name."""
    named = [x for x in items if isinstance(x, str) or hasattr(x, "free_symbols")]
    fed = [x for x in named if name_of(x, "measured") in inputs]
    return [x for x in items if x not in fed], read_choices(fed, "measured", inputs, "inputs")


def chosen_names(given: Description, role: str) -> tuple[str, ...]:
    """The measured disturbances come after the measured outputs."""
    names = given.names.inputs if role == "controls" else given.names.outputs
    fed = [given.names.inputs[k] for k in given.fed if role == "measured"]
    return (*(names[k] for k in getattr(given, role)), *fed)


def with_limits(given: Description, saturation: Any, rate_limit: Any, noise: Any) -> Description:
    controls = chosen_names(given, "controls")
    for name, value in {"saturation": saturation, "rate_limit": rate_limit}.items():
        if value is not None:
            ends = read_saturation(value, controls, name).tolist()
            limited = by_signal(value, name, controls, "controls")
            given = given._replace(**{name: {controls[k]: tuple(ends[k]) for k, _ in limited}})  # type: ignore[arg-type]
    for name, (fall, rise) in (given.rate_limit or {}).items():
        if not fall < 0 < rise:
            raise ValueError(
                f"the rate_limit of {name} must be a magnitude, or the fastest fall and rise such "
                f"as (-2, 5), but it is ({fall:g}, {rise:g})"
            )
    return given if noise is None else given._replace(noise=_read_noise(noise, given))


def check_room(given: Description) -> None:
    for name, (low, high) in (given.saturation or {}).items():
        value = given.point.inputs[given.names.inputs.index(name)] if given.point else 0.0
        if isinstance(value, numbers.Real) and not low <= float(value) <= high:
            advice = "" if given.point else "; say where it rests, with operating_point="
            raise ValueError(
                f"{name} is {value:.6g} at the operating point, which is outside its saturation of "
                f"{low:g} to {high:g}{advice}"
            )


def _read_noise(noise: Any, given: Description) -> dict[str, float]:
    """State feedback reads states, so a mapping may name those too."""
    sensors = chosen_names(given, "measured") or given.names.states
    if isinstance(noise, Mapping) and not given.names_sensors:
        sensors += tuple(name for name in given.names.states if name not in sensors)
    sizes = {}
    for index, size in by_signal(noise, "noise", sensors, "sensors"):
        if read_real(size, "noise") < 0:
            raise ValueError(f"noise is an rms, so it must not be negative, but it is {size}")
        sizes[sensors[index]] = float(size)
    return sizes


def by_signal(value: Any, name: str, signals: tuple[str, ...], kind: str) -> list[tuple[int, Any]]:
    """Indices and entries, from one for all signals, one for each, or a mapping by name."""
    if isinstance(value, Mapping):
        return [(index_of(key, name, signals, kind), each) for key, each in value.items()]
    given = flattened(as_table(value, name, FLOAT_SIZE), name).tolist()
    if len(given) not in (1, len(signals)):
        raise ValueError(
            f"{name} must be one value, or one for each of {quoted(signals)}, but it has "
            f"{len(given)}"
            + "; give (low, high) by the control's name"
            * (name in ("saturation", "rate_limit"))
        )
    return list(enumerate(given * (len(signals) // len(given))))


def read_limits(value: Any, name: str, signals: tuple[str, ...], kind: str = "controls") -> Array:
    """A positive limit for each signal; inf where there is none."""
    limits = np.full(len(signals), np.inf)
    for index, limit in by_signal(value, name, signals, kind):
        limits[index] = _magnitude(limit, name)
    return limits


def read_saturation(value: Any, controls: tuple[str, ...], name: str = "saturation") -> Array:
    """The low and the high end of each control, from magnitudes, or from pairs by name."""
    ends = np.tile([-np.inf, np.inf], (len(controls), 1))
    for index, each in by_signal(value, name, controls, "controls"):
        if isinstance(each, tuple | list | np.ndarray):
            ends[index] = read_ends(each, f"the {name} of {controls[index]}")
        else:
            ends[index] = np.array([-1, 1]) * _magnitude(each, name)
    return ends


def _magnitude(value: Any, name: str) -> float:
    is_none = isinstance(value, float) and value == math.inf
    return math.inf if is_none else read_positive(value, name)


def places_of(wanted: tuple[str, ...], names: tuple[str, ...], kind: str, owner: str) -> list[int]:
    """Where each wanted signal is among `names`. As many signals with no names go by place."""
    if len(wanted) == len(names) and are_automatic(names) and set(wanted) != set(names):
        return list(range(len(names)))
    for name in wanted:
        if name not in names:
            raise ValueError(f"{owner} has no {kind} {name!r}; it has {quoted(names)}")
    return [names.index(name) for name in wanted]

"""An operating point that is stated by name. In such levels, None stands for a signal left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...numeric.arrays import Array
from ..description import OperatingPoint
from ..names import Names, name_of, quoted
from .options import read_real


def read_levels(value: Any, names: Names) -> OperatingPoint | None:
    if not isinstance(value, Mapping | None):
        raise TypeError(
            "operating_point must map the names of signals to their values, such as "
            f"{{'valve': 12, 'level': 60}}, but it is {value!r}"
        )
    if not value:
        return None
    levels = {}
    for key, level in value.items():
        name = name_of(key, "operating_point")
        if name not in names.states + names.inputs + names.outputs:
            raise ValueError(
                f"operating_point has {name!r}, but the inputs are {quoted(names.inputs)}, the "
                f"outputs {quoted(names.outputs)}, and the states {quoted(names.states)}"
            )
        levels[name] = read_real(level, f"operating_point[{name!r}]")
    states, inputs, outputs = (tuple(map(levels.get, kind)) for kind in names[:3])
    return OperatingPoint(states, inputs, outputs)


def completed(levels: OperatingPoint, tables: Mapping[str, Array]) -> OperatingPoint:
    """An output that is one state alone shares its level with it, if only one of them has one."""
    states, outputs = list(levels.states), list(levels.outputs)
    pairs = []
    for row, shown in enumerate(tables.get("C", ())):
        seen = np.flatnonzero(shown != 0)
        if len(seen) == 1 and shown[seen[0]] == 1 and not (tables["D"][row] != 0).any():
            pairs.append((seen[0], row))
    for state, row in pairs:
        states[state] = outputs[row] if states[state] is None else states[state]
    for state, row in pairs:
        outputs[row] = states[state] if outputs[row] is None else outputs[row]
    return levels._replace(states=tuple(states), outputs=tuple(outputs))


def filled(levels: OperatingPoint, defaults: OperatingPoint | None = None) -> OperatingPoint:
    """With each level that is left out from `defaults`, or else 0."""
    kinds: dict[str, Any] = {}
    for kind in ("states", "inputs", "outputs"):
        own = getattr(levels, kind)
        others = getattr(defaults, kind) if defaults else [0.0] * len(own)
        kinds[kind] = tuple(y if x is None else x for x, y in zip(own, others, strict=True))
    return levels._replace(**kinds)

"""The states after a reset, as stages on the sensors and on the controls that are applied now."""

import numpy as np

from ..controllers.controller import Controller
from ..controllers.stages import Stage, Term, composed, places_of
from ..numeric.arrays import Array, column_norms, power_of_two

ROUNDING = 1e-13  # of the largest entry of a column


def reset_stages(controller: Controller, stages: list[Stage]) -> list[Stage]:
    """Each store by its role, with the references where the outputs stand."""
    maps, places = composed(stages, controller.sizes), places_of(controller.sizes)
    inputs = places_of({name: controller.sizes[name] for name in ("sensors", "controls")})
    signals = np.vstack([maps[name] for name in inputs]).T  # each as a map from those two
    sensed = [None] * len(controller.sensors.states) + list(controller.sensors.outputs)
    standing = np.equal.outer(
        np.array(controller.model.tracked_names, object), np.array(sensed, object)
    )
    signals[places["references"]] = standing @ signals[places["sensors"]]
    for store in reversed(controller.stores):  # the memory, then what settles, then the integrators
        own, update = places[store.name], maps[store.update]
        is_constant = ~update[:, own].any(axis=0)
        if store.role == "remembers":
            signals[own] = np.linalg.solve(np.eye(len(update)) - update[:, own], update @ signals)
        elif store.role == "settles":
            signals[own] = _least(update[:, own], -update @ signals)
        elif is_constant.any():
            if "error" in maps:  # it also knows where the outputs with no sensor stand
                signals[places["references"]] += maps["error"] @ signals
            missing = (maps["controls"] - maps["command"]) @ signals
            signals[own][is_constant] = _least(maps["command"][:, own][:, is_constant], missing)
    states = signals[: places["sensors"].start]
    states[np.abs(states) <= ROUNDING * np.abs(states).max(axis=0, initial=0)] = 0
    return [
        Stage(
            f"{store.name}_start",
            store.rows,
            f"The start of {store.remark}.",
            [Term(states[places[store.name], own], name, "R") for name, own in inputs.items()],
        )
        for store in controller.stores
    ]


def _least(matrix: Array, right: Array) -> Array:
    """The solution by least squares, and of least length, in balanced columns."""
    lengths = power_of_two(column_norms(matrix))
    rows = power_of_two(np.abs(matrix / lengths).max(axis=1, keepdims=True))
    rows = rows if matrix.shape[0] == matrix.shape[1] else np.ones_like(rows)
    return np.linalg.lstsq(matrix / lengths / rows, right / rows, rcond=1e-14)[0] / lengths[:, None]

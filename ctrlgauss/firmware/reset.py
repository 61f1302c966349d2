"""The states after a reset, as stages on the sensors and on the controls that are applied now.

The references are taken to be where the outputs stand. As far as the readings are those of a steady
state, every store starts as it would be there, so that a machine at rest feels no bump. The rest is
motion: an observer believes it as it is read, and the integrators are not charged with it.
"""

import numpy as np

from ..controllers.controller import Controller
from ..controllers.observer_blocks import ObserverBlock
from ..controllers.stages import Stage, Term, composed, places_of
from ..numeric.arrays import Array, column_norms, power_of_two
from .rest_readings import rest_of

ROUNDING = 1e-13  # of the largest entry of a column


def reset_stages(controller: Controller, stages: list[Stage]) -> list[Stage]:
    """`stages` are those of the step."""
    readings = places_of({name: controller.sizes[name] for name in ("sensors", "controls")})
    places, found = places_of(controller.sizes), _started(controller, stages, readings)
    found[np.abs(found) <= ROUNDING * np.abs(found).max(axis=0, initial=0)] = 0
    return [
        Stage(
            f"{store.name}_start",
            store.rows,
            f"The start of {store.remark}.",
            [Term(found[places[store.name], own], name, "R") for name, own in readings.items()],
        )
        for store in controller.stores
    ]


def _started(controller: Controller, stages: list[Stage], readings: dict[str, slice]) -> Array:
    """All the states, as a map from the readings."""
    model, sensors = controller.model, controller.sensors
    maps, places = composed(stages, controller.sizes), places_of(controller.sizes)
    signals = np.vstack([maps[name] for name in readings]).T  # every signal, from the readings
    outputs = {name: k for k, name in enumerate(sensors.outputs, len(sensors.states))}
    tracked = {k: outputs[name] for k, name in enumerate(model.tracked_names) if name in outputs}
    signals[places["references"]][list(tracked), list(tracked.values())] = 1
    if all(store.role == "remembers" for store in controller.stores):
        rest = None
    else:
        rest = rest_of(controller, [*tracked.values(), *np.r_[readings["controls"]]])
    for store in reversed(controller.stores):  # the memory, then what settles, then the integrators
        own, update = places[store.name], maps[store.update]
        is_constant = ~update[:, own].any(axis=0)
        if rest is None or store.role == "remembers":
            signals[own] = np.linalg.solve(np.eye(len(update)) - update[:, own], update @ signals)
        elif store.role == "settles":
            signals[own] = _least(update[:, own], -update @ signals)
            if store.name == "observer" and (observer := controller.find(ObserverBlock)):
                motion = np.eye(len(rest.projection)) - rest.projection
                seen = motion[[outputs[name] for name in observer.reads(model).outputs]]
                signals[own] = signals[own] @ rest.projection + observer.believing(model) @ seen
        elif is_constant.any():
            if "error" in maps:  # it also knows where the outputs with no sensor stand
                signals[places["references"]] += maps["error"] @ signals
            missing = (maps["controls"] - maps["command"]) @ signals * rest.can_show
            signals[own][is_constant] = _least(maps["command"][:, own][:, is_constant], missing)
    return signals[: places["sensors"].start]


def _least(matrix: Array, right: Array) -> Array:
    """The solution by least squares, and of least length, in balanced columns."""
    lengths = power_of_two(column_norms(matrix))
    rows = power_of_two(np.abs(matrix / lengths).max(axis=1, keepdims=True))
    rows = rows if matrix.shape[0] == matrix.shape[1] else np.ones_like(rows)
    return np.linalg.lstsq(matrix / lengths / rows, right / rows, rcond=1e-14)[0] / lengths[:, None]

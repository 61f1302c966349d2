"""The states after a reset, as stages on the sensors and on the controls that are applied now.

The references are taken to be where the outputs stand. As far as the readings are those of a steady
state, every store starts as it would be there, so that a machine at rest feels no bump. The rest is
motion: an observer believes it as it is read, and the integrators are not charged with it.
"""

import numpy as np

from ..controllers.controller import Controller
from ..controllers.observer_blocks import ObserverBlock
from ..controllers.stages import Stage, Store, Term, composed, places_of
from ..numeric.arrays import Array, column_norms, power_of_two
from .rest_readings import Rest, rest_of

ROUNDING = 1e-13  # of the largest entry of a column


def reset_stages(controller: Controller, stages: list[Stage], has_profile: bool) -> list[Stage]:
    """`stages` are those of the step. A profile's goal starts where the tracked outputs stand."""
    readings = places_of({name: controller.sizes[name] for name in ("sensors", "controls")})
    maps, places = composed(stages, controller.sizes), places_of(controller.sizes)
    signals = _started(controller, maps, readings)
    found = signals[: places["sensors"].start]
    found[np.abs(found) <= ROUNDING * np.abs(found).max(axis=0, initial=0)] = 0
    starts = [(x.name, x.rows, x.remark, found[places[x.name]]) for x in controller.stores]
    if has_profile:
        goal = _standing(controller, maps) @ signals
        starts.append(("goal", controller.model.tracked_names, "the profile", goal))
    return [
        Stage(
            f"{name}_start",
            rows,
            f"The start of {remark}.",
            [Term(start[:, own], reading, "R") for reading, own in readings.items()],
        )
        for name, rows, remark, start in starts
    ]


def _standing(controller: Controller, maps: dict[str, Array]) -> Array:
    """The tracked outputs: as they are read, or else from the estimate."""
    model, sensors, rows = controller.model, controller.sensors, []
    for row, name in zip(model.tracked, model.tracked_names, strict=True):
        if name in sensors.outputs:
            rows.append(maps["sensors"][len(sensors.states) + sensors.outputs.index(name)])
        elif "estimate" in maps:
            state = np.vstack([maps[x] for x in ("estimate", "memory") if x in maps])
            rows.append(model.C[row, : len(state)] @ state + model.D[row] @ maps["controls"])
        else:
            raise ValueError(f"a profile starts where {name} stands, so that needs a sensor")
    return np.array(rows)


def _started(controller: Controller, maps: dict[str, Array], readings: dict[str, slice]) -> Array:
    """All the signals of `sizes`, the states first, as a map from the readings."""
    model, sensors, places = controller.model, controller.sensors, places_of(controller.sizes)
    signals = np.vstack([maps[name] for name in readings]).T  # every signal, from the readings
    outputs = {name: k for k, name in enumerate(sensors.outputs, len(sensors.states))}
    tracked = {k: outputs[name] for k, name in enumerate(model.tracked_names) if name in outputs}
    signals[places["references"]][list(tracked), list(tracked.values())] = 1
    states = slice(places["sensors"].start)
    for block in controller.blocks if states.stop else ():
        if (equations := block.at_rest(model, maps)) is not None:
            signals[states] = _least(equations[:, states], -equations @ signals)
            return signals
    rest = Rest(np.eye(signals.shape[1]), np.ones(signals.shape[1], bool))
    if any(store.role != "remembers" for store in controller.stores):
        rest = rest_of(controller, [*tracked.values(), *np.r_[readings["controls"]]])

    def remembers(store: Store, own: slice, update: Array) -> Array:
        return np.linalg.solve(np.eye(len(update)) - update[:, own], update @ signals)

    def settles(store: Store, own: slice, update: Array) -> Array:
        steady, observer = _least(update[:, own], -update @ signals), controller.find(ObserverBlock)
        if observer is None or store.name != "observer":
            return steady
        motion = np.eye(len(rest.projection)) - rest.projection
        seen = motion[[outputs[name] for name in observer.reads(model).outputs]]
        return steady @ rest.projection + observer.believing(model) @ seen

    def integrates(store: Store, own: slice, update: Array) -> Array:
        constant = np.eye(len(update))[:, ~update[:, own].any(axis=0)]  # no sine's states
        if not constant.size:
            return signals[own]
        if "error" in maps:  # it also knows where the outputs with no sensor stand
            signals[places["references"]] += maps["error"] @ signals
        missing = (maps["controls"] - maps["command"]) @ signals * rest.can_show
        return constant @ _least(maps["command"][:, own] @ constant, missing)

    for start in (remembers, settles, integrates):  # each needs those before it
        for store in (each for each in controller.stores if each.role == start.__name__):
            signals[places[store.name]] = start(store, places[store.name], maps[store.update])
    return signals


def _least(matrix: Array, right: Array) -> Array:
    """The solution by least squares, and of least length, in balanced columns."""
    lengths = power_of_two(column_norms(matrix))
    rows = power_of_two(np.abs(matrix / lengths).max(axis=1, keepdims=True))
    rows = rows if matrix.shape[0] == matrix.shape[1] else np.ones_like(rows)
    return np.linalg.lstsq(matrix / lengths / rows, right / rows, rcond=1e-14)[0] / lengths[:, None]

"""A plant and a controller, closed into one system: one pair, or stacks of them that broadcast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..controllers.controller import Controller, LinearController
from ..numeric.arrays import Array
from ..numeric.precision import any_inverse
from ..plants.model import Model
from ..plants.real_values import has_point, levels_of


class OpenLoop(NamedTuple):
    """x' = Ax + Bu + Ew. Its outputs Cx + Du + Hw are the plant's, and then the sensors."""

    A: Array
    B: Array
    E: Array
    C: Array
    D: Array
    H: Array


class Closed(NamedTuple):
    """The states are the plant's, then the controller's; the inputs are those of `Channels`.

    The outputs are the plant's, the controls as the actuators get them, and any estimation errors.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    terms: tuple[Array, Array, Array]
    """P, Q and U with [A B] = P + QU, where U gives the controls."""


class Channels(NamedTuple):
    """Where each kind of input of `Closed` is."""

    references: slice
    disturbances: slice
    loads: slice
    """Added to the controls, without the controller's knowledge."""
    noise: slice
    """Added to the sensors."""

    @classmethod
    def of(cls, references: int, disturbances: int, controls: int, sensors: int) -> "Channels":
        ends = np.cumsum([0, references, disturbances, controls, sensors]).tolist()
        return cls(*map(slice, ends, ends[1:]))

    def columns(self, kind: slice) -> Array:
        """The combinations of all the inputs that pick each of one kind."""
        return np.eye(self.noise.stop, kind.stop - kind.start, -kind.start)


def open_loop(plant: Model, controller: Controller, shares_line: bool) -> OpenLoop:
    """`plant` has all its matrices, as arrays. The sensors are found by name."""
    n, m, names, sensors = plant.plant_states, plant.B.shape[1], plant.names, controller.sensors
    shown = np.hstack([plant.C[:, :n], plant.D, plant.H])
    own = np.eye(shown.shape[1], dtype=plant.A.dtype)
    slopes = np.hstack([plant.A[:n, :n], plant.B[:n], plant.E[:n]])
    places = {name: index for index, name in enumerate(names.states)}
    rows = [
        shown,
        own[[places[name] for name in sensors.states]],
        shown[[names.outputs.index(name) for name in sensors.outputs]],
        own[[n + m + names.disturbances.index(name) for name in sensors.disturbances]],
        plant.C[[names.outputs.index(name) for name in sensors.rates], :n] @ slopes,
        own[plant.own_states :][: controller.memory if shares_line else 0],
    ]
    C, D, H = np.hsplit(np.vstack(rows), [n, n + m])
    return OpenLoop(plant.A[:n, :n], plant.B[:n], plant.E[:n], C, D, H)


def offset_of(plant: Model, controller: Controller, shares_line: bool) -> Array:
    """The constant input of `Closed` that stands for a plant whose operating point is another.

    The controller knows only its own point, and takes all its signals from there.
    """
    own, names, sensors = controller.model, plant.names, controller.sensors

    def shift(names: Sequence[str], kind: str) -> Array:
        return levels_of(plant, names, kind) - levels_of(own, names, kind)

    controls, line = shift(names.inputs, "inputs"), plant.line if shares_line else ()
    parts = [
        shift(plant.tracked_names, "outputs"),
        np.zeros(len(names.disturbances)),
        -controls,
        sensors.levels(plant) - sensors.levels(own),
        controls[[control for control, _ in line[: controller.memory]]],
    ]
    offset = np.concatenate(parts)
    is_placed = plant.is_moved or (has_point(plant) and has_point(own))
    return offset if is_placed else np.zeros_like(offset)


def interconnect(plant: OpenLoop, controller: LinearController) -> Closed:
    (n, m), places = plant.B.shape[-2:], controller.places
    order, sensors, references = (
        places[name].stop - places[name].start for name in ("own", "heard", "references")
    )
    shown, size = plant.C.shape[-2] - sensors, n + order
    channels = Channels.of(references, plant.E.shape[-1], m, sensors)
    r, w, load, noise = (slice(size + x.start, size + x.stop) for x in channels)
    x, c, u = slice(n), slice(n, size), slice(noise.stop, noise.stop + m)
    stack = np.broadcast_shapes(plant.A.shape[:-2], controller.command.shape[:-2])

    def blank(rows: int) -> Array:
        """Each signal is a map from the states, the inputs and the commanded controls u."""
        return np.zeros((*stack, rows, u.stop), plant.A.dtype)

    def of_plant(states: Array, controls: Array, disturbances: Array) -> Array:
        rows = blank(states.shape[-2])
        rows[..., x], rows[..., w] = states, disturbances
        rows[..., load] = rows[..., u] = controls
        return rows

    def of_controller(maps: Array) -> Array:
        rows = maps[..., places["heard"]] @ sensed
        rows[..., c], rows[..., r] = maps[..., places["own"]], maps[..., places["references"]]
        rows[..., u] += maps[..., places["controls"]]
        return rows

    outputs, unit = of_plant(plant.C, plant.D, plant.H), np.eye(m, dtype=int)
    sensed = outputs[..., shown:, :]
    sensed[..., noise] = np.eye(sensors, dtype=int)
    command, applied = of_controller(controller.command), blank(m)
    applied[..., load] = applied[..., u] = unit
    advance = [of_plant(plant.A, plant.B, plant.E), of_controller(controller.advance)]
    seen = [outputs[..., :shown, :], applied]
    if (estimate := controller.estimate) is not None:
        own = np.eye(estimate.shape[-2], u.stop, dtype=int)
        seen.append(own - of_controller(estimate))
    U, echo = command[..., : u.start], command[..., u]
    if echo.dtype == object or echo.any():
        U = any_inverse(unit - echo) @ U
    whole = np.concatenate(advance + seen, axis=-2)
    closed = whole[..., : u.start] + whole[..., u] @ U
    top, bottom = closed[..., :size, :], closed[..., size:, :]
    terms = whole[..., :size, : u.start], whole[..., :size, u], U
    return Closed(top[..., :size], top[..., size:], bottom[..., :size], bottom[..., size:], terms)

"""Which readings a machine can show while it rests: those of the sensors, then the controls.

They are the loop's steady states under constant references, disturbances and loads, on the plants
of the range. An integrator is also there for loads that no one has named, so with one they may
enter anywhere on the way from the controls to the tracked outputs. Whatever else a reading holds is
motion: a speed, or a swing that can go on while those outputs stand still.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..controllers.controller import Controller
from ..loops.interconnection import offset_of, open_loop
from ..loops.other_plants import PlantRange, Point, loop_on
from ..numeric.arrays import Array, inverse
from ..numeric.floats import to_reals
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.time.trajectories import rates
from ..plants.model import Model

NEGLIGIBLE = 1e-6  # of a reading's size in motion: what rounding leaves of it at rest
SAME_POINT = 1e-9  # operating points that differ by less are one


class Rest(NamedTuple):
    projection: Array
    """Gives the readings at rest that agree with these, in the tracked outputs first of all."""
    can_show: Array
    """False for a reading that is 0 in every steady state, as a speed or a swing is."""


def rest_of(controller: Controller, first: list[int]) -> Rest:
    """`first` are the readings that a steady state is to explain before the others."""
    count = controller.sizes["sensors"] + controller.sizes["controls"]
    still, pivots = np.zeros((count, 0)), list[int]()
    if any(store.role == "integrates" for store in controller.stores):
        still = _under_any_load(controller)
    moving = np.abs(still)
    for plant, is_sample in _plants(controller.model):
        own, sizes = _steady_readings(plant, controller)
        if not np.isfinite(sizes).all():  # the loop has no steady state to go by
            return Rest(np.eye(count), np.ones(count, bool))
        still, moving = np.hstack([still, own]), np.hstack([moving, sizes])
        rows, columns = _units(moving)
        scaled, before = still / rows / columns, len(pivots)
        pivots = _independent(scaled, [*first, *range(count)])
        if len(pivots) == count or (is_sample and len(pivots) == before):
            break
    from_pivots = scaled @ np.linalg.pinv(scaled[pivots])
    projection = rows * from_pivots @ np.eye(count)[pivots] / rows.T
    can_show = np.abs(scaled).max(axis=1, initial=0) > NEGLIGIBLE
    return Rest(projection * can_show[:, None], can_show)


def _under_any_load(controller: Controller) -> Array:
    """Any controls; and the states on their way, such as a motor's current, short of a speed."""
    model, sensors = controller.model, controller.sensors
    count, m = controller.sizes["sensors"], controller.sizes["controls"]
    found = [np.eye(count + m)[:, count:]]
    if model.description is None or not model.tracked:
        return found[0]
    given = model.description.unsampled
    A, B, C = (to_reals(given.tables[name], name) for name in "ABC")
    tracked, picks = C[list(model.tracked)], np.zeros((count + m, len(A)))
    for k, name in enumerate(sensors.states):
        picks[k] = [name == state for state in given.names.states]
    for k, name in enumerate(sensors.outputs, len(sensors.states)):
        picks[k] = C[given.names.outputs.index(name)]
    slopes = tracked @ A
    speeds = slopes[(np.count_nonzero(slopes, axis=1) == 1) & (slopes.sum(axis=1) == 1)]
    for x in B.T[list(given.controls)]:
        for _ in range(len(A)):
            if not x.any() or _product(np.vstack([tracked, speeds]), x).any():
                break
            found.append(_product(picks, x)[:, None])
            x = _product(A, x / np.abs(x).max())
    return np.hstack(found)


def _product(matrix: Array, x: Array) -> Array:
    """With 0 where the terms cancel."""
    found = matrix @ x
    return np.where(np.abs(found) > NEGLIGIBLE**2 * np.abs(matrix) @ np.abs(x), found, 0)


def _plants(model: Model) -> Iterator[tuple[Model, bool]]:
    """The nominal plant and the variants; then samples of the range, which serve while they add."""
    plants, rng = PlantRange(model), np.random.default_rng(0)
    for name in (None, *plants.variants):
        yield plants.at(plants.nominal._replace(variant=name)), False
    while plants.size:
        for point in plants.on_each_model([Point(tuple(rng.uniform(-1, 1, plants.size).tolist()))]):
            yield plants.at(point), point.variant is None


def _steady_readings(plant: Model, controller: Controller) -> tuple[Array, Array]:
    """A column for each constant input of the loop; and the sizes of the same in motion."""
    loop = loop_on(plant, controller, is_verified=False).at_actuator
    closed, channels, plant = loop.closed(True), loop.channels, loop.plant
    opened, offset = open_loop(plant, controller, False), offset_of(plant, controller, False)
    offset[np.abs(offset) < SAME_POINT] = 0
    inputs = np.column_stack([np.eye(len(offset), channels.loads.stop), offset])
    sensors, controls = slice(len(plant.C), None), loop.control_rows
    applied = closed.C[controls], closed.D[controls] @ inputs
    C = np.pad(opened.C[sensors], ((0, 0), (0, len(closed.A) - len(opened.A))))
    D = opened.H[sensors] @ inputs[channels.disturbances] + inputs[channels.noise]
    C = np.vstack([C + opened.D[sensors] @ applied[0], applied[0]])
    D = np.vstack([D + opened.D[sensors] @ applied[1], applied[1]])
    D[-loop.controls :, -1] -= offset[channels.loads]  # in the offset, as the controller counts
    scale, period = balancing(closed.A), plant.period
    A, B = rescaled_pair(closed.A, closed.B @ inputs, scale)
    speeds = np.minimum(np.abs(rates(np.linalg.eigvals(A), period)), 2 / (period or 1e-300))
    points = (1 + 1j) * np.append(0, np.quantile(speeds, [0, 0.5, 1]))
    points = np.exp(points * period) if period else points
    gains = C * scale @ inverse(points[:, None, None] * np.eye(len(A)) - A) @ B + D
    return gains[0].real, np.abs(gains).max(axis=0)


def _units(sizes: Array) -> tuple[Array, Array]:
    """For the rows and the columns, in which the largest entry of each is about 1."""
    columns = np.ones(sizes.shape[1])
    for _ in range(3):
        rows = (sizes / columns).max(axis=1, keepdims=True).clip(1e-150)
        columns = (sizes / rows).max(axis=0).clip(1e-150)
    return rows, columns


def _independent(rows: Array, order: list[int]) -> list[int]:
    """The rows, in this order, that are not made of those before them."""
    chosen, left = [], rows.copy()
    for index in order:
        if (size := np.linalg.norm(left[index])) > NEGLIGIBLE:
            chosen.append(index)
            left -= np.outer(left @ left[index], left[index]) / size**2
    return chosen

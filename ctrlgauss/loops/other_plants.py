"""Other plants for a controller: one that the user gives, and each of a range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..controllers.controller import Controller
from ..controllers.pid_wiring import check_ideal_derivative
from ..numeric.arrays import Array
from ..plants.description import Description, Family
from ..plants.model import Model, model_of
from ..plants.names import quoted
from ..plants.ranges.members import VARIANT, has_range, member, ranged_of
from ..plants.ranges.nesting import renamed
from ..plants.ranges.parameter_sources import described
from ..plants.reading.library_systems import are_automatic
from ..plants.reading.roles import places_of, showing_states
from ..plants.real_values import levels_of, room_of, saturation_of
from ..plants.sampling.sampled_plant import check_no_dead_time, sampled
from .loop import Loop

ROUNDING = 1e-11  # relative: a model that a parameter changes by less does not depend on it


def matched_model(plant: Any, controller: Controller) -> Model:
    """The other plant in floats, with the controller's roles and internal model."""
    own, given = controller.model, described(plant, None, None, "the other plant")
    if own.description and own.description.has_chosen_period and not given.dt:
        given = sampled(given, own.period)
    check_no_dead_time(given)
    dt = given.dt if given.has_time_base or not isinstance(plant, tuple | list) else own.dt
    is_same = dt is True or own.dt is True or math.isclose(float(dt), own.period)
    if bool(dt) != own.discrete or not is_same:
        raise ValueError(
            f"the controller has dt={own.dt}, but the other plant has dt={dt}; sample it alike"
        )
    if own.C is not None and "C" not in given.tables:
        given = showing_states(given)
    given = _named_alike(given, own)._replace(dt=own.dt, exact=False)
    names, (states, outputs, disturbances, rates) = given.names, controller.sensors
    measured = [names.outputs[row] for row in given.measured] or list(names.outputs)
    for name in outputs:
        needs_sensor = own.names.outputs.index(name) in own.measured and not controller.reads_states
        if name not in (measured if needs_sensor else names.outputs):
            raise ValueError(
                f"the controller reads the sensor {name!r}, but the other plant measures "
                f"{quoted(measured)}"
            )
    if lacking := [name for name in disturbances if name not in names.inputs]:
        raise ValueError(
            f"the controller reads the disturbance {quoted(lacking)}, but the other plant's inputs "
            f"are {quoted(names.inputs)}"
        )
    for name in set(states) - set(names.states):
        raise ValueError(
            f"the controller reads the state {name!r}, but the other plant's are "
            f"{quoted(names.states)}; with an observer it would read only sensors"
        )
    tracked = own.tracked_names
    given = _with_roles(
        given,
        controls=tuple(places_of(own.names.inputs, names.inputs, "control", "the other plant")),
        tracked=tuple(places_of(tracked, names.outputs, "tracked output", "the other plant")),
        has_roles=own.has_roles,
    )
    limits = saturation_of(own) if given.point else room_of(own)
    model = model_of(given, own.internal.frequencies)
    for name in rates:
        check_ideal_derivative(model, name)
    return replace(model, firmware_limits=limits)


def _with_roles(given: Description, **roles: Any) -> Description:
    """A sampled plant's origin gets the names and the controls too: they decide what is late."""
    if (sampling := given.sampling) is None:
        return given._replace(**roles)
    origin = sampling.origin
    names = origin.names._replace(inputs=given.names.inputs)
    if origin.names.outputs:
        names = names._replace(outputs=given.names.outputs)
    if given.has_own_states:
        names = names._replace(states=given.names.states[: len(names.states)])
    sampling = sampling._replace(origin=origin._replace(names=names, controls=roles["controls"]))
    if given.controls != roles["controls"]:
        given = sampled(*sampling)
    return given._replace(sampling=sampling, **roles)


def loop_on(model: Model, controller: Controller, is_verified: bool = True) -> Loop:
    """State feedback shares a line of delays that is the one it was designed for."""
    shares_line = controller.reads_states and model.line == controller.model.line
    return Loop(model, controller, shares_line=shares_line, is_verified=is_verified)


def _named_alike(given: Description, own: Model) -> Description:
    """As many signals with no names take those of the controller's model, by place."""
    like = own.description.names if own.description else own.names
    unnamed = {
        kind: wanted
        for kind, names, wanted in zip(like._fields, given.names, like, strict=True)
        if len(names) == len(wanted) and are_automatic(names)
    }
    return renamed(given, given.names._replace(**unnamed))


class Point(NamedTuple):
    """A plant of a range. Each coordinate runs from -1 at the low end through 0 to 1."""

    coordinates: tuple[float, ...]
    variant: str | None = None


class PlantRange:
    """The plants that a model's parameters and variants allow, with errors of their gains."""

    def __init__(self, model: Model, tolerance: float = 0.0) -> None:
        self.model, self.tolerance = model.in_floats(), tolerance
        given = model.description
        family = given.family if given and given.family and has_range(given) else Family()
        self.variants = list(family.variants)
        self.ranges = {None: family.ranged} | {k: ranged_of(x) for k, x in family.variants.items()}
        """The parameters of the nominal model, at None, and of each variant."""
        self.spans = max(self.ranges.values(), key=len)
        """The most that one of them has. Each reads its own from the first coordinates."""
        self.size = len(self.spans) + bool(tolerance) * model.B.shape[1]
        """How many coordinates a point has: the parameters, then the gains."""
        self.nominal = Point((0.0,) * self.size)
        self._models = {self.nominal: self.model}

    @property
    def is_single(self) -> bool:
        return not (self.size or self.variants)

    def values(self, point: Point) -> dict[str, Any]:
        """As `Plant.subs` takes them."""
        spans = zip(self.ranges[point.variant].items(), point.coordinates, strict=False)
        values = {name: float(np.interp(x, (-1, 0, 1), span)) for (name, span), x in spans}
        return values if point.variant is None else {VARIANT: point.variant, **values}

    def on_each_model(self, points: Sequence[Point]) -> list[Point]:
        """These points on the nominal model and on each variant that has parameters.

        The coordinates that a model does not read are 0, so that no plant comes twice.
        """
        found = []
        for variant, own in self.ranges.items():
            unread = (0.0,) * (len(self.spans) - len(own))
            for coordinates, _ in points if own or variant is None else ():
                gains = coordinates[len(self.spans) :]
                found.append(Point(coordinates[: len(own)] + unread + gains, variant))
        return list(dict.fromkeys(found))

    def gains(self, point: Point) -> list[float]:
        return [1 + self.tolerance * x for x in point.coordinates[len(self.spans) :]]

    def where(self, point: Point) -> dict[str, Any]:
        gains = zip(self.model.names.inputs, self.gains(point), strict=False)
        return self.values(point) | {f"gain of {name}": gain for name, gain in gains if gain != 1}

    def at(self, point: Point) -> Model:
        if point not in self._models:
            self._models[point] = self._built(point)
        return self._models[point]

    def depends_on(self, axis: int, view: Callable[[Model], Model] = lambda model: model) -> bool:
        """Whether a parameter changes the linear model, or the part of it that `view` gives."""
        ends = np.outer((-1, 1), np.eye(self.size)[axis]).tolist()
        others = (view(self.at(Point(tuple(end)))) for end in ends)
        return not all(_are_alike(other, view(self.model)) for other in others)

    def _built(self, point: Point) -> Model:
        model, own = self.model, point.coordinates[: len(self.spans)]
        if any(gains := point.coordinates[len(own) :]):
            model = self.at(point._replace(coordinates=own + (0.0,) * len(gains)))
            return _with_gains(model, np.array(self.gains(point)))
        assert model.description is not None
        try:
            given = member(model.description, self.values(point))
            check_no_dead_time(given)
        except ValueError as error:
            raise ValueError(f"within the range, at {self.values(point)}: {error}") from None
        roles = {name: getattr(model.description, name) for name in ("controls", "tracked", "dt")}
        found = model_of(given._replace(exact=False, **roles), model.internal.frequencies)
        limits = saturation_of(model) if model.firmware_limits is None else model.firmware_limits
        return replace(found, firmware_limits=limits)

    def check(self, controller: Controller) -> None:
        """State feedback needs the same states on every plant."""
        given, states = self.model.description, set(controller.sensors[0])
        if not states or given is None or not (self.spans or self.variants):
            return
        others = [self.at(Point(self.nominal.coordinates, name)) for name in self.variants]
        has_states = all(states <= set(each.names.states) for each in others)
        if not (
            has_states
            and all(x.description and x.description.has_own_states for x in (self.model, *others))
        ):
            raise ValueError(
                "state feedback needs the same states on every plant of the range, and these have "
                "none in common; use an observer, or output feedback"
            )


def _are_alike(first: Model, second: Model) -> bool:
    if (first.names, first.line) != (second.names, second.line):
        return False
    pairs = zip(_tables(first), _tables(second), strict=True)
    return all(np.allclose(*pair, rtol=ROUNDING, atol=0) for pair in pairs)


def _tables(model: Model) -> list[Array]:
    model = model.with_all_matrices()
    levels = [levels_of(model, getattr(model.names, x), x) for x in ("states", "inputs", "outputs")]
    return [model.A, model.B, model.C, model.D, model.E, model.H, saturation_of(model), *levels]


def _with_gains(model: Model, gains: Array) -> Model:
    """With a factor on each actuator, which is behind the line of past controls."""
    line, factors = slice(model.own_states, model.plant_states), np.ones(len(model.A))
    factors[line] = gains[[control for control, _ in model.line]]
    A, B = model.A * factors, model.B * gains
    A[line], B[line] = model.A[line], model.B[line]
    model = replace(model, A=A, B=B, gains=gains)
    if model.C is None:
        return model
    signals = [*factors[: model.plant_states], *gains, *[1.0] * len(model.names.disturbances)]
    hold = model.hold and model.hold.through(np.diag(signals))
    return replace(model, C=model.C * factors, D=model.D * gains, hold=hold)

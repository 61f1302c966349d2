"""The independent parts of a plant, each as a model of its own on every plant of the range.

Parts share no state, no tracked output and no sensor that the controller reads. They may share
disturbances, and controls whose mixing can be undone. A part keeps the names of its signals and the
whole plant's description, by which it finds its operating point, saturation and noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array
from ..numeric.scaling import reached_states
from ..numeric.structure import parts as numeric
from ..plants.internal_model import InternalModel
from ..plants.machine import levels_of, saturation_of
from ..plants.model import NO_INTERNAL_MODEL, Model
from ..plants.names import Names
from .range_search import outline
from .structures import Mixing, gain_columns


@dataclass(frozen=True, eq=False)
class Part:
    whole: Model
    """The nominal plant."""
    names: Names
    """Of the plant's own states, and the signals that act on them or show them."""
    watched: tuple[str, ...]
    """The tracked outputs and the controller's sensors, which no other part shows in."""
    reads_states: bool
    mixing: Mixing | None = None

    @cached_property
    def model(self) -> Model:
        return self.of(self.whole)

    @property
    def tracks(self) -> bool:
        """If it has no tracked output, its first sensor stands for one."""
        return any(self.whole.names.outputs[row] in self.watched for row in self.whole.tracked)

    def of(self, plant: Model) -> Model:
        """This part of a plant of the range."""
        if self.names == _own_names(self.whole):
            return plant
        plant = plant.with_all_matrices()
        names, n, m = plant.names, plant.plant_states, plant.B.shape[1]
        controls = _places(names.inputs, self.names.inputs)
        rows = _places(names.outputs, self.names.outputs)
        disturbances = _places(names.disturbances, self.names.disturbances)
        references = _places([names.outputs[row] for row in plant.tracked], self.watched)
        line = [k for k, (control, _) in enumerate(plant.line) if control in controls]
        inner, internal = _internal_part(plant.internal, references)
        moving = np.r_[self._own_states(plant), plant.own_states + np.array(line, int)]
        states = np.r_[moving, n + inner]
        tracked = [plant.tracked[k] for k in references] or _places(names.outputs, self.watched)[:1]
        others = np.delete(plant.C[:, : plant.own_states], self._own_states(plant), axis=1)
        signals = np.r_[moving, n + np.array(controls), n + m + np.array(disturbances, int)]
        picked = np.eye(n + m + plant.E.shape[1])[:, signals]
        own = replace(
            plant,
            A=plant.A[states][:, states],
            B=plant.B[states][:, controls],
            E=plant.E[states][:, disturbances],
            C=plant.C[rows][:, states],
            D=plant.D[rows][:, controls],
            H=plant.H[rows][:, disturbances],
            names=Names(*map(_picked, names, (states, controls, rows, disturbances))),
            tracked=tuple(map(rows.index, tracked)),
            measured=tuple(
                rows.index(k) for k in plant.measured if k in rows and not others[k].any()
            ),
            line=tuple((controls.index(plant.line[k][0]), plant.line[k][1]) for k in line),
            internal=internal,
            hold=plant.hold and plant.hold.through(picked, np.array(rows)),
            gains=None if plant.gains is None else plant.gains[controls],
        )
        if plant.pattern is None:
            return own
        free = plant.pattern.free[controls][:, _places(gain_columns(plant), gain_columns(own))]
        return replace(own, pattern=plant.pattern._replace(free=free))

    def _own_states(self, plant: Model) -> Array:
        """A plant with other states than the nominal one gives all that are linked to the part."""
        n, states = plant.own_states, _own_names(plant).states
        named = np.array(_places(states, self.names.states), int)
        if states == _own_names(self.whole).states:
            return named
        watched = _places(plant.names.outputs, self.watched)
        labels = numeric.linked_groups(plant.A[:n, :n], plant.C[watched, :n])
        own = np.r_[labels[n:], labels[named]] if self.reads_states else labels[n:]
        return np.flatnonzero(np.isin(labels[:n], own))


def _places(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    return [index for index, name in enumerate(names) if name in wanted]


def _picked(names: Sequence[str], places: Sequence[int] | Array) -> tuple[str, ...]:
    return tuple(names[index] for index in places)


def _own_names(model: Model) -> Names:
    return model.names._replace(states=model.names.states[: model.own_states])


def _internal_part(internal: InternalModel, references: list[int]) -> tuple[Array, InternalModel]:
    """The states that some tracked outputs drive, and their model."""
    if not (internal.order and references):
        return np.zeros(0, int), NO_INTERNAL_MODEL
    B = internal.B[:, references]
    inner = np.flatnonzero(reached_states(internal.A, B))
    A, states = internal.A[np.ix_(inner, inner)], _picked(internal.states, inner)
    return inner, InternalModel(internal.frequencies, A, B[inner], states)


def parts_of(model: Model, reads_states: bool) -> list[Part]:
    """At least one. With `reads_states` the controller has no use for the measured outputs."""
    whole = [Part(model, _own_names(model), model.names.outputs, reads_states)]
    if model.B.shape[1] == 1 or len(_parts([model], reads_states)) == 1:
        return whole
    plants = PlantRange(model)
    inside = Point(tuple(np.random.default_rng(0).uniform(-1, 1, plants.size).tolist()))
    parts = _parts([plants.at(point) for point in (*outline(plants), inside)], reads_states)
    return parts if len(parts) > 1 and all(map(_has_own_gains, parts)) else whole


def _has_own_gains(part: Part) -> bool:
    """Whether it has a sensor, and a pattern leaves it a gain and a way to undo any mixing."""
    if not (part.names.states and (part.reads_states or part.model.measured)):
        return False
    if (pattern := part.model.pattern) is None:
        return True
    return bool(pattern.free.all() if part.mixing else pattern.free.any())


def _parts(plants: Sequence[Model], reads_states: bool) -> list[Part]:
    """Those that are independent on all these plants, of which the first is the nominal one."""
    model, names = plants[0], plants[0].names
    rows = dict.fromkeys(model.tracked if reads_states else model.tracked + model.measured)
    A, B, C, D, E, H = _overlaid(plants, reads_states)
    watched = np.array(list(rows))
    found = numeric.independent_parts(A, B, C[watched], D[:, watched])
    mixed = np.linalg.pinv(np.hstack([each.inputs for each in found]))
    ends = np.cumsum([each.inputs.shape[1] for each in found])[:-1]
    is_free_sensor = np.isin(np.arange(len(C)), watched) & ~C.any(axis=1) & ~D.any(axis=(0, 2))
    parts = []
    for (states, inputs, outputs), shares in zip(found, np.vsplit(mixed, ends), strict=True):
        controls = np.flatnonzero(inputs.any(axis=1))
        is_shown = C[:, states].any(axis=1) | D[:, :, controls].any(axis=(0, 2))
        is_shown[watched] = False
        is_shown[watched[outputs]] = True
        is_felt = E[states].any(axis=0) | H[is_shown].any(axis=0)
        is_shown |= is_free_sensor & H[:, is_felt].any(axis=1)  # it measures a disturbance
        places = (
            states[states < model.own_states],
            controls,
            *map(np.flatnonzero, (is_shown, is_felt)),
        )
        mixing = Mixing(inputs[controls], inputs[controls] @ shares[:, controls])
        parts.append(
            Part(
                model,
                Names(*map(_picked, names, places)),
                _picked(names.outputs, watched[outputs]),
                reads_states,
                mixing if inputs.shape[1] < len(controls) else None,
            )
        )
    return parts


def _overlaid(plants: Sequence[Model], reads_states: bool) -> tuple[Array, ...]:
    """A, B, C, D, E and H of the plants' own states, as masks of what is nonzero on any of them.

    B and D keep their values, in stacks with a layer for each plant and each age of the controls.
    A plant with other states has rows of its own, unless the controller reads them by name.
    """
    names, nodes, placed = plants[0].names, dict[object, int](), []
    for plant in plants:
        states = _own_names(plant).states
        keys = states if reads_states else [(states, name) for name in states]
        placed.append([nodes.setdefault(key, len(nodes)) for key in keys])
    n, m = len(nodes), len(names.inputs)
    links = np.zeros((n + len(names.outputs), n + len(names.disturbances)), bool)
    layers = []
    for plant, own in zip(plants, placed, strict=True):
        plant, size = plant.with_all_matrices(), len(own)
        rows = own + [n + names.outputs.index(x) for x in plant.names.outputs if x in names.outputs]
        kept = [
            *range(size),
            *(len(plant.A) + k for k in _places(plant.names.outputs, names.outputs)),
        ]
        A, B, E = (
            np.vstack(pair)[kept]
            for pair in ((plant.A, plant.C), (plant.B, plant.D), (plant.E, plant.H))
        )
        links[np.ix_(rows, own)] |= A[:, :size] != 0
        for name, column in zip(plant.names.disturbances, E.T, strict=True):
            if name in names.disturbances:
                links[rows, n + names.disturbances.index(name)] |= column != 0
        taps = np.zeros((plant.longest_lag + 1, len(links), m))
        taps[0, rows] = B
        for state, (control, lag) in enumerate(plant.line, size):
            taps[lag, rows, control] = A[:, state]
        layers.append(taps[taps.any(axis=(1, 2))])
    acted = np.concatenate([np.zeros((1, len(links), m)), *layers])
    return links[:n, :n], acted[:, :n], links[n:, :n], acted[:, n:], links[:n, n:], links[n:, n:]


class PartRange(PlantRange):
    """One part of each plant of a range, with only the parameters that change it."""

    def __init__(self, whole: PlantRange, part: Part) -> None:
        super().__init__(part.model, whole.tolerance)
        self.whole, self.part = whole, part
        axes = [axis for axis in range(len(whole.spans)) if self._depends_on(axis)]
        self.spans = {x: whole.spans[x] for x in _picked(list(whole.spans), axes)}
        controls = _places(whole.model.names.inputs, part.names.inputs) if whole.tolerance else []
        self.axes = axes + [len(whole.spans) + control for control in controls]
        self.size, self.nominal = len(self.axes), Point((0.0,) * len(self.axes))
        self._parts = {self.nominal: self.model}

    def _depends_on(self, axis: int) -> bool:
        ends = np.outer((-1, 1), np.eye(self.whole.size)[axis]).tolist()
        others = (self.part.of(self.whole.at(Point(tuple(end)))) for end in ends)
        return any(not np.array_equal(_numbers(x), _numbers(self.model)) for x in others)

    def in_whole(self, point: Point) -> Point:
        coordinates = np.zeros(self.whole.size)
        coordinates[self.axes] = point.coordinates
        return point._replace(coordinates=tuple(coordinates.tolist()))

    def at(self, point: Point) -> Model:
        if point not in self._parts:
            self._parts[point] = self.part.of(self.whole.at(self.in_whole(point)))
        return self._parts[point]


def _numbers(model: Model) -> Array:
    """All that tells one plant from another, to the digits that rounding leaves alone."""
    levels = [levels_of(model, getattr(model.names, x), x) for x in ("states", "inputs", "outputs")]
    tables = model.A, model.B, model.C, model.D, model.E, model.H, saturation_of(model), *levels
    fractions, exponents = np.frexp(np.concatenate([M.ravel() for M in tables]))
    return np.ldexp(fractions.round(11), exponents)

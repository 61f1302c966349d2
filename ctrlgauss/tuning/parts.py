"""The independent parts of a plant, each as a model of its own on every plant of the range.

No control of one part moves a state, a tracked output or a sensor of another. Parts may share
disturbances, with the states that only these move, and controls whose mixing can be undone. A part
keeps the names of its signals and the whole plant's description, by which it finds its operating
point, saturation and noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array
from ..numeric.scaling import reached_states
from ..numeric.structure.independence import independent_parts, linked_groups
from ..plants.internal_model import InternalModel
from ..plants.model import NO_INTERNAL_MODEL, Model
from ..plants.names import Names
from .range_search import outline
from .structures import Mixing, gain_columns, past_disturbances


@dataclass(frozen=True, eq=False)
class Part:
    whole: Model
    """The nominal plant."""
    feedback: str
    names: Names
    """Of the plant's own states, and the signals that act on them or show them."""
    watched: tuple[str, ...]
    """The tracked outputs and the sensors that show this part alone."""
    mixing: Mixing | None = None

    @cached_property
    def model(self) -> Model:
        return self.of(self.whole)

    @property
    def tracks(self) -> bool:
        """If it has no tracked output, its first sensor stands for one in its model."""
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
        references = _places(_picked(names.outputs, plant.tracked), self.watched)
        tracked = [plant.tracked[k] for k in references] or _places(names.outputs, self.watched)[:1]
        inner, internal = _internal_part(plant.internal, references)
        line = {k: tap for k, tap in enumerate(plant.line, plant.own_states) if tap[0] in controls}
        moving = [*self._own_states(plant), *line]
        states = [*moving, *(n + inner)]
        shows_others = np.delete(plant.C, states, axis=1).any(axis=1)
        signals = [*moving, *(n + k for k in controls), *(n + m + k for k in disturbances)]
        selection = np.eye(n + m + len(names.disturbances))[:, signals]
        limits = plant.firmware_limits
        own = replace(
            plant,
            A=plant.A[np.ix_(states, states)],
            B=plant.B[np.ix_(states, controls)],
            E=plant.E[np.ix_(states, disturbances)],
            C=plant.C[np.ix_(rows, states)],
            D=plant.D[np.ix_(rows, controls)],
            H=plant.H[np.ix_(rows, disturbances)],
            names=Names(*map(_picked, names, (states, controls, rows, disturbances))),
            tracked=tuple(map(rows.index, tracked)),
            measured=tuple(
                rows.index(k) for k in plant.measured if k in rows and not shows_others[k]
            ),
            fed=tuple(name for name in plant.fed if name in self.names.disturbances),
            line=tuple((controls.index(control), lag) for control, lag in line.values()),
            internal=internal,
            hold=plant.hold and plant.hold.through(selection, np.array(rows)),
            gains=None if plant.gains is None else plant.gains[controls],
            firmware_limits=None if limits is None else limits[controls],
        )
        if plant.pattern is None:
            return own
        free = plant.pattern.free[controls][:, _places(gain_columns(plant), gain_columns(own))]
        return replace(own, pattern=plant.pattern._replace(free=free))

    def _own_states(self, plant: Model) -> list[int]:
        """A plant with other states than the nominal one gives all that are linked to the part."""
        states = _own_names(plant).states
        named = _places(states, self.names.states)
        if states == _own_names(self.whole).states:
            return named
        links, n = _Links.of([plant], self.feedback), len(states)
        watched = _places(plant.names.outputs, self.watched)
        labels = linked_groups(*links.without_sources(watched))
        own = [*labels[n:], *labels[named]] if self.feedback == "state" else labels[n:]
        shown = _places(plant.names.outputs, self.names.outputs)
        return links.with_sources(np.flatnonzero(np.isin(labels[:n], own)), shown).tolist()


def _places(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    return [index for index, name in enumerate(names) if name in wanted]


def _picked(names: Sequence[str], places: Sequence[int] | Array) -> tuple[str, ...]:
    return tuple(names[index] for index in places)


def _own_names(model: Model) -> Names:
    return model.names._replace(states=model.own_names)


def _internal_part(internal: InternalModel, references: list[int]) -> tuple[Array, InternalModel]:
    """The states that some tracked outputs drive, and their model."""
    if not (internal.order and references):
        return np.zeros(0, int), NO_INTERNAL_MODEL
    B = internal.B[:, references]
    inner = np.flatnonzero(reached_states(internal.A, B))
    A, states = internal.A[np.ix_(inner, inner)], _picked(internal.states, inner)
    return inner, InternalModel(internal.frequencies, A, B[inner], states)


class _Links(NamedTuple):
    """The matrices of some plants' own states, as masks of what is nonzero on any of them.

    B and D keep their values, in stacks with a layer for each plant and each age of the controls.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    E: Array
    H: Array
    is_source: Array
    """The states that several parts may have: no control moves them, and no observer needs to."""

    @classmethod
    def of(cls, plants: Sequence[Model], feedback: str) -> "_Links":
        """A plant with other states has rows of its own, unless the controller reads them."""
        names, nodes, placed = plants[0].names, dict[object, int](), []
        for plant in plants:
            states = _own_names(plant).states
            keys = states if feedback == "state" else [(states, name) for name in states]
            placed.append([nodes.setdefault(key, len(nodes)) for key in keys])
        n = len(nodes)
        masks = np.zeros((n + len(names.outputs), n + len(names.disturbances)), bool)
        is_source, layers = np.ones(n, bool), [np.zeros((1, len(masks), len(names.inputs)))]
        for plant, own in zip(map(Model.with_all_matrices, plants), placed, strict=True):
            size = len(own)
            outputs, known_outputs = _matched(plant.names.outputs, names.outputs)
            disturbances, known = _matched(plant.names.disturbances, names.disturbances)
            A = np.vstack([plant.A[:size], plant.C[outputs]])
            E = np.vstack([plant.E[:size], plant.H[outputs]])
            rows, columns = [*own, *(n + known_outputs)], [*own, *(n + known)]
            masks[np.ix_(rows, columns)] |= np.hstack([A[:, :size], E[:, disturbances]]) != 0
            taps = np.zeros((plant.longest_lag + 1, *layers[0].shape[1:]))
            taps[0, rows] = np.vstack([plant.B[:size], plant.D[outputs]])
            for state, (control, lag) in enumerate(plant.line, size):
                taps[lag, rows, control] = A[:, state]
            layers.append(taps[taps.any(axis=(1, 2))])
            is_unmoved = ~reached_states(plant.A, plant.B)[:size]
            is_source[own] &= past_disturbances(plant) if feedback == "observer" else is_unmoved
        B, D = np.split(np.concatenate(layers), [n], axis=1)
        return cls(masks[:n, :n], B, masks[n:, :n], D, masks[:n, n:], masks[n:, n:], is_source)

    def without_sources(self, rows: Sequence[int] | Array) -> tuple[Array, Array]:
        """A, and these rows of C."""
        return self.A & ~self.is_source, self.C[rows] & ~self.is_source

    def with_sources(self, states: Array, rows: Sequence[int] | Array) -> Array:
        """These states, and the sources that move them or show in these outputs."""
        nearest = np.vstack([self.A[states], self.C[rows]]) & self.is_source
        return np.union1d(states, np.flatnonzero(reached_states(self.A.T, nearest.T)))


def _matched(names: Sequence[str], known: Sequence[str]) -> tuple[list[int], Array]:
    """The places of the names that both have, in each."""
    places = _places(names, known)
    return places, np.array([known.index(names[k]) for k in places], int)


def parts_of(model: Model, feedback: str) -> list[Part]:
    """Those that are independent on the outline of the range, and inside it; at least one."""
    whole = [Part(model, feedback, _own_names(model), model.names.outputs)]
    if model.B.shape[1] == 1 or len(_parts([model], feedback)) == 1:
        return whole
    plants = PlantRange(model)
    inside = Point(tuple(np.random.default_rng(0).uniform(-1, 1, plants.size).tolist()))
    parts = _parts([plants.at(point) for point in (*outline(plants), inside)], feedback)
    return parts if len(parts) > 1 and all(map(_has_own_gains, parts)) else whole


def _has_own_gains(part: Part) -> bool:
    """Whether it has a sensor, and a pattern leaves it a gain and a way to undo any mixing."""
    if not (part.names.states and (part.feedback == "state" or part.model.measured)):
        return False
    if (pattern := part.model.pattern) is None:
        return True
    return bool(pattern.free.all() if part.mixing else pattern.free.any())


def _parts(plants: Sequence[Model], feedback: str) -> list[Part]:
    """The first plant is the nominal one."""
    model, links = plants[0], _Links.of(plants, feedback)
    watched = _watched(model, links, feedback)
    A, C = links.without_sources(watched)
    found = independent_parts(A, links.B, C, links.D[:, watched])
    mixed = np.linalg.pinv(np.hstack([each.inputs for each in found]))
    ends = np.cumsum([each.inputs.shape[1] for each in found])[:-1]
    unmoved = watched[~C.any(axis=1) & ~links.D[:, watched].any(axis=(0, 2))]
    parts = []
    for (states, inputs, outputs), shares in zip(found, np.vsplit(mixed, ends), strict=True):
        controls = np.flatnonzero(inputs.any(axis=1))
        is_passed = links.D[:, :, controls].any(axis=(0, 2))
        is_shown = np.array(links.C[:, states].any(axis=1) | is_passed)
        is_shown[np.delete(watched, outputs)] = False
        is_shown[np.setdiff1d(unmoved, model.tracked)] = True  # sensors of the disturbances
        rows = np.union1d(np.flatnonzero(is_shown), watched[outputs])
        states = links.with_sources(states, rows)
        disturbances = np.flatnonzero(links.E[states].any(axis=0) | links.H[rows].any(axis=0))
        places = states[states < model.own_states], controls, rows, disturbances
        names = Names(*map(_picked, model.names, places))
        mixing = Mixing(inputs[controls], inputs[controls] @ shares[:, controls])
        is_mixed = inputs.shape[1] < len(controls)
        own = _picked(model.names.outputs, watched[outputs])
        parts.append(Part(model, feedback, names, own, mixing if is_mixed else None))
    return parts


def _watched(model: Model, links: _Links, feedback: str) -> Array:
    """The outputs that tie together all that they show: the tracked ones, and the sensors.

    State feedback reads no output. It takes those that show one group of states with none tracked,
    so that this is a part of its own.
    """
    others = list(model.measured)
    if feedback == "state":
        A, C = links.without_sources(range(len(links.C)))
        labels, tracked = np.split(linked_groups(A, C[list(model.tracked)]), [len(A)])
        shown = [set(labels[row]) for row in C]
        others = [k for k, own in enumerate(shown) if len(own) == 1 and own.isdisjoint(tracked)]
    return np.array(list(dict.fromkeys([*model.tracked, *others])))


class PartRange(PlantRange):
    """One part of each plant of a range, with only the parameters that change it."""

    def __init__(self, whole: PlantRange, part: Part) -> None:
        super().__init__(part.model, whole.tolerance)
        self.whole, self.part = whole, part
        # Variants with ranges of their own give an axis other meanings, so then all are kept.
        is_shared = any(whole.ranges[name] for name in whole.variants)
        axes = [k for k in range(len(whole.spans)) if is_shared or whole.depends_on(k, part.of)]
        if not is_shared:
            self.spans = {x: whole.spans[x] for x in _picked(list(whole.spans), axes)}
            self.ranges = whole.ranges | {None: self.spans}
        controls = _places(whole.model.names.inputs, part.names.inputs) if whole.tolerance else []
        self.axes = axes + [len(whole.spans) + control for control in controls]
        self.size, self.nominal = len(self.axes), Point((0.0,) * len(self.axes))
        self._parts = {self.nominal: self.model}

    def in_whole(self, point: Point) -> Point:
        coordinates = np.zeros(self.whole.size)
        coordinates[self.axes] = point.coordinates
        return point._replace(coordinates=tuple(coordinates.tolist()))

    def at(self, point: Point) -> Model:
        if point not in self._parts:
            self._parts[point] = self.part.of(self.whole.at(self.in_whole(point)))
        return self._parts[point]

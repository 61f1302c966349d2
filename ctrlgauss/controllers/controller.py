"""A controller is a value: a list of blocks, and their model. It knows no true plant."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..numeric.arrays import Array, inverse
from ..numeric.floats import read_reals
from ..plants.model import Model
from ..plants.ranges.members import has_range
from ..plants.real_values import sensor_of
from .blocks import (
    Block,
    Convert,
    Feedforward,
    Integrators,
    Memory,
    ReferenceGain,
    Sensors,
    StateSensors,
)
from .cancelling import cancelling_gain
from .observer_blocks import ObserverBlock
from .stages import Stage, Store, Term, composed, identity, places_of

Kind = TypeVar("Kind", bound=Block)


class LinearController(NamedTuple):
    """The rates or the next values of its states, and its command, as maps from its signals."""

    advance: Array
    command: Array
    places: dict[str, slice]
    """The columns of each signal. "own" are all its states, and "heard" all that it reads."""
    estimate: Array | None = None

    @property
    def without_echo(self) -> Array:
        """I less the direct gain from the controls to the command."""
        return np.eye(self.command.shape[-2]) - self.command[..., self.places["controls"]]

    def solved(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D from the sensors and the references, given that it knows its output."""
        solve, places = inverse(self.without_echo), self.places
        if solve.ndim == 2 and not np.isfinite(solve).all():
            raise ValueError(
                "the controller needs its own output at once, through D and L; change L"
            )
        own, inputs = places["own"], np.r_[places["heard"], places["references"]]
        command = solve @ self.command
        advance = self.advance + self.advance[..., places["controls"]] @ command
        return advance[..., own], advance[..., inputs], command[..., own], command[..., inputs]


@dataclass(frozen=True, eq=False)
class Controller:
    model: Model
    """What it takes the plant to be, with the internal model; the gains are in its arithmetic."""
    blocks: tuple[Block, ...]
    rounding: Callable[[Array], Array] | None = None
    """What the firmware does to each constant."""

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((block for block in self.blocks if isinstance(block, kind)), None)

    def gain(self, name: str) -> Any:
        """None if no block has it."""
        holders = (block for block in self.blocks if name in block.gains(self.model))
        return next((getattr(block, name) for block in holders), None)

    def with_block(self, other: Block) -> "Controller":
        """In the place of the one of its class."""
        blocks = (other if type(block) is type(other) else block for block in self.blocks)
        return replace(self, blocks=tuple(blocks))

    @property
    def reads_states(self) -> bool:
        return self.find(StateSensors) is not None

    @property
    def integrates(self) -> bool:
        """Whether it removes a constant error."""
        if self.model.internal.order:
            return self.model.internal.integrates
        return any(store.role == "integrates" for store in self.stores)

    @cached_property
    def sensors(self) -> Sensors:
        """What any block reads."""
        kinds = zip(*(block.reads(self.model) for block in self.blocks), strict=True)
        return Sensors(*(tuple(dict.fromkeys(chain(*names))) for names in kinds))

    @cached_property
    def stores(self) -> list[Store]:
        """Those that integrate come first, since a loop has them right after the plant's states."""
        found = [store for block in self.blocks for store in block.stores(self.model)]
        return sorted(found, key=lambda store: store.role != "integrates")

    @cached_property
    def sizes(self) -> dict[str, int]:
        """Of the signals that the stages start from."""
        return {store.name: len(store.rows) for store in self.stores} | {
            "sensors": sum(map(len, self.sensors)),
            "references": len(self.model.tracked),
            "controls": self.model.B.shape[1],
        }

    @property
    def memory(self) -> int:
        """How many past controls it keeps."""
        return self.sizes.get("memory", 0)

    def labels(self, shares_line: bool = False) -> tuple[str, ...]:
        """The names of its states, but for those that the model has already."""
        own = [x for x in self.stores if x.suffix and not (shares_line and x.name == "memory")]
        return tuple(f"{row}_{store.suffix}" for store in own for row in store.rows)

    def mapped(self, convert: Convert, tracks: bool) -> "Controller":
        """In arrays. Without `tracks` it has no gain on the references, which need not exist."""
        if convert is not read_reals:
            return self._mapped(convert, tracks)
        if ("floats", tracks) not in self._known:
            self._known["floats", tracks] = self._mapped(convert, tracks)
        return self._known["floats", tracks]

    @cached_property
    def _known(self) -> dict[tuple[str, bool], Any]:
        """What every loop of a range asks of it again."""
        return {}

    def _mapped(self, convert: Convert, tracks: bool) -> "Controller":
        model = self.model.in_floats() if convert is read_reals else self.model.mapped(convert)
        kept = (x for x in self.blocks if tracks or not isinstance(x, ReferenceGain))
        blocks = tuple(block.mapped(convert, model) for block in kept)
        return replace(self, model=model.with_all_matrices(), blocks=blocks)

    def on_fewest_sensors(self) -> "Controller":
        """State feedback needs no sensor for a tracked output that its states always give."""
        model = self.model
        if not (self.reads_states and self.find(Integrators)):
            return self
        is_given = not model.H[list(model.tracked)].any()
        if has_range(model.description) or (model.description and model.description.point):
            tracked = replace(model, measured=model.tracked)
            count = sum(sensor_of(tracked, k) is not None for k in range(model.own_states))
            is_given &= count == len(model.tracked)
        return self.with_block(Integrators(sensed=())) if is_given else self

    @cached_property
    def stages(self) -> list[Stage]:
        """Those of all the blocks, each after the ones that it needs."""
        found: dict[str, Stage] = {}
        for block in self.blocks:
            for stage in block.stages(self.model):
                terms = [self._wired(term, block) for term in stage.terms if term.matrix.size]
                found.setdefault(stage.name, stage._replace(terms=[])).terms.extend(terms)
        ordered: dict[str, Stage] = {}

        def place(name: str) -> None:
            if name in found and name not in ordered:
                for term in found[name].terms:
                    place(term.source)
                ordered[name] = found[name]

        for name in found:
            place(name)
        return list(ordered.values())

    def _wired(self, term: Term, block: Block) -> Term:
        """With a column for each of the controller's sensors, and rounded."""
        matrix = term.matrix
        if term.source == "sensors" and (own := block.reads(self.model)) != self.sensors:
            is_read = [_tagged(self.sensors).index(sensor) for sensor in _tagged(own)]
            matrix = matrix @ identity(self.sizes["sensors"])[is_read]
        return term._replace(matrix=self.rounding(matrix) if self.rounding else matrix)

    def linear(self, shares_line: bool = False) -> LinearController:
        """With `shares_line` it hears the past controls, after its sensors, and keeps none."""
        key = "linear", shares_line and self.memory > 0
        if key not in self._known:
            self._known[key] = self._linear(shares_line)
        return self._known[key]

    def _linear(self, shares_line: bool) -> LinearController:
        stores = [x for x in self.stores if not (shares_line and x.name == "memory")]
        heard = ["sensors", "memory"] if shares_line and self.memory else ["sensors"]
        order = [*(store.name for store in stores), *heard, "references", "controls"]
        sizes = {name: self.sizes[name] for name in order}
        maps, places = composed(self.stages, sizes, self.model.A.dtype), places_of(sizes)
        places["own"] = slice(0, places["sensors"].start)
        places["heard"] = slice(places["sensors"].start, places["references"].start)
        command = maps["command"]
        advance = np.zeros(
            (*command.shape[:-2], places["own"].stop, command.shape[-1]), command.dtype
        )
        for store in stores:
            kept = maps[store.name] if store.accumulates and self.model.discrete else 0
            advance[..., places[store.name], :] = maps[store.update] + kept
        return LinearController(advance, command, places, maps.get("estimate"))


def _tagged(sensors: Sensors) -> list[tuple[int, str]]:
    """A state and an output may have one name."""
    return [(kind, name) for kind, names in enumerate(sensors) for name in names]


def feedback(model: Model, gain: Block, N: Any, state: Block | None = None) -> Controller:
    """A gain with all that it needs. `state` gives the plant's state, if the gain acts on that."""
    blocks = [gain, None if N is None else ReferenceGain(N), state]
    observer = state if isinstance(state, ObserverBlock) else None
    if model.internal.order:  # an observer has an estimate of a tracked output with no sensor
        rows = [row for row in model.tracked if row in model.measured or not observer]
        blocks.append(Integrators(tuple(model.names.outputs[row] for row in rows)))
    if model.delays and state:
        blocks.append(Memory(observer.suffix) if observer else Memory())
    if model.fed:
        blocks.append(Feedforward(partial(cancelling_gain, model, gain)))
    return Controller(model, tuple(filter(None, blocks)))

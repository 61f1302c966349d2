"""What a block is, and the plain ones. Their fields are their constants.

These signals are always there, as deviations from the operating point: "sensors", which are those
that the block `reads`; "references"; and "controls", as they were applied. Gains add to "command".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from ..display import wording
from ..numeric.arrays import Array
from ..plants.model import Model
from ..plants.names import distinct
from ..plants.reading.model_reader import measured_names, sensed_names
from ..plants.real_values import levels_of
from .stages import Stage, Store, Term, identity

Convert: TypeAlias = Callable[[Any, str], Array]
Axes: TypeAlias = dict[str, tuple[Sequence[str], Sequence[str]]]


class Sensors(NamedTuple):
    """By name."""

    states: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    disturbances: tuple[str, ...] = ()
    rates: tuple[str, ...] = ()
    """The outputs whose slope is read, as by an ideal derivative."""

    @property
    def names(self) -> tuple[str, ...]:
        """One for each, in their order; a state gives up a name that another signal has."""
        others = self.outputs + self.disturbances
        rates = distinct((f"{name}_dot" for name in self.rates), set(others))
        return distinct(self.states, set(others)) + others + rates

    def levels(self, model: Model) -> Array:
        """At a model's operating point."""
        kinds = zip(self, ("states", "outputs", "inputs"), strict=False)
        levels = [levels_of(model, names, kind) for names, kind in kinds]
        return np.concatenate([*levels, np.zeros(len(self.rates))])


class Block(ABC):
    """`model` is what the controller takes the plant to be."""

    title = ""  # of the print-out, unless a later block has one

    @abstractmethod
    def stages(self, model: Model) -> list[Stage]: ...

    def reads(self, model: Model) -> Sensors:
        return Sensors()

    def stores(self, model: Model) -> list[Store]:
        return []

    def gains(self, model: Model) -> Axes:
        """The fields that hold a gain, each with the names of its rows and its columns."""
        return {}

    def words(self, model: Model) -> str:
        """Its part of a sentence that says what the controller is."""
        return ""

    def at_rest(self, model: Model, maps: dict[str, Array]) -> Array | None:
        """Signals that a reset makes 0, one for each state, if the stores' roles cannot tell."""
        return None

    def mapped(self, convert: Convert, model: Model) -> Self:
        """With its gains in another arithmetic."""
        gains = {name: convert(getattr(self, name), "the gain") for name in self.gains(model)}
        return replace(self, **gains)  # type: ignore[type-var]


def command(model: Model, *terms: Term) -> list[Stage]:
    return [Stage("command", model.names.inputs, "The control law.", list(terms))]


def on_state(matrix: Array, model: Model, letter: str, sign: int = 1) -> list[Term]:
    """A matrix times the plant's state, which is its "estimate" and the "memory" of its delay."""
    own, line = matrix[..., : model.own_states], matrix[..., model.own_states : model.plant_states]
    return [Term(sign * own, "estimate", letter, sign), Term(sign * line, "memory", letter, sign)]


@dataclass(frozen=True, eq=False)
class StateGain(Block):
    """-Kx."""

    K: Any
    title = "State feedback u = -Kx"

    def stages(self, model: Model) -> list[Stage]:
        internal = Term(-self.K[..., model.plant_states :], "internal", "K", -1)
        return command(model, *on_state(self.K, model, "K", -1), internal)

    def gains(self, model: Model) -> Axes:
        return {"K": (model.names.inputs, model.names.states)}

    def words(self, model: Model) -> str:
        return "state feedback"


@dataclass(frozen=True, eq=False)
class OutputGain(Block):
    """-Fy, on the measured outputs and the internal model. K is the state gain that acts alike."""

    F: Any
    K: Any
    title = "Output feedback u = -Fy"

    def stages(self, model: Model) -> list[Stage]:
        outputs, internal = np.split(-self.F, [len(model.measured)], axis=-1)
        return command(
            model, Term(outputs, "sensors", "F", -1), Term(internal, "internal", "F", -1)
        )

    def reads(self, model: Model) -> Sensors:
        return Sensors(outputs=measured_names(model))

    def gains(self, model: Model) -> Axes:
        controls = model.names.inputs
        return {"F": (controls, sensed_names(model)), "K": (controls, model.names.states)}

    def words(self, model: Model) -> str:
        return "output feedback"


@dataclass(frozen=True, eq=False)
class DerivedGain(Block):
    given: Any
    """The gain, or a function that works it out from the others and may refuse."""

    @cached_property
    def value(self) -> Any:
        return self.given() if callable(self.given) else self.given

    def mapped(self, convert: Convert, model: Model) -> Self:
        return replace(self, given=convert(self.value, "the gain"))


class ReferenceGain(DerivedGain):
    """Nr."""

    N = property(lambda self: self.value)

    def stages(self, model: Model) -> list[Stage]:
        return command(model, Term(self.value, "references", "N"))

    def gains(self, model: Model) -> Axes:
        return {"N": (model.names.inputs, model.tracked_names)}


class Feedforward(DerivedGain):
    """Mw, for the measured disturbances w. It gives the other blocks those as "fed"."""

    M = property(lambda self: self.value)

    def stages(self, model: Model) -> list[Stage]:
        read = [Term(identity(len(model.fed)), "sensors")]
        fed = Stage("fed", model.fed, "The measured disturbances.", read)
        return [fed, *command(model, Term(self.value, "fed", "M"))]

    def reads(self, model: Model) -> Sensors:
        return Sensors(disturbances=model.fed)

    def gains(self, model: Model) -> Axes:
        return {"M": (model.names.inputs, model.fed)}

    def words(self, model: Model) -> str:
        return ", with feedforward"


@dataclass(frozen=True, eq=False)
class StateSensors(Block):
    """The "estimate" of state feedback: a sensor for each state."""

    unread: tuple[str, ...] = ()
    """The states that it does without."""

    def stages(self, model: Model) -> list[Stage]:
        is_read = [name not in self.unread for name in model.own_names]
        terms = [Term(identity(model.own_states)[:, is_read], "sensors")]
        return [Stage("estimate", model.own_names, "The plant's states, as measured.", terms)]

    def reads(self, model: Model) -> Sensors:
        return Sensors(states=tuple(name for name in model.own_names if name not in self.unread))


@dataclass(frozen=True, eq=False)
class Integrators(Block):
    """The model's internal model, which the tracking error drives: integrators, or oscillators."""

    sensed: tuple[str, ...]
    """The tracked outputs that it reads. It works the others out from the plant's state."""

    def stages(self, model: Model) -> list[Stage]:
        internal, rows, tracked = model.internal, list(model.tracked), model.tracked_names
        is_sensed = np.isin(tracked, self.sensed)
        unit = identity(len(rows))
        error = [Term(unit[:, is_sensed], "sensors"), Term(-unit, "references")]
        if not is_sensed.all():
            parts = model.C, model.D, model.H[:, model.fed_columns]
            C, D, H = (np.where(is_sensed[:, None], 0, M[rows]) for M in parts)
            error += [*on_state(C, model, "C"), Term(D, "controls", "D"), Term(H, "fed", "H")]
        turn = internal.A - model.discrete * identity(internal.order)
        change = [Term(turn, "internal", "dA"), Term(internal.B, "error", "B")]
        return [
            Stage("error", tracked, "The tracking error.", error),
            Stage("internal_change", model.internal_names, "The internal model.", change),
        ]

    def reads(self, model: Model) -> Sensors:
        return Sensors(outputs=self.sensed)

    def stores(self, model: Model) -> list[Store]:
        return [Store("internal", model.internal_names, "the internal model", "integrates")]

    def words(self, model: Model) -> str:
        frequencies = model.internal.frequencies
        if frequencies == (0,):
            return ", with an integrator"
        return f", with an internal model of {wording.listed(map(float, frequencies))}"


@dataclass(frozen=True, eq=False)
class Memory(Block):
    """The controller's own copy of the controls that a delay still holds back."""

    suffix: str = "memory"

    def stages(self, model: Model) -> list[Stage]:
        line, (store,) = slice(model.own_states, model.plant_states), self.stores(model)
        shift = [Term(model.A[line, line], "memory"), Term(model.B[line], "controls")]
        return [Stage(store.update, store.rows, "The controls that are still on their way.", shift)]

    def stores(self, model: Model) -> list[Store]:
        rows = model.names.states[model.own_states : model.plant_states]
        return [Store("memory", rows, "past controls", "remembers", self.suffix)]

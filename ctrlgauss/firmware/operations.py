"""The steps of the firmware, each with its Python and its C side by side.

In Python the signals are a mapping from names to arrays, which are replaced and never changed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..controllers.stages import Stage, Store, composed, places_of
from ..numeric.arrays import Array
from .c_names import LARGEST, CNames

ABSURD = 1e15  # a sample this large is skipped like NaN: it could leave a state that overflows
LARGEST_STATE = 1e150  # in doubles; a step that would pass it is skipped, long before any overflow

Signals: TypeAlias = dict[str, Array]


class Operation(ABC):
    @abstractmethod
    def run(self, signals: Signals) -> None: ...

    @abstractmethod
    def c(self, c: CNames) -> Iterator[str]:
        """Its lines. A constant or a variable that nothing uses is left out later."""


class Sums(Operation):
    """Stages that follow one another. Python composes them into one matrix."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages, self.places = stages, places_of({x.name: len(x.rows) for x in stages})
        terms = [term for stage in stages for term in stage.terms]
        self.sources = {x.source: x.matrix.shape[1] for x in terms if x.source not in self.places}
        maps = composed(stages, self.sources)
        self.matrix = np.vstack([maps[name] for name in self.places])

    def run(self, signals: Signals) -> None:
        given = np.concatenate([signals[name] for name in self.sources] or [np.zeros(0)])
        found = self.matrix.dot(given)
        for name, place in self.places.items():
            signals[name] = found[place]

    def c(self, c: CNames) -> Iterator[str]:
        for stage in self.stages:
            yield from c.stage(stage)


@dataclass
class AboutPoint(Operation):
    """Gives the signal `name` from another and its operating point, which C calls `point`."""

    name: str
    source: str
    point: str
    levels: Array

    def c(self, c: CNames) -> Iterator[str]:
        rows = c.rows[self.source]
        pairs = zip(
            c.variables[self.source], c.constants(self.point, rows, self.levels), strict=True
        )
        return c.declared(self.name, rows, [self.formula(c, *pair) for pair in pairs])

    @abstractmethod
    def formula(self, c: CNames, value: str, level: str | None) -> str: ...


@dataclass
class Shift(AboutPoint):
    """To deviations for a sign of -1, and to the machine's own values for 1."""

    sign: int = -1

    def run(self, signals: Signals) -> None:
        signals[self.name] = signals[self.source] + self.sign * self.levels

    def formula(self, c: CNames, value: str, level: str | None) -> str:
        return f"{value} {'+' if self.sign > 0 else '-'} {level}" if level else value


class Sound(AboutPoint):
    """At a reset, a value that is not finite counts as at the operating point."""

    def run(self, signals: Signals) -> None:
        given = signals[self.source]
        signals[self.name] = np.where(np.abs(given) < ABSURD, given, self.levels)

    def formula(self, c: CNames, value: str, level: str | None) -> str:
        return f"{_is_sound(c, value)} ? {value} : {level or c.number(0)}"


def _is_sound(c: CNames, value: str) -> str:
    absurd = c.constant("absurd", ABSURD)
    return f"({value} < {absurd} && {value} > -{absurd})"


@dataclass
class RateLimiter(Operation):
    """Gives "slewed": the controls that are "wanted", within one move of those last "held"."""

    falls: Array
    rises: Array

    def run(self, signals: Signals) -> None:
        low, high = signals["held"] + self.falls, signals["held"] + self.rises
        signals["slewed"] = np.minimum(np.maximum(signals["wanted"], low), high)

    def c(self, c: CNames) -> Iterator[str]:
        rows, values = c.rows["wanted"], []
        for k, (row, held) in enumerate(zip(rows, c.variables["held"], strict=True)):
            fall, rise = c.limit("fall", self.falls[k], row), c.limit("rise", self.rises[k], row)
            low, high = fall and f"{held} + {fall}", rise and f"{held} + {rise}"
            values.append(_clamped(c.variables["wanted"][k], low, high))
        return c.declared("slewed", rows, values, "The controls, within their rate limits.")


@dataclass
class Limiter(Operation):
    """Where the firmware limits the controls.

    From the "command" and the same in the machine's values, "wanted", it gives "out" in those
    values, the "controls" as deviations, and their "excess" over the command.
    """

    low: Array
    high: Array
    levels: Array
    source: str = "wanted"
    """What it limits, which a limiter before it may have cut already."""

    def run(self, signals: Signals) -> None:
        out = signals["out"] = np.minimum(np.maximum(signals[self.source], self.low), self.high)
        signals["controls"], signals["excess"] = out - self.levels, out - signals["wanted"]

    def c(self, c: CNames) -> Iterator[str]:
        rows, command = c.rows["command"], c.variables["command"]
        outs = [
            _clamped(value, c.limit("low", low, row, 1), c.limit("high", high, row, -1))
            for row, value, low, high in zip(
                rows, c.variables[self.source], self.low, self.high, strict=True
            )
        ]
        yield from c.declared("out", rows, outs, "The controls, within their limits.")
        pairs = list(zip(c.variables["out"], c.variables["wanted"], strict=True))
        yield from c.declared("excess", rows, [f"{out} - {wanted}" for out, wanted in pairs])
        yield from c.declared(
            "limited", rows, [f"{out} != {wanted}" for out, wanted in pairs], kind="int"
        )
        levels = c.constants("u0", rows, self.levels)
        cut = [
            f"{out} - {level}" if level else out
            for (out, _), level in zip(pairs, levels, strict=True)
        ]
        cases = zip(
            c.variables["limited"], cut, command, strict=True
        )  # the command has more digits
        yield from c.declared("controls", rows, ["{} ? {} : {}".format(*case) for case in cases])


def _clamped(value: str, low: str | None, high: str | None) -> str:
    ends = [f"{value} {test} {end} ? {end}" for test, end in ((">", high), ("<", low)) if end]
    return "\n        : ".join([*ends, value])


class Miss(Operation):
    """Gives the "miss": the controls "u" that were applied, less those "held"; 0 if not finite."""

    def run(self, signals: Signals) -> None:
        signals["miss"] = np.where(np.abs(signals["u"]) < ABSURD, signals["u"] - signals["held"], 0)

    def c(self, c: CNames) -> Iterator[str]:
        pairs = zip(c.variables["u"], c.variables["held"], strict=True)
        values = [f"{_is_sound(c, u)} ? {u} - {held} : {c.number(0)}" for u, held in pairs]
        return c.declared("miss", c.rows["u"], values, "What was applied, less what was sent.")


@dataclass
class Keep(Operation):
    """Stores the new states, and holds the controls."""

    stores: Sequence[Store]

    def run(self, signals: Signals) -> None:
        signals.update(self.updated(signals), held=signals["out"])

    def updated(self, signals: Signals) -> Signals:
        return {
            x.name: signals[x.name] + signals[x.update] if x.accumulates else signals[x.update]
            for x in self.stores
        }

    def c(self, c: CNames) -> Iterator[str]:
        for store in self.stores:
            for state, new in zip(c.variables[store.name], c.variables[store.update], strict=True):
                if store.accumulates:
                    yield f"accumulate(&{state}, &{c.carries[state]}, {new});"
                else:
                    yield f"{state} = {new};"
        yield from c.assigned("held", "out")


@dataclass
class Commit(Keep):
    """Ends a step: it keeps what was worked out, unless the sample is to be skipped."""

    absurd: float = ABSURD

    def run(self, signals: Signals) -> None:
        new, given = self.updated(signals), np.concatenate([signals["y"], signals["r"]])
        found = np.concatenate([signals["wanted"], *new.values()])
        is_sound = given.dot(given) < self.absurd**2 and found.dot(found) < LARGEST_STATE**2
        signals["skipped"] = not is_sound  # type: ignore[assignment]
        if is_sound:
            signals.update(new, held=signals["out"])

    def c(self, c: CNames) -> Iterator[str]:
        absurd = c.constant("absurd", ABSURD)
        largest = c.constant("largest", LARGEST if c.is_single else LARGEST_STATE)
        changes = [change for x in self.stores if x.accumulates for change in c.variables[x.update]]
        squares = [f"+ {x} * {x}" for x in c.variables["y"] + c.variables["r"]]
        sums = [c.sum(squares), c.sum([f"+ {x}" for x in c.variables["command"] + changes])]
        remark = "NaN fails every comparison. Nothing has been stored yet."
        yield from c.declared("check", ["size", "total"], sums, remark)
        size, total = c.variables["check"]
        yield f"if ({size} < {absurd} * {absurd} && {total} < {largest} && {total} > -{largest}) {{"
        yield from (f"    {line}" for line in Keep.c(self, c))
        is_limited = " || ".join(c.variables["limited"])
        yield f"    flags = ({is_limited}) ? {c.name.upper()}_SATURATED : 0u;"
        if is_outside := " || ".join(c.variables.get("outside", [])):
            yield f"    flags |= ({is_outside}) ? {c.name.upper()}_OUT_OF_TRAVEL : 0u;"
        yield "}"
        yield from c.assigned("u", "held")


@dataclass
class Restart(Operation):
    """Ends a reset: each store takes the signal that `Program` calls its start."""

    stores: Sequence[Store]

    def run(self, signals: Signals) -> None:
        signals.update({x.name: signals[f"{x.name}_start"] for x in self.stores})
        signals["held"] = signals["out"]

    def c(self, c: CNames) -> Iterator[str]:
        yield from ("", *c.assigned("held", "out"))
        for store in self.stores:
            yield from c.assigned(store.name, f"{store.name}_start")
        yield from (f"{carry} = {c.number(0)};" for carry in c.carries.values())

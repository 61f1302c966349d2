"""The motion profile: the fastest way to a goal within a speed and an acceleration, in samples.

It counts in steps. A *step* of distance is acceleration·dt², and the *pace* is the steps that it
moves in one sample, so the pace may change by 1. From the pace k + f, with k whole, it takes
(k + 1)·(f + k/2) steps to stop. So the highest pace that can stop within `far` steps is the least
of k/2 + far/(k + 1) over all k, and only the three k around the present pace matter. That needs no
root, and ends on the goal exactly.

The state is the distance that is left, and not the position, so a float has the more digits for it
the nearer the goal is. The loop's reference is the position, with a lead for its speed and one for
its acceleration.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..controllers.stages import Store
from ..numeric.arrays import Array
from .c_names import CNames
from .operations import Operation, Signals

EARLY = 1e-6  # of the distance: it brakes so much sooner, so that no rounding makes it too late


class Axis(NamedTuple):
    """The profile of one tracked output, in the machine's own values."""

    speed: float
    acceleration: float
    travel: tuple[float, float] = (-math.inf, math.inf)
    speed_lead: float = 0.0
    acceleration_lead: float = 0.0

    def ramps(self, length: float) -> tuple[float, float]:
        """For a move from rest to rest: when it has its speed, and when it starts to brake."""
        ramp = min(self.speed / self.acceleration, math.sqrt(length / self.acceleration))
        return ramp, length / (self.acceleration * ramp) if length else 0.0


class _Steps(NamedTuple):
    """The constants of one axis, as the firmware has them."""

    least: float
    most: float
    step: float
    per_step: float
    top_pace: float
    speed_lead: float
    acceleration_lead: float


def profile_stores(references: Sequence[str]) -> list[Store]:
    return [
        Store("goal", references, "where the profile goes", "remembers"),
        Store("left", references, "how far the profile is from there", "settles"),
        Store("pace", references, "its speed, in acceleration times dt", "remembers"),
    ]


class Trapezoid(Operation):
    """It puts the profile in the place of the "references", and tells if one is "outside"."""

    def __init__(self, axes: Sequence[Axis], levels: Array, period: float) -> None:
        """`levels` are the references at the operating point."""
        self.axes = []
        for axis, level in zip(axes, levels.tolist(), strict=True):
            step, (least, most) = axis.acceleration * period**2, axis.travel
            self.axes.append(
                _Steps(
                    least - level,
                    most - level,
                    step,
                    (1 - EARLY) / step,
                    (1 - EARLY) * axis.speed * period / step,  # the last step is that much longer
                    axis.speed_lead * step / period,
                    axis.acceleration_lead * axis.acceleration,
                )
            )

    def run(self, signals: Signals) -> None:
        given = (signals[name].tolist() for name in ("references", "goal", "left", "pace"))
        found = np.array([_advanced(*each) for each in zip(self.axes, *given, strict=True)]).T
        signals["outside"] = found[0] != signals["references"]
        for name, values in zip(_RESULTS, found, strict=True):
            signals[name] = values

    def c(self, c: CNames) -> Iterator[str]:
        rows, results = c.rows["references"], []
        for k, (axis, row) in enumerate(zip(self.axes, rows, strict=True)):
            given = (c.variables[name][k] for name in ("references", "goal", "left", "pace"))
            writer = _Writer(c, row)
            results.append(writer.advanced(axis, *given))
            yield from writer.lines
        goals = [own[0] for own in results]
        flags = [f"{x} != {r}" for x, r in zip(goals, c.variables["references"], strict=True)]
        yield from c.declared("outside", rows, flags, kind="int")
        for name, variables in zip(_RESULTS, zip(*results, strict=True), strict=True):
            c.rows[name], c.variables[name] = rows, list(variables)


_RESULTS = "next_goal", "left_change", "next_pace", "position", "references"


def _advanced(axis: _Steps, r: float, goal: float, left: float, pace: float) -> tuple[float, ...]:
    next_goal = min(max(r, axis.least), axis.most)
    jump = next_goal - goal
    way = -1.0 if left + jump < 0 else 1.0
    far, closing = way * (left + jump) * axis.per_step, way * pace
    k = max(math.floor(closing), 1)
    stopping = min((k - 1) / 2 + far / k, k / 2 + far / (k + 1), (k + 1) / 2 + far / (k + 2))
    chosen = max(min(stopping, axis.top_pace, closing + 1), closing - 1)
    next_pace = way * chosen
    change = -left if chosen == far else jump - axis.step * next_pace
    position = next_goal - (left + change)
    lead = axis.speed_lead * next_pace + axis.acceleration_lead * (next_pace - pace)
    return next_goal, change, next_pace, position, position + lead


class _Writer:
    """`_advanced`, line for line, in C."""

    def __init__(self, c: CNames, row: str) -> None:
        self.c, self.row, self.lines = c, row, list[str]()

    def let(self, name: str, value: str, remark: str = "") -> str:
        self.lines += self.c.declared(f"profile {name}", [self.row], [value], remark)
        return self.c.variables[f"profile {name}"][0]

    def lesser(self, name: str, first: str, second: str) -> str:
        return self.let(name, f"{first} < {second} ? {first} : {second}")

    def advanced(self, axis: _Steps, r: str, goal: str, left: str, pace: str) -> tuple[str, ...]:
        c, let, row = self.c, self.let, self.row
        zero, half, one, two = map(c.number, (0, 0.5, 1, 2))
        step, per_step, top, speed_lead, acceleration_lead = (
            c.constant(name, getattr(axis, name), row) for name in axis._fields[2:]
        )
        ends = {
            ">": c.limit("travel_high", axis.most, row),
            "<": c.limit("travel_low", axis.least, row),
        }
        cases = [f"{r} {test} {end} ? {end}" for test, end in ends.items() if end]
        remark = (
            "The profile. A step is acceleration times dt squared, and a pace is steps a sample."
        )
        next_goal = let("goal", "\n        : ".join([*cases, r]), remark)
        jump = let("jump", f"{next_goal} - {goal}")
        way = let("way", f"{left} + {jump} < {zero} ? -{one} : {one}")
        far = let("far", f"{way} * ({left} + {jump}) * {per_step}")
        closing = let("closing", f"{way} * {pace}")
        remark = "The highest pace from which it can stop in time, if that is within reach."
        k = let("whole", f"{closing} > {one} ? ({c.real})(long){closing} : {one}", remark)
        below = let("below", f"{half} * ({k} - {one}) + {far} / {k}")
        level = let("level", f"{half} * {k} + {far} / ({k} + {one})")
        above = let("above", f"{half} * ({k} + {one}) + {far} / ({k} + {two})")
        stopping = self.lesser("stopping", self.lesser("nearer", below, level), above)
        fastest = self.lesser("fastest", f"{closing} + {one}", top)
        wanted = self.lesser("wanted", stopping, fastest)
        chosen = let("chosen", f"{wanted} > {closing} - {one} ? {wanted} : {closing} - {one}")
        next_pace = let("pace", f"{way} * {chosen}")
        change = let("change", f"{chosen} == {far} ? -{left} : {jump} - {step} * {next_pace}")
        position = let("position", f"{next_goal} - ({left} + {change})")
        leads = [f"+ {position}"] + [f"+ {speed_lead} * {next_pace}"] * (axis.speed_lead != 0)
        if axis.acceleration_lead:
            leads.append(f"+ {acceleration_lead} * ({next_pace} - {pace})")
        reference = let("reference", c.sum(leads), "What the loop is to follow.")
        return next_goal, change, next_pace, position, reference

"""The firmware as lists of operations, which Python runs and C prints: reset, step and applied.

Its inputs and its output are in the machine's own values: the sensors "y", the references "r", and
the controls, which come in as "u" and go out as "held". In between all signals are deviations.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..controllers.blocks import StateSensors
from ..controllers.controller import Controller
from ..controllers.pid_block import PIDLoops
from ..controllers.stages import Stage, Store, Term, composed, identity, places_of
from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..plants.names import quoted
from ..plants.reading.model_reader import measured_names
from ..plants.real_values import levels_of, rate_limits_of, saturation_of, sensor_of
from .operations import (
    Commit,
    Keep,
    Limiter,
    Miss,
    Operation,
    RateLimiter,
    Restart,
    Shift,
    Signals,
    Sound,
    Sums,
)
from .pid_windup import PIDWindup, clamps_of
from .profile import Axis, Trapezoid, profile_stores
from .reset import reset_stages
from .windup import Windup

PUSH = "what the integrators' change adds to each control"


class Program:
    def __init__(
        self,
        controller: Controller,
        room: Array | None = None,
        unwinding: float = 1.0,
        axes: Sequence[Axis] = (),
    ) -> None:
        """For a controller in floats. With `room`, it takes deviations and has these limits.

        In continuous time the changes are rates, and windup is undone within the time `unwinding`.
        `axes` has a profile for each reference, or none.
        """
        self.controller, model, self.unwinding = controller, controller.model, unwinding
        self.axes = axes
        sources = {term.source for stage in controller.stages for term in stage.terms}
        self.sensors, self.controls = controller.sensors.names, model.names.inputs
        self.references = model.tracked_names if "references" in sources else ()
        levels = (
            controller.sensors.levels(model),
            levels_of(model, self.references, "outputs"),
            levels_of(model, self.controls, "inputs"),
        )
        self.y0, self.r0, self.u0 = (x if room is None else 0 * x for x in levels)
        limits, self.rates = saturation_of(model) if room is None else room, rate_limits_of(model)
        self.moves = self.rates.T * (model.period or unwinding)
        self.limiter = Limiter(limits[:, 0], limits[:, 1], self.u0)
        self.before, self.after = _around_limiter(controller)
        self.stores = list(controller.stores)
        """With the "push" of any integrators, which `applied` needs of the step before it."""
        self.integrators = next((x for x in self.stores if x.role == "integrates"), None)
        self.time = 1.0 if model.discrete else unwinding
        self.clamps = clamps_of(controller, limits - self.u0[:, None], self.time)
        self.pushes: Sequence[str] = self.controls
        with guarded():
            if self.integrators:
                self.pushes = self._windup("").rows
                self.stores.append(Store("push", self.pushes, PUSH, "remembers"))
            self.applied = self._applied()
            self.stores += profile_stores(self.references) if axes else []
            self.step, self.reset = self._step(), self._reset()
        self.commit = Commit(self.stores)

    @property
    def has_rate_limit(self) -> bool:
        return bool(np.isfinite(self.rates).any())

    def _step(self) -> list[Operation]:
        limiters: list[Operation] = [self.limiter]
        if self.has_rate_limit:
            limiters = [RateLimiter(*self.moves), replace(self.limiter, source="slewed")]
        is_limited = self.has_rate_limit or np.isfinite([self.limiter.low, self.limiter.high]).any()
        return [
            Shift("sensors", "y", "y0", self.y0),
            Shift("references", "r", "r0", self.r0),
            *([Trapezoid(self.axes, self.r0, self.controller.model.period)] if self.axes else []),
            *self._sums(self.before),
            Shift("wanted", "command", "u0", self.u0, sign=1),
            *limiters,
            *self._updates(self.after, "excess" if is_limited else None, []),
        ]

    def _reset(self) -> list[Operation]:
        starts = reset_stages(self.controller, self.before + self.after, bool(self.axes))
        still = {"push": self.pushes, "left": self.references, "pace": self.references}
        starts += [Stage(f"{name}_start", rows, "", []) for name, rows in still.items()]
        return [
            Sound("sound", "y", "y0", self.y0),
            Sound("wanted", "u", "u0", self.u0),
            Shift("sensors", "sound", "y0", self.y0),
            Shift("command", "wanted", "u0", self.u0),
            self.limiter,
            Sums(starts),
            Restart(self.stores),
        ]

    def _applied(self) -> list[Operation]:
        """The states take what other controls would have added in the last step."""
        controller, unit = self.controller, identity(len(self.controls))
        maps = composed(self.before + self.after, controller.sizes)
        stages = [Stage("wanted", self.controls, "", [Term(unit, "held"), Term(unit, "miss")])]
        for store in controller.stores:
            terms = [
                Term(maps[store.update][:, places_of(controller.sizes)["controls"]], "miss", "J")
            ]
            if not store.accumulates:
                terms.append(Term(identity(len(store.rows)), store.name))
            stages.append(Stage(store.update, store.rows, "", terms))
        updates = self._updates(stages, "miss", [Term(identity(len(self.pushes)), "push")])
        return [Miss(), *updates, self.limiter, Keep(list(self.stores))]

    def _updates(
        self, stages: list[Stage], excess: str | None, push: list[Term]
    ) -> list[Operation]:
        """These stages, and the rule against windup on the signal `excess`."""
        if (store := self.integrators) is None:
            return self._sums(stages)
        windup = self._windup(excess or "")
        push = [*push, Term(windup.effect, store.update, "G")]
        sums = self._sums([*stages, Stage("next_push", self.pushes, f"This is {PUSH}.", push)])
        return [*sums, windup] if excess else sums

    def _windup(self, excess: str) -> Windup:
        assert self.integrators is not None
        kind = PIDWindup if self.controller.find(PIDLoops) else Windup
        return kind(self.controller, self.integrators, excess, self.time)

    def _sums(self, stages: list[Stage]) -> list[Operation]:
        """With its clamp after each stage that has one."""
        for count, stage in enumerate(stages, 1):
            if clamp := self.clamps.get(stage.name):
                return [Sums(stages[:count]), clamp, *self._sums(stages[count:])]
        return [Sums(stages)] if stages else []

    def reach(self, signals: Signals) -> Array:
        """The least and the most that the next controls can be."""
        return np.clip(signals["held"] + self.moves, self.limiter.low, self.limiter.high)

    def started(self, y: Array, u: Array) -> Signals:
        """The signals after a reset."""
        signals = {"y": y, "u": u}
        for operation in self.reset:
            operation.run(signals)
        return signals

    def correct(self, signals: Signals, u: Array) -> None:
        """For the controls that were really applied after the last step."""
        signals["u"] = u
        for operation in self.applied:
            operation.run(signals)

    def evaluate(self, signals: Signals, y: Array, r: Array) -> None:
        """All of a step but its `commit`."""
        signals["y"], signals["r"] = y, r
        for operation in self.step:
            operation.run(signals)


def _around_limiter(controller: Controller) -> tuple[list[Stage], list[Stage]]:
    """The stages up to the command, and the others, which may need the limited controls."""
    stages = [x._replace(terms=[t for t in x.terms if t.matrix.any()]) for x in controller.stages]
    needed = {"command"}
    for stage in reversed(stages):
        if stage.name in needed:
            needed |= {term.source for term in stage.terms}
    if "controls" not in needed:
        return [x for x in stages if x.name in needed], [x for x in stages if x.name not in needed]
    # The sensors pass the controls on, so the command is solved for first.
    _, _, C, D = controller.linear().solved()
    places = places_of({name: n for name, n in controller.sizes.items() if name != "controls"})
    terms = [Term(np.hstack([C, D])[:, place], name, "G") for name, place in places.items()]
    (command,) = (x for x in stages if x.name == "command")
    solved = command._replace(terms=[term for term in terms if term.matrix.any()])
    return [solved], [x for x in stages if x is not command]


def as_built(controller: Controller) -> Controller:
    """In floats, on the fewest sensors, and with its gain on the references if it can have one."""
    with suppress(ValueError):
        return controller.mapped(read_reals, True).on_fewest_sensors()
    return controller.mapped(read_reals, False).on_fewest_sensors()


def firmware_of(given: Controller, axes: Sequence[Axis] = ()) -> Program:
    """Where the plant names its sensors, it does without other signals, or refuses."""
    if not given.model.discrete:
        raise ValueError(
            "firmware runs in samples, but this design is in continuous time. Design for "
            "plant.sample(dt, delay=...), with the period and the delay of the real machine."
        )
    controller = as_built(given)
    model, (states, outputs, *_) = controller.model, controller.sensors
    if not (model.description and model.description.names_sensors):
        return Program(controller, axes=axes)
    unsensed = {k: name for k, name in enumerate(states) if sensor_of(model, k) is None}
    uses = [t.matrix for stage in controller.stages for t in stage.terms if t.source == "estimate"]
    missing = [name for name in outputs if name not in measured_names(model)]
    missing += [name for k, name in unsensed.items() if any(M[:, k].any() for M in uses)]
    if missing:
        raise ValueError(
            f"the controller reads {quoted(missing)}, but the plant's only sensors are "
            f"{quoted(measured_names(model))}. Add an observer, with with_kalman or "
            "cg.tune(feedback='observer'), or measure more."
        )
    return Program(controller.with_block(StateSensors(unread=tuple(unsensed.values()))), axes=axes)

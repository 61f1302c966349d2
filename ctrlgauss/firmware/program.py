"""The firmware as two lists of operations, the reset and the step, which Python runs and C prints.

Its inputs and its output are in the machine's own values: the sensors "y", the references "r", and
the controls "u" at a reset and "held" after a step. In between all signals are deviations.
"""

from contextlib import suppress

import numpy as np

from ..controllers.blocks import StateSensors
from ..controllers.controller import Controller
from ..controllers.stages import Stage, Term, places_of
from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..plants.names import distinct, quoted
from ..plants.reading.model_reader import measured_names
from ..plants.real_values import levels_of, saturation_of, sensor_of
from .operations import Commit, Limiter, Operation, Restart, Shift, Signals, Sound, Sums
from .reset import reset_stages
from .windup import Windup


class Program:
    def __init__(
        self, controller: Controller, room: Array | None = None, unwinding: float = 1.0
    ) -> None:
        """For a controller in floats. With `room`, it takes deviations and has these limits.

        In continuous time the changes are rates, and windup is undone within the time `unwinding`.
        """
        self.controller, model, (states, outputs) = controller, controller.model, controller.sensors
        sources = {term.source for stage in controller.stages for term in stage.terms}
        self.sensors = (*distinct(states, set(outputs)), *outputs)
        self.references = model.tracked_names if "references" in sources else ()
        self.controls = model.names.inputs
        levels = (
            np.append(levels_of(model, states, "states"), levels_of(model, outputs, "outputs")),
            levels_of(model, self.references, "outputs"),
            levels_of(model, self.controls, "inputs"),
        )
        self.y0, self.r0, self.u0 = (x if room is None else 0 * x for x in levels)
        limits = saturation_of(model) if room is None else room
        self.limiter = Limiter(limits[:, 0], limits[:, 1], self.u0)
        before, after = _around_limiter(controller)
        self.stages = before + after
        self.step: list[Operation] = [
            Shift("sensors", "y", "y0", self.y0),
            Shift("references", "r", "r0", self.r0),
            Sums(before),
            Shift("wanted", "command", "u0", self.u0, sign=1),
            self.limiter,
            *([Sums(after)] if after else []),
            *(
                Windup.of(controller, store, unwinding)
                for store in controller.stores
                if store.role == "integrates" and np.isfinite(limits).any()
            ),
        ]
        self.commit = Commit(controller.stores)
        with guarded():
            starts = reset_stages(controller, self.stages)
        self.reset: list[Operation] = [
            Sound("sound", "y", "y0", self.y0),
            Sound("wanted", "u", "u0", self.u0),
            Shift("sensors", "sound", "y0", self.y0),
            Shift("command", "wanted", "u0", self.u0),
            self.limiter,
            *([Sums(starts)] if starts else []),
            Restart(controller.stores),
        ]

    def started(self, y: Array, u: Array) -> Signals:
        """The signals after a reset."""
        signals = {"y": y, "u": u}
        for operation in self.reset:
            operation.run(signals)
        return signals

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


def firmware_of(given: Controller) -> Program:
    """Where the plant names its sensors, it does without other signals, or refuses."""
    if not given.model.discrete:
        raise ValueError(
            "firmware runs in samples, but this design is in continuous time. Design for "
            "plant.sample(dt, delay=...), with the period and the delay of the real machine."
        )
    controller = as_built(given)
    model, (states, outputs) = controller.model, controller.sensors
    if not (model.description and model.description.names_sensors):
        return Program(controller)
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
    return Program(controller.with_block(StateSensors(unread=tuple(unsensed.values()))))

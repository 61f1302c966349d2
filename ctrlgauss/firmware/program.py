"""The step function as data: the controller's stages, with offsets, limits and the rule for windup.

Python composes the stages into matrices, and C prints them. States move by their changes, not by
their next values, so that a slow loop that is sampled fast keeps its digits in single precision.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..loops.controller import Controller, Stage, composed
from ..loops.windup import windup_gain
from ..numeric.arrays import Array, column_norms, guarded, power_of_two
from ..numeric.floats import read_reals
from ..plants.machine import levels_of, saturation_of, sensor_of
from ..plants.names import distinct, quoted

ABSURD = 1e15
"""A sample this large is skipped like NaN: it could leave a state that overflows ever after."""

STATES = ("internal", "observer", "memory")


def as_built(controller: Controller) -> Controller:
    """In floats, on the fewest sensors, and with its gain on the references if it can have one."""
    with suppress(ValueError):
        return controller.mapped(read_reals, True).on_fewest_sensors()
    return controller.mapped(read_reals, False).on_fewest_sensors()


class Program:
    def __init__(self, given: Controller, needs_sensors: bool = True) -> None:
        if not given.model.discrete:
            raise ValueError(
                "firmware runs in samples, but this design is in continuous time. Design for "
                "plant.sample(dt, delay=...), with the period and the delay of the real machine."
            )
        controller = as_built(given)
        self.controller = controller = _on_real_sensors(controller) if needs_sensors else controller
        model, (states, outputs) = controller.model, controller.sensors
        follows = controller.N is not None or model.internal.order
        self.sensors = (*distinct(states, set(outputs)), *outputs)
        self.references = tuple(model.names.outputs[row] for row in model.tracked if follows)
        self.controls = model.names.inputs
        self.y0 = np.append(
            levels_of(model, states, "states"), levels_of(model, outputs, "outputs")
        )
        self.r0 = levels_of(model, self.references, "outputs")
        self.u0 = levels_of(model, self.controls, "inputs")
        self.low, self.high = saturation_of(model).T
        own = controller.sizes() | {
            "references": len(self.references),
            "excess": len(self.controls),
        }
        order = (*STATES, "states", "outputs", "references", "controls", "excess")
        self.sizes = {name: own[name] for name in order}
        """Of the signals that the stages start from. The excess is the control less the command."""
        self.before, self.after = self._stages()
        """Those up to the command, and those that need the limited control."""
        self.start = self._start()
        """The states after a reset, from the sensors and the controls."""

    def _stages(self) -> tuple[list[Stage], list[Stage]]:
        controller, m = self.controller, len(self.controls)
        stages = [
            Stage(name, [term for term in terms if term[0].any()] or terms[:1])
            for name, terms in controller.stages()
        ]
        last = [stage.name for stage in stages].index("command")
        needed = {"command"}
        for name, terms in reversed(stages[: last + 1]):
            needed |= {source for _, source in terms} if name in needed else set()
        before = [stage for stage in stages if stage.name in needed]
        after = [stage for stage in stages if stage.name not in needed]
        through = np.eye(m)
        if "controls" in needed:  # the sensors pass the control on: solve for it first
            _, _, C, D = controller.linear().solved()
            through = controller.linear().without_echo
            parts = np.hsplit(np.hstack([C, D]), np.cumsum(list(self.sizes.values()))[:6])
            before = [Stage("command", list(zip(parts[:6], self.sizes, strict=False)))]
            after = [stage for stage in stages if stage.name != "command"]
        for name, terms in after:
            if name == "internal_change" and np.isfinite([self.low, self.high]).any():
                terms.append(
                    (controller.model.internal.A @ windup_gain(controller) @ through, "excess")
                )
        return before, after

    def maps(self) -> tuple[Array, Array]:
        """The command, and the changes of the states then the next memory, from all of `sizes`."""
        found = composed(self.before + self.after, self.sizes)
        rows = [
            found[x] for x in ("internal_change", "observer_change", "next_memory") if x in found
        ]
        return found["command"], np.vstack([found["command"][:0], *rows])

    def _start(self) -> Array:
        """The observer at its steady state for the sensors and the controls, and the integrators
        where the next command is the same control, if the references are where the outputs stand.
        """
        model, sizes = self.controller.model, self.sizes
        q, order, m = sizes["internal"], sizes["observer"], len(self.controls)
        found = composed(self.before + self.after, sizes)
        given = np.vstack([found["states"], found["outputs"], found["controls"]]).T
        given += (
            found["memory"].T
            @ np.eye(given.shape[1])[[j - m for j, _ in model.line[: sizes["memory"]]]]
        )
        with guarded():
            if order:
                change = found["observer_change"]
                given[q : q + order] = _least(change[:, q : q + order], -change @ given)
            if model.internal.integrates:
                given += found["references"].T @ found["error"] @ given
                turn = model.internal.A - np.eye(q)
                steady = np.eye(q)[:, ~turn.any(axis=0)]
                missing = (found["controls"] - found["command"]) @ given
                given[:q] = steady @ _least(found["command"][:, :q] @ steady, missing)
        start = given[: q + order + sizes["memory"]]
        return np.where(np.abs(start) > 1e-13 * np.abs(start).max(axis=0, initial=0), start, 0.0)


def _least(matrix: Array, right: Array) -> Array:
    """The solution by least squares, and of least length, in balanced columns."""
    lengths = power_of_two(column_norms(matrix))
    rows = power_of_two(np.abs(matrix / lengths).max(axis=1, keepdims=True))
    rows = rows if matrix.shape[0] == matrix.shape[1] else np.ones_like(rows)
    return np.linalg.lstsq(matrix / lengths / rows, right / rows, rcond=1e-14)[0] / lengths[:, None]


def _on_real_sensors(controller: Controller) -> Controller:
    """Where the plant names its sensors, do without other signals, or refuse if they are needed."""
    model = controller.model
    if not (model.description and model.description.names_sensors):
        return controller
    missing = [
        model.names.outputs[row] for row in controller.sensed_outputs if row not in model.measured
    ]
    unsensed = [k for k in controller.sensed_states if sensor_of(model, k) is None]
    tracked = model.C[
        list(model.tracked) * (bool(model.internal.order) and not controller.reads_tracked)
    ]
    missing += [
        model.names.states[k] for k in unsensed if controller.K[:, k].any() or tracked[:, k].any()
    ]
    if missing:
        sensors = quoted([model.names.outputs[row] for row in model.measured])
        raise ValueError(
            f"the controller reads {quoted(missing)}, but the plant's only sensors are {sensors}. "
            "Add an observer, with with_kalman or cg.tune(feedback='observer'), or measure more."
        )
    return replace(controller, unread=tuple(unsensed))

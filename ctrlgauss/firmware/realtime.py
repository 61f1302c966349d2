"""The step function in Python."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..numeric.arrays import Array
from ..plants.machine import sensor_of
from ..plants.names import quoted
from .program import ABSURD, Program

LARGEST = 1e150  # of a state; a step that would pass it is skipped, long before any overflow


class Realtime:
    """The result of `Design.realtime`: call `reset` once, and then `step` once in each period.

    All signals are in the machine's own values, as sequences in the order of `sensors`,
    `references` and `controls`, or as mappings by those names. It starts at the operating point.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._command, self._change = program.maps()
        self._count, self._kept = len(self._change), len(self._change) - program.sizes["memory"]
        self._signals = np.zeros(self._command.shape[1])
        self._levels = np.append(program.y0, program.r0)
        model, sensed = program.controller.model, program.controller.sensed_states
        self._other_names: dict[str, dict[str, Any]] = {
            "y": {name: sensor_of(model, k) for name, k in zip(self.sensors, sensed, strict=False)},
            "r": dict(zip(self.references, model.references, strict=False)),
        }
        self.reset(program.y0, program.u0)

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of the entries of y; for state feedback they are the states."""
        return self._program.sensors

    @property
    def references(self) -> tuple[str, ...]:
        """The names of the entries of r, which are those of the tracked outputs."""
        return self._program.references

    @property
    def controls(self) -> tuple[str, ...]:
        """The names of the entries of u."""
        return self._program.controls

    @property
    def saturated(self) -> bool:
        """Whether a control was at its limit in the last step."""
        return self._saturated

    @property
    def skipped(self) -> bool:
        """Whether the last sample was not finite, so that the control before it was held."""
        return self._skipped

    def reset(self, y: Any, u: Any) -> None:
        """Start from these sensors and from what the actuators do now.

        With an integrator the next control is u again, if the references are where the outputs
        stand. A value that is not finite counts as at the operating point, and sets `skipped`.
        """
        program = self._program
        given = np.array([*self._read(y, "y", self.sensors), *self._read(u, "u", self.controls)])
        levels, m = np.append(program.y0, program.u0), len(self.controls)
        is_sound = np.abs(given) < ABSURD
        given = np.where(is_sound, given, levels)
        self._held = given[-m:] = np.clip(given[-m:], program.low, program.high)
        self._signals[: self._count] = program.start @ (given - levels)
        self._saturated, self._skipped = False, not is_sound.all()

    def step(self, y: Any, r: Any = None) -> Array:
        """The controls for these sensors and references, always finite and within their limits.

        Without r, the references are at the operating point.
        """
        program, signals, count, m = self._program, self._signals, self._count, len(self._held)
        given = self._read(y, "y", program.sensors)
        given += program.r0.tolist() if r is None else self._read(r, "r", program.references)
        self._saturated, self._skipped = False, True
        if not math.hypot(*given) < ABSURD:
            return self._held.copy()
        signals[count : -2 * m] = given - self._levels
        wanted = program.u0 + self._command.dot(signals)
        control = np.minimum(np.maximum(wanted, program.low), program.high)
        signals[-2 * m : -m], signals[-m:] = control - program.u0, control - wanted
        state = self._change.dot(signals)
        state[: self._kept] += signals[: self._kept]
        if not math.hypot(*state.tolist(), *wanted.tolist()) < LARGEST:
            signals[-2 * m :] = 0
            return self._held.copy()
        signals[:count], self._held = state, control
        self._saturated, self._skipped = any(signals[-m:].tolist()), False
        return control.copy()

    def _wanted(self, y: Array, r: Array) -> Array:
        """The command before its limits, with no step taken."""
        signals = self._signals.copy()
        signals[self._count : -2 * len(self._held)] = np.append(y, r) - self._levels
        return self._program.u0 + self._command @ signals

    def _direct_gain(self) -> Array:
        """That from the sensors to the command."""
        return self._command[:, self._count :][:, : len(self.sensors)]

    def _read(self, values: Any, name: str, names: tuple[str, ...]) -> list[float]:
        if isinstance(values, Mapping):
            others = self._other_names.get(name, {})
            keys = [key if key in values else others.get(key) for key in names]
            missing = [x for x, key in zip(names, keys, strict=True) if key not in values]
            if missing:
                raise ValueError(f"{name} has no {quoted(missing)}; it needs {quoted(names)}")
            values = [values[key] for key in keys]
        found = np.asarray(values)
        if found.dtype.kind not in "biuf":
            found = _numbers(found, name)
        if found.size != len(names):
            raise ValueError(
                f"{name} must have an entry for each of {quoted(names)}, but it has {found.size}"
            )
        return found.ravel().tolist()

    def __repr__(self) -> str:
        signals: Sequence[str] = "sensors", "references", "controls"
        return f"Realtime({', '.join(f'{kind}={list(getattr(self, kind))}' for kind in signals)})"


def _numbers(values: Array, name: str) -> Array:
    try:
        if values.dtype.kind == "O":
            return np.array([float(each + 0) for each in values.flat])
    except TypeError:
        pass
    raise TypeError(f"{name} must hold real numbers, but it is {values.tolist()!r:.60}")

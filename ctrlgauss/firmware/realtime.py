"""The step function in Python."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..numeric.arrays import Array
from ..plants.names import quoted
from ..plants.real_values import sensor_of
from .operations import ABSURD
from .program import Program


class Realtime:
    """The result of `Design.realtime`: call `reset` once, and then `step` once in each period.

    All signals are in the machine's own values, as sequences in the order of `sensors`,
    `references` and `controls`, or as mappings by those names. It starts at the operating point.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        model, states = program.controller.model, program.controller.sensors.states
        sensed = [model.names.states.index(name) for name in states]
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
        """Whether a control was at its saturation or its rate limit in the last step."""
        return self._saturated

    @property
    def skipped(self) -> bool:
        """Whether the last sample was not finite, so that the control before it was held."""
        return self._skipped

    @property
    def out_of_travel(self) -> bool:
        """Whether a reference of the last step was held at the end of a profile's travel."""
        return not self._skipped and bool(np.any(self._signals.get("outside", False)))

    def reset(self, y: Any, u: Any) -> None:
        """Start from these sensors and from what the actuators do now.

        With an integrator the next control is u again, if the machine rests and the references are
        where the outputs stand. A profile starts there. A value that is not finite counts as at the
        operating point, and sets `skipped`.
        """
        y, u = self._read(y, "y", self.sensors), self._read(u, "u", self.controls)
        self._signals = self._program.started(y, u)
        self._saturated, self._skipped = False, not (np.abs([*y, *u]) < ABSURD).all()

    def step(self, y: Any, r: Any = None, *, applied: Any = None) -> Array:
        """The controls for these sensors and references, always finite and within their limits.

        Without r, the references are at the operating point. `applied` is what the actuators really
        got after the last step, if a limit of your own or a hand changed that.
        """
        program, signals = self._program, self._signals
        y = self._read(y, "y", program.sensors)
        r = program.r0 if r is None else self._read(r, "r", program.references)
        with np.errstate(all="ignore"):
            if applied is not None:
                program.correct(signals, self._read(applied, "applied", program.controls))
            program.evaluate(signals, y, r)
            program.commit.run(signals)
        self._skipped = bool(signals["skipped"])
        self._saturated = not self._skipped and any(signals["excess"].tolist())
        return signals["held"].copy()

    def _read(self, values: Any, name: str, names: tuple[str, ...]) -> Array:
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
        return found.ravel().astype(float)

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

"""The names, constants and sums that the exported C is written in."""

from collections.abc import Sequence

import numpy as np

from ..numeric.arrays import Array
from .c_text import Identifiers, literal, plain
from .program import STATES, Program

SMALLEST, LARGEST = float(np.finfo(np.float32).tiny), 1e38

LOCALS = {
    "states": "y", "outputs": "y", "references": "r", "controls": "u", "excess": "excess",
    "innovation": "innovation", "correction": "correction", "estimate": "x", "sensed": "sensed",
    "drift": "drift", "command": "command", "error": "error", "internal_change": "change",
    "observer_change": "change", "next_memory": "next",
}  # fmt: skip
"""The prefix of the variables of each signal."""


def single(values: Array) -> Array:
    """Each constant as the float that the C holds."""
    rounded = np.clip(values, -LARGEST, LARGEST).astype(np.float32).astype(float)
    return np.where(np.abs(rounded) < SMALLEST, 0.0, rounded)


class CNames:
    """What the files of one export call things, and the constants declared so far."""

    def __init__(self, program: Program, name: str, is_single: bool) -> None:
        self.program, self.name, self.is_single = program, name, is_single
        self.real = "float" if is_single else "double"
        self.fields = {
            kind: Identifiers().for_signals(getattr(program, kind))
            for kind in ("sensors", "references", "controls")
        }
        self.identifiers = Identifiers(["s", "y", "r", "u", "flags", "total", "accumulate"])
        self.identifiers.taken |= {f"{name}_{x}" for x in ("state", *self.fields, "reset", "step")}
        self.constants: list[str] = []
        self.rows = self._row_names()
        own = Identifiers()
        self.state = {kind: own.for_signals(self.rows[kind]) for kind in STATES}
        self.carries = {
            x: own.new(f"{x}_carry") for x in self.state["internal"] + self.state["observer"]
        }
        self.held = [own.new(f"{x}_held") for x in self.fields["controls"]]
        self._variables = {kind: [f"s->{x}" for x in self.state[kind]] for kind in STATES}

    def _row_names(self) -> dict[str, Sequence[str]]:
        program, controller = self.program, self.program.controller
        model, count = controller.model, program.sizes["states"]
        states, outputs = model.names.states, program.sensors[count:]
        own, internal = states[: model.own_states], states[model.plant_states :]
        observed, line = (
            [states[k] for k in controller.observed],
            states[len(own) :][: controller.memory],
        )
        return {
            **dict.fromkeys(("outputs", "innovation", "sensed"), outputs),
            **dict.fromkeys(("references", "error"), program.references),
            **dict.fromkeys(("controls", "excess", "command"), program.controls),
            **dict.fromkeys(("correction", "estimate", "drift"), own),
            **dict.fromkeys(("internal", "internal_change"), internal),
            **dict.fromkeys(("observer", "observer_change"), observed),
            **dict.fromkeys(("memory", "next_memory"), line),
            "states": program.sensors[:count],
        }

    def number(self, value: float) -> str:
        return literal(value, self.is_single)

    def constant(self, wanted: str, value: float) -> str:
        name = self.identifiers.new(wanted)
        self.constants.append(f"static const {self.real} {name} = {self.number(value)};")
        return name

    def variables(self, signal: str) -> list[str]:
        if signal not in self._variables:
            rows = self.rows[signal]
            self._variables[signal] = [
                self.identifiers.new(f"{LOCALS[signal]}_{plain(x)}".rstrip("_")) for x in rows
            ]
        return self._variables[signal]

    def sum(
        self, target: str, row: str, terms: list[tuple[float, str, str, str, int]]
    ) -> list[str]:
        """Each term is a factor, its variable, that one's name, and its letter and sign."""
        parts = []
        for factor, variable, column, letter, sign in terms:
            if abs(factor) == 1:
                parts.append(f"{'+' if factor > 0 else '-'} {variable}")
            elif factor:
                constant = self.constant(
                    "_".join(filter(None, [letter, plain(row), plain(column)])), sign * factor
                )
                parts.append(f"{'+' if sign > 0 else '-'} {constant} * {variable}")
        parts.sort(key=lambda part: part[0] == "-")
        first = parts[0].removeprefix("+ ").replace("- ", "-", 1) if parts else self.number(0)
        lines = [f"    {target} = {first}"]
        for part in parts[1:]:
            if len(lines[-1]) + len(part) > 96:
                lines.append(" " * 7)
            lines[-1] += f" {part}"
        return [*lines[:-1], lines[-1] + ";"]

    def rounded(self, matrix: Array) -> Array:
        return single(matrix) if self.is_single else matrix

    def signatures(self) -> tuple[str, str]:
        n = self.name
        reset = f"void {n}_reset({n}_state *s, const {n}_sensors *y, const {n}_controls *u)"
        step = f"unsigned {n}_step("
        return (
            reset,
            f"{step}{n}_state *s, const {n}_sensors *y,\n"
            f"{' ' * len(step)}const {n}_references *r, {n}_controls *u)",
        )

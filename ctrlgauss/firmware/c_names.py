"""The names, constants and sums that the exported C is written in."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..controllers.stages import Stage, Store
from ..numeric.arrays import Array
from .c_text import Identifiers, literal, plain

SMALLEST, LARGEST = float(np.finfo(np.float32).tiny), 1e38
POINTERS = {"sensors": "y", "references": "r", "controls": "u"}
SUFFIXED = (
    "push",
    "integral",
    "filtered",
    "goal",
    "left",
    "pace",
)  # stores whose rows are named after other signals
WIDTH = 70  # of a line of a sum


def single(values: Array) -> Array:
    """Each constant as the float that the C holds."""
    rounded = np.clip(values, -LARGEST, LARGEST).astype(np.float32).astype(float)
    return np.where(np.abs(rounded) < SMALLEST, 0.0, rounded)


class CNames:
    """What the files of one export call things, and the constants declared so far."""

    def __init__(
        self,
        name: str,
        is_single: bool,
        signals: Mapping[str, Sequence[str]],
        stores: Sequence[Store],
    ) -> None:
        """`signals` has the names of the sensors, the references and the controls."""
        self.name, self.is_single, self.stores = name, is_single, stores
        self.real = "float" if is_single else "double"
        self.fields = {kind: Identifiers().for_signals(signals[kind]) for kind in POINTERS}
        types = (f"{name}_{kind}" for kind in ("state", *POINTERS, "reset", "step", "applied"))
        self.identifiers = Identifiers(["s", *POINTERS.values(), "flags", "accumulate", *types])
        self._known: dict[tuple[object, ...], str] = {}
        self.declarations: list[str] = []
        self.rows = {x: signals[kind] for kind, x in POINTERS.items()}
        """The names of the entries of each signal."""
        self.variables = {x: [f"{x}->{y}" for y in self.fields[k]] for k, x in POINTERS.items()}
        """How C reads each entry."""
        members = Identifiers()
        for store in stores:
            self.rows[store.name] = store.rows
            rows = [f"{x}_{store.name}" if store.name in SUFFIXED else x for x in store.rows]
            self.variables[store.name] = [f"s->{x}" for x in members.for_signals(rows)]
        summed = [state for x in stores if x.accumulates for state in self.variables[x.name]]
        self.carries = {x: f"s->{members.new(member(x) + '_carry')}" for x in summed}
        self.rows["held"] = signals["controls"]
        self.variables["held"] = [f"s->{members.new(f'{x}_held')}" for x in self.fields["controls"]]

    def number(self, value: float) -> str:
        return literal(value, self.is_single)

    def rounded(self, values: Array) -> Array:
        return single(values) if self.is_single else values

    def limit(self, letter: str, value: float, row: str, inwards: int = 0) -> str | None:
        """None for no limit. A float is rounded `inwards`, so that the limit is never passed."""
        if not abs(value) < LARGEST:
            return None
        near = np.float32(value) if self.is_single else value
        if inwards * (float(near) - value) < 0:
            near = np.nextafter(near, np.float32(inwards * np.inf))
        return self.constant(letter, float(near), row)

    def constant(self, letter: str, value: float, *about: str) -> str:
        """Its name, which tells the signals that it is about."""
        if (key := (letter, value, *about)) not in self._known:
            name = self._known[key] = self._identifier(letter, *about)
            self.declarations.append(f"static const {self.real} {name} = {self.number(value)};")
        return self._known[key]

    def constants(self, letter: str, rows: Sequence[str], values: Array) -> list[str | None]:
        """None for each that is 0."""
        pairs = zip(rows, self.rounded(values).tolist(), strict=True)
        return [self.constant(letter, value, row) if value else None for row, value in pairs]

    def _identifier(self, *words: str) -> str:
        return self.identifiers.new("_".join(filter(None, map(plain, words))))

    def declared(
        self,
        signal: str,
        rows: Sequence[str],
        values: Sequence[str],
        remark: str = "",
        kind: str = "",
    ) -> Iterator[str]:
        """The lines that give a signal its values."""
        for row in rows:
            if (signal, row) not in self._known:
                self._known[signal, row] = self._identifier(POINTERS.get(signal, signal), row)
        self.rows[signal], self.variables[signal] = rows, [self._known[signal, x] for x in rows]
        if remark:
            yield from ("", f"/* {remark} */")
        for variable, value in zip(self.variables[signal], values, strict=True):
            yield f"const {kind or self.real} {variable} = {value};"

    def assigned(self, target: str, source: str) -> list[str]:
        pairs = zip(self.variables[target], self.variables[source], strict=True)
        return [f"{variable} = {value};" for variable, value in pairs]

    def stage(self, stage: Stage) -> Iterator[str]:
        parts: list[list[str]] = [[] for _ in stage.rows]
        for term in stage.terms:
            matrix, sign = self.rounded(term.matrix), "+" if term.sign > 0 else "-"
            for row, column in np.argwhere(matrix).tolist():
                factor, variable = matrix[row, column], self.variables[term.source][column]
                if abs(factor) == 1 and not term.is_named:
                    parts[row].append(f"{'+' if factor > 0 else '-'} {variable}")
                else:
                    about = stage.rows[row], self.rows[term.source][column]
                    constant = self.constant(term.letter, term.sign * factor, *about)
                    parts[row].append(f"{sign} {constant} * {variable}")
        return self.declared(stage.name, stage.rows, list(map(self.sum, parts)), stage.remark)

    def sum(self, parts: Sequence[str]) -> str:
        """Each part starts with its sign and a space."""
        first, *others = sorted(parts, key=lambda part: part[0] == "-") or [self.number(0)]
        lines = [first.removeprefix("+ ").replace("- ", "-", 1)]
        for part in others:
            if len(lines[-1]) + len(part) > WIDTH:
                lines.append(" " * 7)
            lines[-1] += f" {part}"
        return "\n".join(lines)

    def signatures(self) -> tuple[str, str, str]:
        n = self.name
        reset = f"void {n}_reset({n}_state *s, const {n}_sensors *y, const {n}_controls *u)"
        step = f"unsigned {n}_step("
        return (
            reset,
            f"{step}{n}_state *s, const {n}_sensors *y,\n"
            f"{' ' * len(step)}const {n}_references *r, {n}_controls *u)",
            f"void {n}_applied({n}_state *s, const {n}_controls *u)",
        )


def member(variable: str) -> str:
    """Its name within the state's struct."""
    return variable.removeprefix("s->")

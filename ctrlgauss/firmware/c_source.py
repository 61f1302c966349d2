"""The step function as one header and one source file of C99."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from ..loops.controller import Stage
from ..numeric.arrays import Array
from .c_text import Identifiers, block_comment, commented, literal, plain
from .program import ABSURD, STATES, Program

SMALLEST, LARGEST = float(np.finfo(np.float32).tiny), 1e38

LOCALS = {
    "states": "y", "outputs": "y", "references": "r", "controls": "u", "excess": "excess",
    "innovation": "innovation", "correction": "correction", "estimate": "x", "sensed": "sensed",
    "drift": "drift", "command": "command", "error": "error", "internal_change": "change",
    "observer_change": "change", "next_memory": "next",
}  # fmt: skip
"""The prefix of the variables of each signal."""

REMARKS = {
    "innovation": "What the sensors say that the observer did not expect.",
    "correction": "The observer's gain L on that.",
    "estimate": "The estimate of the plant's states.",
    "sensed": "The sensors, less what the controls pass straight to them.",
    "drift": "How the model's states change in this period.",
    "command": "The control law.",
    "error": "The tracking error.",
    "internal_change": "The internal model; any excess of the control over the command unwinds it.",
    "observer_change": "The observer's model, by its change over one period.",
    "next_memory": "The controls that are still on their way.",
}


def single(values: Array) -> Array:
    """Each constant as the float that the C holds."""
    rounded = np.clip(values, -LARGEST, LARGEST).astype(np.float32).astype(float)
    return np.where(np.abs(rounded) < SMALLEST, 0.0, rounded)


def _letter(stage: str, source: str, is_output_feedback: bool) -> tuple[str, int]:
    """The textbook's letter for a matrix of a stage, and the sign that it has there."""
    if stage == "command":
        return ("N", 1) if source == "references" else ("F" if is_output_feedback else "K", -1)
    if source in ("innovation", "excess"):
        return ("L" if source == "innovation" else "W"), 1
    if stage in ("innovation", "sensed", "error"):
        return ("D" if source == "controls" else "C"), (1 if stage == "error" else -1)
    if stage == "estimate" or source == "drift":
        return "T", 1
    return ("B" if source == "controls" else "dA"), 1


class CSource:
    def __init__(self, program: Program, name: str, is_single: bool) -> None:
        self.program, self.name, self.is_single = program, name, is_single
        self.real = "float" if is_single else "double"
        self.fields = {
            kind: Identifiers().for_signals(getattr(program, kind))
            for kind in ("sensors", "references", "controls")
        }
        self._names = Identifiers(["s", "y", "r", "u", "flags", "total", "accumulate"])
        self._names.taken |= {f"{name}_{x}" for x in ("state", *self.fields, "reset", "step")}
        self._constants: list[str] = []
        self._rows = self._row_names()
        own = Identifiers()
        self.state = {kind: own.for_signals(self._rows[kind]) for kind in STATES}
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

    def _constant(self, wanted: str, value: float) -> str:
        name = self._names.new(wanted)
        self._constants.append(f"static const {self.real} {name} = {self.number(value)};")
        return name

    def _locals(self, signal: str) -> list[str]:
        if signal not in self._variables:
            rows = self._rows[signal]
            self._variables[signal] = [
                self._names.new(f"{LOCALS[signal]}_{plain(x)}".rstrip("_")) for x in rows
            ]
        return self._variables[signal]

    def _sum(
        self, target: str, row: str, terms: list[tuple[float, str, str, str, int]]
    ) -> list[str]:
        """Each term is a factor, its variable, that one's name, and its letter and sign."""
        parts = []
        for factor, variable, column, letter, sign in terms:
            if abs(factor) == 1:
                parts.append(f"{'+' if factor > 0 else '-'} {variable}")
            elif factor:
                constant = self._constant(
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

    def _rounded(self, matrix: Array) -> Array:
        return single(matrix) if self.is_single else matrix

    def _used(self) -> dict[str, Array]:
        """Which entries of each signal the results depend on."""
        used = {name: np.zeros(len(rows), bool) for name, rows in self._rows.items()}
        for name, terms in reversed(self.program.before + self.program.after):
            if name in ("command", "internal_change", "observer_change", "next_memory"):
                used[name][:] = True
            for matrix, source in terms:
                used[source] |= self._rounded(matrix)[used[name]].any(axis=0)
        return used

    def _stage(self, stage: Stage, used: Array) -> Iterator[str]:
        is_output = self.program.controller.F is not None
        if used.any():
            yield from ("", f"    /* {REMARKS[stage.name]} */")
        for row in np.flatnonzero(used).tolist():
            terms = [
                (factor, variable, column, *_letter(stage.name, source, is_output))
                for matrix, source in stage.terms
                for factor, variable, column in zip(
                    self._rounded(matrix)[row].tolist(),
                    self._locals(source),
                    self._rows[source],
                    strict=True,
                )
            ]
            target = f"const {self.real} {self._locals(stage.name)[row]}"
            yield from self._sum(target, self._rows[stage.name][row], terms)

    def _levels(self) -> dict[str, list[str | None]]:
        """The constants of the operating point, where it is not 0."""
        program, found = self.program, {}
        for kind, letter, values in (
            ("sensors", "y", program.y0),
            ("references", "r", program.r0),
            ("controls", "u", program.u0),
        ):
            pairs = zip(self.fields[kind], self._rounded(values).tolist(), strict=True)
            found[kind] = [
                self._constant(f"{letter}0_{x.rstrip('_')}", value) if value else None
                for x, value in pairs
            ]
        return found

    def _limits(self) -> list[list[tuple[str, str]]]:
        """For each control, the comparisons and their constants; a float is rounded inwards."""
        found = []
        for field, low, high in zip(
            self.fields["controls"], self.program.low, self.program.high, strict=True
        ):
            own = []
            for word, test, end, inwards in (
                ("high", ">", high, -np.inf),
                ("low", "<", low, np.inf),
            ):
                if abs(end) < LARGEST:
                    near = np.float32(end) if self.is_single else end
                    is_outside = float(near) != end and (float(near) > end) == (test == ">")
                    near = np.nextafter(near, np.float32(inwards)) if is_outside else near
                    own.append((test, self._constant(f"{word}_{field.rstrip('_')}", float(near))))
            found.append(own)
        return found

    def _signatures(self) -> tuple[str, str]:
        n = self.name
        reset = f"void {n}_reset({n}_state *s, const {n}_sensors *y, const {n}_controls *u)"
        step = f"unsigned {n}_step("
        return (
            reset,
            f"{step}{n}_state *s, const {n}_sensors *y,\n"
            f"{' ' * len(step)}const {n}_references *r, {n}_controls *u)",
        )

    def header(self, facts: Sequence[str]) -> str:
        n, upper, real = self.name, self.name.upper(), self.real
        usage = [
            f"Call {n}_reset once, with the sensors and with what the actuators do now. Then call "
            f"{n}_step once in each period, and send its controls out. All signals are in the "
            "machine's own units and values. The caller owns the state.",
            "",
            f"    static {n}_state state;",
            f"    {n}_reset(&state, &sensors, &controls);",
            f"    flags = {n}_step(&state, &sensors, &references, &controls);",
        ]
        lines = [
            block_comment([*facts, "", *usage]),
            f"#ifndef {upper}_H_INCLUDED",
            f"#define {upper}_H_INCLUDED",
        ]
        lines += ["", "#ifdef __cplusplus", 'extern "C" {', "#endif", ""]
        lines += [
            f"/* The flags that {n}_step returns. */",
            f"#define {upper}_SATURATED 1u /* a control is at its limit */",
            f"#define {upper}_SKIPPED 2u   /* the sample was not finite; u is held */",
        ]
        for kind, fields in self.fields.items():
            members = [
                f"    {real} {field};" + f" /* {commented(name)} */" * (field != name)
                for field, name in zip(fields, getattr(self.program, kind), strict=True)
            ]
            lines += [
                "",
                "typedef struct {",
                *(members or [f"    {real} unused;"]),
                f"}} {n}_{kind};",
            ]
        lines += [
            "",
            "/* From the operating point. A carry is what rounding left out of a sum. */",
            "typedef struct {",
        ]
        for remark, fields in (
            ("the internal model", self.state["internal"]),
            ("the observer", self.state["observer"]),
            ("past controls", self.state["memory"]),
            ("the last controls, in the machine's own values", self.held),
        ):
            lines += [f"    /* {remark} */"] * bool(fields)
            lines += [
                f"    {real} {', '.join(filter(None, [x, self.carries.get(x)]))};" for x in fields
            ]
        lines += [f"}} {n}_state;", "", *(f"{each};" for each in self._signatures())]
        return "\n".join([*lines, "", "#ifdef __cplusplus", "}", "#endif", "", "#endif", ""])

    def source(self) -> str:
        self._constants += ["", "/* The operating point and the limits. */"]
        levels, limits = self._levels(), self._limits()
        absurd = self._constant("absurd", ABSURD)
        largest = self._constant("largest", LARGEST if self.is_single else 1e150)
        self._constants += [
            "",
            "/* Gains and model, as matrix_row_column. dA is A less the identity. */",
        ]
        step = list(self._step(levels, limits, absurd, largest))
        self._constants += [
            "",
            "/* The states after a reset, from the sensors and the controls. */",
        ]
        reset = list(self._reset(levels, limits, absurd))
        constants = [
            x
            for x, after in zip(self._constants, [*self._constants[1:], ""], strict=True)
            if after or not x.startswith("/*")
        ]
        real, signatures = self.real, self._signatures()
        accumulate = f"""
            /* Kahan's sum: a change that is too small for the state is carried to the next one. */
            static void accumulate({real} *sum, {real} *carry, {real} change)
            {{
                const {real} whole = change + *carry;
                const {real} next = *sum + whole;
                *carry = whole - (next - *sum);
                *sum = next;
            }}"""
        lines = [
            block_comment([f"The controller {self.name}; {self.name}.h says how to call it."]),
            f'#include "{self.name}.h"',
            "",
            "#ifdef __FAST_MATH__",
            '#error "-ffast-math removes the checks for NaN and the carries of the sums"',
            "#endif",
            *constants,
            *[textwrap.dedent(accumulate)] * bool(self.carries),
        ]
        for signature, body in zip(signatures, (reset, step), strict=True):
            lines += ["", signature, "{", *body, "}"]
        return "\n".join([*lines, ""]).replace("\n\n\n", "\n\n")

    def _step(
        self,
        levels: dict[str, list[str | None]],
        limits: list[list[tuple[str, str]]],
        absurd: str,
        largest: str,
    ) -> Iterator[str]:
        used, real, upper, fields = self._used(), self.real, self.name.upper(), self.fields
        given = [f"y->{x}" for x in fields["sensors"]] + [f"r->{x}" for x in fields["references"]]
        names = [x for kind in ("states", "outputs", "references") for x in self._locals(kind)]
        needed = np.concatenate([used[kind] for kind in ("states", "outputs", "references")])
        yield "    unsigned flags = 0u;"
        yield from ["    (void)y;"] * (not fields["sensors"]) + ["    (void)r;"] * (
            not fields["references"]
        )
        yield from ("", "    /* The inputs, from the operating point. */")
        for name, value, level, is_used in zip(
            names, given, levels["sensors"] + levels["references"], needed, strict=True
        ):
            yield from [f"    const {real} {name} = {value}{f' - {level}' * bool(level)};"] * bool(
                is_used
            )
        for stage in self.program.before:
            yield from self._stage(stage, used[stage.name])
        yield from ("", "    /* The controls, within their limits. */")
        sent = [self._names.new(f"out_{x.rstrip('_')}") for x in fields["controls"]]
        for k, (out, level, own) in enumerate(zip(sent, levels["controls"], limits, strict=True)):
            command, applied = self._locals("command")[k], self._locals("controls")[k]
            is_used, kind = used["controls"][k] or used["excess"][k], "const " * (not own) + real
            yield f"    {kind} {out} = {f'{level} + ' * bool(level)}{command};"
            yield from [f"    {kind} {applied} = {command};"] * bool(is_used)
            for index, (test, end) in enumerate(own):
                yield f"    {'} else ' * index}if ({out} {test} {end}) {{"
                yield f"        {out} = {end};"
                yield from [f"        {applied} = {end}{f' - {level}' * bool(level)};"] * bool(
                    is_used
                )
                yield f"        flags = {upper}_SATURATED;"
            yield from ["    }"] * bool(own)
            if used["excess"][k]:
                yield f"    const {real} {self._locals('excess')[k]} = {applied} - {command};"
        for stage in self.program.after:
            yield from self._stage(stage, used[stage.name])
        changes = self._locals("internal_change") + self._locals("observer_change")
        yield from ("", "    /* NaN fails every comparison. Nothing has been stored yet. */")
        size = self._names.new("size")
        yield from self._sum(
            f"const {real} {size}", "", [(1, f"{x} * {x}", "", "", 1) for x in given]
        )
        yield from self._sum(
            f"const {real} total",
            "",
            [(1, x, "", "", 1) for x in self._locals("command") + changes],
        )
        yield f"    if ({size} < {absurd} * {absurd} && total < {largest} && total > -{largest}) {{"
        for (field, carry), change in zip(self.carries.items(), changes, strict=True):
            yield f"        accumulate(&s->{field}, &s->{carry}, {change});"
        stored = zip(
            self.state["memory"] + self.held, self._locals("next_memory") + sent, strict=True
        )
        yield from (f"        s->{field} = {value};" for field, value in stored)
        yield from ("    } else {", f"        flags = {upper}_SKIPPED;", "    }")
        yield from (
            f"    u->{x} = s->{held};"
            for x, held in zip(fields["controls"], self.held, strict=True)
        )
        yield "    return flags;"

    def _reset(
        self, levels: dict[str, list[str | None]], limits: list[list[tuple[str, str]]], absurd: str
    ) -> Iterator[str]:
        program, real, zero = self.program, self.real, self.number(0)
        start, sensors = self._rounded(program.start), len(program.sensors)
        names = self._locals("states") + self._locals("outputs") + self._locals("controls")
        needed = np.asarray(start.any(axis=0))

        def sound(value: str, level: str | None) -> str:
            return f"({value} < {absurd} && {value} > -{absurd}) ? {value} : {level or zero}"

        yield from ["    (void)y;"] * (not needed[:sensors].any())
        yield "    /* A value that is not finite counts as at the operating point. */"
        for k, (field, level) in enumerate(
            zip(self.fields["sensors"], levels["sensors"], strict=True)
        ):
            value = sound(f"y->{field}", level)
            yield from [
                f"    const {real} {names[k]} = {f'({value}) - {level}' if level else value};"
            ] * bool(needed[k])
        for k, (field, level, held) in enumerate(
            zip(self.fields["controls"], levels["controls"], self.held, strict=True)
        ):
            yield f"    s->{held} = {sound(f'u->{field}', level)};"
            for test, end in limits[k]:
                yield from (
                    f"    if (s->{held} {test} {end}) {{",
                    f"        s->{held} = {end};",
                    "    }",
                )
            if needed[sensors + k]:
                value = f"s->{held}" + f" - {level}" * bool(level)
                yield f"    const {real} {names[sensors + k]} = {value};"
        yield from [""] * bool(len(start))
        states = [x for kind in STATES for x in self.state[kind]]
        for field, row in zip(states, start.tolist(), strict=True):
            terms = zip(row, names, program.sensors + program.controls, strict=True)
            yield from self._sum(f"s->{field}", field, [(*term, "R", 1) for term in terms])
        yield from (f"    s->{carry} = {zero};" for carry in self.carries.values())

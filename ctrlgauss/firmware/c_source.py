"""The source file of the exported C: its constants, the reset and the step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..loops.controller import Controller, Stage
from ..numeric.arrays import Array
from .c_names import LARGEST, CNames
from .c_text import block_comment
from .program import ABSURD, STATES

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
ACCUMULATE = """
/* Kahan's sum: a change that is too small for the state is carried to the next one. */
static void accumulate(REAL *sum, REAL *carry, REAL change)
{
    const REAL whole = change + *carry;
    const REAL next = *sum + whole;
    *carry = whole - (next - *sum);
    *sum = next;
}"""


class _Bounds(NamedTuple):
    """The names of the constants that are no gains."""

    levels: dict[str, list[str | None]]
    limits: list[list[tuple[str, str]]]
    absurd: str
    largest: str


def source(c: CNames) -> str:
    c.constants += ["", "/* The operating point and the limits. */"]
    bounds = _Bounds(
        _levels(c),
        _limits(c),
        c.constant("absurd", ABSURD),
        c.constant("largest", LARGEST if c.is_single else 1e150),
    )
    c.constants += ["", "/* Gains and model, as matrix_row_column. dA is A less the identity. */"]
    step = list(_step(c, bounds))
    c.constants += ["", "/* The states after a reset, from the sensors and the controls. */"]
    reset = list(_reset(c, bounds))
    lines = [
        block_comment([f"The controller {c.name}; {c.name}.h says how to call it."]),
        f'#include "{c.name}.h"',
        "",
        "#ifdef __FAST_MATH__",
        '#error "-ffast-math removes the checks for NaN and the carries of the sums"',
        "#endif",
    ]
    for line, after in zip(c.constants, [*c.constants[1:], ""], strict=True):
        if after or not line.startswith("/*"):  # no heading over nothing
            lines.append(line)
    if c.carries:
        lines.append(ACCUMULATE.replace("REAL", c.real))
    for signature, body in zip(c.signatures(), (reset, step), strict=True):
        lines += ["", signature, "{", *body, "}"]
    return "\n".join([*lines, ""]).replace("\n\n\n", "\n\n")


def _letter(stage: str, source: str, controller: Controller) -> tuple[str, int]:
    """The textbook's letter for a matrix of a stage, and the sign that it has there."""
    if stage == "command":
        return ("N", 1) if source == "references" else ("K" if controller.F is None else "F", -1)
    if (stage, source) == ("observer_change", "innovation") and controller.Lp is not None:
        return "Lp", 1
    if source in ("innovation", "excess"):
        return ("L" if source == "innovation" else "W"), 1
    if stage in ("innovation", "sensed", "error"):
        return ("D" if source == "controls" else "C"), (1 if stage == "error" else -1)
    if stage == "estimate" or source == "drift":
        return "T", 1
    return ("B" if source == "controls" else "dA"), 1


def _used(c: CNames) -> dict[str, Array]:
    """Which entries of each signal the results depend on."""
    used = {name: np.zeros(len(rows), bool) for name, rows in c.rows.items()}
    for name, terms in reversed(c.program.before + c.program.after):
        if name in ("command", "internal_change", "observer_change", "next_memory"):
            used[name][:] = True
        for matrix, source in terms:
            used[source] |= c.rounded(matrix)[used[name]].any(axis=0)
    return used


def _stage(c: CNames, stage: Stage, used: Array) -> Iterator[str]:
    if used.any():
        yield from ("", f"    /* {REMARKS[stage.name]} */")
    for row in np.flatnonzero(used).tolist():
        terms = [
            (factor, variable, column, *_letter(stage.name, source, c.program.controller))
            for matrix, source in stage.terms
            for factor, variable, column in zip(
                c.rounded(matrix)[row].tolist(),
                c.variables(source),
                c.rows[source],
                strict=True,
            )
        ]
        target = f"const {c.real} {c.variables(stage.name)[row]}"
        yield from c.sum(target, c.rows[stage.name][row], terms)


def _levels(c: CNames) -> dict[str, list[str | None]]:
    """The constants of the operating point, where it is not 0."""
    program, found = c.program, {}
    for kind, letter, values in (
        ("sensors", "y", program.y0),
        ("references", "r", program.r0),
        ("controls", "u", program.u0),
    ):
        pairs = zip(c.fields[kind], c.rounded(values).tolist(), strict=True)
        found[kind] = [
            c.constant(f"{letter}0_{x.rstrip('_')}", value) if value else None for x, value in pairs
        ]
    return found


def _limits(c: CNames) -> list[list[tuple[str, str]]]:
    """For each control, the comparisons and their constants; a float is rounded inwards."""
    found = []
    for field, low, high in zip(c.fields["controls"], c.program.low, c.program.high, strict=True):
        own = []
        for word, test, end, inwards in (
            ("high", ">", high, -np.inf),
            ("low", "<", low, np.inf),
        ):
            if abs(end) < LARGEST:
                near = np.float32(end) if c.is_single else end
                is_outside = float(near) != end and (float(near) > end) == (test == ">")
                near = np.nextafter(near, np.float32(inwards)) if is_outside else near
                own.append((test, c.constant(f"{word}_{field.rstrip('_')}", float(near))))
        found.append(own)
    return found


def _less(value: str, level: str | None) -> str:
    return f"{value} - {level}" if level else value


def _step(c: CNames, bounds: _Bounds) -> Iterator[str]:
    used, fields, inputs = _used(c), c.fields, ("states", "outputs", "references")
    given = [f"y->{x}" for x in fields["sensors"]] + [f"r->{x}" for x in fields["references"]]
    yield "    unsigned flags = 0u;"
    for pointer, kind in (("y", "sensors"), ("r", "references")):
        if not fields[kind]:
            yield f"    (void){pointer};"
    yield from ("", "    /* The inputs, from the operating point. */")
    names = [x for kind in inputs for x in c.variables(kind)]
    levels = bounds.levels["sensors"] + bounds.levels["references"]
    for k in np.flatnonzero(np.concatenate([used[kind] for kind in inputs])):
        yield f"    const {c.real} {names[k]} = {_less(given[k], levels[k])};"
    for stage in c.program.before:
        yield from _stage(c, stage, used[stage.name])
    sent = [c.identifiers.new(f"out_{x.rstrip('_')}") for x in fields["controls"]]
    yield from _limited(c, bounds, sent, used)
    for stage in c.program.after:
        yield from _stage(c, stage, used[stage.name])
    yield from _stored(c, bounds, given, sent)
    for field, held in zip(fields["controls"], c.held, strict=True):
        yield f"    u->{field} = s->{held};"
    yield "    return flags;"


def _limited(c: CNames, bounds: _Bounds, sent: list[str], used: dict[str, Array]) -> Iterator[str]:
    yield from ("", "    /* The controls, within their limits. */")
    for k, out in enumerate(sent):
        level, limits = bounds.levels["controls"][k], bounds.limits[k]
        command, applied = c.variables("command")[k], c.variables("controls")[k]
        is_used = used["controls"][k] or used["excess"][k]
        kind = c.real if limits else f"const {c.real}"
        yield f"    {kind} {out} = {f'{level} + {command}' if level else command};"
        if is_used:
            yield f"    {kind} {applied} = {command};"
        for index, (test, end) in enumerate(limits):
            yield f"    {'} else ' if index else ''}if ({out} {test} {end}) {{"
            yield f"        {out} = {end};"
            if is_used:
                yield f"        {applied} = {_less(end, level)};"
            yield f"        flags = {c.name.upper()}_SATURATED;"
        if limits:
            yield "    }"
        if used["excess"][k]:
            yield f"    const {c.real} {c.variables('excess')[k]} = {applied} - {command};"


def _stored(c: CNames, bounds: _Bounds, given: list[str], sent: list[str]) -> Iterator[str]:
    changes = c.variables("internal_change") + c.variables("observer_change")
    size, absurd, largest = c.identifiers.new("size"), bounds.absurd, bounds.largest
    yield from ("", "    /* NaN fails every comparison. Nothing has been stored yet. */")
    squares = [f"{x} * {x}" for x in given]
    for name, terms in ((size, squares), ("total", c.variables("command") + changes)):
        yield from c.sum(f"const {c.real} {name}", "", [(1, x, "", "", 1) for x in terms])
    yield f"    if ({size} < {absurd} * {absurd} && total < {largest} && total > -{largest}) {{"
    for (field, carry), change in zip(c.carries.items(), changes, strict=True):
        yield f"        accumulate(&s->{field}, &s->{carry}, {change});"
    values = c.variables("next_memory") + sent
    for field, value in zip(c.state["memory"] + c.held, values, strict=True):
        yield f"        s->{field} = {value};"
    yield from ("    } else {", f"        flags = {c.name.upper()}_SKIPPED;", "    }")


def _reset(c: CNames, bounds: _Bounds) -> Iterator[str]:
    program, absurd, zero = c.program, bounds.absurd, c.number(0)
    start, sensors = c.rounded(program.start), len(program.sensors)
    names = c.variables("states") + c.variables("outputs") + c.variables("controls")
    needed = np.asarray(start.any(axis=0))

    def sound(value: str, level: str | None) -> str:
        return f"({value} < {absurd} && {value} > -{absurd}) ? {value} : {level or zero}"

    if not needed[:sensors].any():
        yield "    (void)y;"
    yield "    /* A value that is not finite counts as at the operating point. */"
    for k in np.flatnonzero(needed[:sensors]):
        level = bounds.levels["sensors"][k]
        value = sound(f"y->{c.fields['sensors'][k]}", level)
        yield f"    const {c.real} {names[k]} = {f'({value}) - {level}' if level else value};"
    for index, field in enumerate(c.fields["controls"]):
        level, held = bounds.levels["controls"][index], f"s->{c.held[index]}"
        yield f"    {held} = {sound(f'u->{field}', level)};"
        for test, end in bounds.limits[index]:
            yield from (f"    if ({held} {test} {end}) {{", f"        {held} = {end};", "    }")
        if needed[sensors + index]:
            yield f"    const {c.real} {names[sensors + index]} = {_less(held, level)};"
    if len(start):
        yield ""
    states = [x for kind in STATES for x in c.state[kind]]
    for field, row in zip(states, start.tolist(), strict=True):
        terms = zip(row, names, program.sensors + program.controls, strict=True)
        yield from c.sum(f"s->{field}", field, [(*term, "R", 1) for term in terms])
    yield from (f"    s->{carry} = {zero};" for carry in c.carries.values())

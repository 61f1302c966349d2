"""The header of the exported C."""

from collections.abc import Iterator, Sequence

from .c_names import POINTERS, CNames, member
from .c_text import block_comment, commented

OUT_OF_TRAVEL = "#define {}_OUT_OF_TRAVEL 4u /* a reference is held at the end of its travel */"


def header(c: CNames, facts: Sequence[str]) -> str:
    n, upper = c.name, c.name.upper()
    usage = [
        f"Call {n}_reset once, with the sensors and with what the actuators do now. Then call "
        f"{n}_step once in each period, and send its controls out. All signals are in the "
        "machine's own units and values. The caller owns the state.",
        "",
        f"    static {n}_state state;",
        f"    {n}_reset(&state, &sensors, &controls);",
        f"    flags = {n}_step(&state, &sensors, &references, &controls);",
        "",
        f"If the actuators got other controls than those, by a limit of your own or by hand, call "
        f"{n}_applied with them before the next step.",
    ]
    lines = [
        block_comment([*facts, "", *usage]),
        f"#ifndef {upper}_H_INCLUDED",
        f"#define {upper}_H_INCLUDED",
        *("", "#ifdef __cplusplus", 'extern "C" {', "#endif", ""),
        f"/* The flags that {n}_step returns. */",
        f"#define {upper}_SATURATED 1u /* a control is at a limit */",
        f"#define {upper}_SKIPPED 2u   /* the sample was not finite; u is held */",
        *([OUT_OF_TRAVEL.format(upper)] if "goal" in c.rows else []),
        *_signals(c),
        *_state(c),
        "",
        *(f"{each};" for each in c.signatures()),
        *("", "#ifdef __cplusplus", "}", "#endif", "", "#endif", ""),
    ]
    return "\n".join(lines)


def _signals(c: CNames) -> Iterator[str]:
    for kind, fields in c.fields.items():
        yield from ("", "typedef struct {")
        for field, name in zip(fields, c.rows[POINTERS[kind]], strict=True):
            remark = "" if field == name else f" /* {commented(name)} */"
            yield f"    {c.real} {field};{remark}"
        if not fields:
            yield f"    {c.real} unused;"
        yield f"}} {c.name}_{kind};"


def _state(c: CNames) -> Iterator[str]:
    yield from ("", "/* From the operating point. A carry is what rounding left out of a sum. */")
    yield "typedef struct {"
    remarks = {store.name: store.remark for store in c.stores}
    for signal, remark in (
        remarks | {"held": "the last controls, in the machine's own values"}
    ).items():
        yield f"    /* {remark} */"
        for state in c.variables[signal]:
            carry = f", {member(c.carries[state])}" if state in c.carries else ""
            yield f"    {c.real} {member(state)}{carry};"
    yield f"}} {c.name}_state;"

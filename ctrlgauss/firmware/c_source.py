"""The source file of the exported C: its constants, the reset and the step."""

import re
from itertools import chain

from .c_names import CNames
from .c_text import block_comment
from .program import Program

ACCUMULATE = """
/* Kahan's sum: a change that is too small for the state is carried to the next one. */
static void accumulate(REAL *sum, REAL *carry, REAL change)
{
    const REAL whole = change + *carry;
    const REAL next = *sum + whole;
    *carry = whole - (next - *sum);
    *sum = next;
}"""
WIDE_DOUBLE = """
#include <float.h>
#if DBL_MANT_DIG < 53
#error "a double has only 32 bits here, as on AVR; export with precision='single', which is checked"
#endif
typedef char NAME_needs_doubles_of_64_bits[sizeof(double) > sizeof(float) ? 1 : -1];"""
NAME = re.compile(r"(?<!->)\b\w+")  # of a variable, and not of a member
DECLARATION = re.compile(r"(?:static )?const \w+ (\w+) =")


def source(program: Program, c: CNames) -> str:
    step = [f"unsigned flags = {c.name.upper()}_SKIPPED;", "(void)y;", "(void)r;", ""]
    step += [line for each in (*program.step, program.commit) for line in each.c(c)]
    reset = ["(void)y;", "", "/* A value that is not finite counts as at the operating point. */"]
    reset += [line for each in program.reset for line in each.c(c)]
    applied = [line for each in program.applied for line in each.c(c)][1:]
    bodies = [_used(lines, "") for lines in (reset, [*step, "return flags;"], applied)]
    lines = [
        block_comment([f"The controller {c.name}; {c.name}.h says how to call it."]),
        f'#include "{c.name}.h"',
        "",
        "#ifdef __FAST_MATH__",
        '#error "-ffast-math removes the checks for NaN and the carries of the sums"',
        "#endif",
        *([] if c.is_single else [WIDE_DOUBLE.replace("NAME", c.name)]),
        "",
        "/* The operating point, the limits, and the matrices as matrix_row_column.",
        "   dA is A less the identity, and R gives the states after a reset. */",
        *_used(c.declarations, " ".join(chain(*bodies))),
    ]
    if c.carries:
        lines.append(ACCUMULATE.replace("REAL", c.real))
    for signature, body in zip(c.signatures(), bodies, strict=True):
        lines += ["", signature, "{", *(f"    {line}".rstrip() for line in body), "}"]
    return re.sub("\n{3,}", "\n\n", "\n".join([*lines, ""]))


def _used(lines: list[str], later: str) -> list[str]:
    """Without the declarations that nothing after them uses, and the remarks on those alone."""
    words, kept = set(NAME.findall(later)), [""]
    for line in reversed(lines):
        declared = DECLARATION.match(line)
        is_idle = line.startswith("/*") and not kept[-1]
        if not is_idle and (declared is None or declared[1] in words):
            words.update(NAME.findall(line.partition("/*")[0]))
            kept.append(line)
    return kept[:0:-1]

"""A C function that replays recorded samples, to check a build of the controller on its board.

After each step the controller is told the recorded controls, so an error does not come back through
its own model. A controller that is unstable by itself would else blow up the rounding.
"""

import numpy as np

from ..loops.interconnection import open_loop
from ..numeric.arrays import Array
from .c_names import CNames, single
from .c_text import block_comment
from .program import Program
from .realtime import Realtime

SAMPLES = 32
STEP_SAMPLE, BAD_SAMPLE = 4, 20
OVERRIDDEN = 4  # in one sample of so many, something else is applied than was sent
OVERLOADS = {26: 20, 27: 20, 28: -60, 29: -60, 30: -60}  # by sample, to reach the limits
TOLERANCE = 1e-3  # of the range of each control in the record


def _room(program: Program) -> Array:
    return np.nan_to_num((program.limiter.high - program.limiter.low) / 2, posinf=1.0)


def _first_controls(program: Program) -> Array:
    return single(program.u0 + 0.1 * _room(program))


def _recorded(program: Program) -> Array:
    """Rows of sensors, references, controls and what was applied, after a kick and a step."""
    model, rng, runner = program.controller.model, np.random.default_rng(0), Realtime(program)
    plant = open_loop(model, program.controller, False)
    sensed = plant.C[len(model.C) :]
    room = _room(program)
    A, B, C, D = program.controller.linear().solved()
    early = np.cumsum([D, C @ B, C @ A @ B, C @ A @ A @ B], axis=0)  # its first answers to steps
    gains = np.abs(early).max(axis=(0, 1))
    gains = gains if gains.any() else np.ones(len(gains))  # from the sensors, then the references
    step = 0.5 * room.min() / (gains[len(sensed) :][: len(program.r0)] + 0.1 * gains.max())
    x, rows, applied = plant.B @ (0.2 * room), [], None
    offsets = 0.1 * room.min() / (gains[: len(sensed)] + gains.max())
    is_fed = np.arange(len(sensed)) >= len(sensed) - len(model.fed)
    is_limited = np.isfinite([program.limiter.low, program.limiter.high]).all()
    for k in range(SAMPLES):
        moved = np.where(is_fed | (k == 0), offsets * rng.uniform(0.5, 1, len(sensed)), 0)
        y = single(program.y0 + sensed @ x + moved)
        factor = OVERLOADS.get(k, 1) if is_limited else 1
        r = single(program.r0 + (factor * step if k >= STEP_SAMPLE else 0))
        if k == BAD_SAMPLE:
            y[:1] = 1e30
        if not k:
            runner.reset(y, _first_controls(program))
        u, kick = runner.step(y, r, applied=applied), 0.1 * room * rng.uniform(-1, 1, len(room))
        applied = single(u + 2 * kick if k % OVERRIDDEN == 1 else u)
        x = plant.A @ x + plant.B @ (u - program.u0 + kick)
        rows.append([*y, *r, *u, *applied])
    return np.array(rows)


def self_test(program: Program, c: CNames) -> str:
    name, real, fields = c.name, c.real, c.fields
    table, m = _recorded(program), len(program.controls)
    ranges = np.abs(table[:, -2 * m : -m] - program.u0).max(axis=0) + 1e-2 * np.abs(program.u0)
    sizes = [float(f"{TOLERANCE * size:.2g}") for size in ranges]
    members = [
        f"{x}.{field}" for x, own in zip("yru", fields.values(), strict=True) for field in own
    ]
    about = (
        f"Replays {SAMPLES} recorded samples through the controller {name}. {name}_self_test() "
        "returns how many controls differ from the record, so 0 passes. Define "
        f"{name.upper()}_TEST_MAIN to get a main() that returns 0 or 1."
    )
    lines = [
        block_comment([about]),
        f'#include "{name}.h"',
        "",
        *("#ifdef __cplusplus", 'extern "C"', "#endif", f"int {name}_self_test(void);", ""),
        "/* Each row has the sensors, the references, the controls, and what was applied. */",
        f"static const {real} record[{SAMPLES}][{table.shape[1]}] = {{",
        *(f"    {{{', '.join(map(c.number, row))}}}," for row in table.tolist()),
        "};",
        "",
        f"static int differs({real} found, {real} wanted, {real} allowed)",
        *("{", "    return !(found - wanted <= allowed && wanted - found <= allowed);", "}", ""),
        f"int {name}_self_test(void)",
        "{",
        *(f"    {name}_{kind} {x};" for kind, x in zip(("state", *fields), "syru", strict=True)),
        "    int wrong = 0;",
        *(
            f"    {x}.unused = {c.number(0)};"
            for x, own in zip("yr", fields.values(), strict=False)
            if not own
        ),
        *(
            f"    {x} = {c.number(value)};"
            for x, value in zip(members[-m:], _first_controls(program), strict=True)
        ),
        f"    for (int k = 0; k < {SAMPLES}; k++) {{",
        *(f"        {x} = record[k][{index}];" for index, x in enumerate(members[:-m])),
        *("        if (k == 0) {", f"            {name}_reset(&s, &y, &u);", "        }"),
        f"        (void){name}_step(&s, &y, &r, &u);",
        *(
            f"        wrong += differs({x}, record[k][{index}], {c.number(size)});"
            for index, (x, size) in enumerate(
                zip(members[-m:], sizes, strict=True), len(members) - m
            )
        ),
        *(
            f"        {x} = record[k][{index}];"
            for index, x in enumerate(members[-m:], len(members))
        ),
        f"        {name}_applied(&s, &u);",
        *("    }", "    return wrong;", "}", ""),
        *(f"#ifdef {name.upper()}_TEST_MAIN", "int main(void)", "{"),
        *(f"    return {name}_self_test() != 0;", "}", "#endif", ""),
    ]
    return "\n".join(lines)

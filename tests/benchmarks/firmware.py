"""Instructions and bytes of the exported step on a Cortex-M4F, counted under QEMU.

python -m tests.benchmarks.firmware

It needs arm-none-eabi-gcc and qemu-system-arm. The rival is the usual loop over the dense matrices
of the same controller, with a clamp, and no anti-windup, checks or compensated sums. The profile
has a travel and both leads, and is counted in mid-move.
"""

import subprocess
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ctrlgauss.designs.design import design_of
from ctrlgauss.firmware.profile import Axis
from tests import machines
from tests.benchmarks.measures import heading, row
from tests.benchmarks.six_machines import TUNED

COMPILE = (
    "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -std=c99 -O2"
)
EMULATE = "qemu-system-arm -M mps2-an386 -nographic -semihosting -singlestep -d exec,nochain"
STEPS = 10
MOVE = 1e-3  # so short that no control gets to its limit
LAYOUT = "SECTIONS { .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } . = 0x20000000; }"
BOARD = """
#include "law.h"
void dense_step(float *x, const float *in, float *u);
void start(void)
{
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20; /* the floating-point unit on */
    __asm__ volatile("dsb; isb");
    static union { struct { law_sensors y; law_references r; } named; float all[64]; } in;
    static union { law_controls named; float all[16]; } u;
    static law_state state;
    static float x[256];
    %(values)s
    law_reset(&state, &in.named.y, &u.named);
    for (int k = 0; k < %(steps)d; k++) law_step(&state, &in.named.y, &in.named.r, &u.named);
    for (int k = 0; k < %(steps)d; k++) dense_step(x, in.all, u.all);
    __asm__ volatile("movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab"); /* ends the emulation */
}
__attribute__((section(".vectors"))) void *const vectors[] = {(void *)0x20020000, start};
"""
DENSE = """
enum { N = %(n)d, P = %(p)d, M = %(m)d };
static const float S[N + M][N + P] = {%(matrix)s};
void dense_step(float *x, const float *in, float *u)
{
    float next[N + M];
    for (int i = 0; i < N + M; i++) {
        float sum = 0;
        for (int j = 0; j < N; j++) sum += S[i][j] * x[j];
        for (int j = 0; j < P; j++) sum += S[i][N + j] * in[j];
        next[i] = sum;
    }
    for (int i = 0; i < N; i++) x[i] = next[i];
    for (int i = 0; i < M; i++)
        u[i] = next[N + i] > 10 ? 10 : next[N + i] < -10 ? -10 : next[N + i];
}
"""


def sources(design, move):
    system, runner = design.controller(reference=True), design.realtime()
    matrix = np.block([[system.A, system.B], [system.C, system.D]])
    rows = ", ".join("{" + ", ".join(f"{x:.9e}f" for x in own) + "}" for own in matrix)
    sizes = {"n": system.nstates, "p": system.ninputs, "m": system.noutputs}
    plant = machines.plant_of(design)
    given = {"in": (*runner.sensors, *plant.tracked), "u": runner.controls}
    values = " ".join(
        f"{array}.all[{k}] = {plant.operating_point[name]:.9e}f;"
        for array, names in given.items()
        for k, name in enumerate(names)
    )
    for k in range(len(plant.tracked)):
        values += f" in.all[{len(runner.sensors) + k}] += {move:.9e}f;"
    return {
        "board.c": BOARD % {"values": values, "steps": STEPS},
        "dense.c": DENSE % {"matrix": rows, **sizes},
        "board.ld": LAYOUT,
    }


def measured(design, folder, move=0.0):
    def run(command):
        return subprocess.check_output(command.split(), cwd=folder, text=True, timeout=60)

    design.export_c(folder, name="law")
    for name, text in sources(design, move).items():
        (folder / name).write_text(text)
    run(f"{COMPILE} -fno-tree-loop-distribute-patterns -c law.c dense.c board.c")
    run(f"{COMPILE} -nostdlib -T board.ld law.o dense.o board.o -o board.elf")
    run(f"{EMULATE} -D trace.log -kernel board.elf")
    counts = Counter(line.split()[-1] for line in (folder / "trace.log").read_text().splitlines())
    dense = counts.pop("dense_step")
    ours = counts.total() - counts["start"] - counts["law_reset"]
    return ours // STEPS, dense // STEPS, run("arm-none-eabi-size law.o").split()[9]


def profiled(design):
    """Its moves gain speed for half of the counted steps, and are far from their end after all."""
    plant = machines.plant_of(design)
    speed, dt = MOVE / (100 * STEPS * plant.dt), plant.dt
    levels = [plant.operating_point[name] for name in plant.tracked]
    limits = speed, 2 * speed / (STEPS * dt)
    axes = tuple(Axis(*limits, (x - 1, x + 1), 3 * dt, 2 * dt**2) for x in levels)
    profile = replace(design.with_profile(speed=1, acceleration=1).profile, _axes=axes)
    return design_of(design._solution.with_profile(profile))


def main():
    heading(
        "machine", "instructions a step", "dense loop", "bytes, with the reset", "profile, an axis"
    )
    for name, tune in TUNED.items():
        with tempfile.TemporaryDirectory() as folder:
            design = tune()
            plain = measured(design, Path(folder))
            moving = measured(profiled(design), Path(folder), MOVE)
            row(name, *plain, round((moving[0] - plain[0]) / len(design.realtime().references)))


if __name__ == "__main__":
    main()

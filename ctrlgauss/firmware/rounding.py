"""What single precision does to a loop, judged with each constant as the C holds it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..loops.figures import LoopFigures, sensor_noise
from ..loops.loop import Loop
from ..loops.scenarios import Experiment
from ..plants.model import Model
from .c_names import LARGEST, single
from .operations import ABSURD
from .program import Program

RESPONSE = 1e-3  # of a signal's peak: the most that rounding may change it
FINAL = 1e-5  # and its final value
MOVE = 1e-2  # and a control's largest move in one period
RESOLUTION = float(np.finfo(np.float32).eps)


def rounding_faults(program: Program, plant: Model, steps: Sequence[Experiment]) -> Iterator[str]:
    """The gravest first."""
    constants = [term.matrix for stage in program.before + program.after for term in stage.terms]
    if max((np.abs(M).max() for M in constants), default=0) > LARGEST / ABSURD:
        yield "some of its constants are too large for a float"
    whole, rounded = (
        LoopFigures(Loop(plant, replace(program.controller, rounding=rounding), is_verified=False))
        for rounding in (None, single)
    )
    if not rounded.loop.is_stable():
        yield "with its constants rounded, the loop is unstable"
    for step in steps:
        wanted, found = whole.response(step), rounded.response(step)
        if wanted is None or found is None:
            continue
        for name, row in whole.rows.errors.items():
            curve = wanted.curve(row)
            size = max(np.abs(curve.y).max(), abs(step.size) if step.tracks else 0)
            times = curve.t[:: 1 + len(curve.t) // 2000]
            change = np.abs(found.at(row, times) - wanted.at(row, times)).max()
            lasting = abs(found.lasting(row) - wanted.lasting(row))
            if size > 0 and (change > RESPONSE * size or lasting > FINAL * size):
                yield (
                    f"with rounded constants, {name} changes by {max(change, lasting) / size:.1e} "
                    f"of its size after {step.title(plant)}"
                )
    ends = np.abs([program.u0, program.limiter.low, program.limiter.high])
    levels = np.where(np.isfinite(ends), ends, 0).max(axis=0)
    for name, level, move in zip(
        program.controls, levels, np.abs(program.moves).min(axis=0), strict=True
    ):
        if MOVE * move < RESOLUTION * level:
            yield f"a float cannot resolve the rate limit of {name}, {move:.2g} at {level:.6g}"
    for name, axis in zip(program.references, program.axes, strict=False):
        if axis.speed / axis.acceleration / plant.period > 1 / RESOLUTION:
            yield f"a float cannot count the samples in which the profile of {name} gains its speed"
    noise = sensor_noise(plant, program.controller)
    finest = np.zeros(len(program.sensors)) if noise is None else noise
    sizes = {step.signal: RESPONSE * abs(step.size) for step in steps if step.tracks}
    for name, level, own in zip(program.sensors, program.y0, finest, strict=True):
        if 0 < (needed := own or sizes.get(name, 0.0)) < RESOLUTION * abs(level):
            yield f"a float cannot resolve {needed:.2g} in {name}, which stands at {level:.6g}"

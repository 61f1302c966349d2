"""A design as C files, after the check that their precision will do."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import AccuracyWarning, UnstableLoopWarning, warn_caller
from ..firmware.c_header import header
from ..firmware.c_names import POINTERS, CNames
from ..firmware.c_source import source
from ..firmware.files import write_all
from ..firmware.program import Program, firmware_of
from ..firmware.rounding import rounding_faults
from ..firmware.self_test import self_test
from ..loops.scenarios import Experiment
from ..plants.reading.options import read_choice
from .cautions import has_cheap_margins
from .profile import axes_of
from .solution import Solution


def exported(
    solution: Solution, folder: Any, name: Any, precision: Any, has_test: bool
) -> list[Path]:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,40}", name)):
        raise ValueError(
            f"name starts the C identifiers and names the files, so it must be letters, digits and "
            f"single underscores between them, but it is {name!r}"
        )
    is_single = read_choice(precision, "precision", ("single", "double")) == "single"
    program, path = firmware_of(solution.controller, axes_of(solution.profile)), Path(folder)
    signals = {kind: getattr(program, kind) for kind in POINTERS}
    names = CNames(name, is_single, signals, program.stores)
    if not solution.loop.is_stable():
        warn_caller("The loop of this controller is not stable.", UnstableLoopWarning)
    elif is_single and (
        fault := next(
            rounding_faults(program, solution.loop.plant, _steps(solution, program)), None
        )
    ):
        warn_caller(
            f"Single precision is not enough for this controller: {fault}. Export it with "
            "precision='double', or sample more slowly, or design in better scaled states.",
            AccuracyWarning,
        )
    texts = {
        f"{name}.h": header(names, _facts(solution, program, name)),
        f"{name}.c": source(program, names),
    }
    if has_test:
        texts[f"{name}_test.c"] = self_test(program, names)
    return write_all(path, texts)


def _steps(solution: Solution, program: Program) -> list[Experiment]:
    if asked := solution.requirements:
        return [each for each in asked.experiments if each.applies_to(solution.loop.plant)]
    kind, names = (
        ("reference", program.references) if program.references else ("input", program.controls)
    )
    return [Experiment(kind, name) for name in names]


def _facts(solution: Solution, program: Program, name: str) -> list[str]:
    controller, model = program.controller, program.controller.model
    law = "".join(block.words(model) for block in controller.blocks)
    period = "one sample" if model.dt is True else f"{model.period:.9g}"
    facts = [f"The controller {name}: {law}.", "", f"  period   {period}"]
    if (given := model.description) and (given.delay or (given.sampling and given.sampling.delay)):
        delay = (
            given.sampling.delay
            if given.sampling and given.sampling.delay
            else given.delay * model.period
        )
        is_dead = given.unsampled.dead_time is not None and not (
            given.sampling and given.sampling.delay
        )
        dead = ", as the plant's dead time" if is_dead else ""
        facts.append(
            f"  delay    {delay:.6g}, from reading the sensors until the controls act{dead}"
        )
    for control, low, high in zip(
        program.controls, program.limiter.low, program.limiter.high, strict=True
    ):
        ends = f"{low:.6g} to {high:.6g}" if np.isfinite([low, high]).any() else "none"
        facts.append(f"  limits   {control}: {ends}")
    for control, (fall, rise) in zip(program.controls, program.rates, strict=True):
        if np.isfinite([fall, rise]).any():
            facts.append(f"  rates    {control}: {fall:.6g} to {rise:.6g} per unit of time")
    for reference, axis in zip(program.references, program.axes, strict=False):
        travel = ", from {:.6g} to {:.6g}".format(*axis.travel) if axis.travel[1] < np.inf else ""
        pace = f"speed {axis.speed:.6g}, acceleration {axis.acceleration:.6g}"
        facts.append(f"  profile  {reference}: {pace}{travel}")
    if has_cheap_margins(solution.loop):
        facts.append(f"  margins  {solution.figures.margins._summary().replace('°', ' degrees')}")
    return facts

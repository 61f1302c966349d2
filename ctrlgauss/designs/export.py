"""A design as C files, after the check that their precision will do."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..errors import AccuracyWarning, UnstableLoopWarning, warn_caller
from ..firmware.c_header import header
from ..firmware.c_names import CNames
from ..firmware.c_source import source
from ..firmware.files import write_all
from ..firmware.program import Program
from ..firmware.rounding import rounding_faults
from ..firmware.self_test import self_test
from ..loops.scenarios import Experiment
from ..plants.options import read_choice
from ..tuning.requirements import Requirements
from .cautions import has_cheap_margins

if TYPE_CHECKING:
    from .design import Design


def exported(
    design: "Design", folder: Any, name: Any, precision: Any, has_test: bool
) -> list[Path]:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,40}", name)):
        raise ValueError(
            f"name starts the C identifiers and names the files, so it must be letters, digits and "
            f"single underscores between them, but it is {name!r}"
        )
    is_single = read_choice(precision, "precision", ("single", "double")) == "single"
    runner, path = design.realtime(), Path(folder)
    names = CNames(program := runner._program, name, is_single)
    if not design._loop.is_stable():
        warn_caller("The loop of this controller is not stable.", UnstableLoopWarning)
    elif is_single and (
        fault := next(rounding_faults(program, design._loop.plant, _steps(design, program)), None)
    ):
        warn_caller(
            f"Single precision is not enough for this controller: {fault}. Export it with "
            "precision='double', or sample more slowly, or design in better scaled states.",
            AccuracyWarning,
        )
    texts = {
        f"{name}.h": header(names, _facts(design, program, name)),
        f"{name}.c": source(names),
    }
    if has_test:
        texts[f"{name}_test.c"] = self_test(names, runner)
    return write_all(path, texts)


def _steps(design: "Design", program: Program) -> list[Experiment]:
    plant, request = design._loop.plant, design._request
    if isinstance(request, Requirements):
        return [each for each in request.experiments if each.applies_to(plant)]
    kind, names = (
        ("reference", program.references) if program.references else ("input", program.controls)
    )
    return [Experiment(kind, name) for name in names]


def _facts(design: "Design", program: Program, name: str) -> list[str]:
    controller, model = program.controller, program.controller.model
    law = "output feedback" if controller.F is not None else "state feedback"
    law += f" on a {controller.kind} observer" * (controller.L is not None)
    if frequencies := model.internal.frequencies:
        law += (
            ", with an integrator"
            if frequencies == (0,)
            else f", with an internal model of {wording.listed(map(float, frequencies))}"
        )
    period = "one sample" if model.dt is True else f"{model.period:.9g}"
    facts = [f"The controller {name}: {law}.", "", f"  period   {period}"]
    if (given := model.description) and (given.delay or (given.sampling and given.sampling.delay)):
        delay = (
            given.sampling.delay
            if given.sampling and given.sampling.delay
            else given.delay * model.period
        )
        facts.append(f"  delay    {delay:.6g}, from reading the sensors until the controls act")
    for control, low, high in zip(program.controls, program.low, program.high, strict=True):
        ends = f"{low:.6g} to {high:.6g}" if np.isfinite([low, high]).any() else "none"
        facts.append(f"  limits   {control}: {ends}")
    if has_cheap_margins(design._loop):
        facts.append(f"  margins  {design.margins()._summary().replace('°', ' degrees')}")
    return facts

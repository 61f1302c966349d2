"""A new kind of controller is one block and one structure: the example of docs/architecture.md."""

from dataclasses import dataclass
from typing import Any

import control
import numpy as np
import pytest

import ctrlgauss as cg
from ctrlgauss.controllers.blocks import Block, Sensors, command
from ctrlgauss.controllers.controller import Controller
from ctrlgauss.controllers.stages import Stage, Store, Term, identity
from ctrlgauss.tuning.structures import STRUCTURES, Structure
from tests.compiled import Compiled


@dataclass(frozen=True, eq=False)
class PureIntegral(Block):
    G: Any
    title = "Integral control"

    def reads(self, model):
        return Sensors(outputs=model.tracked_names)

    def stores(self, model):
        return [Store("sum", model.tracked_names, "the sum", "integrates", "sum")]

    def gains(self, model):
        return {"G": (model.names.inputs, model.tracked_names)}

    def stages(self, model):
        rows, unit = model.tracked_names, identity(len(model.tracked))
        return [
            Stage("error", rows, "y - r.", [Term(unit, "sensors"), Term(-unit, "references")]),
            Stage("sum_change", rows, "The sum.", [Term(unit, "error")]),
            *command(model, Term(-self.G, "sum", "G", -1)),
        ]


class IntegralControl(Structure):
    units = np.ones(1)

    def controller(self, vectors):
        return Controller(self.model, (PureIntegral(vectors[..., None]),))

    def starts(self):
        return np.geomspace(1e-4, 1, 9)[:, None]


def test_one_block_and_one_structure_are_tuned_printed_flown_and_exported(monkeypatch, tmp_path):
    monkeypatch.setitem(STRUCTURES, "integral", IntegralControl)
    plant = cg.Plant(-2, 3, 1, saturation=2, outputs="y").sample(0.1, delay=0.05)
    d = cg.tune(plant, settling_time=8, overshoot=5, feedback="integral")
    assert d.K is None
    assert str(d).startswith("Integral control")
    loop = control.feedback(plant.system(), d.controller(), sign=1)
    assert np.sort_complex(d.poles) == pytest.approx(np.sort_complex(loop.poles()))
    assert (d.certify().stability, d.validate() < 1e-9) == ("proven", True)
    assert all(each.is_met for each in d.simulate().specifications)
    for runner in (d.realtime(), Compiled(d, tmp_path, "double")):
        runner.reset([0.3], [1.5])
        assert runner.step([0.3], [0.3]) == pytest.approx([1.5])
        assert max(runner.step([0], [9])[0] for _ in range(200)) == 2
        assert min(runner.step([9], [0])[0] for _ in range(3)) < 2

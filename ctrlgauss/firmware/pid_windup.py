"""What keeps the integrals of PID loops from winding up.

"conditional" is the rule of `windup` for each integral alone, on the control at the end of its
cascade. So an outer integral stops while an inner loop is at its limit. "clamp" keeps the integral
term within the limits of its control, and does nothing else; an outer loop has no such limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..controllers.controller import Controller
from ..controllers.pid_block import PIDLoops, signal
from ..numeric.arrays import Array
from .c_names import CNames
from .operations import Operation, Signals
from .windup import Windup


class PIDWindup(Windup):
    def _prepare(self, controller: Controller) -> None:
        block, model = controller.find(PIDLoops), controller.model
        assert block is not None
        chains = [block.wiring.inwards(pid) for pid in block.integrating]
        effects = np.ones(len(chains))
        for row, (_, *inside) in enumerate(chains):
            for own in map(block.numbers, inside):
                # With a weight of 0 only the inner integral passes a reference on, and later.
                effects[row] *= (own.kp * own.weight + own.ki * (model.period or self.time)).item()
        is_conditional = [pid.windup == "conditional" for pid in block.integrating]
        self.rows = self.store.rows
        self.pushed = [model.names.inputs.index(chain[-1].control) for chain in chains]
        self.effect = np.diag(effects)
        self.gain = np.diag(np.where(is_conditional & (effects != 0), 1 / effects, 0))


@dataclass
class Clamp(Operation):
    """Cuts the `increment` of one integral term, so that the term stays between two ends."""

    increment: str
    row: int
    low: float
    high: float
    time: float
    """In continuous time the increment is a rate, and the end is approached within this time."""

    def run(self, signals: Signals) -> None:
        term = signals["integral"][self.row]
        least, most = (self.low - term) / self.time, (self.high - term) / self.time
        signals[self.increment] = np.minimum(np.maximum(signals[self.increment], least), most)

    def c(self, c: CNames) -> Iterator[str]:
        (increment,), term = c.variables[self.increment], c.variables["integral"][self.row]
        row, name = c.rows["integral"][self.row], f"clamped {self.increment}"
        ends = {">": c.limit("most", self.high, row), "<": c.limit("least", self.low, row)}
        cases = [
            f"{term} + {increment} {x} {end} ? {end} - {term}" for x, end in ends.items() if end
        ]
        value = "\n        : ".join([*cases, increment])
        yield from c.declared(name, [""], [value], "The integral term stays within the limits.")
        c.variables[self.increment] = c.variables[name]


def clamps_of(controller: Controller, room: Array, time: float) -> dict[str, Clamp]:
    """By the stage that each one cuts. `room` has the ends of the controls, as deviations."""
    block, controls, clamps = controller.find(PIDLoops), controller.model.names.inputs, {}
    for row, pid in enumerate(block.integrating if block else ()):
        if pid.windup == "clamp" and pid.control in controls:
            low, high = room[controls.index(pid.control)].tolist()
            name = signal("increment", pid)
            clamps[name] = Clamp(name, row, low, high, time)
    return clamps

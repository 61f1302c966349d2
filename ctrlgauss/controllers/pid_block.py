"""PID loops as one block: side by side, and in cascades.

The derivative keeps one state, the filtered signal g, and is kd·(f - g)/(filter + dt). With dt = 0
that is the continuous law, and when sampled it equals the difference equation of `PID`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..numeric.arrays import Array
from ..plants.model import Model, converted
from ..plants.reading.model_reader import measured_names
from ..plants.reading.patterns import state_gain, with_pattern
from .blocks import Block, Convert, Feedforward, OutputGain, Sensors, command
from .cancelling import cancelling_gain
from .controller import Controller
from .pid import GAINS, NUMBERS, PID, with_numbers
from .pid_wiring import Wiring, has_ideal_derivative
from .stages import Stage, Store, Term, composed, identity, places_of

TERMS = {"kp": "proportional", "ki": "integral term", "kd": "derivative"}
ONE = identity(1)


class Numbers(NamedTuple):
    """Those of one loop, each as a 1×1 matrix or a stack of them."""

    kp: Array
    ki: Array
    kd: Array
    filter: Array
    weight: Array
    derivative_weight: Array
    dt: Array


def signal(kind: str, pid: PID) -> str:
    return f"{kind} of {pid.output}"


@dataclass(frozen=True, eq=False)
class PIDLoops(Block):
    wiring: Wiring
    """It says which terms each loop has: all but those whose gain is 0."""
    table: Array
    """A row of `Numbers` for each loop."""

    title = "PID control"

    @property
    def pids(self) -> tuple[PID, ...]:
        """With the table's numbers for those that were open, or were SymPy's."""
        found = []
        for pid, row in zip(self.wiring.pids, self.table.tolist(), strict=True):
            numbers = dict(zip(NUMBERS, row, strict=False))
            kept = {k: x for k in NUMBERS if isinstance(x := getattr(pid, k), int | float)}
            found.append(with_numbers(pid, numbers | kept))
        return tuple(found)

    @property
    def integrating(self) -> list[PID]:
        return [pid for pid in self.wiring.pids if pid.ki != 0]

    def filtering(self, model: Model) -> list[PID]:
        deriving = (pid for pid in self.wiring.pids if pid.kd != 0)
        return [pid for pid in deriving if not has_ideal_derivative(pid, model)]

    def numbers(self, pid: PID) -> Numbers:
        row = self.table[..., self.wiring.pids.index(pid), :]
        return Numbers(*(row[..., k, None, None] for k in range(row.shape[-1])))

    def reads(self, model: Model) -> Sensors:
        ideal = (pid.output for pid in self.wiring.pids if has_ideal_derivative(pid, model))
        return Sensors(outputs=measured_names(model), rates=tuple(ideal))

    def stores(self, model: Model) -> list[Store]:
        integrals, filters = (_outputs(x) for x in (self.integrating, self.filtering(model)))
        stores = [
            Store("integral", integrals, "the integral term", "integrates", "integral"),
            Store("filtered", filters, "what the derivative is taken from", "settles", "filtered"),
        ]
        return [store for store in stores if store.rows]

    def words(self, model: Model) -> str:
        return "a PID" if len(self.wiring.pids) == 1 else "PID loops"

    def mapped(self, convert: Convert, model: Model) -> Self:
        return replace(self, table=convert(self.table, "the PID"))

    def stages(self, model: Model) -> list[Stage]:
        return [x for pid in self.wiring.pids for x in _Loop(self, pid, model).stages()]

    def at_rest(self, model: Model, maps: dict[str, Array]) -> Array:
        """The outermost integral of a cascade gives the control, and the others have no error."""
        rows = [maps["filtered_change"]] if self.filtering(model) else []
        for outermost in self.wiring.outermost:
            chain = self.wiring.inwards(outermost)
            control = [model.names.inputs.index(chain[-1].control)]
            if integrating := [pid for pid in chain if pid.ki != 0]:
                rows.append((maps["controls"] - maps["command"])[control])
                rows += [maps[signal("error", pid)] for pid in integrating[1:]]
        return np.vstack(rows)


def _outputs(pids: Sequence[PID]) -> list[str]:
    return [pid.output for pid in pids]


def _pick(names: Sequence[Any], name: Any) -> Array:
    return identity(len(names))[[names.index(name)]]


class _Loop:
    """Writes the stages of one PID."""

    def __init__(self, block: PIDLoops, pid: PID, model: Model) -> None:
        self.block, self.pid, self.model = block, pid, model
        self.numbers, sensors = block.numbers(pid), block.reads(model)
        self.sensors = [*sensors.outputs, *(("rate", name) for name in sensors.rates)]

    def stages(self) -> list[Stage]:
        pid, kinds = self.pid, [TERMS[gain] for gain in GAINS if getattr(self.pid, gain) != 0]
        stages = self._proportional() if pid.kp != 0 else []
        stages += self._integral() if pid.ki != 0 else []
        stages += self._derivative() if pid.kd != 0 else []
        stages.append(self._stage("pid", *map(self._own, kinds), remark="The sum of the terms."))
        controls = self.model.names.inputs
        if pid.control in controls:
            stages += command(self.model, self._own("pid", _pick(controls, pid.control).T))
        return stages

    def _proportional(self) -> list[Stage]:
        weighted = self._error(self.numbers.weight, "weight")
        return [
            self._stage("weighted error", *weighted, remark="The proportional term."),
            self._stage("proportional", self._named("kp", "weighted error")),
        ]

    def _integral(self) -> list[Stage]:
        rows = _outputs(self.block.integrating)
        own, is_sampled = _pick(rows, self.pid.output), self.model.discrete
        area = self._named("dt", "error") if is_sampled else self._own("error")
        present = [self._own("increment")] if is_sampled else []
        return [
            self._stage("error", *self._error(ONE, "T"), remark="The integral term."),
            self._stage("area", area),
            self._stage("increment", self._named("ki", "area")),
            self._stage("integral term", Term(own, "integral"), *present),
            Stage("integral_change", rows, "", [self._own("increment", own.T)]),
        ]

    def _derivative(self) -> list[Stage]:
        numbers, rows = self.numbers, _outputs(self.block.filtering(self.model))
        term = self._stage("derivative", self._named("kd", "slope"))
        if self.pid.output not in rows:
            rate = Term(-_pick(self.sensors, ("rate", self.pid.output)), "sensors")
            return [self._stage("slope", rate), term]
        own, lag = _pick(rows, self.pid.output), numbers.filter + numbers.dt
        gap = *self._error(numbers.derivative_weight, "derivative_weight"), Term(-own, "filtered")
        part = (numbers.dt if self.model.discrete else ONE) / lag
        remark = "The derivative term; per_time is 1 / (filter + dt), and part is dt times that."
        return [
            self._stage("gap", *gap, remark=remark),
            self._stage("slope", Term(1 / lag, signal("gap", self.pid), self._label("per_time"))),
            term,
            Stage("filtered_change", rows, "", [self._own("gap", own.T * part, "part")]),
        ]

    def _error(self, weight: Array, letter: str) -> tuple[Term, Term]:
        """The weighted reference, less the measurement."""
        measured = Term(-_pick(self.sensors, self.pid.output), "sensors")
        if outer := self.block.wiring.outer(self.pid):
            return Term(weight, signal("pid", outer), self._label(letter)), measured
        own = _pick(self.model.tracked_names, self.pid.output)
        return Term(weight * own, "references", letter), measured

    def _stage(self, kind: str, *terms: Term, remark: str = "") -> Stage:
        return Stage(signal(kind, self.pid), [""], remark, list(terms))

    def _own(self, kind: str, matrix: Array = ONE, letter: str = "T") -> Term:
        return Term(matrix, signal(kind, self.pid), letter)

    def _named(self, number: str, kind: str) -> Term:
        letter = number if number == "dt" else self._label(number)
        return Term(getattr(self.numbers, number), signal(kind, self.pid), letter, is_named=True)

    def _label(self, letter: str) -> str:
        return letter if len(self.block.wiring.pids) == 1 else f"{letter} {self.pid.output}"


def period_of(model: Model) -> Any:
    """In the model's arithmetic; 0 in continuous time, and 1 for an unspecified period."""
    return 1 if model.dt is True else model.dt


def table_of(pids: Sequence[PID], model: Model) -> Array:
    """For PIDs with no open number."""
    rows = [[*(getattr(pid, name) for name in NUMBERS), period_of(model)] for pid in pids]
    return np.array(converted(np.array(rows, object), "the PID", model.exact))


def pid_controller(model: Model, block: PIDLoops) -> Controller:
    """With feedforward of any measured disturbances, to the controls that have a loop."""
    if not model.fed:
        return Controller(model, (block,))
    return Controller(model, (block, Feedforward(partial(_cancelling_gain, model, block))))


def as_arrays(model: Model, block: PIDLoops) -> Controller:
    """Its stages can be composed in the model's arithmetic, exact too."""
    return Controller(model.mapped(lambda M, _: np.array(M)).with_all_matrices(), (block,))


def _cancelling_gain(model: Model, block: PIDLoops) -> Any:
    proportional = block.table.copy()
    proportional[..., [NUMBERS.index("ki"), NUMBERS.index("kd")]] = 0
    controller = as_arrays(model, replace(block, table=proportional))
    maps = composed(controller.stages, controller.sizes, block.table.dtype)
    F = -maps["command"][..., places_of(controller.sizes)["sensors"]][..., : len(model.measured)]
    is_driven = [any(x.control == name for x in block.wiring.pids) for name in model.names.inputs]
    driven = converted(np.diag(is_driven).astype(int), "B", model.exact)
    model = replace(model, B=model.B @ driven, D=model.D @ driven)
    if model.exact:
        F = converted(F, "the PID", True)
        return cancelling_gain(
            model, OutputGain(F, state_gain(with_pattern(model, "output", None), F))
        )
    C, D = (M[list(model.measured)] for M in (model.C, model.D))
    K = np.linalg.solve(np.eye(F.shape[-2]) + F @ D, F @ C)
    return cancelling_gain(model, OutputGain(F, K))

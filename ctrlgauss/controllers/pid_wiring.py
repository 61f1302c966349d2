"""From `feedback=` to PIDs that name their signals, and the model that they act on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..plants.model import Model
from ..plants.names import index_of, listed, quoted
from ..plants.reading.model_reader import measured_names, sensors_of
from .pid import NUMBERS, PID, open_numbers

KINDS = {"p": PID(ki=0, kd=0), "pi": PID(kd=0), "pd": PID(ki=0), "pid": PID()}
DEFAULTS = PID()


class Wiring(NamedTuple):
    """PIDs whose `output` and `control` are names, in the order that the user gave."""

    pids: tuple[PID, ...]

    def inner(self, pid: PID) -> PID | None:
        """The one whose reference it sets."""
        return next((each for each in self.pids if each.output == pid.control), None)

    def outer(self, pid: PID) -> PID | None:
        return next((each for each in self.pids if each.control == pid.output), None)

    def inwards(self, pid: PID) -> list[PID]:
        """The PID and those inside it. The last one drives a control."""
        chain = [pid]
        while (inner := self.inner(chain[-1])) is not None:
            if inner in chain:
                outputs = quoted([each.output for each in chain])
                raise ValueError(
                    f"the PIDs on {outputs} set one another's references in a circle; the "
                    "innermost of a cascade must drive a control"
                )
            chain.append(inner)
        return chain

    @property
    def outermost(self) -> list[PID]:
        return [pid for pid in self.pids if self.outer(pid) is None]


def is_pid(feedback: Any) -> bool:
    """Whether it is meant as one or more PIDs."""
    if isinstance(feedback, str):
        return feedback in KINDS
    is_sequence = isinstance(feedback, list | tuple)
    return isinstance(feedback, PID) or (is_sequence and any(isinstance(x, PID) for x in feedback))


def given_pids(feedback: Any) -> list[PID]:
    """A kind such as "pi" counts as one."""
    pids = [KINDS[feedback]] if isinstance(feedback, str) else listed(feedback)
    for each in pids:
        if not isinstance(each, PID):
            raise TypeError(f"a list of PIDs must hold only cg.PID, but it has {each!r:.60}")
    return pids


def wired(model: Model, feedback: Any, **of_kinds: Any) -> tuple[Model, Wiring]:
    """The model tracks the outputs of the outermost PIDs, and no others.

    A kind such as "pi" gives a loop for each control, with the numbers `of_kinds`.
    """
    if model.internal.order:
        raise ValueError("a PID has its own integral, so leave out integral and internal_model")
    sensors_of(model)
    pids = given_pids(feedback)
    if isinstance(feedback, str):
        pids = [replace(pids[0], **of_kinds)] * model.B.shape[1]
    wiring = Wiring(tuple(_with_numbers(pid) for pid in _named(pids, model)))
    _check_wiring(wiring, model)
    outputs, held = model.names.outputs, {pid.output for pid in wiring.outermost}
    rows = dict.fromkeys([*model.tracked, *range(len(outputs))])
    return _tracking(model, tuple(row for row in rows if outputs[row] in held)), wiring


def _named(pids: Sequence[PID], model: Model) -> list[PID]:
    outputs, controls = model.names.outputs, model.names.inputs
    held = [_name(pid.output, "output", outputs, "outputs") for pid in pids]
    inner = tuple(name for name in held if name)
    kind = "controls and the outputs of the PIDs" if len(pids) > 1 else "controls"
    choices = controls + inner if len(pids) > 1 else controls
    driven = [_name(pid.control, "control", choices, kind) for pid in pids]
    sensed = [name for name in model.tracked_names if name in measured_names(model)]
    held = _filled(held, sensed or measured_names(model), "output")
    driven = _filled(driven, controls, "control")
    return [replace(x, output=y, control=u) for x, y, u in zip(pids, held, driven, strict=True)]


def _name(given: Any, role: str, names: tuple[str, ...], kind: str) -> str | None:
    return None if given is None else names[index_of(given, f"a PID's {role}", names, kind)]


def _filled(names: list[str | None], choices: Sequence[str], role: str) -> list[str | None]:
    """Those that are missing take the choices that are left, if there are just as many."""
    left = [name for name in choices if name not in names]
    if names.count(None) not in (0, len(left)):
        raise ValueError(
            f"it is not clear which {role} each PID is for, of {quoted(list(choices))}: name its "
            "signals, as in cg.PID(output='level', control='valve')"
        )
    return [name or left.pop(0) for name in names]


def _with_numbers(pid: PID) -> PID:
    """An open number of a term that is left out gets its default."""
    unused = (x for x in NUMBERS if getattr(pid, x) is None and x not in open_numbers(pid))
    return replace(pid, **{name: getattr(DEFAULTS, name) for name in unused})


def _check_wiring(wiring: Wiring, model: Model) -> None:
    for role, verb in (("control", "drive"), ("output", "hold")):
        names = [getattr(pid, role) for pid in wiring.pids]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two PIDs {verb} {twice[0]!r}; each {role} takes one")
    for pid in wiring.pids:
        wiring.inwards(pid)
        if pid.output not in measured_names(model):
            raise ValueError(
                f"a PID reads {pid.output!r}, but the plant measures only "
                f"{quoted(measured_names(model))}"
            )
        if has_ideal_derivative(pid, model):
            check_ideal_derivative(model, pid.output)
            if pid.derivative_weight != 0:
                raise ValueError(
                    f"the ideal derivative of a step in the reference of {pid.output} is an "
                    "impulse: give the PID a filter, or derivative_weight=0, or sample the plant"
                )


def has_ideal_derivative(pid: PID, model: Model) -> bool:
    return pid.kd != 0 and pid.filter == 0 and not model.discrete


def check_ideal_derivative(model: Model, output: str) -> None:
    row, names = model.names.outputs.index(output), model.names
    for table, inputs in ((model.D, names.inputs), (model.H, names.disturbances)):
        if inputs and len(direct := np.flatnonzero(np.array(table)[row] != 0)):
            raise ValueError(
                f"the plant cannot take an ideal derivative of {output}, since {inputs[direct[0]]} "
                "passes straight to that output: give the PID a filter, or sample the plant"
            )


def _tracking(model: Model, tracked: tuple[int, ...]) -> Model:
    given = model.description and model.description._replace(tracked=tracked)
    floats = model.as_floats and _tracking(model.as_floats, tracked)
    return replace(model, tracked=tracked, has_roles=True, description=given, as_floats=floats)

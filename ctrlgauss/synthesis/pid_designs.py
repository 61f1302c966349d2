"""The plant and the PIDs of a public call, and the Design for given gains or given poles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..controllers.pid import GAINS, NUMBERS, PID, open_numbers
from ..controllers.pid_block import PIDLoops, pid_controller, table_of
from ..controllers.pid_wiring import Wiring, given_pids, is_pid, wired
from ..designs.design import Design, announce, design_of
from ..designs.solution import Solution
from ..loops.pid_states import open_gain_model
from ..placement.request import Placed
from ..plants.model import Model
from ..plants.reading.model_reader import read_model
from ..plants.reading.patterns import with_pattern


def holds_symbols(feedback: Any) -> bool:
    numbers = (getattr(pid, name) for pid in given_pids(feedback) for name in NUMBERS)
    return any(getattr(value, "free_symbols", None) for value in numbers)


def read_pids(model: Model, feedback: Any, pattern: Any, **of_kinds: Any) -> tuple[Model, Wiring]:
    if pattern is not None:
        raise ValueError("pattern is for state or output feedback; give a PID a gain of 0 instead")
    return wired(model, feedback, **of_kinds)


def evaluated(model: Model, wiring: Wiring, tol: float) -> Design:
    for pid in wiring.pids:
        if names := open_numbers(pid):
            raise ValueError(
                f"the PID on {pid.output} leaves {' and '.join(names)} open, but evaluate needs "
                "every number. Give 0 for a term that it lacks, as in cg.PID(2, 1, 0), or let "
                "cg.tune find the rest."
            )
    return design_of(Solution.of_pids(model, wiring, tol))


def gain_model(model: Model, wiring: Wiring, subject: str) -> Model:
    """That on which the open gains of a single PID are output feedback."""
    pid, *others = wiring.pids
    if others:
        raise ValueError(
            f"{subject} takes a single PID, whose polynomials form an affine set; name its output "
            "and control, or use cg.tune for several loops"
        )
    names = open_numbers(pid)
    if unplaced := [name for name in names if name not in GAINS]:
        raise ValueError(f"{subject} needs a number for the PID's {unplaced[0]}; cg.tune finds one")
    if not names:
        raise ValueError(f"{subject} needs a gain that is left open; cg.evaluate judges this PID")
    return open_gain_model(model, wiring)


def read_gain_model(
    A: Any, B: Any, feedback: Any, pattern: Any, exact: Any, subject: str, **options: Any
) -> Model:
    """The model whose gain is the one that `feedback` leaves open, for a PID or any other."""
    if not is_pid(feedback):
        return with_pattern(read_model(A, B, exact=exact, **options), feedback, pattern)
    symbolic = holds_symbols(feedback)
    exact = True if symbolic and exact is None else exact
    model = read_model(A, B, exact=exact, symbolic=symbolic, **options)
    return gain_model(*read_pids(model, feedback, pattern), subject)


def placed_pid(model: Model, wiring: Wiring, solve: Callable[[Model], Placed]) -> Design:
    """`solve` gives the output feedback that places the poles."""
    placed = solve(gain_model(model, wiring, "design"))
    model = model if placed.model.exact else model.in_floats()
    gains = dict(zip(placed.model.names.outputs, np.array(placed.F).ravel().tolist(), strict=True))
    pid: PID = replace(wiring.pids[0], **gains)
    block = PIDLoops(wiring, table_of([pid], model))
    solution = Solution(pid_controller(model, block), placed.request, placed)
    announce(placed, solution)
    return design_of(solution)

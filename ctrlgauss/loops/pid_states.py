"""A PID as feedback of signals of a larger model: the plant, with the PID's states after its own.

On that model its gains are a row of output feedback, so the polynomials that they reach are an
affine set, and the exact methods apply as they are.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..controllers.pid import GAINS, with_numbers
from ..controllers.pid_block import TERMS, PIDLoops, as_arrays, period_of, signal, table_of
from ..controllers.pid_wiring import Wiring
from ..controllers.stages import composed, identity
from ..numeric.arrays import Array
from ..plants.model import Model, Pattern, converted
from ..plants.names import Names
from ..plants.reading.patterns import solved_through, state_gain
from .interconnection import open_loop

ILL_POSED = (
    "the plant cannot take these gains: the control comes straight back to the PID with a gain of "
    "1, so the loop has no solution. For an ideal derivative, give the PID a filter."
)


class _Opened:
    """The plant drives the PID, and the controls are still inputs. Rows are [C D]."""

    def __init__(self, model: Model, block: PIDLoops) -> None:
        self.model, controller = model, as_arrays(model, block)
        self.maps = composed(controller.stages, controller.sizes, block.table.dtype)
        linear, plant = controller.linear(), open_loop(controller.model, controller, False)
        self.places, shown = linear.places, len(controller.model.C)
        self.sensed = plant.C[shown:], plant.D[shown:]
        self.states = model.names.states + model.names.fresh(controller.labels())
        own = np.hstack([plant.A, np.zeros((len(plant.A), len(linear.advance)), int), plant.B])
        self.advance = np.vstack([own, self.rows(linear.advance)])

    def rows(self, maps: Array) -> Array:
        C, D = (maps[:, self.places["sensors"]] @ M for M in self.sensed)
        return np.hstack([C, maps[:, self.places["own"]], D])

    def showing(self, whole: Array, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> Model:
        """For output feedback. `whole` is [A B; C D]."""
        like, n = self.model, len(self.states)
        blocks = whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]
        A, B, C, D = (converted(M, "the plant with its PID", like.exact) for M in blocks)
        return Model(
            *(A, B, C, D, like.dt, like.exact, Names(self.states, inputs, outputs)),
            measured=tuple(range(len(outputs))),
            pattern=Pattern(True, np.ones((len(inputs), len(outputs)), bool)),
            has_time_base=like.has_time_base,
            has_decimals=like.has_decimals,
            returns_sympy=like.returns_sympy,
        )


def open_gain_model(model: Model, wiring: Wiring) -> Model:
    """Its F is the open gains of one PID, by name. The others are closed already."""
    (pid,) = wiring.pids
    free = tuple(name for name in GAINS if getattr(pid, name) is None)
    table = table_of([with_numbers(pid, dict.fromkeys(free, 1))], model)
    opened = _Opened(model, PIDLoops(wiring, table))
    n, control = len(opened.states), model.names.inputs.index(pid.control)
    columns = [*range(n), n + control]  # the states, and its own control
    terms = np.vstack([opened.rows(opened.maps[signal(TERMS[name], pid)]) for name in free])
    whole = np.vstack([opened.advance, -terms])[:, columns]
    fixed = np.zeros(n + 1, int)
    for name in (name for name in GAINS if name not in free and getattr(pid, name) != 0):
        row = opened.rows(opened.maps[signal(TERMS[name], pid)])[0]
        fixed = fixed + row[columns]
    if fixed[n] == 1:
        raise ValueError(ILL_POSED)
    if fixed.any():  # u = fixed·(x, u) + v, where v is the new input
        applied = np.append(fixed[:n], 1) / (1 - fixed[n])
        whole = whole @ np.vstack([identity(n + 1)[:n], applied])
    found = opened.showing(whole, (pid.control,), free)
    return replace(found, as_floats=model.as_floats and open_gain_model(model.as_floats, wiring))


def command_model(model: Model, block: PIDLoops) -> tuple[Model, Any, Any]:
    """A model that shows the PIDs' command, the F that applies it, and the N of u = Nr - Kx."""
    opened, controls = _Opened(model, block), model.names.inputs
    command = opened.maps["command"]
    found = opened.showing(np.vstack([opened.advance, opened.rows(command)]), controls, controls)
    F = converted(-identity(len(controls)), "F", model.exact)
    references = converted(command[:, opened.places["references"]], "the PID", model.exact)
    try:
        N = solved_through(references, -found.D, model.exact)
    except ValueError:
        raise ValueError(ILL_POSED) from None
    return found, F, N


def equivalent_gains(model: Model, block: PIDLoops) -> dict[str, Any]:
    """K and N, if the PIDs' only states are those that `integral=True` would add."""
    integrating = {pid.output: pid for pid in block.integrating}
    if block.filtering(model) or (integrating and {*integrating} != {*model.tracked_names}):
        return {}
    found, F, N = command_model(model, block)
    K, n = np.array(state_gain(found, F)), model.A.shape[0]
    columns = [K[:, :n]]
    for name in model.tracked_names if integrating else ():
        own = block.numbers(integrating[name])
        scale = -own.ki * (own.dt if period_of(model) else 1)  # from the sum of y - r to the term
        columns.append(K[:, [n + list(integrating).index(name)]] * scale)
    return {"K": converted(np.hstack(columns), "K", model.exact), "N": N}

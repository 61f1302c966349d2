"""A design from a gain that comes from anywhere."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..controllers.pid_wiring import is_pid
from ..designs.design import Design, design_of
from ..designs.solution import Solution
from ..limits import FLOAT_SIZE
from ..numeric.arrays import Array
from ..numeric.containers import as_table, symbols_in
from ..placement.given_gain import GivenGain
from ..plants.model import Model
from ..plants.reading.model_reader import after_plant, read_model, sensed_names
from ..plants.reading.options import read_tol
from ..plants.reading.patterns import read_structured_gain, with_pattern
from .fine_sampling import finely_sampled
from .pid_designs import evaluated, holds_symbols, read_pids

FOR_INTEGRAL = "If its last entries are integral gains, pass integral=True."
ON_DELAY = f"The end of K acts on the past controls of the delay. {FOR_INTEGRAL}"
FOR_PID = "For the gains of a PID, pass cg.PID(kp, ki, kd)."


def evaluate(
    A: Any,
    B: Any = None,
    K: Any = None,
    *,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
    feedback: str = "state",
    pattern: Any = None,
) -> Design:
    """Close the loop u = -Kx with any gain, stable or not, and return all that follows from it.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
        After a Plant or a state-space object the gain comes second: `evaluate(plant, K)`.
    K : matrix, PID or sequence of PID
        A row for each control, and a column for each state: the plant's own, then those of any
        delay, then any integrators. Without the columns of the delay, those are zero. Symbols in it
        make the design exact. For output feedback it is the F of u = -Fy. For PIDs, a continuous
        plant with dead time is sampled finely.
    C, D, integral, internal_model, exact, dt, tol, feedback, pattern
        As for `place`.

    Returns
    -------
    Design
        Its `requested` is None and its `pole_error` NaN, since no poles were asked for.

    Examples
    --------
    >>> cg.evaluate([[0, 1], [0, 0]], [0, 1], [2, 3]).poles
    array([-2., -1.])
    >>> cruise = cg.evaluate(cg.Plant(-0.01, 1.32, 1), cg.PID(0.5, 0.1, 0))
    >>> round(cruise.step_info()["Overshoot"], 1)
    14.3
    """
    B, K = after_plant(A, B, K)
    if K is None and is_pid(feedback):
        K, feedback = feedback, "state"
    if K is None:
        raise TypeError("K is missing: pass the gain after the plant")
    if feedback != "state" and (is_pid(K) or is_pid(feedback)):
        raise ValueError(
            "give PID gains in the place of K, as cg.PID(kp, ki, kd), and no feedback="
        )
    if is_pid(K):
        A, symbolic = finely_sampled(A), holds_symbols(K)
    else:
        symbolic = bool(symbols_in(as_table(K, "K", FLOAT_SIZE)))
    exact = True if symbolic and exact is None else exact
    model = read_model(
        A,
        B,
        C=C,
        D=D,
        integral=integral,
        internal_model=internal_model,
        exact=exact,
        dt=dt,
        symbolic=symbolic,
    )
    if is_pid(K):
        return evaluated(*read_pids(model, K, pattern), read_tol(tol))
    model = with_pattern(model, feedback, pattern)
    table = as_table(K, "K", FLOAT_SIZE)
    placed = GivenGain(model, read_tol(tol)).placed(_read_given(table, model))
    is_ambiguous = model.delays and not model.reads_outputs and _may_integrate(table, model)
    return design_of(replace(Solution.of(placed), remarks=(ON_DELAY,) if is_ambiguous else ()))


def _columns(table: Array, model: Model) -> int:
    """How many a gain has; 0 if it lacks a row for each control."""
    rows, columns = np.atleast_2d(table).shape[-2:]
    return columns if rows == model.B.shape[1] else 0


def _may_integrate(table: Array, model: Model) -> bool:
    """Whether a gain has the columns of the plant's own states and of integrators that it lacks."""
    extra = _columns(table, model) - model.own_states
    return not model.internal.order and extra == len(model.tracked) > 0


def _read_given(table: Array, model: Model) -> Any:
    """A state gain that knows nothing of the delay is zero on the past controls."""
    is_short = not model.reads_outputs and _columns(table, model) == model.A.shape[0] - model.delays
    if model.delays and is_short:
        table = np.insert(np.atleast_2d(table), [model.own_states] * model.delays, 0, axis=1)
    wanted = len(sensed_names(model)) if model.reads_outputs else model.A.shape[0]
    try:
        return read_structured_gain(table, model)
    except ValueError as error:
        if _columns(table, model) == wanted:
            raise
        hints = {FOR_INTEGRAL: _may_integrate(table, model), FOR_PID: table.shape == (3,)}
        raise ValueError(" ".join([str(error), *(x for x in hints if hints[x])])) from None

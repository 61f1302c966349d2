"""All the gains that make a loop stable."""

from collections.abc import Sequence
from typing import Any

from ..analysis.stable_region import StabilizingGains
from ..controllers.pid import PID
from ..controllers.pid_wiring import given_pids, is_pid
from ..limits import STABILIZED_STATES
from ..plants.reading.patterns import is_affine
from .pid_designs import read_gain_model


def stabilizing_gains(
    A: Any,
    B: Any = None,
    *,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    exact: bool | None = None,
    dt: float | bool | None = None,
    feedback: str | PID = "state",
    pattern: Any = None,
) -> StabilizingGains:
    """Find all the gains that make the loop stable, for a gain within one row or column.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
    C, D, integral, internal_model, exact, dt, feedback, pattern
        As for `design`, so `feedback` may be one PID with a fixed filter.

    Returns
    -------
    StabilizingGains

    Examples
    --------
    >>> A = [[0, 1, 0], [0, 0, 1], [-2, -5, -4]]
    >>> cg.stabilizing_gains(A, [0, 0, 1], C=[1, 0, 0], feedback="output", exact=True).intervals
    [(-2, 18)]
    """
    options = {"C": C, "D": D, "integral": integral, "internal_model": internal_model, "dt": dt}
    model = read_gain_model(A, B, feedback, pattern, exact, "stabilizing_gains", **options)
    STABILIZED_STATES.check(model.A.shape[0], "The plant")
    if not is_affine(model):
        raise ValueError(
            "stabilizing_gains needs the free entries of the gain in one row or one column: one "
            "control, or one measurement. Choose them with pattern=."
        )
    return StabilizingGains(model, given_pids(feedback)[0] if is_pid(feedback) else None)

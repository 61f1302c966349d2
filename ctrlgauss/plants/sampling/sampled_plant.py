"""Dead time as it is given, and the sampled plant that is exact for any of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...limits import DELAY_STATES, FLOAT_SIZE
from ...numeric.arrays import Array, guarded
from ...numeric.floats import read_reals, to_reals
from ...numeric.time.dead_time import WHOLE, DeadTimeSystem, Lags, Taps
from ..description import Description, Sampling
from ..names import Names, index_of, quoted
from ..reading.options import read_real


def read_dead_time(value: Any, names: Names) -> Array | None:
    """One row for all outputs, or a row for each; None if there is none."""
    inputs, p = names.inputs, len(names.outputs)
    if value is None:
        return None
    if isinstance(value, Mapping):
        times = np.zeros(len(inputs))
        for key, each in value.items():
            times[index_of(key, "dead_time", inputs, "inputs")] = read_real(each, "dead_time")
    else:
        times = read_reals(value, "dead_time")
    if times.size == 1 or times.shape in ((len(inputs),), (1, len(inputs))):
        times = times.reshape(1, -1) * np.ones(len(inputs))
    elif times.shape != (p, len(inputs)):
        raise ValueError(
            f"dead_time must be one time, one for each of the inputs {quoted(inputs)}, or a "
            f"{p}×{len(inputs)} matrix with one for each element, but its shape is {times.shape}"
        )
    if (times < 0).any():
        raise ValueError(f"dead_time must not be negative, but it holds {times.min():g}")
    return times if times.any() else None


def check_no_dead_time(given: Description) -> None:
    if given.dead_time is not None:
        raise ValueError(
            "a continuous plant with dead time has no finite set of states: sample it first, with "
            "plant.sample(dt)"
        )


def dead_time_system(given: Description, period: float, delay: float) -> DeadTimeSystem:
    """With every control late by `delay` as well."""
    tables = {name: to_reals(table, name) for name, table in given.tables.items()}
    A, B = tables["A"], tables["B"]
    n, count = B.shape
    C, D = tables.get("C", np.zeros((0, n))), tables.get("D", np.zeros((0, count)))
    times = np.zeros((1, count)) if given.dead_time is None else given.dead_time.copy()
    times[:, list(given.controls)] += delay
    late = times / period
    DELAY_STATES.check(np.ceil(late.max(axis=0) - WHOLE).sum(), "The delay")
    for samples in late[np.abs(late - np.rint(late)) > WHOLE] if given.dt else ():
        raise ValueError(
            f"a discrete plant's dead time must be whole samples, but {samples * period:g} is "
            f"{samples:g} of them; give the continuous plant, and sample that"
        )
    return DeadTimeSystem(Lags(A, B, period, bool(given.dt)), C, D, late)


def sampled(given: Description, period: float, delay: float = 0.0) -> Description:
    """With every control late by `delay` as well. A discrete plant only gets its dead time."""
    with guarded():
        system = dead_time_system(given, period, delay)
        step, shown = system.states(1.0), system.outputs(0.0, False)
    if not (np.isfinite(step.states).all() and np.isfinite(shown.states).all()):
        raise ValueError(f"the plant grows past floating point within dt={period:g}; sample faster")
    result = given._replace(
        dt=given.dt or period,
        exact=False,
        has_time_base=True,
        dead_time=None,
        sampling=Sampling(given, period, delay),
    )
    if not system.has_own_states:
        states = given.names._replace(states=()).fresh(f"x[{k}]" for k in range(len(step.states)))
        result = result._replace(names=given.names._replace(states=states), has_own_states=False)
    return _with_lines(result, step, shown)


def lines_of(step: Taps, shown: Taps, controls: Sequence[int]) -> tuple[int, list[tuple[int, int]]]:
    """The lag that all controls have; and each further input and lag, the disturbances first."""
    values = shown.inputs[:, : len(shown.states) // 2]
    used = np.asarray(step.inputs.any(axis=1) | values.any(axis=1))
    common = int(min(np.flatnonzero(used[:, list(controls)].any(axis=1)), default=0))
    lines = []
    for j in sorted(range(used.shape[1]), key=lambda j: j in controls):
        first = common if j in controls else 0
        last = max(np.flatnonzero(used[:, j]), default=0)
        lines += [(j, lag) for lag in range(first + 1, last + 1)]
    return common, lines


def _with_lines(given: Description, step: Taps, shown: Taps) -> Description:
    """The lag that all controls have becomes `delay`, and the others become states."""
    (A, B), p = step, len(shown.states) // 2
    C, D = shown.states[:p], shown.inputs[:, :p]
    n, inputs, controls = len(A), given.names.inputs, given.controls
    common, lines = lines_of(step, shown, controls)
    first = [common if j in controls else 0 for j in range(len(inputs))]
    size = n + len(lines)
    FLOAT_SIZE.check(size, "The plant with its dead time")
    whole = np.zeros((size + len(C), size + len(inputs)))  # [A B; C D]
    whole[:n, :n], whole[size:, :n] = A, C
    columns = {(j, lag): size + j for j, lag in enumerate(first)}
    columns |= {tap: n + index for index, tap in enumerate(lines)}
    for (j, lag), column in columns.items():
        whole[:n, column], whole[size:, column] = B[lag, :, j], D[lag, :, j]
        if column < size:
            whole[column, columns[j, lag - 1]] = 1
    tables = {"A": whole[:size, :size], "B": whole[:size, size:]}
    if len(C):
        tables |= {"C": whole[size:, :size], "D": whole[size:, size:]}
    added = given.names.fresh(f"{inputs[j]}_delay{lag + given.delay}" for j, lag in lines)
    return given._replace(
        tables=tables,
        names=given.names._replace(states=given.names.states + added),
        delay=given.delay + common,
        past=tuple((j, lag - common) for j, lag in lines if j in controls),
    )

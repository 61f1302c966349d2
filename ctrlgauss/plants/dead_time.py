"""Dead time, and the zero-order hold that is exact for any of it.

An input that is late by k samples and a fraction acts through two taps: the value of k samples ago
for the end of each period, and the one before that for its start. So a plant with dead time is a
plant without, behind one line of past values for each input. Outputs whose elements have different
dead times cannot share states, but they share those lines.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..limits import DELAY_STATES, FLOAT_SIZE
from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals, to_reals
from ..numeric.structure.minimal import minimal
from ..numeric.time.simulation import held
from .description import Description, Sampling
from .names import Names, index_of, quoted
from .options import read_real

WHOLE = 1e-9  # of a sample: a smaller fraction is the rounding of delay / dt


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


def sampled(given: Description, period: float, delay: float = 0.0) -> Description:
    """With every control late by `delay` as well. A discrete plant only gets its dead time."""
    tables = {name: to_reals(table, name) for name, table in given.tables.items()}
    A, B = tables["A"], tables["B"]
    n, count = B.shape
    C, D = tables.get("C", np.zeros((0, n))), tables.get("D", np.zeros((0, count)))
    times = np.zeros((1, count)) if given.dead_time is None else given.dead_time.copy()
    times[:, list(given.controls)] += delay
    DELAY_STATES.check(np.ceil(times.max(axis=0) / period - WHOLE).sum(), "The delay")
    rows, groups = np.unique(times, axis=0, return_inverse=True)
    parts = []
    with guarded():
        for group, own in enumerate(rows):
            shown = np.broadcast_to(groups.ravel() == group, len(C))[:, None]
            pair = minimal(A, B, C * shown) if len(rows) > 1 else (A, B, C)
            parts.append(_tapped(*pair, D * shown, own / period, period, bool(given.dt)))
    steps, outputs, taps = zip(*parts, strict=True)
    A, C = block_diag(*steps), np.hstack(outputs)
    if not np.isfinite(A).all():
        raise ValueError(f"the plant grows past floating point within dt={period:g}; sample faster")
    longest = max(len(each[0]) for each in taps)
    padded = [[np.pad(M, ((0, longest - len(M)), (0, 0), (0, 0))) for M in each] for each in taps]
    B = np.concatenate([each[0] for each in padded], axis=1)
    D = np.sum([each[1] for each in padded], axis=0)
    result = given._replace(
        dt=given.dt or period,
        exact=False,
        has_time_base=True,
        dead_time=None,
        sampling=Sampling(given, period, delay),
    )
    if len(rows) > 1:
        states = given.names._replace(states=()).fresh(f"x[{k}]" for k in range(len(A)))
        result = result._replace(names=given.names._replace(states=states), has_own_states=False)
    return _with_lines(result, A, B, C, D)


def _tapped(
    A: Array, B: Array, C: Array, D: Array, samples: Array, period: float, discrete: bool
) -> tuple[Array, Array, tuple[Array, Array]]:
    """The sampled A, C, and the B and the D of each lag, for inputs so many samples late."""
    step, whole_period = (A, B) if discrete else held(A, B, period)
    lags = int(samples.max()) + 3
    pushes, shown = np.zeros((lags, *B.shape)), np.zeros((lags, *D.shape))
    for j, late in enumerate(samples.tolist()):
        whole = math.floor(late + WHOLE)
        if (fraction := late - whole) <= WHOLE:
            pushes[whole, :, j], shown[whole, :, j] = whole_period[:, j], D[:, j]
            continue
        if discrete:
            raise ValueError(
                f"a discrete plant's dead time must be whole samples, but {late * period:g} is "
                f"{late:g} of them; give the continuous plant, and sample that"
            )
        rest, recent = held(A, B[:, [j]], (1 - fraction) * period)
        pushes[whole, :, j] = recent[:, 0]
        pushes[whole + 1, :, j] = rest @ held(A, B[:, [j]], fraction * period)[1][:, 0]
        shown[whole + 1, :, j] = D[:, j]
    return step, C, (pushes, shown)


def _with_lines(given: Description, A: Array, B: Array, C: Array, D: Array) -> Description:
    """B and D have a matrix for each lag. The lag that all controls have becomes `delay`."""
    n, inputs, controls = len(A), given.names.inputs, given.controls
    used = np.asarray(B.any(axis=1) | D.any(axis=1))
    common = int(min(np.flatnonzero(used[:, list(controls)].any(axis=1)), default=0))
    first = [common * (j in controls) for j in range(len(inputs))]
    lines = [
        (j, lag)
        for j in sorted(range(len(inputs)), key=lambda j: j in controls)
        for lag in range(first[j] + 1, max(np.flatnonzero(used[:, j]), default=0) + 1)
    ]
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

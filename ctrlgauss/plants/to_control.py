"""Matrices and names as python-control's state-space objects."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric.arrays import Array
from .description import Description
from .model import Model, model_of
from .names import distinct
from .reading.transfer_functions import StateSpace as Matrices
from .sampling.sampled_plant import check_no_dead_time

if TYPE_CHECKING:
    from control import StateSpace


def plain_labels(*groups: Sequence[str]) -> list[list[str]]:
    """python-control reads a dot in a name as a subsystem, so each becomes an underscore."""
    taken = {name for group in groups for name in group}
    dotted = sorted(name for name in taken if "." in name)
    plain = dict(zip(dotted, distinct((n.replace(".", "_") for n in dotted), taken), strict=True))
    return [[plain.get(name, name) for name in group] for group in groups]


def state_space(
    matrices: Iterable[Array],
    like: Model,
    states: Sequence[str],
    inputs: Sequence[str],
    outputs: Sequence[str],
) -> "StateSpace":
    """In the time base of `like`."""
    import control

    inputs, outputs = plain_labels(inputs, outputs)
    return control.ss(
        *(matrix.copy() for matrix in matrices),
        dt=like.time_base or 0,
        states=list(states),
        inputs=inputs,
        outputs=outputs,
        remove_useless_states=False,
    )


def whole_system(given: Description) -> Any:
    """The plant with its delays, from all its inputs to its outputs or else its states."""
    return _whole(given)[1]


def plant_system(given: Description) -> "StateSpace":
    model, whole = _whole(given)
    parts = whole.A, whole.B, whole.C, whole.D
    return state_space(parts, model, model.names.states, whole.input_labels, whole.output_labels)


def _whole(given: Description) -> tuple[Model, Matrices]:
    check_no_dead_time(given)
    model = model_of(given).in_floats()
    full, names = model.with_all_matrices(), model.names.inputs + model.names.disturbances
    order = [names.index(name) for name in given.names.inputs]
    rows = slice(model.own_states if model.C is None else None)
    B, D = np.hstack([full.B, full.E])[:, order], np.hstack([full.D, full.H])[rows, order]
    labels = given.names.inputs, full.names.outputs[rows]
    return model, Matrices(full.A, B, full.C[rows], D, model.dt, *labels)

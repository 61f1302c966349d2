"""Any linear system of python-control or SciPy, transfer functions included, as matrices."""

from itertools import zip_longest
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from ..numeric.arrays import Array
from ..numeric.floats import read_reals, to_numbers
from ..numeric.spectrum.poles import unpaired
from .conjugates import paired_up
from .options import read_dt
from .plant import Plant
from .reader import read_model
from .systems import own_dt

Matrices: TypeAlias = tuple[Array, Array, Array, Array]


def read_system(system: Any) -> tuple[list[list[Matrices]], float]:
    """A realisation of the channel from input j to output i at [i][j], and the period."""
    kinds = {kind.__name__ for kind in type(system).__mro__}
    if "Plant" in kinds:
        system = _with_delay(system)
    elif not kinds & {"StateSpace", "TransferFunction", "ZerosPolesGain"}:
        raise TypeError(
            "system must be a Plant, or a state-space system or a transfer function of "
            f"python-control or SciPy, but it is a {type(system).__name__}"
        )
    period = float(read_reals(read_dt(None, own_dt(system)), "dt"))
    if "ZerosPolesGain" in kinds:
        zeros = np.atleast_2d(system.zeros)  # SciPy has a row for each output
        gains = np.broadcast_to(np.ravel(system.gain), len(zeros))
        return [[_cascade(*own, system.poles)] for own in zip(zeros, gains, strict=True)], period
    if "TransferFunction" not in kinds:
        A, B, C, D = (read_reals(getattr(system, name), name) for name in "ABCD")
        return [
            [(A, B[:, [j]], C[[i]], D[[i]][:, [j]]) for j in range(D.shape[1])]
            for i in range(len(D))
        ], period
    if "InputOutputSystem" in kinds:
        rows = zip(system.num, system.den, strict=True)
        return [[_companion(*pair) for pair in zip(*row, strict=True)] for row in rows], period
    return [[_companion(row, system.den)] for row in np.atleast_2d(system.num)], period


def _with_delay(plant: Plant) -> Any:
    """The plant from all its inputs, in their order, to its outputs or else its states."""
    model = read_model(plant, None).in_floats()
    n, names = len(model.A), model.names.inputs + model.names.disturbances
    order = [names.index(name) for name in plant.inputs]
    B, D = (
        np.hstack([M for M in pair if M is not None] or [np.empty((0, 0))])
        for pair in ((model.B, model.E), (model.D, model.H))
    )
    C, D = (
        (np.eye(model.own_states, n), 0 * B[: model.own_states])
        if model.C is None
        else (model.C, D)
    )
    return SimpleNamespace(A=model.A, B=B[:, order], C=C, D=D[:, order], dt=model.dt)


def _companion(numerator: Any, denominator: Any) -> Matrices:
    top = np.trim_zeros(read_reals(numerator, "the numerator").ravel(), "f")
    bottom = np.trim_zeros(read_reals(denominator, "the denominator").ravel(), "f")
    if len(top) > len(bottom):
        raise ValueError("the system has more zeros than poles, so it has no step response")
    n, top = len(bottom) - 1, np.append(np.zeros(len(bottom) - len(top)), top) / bottom[0]
    A = np.eye(n, k=-1)
    A[:1] = -bottom[1:] / bottom[0]
    return A, np.eye(n, 1), top[None, 1:] + top[0] * A[:1].sum(axis=0), top[None, :1]


def _cascade(zeros: Any, gain: Any, poles: Any) -> Matrices:
    """Sections of second order in series: multiplying them out would scatter close poles."""
    if len(zeros) > len(poles):
        raise ValueError("the system has more zeros than poles, so it has no step response")
    A, B, C, D = _companion(gain, 1)
    for top, bottom in zip_longest(_quadratics(zeros), _quadratics(poles), fillvalue=np.ones(1)):
        a, b, c, d = _companion(top, bottom)
        A = np.block([[A, np.zeros((len(A), len(a)))], [b @ C, a]])
        B, C, D = np.vstack([B, b @ D]), np.hstack([d @ C, c]), d @ D
    return A, B, C, D


def _quadratics(roots: Any) -> list[Array]:
    """Real factors of degree two, and last one of degree one if the count is odd."""
    values = paired_up(to_numbers(np.ravel(roots), "the system").astype(complex))
    for index in unpaired(values):
        raise ValueError(f"the system has the complex root {values[index]} without its conjugate")
    real = values[values.imag == 0].real
    pairs = [[root, root.conjugate()] for root in values[values.imag > 0]]
    return [
        np.poly(pair).real for pair in pairs + [real[k : k + 2] for k in range(0, len(real), 2)]
    ]

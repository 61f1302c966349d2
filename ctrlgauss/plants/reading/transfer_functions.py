"""Transfer functions of python-control and SciPy, as matrices: by element, or minimal."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ...limits import FLOAT_SIZE
from ...numeric.arrays import Array, guarded
from ...numeric.floats import read_reals, to_numbers
from ...numeric.spectrum.poles import unpaired
from .conjugates import paired_up
from .fewest_states import Matrices, fewest_states
from .library_systems import is_system, kinds_of, own_dt

IMPROPER = (
    "the transfer function is improper: it has more zeros than poles, so it has no states and no "
    "step response. Add the fast lags that the real system has."
)


@dataclass(frozen=True)
class StateSpace:
    """A realisation, with what the readers ask of a state-space object."""

    A: Array
    B: Array
    C: Array
    D: Array
    dt: Any
    input_labels: Any
    output_labels: Any


def is_transfer_function(value: Any) -> bool:
    return is_system(value) and bool(kinds_of(value) & {"TransferFunction", "ZerosPolesGain"})


def elements_of(system: Any) -> list[list[Matrices]]:
    """A realisation of the element from input j to output i, at [i][j]."""
    kinds = kinds_of(system)
    if "ZerosPolesGain" in kinds:
        zeros = np.atleast_2d(system.zeros)  # SciPy has a row for each output
        gains = np.broadcast_to(np.ravel(system.gain), len(zeros))
        return [[_cascade(*own, system.poles)] for own in zip(zeros, gains, strict=True)]
    if "InputOutputSystem" in kinds:
        rows = zip(system.num, system.den, strict=True)
        return [[_companion(*pair) for pair in zip(*row, strict=True)] for row in rows]
    return [[_companion(row, system.den)] for row in np.atleast_2d(system.num)]


def realized(system: Any) -> StateSpace:
    """Minimal and balanced. A cancelled pole that is not stable is refused."""
    elements, dt = elements_of(system), own_dt(system)
    FLOAT_SIZE.check(sum(len(each[0]) for row in elements for each in row), "The transfer function")
    D = np.array([[each[3].item() for each in row] for row in elements])
    with guarded():
        A, B, C = fewest_states(elements, bool(dt))
    labels = (getattr(system, f"{kind}_labels", None) for kind in ("input", "output"))
    return StateSpace(A + 0.0, B + 0.0, C + 0.0, D, dt, *labels)


def _companion(numerator: Any, denominator: Any) -> Matrices:
    top = np.trim_zeros(read_reals(numerator, "the numerator").ravel(), "f")
    bottom = np.trim_zeros(read_reals(denominator, "the denominator").ravel(), "f")
    if len(top) > len(bottom):
        raise ValueError(IMPROPER)
    n, top = len(bottom) - 1, np.append(np.zeros(len(bottom) - len(top)), top) / bottom[0]
    A = np.eye(n, k=-1)
    A[:1] = -bottom[1:] / bottom[0]
    return A, np.eye(n, 1), top[None, 1:] + top[0] * A[:1].sum(axis=0), top[None, :1]


def _cascade(zeros: Any, gain: Any, poles: Any) -> Matrices:
    """Sections of second order in series: multiplying them out would scatter close poles."""
    if len(zeros) > len(poles):
        raise ValueError(IMPROPER)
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

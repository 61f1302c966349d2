"""Transfer functions of python-control and SciPy, as matrices: by element, or minimal."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import block_diag

from ..limits import FLOAT_SIZE
from ..numeric.arrays import Array, guarded, power_of_two
from ..numeric.floats import read_reals, to_numbers
from ..numeric.frequency.direct import plant_response
from ..numeric.scaling import balancing, rescaled_pair
from ..numeric.spectrum.poles import are_stable, on_boundary, unpaired
from ..numeric.structure.minimal import minimal
from .conjugates import paired_up
from .systems import is_system, kinds_of, own_dt

Matrices: TypeAlias = tuple[Array, Array, Array, Array]

CUTOFFS = (1e-7, 1e-9, 1e-11, 1e-13)  # for cancellation; the first that keeps the response serves
SAME_RESPONSE = 1e-8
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
        whole = _side_by_side(elements)
        A, B, C = _reduced(*whole, bool(dt)) if len(whole[0]) else whole
        if not len(A):
            raise ValueError("the transfer function is a constant, so it has no states to control")
        _check_cancelled(np.linalg.eigvals(whole[0]), np.linalg.eigvals(A), bool(dt))
        A, B, C = _balanced(A, B, C)
    labels = (getattr(system, f"{kind}_labels", None) for kind in ("input", "output"))
    return StateSpace(A + 0.0, B + 0.0, C + 0.0, D, dt, *labels)


def _side_by_side(elements: list[list[Matrices]]) -> tuple[Array, Array, Array]:
    """All the elements' states. Those of one input with the same denominator share theirs."""
    p, m = len(elements), len(elements[0])
    blocks: dict[tuple[int, bytes], tuple[Array, Array, Array]] = {}
    for i, j in np.ndindex(p, m):
        A, b, c, _ = elements[i][j]
        if c.any():
            empty = A, b * np.eye(m)[j], np.zeros((p, len(A)))
            blocks.setdefault((j, A.tobytes() + b.tobytes()), empty)[2][i] = c[0]
    if not blocks:
        return np.zeros((0, 0)), np.zeros((0, m)), np.zeros((p, 0))
    own, pushes, shown = zip(*(_balanced(*block) for block in blocks.values()), strict=True)
    return block_diag(*own), np.vstack(pushes), np.hstack(shown)


def _balanced(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """With the states balanced, and then scaled alike so that B and C are of one size."""
    scale = balancing(A)
    ratio = np.abs(B / scale[:, None]).max() / (np.abs(C * scale).max() or 1.0)
    scale = scale * power_of_two(np.sqrt(ratio) / 2)
    return *rescaled_pair(A, B, scale), C * scale


def _reduced(A: Array, B: Array, C: Array, discrete: bool) -> tuple[Array, Array, Array]:
    rates = np.abs(np.linalg.eigvals(A) - discrete)
    rates = np.geomspace(
        rates[rates > 1e-9 * rates.max()].min(initial=1) / 3, 3 * rates.max() + 1, 12
    )
    points = np.exp((0.01 + 1j) * np.minimum(rates, 3)) if discrete else (0.1 + 1j) * rates
    wanted = plant_response(A, B, C, points)
    sizes = np.abs(wanted)
    allowed = SAME_RESPONSE * (sizes + 1e-3 * sizes.max(axis=0)) + 1e-14 * sizes.max()
    for cutoff in CUTOFFS:
        small = minimal(A, B, C, cutoff)
        if (np.abs(plant_response(*small, points) - wanted) <= allowed).all():
            return small
    return A, B, C


def _check_cancelled(poles: Array, kept: Array, discrete: bool) -> None:
    poles = on_boundary(poles + 0j, discrete)
    for pole in poles[~are_stable(poles, discrete)]:
        if np.abs(kept - pole).min() > 1e-4 * abs(pole) + 1e-6 * np.abs(poles).max():
            shown = pole if pole.imag else pole.real
            raise ValueError(
                f"a zero cancels the transfer function's pole {shown:.6g}, which is not stable. If "
                "the plant has that mode, it is unstable under any controller; if it is only left "
                "over from algebra, remove it with control.minreal."
            )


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

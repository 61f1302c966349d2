"""The internal model: a small system in the controller, driven by the tracking error.

A stable loop drives that error to zero at each of the model's frequencies, on any plant. The
integrator is the model of the frequency 0. A sine is held as a rotation, in which a correction of
least length cannot make the state grow. A frequency that is repeated gives a chain: [0, 0] a ramp.
"""

import math
import numbers
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..limits import MODEL_FREQUENCIES
from ..numeric.arrays import Array
from ..numeric.containers import is_sympy
from .reading.options import read_flag, read_real


class InternalModel(NamedTuple):
    """z' = Az + B(y - r) for the tracked outputs y; in discrete time z' is the next z."""

    frequencies: tuple[Any, ...] = ()
    A: Any = np.zeros((0, 0))
    B: Array = np.zeros((0, 0), int)
    states: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        return len(self.states)

    @property
    def integrates(self) -> bool:
        """Whether it removes a constant error."""
        return 0 in self.frequencies


def read_frequencies(integral: Any, internal_model: Any) -> tuple[Any, ...]:
    """Those of `internal_model`, after a 0 for `integral` if they have none."""
    given = [] if internal_model is None else internal_model
    if isinstance(given, numbers.Real) or is_sympy(given, "Expr"):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"internal_model must be frequencies, such as [0, 314], not {given!r}")
    frequencies = [_read_frequency(each) for each in islice(given, MODEL_FREQUENCIES.most + 1)]
    MODEL_FREQUENCIES.check(len(frequencies), "internal_model")
    if read_flag(integral, "integral") and 0 not in frequencies:
        frequencies.insert(0, 0)
    return tuple(frequencies)


def _read_frequency(value: Any) -> Any:
    if is_sympy(value, "Expr") and value.free_symbols:
        return value
    if (number := read_real(value, "a frequency of internal_model")) < 0:
        raise ValueError(f"a frequency of internal_model must not be negative, but one is {value}")
    return value if number else 0


def internal_model_of(
    frequencies: Sequence[Any], outputs: Sequence[str], dt: Any, exact: bool
) -> InternalModel:
    """For each frequency in turn, a block for each output; A is a table of plain entries."""
    order = len(outputs) * sum(2 if frequency != 0 else 1 for frequency in frequencies)
    A, B = np.zeros((order, order), object), np.zeros((order, len(outputs)), int)
    states: list[str] = []
    latest: dict[tuple[Any, int], slice] = {}
    for index, frequency in enumerate(frequencies):
        block, repeats = _block(frequency, dt, exact), frequencies[:index].count(frequency)
        for column, output in enumerate(outputs):
            own = slice(len(states), len(states) + len(block))
            A[own, own] = block
            if repeats:
                A[own, latest[frequency, column]] = np.eye(len(block), dtype=int)
            else:
                B[own.start, column] = 1
            latest[frequency, column] = own
            states += _names(output, frequency, repeats)
    return InternalModel(tuple(frequencies), A, B, tuple(states))


def _names(output: str, frequency: Any, repeats: int) -> list[str]:
    count = str(repeats + 1) * bool(repeats)
    if frequency == 0:
        return [f"{output}_integral{count}"]
    label = frequency if getattr(frequency, "free_symbols", None) else f"{float(frequency):.4g}"
    return [f"{output}_{part}{label}{'_' * bool(count)}{count}" for part in ("cos", "sin")]


def _block(frequency: Any, dt: Any, exact: bool) -> list[list[Any]]:
    if frequency == 0:
        return [[int(bool(dt))]]
    if not dt:
        return [[0, -frequency], [frequency, 0]]
    if exact:
        import sympy

        from ..linalg.entries import exact_scalar

        angle = exact_scalar(frequency, "internal_model") * exact_scalar(dt, "dt")
        cos, sin = sympy.cos(angle), sympy.sin(angle)
    else:
        angle = read_real(frequency, "a frequency of internal_model") * float(dt)
        cos, sin = math.cos(angle), math.sin(angle)
    if not getattr(angle, "free_symbols", None):
        check_below_nyquist(float(frequency), float(dt), "internal_model")
    return [[cos, -sin], [sin, cos]]


def check_below_nyquist(frequency: float, period: float, name: str) -> None:
    if frequency * period >= math.pi * (1 - 1e-12):
        raise ValueError(
            f"{name} has the frequency {frequency:.6g}, which is not below the Nyquist frequency "
            f"π/dt = {math.pi / period:.6g}; sample faster. Frequencies are in radians for each "
            "unit of time."
        )

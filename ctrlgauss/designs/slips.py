"""Why a gain that comes from elsewhere may be unstable here: it follows another convention."""

from collections.abc import Iterator

import numpy as np

from ..numeric.arrays import Array
from ..numeric.floats import read_reals
from ..numeric.spectrum.poles import are_stable
from ..placement.given_gain import GivenGain
from ..placement.request import Placed
from ..plants.model import Model
from .solution import Solution

AS_POLES = "If the observer's poles were meant as the entries of its gain, pass them as L=."


def likely_slips(solution: Solution) -> Iterator[str]:
    """For an unstable loop: each is the first other reading of a gain that is stable."""
    if solution.requirements or solution.other_plant or not solution.loop.is_numeric:
        return
    placed, observer = solution.placed, solution.observer
    is_state_gain = placed and placed.F is None and placed.model is solution.model
    if placed and is_state_gain and _is_given(placed):
        yield from _stable_reading(placed, "K")
    if observer and _is_given(observer.dual):
        yield from _stable_reading(observer.dual, "L")
    elif observer and observer.dual.verdict.spectrum.is_stable() is False:
        wanted = observer.dual.request.values()[0]
        if not are_stable(wanted, solution.model.discrete).all() and not wanted.imag.any():
            yield AS_POLES


def _is_given(placed: Placed) -> bool:
    return isinstance(placed.request, GivenGain)


def _stable_reading(placed: Placed, name: str) -> Iterator[str]:
    model, gain = placed.model.in_floats(), read_reals(placed.K, name)
    for factors, words in _readings(model, name):
        poles = np.linalg.eigvals(model.A - model.B @ (gain * factors)) + 0j
        if are_stable(poles, model.discrete).all():
            yield from [words] if words else []
            return


def _readings(model: Model, name: str) -> Iterator[tuple[Array, str]]:
    """Factors on the gain's columns. The first is the gain as it is, which needs no word."""
    ones = np.ones(len(model.A))
    law = "u = -Kx" if name == "K" else "A - LC"
    yield ones, ""
    yield -ones, f"With the other sign of {name} it is stable: here that sign is as in {law}."
    if model.internal.frequencies != (0,):
        return
    is_integral = np.arange(len(ones)) >= len(ones) - model.internal.order
    for factor in dict.fromkeys([-1.0, model.period or -1.0, -model.period or -1.0]):
        step = "z[k+1] = z[k] + y - r, with no dt" if model.discrete else "z' = y - r"
        words = f"With the integral gains times {factor:g} it is stable: here {step}."
        yield np.where(is_integral, factor, 1.0), words

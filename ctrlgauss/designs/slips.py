"""What may be wrong with a gain that comes from elsewhere, such as another convention."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..display import wording
from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..numeric.spectrum.poles import are_stable
from ..numeric.time.trajectories import rates
from ..placement.given_gain import GivenGain
from ..placement.request import Placed
from ..plants.model import Model
from ..plants.reading.patterns import state_gain
from .solution import Solution

AS_POLES = "If the observer's poles were meant as the entries of its gain, pass them as L=."
LAWS = {"K": "u = -Kx", "F": "u = -Fy", "L": "the error follows A - LC"}


class Reading(NamedTuple):
    gain: Array
    changes: list[str]


def likely_slips(solution: Solution) -> Iterator[str]:
    """For an unstable loop."""
    if solution.requirements or solution.other_plant or not solution.loop.is_numeric:
        return
    placed, observer = solution.placed, solution.observer
    if placed and placed.model is solution.model and isinstance(placed.request, GivenGain):
        yield from _stable_reading(placed, "K" if placed.F is None else "F")
    if observer and isinstance(observer.dual.request, GivenGain):
        yield from _stable_reading(observer.dual, "L")
    elif observer:
        wanted = observer.dual.request.values()[0]
        if not are_stable(wanted, solution.model.discrete).all() and not wanted.imag.any():
            yield AS_POLES


def _stable_reading(placed: Placed, name: str) -> Iterator[str]:
    """That with the fewest changes, and of those the one that decays fastest."""
    model = placed.model.in_floats()
    rated = [
        (len(changes), growth, changes)
        for gain, changes in _readings(read_reals(placed.gain, name), model)
        if (growth := _growth(gain, model)) < 0
    ]
    if not rated or not (changes := min(rated)[2]):
        return
    law = LAWS[name]
    if model.internal.order:
        law += ", and z[k+1] = z[k] + y - r" if model.discrete else ", and z' = y - r"
    yield (
        f"{name} may follow another convention: its poles are stable with {' and '.join(changes)}. "
        f"Here {law}."
    )


def _readings(gain: Array, model: Model) -> Iterator[Reading]:
    count = model.internal.order if model.internal.frequencies == (0,) else 0
    factors = [1.0, -1.0] if count else [1.0]
    if count and model.period not in (0, 1):
        factors += [model.period, -model.period]
    for sign, factor, is_first in product((1, -1), factors, (False, True) if count else (False,)):
        own = sign * _integrals_last(gain, model) if is_first else sign * gain
        own[:, own.shape[1] - count :] *= factor
        changes = {
            "the other sign": sign < 0,
            "the integral gains taken from its start": is_first,
            f"the integral gains times {wording.number(factor)}": factor != 1,
        }
        yield Reading(own, [words for words, is_made in changes.items() if is_made])


def _integrals_last(gain: Array, model: Model) -> Array:
    """The columns of the past controls stay where they are."""
    past = range(0) if model.reads_outputs else range(model.own_states, model.plant_states)
    columns, moved = [k for k in range(gain.shape[1]) if k not in past], gain.copy()
    moved[:, columns] = np.roll(gain[:, columns], -model.internal.order, axis=1)
    return moved


def _growth(gain: Array, model: Model) -> float:
    try:
        K = state_gain(model, gain) if model.reads_outputs else gain
    except ValueError:  # its loop through the feedthrough has no solution
        return np.inf
    with guarded():
        poles = np.linalg.eigvals(model.A - model.B @ K) + 0j
        is_stable = are_stable(poles, model.discrete).all()
        return float(rates(poles, model.period).real.max()) if is_stable else np.inf

"""The period at which a continuous plant with dead time is sampled for a PID."""

import math
from typing import Any

import numpy as np

from ..numeric.floats import to_reals
from ..plants.description import Description
from ..plants.plant import Plant, plant_of
from ..plants.ranges.members import member, ranged_of, variants_of

DEAD_SAMPLES = 20  # to the controls' longest dead time, at least: the hold then adds 2.5% at most
SHORT_SAMPLES = 10  # to their shortest one
MOST_SAMPLES = 50  # to their longest one, for the sake of the shortest
RADIANS = 0.3  # of a resonance in one period: with more, the samples would not show it as it is
RESONANT = 0.5  # the damping below which a mode counts as one
ALL_SAMPLES = 400  # to all the dead times together


def finely_sampled(plant: Any) -> Any:
    """A continuous Plant with dead time anywhere in its range, at a round period; else as it is."""
    if not isinstance(plant, Plant) or plant.dt:
        return plant
    given = plant._description
    ends = [{name: end} for name, span in ranged_of(given).items() for end in span[::2]]
    others = [member(given, x) for x in ends if not given.exact]
    members = [given, *variants_of(given).values(), *others]
    if not (late := [each.dead_time for each in members if each.dead_time is not None]):
        return plant
    of_inputs = np.vstack(late).max(axis=0)
    of_controls = max(late, key=lambda times: times.max())[:, list(given.controls)]
    longest = of_inputs[list(given.controls)].max() or of_inputs.max()
    shortest = of_controls[of_controls > 0].min(initial=longest)
    wanted = np.clip(shortest / SHORT_SAMPLES, longest / MOST_SAMPLES, longest / DEAD_SAMPLES)
    period = _round_below(min(wanted, RADIANS / max(map(_fastest_swing, members))))
    if of_inputs.sum() / period > ALL_SAMPLES:
        raise ValueError(
            f"the plant's dead times are long beside the period of {period:g} that its loop needs; "
            "choose one yourself, with plant.sample(dt), or leave out a disturbance's dead time"
        )
    return plant_of(plant.sample(period)._description._replace(has_chosen_period=True))


def _fastest_swing(given: Description) -> float:
    modes = np.linalg.eigvals(to_reals(given.tables["A"], "A"))
    return float(np.abs(modes[np.abs(modes.real) < RESONANT * np.abs(modes)]).max(initial=1e-300))


def _round_below(value: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value) + 1e-9)
    digit = max(digit for digit in (1, 2, 5) if digit * 10.0**power <= value * (1 + 1e-8))
    return float(f"{digit}e{power}")

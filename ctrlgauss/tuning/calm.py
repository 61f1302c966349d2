"""What makes a controller calm. These are preferences: they never cost a limit.

`complaints` judges a verified loop, and are its cautions. Where there are any, the search goes on
with `unrest` added to the log of its objective. That is 0 for a calm loop and grows as the square
of the log of each shortfall, so a preference gives way where it would cost much.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..controllers.controller import Controller
from ..display import wording
from ..loops.figures import LoopFigures
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array, inverse
from ..numeric.floats import read_reals
from ..numeric.time.trajectories import rates
from ..plants.model import Model
from .batch import Batch
from .goals import Damping, Goal, Measure
from .modes import may_be_stable, moved_share, relevance, unmoved_modes
from .range_search import RangeSearch, Worst

FLOOR, RANGE_FLOOR = 0.15, 0.1  # of the damping: on the nominal plant, and on the others
AIM = 1.4  # times a floor, so that the search comes to rest above it
LOAD_TIME, LOAD_LEFT = 3, 0.1  # after so many of the request's times, this much of a load's peak
MEAN_TIME = 0.8  # of the request's time: the centroid of a load's error, for which that holds
TRAVEL = 0.1  # the weight of the log of the controls' travel: a tenth less is worth 1%
STABLE = 0.05  # of a pole's size: the search keeps the controller's own this far inside
MOST_STATES = 80  # of a loop whose poles the search can afford at every step


class Ringing(Measure):
    """The least damping of the poles that feedback moves."""

    key, is_lower_limit = "ringing", True

    def value(self, figures: LoopFigures) -> float:
        plant, poles = figures.plant, figures.loop.poles(nominal=True)
        counts = _counts(poles, plant, unmoved_modes(plant, figures.loop.controller)) >= 1
        return float(Damping().figures(rates(poles[counts], plant.period)).min(initial=1.0))


def _counts(poles: Array, plant: Model, unmoved: Array) -> Array:
    return relevance(poles, plant, unmoved) * moved_share(poles, plant)


def complaints(search: RangeSearch, goals: Sequence[Goal]) -> Iterator[str]:
    """Of a stable loop that was tuned for these goals."""
    nominal = search.figures(search.plants.nominal)
    plant, controller = nominal.plant, nominal.loop.controller
    span = max((time for goal in goals for time in goal.times), default=0.0)
    if not any(isinstance(goal, Damping) for goal in goals):
        worst = search.worst(Ringing())
        if worst.figure.value >= RANGE_FLOOR:
            worst = search.worst(Ringing(nominal=True))
        if 0 < worst.figure.value < FLOOR:
            yield ringing(worst)
    if span and _removes_loads(controller):
        left, control = max(
            (_load_left(nominal, x, LOAD_TIME * span), x) for x in plant.names.inputs
        )
        if left > LOAD_LEFT:
            yield (
                f"The integrator is slow: a load on {control} still leaves {100 * left:.0f}% of "
                f"its peak error after {LOAD_TIME * span:.4g}. Add a Scenario for that load."
            )
    if may_be_stable(plant, controller):
        own = _own_rates(controller.mapped(read_reals, False))
        if (growth := own.real.max(initial=0)) > 1e-6 * np.abs(own).max(initial=0):
            yield (
                f"The controller is unstable by itself, with a growth rate of {growth:.3g}, so its "
                "controls run away whenever the loop is open."
            )


def ringing(worst: Worst, advice: str = "; ask for damping=") -> str:
    place = f" at {wording.place(worst.where)}" if worst.where else ""
    damping = worst.figure.value
    return f"A mode is left ringing, with damping {damping:.2g}{place}{advice}."


def unrest(batches: Sequence[Batch], span: float, minds_damping: bool) -> Array:
    """For each controller. The first plant is the nominal one."""
    first = batches[0]
    plant, total = first.bench.plant, np.zeros(first.shape[0])
    for batch in batches if minds_damping else ():
        for k, own in enumerate(batch.bench.plants):
            poles, floor = batch.poles[:, k], FLOOR if own is plant else RANGE_FLOOR
            damping = Damping().figures(rates(poles, plant.period)).clip(1e-9)
            shortfalls = _counts(poles, own, batch.bench.unmoved[k]) * _past(AIM * floor / damping)
            total += shortfalls.sum(axis=1) / 2  # a pair of poles is one mode
    if _removes_loads(first.bench.like):
        total += _past(_mean_load_times(first) / (MEAN_TIME * span)).sum(axis=1)
    if first.bench.may_be_stable:
        alone = _own_rates(first.controllers)
        growth = alone.real / (np.abs(alone) + 1 / span)
        total += (np.maximum(growth + STABLE, 0) ** 2).sum(axis=1) / STABLE
    for step in (each for each in first.bench.experiments if not each.frequency):
        controls = first.signals(step)[:, 0, first.rows.controls, :-2]
        travel = np.abs(np.diff(controls, prepend=0)).sum(axis=(1, 2))
        total += TRAVEL * np.log(travel + 1e-300) / len(first.bench.experiments)
    return total


def _past(ratio: Array) -> Array:
    return np.log(np.maximum(ratio, 1)) ** 2


def _removes_loads(controller: Controller) -> bool:
    """Whether it has one integrator for each tracked output, and a sensor for that."""
    model = controller.model
    is_single = controller.integrates and model.internal.frequencies.count(0) <= 1
    return is_single and set(model.tracked) <= set(model.measured)


def _load_left(figures: LoopFigures, control: str, time: float) -> float:
    """The largest error from that time on, as a part of the largest of all."""
    if (response := figures.response(Experiment("input", control))) is None:
        return 0.0
    late, peak = (
        max(response.largest_from(row, start) for row in figures.rows.errors.values())
        for start in (time, 0.0)
    )
    return late / peak if peak else 0.0


def _mean_load_times(batch: Batch) -> Array:
    """The centroid in time of each tracked output's error after the loads, from its moments."""
    plant, closed = batch.bench.plant, batch.closed
    shifted = batch.A[:, 0] - (np.eye(batch.A.shape[-1]) if plant.discrete else 0)
    resolvent, C = inverse(shifted), closed.C[:, 0, list(plant.tracked)]
    area = resolvent @ (resolvent @ closed.B[:, 0, :, batch.bench.channels.loads])
    moment, area = (np.linalg.norm(C @ M, axis=2) for M in (resolvent @ area, area))
    return (plant.period or 1) * moment / (area + 1e-300)


def _own_rates(controller: Controller) -> Array:
    """The poles of a controller, or of a stack, by itself; but for those that are to integrate."""
    A = controller.linear().solved()[0]
    first = sum(len(store.rows) for store in controller.stores if store.role == "integrates")
    return rates(
        np.linalg.eigvals(np.nan_to_num(A[..., first:, first:], posinf=0, neginf=0)) + 0j,
        controller.model.period,
    )

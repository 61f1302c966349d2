"""A tuned design's scenarios on the machine itself, to find what the linear loop cannot see.

Each scenario is flown on the plants of the range where its limits are at their worst, the tightest
first, for as long as the budget lasts. A linear machine that rests where its controller does needs
no flight: within its limits it is the linear loop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from ..display import wording
from ..loops.figures import LoopFigures
from ..loops.interconnection import offset_of
from ..loops.machines import is_nonlinear
from ..loops.other_plants import Point
from ..loops.scenarios import Experiment
from ..tuning.goals import Goal
from ..tuning.range_search import RangeSearch
from ..tuning.requirements import misses
from .runs import shown_span
from .simulation import POINTS, Simulation, flown, run_times

HORIZON = 2  # times the longest time that a scenario asks for
BUDGET = 8_000  # points of all flights, past which each scenario gets only its first
LEAST_POINTS = 600  # that a flight counts for, however few samples it has
LONGEST = 100_000  # samples: a longer flight takes too long to be made unasked
UNSURE = 1e-3  # of a limit: a flight's figures come from a grid, so a smaller miss may be none


class Flight(NamedTuple):
    step: Experiment
    point: Point
    goals: list[Goal]
    """Those on this experiment that the linear loop meets on this plant."""
    span: float
    points: float


def flight_cautions(search: RangeSearch, goals: Sequence[Goal]) -> Iterator[str]:
    """One for each scenario that misses a limit in flight; `search` has surveyed the goals."""
    steps = dict.fromkeys(step for goal in goals for step in goal.experiments)
    plans = [_flights_of(step, goals, search) for step in steps]
    spent, told = 0.0, set()
    for turn, flights in enumerate(zip_longest(*plans)):
        for flight in filter(None, flights):
            if flight.step in told or (turn and spent + flight.points > BUDGET):
                continue
            spent += flight.points
            if caution := _caution(flight, search):
                told.add(flight.step)
                yield caution


def _flights_of(step: Experiment, goals: Sequence[Goal], search: RangeSearch) -> list[Flight]:
    """The tightest first, and the nominal plant last."""
    own = [replace(x, experiments=(step,), suffix="") for x in goals if step in x.experiments]  # type: ignore[call-arg]
    worst = [search.worst(goal) for goal in own]
    ranked = sorted((x for x in worst if x.figure.share), key=lambda x: -x.figure.share)
    nominal, flights = search.plants.nominal, []
    for point in dict.fromkeys([*(each.point for each in ranked), nominal]):
        asked = [goal for goal in own if point == nominal or not goal.nominal]
        met = [goal for goal in asked if goal.is_met(search.measured(goal, point))]
        if met and _may_differ(linear := search.figures(point)):
            span, period = _span(linear, step, met), linear.plant.period
            points = max(span / period, LEAST_POINTS) if period else POINTS
            flights.append(Flight(step, point, met, span, points))
    return flights


def _may_differ(linear: LoopFigures) -> bool:
    loop, plant = linear.loop, linear.plant
    return is_nonlinear(plant) or bool(offset_of(plant, loop.controller, loop.shares_line).any())


def _span(linear: LoopFigures, step: Experiment, goals: Sequence[Goal]) -> float:
    response = linear.response(step)
    assert response is not None
    asked = max((time for goal in goals for time in goal.times), default=0.0)
    return HORIZON * (asked or shown_span([response], step, (), linear.rows))


def _caution(flight: Flight, search: RangeSearch) -> str | None:
    linear, nominal = search.figures(flight.point), search.figures(search.plants.nominal)
    where = search.plants.where(flight.point)
    trial = flight.step.title(linear.plant) + (f" at {wording.place(where)}" if where else "")
    if flight.points > LONGEST:
        return f"The machine was not tried with {trial}, which takes long; use simulate."
    times = run_times(flight.span, linear.plant.period)
    try:
        run = Simulation(*flown(linear, nominal, flight.step, times), linear, 0, flight.goals)
    except Exception as error:  # the user's own function may raise anything
        return f"The machine could not be tried with {trial}: it raises {error!r}."
    if run.failure:
        return f"{run.failure[:-1]}, after {trial}, though the linear loop meets its limits."
    missed = misses(each for each in run.specifications if each.share > 1 + UNSURE)
    return missed and (
        f"The machine misses what the linear loop meets. In a run to t = {times[-1]:.4g} of "
        f"{trial}, {missed}."
    )

"""A tuned design's scenarios on the machine itself, to find what the linear loop cannot see.

Each scenario is flown on the plants of the range where its limits are at their worst, the tightest
first, and then on the corners, for as long as the budget lasts. A parameter that the linear model
does not show, as that of a cubic spring, is tried at both its ends. A linear machine that rests
where its controller does needs no flight: within its limits it is the linear loop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..controllers.pid_block import PIDLoops
from ..display import wording
from ..loops.figures import LoopFigures
from ..loops.interconnection import offset_of
from ..loops.other_plants import PlantRange, Point
from ..loops.scenarios import Experiment
from ..plants.real_values import equations_of
from ..simulation.machines import NOT_RUN, is_nonlinear
from ..tuning.error_goal import IntegralError
from ..tuning.goals import Goal
from ..tuning.range_search import RangeSearch, corners, outline
from ..tuning.requirements import misses
from .shown_runs import shown_span
from .simulation import POINTS, Simulation, flown, lock_of, run_times

HORIZON = 2  # times the longest time that a scenario asks for
BUDGET = 8_000  # points of all flights, past which each scenario gets only its tightest plant
LEAST_POINTS = 600  # that a flight counts for, however few samples it has
LONGEST = 100_000  # samples: a longer flight takes too long to be made unasked
HIDDEN_CORNERS = 4
UNSURE = 1e-3  # of a limit: a flight's figures come from a grid, so a smaller miss may be none


class Flight(NamedTuple):
    step: Experiment
    point: Point
    goals: list[Goal]
    """Those on this experiment that the linear loop meets on this plant."""
    span: float
    points: float
    is_required: bool


def flight_cautions(search: RangeSearch, goals: Sequence[Goal]) -> Iterator[str]:
    """One for each scenario that misses a limit in flight; `search` has surveyed the goals."""
    nominal = search.figures(search.plants.nominal).plant
    if equations_of(nominal.description) and not is_nonlinear(nominal):
        yield f"The machine was not tried: {NOT_RUN}."
    goals = [goal for goal in goals if not isinstance(goal, IntegralError)]  # it is no limit
    steps = dict.fromkeys(step for goal in goals for step in goal.experiments)
    plans = [_flights_of(step, goals, search) for step in steps]
    spent, told = 0.0, set()
    for flights in zip_longest(*plans):
        for flight in filter(None, flights):
            is_affordable = flight.is_required or spent + flight.points <= BUDGET
            if flight.step in told or not is_affordable:
                continue
            spent += flight.points
            if caution := _caution(flight, search):
                told.add(flight.step)
                yield caution


def _flights_of(step: Experiment, goals: Sequence[Goal], search: RangeSearch) -> list[Flight]:
    own = [replace(x, experiments=(step,), suffix="") for x in goals if step in x.experiments]  # type: ignore[call-arg]
    worst = [search.worst(goal) for goal in own]
    ranked = sorted((x for x in worst if x.figure.share), key=lambda x: -x.figure.share)
    plants = search.plants
    flights: list[Flight] = []
    tightest, *others = *(each.point for each in ranked), plants.nominal
    required = _with_hidden_ends(tightest, plants)
    ends = outline(plants) if plants.spans or plants.variants else []
    for point in dict.fromkeys([*required, *others, *ends]):
        asked = [goal for goal in own if point == plants.nominal or not goal.nominal]
        met = [goal for goal in asked if goal.is_met(search.measured(goal, point))]
        if met and _may_differ(linear := search.figures(point)):
            span, period = _span(linear, step, met), linear.plant.period
            points = max(span / period, LEAST_POINTS) if period else POINTS
            flights.append(Flight(step, point, met, span, points, point in required or not flights))
    return flights


def _with_hidden_ends(point: Point, plants: PlantRange) -> list[Point]:
    """The point, at the corners of the parameters that the linear model does not show."""
    hidden = [k for k in range(len(plants.ranges[None])) if not plants.depends_on(k)]
    found = []
    for corner in corners(len(hidden), HIDDEN_CORNERS):
        coordinates = np.array(point.coordinates)
        coordinates[hidden] = corner
        found.append(Point(tuple(coordinates.tolist())))
    return found if point.variant is None else [point]


def _may_differ(linear: LoopFigures) -> bool:
    loop, plant = linear.loop, linear.plant
    loops = loop.controller.find(PIDLoops)
    if loops and any(pid.windup == "clamp" for pid in loops.integrating):
        return True  # its integral term can be cut while the control is within its limits
    return is_nonlinear(plant) or bool(offset_of(plant, loop.controller, loop.shares_line).any())


def _span(linear: LoopFigures, step: Experiment, goals: Sequence[Goal]) -> float:
    response = linear.response(step)
    assert response is not None
    asked = max((time for goal in goals for time in goal.times), default=0.0)
    return HORIZON * (asked or shown_span([response], step, (), linear.rows))


def _caution(flight: Flight, search: RangeSearch) -> str | None:
    linear, nominal = search.figures(flight.point), search.figures(search.plants.nominal)
    where = search.plants.where(flight.point)
    step = flight.step.fitted(linear.plant)
    trial = step.title(linear.plant) + (f" at {wording.place(where)}" if where else "")
    if flight.points > LONGEST:
        return f"The machine was not tried with {trial}, which takes long; use simulate."
    times = run_times(flight.span, linear.plant.period)
    try:
        run = Simulation(*flown(linear, nominal, step, times), linear, 0, flight.goals)
    except Exception as error:  # the user's own function may raise anything
        return f"The machine could not be tried with {trial}: it raises {error!r}."
    if run.failure:
        return f"{run.failure[:-1]}, after {trial}, though the linear loop meets its limits."
    missed = misses(each for each in run.specifications if each.share > 1 + UNSURE)
    return missed and (
        f"The machine misses what the linear loop meets. In a run to t = {times[-1]:.4g} of "
        f"{trial}, {missed}. {lock_of(run) or ''}".rstrip()
    )

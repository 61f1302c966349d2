"""From the responses over a range to the plain data of their plots."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from control import ControlPlot

from ..display.plots.run_plots import draw_pole_spread, draw_shares, plot_runs
from ..display.plots.views import Panel, RunView
from ..loops.scenarios import Experiment
from ..numeric.time.trajectories import rates
from ..tuning.goals import Goal
from ..tuning.modes import relevance
from ..tuning.range_search import RangeSearch, outline
from .shown_runs import limits_on, shown_outputs, shown_span, shown_times
from .solution import Solution

MOST_PLANTS = 24


def plot_specifications(solution: Solution) -> ControlPlot:
    if not (request := solution.requirements):
        raise ValueError("only a design from cg.tune has specifications; try worst_case().plot()")
    limited = [each for each in solution.specifications if each.asked < np.inf]
    bars: dict[str, Any] = {
        "names": [x.label for x in limited],
        "shares": [x.share for x in limited],
        "binds": [x.binds for x in limited],
    }
    steps = [each for each in request.experiments if each.applies_to(solution.loop.plant)]
    return plot_runs(_runs(solution.surveyed, steps, request.goals), partial(draw_shares, **bars))


def plot_worst_case(
    search: RangeSearch, steps: Sequence[Experiment], goals: Sequence[Goal]
) -> ControlPlot:
    poles = []
    for figures in search.visited.values():
        own = figures.loop.poles()
        poles.append(rates(own[relevance(own, figures.plant, own[:0]) > 0], figures.plant.period))
    spread = partial(draw_pole_spread, nominal=poles[0], others=np.concatenate(poles))
    return plot_runs(_runs(search, steps, goals), spread)


def _runs(search: RangeSearch, steps: Sequence[Experiment], goals: Sequence[Goal]) -> list[RunView]:
    nominal = search.figures(search.plants.nominal)
    plant, runs = nominal.plant, []
    inside = search.points[:: 1 + len(search.points) // MOST_PLANTS]
    points = dict.fromkeys([*search.worst_points, *outline(search.plants), *inside])
    others = [search.figures(x) for x in points if x != search.plants.nominal][:MOST_PLANTS]
    for step in steps:
        if (own := nominal.response(step)) is None:
            continue
        is_nominal = bool(about := [x for x in goals if step in x.experiments]) and all(
            x.nominal for x in about
        )
        found = [] if is_nominal else [each.response(step) for each in others]
        responses = [each for each in found if each is not None]
        times = shown_times(shown_span([own, *responses], step, goals, nominal.rows), plant)
        times = times[
            times <= min((x.curve(0).t[-1] for x in responses if x.ringing), default=np.inf)
        ]
        limits, panels = limits_on(step, goals, plant), []
        for name in (*shown_outputs(plant, goals), *plant.names.inputs):
            is_control = name in plant.names.inputs
            row = nominal.rows.control(name) if is_control else nominal.rows.output(name)
            reference = (
                step.stimulus(plant).values(times) if step.tracks and name == step.signal else None
            )
            spread = [each.at(row, times) for each in responses]
            panels.append(
                Panel(
                    name, {"nominal": own.at(row, times)}, spread, reference, limits.get(name, [])
                )
            )
        lost = len(found) - len(responses)
        title = step.title(plant) + (f" ({lost} unstable plants left out)" if lost else "")
        runs.append(RunView(title, times, plant.time_base, panels))
    return runs

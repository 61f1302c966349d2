"""What is shown of a run, simulated or linear: which signals, for how long, and their limits."""

from collections.abc import Sequence

import numpy as np

from ..display.plots.views import Limit
from ..loops.response_curves import Response
from ..loops.rows import Rows
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.model import Model
from ..tuning.goals import Goal
from ..tuning.response_goals import Effort, Peak

POINTS = 1200
VISIBLE = 0.02  # of its largest value: a signal that moves less has come to rest
MOST_OUTPUTS = 3  # up to here all the outputs are shown


def shown_outputs(plant: Model, goals: Sequence[Goal]) -> list[str]:
    """The tracked ones and those with a limit; and the others too, if they are few."""
    names = plant.names.outputs
    limited = [x.signal for x in goals if isinstance(x, Peak) and not isinstance(x, Effort)]
    chosen = [names[row] for row in plant.tracked] + [name for name in limited if name in names]
    others = names[:MOST_OUTPUTS] if len(names) <= MOST_OUTPUTS or not chosen else ()
    return list(dict.fromkeys([*chosen, *others]))


def limits_on(step: Experiment, goals: Sequence[Goal], plant: Model) -> dict[str, list[Limit]]:
    """By signal."""
    found: dict[str, list[Limit]] = {}
    for goal in (each for each in goals if step in each.experiments and each.on(plant)):
        for limit in goal.limits(step, plant):
            found.setdefault(limit.signal, []).append(limit)
    return found


def shown_span(
    responses: Sequence[Response], step: Experiment, goals: Sequence[Goal], rows: Rows
) -> float:
    """Past the time that was asked for, or else until the tracked outputs have come to rest."""
    asked = [time for goal in goals if step in goal.experiments for time in goal.times]
    span = 1.6 * max(asked, default=0.0)
    for response in responses if not span else ():
        for row in rows.errors.values() or range(len(rows.plant.C)):
            curve = response.curve(row)
            change = np.abs(curve.y - response.finals[row]) - response.swings[row]
            span = max(span, 1.5 * curve.t[change >= VISIBLE * change.max()].max(initial=0.0))
    if step.frequency:
        span = min(max(span, 6 * np.pi / step.frequency), responses[0].curve(0).t[-1])
    return max(span, 8 * rows.plant.period) or 1.0


def shown_times(span: float, plant: Model) -> Array:
    period = plant.period
    if not period or (plant.hold and span < 4 * POINTS * period):
        return np.linspace(0, span, 4 * POINTS if period else POINTS)
    samples = int(span / period + 1e-9)
    return period * np.arange(0, samples + 1, 1 + samples // (4 * POINTS))

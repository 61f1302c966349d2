"""Smaller requests whose gains make up those of a whole one.

Each independent part is asked what the request says of it. A reference step sees a delay only as a
shift in time, so state feedback can be tuned without it, and the gain is the predictor. Neither
sees all of the margins, so the whole is verified, and tuned further if it must be.
"""

from dataclasses import replace

import numpy as np

from ..loops.scenarios import Experiment
from ..plants.model import Model
from .goals import Goal
from .grids import natural_time
from .parts import Part
from .requirements import TIE_BREAKER, Requirements, effort_sizes
from .response_goals import Effort, Overshoot, ResponseGoal, RiseTime, SettlingTime, Undershoot
from .starts import prediction_of


def part_request(request: Requirements, part: Part) -> tuple[Requirements, bool]:
    """With whether a scenario moves the part, so that the request's limits hold for it.

    If none does, it is tuned as if its references were stepped like the others. If
    none is stepped, it is to come back from an offset in the longest time that was asked for.
    """
    model, goals = part.model, list(request.goals)
    if model is request.model:
        return request, True
    is_moved = any(_felt(each, part) for each in request.experiments)
    if not is_moved:
        goals = [_stepping(goal, model) for goal in goals]
    found = [own for goal in goals if (own := _goal_for(goal, part))]
    if any(goal.experiments for goal in found):
        # Room at any price in effort is of no use to a whole that another part's effort limits.
        is_free = has_effort_limit(request, request.model) and not has_effort_limit(request, model)
        seeks_room = request.seeks_room and not is_free
        return replace(request, model=model, goals=tuple(found), seeks_room=seeks_room), is_moved
    found = _recovery(request, model) + found
    return replace(request, model=model, goals=tuple(found), seeks_room=False), False


def has_effort_limit(request: Requirements, model: Model) -> bool:
    """Whether one of this model's controls has a saturation, or a limit in the request."""
    efforts = [x for x in request.goals if isinstance(x, Effort) and x.signal in model.names.inputs]
    return effort_sizes(model, efforts)[1]


def _felt(experiment: Experiment, part: Part) -> Experiment | None:
    """As much of it as moves the part."""
    initial = tuple(each for each in experiment.initial if each[0] in part.names.states)
    own = experiment._replace(initial=initial)
    if own.kind and own.applies_to(part.model) and (part.tracks or not own.tracks):
        return own
    return Experiment(None, "", own.size, initial=initial) if initial else None


def _stepping(goal: Goal, model: Model) -> Goal:
    """With the steps of other references as steps of this model's."""
    if not isinstance(goal, ResponseGoal):
        return goal
    tracked = model.tracked_names
    steps = (x._replace(signal=name) for x in goal.experiments if x.tracks for name in tracked)
    return replace(goal, experiments=tuple(dict.fromkeys(steps)))


def _goal_for(goal: Goal, part: Part) -> Goal | None:
    if not isinstance(goal, ResponseGoal):
        return goal.on(part.model)
    is_about_step = isinstance(goal, RiseTime | Overshoot | Undershoot)
    felt = [
        own
        for each in goal.experiments
        if (own := _felt(each, part)) and (own.tracks or not (is_about_step and each.tracks))
    ]
    return replace(goal, experiments=tuple(felt)).on(part.model)


def _recovery(request: Requirements, model: Model) -> list[Goal]:
    """From a unit offset in the state that shows most in each tracked output, with least effort."""
    C = model.C[list(model.tracked), : model.own_states]
    largest = zip(C, np.abs(C).argmax(axis=1), strict=True)
    offsets = [(model.names.states[k], 1 / (row[k] or 1)) for row, k in largest]
    starts = tuple(Experiment(None, "", initial=(each,)) for each in dict.fromkeys(offsets))
    time = max((time for goal in request.goals for time in goal.times), default=natural_time(model))
    efforts = [
        Effort(experiments=starts, signal=name, unit=TIE_BREAKER, heeds_saturation=False)
        for name in model.names.inputs
    ]
    return [SettlingTime(time, experiments=starts, band=request.settling_band), *efforts]


def without_delay(request: Requirements) -> Requirements:
    """For controls that all have the same delay. Its gain acts on the model's prediction."""
    model, ahead = request.model.with_all_matrices(), prediction_of(request.model)
    lag, period, controls = model.longest_lag, model.period, range(model.B.shape[1])
    oldest = [model.own_states + model.line.index((control, lag)) for control in controls]
    signals = np.eye(model.plant_states + len(controls) + model.E.shape[1])
    prompt = replace(
        model,
        A=ahead.A,
        B=model.A[ahead.states][:, oldest],
        C=model.C[:, ahead.states],
        D=model.C[:, oldest],
        E=None,
        H=None,
        names=model.names._replace(
            states=tuple(model.names.states[k] for k in ahead.states), disturbances=()
        ),
        line=(),
        fed=(),
        hold=model.hold and model.hold.through(signals[:, [*range(model.own_states), *oldest]]),
    )
    goals = [
        replace(x, limit=max(x.limit - lag * period, period)) if isinstance(x, SettlingTime) else x
        for x in request.goals
    ]
    return replace(request, model=prompt, goals=tuple(goals))

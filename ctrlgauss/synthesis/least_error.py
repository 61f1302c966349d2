"""`objective="error"`: what is summed, and why it may have no least value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..controllers.pid import open_numbers, with_numbers
from ..controllers.pid_wiring import Wiring
from ..designs.solution import Solution
from ..loops.scenarios import Experiment
from ..loops.tracking import tracking_zeros
from ..plants.model import Model
from ..plants.reading.roles import read_limits
from ..tuning.error_goal import IntegralError
from ..tuning.goals import ControlNoise, DelayMargin, Goal, MaxFrequency
from ..tuning.requirements import Requirements
from ..tuning.response_goals import Effort

FAR = 100  # times the plant's fastest mode or zero: a loop that fast can be made faster without end
RUNS_AWAY = 0.3  # of the way there
NO_INTEGRATOR = (
    "the integral of |error| has no least value here, since an error lasts for ever: the "
    "controller needs an integrator. Give a PID its ki, or pass integral=True; or ask for a "
    "settling_time with another objective."
)
UNBOUNDED = (
    "the integral of |error| has no least value here: in continuous time, higher gains make it "
    "smaller without end. Something must bound the gains: the controller's period, with "
    "plant.sample(dt); the plant's dead time; max_frequency; or, with an observer, control_noise."
)


def with_error_goal(request: Requirements, integrates: bool, effort: Any) -> Requirements:
    """Over the scenarios, but for sines that last; with none, a unit load at each control."""
    model = request.model
    followed = [None, *map(float, model.internal.frequencies)]
    summed = tuple(each for each in request.experiments if each.frequency in followed)
    goals: list[Goal] = []
    if not summed:
        summed = tuple(Experiment("input", name) for name in model.names.inputs)
    if effort is not None and not request.experiments:
        limits = read_limits(effort, "effort", model.names.inputs).tolist()
        pairs = zip(model.names.inputs, limits, strict=True)
        goals = [Effort(x, experiments=summed, signal=name) for name, x in pairs if x < np.inf]
    if not integrates and any(x.kind and not (x.tracks or x.frequency) for x in summed):
        raise ValueError(NO_INTEGRATOR)
    nominal = bool(request.scenarios) and all(each.nominal for each in request.scenarios)
    error = IntegralError(nominal=nominal, experiments=summed)
    return replace(request, goals=(error, *request.goals, *goals))


def far_bound(model: Model, goals: Sequence[Goal], wiring: Wiring | None) -> list[Goal]:
    """Where nothing bounds the gains, a bound that only a loop with no least error comes near."""
    bounding = (
        (ControlNoise, DelayMargin) if model.D.any() else (ControlNoise, DelayMargin, MaxFrequency)
    )
    if model.discrete or any(isinstance(goal, bounding) for goal in goals):
        return []
    own = np.concatenate([np.linalg.eigvals(model.A), tracking_zeros(model)])
    speeds = [*np.abs(own), *(1 / time for goal in goals for time in goal.times)]
    if wiring:  # the numbers that are fixed set a speed of their own
        opened = [with_numbers(x, dict.fromkeys(open_numbers(x), 0)) for x in wiring.pids]
        fixed = [
            x if y.filter is not None else replace(x, kd=0)
            for x, y in zip(opened, wiring.pids, strict=True)
        ]
        speeds += np.abs(Solution.of_pids(model, Wiring(tuple(fixed)), 0).loop.poles()).tolist()
    return [DelayMargin(1 / (FAR * (max(speeds) or 1.0)))]


def check_least(solution: Solution, bounds: Sequence[Goal]) -> None:
    if not solution.figures.is_measurable:
        return
    search = solution.surveyed
    if any(search.worst(each).figure.share > RUNS_AWAY for each in bounds):
        raise ValueError(UNBOUNDED)
    lasts = search.worst(solution.goals[0])
    if lasts.figure.value == np.inf and search.figures(lasts.point).is_measurable:
        raise ValueError(NO_INTEGRATOR)

"""From the arguments of `Design.simulate` to a run."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import UnstableLoopWarning, warn_caller
from ..loops.figures import LoopFigures
from ..loops.other_plants import loop_on, matched_model
from ..loops.scenarios import Experiment, Scenario, band_of, check_scenario, experiments_of
from ..numeric.arrays import Array
from ..numeric.time.trajectories import natural_span
from ..plants.model import Model
from ..plants.moved import moved
from ..plants.names import quoted
from ..plants.plant import plant_of
from ..plants.reading.options import read_positive, read_real
from ..plants.reading.roles import by_signal
from ..plants.real_values import equations_of, has_point, levels_of
from ..simulation.flight import Course, Run
from ..simulation.machines import NOT_RUN, is_nonlinear
from ..tuning.impossibility import cannot_rest
from ..tuning.requirements import read_goals
from .given_signals import Table, corners_of, read_signals, values_in
from .profile import axes_of, bands_of
from .shown_runs import shown_span
from .simulation import Simulation, flown, run_times
from .solution import Solution

HORIZON = 4  # settling times
OF_A_STEP = "size", "frequency", "rise_time", "overshoot", "undershoot", "coupling"
STILL = 1e-9  # of its level: an output that moves less is at rest
SPOILED = 0.25  # of the move: a run that rounding changes by more is about the rounding


def _read_resolution(given: Any, solution: Solution) -> dict[str, float]:
    if given is None:
        return {}
    if not solution.model.discrete:
        raise ValueError("resolution rounds each sample, so it needs a design for plant.sample(dt)")
    sensors = solution.controller.sensors.names
    pairs = by_signal(given, "resolution", sensors, "sensors")
    return {sensors[k]: read_positive(step, "resolution") for k, step in pairs}


def _machine_model(solution: Solution, values: Any, scenario: Scenario) -> Model:
    """The plant of the range, about the point where it starts. Its steps may go anywhere."""
    controller, model = solution.controller, solution.loop.model
    if values is not None and model.description is not None:
        model = matched_model(plant_of(model.description).subs(values), controller)
    model = model.in_floats()
    if scenario.start is None:
        given = model.description and model.description._replace(travel=None)
        return replace(model, description=given)
    names, start = model.tracked_names, scenario.start
    if not names or (has_point(controller.model) and not has_point(model)):
        raise ValueError("start needs a plant with tracked outputs and the controller's own values")
    if not isinstance(start, Mapping) and len(names) > 1:
        step = experiments_of(scenario, model)[0]
        if scenario.source is None or not step.tracks:
            raise ValueError(f"give start by the names of the tracked outputs, {quoted(names)}")
        start = {step.signal: start}
    pairs = by_signal(start, "start", names, "tracked outputs")
    return moved(model, {names[k]: read_real(level, "start") for k, level in pairs})


def simulated(
    solution: Solution,
    scenario: Any,
    values: Any,
    T: Any,
    course: Course,
    references: Any,
    disturbances: Any,
    resolution: Any,
) -> Simulation:
    """The `course` has the seed and the kind of reset, and takes the rest from the arguments."""
    model, request, seed = solution.loop.model, solution.requirements, course.seed
    is_whole = isinstance(seed, numbers.Integral) and not isinstance(seed, bool)
    if not (seed is None or (is_whole and int(seed) >= 0)):
        raise ValueError(f"seed must be a whole number that is not negative, but it is {seed!r}")
    if scenario is not None:
        check_scenario(scenario)
    signals = read_signals(references, "references", model.tracked_names, "tracked outputs")
    signals |= read_signals(disturbances, "disturbances", model.names.disturbances, "disturbances")
    course = course._replace(
        axes=axes_of(solution.profile),
        signals=signals,
        corners=corners_of(signals),
        resolution=_read_resolution(resolution, solution),
    )
    is_given, fraction = scenario is not None, request.settling_band if request else 0.02
    if not (is_given or signals):
        scenario = next(iter(request.scenarios), None) if request else None
    scenario = scenario or Scenario()
    own = _machine_model(solution, values, scenario)
    linear = LoopFigures(loop_on(own, solution.controller, is_verified=False))
    plant, step = linear.plant, _experiment(scenario, linear.plant, signals, is_given)
    linear.loop.closed(step.tracks or bool(references))  # refuses a reference that it cannot follow
    times = run_times(_span(T, scenario, linear, step, course), plant.period)
    band = _band(scenario, fraction, step, solution, _move(course, plant, times))
    named = replace(scenario, source=step.signal or None, within=band)
    goals = [
        replace(x, suffix="", experiments=(step,))  # type: ignore[call-arg]
        for x in read_goals(plant, None, [named], fraction, None, {})
    ]
    if scenario.start is not None and (unheld := cannot_rest(plant, {})):
        warn_caller(f"The machine cannot rest at the start, since {unheld}.", UserWarning)
    flight = flown(linear, solution.figures, step, times, course)
    if equations_of(plant.description) and not is_nonlinear(plant):
        warn_caller(f"This is a run of the linear model, not the machine: {NOT_RUN}.", UserWarning)
    if course.resolution:
        exact = flown(linear, solution.figures, step, times, course._replace(resolution={}))
        if coarse := _too_coarse(course, linear, flight[1], exact[1]):
            warn_caller(coarse, UserWarning)
    result = Simulation(*flight, linear, band, goals, course)
    if result.failure:
        warn_caller(result.failure, UnstableLoopWarning)
    return result


def _too_coarse(course: Course, linear: LoopFigures, rounded: Run, exact: Run) -> str | None:
    """Names the sensors whose step is more than all that they move in the run with no rounding.

    One that has little to see, as on an axis that stands by, counts only if the run is spoiled.
    """
    names = linear.loop.controller.sensors.names
    coarse = [
        f"{name!r} moves by {sweep:.4g} and is rounded to steps of {course.resolution[name]:g}"
        for name, sweep in zip(names, exact.sweeps.tolist(), strict=True)
        if sweep < course.resolution.get(name, 0.0)
    ]
    rows = list(linear.plant.tracked or range(exact.outputs.shape[1]))
    count = min(len(rounded.outputs), len(exact.outputs))
    wanted = exact.outputs[:, rows]
    move = np.ptp(wanted, axis=0).max(initial=0.0)
    if not coarse or move <= STILL * np.abs(wanted).max(initial=0.0):
        return None
    change = np.abs(rounded.outputs[:count, rows] - wanted[:count]).max()
    if len(coarse) < len(names) and change < SPOILED * move:
        return None
    return (
        f"The resolution is coarser than the whole move: {'; '.join(coarse)}. It is the size of "
        "one count in the sensor's units, and not the number of counts."
    )


def _is_set(scenario: Scenario, name: str) -> bool:
    """The default size is a float, so a size of 1 that is not a float was given."""
    value, default = getattr(scenario, name), getattr(Scenario, name)
    return value != default or type(value) is not type(default)


def _experiment(
    scenario: Scenario, plant: Model, signals: Mapping[str, Any], is_given: bool
) -> Experiment:
    if signals and scenario.source is None and not scenario.initial:
        if unused := [name for name in OF_A_STEP if _is_set(scenario, name)]:
            raise ValueError(
                f"with references or disturbances, a scenario that has no source steps nothing, so "
                f"it cannot have {quoted(unused)}: name the source that steps, or leave that out"
            )
        return Experiment(None, "")
    step, *others = experiments_of(scenario, plant)
    if others and is_given:
        raise ValueError(
            f"give the scenario a source, one of {quoted([x.signal for x in (step, *others)])}"
        )
    if step.signal in signals:
        raise ValueError(f"{step.signal!r} is the scenario's source, and is given a signal as well")
    return step


def _band(
    scenario: Scenario, fraction: float, step: Experiment, solution: Solution, move: float | None
) -> float:
    """The scenario's, or else the profile's, or else a part of what is moved."""
    if scenario.within is not None:
        return band_of(scenario)
    bands = bands_of(solution.profile) if solution.profile else {}
    if bands and (step.tracks or move is not None):
        return bands.get(step.signal, min(bands.values()))
    return fraction * move if move and step.kind is None else band_of(scenario, fraction)


def _move(course: Course, plant: Model, times: Array) -> float | None:
    """The widest spread of a given reference in the run, or if none moves, of a disturbance."""
    if not course.signals:
        return None
    for names, kind in ((plant.tracked_names, "outputs"), (plant.names.disturbances, "inputs")):
        spreads = [
            np.ptp(np.append(level, values_in(course.signals[name], times)))
            for name, level in zip(names, levels_of(plant, names, kind), strict=True)
            if name in course.signals
        ]
        if any(spreads):
            return float(max(spreads))
    return 0.0


def _profile_time(course: Course, plant: Model, step: Experiment) -> float:
    """That of the longest move among each axis's start and its goals, which are in its travel."""
    if not course.axes:
        return 0.0
    levels = levels_of(plant, plant.names.outputs, "outputs")
    starts = levels + course.resets_in_motion * plant.C @ step.start(plant, len(plant.A))
    longest = 0.0
    for row, name, axis in zip(plant.tracked, plant.tracked_names, course.axes, strict=False):
        goals = levels[[row]]
        if isinstance(table := course.signals.get(name), Table):
            goals = table.values
        elif step.tracks and step.signal == name:
            goals = goals + step.size * np.array([-1, 1] if step.frequency else [1])
        length = np.ptp(np.append(starts[row], np.clip(goals, *axis.travel)))
        longest = max(longest, sum(axis.ramps(float(length))))
    return longest


def _span(
    T: Any, scenario: Scenario, linear: LoopFigures, step: Experiment, course: Course
) -> float:
    """By default the signals, then any profile, and then the loop have come to their end."""
    if T is not None:
        return read_positive(T, "T")
    tables = [each for each in course.signals.values() if isinstance(each, Table)]
    if len(tables) < len(course.signals):
        raise ValueError("give T, the time to run for: a function of time has no end")
    before = max([0.0, *course.corners]) + _profile_time(course, linear.plant, step)
    if scenario.settling_time is not None:
        return before + HORIZON * scenario.settling_time
    if step.kind is None and not step.initial:
        step = Experiment("input", linear.plant.names.inputs[0])
    if (response := linear.response(step)) is not None:
        return before + 2 * shown_span([response], step, (), linear.rows)
    return before + 4 * natural_span(linear.loop.poles(), linear.plant.period)

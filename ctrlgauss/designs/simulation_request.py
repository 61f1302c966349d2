"""From the arguments of `Design.simulate` to a run."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import UnstableLoopWarning, warn_caller
from ..limits import SIMULATED_SAMPLES
from ..loops.figures import LoopFigures
from ..loops.other_plants import loop_on, matched_model
from ..loops.scenarios import Experiment, Scenario, band_of, experiments_of
from ..numeric.arrays import Array
from ..numeric.floats import flattened, read_reals
from ..numeric.time.trajectories import natural_span
from ..plants.model import Model
from ..plants.moved import moved
from ..plants.names import quoted
from ..plants.plant import plant_of
from ..plants.reading.options import read_positive, read_real
from ..plants.reading.roles import by_signal
from ..plants.real_values import equations_of, has_point, levels_of
from ..simulation.flight import Course
from ..simulation.machines import NOT_RUN, is_nonlinear
from ..tuning.requirements import read_goals
from .profile import axes_of, bands_of
from .shown_runs import shown_span
from .simulation import Simulation, flown, run_times
from .solution import Solution

HORIZON = 4  # settling times


class Table:
    """Straight between its points, with a jump where a time comes twice, and level outside them."""

    def __init__(self, given: Any, name: str) -> None:
        if hasattr(given, "index") and hasattr(given, "to_numpy") and np.ndim(given) == 1:
            given = given.index.to_numpy(), given.to_numpy()  # a Series of pandas
        if not (isinstance(given, tuple | list | np.ndarray) and len(given) == 2):
            raise TypeError(
                f"{name} must be a number, a function of time or (times, values), but it is "
                f"{given!r:.60}"
            )
        self.times, self.values = (
            flattened(read_reals(x, name, SIMULATED_SAMPLES), name) for x in given
        )
        if not 0 < len(self.times) == len(self.values):
            raise ValueError(f"{name} has {len(self.times)} times and {len(self.values)} values")
        if (np.diff(self.times) < 0).any():
            raise ValueError(f"the times of {name} must not go back")

    def __call__(self, time: float) -> float:
        after = int(np.searchsorted(self.times, time + 1e-12 * abs(time), "right"))
        near = slice(max(after - 1, 0), after + 1)
        return float(np.interp(time, self.times[near], self.values[near]))


def _checked(function: Callable[[float], Any], name: str, time: float) -> float:
    value = np.asarray(function(time))
    return read_real(value.item() if value.size == 1 else value, f"{name} at t = {time:g}")


def _read_signals(
    given: Any, role: str, names: tuple[str, ...], kind: str
) -> dict[str, Callable[[float], float]]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{role} must map names to tables or functions of time, not {given!r:.60}")
    found: dict[str, Callable[[float], float]] = {}
    for index, each in by_signal(given or {}, role, names, kind):
        subject = f"{role}[{names[index]!r}]"
        each = ([0], [each]) if isinstance(each, numbers.Real) else each
        found[names[index]] = (
            partial(_checked, each, subject) if callable(each) else Table(each, subject)
        )
    return found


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
    if not isinstance(scenario, Scenario | None):
        raise TypeError(f"a scenario must be a cg.Scenario, but it is {scenario!r:.60}")
    signals = _read_signals(references, "references", model.tracked_names, "tracked outputs")
    signals |= _read_signals(disturbances, "disturbances", model.names.disturbances, "disturbances")
    course = course._replace(
        axes=axes_of(solution.profile),
        signals=signals,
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
    band = _band(scenario, fraction, step, solution, course, plant)
    named = replace(scenario, source=step.signal or None, within=band)
    goals = [
        replace(x, suffix="", experiments=(step,))  # type: ignore[call-arg]
        for x in read_goals(plant, None, [named], fraction, None, {})
        if step.kind
        or step.initial
        or x.key not in ("overshoot", "undershoot", "rise_time", "coupling")
    ]
    times = run_times(_span(T, scenario, linear, step, course), plant.period)
    flight = flown(linear, solution.figures, step, times, course)
    if equations_of(plant.description) and not is_nonlinear(plant):
        warn_caller(f"This is a run of the linear model, not the machine: {NOT_RUN}.", UserWarning)
    result = Simulation(*flight, linear, band, goals, course)
    if result.failure:
        warn_caller(result.failure, UnstableLoopWarning)
    return result


def _experiment(
    scenario: Scenario, plant: Model, signals: Mapping[str, Any], is_given: bool
) -> Experiment:
    if signals and scenario.source is None and not scenario.initial:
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
    scenario: Scenario,
    fraction: float,
    step: Experiment,
    solution: Solution,
    course: Course,
    plant: Model,
) -> float:
    """The scenario's, or else the profile's, or else a part of what is moved."""
    if scenario.within is not None:
        return band_of(scenario)
    bands = bands_of(solution.profile) if solution.profile else {}
    if bands and (step.tracks or course.signals):
        return bands.get(step.signal, min(bands.values()))
    sizes = [np.ptp(x) for x in _reaches(course, plant).values()] if step.kind is None else []
    return fraction * float(max(sizes, default=0.0)) or band_of(scenario, fraction)


def _reaches(course: Course, plant: Model) -> dict[str, Array]:
    """Of each reference that is a table: where it starts from, and its values."""
    return {
        name: np.append(levels_of(plant, [name], "outputs"), signal.values)
        for name, signal in course.signals.items()
        if isinstance(signal, Table) and name in plant.tracked_names
    }


def _span(
    T: Any, scenario: Scenario, linear: LoopFigures, step: Experiment, course: Course
) -> float:
    """By default the signals, then any profile, and then the loop have come to their end."""
    if T is not None:
        return read_positive(T, "T")
    tables = [each for each in course.signals.values() if isinstance(each, Table)]
    if len(tables) < len(course.signals):
        raise ValueError("give T, the time to run for: a function of time has no end")
    lengths = {name: float(np.ptp(x)) for name, x in _reaches(course, linear.plant).items()}
    lengths |= {step.signal: abs(step.size)} if step.tracks else {}
    axes = zip(linear.plant.tracked_names, course.axes, strict=False)
    moving = max((sum(axis.ramps(lengths.get(name, 0.0))) for name, axis in axes), default=0.0)
    before = max((table.times[-1] for table in tables), default=0.0) + moving
    if scenario.settling_time is not None:
        return before + HORIZON * scenario.settling_time
    if step.kind is None and not step.initial:
        step = Experiment("input", linear.plant.names.inputs[0])
    if (response := linear.response(step)) is not None:
        return before + 2 * shown_span([response], step, (), linear.rows)
    return before + 4 * natural_span(linear.loop.poles(), linear.plant.period)

"""A design on its machine: the signals of one run, their figures, and the linear prediction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..display import wording
from ..display.plots.views import Panel, RunView
from ..display.reports import Report, Reported, Rows
from ..display.tables import specification_rows
from ..limits import SIMULATED_SAMPLES
from ..loops.figures import LoopFigures
from ..loops.other_plants import Point
from ..loops.response_curves import Response
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array, frozen
from ..numeric.spectrum.poles import are_inside
from ..numeric.time.curves import Curve
from ..plants.model import Model
from ..plants.names import quoted
from ..plants.real_values import levels_of, rate_limits_of, room_of
from ..simulation.flight import PLAIN, Course, Run, run
from ..simulation.machines import Machine, machine_of
from ..tuning.goals import Goal
from ..tuning.range_search import Worst
from ..tuning.requirements import Specification
from ..tuning.response_goals import ResponseGoal
from .shown_runs import limits_on, shown_outputs
from .worst_case import step_measures

if TYPE_CHECKING:
    from control import ControlPlot

POINTS = 2000  # of a run in continuous time
LOST = 1000  # times what the linear loop predicts: a machine that can run away has done so by then
ROUNDING = 1e-12  # of a reference: so little past the end of its travel is at the end


class Simulation(Reported):
    """The result of `Design.simulate`, in the machine's own values.

    `run[name]` is an output, a control or a state at each of `time`.
    """

    def __init__(
        self,
        machine: Machine,
        found: Run,
        times: Array,
        linear: LoopFigures,
        band: float,
        goals: Sequence[Goal],
        course: Course = PLAIN,
    ) -> None:
        self._course = course
        self._run, self._times, self._linear = found, times[: len(found.outputs)], linear
        self._step, self._band, self._goals = machine.step, band, goals
        self._y0, self._u0 = machine.y0, machine.u0[: found.controls.shape[1]]

    @property
    def time(self) -> Array:
        """The times of the samples, up to the end of the run."""
        return frozen(self._times)

    @property
    def outputs(self) -> dict[str, Array]:
        """The true outputs by name, without the sensors' noise."""
        return _named(self._linear.plant.names.outputs, self._run.outputs)

    @property
    def controls(self) -> dict[str, Array]:
        """The controls by name, as the step function sent them."""
        return _named(self._linear.plant.names.inputs, self._run.controls)

    @property
    def states(self) -> dict[str, Array]:
        """The machine's states by name."""
        plant = self._linear.plant
        return _named(plant.own_names, self._run.states)

    @property
    def references(self) -> dict[str, Array]:
        """By the name of each tracked output."""
        return self._references(self._times)

    @property
    def profile(self) -> dict[str, Array]:
        """Where the profile stands, by the name of each tracked output; empty if there is none."""
        return _named(self._linear.plant.tracked_names, self._run.positions)

    @property
    def linear(self) -> dict[str, Array]:
        """The outputs and controls that the linear loop predicts; empty if that is not stable."""
        return self._predicted(self._times)

    @property
    def figures(self) -> dict[str, float]:
        """Those of this run: its settling time, overshoot, final error, efforts and so on.

        They see between the samples, where the plant was sampled from a continuous one.
        """
        measures = step_measures(self._step, self._band, self._linear.plant)
        return {x.name: self._measured(x).figure.value for x in measures}

    @property
    def specifications(self) -> list[Specification]:
        """The scenario's limits, and what this run achieved."""
        plant = self._linear.plant
        found = (Specification.of(goal, self._measured(goal), 1.0, plant) for goal in self._goals)
        return [each for each in found if each.asked < np.inf]

    @property
    def failure(self) -> str | None:
        """Why the run ended early, and when; None if it did not."""
        stop = self._run.stop
        return None if stop is None else f"The machine {stop[0]} at t = {stop[1]:.4g}."

    def __getitem__(self, name: str) -> Array:
        signals = self.states | self.controls | self.outputs
        if name not in signals:
            raise KeyError(f"{name!r} is not one of the signals {quoted(list(signals))}")
        return signals[name]

    def plot(self) -> "ControlPlot":
        """Plot the outputs and the controls with their limits, beside the linear prediction."""
        from ..display.plots.run_plots import plot_runs

        plant, (times, signals), panels = self._linear.plant, self._traced, []
        linear, references = self._predicted(times), self._references(times)
        levels = dict(
            zip(plant.names.outputs + plant.names.inputs, [*self._y0, *self._u0], strict=True)
        )
        limits = limits_on(self._step, self._goals, plant)
        for name in (*shown_outputs(plant, self._goals), *plant.names.inputs):
            curves = {"machine": signals[name]} | ({"linear": linear[name]} if linear else {})
            if name in self.profile:
                curves["profile"] = np.interp(times, self._times, self.profile[name])
            own = [
                x if x.is_error else x._replace(level=x.level + levels[name])
                for x in limits.get(name, [])
            ]
            panels.append(Panel(name, curves, (), references.get(name), own))
        title = self._step.title(plant) + (f". {self.failure}" if self.failure else "")
        return plot_runs([RunView(title, times, plant.time_base, panels)])

    def _references(self, times: Array) -> dict[str, Array]:
        plant, step = self._linear.plant, self._step
        moved = step.stimulus(plant).values(times) if step.tracks else 0 * times
        names = {row: plant.names.outputs[row] for row in plant.tracked}
        found = {x: self._y0[row] + moved * (x == step.signal) for row, x in names.items()}
        for name in found.keys() & self._course.signals.keys():
            found[name] = np.array([self._course.signals[name](time) for time in times.tolist()])
        return {name: frozen(values) for name, values in found.items()}

    @cached_property
    def _twin(self) -> "Simulation | None":
        """Where no step response predicts the run: the linear model's flight, with no limits."""
        course, loop = self._course, self._linear.loop
        if not ((course.axes or course.signals) and loop.is_stable()):
            return None
        own = Course(course.axes, course.signals, corners=course.corners)
        machine = Machine(_unlimited(loop.plant), self._step, len(self._times))
        controller = replace(loop.controller, model=_unlimited(loop.controller.model))
        found = run(machine, controller, self._times, np.inf, own)
        return Simulation(machine, found, self._times, self._linear, self._band, (), own)

    def _predicted(self, times: Array) -> dict[str, Array]:
        if self._twin:
            own, signals = self._twin._traced
            return {name: frozen(np.interp(times, own, y)) for name, y in signals.items()}
        names, response = self._linear.plant.names, self._linear.response(self._step)
        if response is None:
            return {}
        levels = np.append(self._y0, self._u0)
        rows = enumerate(names.outputs + names.inputs)
        return {name: frozen(levels[row] + response.at(row, times)) for row, name in rows}

    @cached_property
    def _traced(self) -> tuple[Array, dict[str, Array]]:
        """The times, and the outputs and the controls, between the samples too."""
        found, plant = self._run, self._linear.plant
        if found.trace is None:
            return self._times, self.outputs | self.controls
        phases, periods = found.trace.phases, len(self._times) - 1
        times = np.append(self._times[:-1, None] + phases * plant.period, self._times[-1])
        outputs = np.vstack([*found.trace.outputs[:periods], found.outputs[-1]])
        controls = np.repeat(found.controls, len(phases), axis=0)[: len(times)]
        return times, _named(plant.names.outputs, outputs) | _named(plant.names.inputs, controls)

    @cached_property
    def _response(self) -> Response:
        (times, named), frequency = self._traced, self._step.frequency
        errors = [named[name] - values for name, values in self._references(times).items()]
        levels = np.append(self._y0, self._u0)
        signals = np.vstack([np.array(list(named.values())) - levels[:, None], *errors])
        finals, swings = signals[:, -1], np.zeros(len(signals))
        if frequency:
            last_cycle = signals[:, times >= times[-1] - 2 * np.pi / frequency]
            finals, swings = 0 * finals, np.abs(last_cycle).max(axis=1)
        if self.failure:
            swings = np.full(len(signals), np.inf)
        is_joined = self._run.trace is not None
        return Response(
            partial(_curve, times, signals, is_joined), finals, swings, np.zeros(len(signals))
        )

    @cached_property
    def _at_limits(self) -> Array:
        moves, (low, high) = self._run.controls - self._u0, room_of(self._linear.plant).T
        return (moves <= low) | (moves >= high)

    def _measured(self, measure: Any) -> Worst:
        figure = cast(ResponseGoal, measure).figure(self._response, self._step, self._linear.rows)
        return Worst(figure, Point(()), {})

    def _held_references(self) -> Iterator[str]:
        """Tells of each reference that the profile kept within its travel."""
        for (name, sent), axis in zip(self.references.items(), self._course.axes, strict=False):
            low, high = axis.travel
            rounding = ROUNDING * np.abs(sent).max()
            for end, farthest, sign in ((low, sent.min(), -1), (high, sent.max(), 1)):
                if sign * (farthest - end) > rounding:
                    yield (
                        f"The reference of {name!r} was sent to {farthest:.6g} and held at "
                        f"{end:.6g}, the end of its travel. The figures are against what was sent."
                    )

    def _report(self) -> Report:
        plant, is_held = self._linear.plant, self._at_limits.any(axis=1)
        moves = np.diff(self._run.controls, axis=0, prepend=self._u0[None])
        moves /= plant.period or self._times[-1] / max(len(moves) - 1, 1) or 1.0
        falls, rises = rate_limits_of(plant).T * (1 - 1e-6)
        is_slewing = ((moves <= falls) | (moves >= rises)).any(axis=1)
        table = [["", "machine", "linear"]]
        for measure, value in zip(
            step_measures(self._step, self._band, plant), self.figures.items(), strict=True
        ):
            linear = self._twin.figures[value[0]] if self._twin else measure.value(self._linear)
            table.append([value[0], f"{value[1]:.4g}", f"{linear:.4g}"])
        rows: Rows = [("run", self.failure or f"to t = {self._times[-1]:.4g}"), ("figures", table)]
        rows.append(("settled is", f"within {self._band:.4g}"))
        for label, is_limited in (("saturated", is_held), ("rate limited", is_slewing)):
            if is_limited.any():
                rows.append((label, f"for {100 * is_limited.mean():.3g}% of the run"))
        rows += [("held", text) for text in self._held_references()]
        if lock := lock_of(self):
            rows.append(("locked", lock))
        if specifications := self.specifications:
            rows += [("limits", "on this run"), *specification_rows(specifications)]
        return Report(f"Simulation of {self._step.title(plant)}", rows)


def _unlimited(model: Model) -> Model:
    given = model.description and model.description._replace(saturation=None, rate_limit=None)
    return replace(model, description=given, firmware_limits=None, as_floats=None)


def lock_of(run: Simulation) -> str | None:
    """Why a run has come to rest off its reference, if the controls could hold it there."""
    linear, last = run._linear, slice(-1 - len(run.time) // 10, None)
    plant, response = linear.plant, linear.response(run._step)
    integrates = linear.loop.controller.integrates
    if (
        response is None
        or run.failure
        or run._step.frequency
        or not integrates
        or run._course.signals
    ):
        return None
    held = [
        x for x, own in zip(plant.names.inputs, run._at_limits[last].T, strict=True) if own.all()
    ]
    errors = np.array([run[name][last] - level[last] for name, level in run.references.items()])
    is_stuck = np.ptp(errors, axis=1).max() < 0.02 * np.abs(errors).max() > 0.02 * run._band
    needed, (low, high) = response.finals[linear.rows.controls], room_of(plant).T
    if not (held and len(low) > 1 and is_stuck and ((low < needed) & (needed < high)).all()):
        return None
    levels = wording.place(dict(zip(plant.names.inputs, run._u0 + needed, strict=True)))
    return (
        f"The loop is locked with {quoted(held)} at a limit, though the linear model holds its "
        f"reference with {levels}. The errors that the limits leave drive the controls further "
        "into them. Move the reference in smaller steps, or reset the controller."
    )


def _curve(times: Array, signals: Array, is_joined: bool, row: int) -> Curve:
    """With `is_joined`, the points are so close that the signal is straight between them."""
    between: Any = partial(np.interp, xp=times / (times[-1] or 1.0), fp=signals[row])
    return Curve(times, signals[row], False, between if is_joined and times[-1] else None)


def _named(names: Sequence[str], table: Array) -> dict[str, Array]:
    return {name: frozen(column) for name, column in zip(names, table.T, strict=False)}


def flown(
    linear: LoopFigures,
    nominal: LoopFigures,
    step: Experiment,
    times: Array,
    course: Course = PLAIN,
) -> tuple[Machine, Run, Array]:
    """The controller of a linear loop, on the machine that its plant stands for."""
    machine = machine_of(linear.plant, step, len(times))
    bound = np.inf if course.signals else _bound(nominal, linear, step)
    bound += LOST * _way_to_travel(linear.plant, course)
    return machine, run(machine, linear.loop.controller, times, bound, course), times


def run_times(span: float, period: float) -> Array:
    count = int(span / period + 1e-9) if period else POINTS
    SIMULATED_SAMPLES.check(count, "The run")
    return np.arange(max(count, 1) + 1) * (period or span / POINTS)


def _way_to_travel(plant: Model, course: Course) -> float:
    """How far a profile moves the outputs that start outside its travel, whatever the step."""
    levels = levels_of(plant, plant.tracked_names, "outputs").tolist()
    pairs = zip(levels, course.axes, strict=False)
    return sum(max(axis.travel[0] - level, level - axis.travel[1], 0.0) for level, axis in pairs)


def _bound(nominal: LoopFigures, linear: LoopFigures, step: Experiment) -> float:
    """How far the tracked outputs may go; without end if nothing can run away."""
    plant, n = linear.plant, linear.plant.own_states
    if linear.loop.is_stable() and are_inside(
        np.linalg.eigvals(plant.A[:n, :n]) + 0j, plant.discrete
    ):
        return np.inf
    response, rows = (
        linear.response(step) or nominal.response(step),
        plant.tracked or range(len(plant.C)),
    )
    sizes = [
        abs(step.size) if step.tracks or response is None else 0,
        *(abs(x) for _, x in step.initial),
    ]
    sizes += [response.highest(row, sign) for row in rows for sign in (1, -1)] if response else []
    return LOST * max(sizes) or np.inf

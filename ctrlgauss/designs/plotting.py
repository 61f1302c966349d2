"""From a loop to the plain data of its plots. matplotlib loads with this module."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from control import ControlPlot

from ..display.plots import margin_plots, pole_map, states, steps
from ..display.plots.canvas import axes_grid, drawn
from ..display.plots.views import Bound, InitialView, MarginView, PoleView, Signals, StepView
from ..loops.loop import Loop
from ..loops.margins import StabilityMargins, sensitivity_system
from ..loops.responses import figures_of, initial_traces
from ..loops.signals import Stimulus, read_bands, read_room, read_state, read_times
from ..loops.tracking import tracking_zeros
from ..numeric.arrays import EPS, Array, guarded, norm
from ..numeric.frequency.grid import radians, resolving
from ..numeric.frequency.response import FrequencyResponse
from ..numeric.frequency.structured import upper_bounds
from ..numeric.scaling import balancing, rescaled
from ..numeric.spectrum.poles import modes_of
from ..numeric.time.step_figures import Bands
from ..placement.request import Request
from ..plants.reading.options import read_flag
from ..simulation.saturated_steps import stepped
from ..tuning.goals import Goal
from ..tuning.response_goals import Effort, Peak
from .control_objects import their_loop, their_states

DOTS = 40
VISIBLE = 0.025


class Case(NamedTuple):
    """A design in a step plot."""

    label: str
    loop: Loop
    stimulus: Stimulus
    goals: Sequence[Goal] = ()

    @property
    def bounds(self) -> list[Bound]:
        """The limits of a tuned design. Those on peaks hold only for their own size."""
        plant, stimulus, found = self.loop.plant, self.stimulus, []
        for goal in filter(None, (each.on(plant) for each in self.goals)):
            for step in (each for each in goal.experiments if each.kind == stimulus.kind):
                (index,), factor = step.stimulus(plant).indices, stimulus.size / step.size
                is_same = stimulus.shape == "step" and not (step.frequency or step.initial)
                if (
                    not is_same
                    or index not in stimulus.indices
                    or (isinstance(goal, Peak) and factor != 1)
                ):
                    continue
                for name, level, start, is_error in goal.limits(step, plant):
                    # These plots show a load with its control, and the limit is on the command.
                    if name == step.signal and (is_error or step.kind == "input"):
                        level += step.size
                    row = int(isinstance(goal, Effort))
                    signal = (plant.names.outputs, plant.names.inputs)[row].index(name)
                    found.append(
                        Bound(row, stimulus.indices.index(index), signal, factor * level, start)
                    )
        return found


def plot_steps(
    cases: Sequence[Case],
    T: Any,
    ax: Any,
    settling_band: Any,
    saturation: Any,
    annotate: Any = False,
) -> ControlPlot:
    bands = read_bands(settling_band)
    if len({(c.loop.plant.D.shape, len(c.stimulus.names), c.stimulus.kind) for c in cases}) > 1:
        raise ValueError(
            "the designs must have the same inputs and outputs, and step the same ones"
        )
    limits = [read_room(saturation, case.loop) for case in cases]
    if T is None:
        T = max(map(_step_span, cases, limits))
    views = [_step_view(case, T, own) for case, own in zip(cases, limits, strict=True)]
    if read_flag(annotate, "annotate"):
        if saturation is not None or cases[0].stimulus.shape != "step":
            raise ValueError(
                "annotate marks the figures of the linear loop's step; leave saturation, frequency "
                "and ramp out"
            )
        views[0] = views[0]._replace(marks=_marks(cases[0], views[0], bands))
    return steps.plot_steps(views, ax, bands.settling)


def _step_span(case: Case, limits: Array | None) -> float:
    traces = stepped(case.loop, case.stimulus, None, limits)
    asked = max((1.2 * bound.start for bound in case.bounds), default=0.0)
    if case.stimulus.shape != "step":
        return traces.times[-1]
    return max(_visible_span(case.loop, traces.times, traces.outputs, traces.efforts), asked)


def _visible_span(loop: Loop, times: Array, *panels: Array) -> float:
    """Modes too faint to see should not set the span."""
    if not loop.is_stable():
        return times[-1]
    moving = np.zeros(len(times), dtype=bool)
    for values in panels:
        change = np.abs(values - values[:, :, -1:]).max(axis=0)
        moving |= (change > VISIBLE * np.abs(values).max(axis=(0, 2))[:, None]).any(axis=0)
    last = times[min(np.flatnonzero(moving)[-1] + 1, len(times) - 1)] if moving.any() else times[-1]
    return min(times[-1], 1.6 * last + 2 * loop.model.period)


def _step_view(case: Case, T: Any, limits: Array | None) -> StepView:
    (label, loop, stimulus, _), bounds = case, case.bounds
    traces, names = stepped(loop, stimulus, T, limits), loop.plant.names
    finals = np.full(traces.outputs.shape[:2], np.nan)
    if loop.is_stable() and stimulus.shape == "step":
        finals = stimulus.realized(loop).showing(loop.output_rows).final_values()
    for (control, channel), peak in np.ndenumerate(np.abs(traces.efforts).max(axis=2)):
        ends = [] if limits is None else limits[control].tolist()
        bounds += [Bound(1, channel, control, end) for end in ends[::-1] if peak > abs(end) / 3]
    tracked, references = list(loop.model.tracked), {}
    if stimulus.tracks and stimulus.shape != "step":
        references = {
            (tracked[k], j): stimulus.values(traces.times) for j, k in enumerate(stimulus.indices)
        }
    limited = [bound.signal for bound in bounds if bound.row == 0]
    has_outputs, size = (
        loop.model.C is not None,
        f" of {stimulus.size:g}" if stimulus.size != 1 else "",
    )
    outputs = Signals(names.outputs, traces.outputs, () if has_outputs else _delays(loop))
    return StepView(
        label,
        traces.times,
        loop.model.time_base,
        (outputs, Signals(names.inputs, traces.efforts)),
        [
            f"{stimulus.shape.capitalize()}{size} in {subject}"
            for subject in stimulus.subjects(loop.model)
        ],
        "output" if has_outputs else "state",
        finals,
        bounds,
        apart=list(dict.fromkeys(tracked + limited)) if loop.model.has_roles else [],
        references=references,
    )


def _marks(case: Case, view: StepView, bands: Bands) -> list[tuple[int, dict[str, float]]]:
    """The figures of each channel's own output, or else of the one that moves most."""
    loop, stimulus, marks = case.loop, case.stimulus, []
    for channel, index in enumerate(stimulus.indices):
        rows = list(loop.model.tracked or range(len(loop.plant.C)))
        heights = np.abs(view.signals[0].values[rows, channel]).max(axis=1)
        row = rows[index if stimulus.tracks else heights.argmax()]
        system = stimulus._replace(indices=[index]).realized(loop).showing([row])
        own, lead = (
            figures_of(system, loop.is_stable(), each)[0][0]
            for each in (bands, bands._replace(low=-np.inf, high=bands.low))
        )
        marks.append((row, own | {"RiseStart": lead["RiseTime"]}))
    return marks


def _delays(loop: Loop) -> range:
    return range(loop.model.own_states, loop.model.own_states + loop.model.delays)


def plot_initial(loop: Loop, x0: Any, T: Any, ax: Any) -> ControlPlot:
    start, names, period = read_state(x0, loop), loop.model.names, loop.model.period
    traces = initial_traces(loop, start, read_times(T, loop, 1))
    if T is None:
        span = _visible_span(loop, traces.times, traces.states, traces.efforts)
        traces = initial_traces(loop, start, read_times(span, loop, 1))
    times, n, dots = traces.times, len(names.states), None
    panels = {
        "state": Signals(names.states, traces.states[:n], _delays(loop)),
        "control effort": Signals(names.inputs, traces.efforts),
    }
    if len(traces.errors):
        panels["estimation error"] = Signals(names.states[: len(traces.errors)], traces.errors)
    if len(times) > 1:
        grid = np.linspace(times[0], times[-1], DOTS + 1)
        if period:
            samples = round((times[-1] - times[0]) / period)
            grid = times[0] + period * np.arange(0, samples + 1, max(1, samples // DOTS))
        dots = grid, their_states(their_loop(loop)[0], 0 * start, start, grid, period)[:n]
    return states.plot_initial(InitialView(times, loop.model.time_base, panels, dots), ax)


def plot_poles(loop: Loop, request: Request, ax: Any) -> ControlPlot:
    plant, n, (requested, fixed) = loop.plant, loop.model.own_states, request.values()
    with guarded():
        A = rescaled(plant.A, balancing(plant.A))
        own = modes_of(A, 8 * EPS * norm(A)).values if n <= 200 else np.linalg.eigvals(A)
    sets = {
        "open loop": own,
        "zeros": tracking_zeros(plant),
        "requested": requested,
        "achieved": loop.spectra[0].values(),
        "observer": loop.poles()[len(loop.spectra[0].values()) :],
        "fixed": fixed,
    }
    return pole_map.plot_poles(PoleView(sets, loop.poles(nominal=True), plant.discrete), ax)


def plot_margins(loop: Loop, found: StabilityMargins, ax: Any) -> ControlPlot:
    if not found.is_stable:
        raise ValueError("the loop is not stable, so it has no margins to plot; try plot_poles")
    names, period, discrete = loop.model.names.inputs, loop.model.period, loop.model.discrete
    is_single, worst = len(names) == 1, found.frequency
    with guarded():
        step = max(0.02 if is_single else 0.1, len(loop.states) / 300)
        grid = resolving(loop.poles(), discrete, step, 3 if is_single else 1.5, 30)[1:]
        worst = np.tan(worst * period / 2) if discrete else worst
        grid = np.sort(np.append(grid, [worst] if grid[0] < worst < grid[-1] else []))
        grid = np.append(grid, [np.inf] if discrete else [])
        S, half = FrequencyResponse(sensitivity_system(loop))(grid), np.eye(len(names)) / 2
        together = np.maximum(1 / upper_bounds(S - half), found.disk)
        alone, L = 1 / np.abs(S.diagonal(axis1=1, axis2=2) - 0.5), 1 / S[:, 0, 0] - 1
    view = MarginView(names, radians(grid, period), together, alone, L, found.disk, found.frequency)
    return (margin_plots.plot_nyquist if is_single else margin_plots.plot_disk_margins)(view, ax)


def plot_overview(case: Case, request: Request, x0: Any, ax: Any) -> ControlPlot:
    """The first channel's step and effort on the left; the poles and the states on the right."""
    loop = case.loop
    start = read_state(np.ones(loop.model.own_states) if x0 is None else x0, loop)
    axes = axes_grid(ax, (2, 2), (12.5, 7))
    outputs, effort = plot_steps([case], None, axes[:, :1], Bands().settling, None).lines.flat
    (poles,) = plot_poles(loop, request, axes[0, 1]).lines.flat
    (free,) = plot_initial(loop, start, None, axes[1, 1]).lines.flat
    return drawn(axes, [outputs, poles, effort, free])

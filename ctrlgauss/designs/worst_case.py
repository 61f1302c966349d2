"""The worst of a design's figures over its plant's range."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..display import wording
from ..display.reports import Report, Reported, Rows
from ..display.tables import specification_rows, with_places
from ..loops.other_plants import PlantRange
from ..loops.scenarios import Experiment, Scenario, band_of, experiments_of, read_scenarios
from ..loops.signals import read_stimulus
from ..numeric.assignment.soundness import SOUND_PEAK
from ..plants.names import distinct
from ..plants.reading.options import read_tolerance
from ..tuning import goals, response_goals
from ..tuning.impossibility import cannot_rest
from ..tuning.range_search import RangeSearch
from ..tuning.requirements import Requirements, Specification, read_goals
from ..tuning.response_goals import Effort, Peak, SettlingTime
from .solution import Solution

if TYPE_CHECKING:
    from control import ControlPlot

MARGINS = (
    goals.PeakSensitivity(),
    goals.DiskMargin(),
    goals.LowerGainMargin(),
    goals.UpperGainMargin(),
    goals.PhaseMargin(),
    goals.DelayMargin(),
)


class WorstFigure(NamedTuple):
    """A figure at its worst."""

    value: float
    where: dict[str, Any]
    """The values of the parameters there, or the variant."""


class WorstCase(Reported):
    """The result of `Design.worst_case`. It comes from a search, and is no proof.

    `worst[name]` is a figure's `(value, where)`, by the name that it prints or that iterating
    gives. Those of a response end in their source, as in "settling_time (height)", which may be
    left out if there is only one.
    """

    def __init__(
        self, search: RangeSearch, steps: Mapping[Experiment, float], request: Requirements | None
    ) -> None:
        """`steps` has the settling band of each."""
        self._search, self._steps = search, steps
        self._goals = request.goals if request else ()
        plant = search.figures(search.plants.nominal).plant
        measures = [goals.Growth(), *MARGINS]
        labels = distinct((step.label for step in steps), set())
        for (step, band), label in zip(steps.items(), labels, strict=True):
            measures += [replace(x, suffix=f" ({label})") for x in step_measures(step, band, plant)]
        asked = request.goals_on(plant) if request else []
        search.survey([*measures, goals.RestingExcess(), *asked])
        found = {each.name: search.worst(each) for each in measures}
        self._figures = {k: WorstFigure(x.figure.value, x.where) for k, x in found.items()}
        self._labels = {each.name: each.label(plant) for each in measures}
        self._specifications = request.specifications(plant, search) if request else []

    @property
    def is_stable(self) -> bool:
        """Whether the loop is stable on every plant that was tried."""
        return self._figures[goals.Growth.key].value < 0

    @property
    def specifications(self) -> list[Specification]:
        """Each limit of the scenarios, or else of a tuned design, over this range."""
        return list(self._specifications)

    def __getitem__(self, name: str) -> WorstFigure:
        keys = {label: key for key, label in self._labels.items()} | {x: x for x in self._labels}
        alike = list(dict.fromkeys(keys[x] for x in keys if x.startswith(f"{name} (")))
        if name not in keys and len(alike) != 1:
            raise KeyError(f"{name!r} is not one of the figures {list(alike or self._figures)}")
        return self._figures[keys[name] if name in keys else alike[0]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def plot(self) -> "ControlPlot":
        """Plot the spread of the responses and of the poles over the plants that were tried."""
        from .range_plots import plot_worst_case

        return plot_worst_case(self._search, list(self._steps), self._goals)

    def _report(self) -> Report:
        growth, search = self._figures[goals.Growth.key], self._search
        verdict = "stable on every plant tried"
        if not self.is_stable:
            verdict = "UNSTABLE" + (f" at {wording.place(growth.where)}" if growth.where else "")
        table = [["", "worst"]]
        table += [[self._labels[name], f"{x.value:.4g}"] for name, x in self._figures.items()]
        rows: Rows = [("stability", verdict)]
        if unheld := resting_fault(search):
            rows.append(("saturation", f"the plant CANNOT BE HELD: {unheld}"))
        if self.is_stable and (peak := self._figures[goals.PeakSensitivity.key].value) > SOUND_PEAK:
            rows.append(
                ("margins", f"a sensitivity peak of {peak:.4g}; up to {SOUND_PEAK:g} is sound")
            )
        if self._specifications:
            missed = [each.label for each in self._specifications if not each.is_met]
            rows.append(("limits", f"MISSED: {', '.join(missed)}" if missed else "all met"))
            rows += specification_rows(self._specifications)
        rows.append(("figures", with_places(table, [x.where for x in self._figures.values()])))
        count = wording.counted(len(search.visited), "plant")
        return Report(
            "Worst case over the range", [*rows, ("method", f"a search of {count}, and no proof")]
        )


def step_measures(step: Experiment, band: float, plant: Any) -> list[goals.Measure]:
    """The usual figures of one response."""
    shared: dict[str, Any] = {"experiments": (step,)}
    found: list[goals.Measure] = [SettlingTime(band=band, **shared)]
    if step.tracks and not step.frequency:
        kinds = response_goals.RiseTime, response_goals.Overshoot, response_goals.Undershoot
        found += [kind(**shared) for kind in kinds]
    elif not step.tracks:
        found += [Peak(signal=plant.names.outputs[row], **shared) for row in plant.tracked]
    found.append(response_goals.FinalError(**shared))
    return found + [
        Effort(signal=name, heeds_saturation=False, **shared) for name in plant.names.inputs
    ]


def worst_case_of(
    solution: Solution, source: Any, size: Any, tolerance: Any, scenarios: Any
) -> WorstCase:
    loop, request = solution.loop, solution.requirements
    if given := read_scenarios(scenarios):
        if source is not None or size != 1:
            raise ValueError("give either scenarios, or the source and the size of one step")
        band = (request or Requirements).settling_band
        limits = read_goals(loop.plant, None, given, band, None, {})
        request = Requirements(loop.plant, goals=limits, settling_band=band, scenarios=tuple(given))
    if tolerance is None:
        search = solution.surveyed.copy()
    else:
        search = RangeSearch(solution.figures, PlantRange(loop.model, read_tolerance(tolerance)))
    steps: dict[Experiment, float] = {}
    if request and request.scenarios and source is None and size == 1:
        runs = [(x, experiments_of(x, request.model)) for x in request.scenarios]
        steps = {
            x: band_of(each, request.settling_band)
            for each, run in runs
            for x in run
            if x.applies_to(loop.plant)
        }
    elif source is not None or read_stimulus(loop, None).tracks:
        scenario = Scenario(source, size=size)
        steps = dict.fromkeys(experiments_of(scenario, loop.plant), band_of(scenario))
    return WorstCase(search, steps, request)


def resting_fault(search: RangeSearch) -> str | None:
    """Where in the range the operating point needs more than an actuator has."""
    worst = search.worst(goals.RestingExcess())
    return cannot_rest(search.figures(worst.point).plant, search.plants.values(worst.point))


def range_summary(search: RangeSearch) -> str:
    """One line for the print-out of a design."""
    if search.measured(goals.Growth(), search.plants.nominal).value >= 0:
        return "unstable, and so is the nominal plant"
    if (growth := search.worst(goals.Growth())).figure.value >= 0:
        return f"unstable at {wording.place(growth.where)}"
    peak = search.worst(goals.PeakSensitivity())
    return f"stable, peak {peak.figure.value:.3g} at {wording.place(peak.where)}, by a search"

"""From the arguments of `tune` to goals, and from their figures to what a Design shows of them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..display import wording
from ..loops.other_plants import Point
from ..loops.scenarios import Experiment, Scenario, band_of, experiments_of
from ..placement.given_gain import GivenGain
from ..plants.model import Model
from ..plants.names import distinct
from ..plants.reading.options import read_ends, read_limit, read_positive
from ..plants.reading.roles import by_signal, read_limits
from ..plants.real_values import levels_of, room_of
from .error_goal import IntegralError
from .goals import (
    ControlNoise,
    Damping,
    DelayMargin,
    GainMargin,
    Goal,
    MaxFrequency,
    Measure,
    PeakSensitivity,
    PhaseMargin,
)
from .range_search import RangeSearch, Worst
from .rate_goal import Rate
from .response_goals import (
    FAINT,
    Coupling,
    Effort,
    Extreme,
    Overshoot,
    Peak,
    ResponseGoal,
    RiseTime,
    SettlingTime,
    Undershoot,
)

BINDS = 0.02
TIE_BREAKER = 1e6  # a control without a limit, beside others with one, counts for this much less


class _Specification(NamedTuple):
    name: str
    asked: float
    """inf for a figure that has no limit."""
    achieved: float
    """At its worst over the range."""
    binds: bool
    """Whether it is within 2% of its limit, or of the worst share where room was sought."""


class Specification(_Specification):
    """One limit of a tuned design."""

    label: str = ""
    """The name as it is printed, which may say more, such as the output that must settle."""
    share: float = math.nan
    """The figure over its limit, so that 1 or less passes; for settling, the late error's."""
    where: Mapping[str, Any] = {}
    """The plant of the range on which it is worst."""
    is_met: bool = True
    origin: float | None = 0.0
    """The machine's value from which a peak is measured; None if the figure is such a value."""
    _has_room: bool = False
    """Whether every limit has room, so that one that binds is only the tightest."""

    @classmethod
    def of(cls, measure: Measure, worst: Worst, tightest: float, model: Model) -> "Specification":
        value, limit, share, _, origin = worst.figure
        is_upper = not measure.is_lower_limit and origin is not None
        is_near = is_upper and tightest == 1 and value >= (1 - BINDS) * limit
        binds = limit < math.inf and (is_near or share >= (1 - BINDS) * tightest)
        made = cls(measure.name, float(limit), float(value), bool(binds))
        made.share, made.where, made.origin = float(share), worst.where, origin
        made._has_room = tightest < 1 - BINDS
        made.label, made.is_met = measure.label(model), bool(measure.is_met(worst.figure))
        return made


@dataclass(frozen=True, eq=False, kw_only=True)
class Requirements(GivenGain):
    """What `tune` was asked for."""

    goals: tuple[Goal, ...]
    tolerance: float = 0.0
    seeks_room: bool = False
    is_timed: bool = True
    """Without it, the settling time is to be least."""
    settling_band: float = 0.02
    scenarios: tuple[Scenario, ...] = ()
    """With the step that `tune`'s own arguments describe, if they do."""
    is_for_machine: bool = False
    """Whether it has scenarios or a range, and not only one step on one plant."""
    seeds: tuple[Point, ...] = ()
    """The plants of the range that mattered in the search."""

    @property
    def experiments(self) -> list[Experiment]:
        return list(dict.fromkeys(each for goal in self.goals for each in goal.experiments))

    @property
    def seeks_error(self) -> bool:
        """Then the error is the first goal."""
        return any(isinstance(goal, IntegralError) for goal in self.goals)

    @property
    def aim(self) -> str:
        """What the search makes best, within the limits."""
        if self.seeks_error:
            return "the least integral of |error|"
        if not self.is_timed:
            return "the fastest settling"
        return "the most room to the nearest limit" if self.seeks_room else "the least effort"

    def goals_on(self, model: Model) -> list[Goal]:
        return [own for goal in self.goals if (own := goal.on(model))]

    def specifications(self, model: Model, search: RangeSearch) -> list[Specification]:
        """Over the plants that a search has visited."""
        goals = self.goals_on(model)
        found = [_worst_figure(goal, search) for goal in goals]
        shares = [x.figure.share for x, goal in zip(found, goals, strict=True) if not goal.is_plain]
        tightest = min(max(shares, default=1.0), 1.0) if self.seeks_room else 1.0
        pairs = zip(goals, found, strict=True)
        return [Specification.of(goal, worst, tightest, model) for goal, worst in pairs]


def _worst_figure(goal: Goal, search: RangeSearch) -> Worst:
    """With its own share, and the value and the place at which its last part is worst."""
    found, last = search.worst(goal), goal.parts()[-1]
    other = search.worst(last)
    if other.figure.level <= search.measured(last, found.point).level:
        return found
    return other._replace(figure=found.figure._replace(value=other.figure.value))


def misses(specifications: Iterable[Specification]) -> str:
    """What is not met, by how much and where; or nothing."""

    def words(each: Specification) -> str:
        name, asked, achieved = each.label, each.asked, each.achieved
        place = f" at {wording.place(each.where)}" if each.where else ""
        if asked == math.inf:
            return f"{name} is {achieved:.4g}{place}"
        if each.origin is None:
            return f"{name} is {achieved:.6g} where the limit is {asked:.6g}{place}"
        if asked < 0:
            return f"{name} has no room, since it rests {-asked:.4g} past its saturation{place}"
        ratio = achieved / asked if asked > 0 and achieved < math.inf else 0.0
        excess = f" ({100 * (ratio - 1):.3g}% over)" if ratio > 1 else ""
        excess = f" ({ratio:.3g} times as much)" if ratio >= 10 else excess
        return f"{name} is {achieved:.4g} where {asked:.4g} was asked{excess}{place}"

    return "; ".join(words(each) for each in specifications if not each.is_met)


def _peak_goals(value: Any, model: Model) -> list[Goal]:
    is_pair = isinstance(value, tuple | list)
    if is_pair and len(value) != 2:
        raise ValueError(
            f"peak_sensitivity must be one limit or (nominal, over the range): {value!r}"
        )
    limits = [
        read_limit(each, "peak_sensitivity") for each in (value if is_pair else (None, value))
    ]
    if min(limits) < 1:
        raise ValueError("peak_sensitivity must be at least 1, which every loop has; 2 is usual")
    return [PeakSensitivity(limits[0], True, " (nominal)"), PeakSensitivity(limits[1])]


def _noise_goals(value: Any, model: Model) -> list[Goal]:
    if not (model.description and model.description.noise):
        raise ValueError("control_noise needs the sensors' noise: give it with cg.Plant(noise=)")
    names = model.names.inputs
    limits = zip(names, read_limits(value, "control_noise", names).tolist(), strict=True)
    return [ControlNoise(limit, suffix=f" of {name}", control=name) for name, limit in limits]


def _damping_goals(value: Any, model: Model) -> list[Goal]:
    return [Damping(read_positive(value, "damping", below=1 + 1e-15))]


def _phase_goals(value: Any, model: Model) -> list[Goal]:
    return [PhaseMargin(read_positive(value, "phase_margin, in degrees,", below=180))]


def _gain_goals(value: Any, model: Model) -> list[Goal]:
    if (factor := read_limit(value, "gain_margin")) <= 1:
        raise ValueError(f"gain_margin is a factor above 1, such as 2 for 6 dB, but it is {value}")
    return [GainMargin(factor)]


def _one(kind: type[Goal]) -> Callable[[Any, Model], list[Goal]]:
    return lambda value, _: [kind(read_limit(value, kind.key))]


LOOP_GOALS: dict[str, Callable[[Any, Model], list[Goal]]] = {
    "peak_sensitivity": _peak_goals,
    "control_noise": _noise_goals,
    "damping": _damping_goals,
    "max_frequency": _one(MaxFrequency),
    "delay_margin": _one(DelayMargin),
    "phase_margin": _phase_goals,
    "gain_margin": _gain_goals,
}
"""The readers of `tune`'s arguments that are about the loop as such."""

RESPONSE_GOALS: tuple[type[ResponseGoal], ...] = RiseTime, Overshoot, Undershoot, Coupling
"""Those that a Scenario has a field for, beside the settling time and the peaks."""


def read_goals(
    model: Model,
    own: Scenario | None,
    scenarios: Sequence[Scenario],
    settling_band: float,
    effort: Any,
    arguments: Mapping[str, Any],
) -> tuple[Goal, ...]:
    """`own` is the step that `tune`'s own arguments describe. Efforts come last, and always."""
    given = [own, *scenarios] if own else list(scenarios)
    runs = [experiments_of(each, model) for each in given]
    labels = distinct((", ".join(x.label for x in run) for run in runs), set())
    goals: list[Goal] = []
    peaks: list[Goal] = []
    for scenario, run, label in zip(given, runs, labels, strict=True):
        shared: dict[str, Any] = {
            "experiments": run,
            "nominal": scenario.nominal,
            "suffix": (f" ({label})" if scenarios else ""),
        }
        goals += _scenario_goals(
            scenario, band_of(scenario, settling_band), scenario is own, shared
        )
        peaks += _output_limits(scenario, model, shared)
        if scenario.effort is not None:
            names = model.names.inputs
            limits = zip(names, read_limits(scenario.effort, "effort", names).tolist(), strict=True)
            peaks += [
                Effort(x, signal=name, is_overall=False, **shared)
                for name, x in limits
                if x < math.inf
            ]
    for name, value in arguments.items():
        if value is not None:
            goals += [goal for goal in LOOP_GOALS[name](value, model) if goal.limit < math.inf]
    efforts = _efforts(model, effort, given, runs)
    limited = model.description.rate_limit if model.description and model.discrete else None
    rates = [
        Rate(min(map(abs, ends)), x.nominal, x.suffix, x.experiments, x.signal, ends)
        for x in efforts
        if (ends := (limited or {}).get(x.signal)) and np.isfinite(ends).any()
    ]
    return (*goals, *peaks, *rates, *efforts)


def _output_limits(scenario: Scenario, model: Model, shared: dict[str, Any]) -> list[Goal]:
    """A number is a deviation from the operating point, and a pair is in the machine's values."""
    names = model.names.outputs
    given = dict(by_signal(scenario.limits or {}, "limits", names, "outputs"))
    goals: list[Goal] = []
    for row, value in sorted(given.items()):
        name = names[row]
        if not isinstance(value, tuple | list | np.ndarray):
            goals.append(Peak(read_limits(value, "limits", (name,)).item(), signal=name, **shared))
            continue
        low, high = read_ends(value, f"the limits of {name}")
        origin = float(levels_of(model, [name], "outputs")[0])
        rooms = {-1: origin - low, 1: high - origin}
        widest = max((x for x in rooms.values() if 0 < x < math.inf), default=math.inf)
        least = FAINT * min(widest, abs(scenario.size))
        for sign, end in ((-1, low), (1, high)):
            if math.isfinite(end):
                own: dict[str, Any] = {"least_room": least, "is_near": rooms[sign] < least}
                goals.append(Extreme(end, signal=name, sign=sign, **own, **shared))
    return [goal for goal in goals if goal.limit < math.inf]


def _scenario_goals(
    scenario: Scenario, band: float, is_own: bool, shared: dict[str, Any]
) -> list[Goal]:
    first = shared["experiments"][0]
    goals: list[Goal] = []
    time = read_limit(scenario.settling_time, "settling_time")
    if time < math.inf or is_own:
        goals.append(SettlingTime(time, band=band, is_about_all=not is_own, **shared))
    for kind in RESPONSE_GOALS:
        if (limit := read_limit(getattr(scenario, kind.key), kind.key, True)) == math.inf:
            continue
        if first.kind is None or (kind is not Overshoot and not first.tracks):
            about = "a step" if kind is Overshoot else "a reference"
            raise ValueError(f"{kind.key} is about {about}, but source is not one")
        if first.frequency and kind in (RiseTime, Undershoot):
            raise ValueError(f"{kind.key} is about a step, but this scenario is a sine")
        goals.append(kind(limit, **shared))
    return goals


def _efforts(
    model: Model, effort: Any, given: Sequence[Scenario], runs: Sequence[tuple[Experiment, ...]]
) -> list[Effort]:
    names = model.names.inputs
    limits = read_limits(math.inf if effort is None else effort, "effort", names)
    sizes = np.minimum(limits, np.abs(room_of(model)).max(axis=1))
    unit = TIE_BREAKER * sizes[sizes < math.inf].max() if (sizes < math.inf).any() else 1.0
    kinds, goals = dict.fromkeys(each.nominal for each in given), []
    for nominal in kinds:
        own = tuple(
            x for each, run in zip(given, runs, strict=True) if each.nominal == nominal for x in run
        )
        suffix = " (nominal)" if nominal and len(kinds) > 1 else ""
        goals += [
            Effort(limit, nominal, suffix, own, name, unit)
            for name, limit in zip(names, limits.tolist(), strict=True)
        ]
    return goals


def effort_sizes(model: Model, goals: Sequence[Goal]) -> tuple[np.ndarray, bool]:
    """The size of each control, and whether any has a limit."""
    room = np.abs(room_of(model))
    sizes = np.where(room.min(axis=1) > 0, room.min(axis=1), room.max(axis=1))
    for goal in goals:
        if isinstance(goal, Effort):
            index = model.names.inputs.index(goal.signal)
            sizes[index] = min(sizes[index], goal.limit)
    limited = sizes[sizes < math.inf]
    unlimited = 10 * limited.max() if len(limited) else 1.0
    return np.where(sizes < math.inf, sizes, unlimited), len(limited) > 0


def with_settling_time(goals: Sequence[Goal], time: float) -> list[Goal]:
    """The first goal is the settling time of `tune`'s own step."""
    return [replace(goals[0], limit=time), *goals[1:]]

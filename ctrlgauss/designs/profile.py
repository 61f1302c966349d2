"""A design's motion profile: how it is found, and what is told and shown of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..display.plots.views import Limit, Panel, RunView
from ..display.reports import Report, Reported, Rows
from ..firmware.profile import Axis
from ..plants.real_values import saturation_of
from ..profiles.findings import Findings
from ..profiles.moves import SHORT, Moves, overrun_of

if TYPE_CHECKING:
    from control import ControlPlot

UNCHECKED = "The profile has not been tried on this plant: call with_profile with its travel."


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Reported):
    """That of `Design.with_profile`. With several tracked outputs, its numbers are by name."""

    _axes: tuple[Axis, ...]
    _moves: Moves
    _findings: Findings | None = None

    @property
    def speed(self) -> Any:
        """The most that it moves in a unit of time."""
        return self._by_name([axis.speed for axis in self._axes])

    @property
    def acceleration(self) -> Any:
        """The most that its speed changes in a unit of time."""
        return self._by_name([axis.acceleration for axis in self._axes])

    @property
    def travel(self) -> Any:
        """The least and the most that a reference may be."""
        return self._by_name([axis.travel for axis in self._axes])

    @property
    def shares(self) -> dict[str, float]:
        """By limit, the most of it that any flight took, so that 1 or less passes."""
        return dict(self._findings.shares) if self._findings else {}

    def _by_name(self, values: Sequence[Any]) -> Any:
        return values[0] if len(values) == 1 else dict(zip(self._moves.names, values, strict=True))

    def _report(self) -> Report:
        return Report("Motion profile", profile_rows(self))


def axes_of(profile: Profile | None) -> tuple[Axis, ...]:
    return profile._axes if profile else ()


def bands_of(profile: Profile) -> dict[str, float]:
    """For the outputs that have one."""
    pairs = zip(profile._moves.names, profile._moves.within.tolist(), strict=True)
    return {name: band for name, band in pairs if band < np.inf}


def unchecked(profile: Profile | None) -> Profile | None:
    """The same firmware, for another plant."""
    return profile and Profile(profile._axes, profile._moves)


def profile_cautions(profile: Profile | None) -> list[str]:
    if profile is None:
        return []
    if profile._findings is None:
        return [UNCHECKED] if profile._moves.has_travel else []
    failure = profile._findings.failure
    return [f"The profile is not safe: {failure}."] if failure else []


def profile_rows(profile: Profile) -> Rows:
    axes, found = profile._axes, profile._findings
    columns = {"speed": [f"{x.speed:.4g}" for x in axes]}
    columns["acceleration"] = [f"{x.acceleration:.4g}" for x in axes]
    if profile._moves.has_travel:
        columns["travel"] = ["{:.6g} to {:.6g}".format(*x.travel) for x in axes]
    table = map(list, zip(profile._moves.names, *columns.values(), strict=True))
    rows: Rows = [("profile", [["", *columns], *table])]
    for name, axis in zip(profile._moves.names, axes, strict=True):
        if axis.speed_lead or axis.acceleration_lead:
            leads = axis.speed_lead, axis.acceleration_lead
            terms = wording.combination(
                [float(f"{x:.4g}") for x in leads], ["speed", "acceleration"]
            )
            rows.append(("feedforward", f"the reference of {name} leads the profile by {terms}"))
    if found is None:
        return [*rows, ("checked", "by no flight")]
    if found.times:
        long, short = found.times
        words = (
            f"{long:.4g} over the whole travel, and {short:.3g} over {SHORT:.0%} of it at an end"
        )
        rows.append(("moves take", words))
    moves = profile._moves
    limits = [f"{name} {low:.6g} to {high:.6g}" for name, (low, high) in moves.limits.items()]
    limits += [f"{overrun_of(x)} {y:.4g}" for x, y in zip(moves.names, moves.overrun, strict=True)]
    shares = ", ".join(f"{name} {share:.2f}" for name, share in found.shares.items())
    return [
        *rows,
        ("limits", ", ".join(limits)),
        ("shares", f"{shares}, in the worst of the flights"),
        ("limited by", found.binds),
        ("checked", f"by {found.flights} flights, which is no proof"),
    ]


def plot_move(profile: Profile) -> "ControlPlot | None":
    """The slowest move over the whole travel; None if none was flown."""
    from ..display.plots.run_plots import plot_runs

    if profile._findings is None:
        return None
    moves, (title, plant, run, goals) = profile._moves, profile._findings.longest
    times, panels = np.arange(len(run.outputs)) * plant.period, []
    for name in dict.fromkeys([*moves.names, *moves.limits]):
        curves, reference = {"machine": run.outputs[:, plant.names.outputs.index(name)]}, None
        ends = [x for x in moves.limits.get(name, ()) if np.isfinite(x)]
        if name in moves.names:
            k = moves.names.index(name)
            curves["profile"], reference = run.positions[:, k], np.full(len(times), goals[k])
            ends.append(goals[k] + np.copysign(moves.overrun[k], goals[k] - run.positions[0, k]))
        panels.append(Panel(name, curves, (), reference, [Limit(name, x) for x in ends]))
    for name, sent, ends in zip(
        plant.names.inputs, run.controls.T, saturation_of(plant), strict=True
    ):
        limits = [Limit(name, x) for x in ends if np.isfinite(x)]
        panels.append(Panel(name, {"machine": sent}, (), None, limits))
    return plot_runs([RunView(title, times, plant.time_base, panels)])

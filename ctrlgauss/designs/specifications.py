"""What `tune` was asked for, and how a loop measures up, by the grid-free figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..display.plots.views import Bound
from ..numeric.time.sampling import needs_too_many_samples
from ..numeric.time.step_figures import Bands
from ..placement.given_gain import GivenGain
from .loop import Loop
from .margins import StabilityMargins
from .responses import figures_of
from .signals import Stimulus

BINDS = 0.02
LEEWAY = {
    "overshoot": 1e-3,
    "undershoot": 1e-3,
    "coupling": 1e-9,
}  # so that a limit of 0 can be met


class Specification(NamedTuple):
    """One limit of a tuned design."""

    name: str
    asked: float
    """inf for the figure that was minimised."""
    achieved: float
    binds: bool
    """Whether the figure is within 2% of its limit, so that relaxing the limit would gain."""

    @property
    def is_met(self) -> bool:
        return self.achieved <= self.asked * (1 + 1e-9) + LEEWAY.get(self.name, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Specified(GivenGain):
    """Limits on the steps of a stimulus; inf where there is none."""

    stimulus: Stimulus
    settling_band: float
    limits: Mapping[str, float]
    """By the names of `tune`'s arguments."""
    efforts: tuple[float, ...]
    peaks: tuple[float, ...]
    """One for each output."""

    def measured(self, loop: Loop, margins: StabilityMargins) -> list[Specification]:
        """The limits that were given, and always the settling time and the efforts."""
        stimulus, names, size = self.stimulus, loop.plant.names, abs(self.stimulus.size)
        settles, tracked = is_measurable(loop), loop.model.tracked
        system = loop.realized(stimulus.columns(loop), stimulus.tracks and settles)
        bands = Bands(self.settling_band)
        if not stimulus.tracks:
            bands = Bands(self.settling_band * size, around_zero=True)
        table = figures_of(system.showing(slice(loop.control_rows.stop)), settles, bands)
        pairs = [
            (row, j, tracked[k] == row if stimulus.tracks else True)
            for row in tracked
            for j, k in enumerate(stimulus.indices)
        ]
        own = [table[row][j] for row, j, is_own in pairs if is_own]

        def worst(figures: list[dict[str, float]], key: str) -> float:
            return float(
                np.nan_to_num([each[key] for each in figures], nan=np.inf, posinf=np.inf).max(
                    initial=0
                )
            )

        found = {
            "settling_time": worst(own, "SettlingTime"),
            "rise_time": worst(own, "RiseTime"),
            "overshoot": worst(own, "Overshoot")
            if stimulus.tracks
            else 100 * worst(own, "Peak") / size,
            "undershoot": worst(own, "Undershoot"),
            "coupling": worst([table[row][j] for row, j, is_own in pairs if not is_own], "Peak")
            / size,
            "peak_sensitivity": margins.peak,
        }
        rows = [
            (name, limit, found[name])
            for name, limit in self.limits.items()
            if limit < np.inf or name == "settling_time"
        ]
        for name, limit, figures in zip(names.outputs, self.peaks, table, strict=False):
            rows += [(f"peak of {name}", limit, worst(figures, "Peak"))] if limit < np.inf else []
        for name, limit, figures in zip(
            names.inputs, self.efforts, table[loop.control_rows], strict=True
        ):
            rows.append((f"effort of {name}", limit, worst(figures, "Peak")))
        return [
            Specification(name, float(limit), value, bool(value >= (1 - BINDS) * limit))
            for name, limit, value in rows
        ]

    def bounds(self, names: Sequence[str], size: float) -> list[Bound]:
        """Limits on peaks are drawn only for a step of the size that they were given for."""
        stimulus, limits, tracked, bounds = self.stimulus, self.limits, self.model.tracked, []
        for channel, name in enumerate(names):
            if name not in stimulus.names:
                continue
            own = (
                [tracked[stimulus.indices[stimulus.names.index(name)]]]
                if stimulus.tracks
                else tracked
            )
            centre, over = size * stimulus.tracks, size * limits["overshoot"] / 100
            levels = [(0, row, centre + over, 0.0) for row in own]
            levels += [
                (0, row, -size * limits["undershoot"] / 100 if stimulus.tracks else -over, 0.0)
                for row in own
            ]
            for sign in (1, -1):
                edge = centre + sign * size * self.settling_band
                levels += [(0, row, edge, limits["settling_time"]) for row in own]
                levels += [
                    (0, row, sign * size * limits["coupling"], 0.0)
                    for row in tracked
                    if row not in own
                ]
                for panel, peaks in enumerate(
                    (self.peaks, self.efforts) if size == stimulus.size else ()
                ):
                    levels += [(panel, k, sign * peak, 0.0) for k, peak in enumerate(peaks)]
            bounds += [
                Bound(panel, channel, k, level, start)
                for panel, k, level, start in levels
                if np.isfinite(level + start)
            ]
        return bounds


def is_measurable(loop: Loop) -> bool:
    """Whether the loop is stable, and damped enough for its step figures to be found."""
    return loop.is_stable() and not needs_too_many_samples(loop.poles(), loop.model.period)


def misses(specifications: list[Specification]) -> str:
    """What is not met and by how much, or nothing."""
    return "; ".join(
        f"{name} is {achieved:.4g} where {asked:.4g} was asked"
        + (_excess(achieved / asked) if asked and achieved < np.inf else "")
        for name, asked, achieved, _ in (each for each in specifications if not each.is_met)
    )


def _excess(ratio: float) -> str:
    return f" ({100 * (ratio - 1):.3g}% over)" if ratio < 10 else f" ({ratio:.3g} times as much)"

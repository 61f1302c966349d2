"""How much error at the controls a loop survives."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..display import wording
from ..display.reports import Report, Reported, Rows
from ..limits import MARGIN_SIZE
from ..numeric.arrays import guarded
from ..numeric.frequency.grid import radians
from ..numeric.frequency.sweep import Classical, Sweep, classical, sweep_of
from ..numeric.time.realization import Realization
from .loop import Loop


class _LoopMargins(NamedTuple):
    name: str
    gain: tuple[float, float]
    """The factors on its gain between which the loop is stable; 0 and inf where there is no end."""
    phase: float
    """The least phase error that breaks it, in degrees; inf if its gain never crosses 1."""
    delay: float
    """The least added delay that breaks it, in the plant's unit of time.

    For a sampled loop every whole number of samples below it is safe. It is 0 if the loop's gain is
    1 or more at the highest frequency.
    """


class LoopMargins(_LoopMargins):
    """The classical margins of one control, with the other loops closed."""

    phase_frequency: float = math.nan
    """Where the phase margin is read, in radians for each unit of time; NaN if there is none."""
    gain_frequencies: tuple[float, float] = (math.nan, math.nan)
    """Where the lower and the upper gain margin are read; NaN where there is no end."""

    @classmethod
    def of(cls, name: str, found: Classical) -> "LoopMargins":
        margins = cls(name, found.gain, found.phase, found.delay)
        margins.phase_frequency = found.phase_frequency
        margins.gain_frequencies = found.gain_frequencies
        return margins


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMargins(Reported):
    """The result of `Design.margins`, with the loop broken at the actuators.

    An unstable loop has no margins: its `peak` is inf, its `disk` 0 and its `frequency` NaN.
    """

    peak: float
    """The largest singular value of S = (I + L)⁻¹ over frequency; up to 2 is sound."""
    disk: float
    """The balanced disk margin, 1/max μ(S - I/2), for errors in all controls at once.

    From 0.4 up is sound. Past three controls it is a lower bound.
    """
    frequency: float
    """Where the disk margin is least, in radians for each unit of time."""
    loops: tuple[LoopMargins, ...]
    """The classical margins, one control at a time."""

    @property
    def is_stable(self) -> bool:
        """Whether there are any margins."""
        return self.disk > 0

    @property
    def gain(self) -> tuple[float, float]:
        """The factors within which all controls' gains may err at once, by the disk margin."""
        low = max(0.0, (2 - self.disk) / (2 + self.disk))
        return low, 1 / low if low > 1e-9 else math.inf

    @property
    def phase(self) -> float:
        """The degrees by which all controls' phases may err at once, by the disk margin."""
        return math.degrees(2 * math.atan(self.disk / 2))

    def _summary(self) -> str:
        if not self.is_stable:
            return "none: the loop is not stable"
        gain, phase = self.loops[0][1:3] if len(self.loops) == 1 else (self.gain, self.phase)
        return (
            f"peak {self.peak:.3g}, disk {self.disk:.3g}, gain {wording.interval(*gain)}, "
            f"phase {phase:.3g}°"
        )

    def _report(self) -> Report:
        if not self.is_stable:
            return Report("No stability margins", [("cause", "the loop is not stable")])
        cells = [
            [loop.name, wording.interval(*loop.gain), f"{loop.phase:.4g}°", f"{loop.delay:.4g}"]
            for loop in self.loops
        ]
        rows: Rows = [
            ("sensitivity peak", f"{self.peak:.4g}"),
            ("disk margin", f"{self.disk:.4g}, at the frequency {self.frequency:.4g}"),
            ("all loops at once", f"gain {wording.interval(*self.gain)}, phase {self.phase:.4g}°"),
            ("one at a time", [["", "gain", "phase", "delay"], *cells]),
        ]
        return Report("Stability margins at the controls", rows)


def sensitivity_system(loop: Loop) -> Realization:
    """S: from errors of the actuators, which the controller does not see, to what they apply."""
    loop = loop.at_actuator
    return loop.realized(loop.loads).showing(loop.control_rows)


def loop_sweep(loop: Loop) -> Sweep:
    MARGIN_SIZE.check(margin_work(loop), "The loop")
    with guarded():
        return sweep_of(sensitivity_system(loop))


def margin_work(loop: Loop) -> int:
    n, m = len(loop.states), loop.controls
    return n * m * (m + n // 4)


def margins_of(loop: Loop) -> StabilityMargins:
    names, period = loop.plant.names.inputs, loop.model.period
    if not loop.is_stable():
        none = tuple(LoopMargins(name, (1.0, 1.0), 0.0, 0.0) for name in names)
        return StabilityMargins(math.inf, 0.0, math.nan, none)
    sweep = loop_sweep(loop)
    with guarded():
        loops = [LoopMargins.of(name, classical(sweep, k, period)) for k, name in enumerate(names)]
        disk, worst = 1 / sweep.mu.max(), radians(sweep.frequencies[sweep.mu.argmax()], period)
    return StabilityMargins(float(sweep.norms.max()), float(disk), float(worst), tuple(loops))

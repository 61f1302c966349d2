"""What an engineer should know of a loop that is unstable or fragile, and why it is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..display import wording
from ..numeric.arrays import guarded
from ..numeric.assignment.soundness import SOUND_PEAK
from ..numeric.frequency.bounds import forced_by_plant, forced_by_poles
from ..numeric.frequency.margins import sweep_of
from ..numeric.spectrum.poles import are_inside, are_stable, boundary_gaps, on_boundary
from ..numeric.structure.minimal import minimal
from ..numeric.structure.zeros import invariant_zeros
from ..numeric.time.realization import Realization
from .loop import Loop
from .margins import LoopMargins, StabilityMargins, margin_work, margins_of

FRAGILE = 0.2
CHEAP_MARGINS = 200_000  # of `margin_work`: about a second


def has_cheap_margins(loop: Loop) -> bool:
    """Whether the loop has numbers for margins, and is small enough to work them out unasked."""
    if not (loop.is_numeric and margin_work(loop) <= CHEAP_MARGINS):
        return False
    return not loop.is_stable() or loop.is_trusted(loop.channels.loads)


def loop_cautions(loop: Loop, margins: Callable[[], StabilityMargins]) -> list[str]:
    if any(spectrum.is_stable() is False for spectrum in loop.spectra):
        return [_instability(loop)]
    if not has_cheap_margins(loop):
        is_small = loop.is_numeric and margin_work(loop) <= CHEAP_MARGINS
        return ["The loop is too sensitive or too stiff for its margins to be sure."] * is_small
    if margins().disk >= FRAGILE:
        return _remembered_delay(loop)
    with guarded():
        cause = _plant_cause(loop) or _pole_cause(loop, margins()) or _other_cause(loop)
    return [f"The loop is fragile: {_weakest_point(margins())} {cause}".strip()]


def _instability(loop: Loop) -> str:
    if not loop.is_numeric:
        return "The loop is not stable."
    poles, discrete = (
        on_boundary(loop.poles(nominal=True), loop.model.discrete),
        loop.model.discrete,
    )
    if are_stable(poles, discrete).all():
        poles = loop.poles()
    outside = poles[~are_stable(poles, discrete)]
    kind = "unstable" if boundary_gaps(outside, discrete).any() else "not stable, only marginal"
    return f"The loop is {kind}, with {wording.named('pole', outside[:8])}."


def _weakest_point(margins: StabilityMargins) -> str:
    def error(own: LoopMargins) -> float:
        return min(1 - own.gain[0], own.gain[1] - 1)

    by_gain, by_delay = min(margins.loops, key=error), min(margins.loops, key=lambda x: x.delay)
    ways = []
    if error(by_gain) < 1:
        ways.append(f"a gain error of {100 * error(by_gain):.2g}% in {by_gain.name}")
    if by_delay.delay < np.inf:
        ways.append(f"a delay of {by_delay.delay:.2g} in {by_delay.name}")
    if len(margins.loops) > 1:
        ways.append(
            f"gain and phase errors of about {100 * margins.disk:.2g}% in all controls at once"
        )
    breaks = f", and {' or '.join(ways)} makes it unstable" if ways else ""
    return f"its disk margin is {margins.disk:.2g}{breaks}."


def _plant_cause(loop: Loop) -> str | None:
    plant, n = loop.plant, loop.model.own_states
    if (loop.observer is None and loop.F is None) or plant.B.shape[1] > 1:
        return None
    rows, size = list(loop.controller(False).outputs or ()), n + plant.delays
    A, B, C = minimal(plant.A[:size, :size], plant.B[:size], plant.C[rows, :size])
    if not len(A):
        return None
    zeros = invariant_zeros(A, B, C, plant.D[rows])
    peak, cause = forced_by_plant(np.linalg.eigvals(A) + 0j, zeros, plant.discrete)
    if peak < 1 / FRAGILE / 2:
        return None
    pole, zero = (wording.number(value, 3) for value in cause)
    return (
        f"The plant forces this: with {'these sensors' if len(rows) > 1 else 'this sensor'}, its "
        f"unstable pole {pole} and zero {zero} keep the sensitivity peak above "
        f"{wording.at_least(peak)} for any controller. Measure something else as well."
    )


def _pole_cause(loop: Loop, margins: StabilityMargins) -> str | None:
    plant, discrete = loop.plant, loop.plant.discrete
    own, inputs = np.linalg.eigvals(plant.A) + 0j, int(np.linalg.matrix_rank(plant.B)) or 1
    peak, (mode,) = forced_by_poles(own, loop.spectrum.values(), inputs, discrete)
    if peak < max(SOUND_PEAK, margins.disk**-0.5):
        return None
    bound = (
        "The poles force this: any state feedback that gives them has a sensitivity peak above "
        f"{wording.at_least(peak)}, most of all because they"
    )
    if not are_inside(np.array([mode]), discrete):
        return (
            f"{bound} suit the plant's unstable mode {wording.number(mode)} badly. Let cg.tune "
            "choose the poles."
        )
    return (
        f"{bound} move the plant's mode {wording.number(mode)}. Leave it in place with keep=, or "
        "let cg.tune choose the poles."
    )


def _other_cause(loop: Loop) -> str:
    if loop.observer is None:
        return ""
    own = margins_of(replace(loop, observer=None)).disk
    if own < FRAGILE:
        return ""
    return (
        f"The observer costs this, since the state feedback alone has {own:.2g}: try other poles "
        "for it, kind='reduced', or more sensors."
    )


def _remembered_delay(loop: Loop) -> list[str]:
    """Firmware keeps past controls in memory, where an actuator's error does not show."""
    if not loop.model.delays or loop.observer is not None or loop.F is not None:
        return []
    plant, m = loop.plant, loop.K.shape[0]
    oldest = np.eye(m, len(plant.A), plant.own_states + plant.delays - m)
    actuator = plant.A @ oldest.T
    system = Realization(
        loop.closed(False).A, actuator, oldest, np.eye(m), loop.poles(), plant.period
    )
    with guarded():
        disk = 1 / sweep_of(system).mu.max()
    if disk >= FRAGILE:
        return []
    return [
        f"The margins count the delayed controls as measured. If the controller only remembers "
        f"them, the loop is fragile: its disk margin at the actuator is {disk:.2g}."
    ]

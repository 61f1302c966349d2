"""What an engineer should know of a loop that is unstable or fragile, and why it is."""

from collections.abc import Iterator

import numpy as np

from ..controllers.blocks import StateGain, StateSensors
from ..controllers.controller import feedback
from ..controllers.observer_blocks import ObserverBlock
from ..controllers.pid_block import PIDLoops
from ..display import wording
from ..loops.loop import Loop
from ..loops.margins import LoopMargins, StabilityMargins, loop_sweep, margin_work, margins_of
from ..loops.scenarios import Experiment
from ..loops.signals import read_stimulus
from ..numeric.arrays import guarded
from ..numeric.assignment.soundness import SOUND_PEAK
from ..numeric.frequency.bounds import forced_by_plant, forced_by_poles
from ..numeric.spectrum.poles import are_inside, are_stable, boundary_gaps, on_boundary
from ..numeric.structure.minimal import minimal
from ..numeric.structure.zeros import invariant_zeros
from ..placement.given_gain import GivenGain
from ..plants.names import quoted
from ..plants.ranges.members import has_range
from ..tuning.calm import complaints, ringing
from ..tuning.goals import Damping, Growth, PeakSensitivity
from ..tuning.impossibility import cannot_rest
from ..tuning.range_search import RangeSearch
from ..tuning.requirements import misses
from ..tuning.response_goals import Overshoot
from .flights import flight_cautions
from .pid_cautions import pid_cautions
from .profile import profile_cautions
from .slips import likely_slips
from .solution import Solution
from .worst_case import resting_fault

FRAGILE = 0.2
THIN = 1.025 * SOUND_PEAK  # so that the peak does not round to a sound one
RINGING = 0.05  # a mode with less damping swings more than a dozen times before it is down to 2%
HIDDEN = 0.02  # of a step: an overshoot that the samples hide matters from the usual band on
IDLE = 1e-4  # a loop gain under this does nothing
SEEN_SAMPLES = 1_000_000
CHEAP_MARGINS = 200_000  # of `margin_work`: about a second
CHEAP_RANGE = 20_000  # the same, for a range that is searched unasked


def has_cheap_margins(loop: Loop) -> bool:
    """Whether the loop has numbers for margins, and is small enough to work them out unasked."""
    if not (loop.is_numeric and margin_work(loop) <= CHEAP_MARGINS):
        return False
    return not loop.is_stable() or loop.at_actuator.is_trusted(loop.at_actuator.loads)


def cheap_range(solution: Solution) -> RangeSearch | str | None:
    """The search of the plant's range, if it has one; or why it is not made unasked."""
    loop = solution.loop
    if not (loop.is_numeric and has_range(loop.model.description)):
        return None
    if margin_work(loop) > CHEAP_RANGE:
        return "left to .worst_case(), for a loop of this size"
    try:
        return solution.surveyed
    except ValueError as error:
        return f"not known: {error}"


def design_cautions(solution: Solution) -> list[str]:
    said = [text for part in solution.parts for text in part.cautions]
    said += [*solution.remarks, *profile_cautions(solution.profile)]
    if missed := misses(solution.specifications):
        said.append(f"The loop misses its specifications: {missed}.")
    said += [*_idle(solution), *_unsensed(solution)]
    said += [*_loop_cautions(solution), *_range_cautions(solution)]
    if solution.controller.find(PIDLoops) and has_cheap_margins(solution.loop):
        said += pid_cautions(solution.loop, solution.figures.margins.peak)
    if goals := solution.goals:
        said += flight_cautions(solution.surveyed, goals)
    if not any(isinstance(goal, Overshoot) for goal in goals):
        said += _hidden_overshoot(solution)
    return said


def _hidden_overshoot(solution: Solution) -> Iterator[str]:
    """`step_info` and the print-out give the figures at the samples."""
    loop = solution.loop
    if not (loop.model.hold and has_cheap_margins(loop) and read_stimulus(loop, None).tracks):
        return
    for name, row in solution.figures.rows.errors.items():
        try:
            response = solution.figures.response(Experiment("reference", name))
        except ValueError:  # it cannot follow a reference
            return
        if response is None:
            return
        count = min(response.curve(row).t[-1] / loop.plant.period, SEEN_SAMPLES)
        seen = max(response.at(row, np.arange(count) * loop.plant.period).max(), 0.0)
        if count < SEEN_SAMPLES and (true := response.highest(row)) > seen + HIDDEN:
            yield (
                f"Between its samples {name} overshoots a step by {100 * true:.3g}%, where they "
                f"show {100 * seen:.2g}%. Sample faster, or let cg.tune limit the overshoot."
            )


def _unsensed(solution: Solution) -> Iterator[str]:
    controller, model = solution.controller, solution.model
    names = [model.names.outputs[row] for row in model.tracked if row not in model.measured]
    if names and model.internal.order and not controller.reads_states:
        part = "integrator" if model.internal.frequencies == (0,) else "internal model"
        effect = "reads a sensor that is not there"
        if solution.observer:
            effect = "works on the estimate, and an offset on the real plant stays"
        yield f"No sensor measures the tracked output {quoted(names)}, so its {part} {effect}."


def _range_cautions(solution: Solution) -> Iterator[str]:
    if not (solution.loop.is_numeric and solution.loop.is_stable()):
        return
    search = cheap_range(solution)
    unheld = cannot_rest(solution.loop.plant, {})
    if unheld := resting_fault(search) if isinstance(search, RangeSearch) else unheld:
        yield f"The plant cannot be held: {unheld}."
    if isinstance(search, RangeSearch) and (worst := search.worst(Growth())).figure.value >= 0:
        yield f"Part of the range is unstable, as at {wording.place(worst.where)}."
        return
    if isinstance(search, RangeSearch):
        yield from _fragile_part(search)
    if solution.requirements:
        said = list(complaints(solution.surveyed, solution.goals))
        worst = solution.surveyed.worst(Damping())  # also of a resonance that is the plant's own
        if 0 < worst.figure.value < RINGING and not any("ringing" in text for text in said):
            yield ringing(worst)
        yield from said
    elif _is_brought(solution) and has_cheap_margins(solution.loop) and not isinstance(search, str):
        yield from _given_cautions(solution.surveyed)


def _is_brought(solution: Solution) -> bool:
    """Whether the gains are the user's own, and no result of ours."""
    return type(request := solution.request) is GivenGain and request.origin is None


def _fragile_part(search: RangeSearch) -> Iterator[str]:
    """Where the sensitivity peak is worst; of a fragile nominal loop, enough has been said."""
    worst = search.worst(PeakSensitivity())
    nominal, margins = (search.figures(x).margins for x in (search.plants.nominal, worst.point))
    if margins.disk < FRAGILE <= nominal.disk:
        yield f"The loop is fragile at {wording.place(worst.where)}: {_weakest_point(margins)}"


def _given_cautions(search: RangeSearch) -> Iterator[str]:
    """Gains are brought to be checked, so they are also told of what is short of fragile."""
    worst = search.worst(PeakSensitivity())
    disks = (search.figures(x).margins.disk for x in (search.plants.nominal, worst.point))
    if worst.figure.value > THIN and min(disks) >= FRAGILE:
        place = f" at {wording.place(worst.where)}" if worst.where else ""
        yield (
            f"The margins are thin: the sensitivity peak is {worst.figure.value:.3g}{place}, and "
            f"up to {SOUND_PEAK:g} is sound."
        )
    if 0 < (worst := search.worst(Damping())).figure.value < RINGING:
        yield ringing(worst, advice="")


def _idle(solution: Solution) -> Iterator[str]:
    """The least effort is none, if the plant meets the limits by itself."""
    loop, request = solution.loop, solution.requirements
    if not (request and has_cheap_margins(loop)) or misses(solution.specifications):
        return
    is_driven = loop.model.fed or any(each.tracks for each in request.experiments)
    if is_driven or not solution.figures.margins.peak < 1 + IDLE:
        return
    if np.abs(loop_sweep(loop).S - np.eye(loop.controls)).max() < IDLE:
        yield "The controller does next to nothing: the plant meets these limits with no feedback."


def _loop_cautions(solution: Solution) -> list[str]:
    loop = solution.loop
    if any(spectrum.is_stable() is False for spectrum in loop.spectra):
        return [_instability(loop), *likely_slips(solution)]
    if not has_cheap_margins(loop):
        is_small = loop.is_numeric and margin_work(loop) <= CHEAP_MARGINS
        return (
            ["The loop is too sensitive or too stiff for its margins to be sure."]
            if is_small
            else []
        )
    margins = solution.figures.margins
    with guarded():
        peaks = [x for x in solution.specifications if x.name.startswith(PeakSensitivity.key)]
        is_as_asked = peaks and all(each.is_met for each in peaks)
        cost = None if is_as_asked else _observer_cost(loop, margins)
        if margins.disk >= FRAGILE:
            return [cost] if cost else []
        if forced := _plant_cause(loop):  # no other observer would help
            causes = [forced]
        else:
            causes = [_pole_cause(loop, margins) or _delay_cause(loop, margins) or "", cost or ""]
    return [" ".join(filter(None, [f"The loop is fragile: {_weakest_point(margins)}", *causes]))]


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
    plant, size = loop.plant, loop.model.plant_states
    if loop.controller.reads_states or loop.controls > 1:
        return None
    rows = [plant.names.outputs.index(name) for name in loop.controller.sensors[1]]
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
    is_as_placed = loop.separated and not loop.controller.memory
    if not is_as_placed or loop.controller.find(PIDLoops):  # the bound is for a state gain
        return None
    own, inputs = np.linalg.eigvals(plant.A) + 0j, int(np.linalg.matrix_rank(plant.B)) or 1
    peak, (mode,) = forced_by_poles(own, loop.spectra[0].values(), inputs, discrete)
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


def _delay_cause(loop: Loop, margins: StabilityMargins) -> str | None:
    if not (loop.controller.memory and loop.controller.reads_states):
        return None
    return (
        "The controller only remembers the delayed controls, and so sees an error late: its disk "
        f"margin at the actuator is {margins.disk:.2g}."
    )


def _observer_cost(loop: Loop, margins: StabilityMargins) -> str | None:
    """Say so if the observer makes a sound loop fragile, or more than doubles its peak."""
    observer, is_sound = loop.controller.find(ObserverBlock), margins.peak <= SOUND_PEAK
    if not (observer and loop.separated) or (is_sound and margins.disk >= FRAGILE):
        return None
    alone = feedback(loop.model, StateGain(loop.controller.gain("K")), None, StateSensors())
    own = margins_of(Loop(loop.model, alone, loop.separated[:1]))
    if not (own.disk >= FRAGILE > margins.disk or margins.peak > 2 * own.peak):
        return None
    other_kind = "" if observer.kind == "reduced" else " kind='reduced',"
    return (
        f"The observer costs the margins: it takes the sensitivity peak from {own.peak:.3g} to "
        f"{margins.peak:.3g}, and state feedback alone has a disk margin of {own.disk:.2g}. Try "
        f"other poles or more noise on the controls for it,{other_kind} more sensors, or cg.tune "
        "with feedback='observer'."
    )

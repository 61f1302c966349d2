"""From the requirements of `tune` to a verified Design, or to why there is none."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..controllers.blocks import Feedforward, ReferenceGain
from ..controllers.observer_blocks import ObserverBlock
from ..controllers.pid import open_numbers
from ..controllers.pid_block import PIDLoops
from ..designs.design import Design, design_of
from ..designs.solution import Solution
from ..errors import SpecificationError
from ..limits import (
    MARGIN_SIZE,
    PID_NUMBERS,
    PID_STATES,
    PID_WORK,
    TUNED_GAINS,
    TUNED_LINE,
    TUNED_STATES,
)
from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array, guarded
from ..placement.observers import read_observer
from ..plants.real_values import saturation_of
from ..tuning.fastest import fastest
from ..tuning.grids import natural_time
from ..tuning.impossibility import IN_MODEL, cannot_rest, impossibility, impossibility_within
from ..tuning.part_requests import has_effort_limit, part_request, without_delay
from ..tuning.parts import Part, PartRange, parts_of
from ..tuning.pid_structure import PIDFeedback, PIDStructure
from ..tuning.progress import Progress
from ..tuning.range_search import RangeSearch, outline
from ..tuning.requirements import Requirements, effort_sizes, misses, with_settling_time
from ..tuning.starts import prediction_of
from ..tuning.structures import (
    Decoupled,
    Mixing,
    StateFeedback,
    Structure,
    WithFeedforward,
    structure_for,
)
from ..tuning.tuner import Tuner
from .least_error import check_least, far_bound

Feedback: TypeAlias = str | PIDFeedback

COUPLED = (
    "The controller couples the plant's independent parts: no design was found that meets the "
    "limits with a controller for each."
)
OFFSET = (
    "With no integral, this plant keeps an offset that is wider than the settling band: use 'pi' "
    "or 'pid', or allow for it with within=."
)
TRY_DERIVATIVE = "An unstable plant may need a derivative, as in 'pid'. "
TRY_OBSERVER = (
    "A controller with an observer has more freedom, and may meet them: pass feedback='observer' "
    "and integral=True, for a plant that is sampled if it has dead time."
)


class Found(NamedTuple):
    vector: Array
    solution: Solution


class PartGains(NamedTuple):
    structure: Structure
    vector: Array
    seeds: list[Point]
    """The plants of the whole range on which the part is at its worst."""
    is_hopeless: bool
    """Whether it misses a limit on which the other parts have no bearing."""
    time: float
    """Its first figure: the settling time, where that is to be least."""


def tuned_design(request: Requirements, feedback: Feedback, may_drop_tolerance: bool) -> Design:
    model = request.model
    is_whole = request.seeks_error or not isinstance(feedback, str)
    parts = [] if is_whole else parts_of(model, str(feedback))
    _check_sizes(request, feedback, parts)
    proof = impossibility(model, request.goals) or _unheld_corner(request)
    objective = "error" if request.seeks_error else "share" if request.seeks_room else "effort"
    with guarded(), Progress(objective) as progress:
        search = partial(
            _least_error if request.seeks_error else _searched,
            feedback=feedback,
            parts=parts,
            progress=progress,
        )
        if proof:
            solution = search(replace(request, tolerance=0.0), is_hopeless=True)
        elif not _is_met(solution := search(request)) and request.tolerance and may_drop_tolerance:
            remark = (
                "The limits are met only on the nominal plant: no design was found that holds them "
                f"with the controls' gains off by {100 * request.tolerance:g}%."
            )
            solution = search(replace(request, tolerance=0.0))
            if _is_met(solution):
                return design_of(replace(solution, remarks=(*solution.remarks, remark)))
    if _is_met(solution):
        return design_of(solution)
    if not proof and solution.loop.is_stable():
        tried = solution.surveyed
        proof = impossibility_within(tried.plants, tried.worst_points, request.goals)
    if not isinstance(feedback, str) and not any(map(open_numbers, feedback.wiring.pids)):
        fault = misses(solution.specifications) if solution.loop.is_stable() else "it is unstable"
        words = f"The PID has no number left to tune. As it is given, {fault}."
        raise SpecificationError(words, design_of(solution))
    raise SpecificationError(_failure(solution, proof), design_of(solution))


def _least_error(request: Requirements, feedback: Feedback, **options: Any) -> Solution:
    """Or the refusal, if there is no least one."""
    wiring = None if isinstance(feedback, str) else feedback.wiring
    bounds = far_bound(request.model, request.goals, wiring)
    solution = _searched(replace(request, goals=(*request.goals, *bounds)), feedback, **options)
    check_least(solution, bounds)
    if bounds and solution.requirements:
        return replace(solution, request=replace(solution.requirements, goals=request.goals))
    return solution


def _unheld_corner(request: Requirements) -> str | None:
    """A proof that is cheap enough to be tried before the search."""
    if not np.isfinite(saturation_of(request.model)).any():
        return None
    plants = PlantRange(request.model)
    unheld = [point for point in outline(plants) if cannot_rest(plants.at(point), {})]
    return impossibility_within(plants, unheld, request.goals)


def _is_met(solution: Solution) -> bool:
    return solution.loop.is_stable() and not misses(solution.specifications)


def _structure(
    request: Requirements, feedback: Feedback, mixing: Mixing | None = None
) -> Structure:
    model, times = request.model, [time for goal in request.goals for time in goal.times]
    span, efforts = (
        max(times) if times else natural_time(model),
        effort_sizes(model, request.goals)[0],
    )
    given = model, span, efforts, request.experiments
    if isinstance(feedback, str):
        structure = structure_for(feedback, model)(*given, mixing)
    else:
        structure = PIDStructure(*given, feedback, request.goals)
    steps = {x.signal: abs(x.size) for x in request.experiments if x.signal in model.fed}
    return WithFeedforward(structure, steps) if steps else structure


def _check_sizes(request: Requirements, feedback: Feedback, parts: Sequence[Part]) -> None:
    n, m = request.model.B.shape
    MARGIN_SIZE.check(n * m * (m + n // 4), "The loop")
    if not isinstance(feedback, str):
        PID_STATES.check(n, "The plant")
        numbers = sum(len(open_numbers(pid)) for pid in feedback.wiring.pids)
        PID_NUMBERS.check(numbers, "The design")
        PID_WORK.check(numbers * n**2, "The design")
        return
    owns = [(part_request(request, part)[0], part.mixing) for part in parts]
    for own, mixing in owns or [(request, None)]:
        own = without_delay(own) if _is_predicted(request, feedback) else own
        TUNED_STATES.check(len(own.model.A) - own.model.delays, "The design")
        TUNED_LINE.check(own.model.delays, "The delay")
        with guarded():
            TUNED_GAINS.check(len(_structure(own, feedback, mixing).directions), "The design")


def _is_plain(request: Requirements, feedback: Feedback) -> bool:
    """Whether it is state feedback for a reference step on one plant, with whole samples of delay.

    Then the delay is only a shift in time, and one part knows nothing that is of use to another.
    """
    model = request.model
    if request.seeks_error or not isinstance(feedback, str):
        return False
    is_state = structure_for(feedback, model) is StateFeedback
    has_one_delay = not (model.description and model.description.past)
    is_one_step = not request.is_for_machine and request.experiments[0].tracks
    return is_state and has_one_delay and is_one_step


def _is_predicted(request: Requirements, feedback: Feedback) -> bool:
    return request.model.delays > 0 and _is_plain(request, feedback)


def _searched(
    request: Requirements,
    feedback: Feedback,
    parts: Sequence[Part],
    progress: Progress,
    is_hopeless: bool = False,
) -> Solution:
    """Part by part. While the whole misses a limit: all parts at once, and then with coupling."""
    best = partial(_best, progress=progress, is_hopeless=is_hopeless)
    model, plants = request.model, PlantRange(request.model, request.tolerance)
    whole, is_timed = _structure(request, feedback), request.is_timed
    if len(parts) <= 1 and not _is_predicted(request, feedback):
        return best(request, whole, plants, is_timed).solution
    plants.check(whole.controller(np.zeros(whole.size)))
    found = _each_part(request, feedback, parts, plants, best)
    vector = np.sum([whole.taken_from(each.structure, each.vector) for each in found], axis=0)
    seeds = dict.fromkeys(point for each in found for point in each.seeds)
    solution = _solution(request, whole, vector, plants, list(seeds))
    is_too_large = model.delays > TUNED_LINE.most or len(model.A) - model.delays > TUNED_STATES.most
    if is_hopeless or is_too_large or _is_met(solution):
        return solution
    may_couple = not _is_plain(request, feedback) and len(whole.directions) <= TUNED_GAINS.most
    if _is_plain(request, feedback) or not any(each.is_hopeless for each in found):
        joint = Decoupled(whole, [each.structure for each in found]) if len(parts) > 1 else whole
        solution = best(request, joint, plants, is_timed, [vector]).solution
    if _is_met(solution) or not may_couple:
        return solution
    coupled = best(request, whole, plants, is_timed).solution
    return replace(coupled, remarks=(COUPLED,)) if _is_met(coupled) else solution


def _each_part(
    request: Requirements,
    feedback: Feedback,
    parts: Sequence[Part],
    plants: PlantRange,
    best: Callable[..., Found],
) -> list[PartGains]:
    """Where the settling time is to be least, the parts with a limit on their effort set it."""
    leading = [part for part in parts if request.is_timed or has_effort_limit(request, part.model)]
    found = [_part_gains(request, feedback, part, plants, best) for part in leading]
    if others := [part for part in parts if part not in leading]:
        times = [each.time for each in found if 0 < each.time < np.inf]
        time = max(times, default=natural_time(request.model))
        timed = replace(
            request, goals=tuple(with_settling_time(request.goals, time)), is_timed=True
        )
        found += [_part_gains(timed, feedback, part, plants, best) for part in others]
    return found


def _part_gains(
    request: Requirements,
    feedback: Feedback,
    part: Part,
    plants: PlantRange,
    best: Callable[..., Found],
) -> PartGains:
    own, is_moved = part_request(request, part)
    structure = _structure(own, feedback, part.mixing)
    is_timed = request.is_timed or bool(own.goals[0].times)
    if _is_predicted(request, feedback):
        assert isinstance(structure, StateFeedback)
        structure.only_predicts, own = True, without_delay(own)
        prompt = _structure(own, feedback, part.mixing)
        solution = best(own, prompt, PlantRange(own.model, own.tolerance), is_timed).solution
        vector = (solution.gain("K") @ prediction_of(part.model).rows).ravel()
        delay = part.model.longest_lag * part.model.period
        return PartGains(structure, vector, [], False, solution.specifications[0].achieved + delay)
    own_plants = PartRange(plants, part)
    vector, solution = best(own, structure, own_plants, is_timed)
    seeds = [own_plants.in_whole(point) for point in solution.search.worst_points]
    is_hopeless = is_moved and not part.mixing and not _is_met(solution)
    return PartGains(structure, vector, seeds, is_hopeless, solution.specifications[0].achieved)


def _best(
    request: Requirements,
    structure: Structure,
    plants: PlantRange,
    is_timed: bool,
    given: Sequence[Array] = (),
    *,
    progress: Progress,
    is_hopeless: bool,
) -> Found:
    """One search. `given` are starts beside the structure's own."""
    plants.check(structure.controller(np.zeros(structure.size)))
    solutions = {}

    def verifier(vector: Array, seeds: Sequence[Point]) -> RangeSearch:
        solution = _solution(request, structure, vector, plants, seeds)
        solutions[solution.search] = solution
        return solution.search

    seeks_room = request.seeks_room and is_timed
    tuner = Tuner(structure, plants, request.goals, seeks_room, verifier, progress)
    tuned = tuner.best(given, is_hopeless) if is_timed else fastest(tuner, given, is_hopeless)
    return Found(tuned.vector, solutions[tuned.search])


def _solution(
    request: Requirements,
    structure: Structure,
    vector: Array,
    plants: PlantRange,
    seeds: Sequence[Point],
) -> Solution:
    """Its search of the range looks at the `seeds` too. K and L are judged as if placed."""
    model, controller = request.model, structure.controller(vector)
    request = replace(request, seeds=tuple(seeds))
    if (K := controller.gain("K")) is None:
        return Solution(controller, request, plants=plants)
    F, block, observer = controller.gain("F"), controller.find(ObserverBlock), None
    if block:
        observer = read_observer(model, block.kind, None, None, block.L, None, None, None)
    is_free = structure.is_mixed or (observer and model.internal.order)
    tuned = [controller.find(Feedforward), controller.find(ReferenceGain) if is_free else None]
    placed = request.placed(K if F is None else F)
    return replace(Solution.of(placed, observer, tuple(filter(None, tuned))), plants=plants)


def _failure(solution: Solution, proof: str | None) -> str:
    if (loops := solution.controller.find(PIDLoops)) is None:
        return _shortfall(solution, proof, "gain")
    text = _shortfall(solution, proof, "PID")
    if proof:
        return text
    if not solution.loop.is_stable():
        has_derivative = any(pid.kd != 0 for pid in loops.wiring.pids)
        return f"{text} {'' if has_derivative else TRY_DERIVATIVE}{TRY_OBSERVER}"
    is_endless = any(each.achieved == np.inf for each in solution.specifications)
    has_offset = is_endless and any(pid.ki == 0 for pid in loops.wiring.outermost)
    return f"{text} {OFFSET if has_offset else TRY_OBSERVER}"


def _shortfall(solution: Solution, proof: str | None, subject: str) -> str:
    verdict = f"No {subject} was found that meets these specifications, though one may exist."
    if proof and proof.endswith(IN_MODEL):
        verdict = (
            f"These specifications are impossible for the linear model: "
            f"{proof.removesuffix(IN_MODEL)}. The machine's own equations may need less, so "
            "simulate the error's .design."
        )
    elif proof:
        verdict = f"These specifications are impossible: {proof}."
    if not solution.loop.is_stable():
        return f"{verdict} No stable loop was found."
    if not solution.figures.is_measurable:
        return f"{verdict} The nearest loop is too lightly damped for its figures to be measured."
    found = solution.specifications
    text = f"{verdict} In the nearest design, {misses(found)}."
    conflict = [each.label for each in found if each.binds or not each.is_met]
    if len(conflict) > 1 and not proof:
        text += f" The limits in conflict are {', '.join(conflict)}."
    if not proof and any(name.startswith("peak_sensitivity") for name in conflict):
        text += (
            " peak_sensitivity=None lifts the limit on the peak, which is taken at the actuators."
        )
    return text

"""From the requirements of `tune` to a verified Design, or to why there is none."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..designs.design import Design, design_of
from ..errors import SpecificationError
from ..limits import MARGIN_SIZE, TUNED_GAINS, TUNED_LINE, TUNED_STATES
from ..loops.controller import Controller
from ..loops.other_plants import PlantRange, Point
from ..numeric.arrays import Array, guarded
from ..placement.observers import read_observer
from ..plants.machine import saturation_of
from ..tuning.impossibility import cannot_rest, impossibility, impossibility_within
from ..tuning.parts import Part, parts_of
from ..tuning.progress import Progress
from ..tuning.range_search import RangeSearch, outline
from ..tuning.requirements import Requirements, effort_sizes, misses
from ..tuning.structures import StateFeedback, Structure, structure_for
from ..tuning.tuner import Tuner, natural_time


def tuned_design(
    request: Requirements, feedback: str, is_timed: bool, may_drop_tolerance: bool
) -> Design:
    """Without `is_timed` the settling time is to be least."""
    model = request.model
    is_plain = structure_for(feedback, model) is StateFeedback and not request.is_for_machine
    parts = parts_of(model, request.goals) if is_plain and request.experiments[0].tracks else []
    _check_sizes(request, feedback, parts)
    proof = impossibility(model, request.goals) or _unheld_corner(request)
    with guarded(), Progress("share" if request.seeks_room else "effort") as progress:
        search = partial(
            _searched, feedback=feedback, parts=parts, is_timed=is_timed, progress=progress
        )
        if proof:
            design = search(replace(request, tolerance=0.0), is_hopeless=True)
        elif not _is_met(design := search(request)) and request.tolerance and may_drop_tolerance:
            remark = (
                "The limits are met only on the nominal plant: no design was found that holds them "
                f"with the controls' gains off by {100 * request.tolerance:g}%."
            )
            design = search(replace(request, tolerance=0.0))
            if _is_met(design):
                return design._with(_request=replace(design._request, remarks=(remark,)))  # type: ignore[type-var]
    if _is_met(design):
        return design
    if not proof and design._loop.is_stable():
        tried = design._surveyed
        proof = impossibility_within(tried.plants, tried.worst_points, request.goals)
    raise SpecificationError(_failure(design, proof), design)


def _unheld_corner(request: Requirements) -> str | None:
    """A proof that is cheap enough to be tried before the search."""
    if not np.isfinite(saturation_of(request.model)).any():
        return None
    plants = PlantRange(request.model)
    unheld = [point for point in outline(plants) if cannot_rest(plants.at(point), {})]
    return impossibility_within(plants, unheld, request.goals)


def _is_met(design: Design) -> bool:
    return design._loop.is_stable() and not misses(design.specifications)


def _structure(request: Requirements, feedback: str) -> Structure:
    model, times = request.model, [time for goal in request.goals for time in goal.times]
    span, efforts = (
        max(times) if times else natural_time(model),
        effort_sizes(model, request.goals)[0],
    )
    return structure_for(feedback, model)(model, span, efforts, request.experiments)


def _check_sizes(request: Requirements, feedback: str, parts: Sequence[Part]) -> None:
    n, m = request.model.B.shape
    MARGIN_SIZE.check(n * m * (m + n // 4), "The loop")
    for own in [_part_request(request, part) for part in parts] or [request]:
        TUNED_STATES.check(len(own.model.A) - own.model.delays, "The design")
        TUNED_LINE.check(own.model.delays, "The delay")
        with guarded():
            TUNED_GAINS.check(len(_structure(own, feedback).directions), "The design")


def _part_request(request: Requirements, part: Part) -> Requirements:
    return replace(request, model=part.model, goals=tuple(part.goals))


def _searched(
    request: Requirements,
    feedback: str,
    parts: Sequence[Part],
    is_timed: bool,
    progress: Progress,
    is_hopeless: bool = False,
) -> Design:
    """Part by part where that is possible, and as a whole if that does not meet the limits."""

    def best(own: Requirements, blocks: list[tuple[Array, Array]], given: list[Array]) -> Design:
        structure, designs = _structure(own, feedback), {}
        if isinstance(structure, StateFeedback):
            structure.blocks = blocks
        plants = PlantRange(own.model, own.tolerance)
        plants.check(structure.controller(np.zeros(structure.size)))

        def verifier(vector: Array, seeds: Sequence[Point]) -> RangeSearch:
            design = _design(replace(own, seeds=tuple(seeds)), structure.controller(vector))
            search = vars(design)["_range"] = RangeSearch(design._figures, plants, seeds)
            designs[search] = design
            return search

        tuner = Tuner(structure, plants, own.goals, own.seeks_room and is_timed, verifier, progress)
        return designs[(tuner.best if is_timed else tuner.fastest)(given, is_hopeless).search]

    if not parts:
        return best(request, [], [])
    K = np.zeros(request.model.B.T.shape)
    for part in parts:
        block = part.inputs[part.controls], np.arange(len(part.states))
        K += part.lifted(best(_part_request(request, part), [block], []).K)
    design, model = design_of(request.placed(K)), request.model
    is_too_large = model.delays > TUNED_LINE.most or len(model.A) - model.delays > TUNED_STATES.most
    if is_hopeless or is_too_large or _is_met(design):
        return design
    return best(request, [(part.inputs, part.states) for part in parts], [K.ravel()])


def _design(request: Requirements, controller: Controller) -> Design:
    model = request.model
    design = design_of(request.placed(controller.K if controller.F is None else controller.F))
    if controller.L is None:
        return design
    observer = read_observer(model, controller.kind, None, None, controller.L, None, None, None)
    return design._with(
        _observer=observer, _reference_gain=controller.N if model.internal.order else None
    )


def _failure(design: Design, proof: str | None) -> str:
    verdict = "No gain was found that meets these specifications, though one may exist."
    verdict = f"These specifications are impossible: {proof}." if proof else verdict
    if not design._loop.is_stable():
        return f"{verdict} No stable loop was found."
    if not design._figures.is_measurable:
        return f"{verdict} The nearest loop is too lightly damped for its figures to be measured."
    found = design.specifications
    text = f"{verdict} In the nearest design, {misses(found)}."
    conflict = [each.name for each in found if each.binds or not each.is_met]
    if len(conflict) > 1 and not proof:
        text += f" The limits in conflict are {', '.join(conflict)}."
    if not proof and any(name.startswith("peak_sensitivity") for name in conflict):
        text += (
            " peak_sensitivity=None lifts the limit on the peak, which is taken at the actuators."
        )
    return text

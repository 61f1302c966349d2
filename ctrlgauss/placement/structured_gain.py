"""From a request to a verified gain that acts on a few signals, or has zeros."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import cast

import numpy as np

from ..analysis.pattern_structure import FloatPatternStructure, PatternSolution, PatternStructure
from ..analysis.refusals import instability, unachievable
from ..display import wording
from ..numeric.arrays import Array, guarded, norm
from ..numeric.spectrum.matching import nearest_slots
from ..numeric.spectrum.poles import are_inside
from ..numeric.structured_gains.gauss_newton import Search
from ..numeric.structured_gains.linearised import Linearised
from ..plants.reading.patterns import state_gain
from ..plants.reading.target import Target, read_target
from .float_request import FloatRequest
from .float_verdict import Setting
from .request import Placed
from .spectrum import FloatSpectrum

MOST_ATTEMPTS = 6


def structured_gain(structure: PatternStructure, target: Target) -> Placed:
    if not structure.is_affine:
        if structure.breaks_an_equation(target):
            raise unachievable(structure, target)
        return _searched(structure, target)
    if (solution := structure.full_request(target)) is None:
        raise unachievable(structure, target)
    if isinstance(structure, FloatPatternStructure):
        return _verified(structure, solution.F, solution.poles)
    return _exact(structure, target, solution)


def _searched(structure: PatternStructure, target: Target) -> Placed:
    if not isinstance(structure, FloatPatternStructure):
        return _searched_for_exact(structure, target)
    plant, poles = structure.plant, cast(Array, structure.with_fixed_modes(target))
    fixed = structure.reach.fixed.values if len(poles) == structure.size else poles[:0]
    movable, attempts = np.delete(poles, nearest_slots(fixed, poles)), []
    with guarded():
        gains = Search(plant, movable, fixed).gains() if len(movable) else [0.0 * plant.free]
        for F in islice(gains, MOST_ATTEMPTS):
            for _ in range(4):
                with suppress(ZeroDivisionError):
                    step, misfit = Linearised(plant, F).entries(poles, structure.reach.directions)
                    if not (misfit < 1e-3 and np.abs(step).max() < 0.1 * np.abs(F).max()):
                        break
                    F = F + plant.filled(step)
                    if np.abs(step).max() < 1e-12 * np.abs(F).max():
                        break
            attempts.append(_verified(structure, F, poles))
            if not attempts[-1].verdict.miss:
                return attempts[-1]
    best = min(attempts, key=lambda each: each.verdict.miss)
    if best.verdict.miss < 1e-4 and not best.verdict.failure:
        return best
    _, movable_count, free = structure.counts()
    failure = (
        "No gain of this structure was found that places these poles, though one may exist: the "
        f"best is off by {best.verdict.miss:.1e}."
    )
    if free < movable_count:
        failure += (
            f" The gain has {free} degrees of freedom for {movable_count} poles, so most sets are "
            f"out of reach; give {free}."
        )
    return best._replace(verdict=best.verdict._replace(failure=failure))


def _verified(structure: FloatPatternStructure, F: Array, poles: Array) -> Placed:
    """`poles` are all of them, or the few that were asked for."""
    model, fixed = structure.model, structure.reach.fixed.values
    K, asked, others = state_gain(model, F), poles, None
    if len(poles) < structure.size:
        true = FloatSpectrum.of(model.A, model.B, K, model.discrete).values()
        rest = np.delete(true, nearest_slots(poles, true))
        rest[np.abs(rest) <= 1e-14 * norm(model.A)] = 0
        poles = np.append(
            poles, np.where(np.abs(rest.imag) > 1e-14 * np.abs(rest), rest, rest.real)
        )
        slots = nearest_slots(fixed, poles)
        others = np.delete(poles, [*range(len(asked)), *slots])
    slots = nearest_slots(fixed, poles)
    places = np.append(np.delete(np.arange(len(poles)), slots), slots)
    setting = Setting(model, len(poles) - len(fixed), np.inf, False, structure.tol)
    unstable = None if structure.is_stabilizable() else instability(structure)
    request = FloatRequest(
        poles[places], np.argsort(places), fixed, setting, unstable, others=others
    )
    verdict = request.judge(model, K)
    if (
        others is not None
        and are_inside(asked, model.discrete)
        and not are_inside(others, model.discrete)
    ):
        verdict = verdict._replace(mistake=_others_unstable(wording.listed(others)))
    return Placed(model, K, request, verdict, F if model.reads_outputs else None)


def _exact(structure: PatternStructure, target: Target, solution: PatternSolution) -> Placed:
    from ..exact import polynomials  # loads SymPy
    from .exact_pattern_request import ExactPatternRequest

    model, (F, given, polynomial, conditions) = structure.model, solution
    is_stable = partial(polynomials.is_stable, discrete=model.discrete)
    asked = target.exact_polynomial()
    movable = polynomials.divided(polynomial, structure.fixed_factor()) or polynomial
    only_fixed_modes_fail = structure.is_stabilizable() is False and is_stable(movable)
    unstable = instability(structure) if only_fixed_modes_fail else None
    conditions = tuple(dict.fromkeys([*structure.conditions(), *conditions]))
    request = ExactPatternRequest(
        structure,
        polynomial,
        given,
        unstable,
        conditions,
        is_thesis_gain=False,
        asked=target.degree,
    )
    verdict = request.met()
    if (
        target.degree not in structure.counts()[:2]
        and is_stable(asked)
        and is_stable(movable) is False
    ):
        rest = polynomials.divided(polynomial, asked) or polynomial
        verdict = verdict._replace(
            mistake=_others_unstable(f"the roots of {wording.polynomial(rest, model.discrete)}")
        )
    return Placed(model, state_gain(model, F), request, verdict, F if model.reads_outputs else None)


def _searched_for_exact(structure: PatternStructure, target: Target) -> Placed:
    """The gain is algebraic, of high degree; it is exact only if it proves to be a simple one."""
    import sympy

    from ..exact import polynomials

    model = structure.model
    floats = replace(model.in_floats(), returns_sympy=True)
    rounded = read_target(target.poles, target.polynomial, floats)
    found = _searched(FloatPatternStructure(floats, structure.tol), rounded)
    simple = [Fraction(x).limit_denominator(10**4) for x in np.nan_to_num(found.gain).flat]
    F = sympy.ImmutableMatrix(*found.gain.shape, simple)
    with suppress(ValueError):
        polynomial = polynomials.closed_loop(model.A, model.B, state_gain(model, F))
        if polynomials.divided(polynomial, target.exact_polynomial()):
            return _exact(structure, target, PatternSolution(F, target.poles, polynomial))
    note = "This gain comes from a search in floating point, so it is not exact."
    return found._replace(request=replace(cast(FloatRequest, found.request), remarks=(note,)))


def _others_unstable(where: str) -> str:
    return (
        f"The poles asked for are placed, but the loop is not stable: the others land at {where}."
    )

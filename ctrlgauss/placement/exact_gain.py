"""From a request that an exact plant allows to a gain that meets it exactly."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
import sympy

from ..analysis.exact_structure import ExactStructure, FullPolynomial
from ..analysis.refusals import instability
from ..exact import polynomials
from ..exact.approximations import check_at_a_point
from ..exact.controllable_subspace import assumptions
from ..exact.correction import corrected
from ..exact.gain import exact_gain, simplified
from ..linalg.fields import over_one_field
from ..linalg.quotient_field import has_variables
from ..numeric.arrays import guarded
from ..numeric.assignment.soundness import SOUND_PEAK
from ..numeric.floats import read_reals
from ..numeric.frequency.sweep import sweep_of
from ..numeric.time.realization import Realization
from .exact_request import ExactRequest
from .request import Placed


def thesis_gain(structure: ExactStructure, filled: FullPolynomial) -> Placed:
    model, target = structure.model, polynomials.times(filled.movable, structure.factor)
    K = sympy.zeros(*model.B.shape[::-1])
    conditions: set[sympy.Expr] = set()
    if structure.size:
        A, B, row = structure.with_target(target)
        gain = exact_gain(A, B, row).K
        conditions = {*structure.conditions(), *assumptions(None, gain, row)}
        if structure.rows is not None:
            (gain,) = over_one_field({"the gain": gain.to_Matrix() * structure.rows})
        K = simplified(gain)
        if has_variables(A.domain) and A.domain.has_functions:
            check_at_a_point(model.A, model.B, K, polynomials.times(target, structure.kept_factor))
    only_fixed_modes_fail = structure.is_stabilizable() is False and polynomials.is_stable(
        filled.movable, model.discrete
    )
    request = ExactRequest(
        structure,
        target,
        filled.poles,
        instability(structure) if only_fixed_modes_fail else None,
        tuple(sorted(conditions, key=sympy.default_sort_key)),
    )
    return Placed(model, K.as_immutable(), request, request.met())


def is_fragile(placed: Placed) -> bool:
    """Whether a stable loop's sensitivity peak is past what is sound."""
    if not placed.verdict.spectrum.is_stable():
        return False
    model, poles = placed.model.in_floats(), placed.verdict.spectrum.values()
    with suppress(ValueError), guarded():
        K = read_reals(placed.K, "the gain")
        S = Realization(model.A - model.B @ K, model.B, -K, np.eye(len(K)), poles, model.period)
        return not sweep_of(S).norms.max() <= SOUND_PEAK
    return True


def gain_near(exact: Placed, guide: Placed) -> Placed:
    """The exact gain that is the floating-point `guide` but for a correction of its rounding."""
    request, model = cast(ExactRequest, exact.request), exact.model
    if (
        guide.verdict.failure
        or (K := corrected(model.A, model.B, request.polynomial, guide.K)) is None
    ):
        note = "No accurate gain was found for the objective, so this is the thesis's."
        return exact._replace(request=replace(request, remarks=(note,)))
    request = replace(request, is_thesis_gain=False, remarks=guide.request.remarks)
    return Placed(model, K.as_immutable(), request, request.met())

"""From a request that an exact plant allows to a gain that meets it exactly."""

import sympy

from ..analysis.exact_structure import CompletedPolynomial, ExactStructure
from ..analysis.refusals import instability
from ..exact import polynomials
from ..exact.gain import exact_gain, simplified
from ..exact.subspaces import assumptions
from ..linalg.fields import over_one_field
from ..numeric.assignment.objectives import BALANCED, Objective
from .exact_request import ExactRequest
from .request import Placed


def thesis_gain(
    structure: ExactStructure, completed: CompletedPolynomial, objective: Objective
) -> Placed:
    if objective is not BALANCED and len(structure.indices) > 1:
        raise ValueError(
            f"objective={objective.name!r} is a floating-point search, but this plant is exact; "
            "pass exact=False"
        )
    model, target = structure.model, polynomials.times(completed.movable, structure.factor)
    K = sympy.zeros(*model.B.shape[::-1])
    conditions: set[sympy.Expr] = set()
    if structure.size:
        A, B, row = structure.with_target(target)
        gain = exact_gain(A, B, row).K
        conditions = {*structure.conditions(), *assumptions(None, gain, row)}
        if structure.rows is not None:
            (gain,) = over_one_field({"the gain": gain.to_Matrix() * structure.rows})
        K = simplified(gain)
    only_fixed_modes_fail = structure.is_stabilizable() is False and polynomials.is_stable(
        completed.movable, model.discrete
    )
    request = ExactRequest(
        structure,
        target,
        completed.poles,
        instability(structure) if only_fixed_modes_fail else None,
        tuple(sorted(conditions, key=sympy.default_sort_key)),
    )
    return Placed(model, K.as_immutable(), request, request.met())

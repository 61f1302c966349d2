"""From a request that a floating-point plant allows to a verified gain."""

import numpy as np

from ..analysis.float_structure import CompletedPoles, FloatStructure
from ..analysis.refusals import instability
from ..limits import SEARCH_SIZE
from ..numeric.arrays import guarded
from ..numeric.assignment.assessment import assessed
from ..numeric.assignment.objectives import BALANCED, Objective
from ..numeric.assignment.selection import Selection
from .float_request import FloatRequest
from .float_verdict import Setting
from .request import Placed


def float_gain(
    structure: FloatStructure, completed: CompletedPoles, objective: Objective
) -> Placed:
    model, r, rank = structure.model, structure.dimension, len(structure.indices)
    SEARCH_SIZE.check(r * (r + rank) * 2 * rank, "The design")
    is_movable = np.ones(structure.size, dtype=bool)
    is_movable[completed.slots] = False
    movable, fixed = completed.poles[is_movable], completed.poles[completed.slots]
    wanted = np.concatenate([movable, fixed])
    places = np.concatenate([np.flatnonzero(is_movable), completed.slots])
    with guarded():
        selection = Selection(structure.A, structure.B, structure.split, movable, fixed, objective)
        if (part := structure.part) is None:
            found = selection.run()
        else:
            K = selection.run().K @ part.rows if r else np.zeros(model.B.T.shape)
            wanted = np.concatenate([wanted, part.kept])
            places = np.append(places, np.arange(structure.size, len(wanted)))
            found = assessed(model.A, model.B, K, wanted)
        served = selection.served
        request = FloatRequest(
            wanted,
            np.argsort(places),
            fixed,
            Setting(model, r, structure.split.margin.kept, rank > 1 and served is not BALANCED),
            None if structure.is_stabilizable() else instability(structure),
            () if served is objective else (_switch(objective, served),),
        )
        return Placed(model, found.K + 0.0, request, request.verdict_on(found))


def _switch(asked: Objective, served: Objective) -> str:
    return (
        f"The gain for objective={asked.name!r} did not place the poles accurately, so this is the "
        f"{served.name!r} one."
    )

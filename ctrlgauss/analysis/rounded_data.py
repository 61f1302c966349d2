"""The caution for a plant that is controllable only by the rounding of its typed entries."""

import numpy as np

from ..display import wording
from ..numeric.arrays import Array, guarded
from ..numeric.structure.controllable_part import split_plant
from ..numeric.structure.distances import fixed_within_rounding
from ..plants.model import Model

MOST_STATES = 60


def rounding_doubt(model: Model, tol: float, loop_poles: Array | None = None) -> list[str]:
    """No sentence or one. With the poles of a loop, it is only about a mode that was moved."""
    if model.exact or model.pattern or len(model.A) > MOST_STATES:
        return []
    with guarded():
        found = fixed_within_rounding(model.A, model.B, split_plant(model.A, model.B, tol))
    if found is None:
        return []
    modes, cutoff = found
    if loop_poles is not None:
        moves = np.abs(modes[:, None] - loop_poles).min(axis=1)
        if (moves <= cutoff * np.abs(modes)).all():  # such a move needs no large gain
            return []
    terms, verb = wording.terms(model.dual), "is" if len(modes) == 1 else "are"
    return [
        f"T{wording.named('mode', modes)[1:]} {verb} un{terms.reached} within the rounding of the "
        f"data, so a gain that moves {'it' if len(modes) == 1 else 'them'} rests on digits that "
        f"the plant may not have. tol={cutoff:.0e} treats {'it' if len(modes) == 1 else 'them'} so."
    ]

"""Poles that were meant for the other time base."""

import numpy as np

from ..numeric.floats import to_numbers
from ..numeric.spectrum.poles import are_inside, are_stable, boundary_gaps
from ..plants.model import Model
from ..plants.reading.target import Target


def time_base_mix_up(model: Model, target: Target) -> str | None:
    """Say so if the request is unstable in the stated time base, and stable in the other."""
    if not model.has_time_base or not target.degree:
        return None
    given = np.array(target.poles if target.polynomial is None else target.polynomial)
    try:
        values = to_numbers(given, "the request")
    except ValueError:  # symbols
        return None
    poles = (values if target.polynomial is None else np.roots(values)) + 0j
    outside = ~are_stable(poles, model.discrete) & (boundary_gaps(poles, model.discrete) > 1e-3)
    if not (outside.any() and are_inside(poles, not model.discrete)):
        return None
    if model.discrete:
        remedy = "If they are continuous-time poles s, pass exp(s·dt)"
    else:
        remedy = "If they are discrete-time poles, sample the plant or state its dt"
    return (
        f"These poles make the loop unstable, since the plant is in "
        f"{'discrete' if model.discrete else 'continuous'} time. {remedy}."
    )

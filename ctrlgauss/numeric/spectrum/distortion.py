"""How far a loop's polynomial is from the wanted one, as its responses feel it.

With one input, each response is the wanted one filtered by the ratio of the two polynomials. So
the measure is that ratio's largest distance from 1 along the stability boundary. Unlike a distance
between poles it is strict near the boundary, and blind to the harmless scatter of a multiple pole.
"""

import numpy as np

from ..arrays import Array
from ..frequency.grid import boundary, resolving
from .poles import boundary_gaps
from .polynomials import log_ratio

NEGLIGIBLE_DISTORTION = 1e-9


def distortion(found: Array, wanted: Array, discrete: bool) -> float:
    """The measure for stable wanted poles, each beside its true one; tiny values are bounds."""
    if not len(wanted):
        return 0.0
    bound = float((np.abs(found - wanted) / boundary_gaps(wanted, discrete)).sum())
    if not NEGLIGIBLE_DISTORTION < bound < np.inf:
        return bound if bound < np.inf else np.inf
    frequencies = resolving(wanted, discrete, max(0.5, len(wanted) / 300), 1, 2)
    points = boundary(np.append(frequencies, [np.inf] * discrete), discrete)
    ratios = np.expm1(log_ratio(points, found - discrete, wanted - discrete))
    return float(np.nan_to_num(np.abs(ratios), nan=np.inf, posinf=np.inf).max())

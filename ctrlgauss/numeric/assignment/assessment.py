"""What verification finds of a gain, and whether that is within tolerance."""

from typing import NamedTuple

import numpy as np

from ...limits import CERTIFIED_SIZE
from ..arrays import EPS, Array
from ..spectrum.verification import Check, exact_check, rounding_errors, verify

TOLERATED = 1e-6
TOLERATED_MULTIPLE = 1e-2


class Assessment(NamedTuple):
    """A gain and what verification found, pole by pole in the order of the wanted poles."""

    K: Array
    poles: Array
    errors: Array
    rounding: Array
    """The errors to expect once A - BK is rounded to doubles."""
    counts: Array
    """How often each pole occurs among the wanted ones."""
    is_bound: bool
    """Whether the errors are only upper estimates."""

    @property
    def allowed(self) -> Array:
        return np.minimum(TOLERATED ** (1 / self.counts), TOLERATED_MULTIPLE)

    @property
    def excess(self) -> float:
        """The worst error as a multiple of what is allowed."""
        return float((np.maximum(self.errors, self.rounding) / self.allowed).max())


def assessed(A: Array, B: Array, K: Array, wanted: Array, check: Check | None = None) -> Assessment:
    """Verify a gain, unless that is done already, and judge its sensitivity to rounding."""
    check = check or verify(A, B, K, wanted)
    counts = (np.abs(wanted[:, None] - wanted) <= 8 * EPS * np.abs(wanted)).sum(axis=1)
    rounding = rounding_errors(A, B, K, wanted, check)
    return Assessment(K, check.poles, check.errors, rounding, counts, check.is_bound)


def checked_exactly(A: Array, B: Array, found: Assessment, wanted: Array) -> Assessment:
    """Replace upper estimates by true errors, where exact checks of one gain are affordable."""
    if not found.is_bound or len(A) > CERTIFIED_SIZE.most:
        return found
    if not np.isfinite(closed := A - B @ found.K).all():
        return found
    rounded = exact_check(closed, 0 * B, 0 * found.K, wanted)
    check = exact_check(A, B, found.K, wanted)._replace(drift=rounded.errors)
    return assessed(A, B, found.K, wanted, check)

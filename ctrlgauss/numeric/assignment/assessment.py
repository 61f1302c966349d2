"""What verification finds of a gain, and whether that is within tolerance.

Stable poles are judged by the distortion of their polynomial. Distinct poles in continuous time
must each be near their place as well. Multiple and sampled ones need not be if the polynomial is
right, since rounding scatters them in ways that no response shows.
"""

from typing import NamedTuple

import numpy as np

from ...limits import CERTIFIED_SIZE
from ..arrays import EPS, Array
from ..spectrum.distortion import distortion
from ..spectrum.poles import boundary_gaps, inside, magnitudes, match
from ..spectrum.verification import EXACT_STATES, Check, exact_check, verify

TOLERATED = 1e-6
TOLERATED_MULTIPLE = 1e-2
TOLERATED_DISTORTION = 1e-4


class Aim:
    """The wanted poles, and what passes for each."""

    def __init__(self, poles: Array, discrete: bool, drifting: slice = slice(0), tol: float = 0.0):
        """The `drifting` poles are fixed only to within `tol`."""
        self.poles, self.discrete = poles, discrete
        self.counts = (np.abs(poles[:, None] - poles) <= 8 * EPS * np.abs(poles)).sum(axis=1)
        self.allowed = np.minimum(TOLERATED ** (1 / self.counts), TOLERATED_MULTIPLE)
        self.is_stable = np.array(inside(poles, discrete), bool)
        if 10 * tol > TOLERATED:
            self.allowed[drifting] = np.maximum(self.allowed[drifting], min(10 * tol, 0.05))
            self.is_stable[drifting] = False
        self.may_scatter = discrete or self.counts.max(initial=1) > 1

    def distortion(self, found: Array) -> float:
        return distortion(found[self.is_stable], self.poles[self.is_stable], self.discrete)

    def excess(self, errors: Array, distorted: float) -> float:
        """The worst error as a multiple of what passes."""
        ratios = errors / self.allowed
        if self.may_scatter:
            ratios[self.is_stable] = np.minimum(ratios[self.is_stable], distorted / TOLERATED)
        return max(float(ratios.max()), distorted / TOLERATED_DISTORTION)


class Deviation(NamedTuple):
    """Pole by pole, in the order of the wanted ones."""

    poles: Array
    errors: Array
    distortion: float
    excess: float


class Assessment(NamedTuple):
    K: Array
    true: Deviation
    rounded: Deviation
    """What to expect once A - BK is rounded to doubles."""
    is_bound: bool
    """Whether the errors are only upper estimates."""

    @property
    def excess(self) -> float:
        return max(self.true.excess, self.rounded.excess)


def assessed(A: Array, B: Array, K: Array, aim: Aim, check: Check | None = None) -> Assessment:
    """Verify a gain, unless that is done already, and judge its sensitivity to rounding."""
    check = check or verify(A, B, K, aim.poles)
    true = _deviation(check, aim)
    # Scattered poles that are each known to a few percent may not give their polynomial to 1e-6.
    is_doubtful = check.is_bound or (len(A) > EXACT_STATES and true.excess > 1)
    if is_doubtful and (plain := _by_eigensolver(A - B @ K, aim)):
        return Assessment(K, plain, plain, True)
    if check.drift is not None:
        stable = aim.is_stable
        moves = (check.drift * magnitudes(aim.poles))[stable]
        bound = float((moves / boundary_gaps(aim.poles[stable], aim.discrete)).sum())
        if bound <= TOLERATED:
            rounded = Deviation(check.poles, check.drift, bound, aim.excess(check.drift, bound))
            return Assessment(K, true, rounded, check.is_bound)
    again = verify(A - B @ K, np.zeros_like(B), np.zeros_like(K), aim.poles)
    again = again if check.drift is None else again._replace(errors=check.drift)
    return Assessment(K, true, _deviation(again, aim), check.is_bound)


def checked_exactly(A: Array, B: Array, found: Assessment, aim: Aim) -> Assessment:
    """Replace upper estimates by true errors, where exact checks of one gain are affordable."""
    if not found.is_bound or len(A) > CERTIFIED_SIZE.most:
        return found
    if not np.isfinite(closed := A - B @ found.K).all():
        return found
    true = _deviation(exact_check(A, B, found.K, aim.poles), aim)
    if found.excess <= 1:
        return found._replace(true=true, is_bound=False)
    rounded = _deviation(exact_check(closed, 0 * B, 0 * found.K, aim.poles), aim)
    return Assessment(found.K, true, rounded, False)


def _deviation(check: Check, aim: Aim) -> Deviation:
    distorted = aim.distortion(check.poles)
    return Deviation(check.poles, check.errors, distorted, aim.excess(check.errors, distorted))


def _by_eigensolver(closed: Array, aim: Aim) -> Deviation | None:
    """For long Jordan chains in a large loop, if their polynomial proves right.

    An eigensolver's values are those of a matrix within rounding of the loop. They scatter, but if
    their polynomial is the wanted one, rounding cannot be what makes it so.
    """
    if not (aim.may_scatter and np.isfinite(closed).all()):
        return None
    found = np.linalg.eigvals(closed).astype(complex)
    found = found[match(aim.poles, found)]
    plain = _deviation(Check(found, np.abs(found - aim.poles) / magnitudes(aim.poles), None), aim)
    return plain if plain.excess <= 1 else None

"""How far the truth may be from a fit, as the few models that are worst for a loop.

The covariance of the fitted numbers is an ellipsoid. Each variant is the point of it where the gain
or the lag is greatest, at a frequency where loops have their margins.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.signal import fftconvolve

from ..numeric.arrays import Array
from .forms import Element
from .problem import Fit, Problem
from .transfers import Transfer

REACH = 2.2  # on the sum of two estimates of a variance, so about three standard deviations
WIDEST = 0.3  # of the large change of a searched number: its deviation if the data tell nothing
LEAST_GAIN = 0.02  # by which the gain is always doubted; half the unexplained part adds to it
LEAST_DELAY = 0.5  # ticks: a log cannot tell when between two rows its input moved
NUDGE = 1e-5


Variants: TypeAlias = dict[int, dict[str, Transfer]]
"""By input and by name, in ticks."""


class Direction(NamedTuple):
    angle: float
    """The element's lag in degrees, at the frequency that it is about."""
    gain: float
    lag: float


DIRECTIONS = {
    "high gain": Direction(0, 1, 0),
    "low gain": Direction(0, -1, 0),
    "fast": Direction(180, 1, 0),
    "slow": Direction(180, -1, 0),
    "late": Direction(120, 0, 1),
    "early": Direction(120, 0, -1),
    "fast and late": Direction(150, 0.8, 0.8),
}


def covariance(slopes: Array, residual: Array, prior: Array, floor: float) -> Array:
    """The plain one, plus the one that the residual's own correlation gives; times REACH².

    `prior` has the inverse deviation of each number without data, and `floor` is a variance.
    """
    count = len(residual)
    spare = max(count - len(prior), 1)
    variance = residual @ residual / spare + floor
    known = variance**0.5 * prior  # all that there is for a number that changes nothing
    sizes = np.hypot(np.linalg.norm(slopes, axis=0), known) + 1e-300
    units, ridge = slopes / sizes, np.diag((known / sizes) ** 2 + 1e-12)
    inverse = np.linalg.inv(units.T @ units + ridge)
    window = (1 - np.abs(np.arange(1 - count, count)) / (count / 4)).clip(0)
    correlation = fftconvolve(residual, residual[::-1]) * window / spare
    spread = fftconvolve(units, correlation[:, None], "same", axes=0)
    found = variance * inverse + inverse @ (units.T @ spread) @ inverse
    return np.asarray(REACH**2 * found / np.outer(sizes, sizes))


def slopes_of(function: Callable[[Array], Array], point: Array, scales: Array) -> Array:
    at_point = function(point)
    changes = [function(point + step) - at_point for step in NUDGE * np.diag(scales)]
    return np.column_stack(changes) / (NUDGE * scales)


class Spread:
    """The uncertainty of one output's elements. Its numbers are a fit's vector, then the b."""

    def __init__(
        self, problem: Problem, fit: Fit, numerators: Array, others: dict[int, Transfer]
    ) -> None:
        """The `problem` is whitened, and the `others` fit as well by another measure."""
        self.span, self.fit = problem.span, with_delays(fit)
        self.point, count = np.append(self.fit.vector, numerators), len(self.fit.vector)
        columns, values = problem.projected(self.fit)
        scales = problem.scales(self.fit)

        def residual(vector: Array) -> Array:
            shared, own = problem.projected(self.fit.with_vector(vector))
            return own - shared @ numerators

        slopes = np.hstack([slopes_of(residual, self.point[:count], scales), -columns])
        prior = np.append(1 / (WIDEST * scales), 0 * numerators)
        self.covariance = covariance(slopes, values - columns @ numerators, prior, problem.floor)
        self.others = others
        self.least_gain = float(
            np.hypot(LEAST_GAIN, (1 - problem.explained(fit, numerators) / 100) / 2)
        )

    def variants(self) -> Variants:
        sizes = [len(each.vector) for _, each in self.fit.present]
        sizes += [each.form.zeros + 1 for _, each in self.fit.present]
        places = [np.arange(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        found = {}
        for k, (column, element) in enumerate(self.fit.present):
            own = np.append(places[k], places[k + len(places) // 2])
            found[column] = {
                name: self._farthest(element, own, direction, self.others[column])
                for name, direction in DIRECTIONS.items()
            }
        return found

    def _farthest(
        self, element: Element, own: Array, direction: Direction, other: Transfer
    ) -> Transfer:
        point, covariance = self.point[own], self.covariance[np.ix_(own, own)]
        count = len(element.vector)

        def transfer(numbers: Array) -> Transfer:
            changed = element.with_vector(numbers[:count].tolist())
            return Transfer.of(changed, numbers[count:], self.span)

        nominal = transfer(point)

        def reach(numbers: Array) -> Array:
            return np.array([reach_of(transfer(numbers), nominal, direction, self.span)])

        slope = slopes_of(reach, point, np.sqrt(covariance.diagonal()) + 1e-300)[0]
        most = np.sqrt(abs(slope @ covariance @ slope)) + 1e-300
        change = covariance @ slope / most
        while _turns_over(transfer(point + change), nominal):
            change /= 2
        found = farthest([transfer(point + change), other], nominal, direction, self.span)
        return found._replace(
            numerator=found.numerator * (1 + self.least_gain) ** direction.gain,
            delay=max(found.delay + LEAST_DELAY * direction.lag, 0.0),
        )


def _turns_over(variant: Transfer, nominal: Transfer) -> bool:
    """No integrator could hold a plant whose gain has the other sign, or next to none."""
    return variant.gain * np.sign(nominal.gain) < 0.2 * abs(nominal.gain)


def with_delays(fit: Fit) -> Fit:
    """A dead time that the data do not need may still be there."""
    for column, each in fit.present:
        form = each.form._replace(has_delay=True)
        fit = fit.with_element(column, each._replace(form=form))
    return fit


def reach_of(variant: Transfer, nominal: Transfer, direction: Direction, span: float) -> float:
    """How far it is from the nominal one in this direction, in nepers and radians."""
    s = 1j * np.geomspace(0.1 / span, np.pi, 400)
    response = nominal(s) * np.exp(-s / 2) * np.sign(nominal.gain)  # behind a hold
    lags = np.maximum.accumulate(-np.degrees(np.unwrap(np.angle(response))))
    index = int(np.searchsorted(lags[:-1], direction.angle)) if direction.angle else 0
    s = s[[index]]
    ratio = variant._replace(delay=nominal.delay)(s)[0] / nominal(s)[0]
    lag = abs(s[0]) * (variant.delay - nominal.delay) - np.angle(ratio)
    return float(direction.gain * np.log(abs(ratio)) + direction.lag * lag)


def farthest(
    variants: Sequence[Transfer], nominal: Transfer, direction: Direction, span: float
) -> Transfer:
    return max(variants, key=lambda each: reach_of(each, nominal, direction, span))

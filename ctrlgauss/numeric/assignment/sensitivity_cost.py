"""The cost of sensitive poles and of a large gain.

It is a weighted sum of log |X⁻¹|², with unit eigenvectors X, and log(floor + |K|²). Its gradient is
analytic and costs one inverse of X.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, inverse
from .descent import Cost
from .eigenspaces import Family
from .search_basics import chain_rule


class Weights(NamedTuple):
    conditioning: float
    gain: float
    floor: float


def sensitivity_cost(family: Family, weights: Weights) -> Cost:
    """The cost and its gradient, for a stack of coefficient vectors."""
    n, partner, pulled_back = len(family.J), family.partner, chain_rule(family)

    def cost(points: Array) -> tuple[Array, Array]:
        count = len(points)
        Z = np.ascontiguousarray(family.columns(points))
        Xt, Gt = Z[:, :, :n], Z[:, :, n:]
        Yt = inverse(Xt)
        Y, Kt = Yt.mT, Yt @ Gt
        right, left, entries = np.vecdot(Xt, Xt), np.vecdot(Y, Y), Kt.reshape(count, -1)
        right += right.take(partner, axis=1)
        spread, gain = np.vecdot(left, right), np.vecdot(entries, entries) + weights.floor
        value = weights.conditioning * np.log(spread) + weights.gain * np.log(gain)

        per_spread = (2 * weights.conditioning / spread)[:, None]
        per_gain = Kt * (2 * weights.gain / gain)[:, None, None]
        inner = (Yt * (per_spread * right)[:, None]) @ Y + per_gain @ Kt.mT
        dXt = Xt * (per_spread * (left + left.take(partner, axis=1)))[:, :, None] - Y @ inner
        return pulled_back(value, np.concatenate([dXt, Y @ per_gain], axis=2))

    return cost

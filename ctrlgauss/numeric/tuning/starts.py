"""Stable gains to start from: regulators of many speeds, which all have sound margins.

Weight on the outputs draws poles to slow stable zeros, and a least rate of decay moves the slow
modes of the plant while it leaves the fast ones alone.
"""

import numpy as np

from ..arrays import Array, column_norms, inverse, power_of_two
from ..assignment.riccati import regulator
from ..frequency.direct import plant_response
from ..structure.controllable_part import DEFAULT_TOL, split_plant
from ..structured_gains.channels import StructuredPlant
from ..time.simulation import rates


def regulators(A: Array, B: Array, C: Array, period: float, span: float, reach: int) -> list[Array]:
    """State gains for the outputs C, with bandwidths up to 4^reach over the span."""
    split = split_plant(A, B, DEFAULT_TOL)
    if not split.dimension:
        return [np.zeros(B.T.shape)]
    lift, projection = split.lift(), split.projection()
    if split.dimension == len(A):
        lift = projection = np.eye(len(A))
    A, B, C = projection @ A @ lift, projection @ B, C @ lift
    speeds = 4.0 ** np.arange(reach + 1) * 1.5 / span
    speeds = np.unique(np.minimum(speeds, 2 / period)) if period else speeds
    points = (0.2 + 1j) * speeds
    unit = np.eye(len(A))
    gains = []
    for response in plant_response(A, B, unit, np.exp(points * period) if period else points):
        sizes = np.linalg.norm(C @ response, axis=1)
        rows = C[sizes > 0] / sizes[sizes > 0, None]
        Q = rows.T @ rows + np.diag(1e-9 / (np.abs(response) ** 2).sum(axis=1).clip(1e-200))
        for decay in (0.1 / span, 1.5 / span, 3.5 / span):
            growth = np.exp(decay * period)
            shifted = A * growth if period else A + decay * unit
            K = regulator(shifted, B * growth, Q, np.eye(B.shape[1]), bool(period), is_rough=True).K
            gains += [K @ projection] if np.isfinite(K).all() else []
    return gains or [np.zeros((B.shape[1], projection.shape[1]))]


def wired_starts(plant: StructuredPlant, C: Array, period: float, span: float) -> list[Array]:
    """The gains of this structure that act most like the regulators, and stable ones near them."""
    A, B = plant.A, plant.B
    speeds = np.minimum(np.geomspace(0.3, 300, 25) / span, 3 / period if period else np.inf)
    points = (0.01 + 1j) * speeds
    points = np.exp(points * period) if period else points
    gains = []
    for K in regulators(A, B, C, period, span, 4):
        x = np.hstack(list(plant_response(A - B @ K, B, np.eye(len(A)), points)))
        x = np.hstack([x.real, x.imag])
        y, F = (plant.C - plant.D @ K) @ x, np.zeros(plant.free.shape)
        sizes = power_of_two(column_norms(y.T))
        for row, used in enumerate(plant.free):
            F[row, used] = (
                np.linalg.lstsq((y / sizes[:, None])[used].T, K[row] @ x, rcond=None)[0]
                / sizes[used]
            )
        gains += [F, F / 5]
    inputs, signals = plant.units(
        np.exp(-4 * period / span) * np.ones(1) if period else np.full(1, -4 / span + 0j)
    )
    return gains + _stabilised(plant, np.array(gains), inputs[:, None] / signals, period, span)


def _stabilised(
    plant: StructuredPlant, gains: Array, units: Array, period: float, span: float
) -> list[Array]:
    """An evolution of the gains towards poles that decay within the span."""
    rng = np.random.default_rng(0)

    def growth(F: Array) -> Array:
        direct = inverse(np.eye(F.shape[1]) + F @ plant.D) @ F
        poles = np.linalg.eigvals(
            np.nan_to_num(plant.A - plant.B @ direct @ plant.C).clip(-1e100, 1e100)
        )
        return np.maximum(rates(poles, period).real.max(axis=1), -4 / span)

    pool = np.concatenate(
        [
            gains,
            plant.free
            * units
            * rng.normal(size=(60, *units.shape))
            * 10 ** rng.uniform(-3, 1, (60, 1, 1)),
        ]
    )
    for _ in range(40):
        values = growth(pool)
        best = pool[np.argsort(values, kind="stable")[:6]]
        if values.min() <= -4 / span:
            break
        parents = np.repeat(best, 12, axis=0)
        sizes = (np.abs(parents) + 0.01 * units) * 10 ** rng.uniform(-2, 0.3, (len(parents), 1, 1))
        pool = np.concatenate([best, parents + plant.free * sizes * rng.normal(size=parents.shape)])
    return list(best)

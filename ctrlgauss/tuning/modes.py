"""Which poles of a loop the limits on damping and frequency are about."""

import numpy as np

from ..controllers.controller import Controller
from ..loops.interconnection import open_loop
from ..numeric.arrays import Array, guarded
from ..numeric.spectrum.matching import nearest_slots
from ..numeric.structure.minimal import minimal
from ..numeric.structure.zeros import invariant_zeros
from ..numeric.time.trajectories import rates
from ..plants.model import Model

DIES_AT_ONCE = np.exp(-1)  # a sampled pole within this radius is down to 2% after four samples
FADE = 0.15  # the search sees a pole come into play over this much of that radius


def unmoved_modes(plant: Model, controller: Controller) -> Array:
    """The plant's modes that the controls do not reach, or the sensors do not show."""
    opened = open_loop(plant, controller, False)
    own = np.linalg.eigvals(opened.A) + 0j
    with guarded():
        moved = minimal(opened.A, opened.B, opened.C[len(plant.C) :])[0]
    return np.delete(own, nearest_slots(np.linalg.eigvals(moved) + 0j, own)) if len(moved) else own


def relevance(poles: Array, plant: Model, unmoved: Array) -> Array:
    """1 for each pole that counts, and less for one that is exempt: 0 if it is so clearly.

    Exempt are the modes that feedback does not move, and sampled poles that die within a few
    samples. So are those of a line of delays, which swing and die within a few times its length.
    """
    gaps = np.abs(poles[..., None] - unmoved)
    counts = ~(gaps <= 1e-7 * np.abs(unmoved - plant.discrete) + 1e-12).any(axis=-1)
    if not plant.discrete:
        return counts * 1.0
    length = 1 + plant.longest_lag
    swings = np.abs(np.angle(poles)) * length > np.pi / 2
    left = np.abs(poles) ** np.where(swings, length, 1)
    return counts * np.clip(1 + (left / DIES_AT_ONCE - 1) / FADE, 0, 1)


def moved_share(poles: Array, plant: Model) -> Array:
    """0 for a pole that is one of the plant's own, which feedback leaves alone; up to 1 for others.

    It is left alone within its own rate of decay and 1% of its size, if half that rate is left.
    """
    n, closed = plant.own_states, rates(poles, plant.period)[..., None]
    own = rates(np.linalg.eigvals(plant.A[:n, :n]) + 0j, plant.period)
    own = own[own.real < 0]
    distances = np.abs(closed - own) / (-own.real + 0.01 * np.abs(own))
    slowed = own.real / np.minimum(closed.real, -1e-300) / 2
    return np.clip(np.maximum(distances, slowed).min(axis=-1, initial=2) - 1, 0, 1)


def may_be_stable(plant: Model, controller: Controller) -> bool:
    """Whether some controller for these sensors is stable by itself.

    That takes an even number of real unstable poles between each two such zeros of the plant.
    """
    if plant.B.shape[1] > 1:  # a zero of every element at once is next to unknown
        return True
    opened, rows = open_loop(plant, controller, False), slice(len(plant.C), None)
    with guarded():
        A, B, C = minimal(opened.A, opened.B, opened.C[rows])
        zeros = invariant_zeros(A, B, C, opened.D[rows]) if len(A) else np.zeros(0)
    poles, zeros = (
        np.sort(x.real[(x.imag == 0) & (x.real > plant.discrete + 1e-9)])
        for x in (np.linalg.eigvals(A) + 0j, zeros + 0j)
    )
    return not (np.diff(np.searchsorted(poles, [*zeros, np.inf])) % 2).any()

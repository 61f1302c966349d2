"""The least response of each tracked output to the other references.

If each eigenvector shows in one output alone, the outputs cannot disturb one another (Moore). Such
eigenvectors are the starts, for many ways to share out the poles. From the best of them, the energy
of the cross responses is minimised; its gradient is by differences.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import Array, inverse
from ..frequency.grid import resolving
from ..spectrum.poles import are_inside
from ..structure.independence import Part, independent_parts
from .descent import Cost, Effort, descend
from .modal_loop import ModalLoop
from .objectives import BALANCED, Choice, Found, Objective, PlantView
from .search_basics import FAILED
from .shapes import pole_bases

SHARINGS = 600
MOST_UNKNOWNS = 150  # past this, the best start stands


@dataclass(frozen=True, eq=False)
class Decoupling(Objective):
    plant: PlantView | None = None
    name = "decoupling"
    needs_states = True

    def for_plant(self, poles: Array, plant: PlantView) -> Objective:
        p, m = plant.D.shape
        if not 2 <= p <= m:
            raise ValueError(
                "objective='decoupling' needs at least two tracked outputs and a control for "
                f"each, but there are {p} and {m}; pass C, or choose with cg.Plant(tracked=...)"
            )
        if not are_inside(poles, plant.discrete):
            raise ValueError("objective='decoupling' needs stable poles: no other loop tracks")
        return Decoupling(plant)

    def parts(self, A: Array, B: Array) -> list[Part]:
        plant = cast(PlantView, self.plant)
        return independent_parts(A, B, plant.C, plant.D)

    def search(self, choice: Choice) -> Iterator[Found]:
        (balanced,) = BALANCED.search(choice)
        plant = cast(PlantView, self.plant)
        if not choice.is_forced:
            loop = ModalLoop(choice, plant.discrete)
            cross = _cross_energy(loop, plant)
            starts = np.vstack(
                [balanced.coefficients, *([] if loop.links else [_shared(choice, plant)])]
            )
            values = np.concatenate(
                [cross(part) for part in np.array_split(starts, 1 + len(starts) // 50)]
            )
            points = starts[np.argsort(values, kind="stable")[:3]]
            if values.min() > -40 and points.shape[1] <= MOST_UNKNOWNS:
                points, values = descend(_by_differences(cross), points, Effort(150, 10, 2e-3))
                points = points[np.argsort(values, kind="stable")]
            for point in points:
                yield Found(point, self, choice)


def _shown(choice: Choice, plant: PlantView) -> Array:
    """The map from a column of [X; G] to the tracked outputs."""
    return np.hstack([plant.C @ choice.split.lift(), -plant.D @ choice.inputs])


def _shared(choice: Choice, plant: PlantView) -> Array:
    """Coefficient vectors in which each eigenvector shows in one output, as far as it can."""
    shown, rng, parts = _shown(choice, plant), np.random.default_rng(0), []
    for _, pole, basis in pole_bases(choice):
        rows = shown @ basis
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
        wishes = np.where(np.eye(len(rows)), 1.0, 0.0)
        options = np.linalg.lstsq(rows, wishes, rcond=1e-13)[0].T
        options = options / np.linalg.norm(options, axis=1, keepdims=True).clip(1e-300)
        options = np.hstack([options.real, options.imag]) if pole.imag else options
        parts.append(options[rng.integers(len(options), size=SHARINGS)])
    return np.unique(np.hstack(parts), axis=0)


def _cross_energy(loop: ModalLoop, plant: PlantView) -> Callable[[Array], Array]:
    """The log of that energy, with a little for the sensitivity function and the conditioning."""
    choice, n, p = loop.choice, len(loop.U), len(plant.C)
    frequencies = resolving(loop.poles, plant.discrete, 0.6, 1.5, 3)
    weights = loop.weights_at(frequencies)
    shares = np.gradient(frequencies)[1:] / frequencies[1:] ** 2  # a step's transform is 1/s
    shares, shown = shares / shares.sum(), _shown(choice, plant)
    entry = None if plant.references is None else choice.split.projection() @ plant.references

    def cost(points: Array) -> Array:
        Z = choice.family.columns(points)
        Y, (G, W) = inverse(Z[:, :, :n]).mT, loop.factors(points)
        outputs, RW = shown @ Z.mT @ loop.U, loop.resolved(weights, W)
        driven = RW if entry is None else loop.resolved(weights, loop.U.conj().T @ Y @ entry)
        T = (outputs @ driven.reshape(len(Z), n, -1)).reshape(len(Z), p, len(frequencies), -1)
        T = T.swapaxes(1, 2) + (plant.D if entry is None else 0)
        steady = T[:, :1].conj().mT
        T = T[:, 1:] @ steady @ inverse(T[:, :1] @ steady)
        energy = (np.abs(T * (1 - np.eye(p))) ** 2).sum(axis=(2, 3)) @ shares
        peak = (np.abs(loop.sensitivities(G, RW)) ** 2).sum(axis=(2, 3)).max(axis=1)
        spread = (np.vecdot(Y, Y) * np.vecdot(Z[:, :, :n], Z[:, :, :n])).sum(axis=1)
        value = np.log(energy + 1e-24) + 0.1 * np.log(peak) + 0.02 * np.log(spread)
        return np.where(np.isfinite(value) & (spread < 1e18), value, FAILED)

    return cost


def _by_differences(value: Callable[[Array], Array]) -> Cost:
    def cost(points: Array) -> tuple[Array, Array]:
        offsets = 1e-7 * np.eye(points.shape[1] + 1, points.shape[1], -1)
        values = np.array([value(point + offsets) for point in points])
        return values[:, 0], (values[:, 1:] - values[:, :1]) / 1e-7

    return cost

"""Eigenvectors that were asked for, entry by entry.

Each pole's eigenvectors are narrowed to those that fit the given entries best, by least squares.
What freedom the free entries leave goes to the objective.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ..arrays import Array
from ..scaling import balancing, rescaled
from ..spectrum.matching import FOUR_DIGITS
from ..spectrum.poles import match
from .eigenspaces import Family
from .modal_loop import ModalLoop
from .objectives import Choice, Found, Objective, PlantView


class Wish(NamedTuple):
    pole: complex
    vector: Array
    """NaN where an entry is free."""


def best_fits(vectors: Array, wishes: Sequence[Array]) -> tuple[Array, Array]:
    """The combination of the columns that fits best, and columns for those that change nothing.

    If only zeros are given, the first is of unit length.
    """
    given = [~np.isnan(wish) for wish in wishes]
    rows = np.vstack([vectors[mask] for mask in given])
    values = np.concatenate([wish[mask] for wish, mask in zip(wishes, given, strict=True)])
    to_unit = np.linalg.pinv(np.linalg.qr(vectors, mode="r"), rcond=1e-15)
    rows = rows @ to_unit
    _, sizes, Vh = np.linalg.svd(np.vstack([rows, 0 * to_unit[:1]]))
    idle = to_unit @ Vh[np.count_nonzero(sizes > 1e-11) :].conj().T
    if not values.any():
        return to_unit @ Vh[-1].conj(), idle
    return to_unit @ np.linalg.lstsq(rows, values, rcond=1e-11)[0], idle


def pole_bases(choice: Choice) -> Iterator[tuple[int, complex, Array]]:
    """For each real pole and each pair, of a loop with no chain: its column, itself, its basis."""
    family, rank = choice.family, choice.inputs.shape[1]
    for j, other in enumerate(family.partner.tolist()):
        if other == j:
            yield j, complex(family.J[j, j] * choice.rate), family.maps[j, :, :rank]
        elif other > j:
            basis = family.maps[j, :, :rank] + 1j * family.maps[other, :, :rank]
            yield j, complex(family.J[j, j], family.J[j, other]) * choice.rate, basis


@dataclass(frozen=True)
class Shaped(Objective):
    """Another objective, among the eigenvectors that fit the wishes."""

    inner: Objective
    wishes: tuple[Wish, ...]
    name = "eigenvectors"
    needs_states = True

    def for_plant(self, poles: Array, plant: PlantView) -> Objective:
        return Shaped(self.inner.for_plant(poles, plant), self.wishes)

    def search(self, choice: Choice) -> Iterator[Found]:
        if ModalLoop(choice, False).links:
            raise ValueError(
                "eigenvectors needs one for each pole, but a pole is repeated more often than "
                "these inputs can give it eigenvectors; spread the repeated poles"
            )

        def narrowed(metric: Array) -> Family:
            return self._narrowed(choice._replace(family=choice.family_under(metric)))

        narrow = choice._replace(family=self._narrowed(choice), family_under=narrowed)
        return (found._replace(serves=self) for found in self.inner.search(narrow))

    def _narrowed(self, choice: Choice) -> Family:
        family, rank, lift = choice.family, choice.inputs.shape[1], choice.split.lift()
        maps, start, seen = family.maps.copy(), family.least_input.copy(), Counter[complex]()
        for j, pole, basis in pole_bases(choice):
            own, mirrored = (
                [w.vector for w in self.wishes if w.pole == z] for z in (pole, pole.conjugate())
            )
            wishes = own[seen[pole] :][:1] + [
                x.conj() for x in mirrored[seen[pole] :][: bool(pole.imag)]
            ]
            seen[pole] += 1
            if not wishes or np.isnan(wishes).all():
                continue
            best, idle = best_fits(
                lift @ basis[: lift.shape[1]], wishes if pole.imag else [wishes[0].real]
            )
            if not best.any():
                continue
            span = orth(
                np.column_stack([best / np.linalg.norm(best), idle / np.linalg.norm(idle, axis=0)]),
                1e-9,
            )
            P, best = span @ span.conj().T, best / np.linalg.norm(best)
            if pole.imag:
                P, best = (
                    np.block([[P.real, -P.imag], [P.imag, P.real]]),
                    np.append(best.real, best.imag),
                )
            maps[j : j + len(P) // rank, :, : len(P)] @= P
            start[j * rank : j * rank + len(P)] = best
        return family._replace(maps=maps, least_input=start)


def fitted_eigenvectors(closed: Array, poles: Array, wishes: Sequence[Wish]) -> tuple[Array, Array]:
    """The loop's eigenvector for each pole, as near to its wish as it can be, and the misfit."""
    n, scale, waiting = len(closed), balancing(closed), list(wishes)
    values, vectors = np.linalg.eig(closed)
    vectors, misfit = vectors[:, match(poles, values + 0j)] + 0j, np.zeros(n)
    for k, pole in enumerate(poles.tolist()):
        gaps = [abs(each.pole - pole) for each in waiting]
        if not gaps or not min(gaps) <= FOUR_DIGITS * abs(pole):
            continue
        wish = waiting.pop(gaps.index(min(gaps))).vector
        if not (given := ~np.isnan(wish)).any():
            continue
        Vh = np.linalg.svd(rescaled(closed, scale) - pole * np.eye(n))[2]
        space = scale[:, None] * Vh[-np.count_nonzero(poles == pole) :].conj().T
        if (best := space @ best_fits(space, [wish])[0]).any():
            vectors[:, k] = best
        misfit[k] = np.linalg.norm((best - wish)[given]) / (np.linalg.norm(wish[given]) or 1.0)
    real = poles.imag == 0
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(n)]
    turns = np.where(np.abs(largest.imag) > 1e-9 * np.abs(largest), np.abs(largest) / largest, 1)
    vectors[:, real] = (vectors * turns)[:, real].real
    return vectors, misfit

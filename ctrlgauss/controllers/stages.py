"""A controller's arithmetic as data: sums of matrices times named signals.

Composed, the stages are the linear system of every loop; printed, they are the firmware. The
matrices may be doubles, balls or rationals, and the gains may be stacks of them.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, Literal, NamedTuple

import numpy as np

from ..numeric.arrays import Array


class Term(NamedTuple):
    matrix: Array
    source: str
    """The signal that it multiplies."""
    letter: str = "T"
    """The textbook's name for the matrix, which its constants have in C."""
    sign: int = 1
    """-1 if the textbook's matrix is subtracted."""
    is_named: bool = False
    """Whether the C has its constants even where they are 1, for the user to find."""


class Stage(NamedTuple):
    """A signal that is a sum of terms. Stages of one name add up."""

    name: str
    rows: Sequence[str]
    remark: str
    terms: list[Term]


class Store(NamedTuple):
    """States of a block, which are a signal too."""

    name: str
    rows: Sequence[str]
    remark: str
    role: Literal["integrates", "settles", "remembers"]
    """After a reset, those that integrate give no bump, and the others are at their steady state.

    Those that integrate are also kept from winding up.
    """
    suffix: str = ""
    """Tells the states from the plant's own."""

    @property
    def accumulates(self) -> bool:
        """Whether it moves by its change, which keeps a slow state's digits in single precision."""
        return self.role != "remembers"

    @property
    def update(self) -> str:
        """The stage that gives its change, its rate in continuous time, or else its next value."""
        return f"{self.name}_change" if self.accumulates else f"next_{self.name}"


def places_of(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Where each signal is, when they stand one after the other."""
    ends = zip(sizes, accumulate(sizes.values()), strict=True)
    return {name: slice(end - sizes[name], end) for name, end in ends}


def composed(stages: list[Stage], sizes: Mapping[str, int], kind: Any = float) -> dict[str, Array]:
    """Every signal as a map from those in `sizes`."""
    places, unit = places_of(sizes), np.eye(sum(sizes.values()), dtype=kind)
    maps = {name: unit[place] for name, place in places.items()}
    for stage in stages:
        stack = np.broadcast_shapes(*(term.matrix.shape[:-2] for term in stage.terms))
        total = np.zeros((*stack, len(stage.rows), len(unit)), kind)
        for matrix, source, *_ in stage.terms:
            if source in places:
                total[..., places[source]] += matrix
            else:
                total = total + matrix @ maps[source]
        maps[stage.name] = total
    return maps


def identity(size: int) -> Array:
    """In integers, which mix with any arithmetic."""
    return np.eye(size, dtype=int)

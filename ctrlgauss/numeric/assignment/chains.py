"""The shortest Jordan chains that feedback can give a set of poles.

A chain of length L turns a rounding error ε into a pole error ε^(1/L), so short chains matter.
Rosenbrock's theorem says which exist: with d_i the total length of every pole's i-th longest
chain, each partial sum of d must reach the same partial sum of the controllability indices.
"""

from collections import Counter
from typing import NamedTuple

from ..arrays import Array


class Chain(NamedTuple):
    """One Jordan chain. A complex pole stands for its conjugate's chain as well."""

    pole: complex
    length: int

    @property
    def width(self) -> int:
        """Real columns for each link."""
        return 2 if self.pole.imag else 1


def shortest_chains(poles: Array, indices: tuple[int, ...]) -> list[Chain]:
    """Start from the most even split of each pole, and lengthen only what the theorem demands."""
    m = len(indices)
    counts = Counter(pole for pole in poles.tolist() if pole.imag >= 0)
    if max(counts.values()) == 1:
        return [Chain(pole, 1) for pole in sorted(counts, key=lambda z: (z.real, z.imag))]
    lengths = {
        pole: [count // m + (i < count % m) for i in range(m)]
        for pole, count in sorted(counts.items(), key=lambda item: (item[0].real, item[0].imag))
    }
    repeated = [row for pole, row in lengths.items() if counts[pole] > 1]
    for k in range(1, m if repeated else 0):
        while sum(Chain(p, 1).width * sum(row[:k]) for p, row in lengths.items()) < sum(
            indices[:k]
        ):
            row = min((row for row in repeated if row[k]), key=lambda row: row[k - 1])
            donor = m - 1 - row[::-1].index(row[k])
            row[row.index(row[k - 1])] += 1
            row[donor] -= 1
    return [Chain(pole, length) for pole, row in lengths.items() for length in row if length]

"""Chains v, Av, A²v, … and how far they stay independent."""

from sympy.polys.matrices import DomainMatrix

from .elimination import pivot_columns
from .fields import beside, columns_of


def powers_applied(A: DomainMatrix, start: DomainMatrix, count: int) -> list[DomainMatrix]:
    """start, A·start, …: `count` blocks in all."""
    blocks = [start]
    while len(blocks) < count:
        blocks.append(A * blocks[-1])
    return blocks


def extended_basis(
    A: DomainMatrix, starts: DomainMatrix, basis: DomainMatrix
) -> tuple[DomainMatrix, list[int]]:
    """Add to an A-invariant basis each of starts, A·starts, … that brings a new direction.

    Returns the longer basis, and the length of the chain from each column of `starts`.
    """
    n = A.shape[0]
    lengths = [0] * starts.shape[1]
    alive = list(range(len(lengths)))
    while alive and basis.shape[1] < n:
        spanned, width = basis.shape[1], len(alive)
        blocks = powers_applied(A, starts, -((spanned - n) // width))
        candidates = beside(basis, *blocks)
        pivots = pivot_columns(candidates)
        basis = columns_of(candidates, pivots)
        for j in pivots[spanned:]:
            lengths[alive[(j - spanned) % width]] += 1
        last = candidates.shape[1] - width
        survivors = [j - last for j in pivots if j >= last]
        alive, starts = [alive[k] for k in survivors], A * columns_of(blocks[-1], survivors)
    return basis, lengths

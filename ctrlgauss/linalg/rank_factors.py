"""The full-rank factorisation, and the chain of them that strips a nilpotent part (thesis 2.4).

With A₁ = A, factor Aₖ = LₖRₖ and set Aₖ₊₁ = RₖLₖ until that is invertible. Then
Aᵏ = (L₁…Lₖ)(Rₖ…R₁), and no power of A is ever formed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from .elimination import reduced, solve
from .fields import columns_of, identity, read, read_square


class FullRank(NamedTuple):
    """A = left · right, with independent columns in `left` and independent rows in `right`."""

    left: sympy.Matrix
    right: sympy.Matrix


class RankChain(NamedTuple):
    """The factorisations of A₁, A₂, …, the ranks of A⁰, A¹, …, and the invertible last matrix."""

    factors: list[FullRank]
    ranks: list[int]
    core: sympy.Matrix


def factored(A: DomainMatrix) -> tuple[DomainMatrix, DomainMatrix]:
    """The pivot columns of A, and the nonzero rows of its reduced form."""
    right, pivots = reduced(A)
    return columns_of(A, pivots), right


def deflations(A: DomainMatrix) -> Iterator[tuple[DomainMatrix, DomainMatrix]]:
    """The factors (Lₖ, Rₖ) for as long as Aₖ is singular."""
    while True:
        left, right = factored(A)
        if left.shape == A.shape:
            return
        yield left, right
        A = right * left


def _through_core(A: DomainMatrix, extra: int) -> sympy.Matrix:
    """(L₁…Lₖ) core^-(k + extra) (Rₖ…R₁), with k the index."""
    lefts = rights = identity(A.shape[0], A.domain)
    core, power = A, extra
    for left, right in deflations(A):
        lefts, rights, core, power = lefts * left, right * rights, right * left, power + 1
    for _ in range(power):
        rights = solve(core, rights)
    return (lefts * rights).to_Matrix()


def full_rank(A: Any) -> FullRank:
    """Factor A = left · right through its rank r.

    Returns
    -------
    FullRank
        `.left` (m×r) holds the pivot columns of A, and `.right` (r×n) its reduced rows.

    Examples
    --------
    >>> left, right = cg.linalg.full_rank([[1, 2], [2, 4]])
    >>> left.tolist(), right.tolist()
    ([[1], [2]], [[1, 2]])
    """
    left, right = factored(*read(A=A))
    return FullRank(left.to_Matrix(), right.to_Matrix())


def rank_chain(A: Any) -> RankChain:
    """Factor Aₖ = LₖRₖ and pass to Aₖ₊₁ = RₖLₖ, from A₁ = A until the matrix is invertible.

    Returns
    -------
    RankChain
        `.factors`, one for each singular Aₖ; `.ranks` of A⁰, A¹, … up to the index; and `.core`,
        which has the nonzero eigenvalues of A (0×0 if A is nilpotent).

    Examples
    --------
    >>> cg.linalg.rank_chain([[0, 1, 0], [0, 0, 0], [0, 0, 5]]).ranks
    [3, 2, 1]
    """
    A = read_square(A)
    steps = list(deflations(A))
    core = steps[-1][1] * steps[-1][0] if steps else A
    factors = [FullRank(left.to_Matrix(), right.to_Matrix()) for left, right in steps]
    return RankChain(factors, [A.shape[0], *(left.shape[1] for left, _ in steps)], core.to_Matrix())


def index(A: Any) -> int:
    """The least k with rank Aᵏ = rank Aᵏ⁺¹; 0 for an invertible matrix.

    Examples
    --------
    >>> cg.linalg.index([[0, 1], [0, 0]])
    2
    """
    return sum(1 for _ in deflations(read_square(A)))


def projector(A: Any) -> sympy.Matrix:
    """The projector E onto Im Aᵏ along Ker Aᵏ, with k the index: E² = E and EAᵏ = AᵏE = Aᵏ.

    Examples
    --------
    >>> cg.linalg.projector([[2, 2], [0, 0]]).tolist()
    [[1, 1], [0, 0]]
    """
    return _through_core(read_square(A), 0)


def drazin(A: Any) -> sympy.Matrix:
    """The Drazin inverse D: AD = DA, DAD = D and Aᵏ⁺¹D = Aᵏ, with k the index.

    Examples
    --------
    >>> cg.linalg.drazin([[2, 2], [0, 0]]).tolist()
    [[1/2, 1/2], [0, 0]]
    """
    return _through_core(read_square(A), 1)

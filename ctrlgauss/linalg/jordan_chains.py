"""The Jordan form by full-rank chains (thesis 4.2).

The thesis treats one known eigenvalue. Here each irreducible factor f of the characteristic
polynomial is treated once, in the field where α is a root of f by definition. The chains come out
as polynomials in α and hold for every root alike, so radicals only appear in writing them down.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import sympy
from sympy.polys.agca.extensions import FiniteExtension
from sympy.polys.matrices import DomainMatrix

from .characteristic import characteristic, evaluated
from .elimination import solve
from .fields import beside, columns_of, identity, is_real, over_one_field, read_square, zeros
from .krylov import powers_applied
from .quotient_field import has_variables
from .rank_factors import deflations
from .real_form import real_parts
from .roots import ordered_factors, roots_of
from .subspaces import new_columns, null_basis

Space: TypeAlias = tuple[sympy.Expr, list[list[sympy.Expr]], list[int]]
"""An eigenvalue, the vectors of its chains, and their lengths."""


class Jordan(NamedTuple):
    """AP = PJ, with P invertible and J made of Jordan blocks."""

    P: sympy.Matrix
    J: sympy.Matrix


def jordan(A: Any, *, real: bool = False) -> Jordan:
    """The Jordan form J and its basis P, with AP = PJ.

    Parameters
    ----------
    A : matrix, n×n
    real : bool
        For a real A, give real P and J: each pair a ± bi has the block [[a, b], [-b, a]].

    Returns
    -------
    Jordan
        `.P` and `.J`. Rational eigenvalues come first, in ascending order, and the blocks of each
        eigenvalue from long to short. An eigenvalue is a radical if that is short, else a CRootOf.

    Raises
    ------
    ValueError
        If A has symbols and its eigenvalues have no short closed form, or with `real` if it
        depends on the symbols whether they are real.

    Examples
    --------
    >>> cg.linalg.jordan([[3, 1], [-1, 1]]).J.tolist()
    [[2, 1], [0, 2]]
    """
    A = read_square(A)
    if (real := bool(real)) and not is_real(A):
        raise ValueError("real=True needs a real matrix, but A is complex")
    blocks, columns = [], []
    for root, vectors, lengths in _spaces_by_roots(A) if has_variables(A.domain) else _spaces(A):
        cell = sympy.Matrix([root])
        if real and (parts := real_parts(root, vectors)) is not None:
            cell, vectors = parts
        for length in lengths if vectors else ():
            blocks.append(sympy.diag(*[cell] * length))
            for k in range(cell.rows, cell.rows * length):
                blocks[-1][k - cell.rows, k] = 1
        columns += vectors
    n = A.shape[0]
    return Jordan(sympy.Matrix(n, n, lambda i, j: columns[j][i]), sympy.diag(*blocks))


def _spaces(A: DomainMatrix) -> Iterator[Space]:
    for factor, count in ordered_factors(characteristic(A)):
        roots = roots_of(factor)
        vectors, lengths = _chains_of_factor(A, factor, count)
        yield from ((root, _at_root(vectors, root), lengths) for root in roots)


def _spaces_by_roots(A: DomainMatrix) -> Iterator[Space]:
    """With symbols the roots are radicals, and each is treated in the field that has it too."""
    given = A.to_Matrix()
    for factor, count in ordered_factors(characteristic(A)):
        for root in roots_of(factor):
            M, value = over_one_field({"A": given, "an eigenvalue": sympy.Matrix([root])})
            chains, lengths = _chains(
                M - identity(M.shape[0], M.domain) * value.to_list_flat()[0], count
            )
            yield root, chains.to_Matrix().T.tolist(), lengths


def _chains_of_factor(
    A: DomainMatrix, factor: sympy.Poly, count: int
) -> tuple[list[list[list[sympy.Expr]]], list[int]]:
    """The chain vectors of a root α, each entry as coefficients of 1, α, α², …; and the lengths."""
    field, n = A.domain, A.shape[0]
    if factor.degree() == 1:
        chains, lengths = _chains(evaluated(factor, A), count)
        return [[[x] for x in column] for column in chains.to_Matrix().T.tolist()], lengths

    # Work in the slow field only on the part of the space that belongs to this factor.
    whole = factor.degree() * count == n
    space = identity(n, field) if whole else null_basis(evaluated(factor**count, A))
    extension = FiniteExtension(factor)

    def lifted(M: DomainMatrix) -> DomainMatrix:
        rows = [[extension.one * extension.ring.new([x]) for x in row] for row in M.to_list()]
        return DomainMatrix(rows, M.shape, extension)

    part = lifted(solve(space, A * space))
    shifted = part - identity(part.shape[0], extension) * extension.generator
    chains, lengths = _chains(shifted, count)
    return [
        [[field.to_sympy(c) for c in reversed(x.rep.to_list())] for x in column]
        for column in (lifted(space) * chains).transpose().to_list()
    ], lengths


def _chains(H: DomainMatrix, count: int) -> tuple[DomainMatrix, list[int]]:
    """The chains of H at its eigenvalue 0, of multiplicity `count`, longest first.

    With Hₖ = LₖRₖ, a chain of length k starts at each x in Ker Rₖ that misses Im Lₖ, and its top
    is any v with Rₖ₋₁…R₁ v = x.
    """
    n, field = H.shape[0], H.domain
    if count == 1:
        return null_basis(H), [1]
    chains: list[DomainMatrix] = []
    rights = identity(n, field)
    for length, (left, right) in enumerate(deflations(H), start=1):
        tops = solve(rights, new_columns(null_basis(right), left))
        for j in reversed(range(tops.shape[1])):
            chains.insert(0, beside(*reversed(powers_applied(H, columns_of(tops, [j]), length))))
        rights = right * rights
        if right.shape[0] == n - count:
            break
    return beside(zeros(n, 0, field), *chains), [chain.shape[1] for chain in chains]


def _at_root(vectors: list[list[list[sympy.Expr]]], root: sympy.Expr) -> list[list[sympy.Expr]]:
    """The vectors with α set to one root."""
    degree = max(len(entry) for vector in vectors for entry in vector)
    powers = [root**k if root.has(sympy.CRootOf) else (root**k).expand() for k in range(degree)]
    return [
        [
            sympy.Add(*(c * power for c, power in zip(entry, powers, strict=False)))
            for entry in vector
        ]
        for vector in vectors
    ]

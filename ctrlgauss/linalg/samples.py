"""The values of expressions at an arbitrary point, as balls."""

import random
from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..numeric.precision import ball_of


def sample_point(values: Iterable[sympy.Expr], attempt: int = 0) -> dict[sympy.Expr, sympy.Expr]:
    """A number for each symbol and unknown function, of the kind that it was declared to be."""
    unknown = (sympy.Symbol, AppliedUndef, sympy.Derivative, sympy.Integral, sympy.Indexed)
    atoms = set().union(*(value.atoms(*unknown) for value in values))
    rng, point = random.Random(attempt), {}
    for atom in sorted(atoms, key=sympy.default_sort_key):
        number = sympy.Rational(rng.randrange(2 * 10**8, 9 * 10**8), 10**9 + 7)
        if atom.is_integer:
            number = 2 * sympy.Integer(rng.randrange(2, 20)) + int(not atom.is_even)
        point[atom] = -number if atom.is_nonpositive else number
    return point


def sample_balls(values: Sequence[sympy.Expr], attempt: int = 0) -> list[Any]:
    """At the current precision, and all at one point."""
    point = sample_point(values, attempt)
    balls = []
    for value in values:
        try:
            balls.append(ball_of(value.xreplace(point)))
        except (TypeError, ValueError):
            raise ValueError(
                f"{value} has no numerical value to test a pivot by. Put a symbol in its place, "
                "and substitute into the result."
            ) from None
    return balls

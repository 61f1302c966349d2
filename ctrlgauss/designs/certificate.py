"""Rigorous enclosures of closed-loop poles, and a proof or disproof of stability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..display import wording
from ..display.reports import Report, Reported, Rows
from ..limits import CERTIFIED_SIZE
from ..loops.loop import Loop
from ..numeric.arrays import Array, frozen
from ..numeric.floats import read_reals
from ..numeric.precision import as_rationals, precision
from ..numeric.spectrum.exact_roots import closed_loop_polynomial, root_balls
from ..placement.request import Placed
from ..plants.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Reported):
    """The result of `Design.certify`: pole k lies within `radii[k]` of `centers[k]`."""

    centers: Array
    """The centres of the discs, sorted; a multiple pole has one disc for each time it occurs."""
    radii: Array
    """The radii of the discs."""
    stability: Literal["proven", "disproven", "undecided"]
    """Whether every pole is strictly stable. It is undecided if a pole is on the boundary or
    too near it to tell, and no other disproves it."""

    def _report(self) -> Report:
        rows: Rows = [
            ("poles", wording.listed(self.centers)),
            ("largest radius", f"{self.radii.max():.1e}"),
        ]
        return Report(f"Stability {self.stability}", rows)


def _enclosures(model: Model, K: Any) -> tuple[list[Any], bool]:
    """A ball around each pole of A - BK, and whether a real pole is exactly on the boundary."""
    points = (1, -1) if model.discrete else (0,)
    if not model.exact:
        polynomial = closed_loop_polynomial(model.A, model.B, read_reals(K, "the gain"))
        return root_balls(polynomial), any(polynomial(point) == 0 for point in points)
    import sympy

    from ..exact.approximations import enclosed_roots
    from ..exact.polynomials import closed_loop, divided

    coefficients = closed_loop(model.A, model.B, K)
    factors = ([sympy.S.One, sympy.Integer(-point)] for point in points)
    return enclosed_roots(coefficients), any(divided(coefficients, f) is not None for f in factors)


def _whole_loop(loop: Loop) -> tuple[list[Any], bool]:
    """The same for a loop whose poles do not separate, closed in rational arithmetic."""
    import flint

    floats = Loop(loop.plant, loop.controller.mapped(read_reals, False), (), loop.shares_line)
    polynomial = flint.fmpq_mat(floats.closed(False, as_rationals).A.tolist()).charpoly()
    points = (1, -1) if loop.model.discrete else (0,)
    return root_balls(polynomial), any(polynomial(point) == 0 for point in points)


def certificate_of(loop: Loop, placed: Sequence[Placed]) -> Certificate:
    """Enclose the roots of the exact polynomials of A - BK and of an observer's error."""
    discrete = loop.model.discrete
    CERTIFIED_SIZE.check(loop.model.A.shape[0], "The design")
    parts = [_enclosures(x.model, x.K) for x in placed] if loop.separated else [_whole_loop(loop)]
    centers, radii, inside, outside = [], [], [], []
    with precision(128) as flint:
        for ball in [x for found, _ in parts for x in found] + [flint.acb(0)] * loop.zeros:
            centers.append(complex(ball))
            distance = abs(ball - flint.acb(centers[-1].real, centers[-1].imag)).upper()
            radii.append(math.nextafter(float(distance), math.inf) if distance != 0 else 0.0)
            level = abs(ball) - 1 if discrete else ball.real
            inside.append(level < 0)  # a comparison of balls is true only if it is certain
            outside.append(level >= 0)
    on_boundary = any(is_on for _, is_on in parts)
    order = np.argsort(centers)
    return Certificate(
        frozen(np.array(centers)[order]),
        frozen(np.array(radii)[order]),
        "proven" if all(inside) else "disproven" if any(outside) or on_boundary else "undecided",
    )

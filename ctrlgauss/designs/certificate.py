"""Rigorous enclosures of closed-loop poles, and a proof or disproof of stability."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..display import wording
from ..display.reports import Report, Reported, Rows
from ..limits import CERTIFIED_SIZE
from ..numeric.arrays import Array, frozen
from ..numeric.floats import read_reals
from ..numeric.precision import precision
from ..numeric.spectrum.exact_roots import closed_loop_polynomial, root_balls
from ..plants.model import Model
from .loop import Loop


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


def _polynomial(model: Model, K: Any) -> Any:
    if not model.exact:
        return closed_loop_polynomial(model.A, model.B, read_reals(K, "the gain"))
    from ..exact.approximations import flint_polynomial
    from ..exact.polynomials import closed_loop

    coefficients = closed_loop(model.A, model.B, K)
    if not all(c.is_Rational for c in coefficients):
        shown = wording.polynomial(coefficients, model.discrete)
        raise ValueError(f"a certificate needs a rational closed-loop polynomial, not {shown}")
    return flint_polynomial(coefficients)


def certificate_of(loop: Loop) -> Certificate:
    """Enclose the roots of the exact polynomials of A - BK and of an observer's error."""
    model, discrete = loop.model, loop.model.discrete
    CERTIFIED_SIZE.check(model.A.shape[0], "The design")
    polynomial = _polynomial(model, loop.K)
    if loop.observer is not None:
        polynomial *= _polynomial(loop.observer.dual.model, loop.observer.dual.K)
        polynomial = polynomial.left_shift(loop.copied_delays)
    centers, radii, inside, outside = [], [], [], []
    found = root_balls(polynomial)
    with precision(128) as flint:
        for ball in found:
            centers.append(complex(ball))
            distance = abs(ball - flint.acb(centers[-1].real, centers[-1].imag)).upper()
            radii.append(math.nextafter(float(distance), math.inf) if distance != 0 else 0.0)
            level = abs(ball) - 1 if discrete else ball.real
            inside.append(level < 0)  # a comparison of balls is true only if it is certain
            outside.append(level >= 0)
    on_boundary = any(polynomial(point) == 0 for point in ((1, -1) if discrete else (0,)))
    order = np.argsort(centers)
    return Certificate(
        frozen(np.array(centers)[order]),
        frozen(np.array(radii)[order]),
        "proven" if all(inside) else "disproven" if any(outside) or on_boundary else "undecided",
    )

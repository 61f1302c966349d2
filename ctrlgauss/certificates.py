"""Rigorous enclosures of closed-loop poles, and a proof or disproof of stability."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from . import wording
from .numeric import balls
from .numeric.arrays import Array, frozen
from .reports import Grid, Report, Reported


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
        rows: list[tuple[str, str | Grid]] = [
            ("poles", wording.listed(self.centers)),
            ("largest radius", f"{self.radii.max():.1e}"),
        ]
        return Report(f"Stability {self.stability}", rows)


def certificate_of(polynomial: Any, discrete: bool) -> Certificate:
    """Enclose the roots of an exact polynomial."""
    centers, radii, inside, outside = [], [], [], []
    found = balls.root_balls(polynomial)
    with balls.precision(128) as flint:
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

"""The characteristic polynomial as an affine function of the free entries, in exact arithmetic.

For one row or column that is the whole truth; otherwise it is Newton's step. The equations are
solved in doubles, and corrected by residuals in ball arithmetic until only rounding is left.
"""

from collections import Counter
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays import EPS, Array, column_norms, power_of_two
from ..precision import precision
from ..spectrum.exact_roots import rational_matrix
from .channels import StructuredPlant, contour

BITS = 512
MET = 1e-8


class Linearised:
    """det(sI - A + BFC) = base + Σ entry·slope, around a gain."""

    def __init__(self, plant: StructuredPlant, around: Array | None = None) -> None:
        A, B, C, D = map(rational_matrix, plant[:4])
        if around is not None:
            F = rational_matrix(around)
            through = (rational_matrix(np.eye(len(around))) + F * D).inv()
            K = through * F * C
            A, B, C = A - B * K, B * through, C - D * K
        self.base, self.discrete, self.n = A.charpoly(), plant.discrete, len(plant.A)
        units = plant.filled(np.eye(plant.free.sum()))
        self.slopes = [(A - B * rational_matrix(unit) * C).charpoly() - self.base for unit in units]

    def coefficients(self) -> tuple[Array, Array]:
        """Those after the leading one: of the base, and a column for each slope."""
        table = [
            [int(p[k].p) / int(p[k].q) for k in reversed(range(self.n))]
            for p in (self.base, *self.slopes)
        ]
        return np.array(table[0]), np.array(table[1:]).reshape(-1, self.n).T

    def entries(self, poles: Array, directions: Array) -> tuple[Array, float]:
        """The least entries along these directions that give the poles, and the relative misfit.

        They are all n poles, or else some that are to be among the roots.
        """
        with precision(BITS) as flint:
            polynomials = [flint.acb_poly(p) for p in (self.base, *self.slopes)]
            values = np.array(self._conditions(flint, polynomials, poles), dtype=object)
            values = values.reshape(-1, len(polynomials))
            parts = np.vstack(
                [np.vectorize(attrgetter(name), "O")(values) for name in ("real", "imag")]
            )
            table = parts.astype(float)
            rows = table[:, 1:] @ directions
            scale = power_of_two(column_norms(rows)) if len(poles) >= directions.shape[1] else 1.0
            solver = directions @ (np.linalg.pinv(rows / scale, 1e-14).T / scale).T
            entries = np.zeros(len(self.slopes))
            for _ in range(4):
                residual = (parts @ np.append(1.0, entries).astype(object)).astype(float)
                entries = entries - solver @ residual
        sizes = np.abs(table[:, 1:]) @ np.abs(entries)
        is_noise = np.abs(entries) * column_norms(table[:, 1:]) < 1e-30
        return np.where(is_noise, 0.0, entries), float(
            np.maximum(np.abs(residual) - 8 * EPS * sizes, 0).max(initial=0)
        )

    def _conditions(self, flint: Any, polynomials: list[Any], poles: Array) -> list[list[Any]]:
        if len(poles) == self.n:
            wanted = flint.acb_poly.from_roots(poles.tolist())
            polynomials = [polynomials[0] - wanted, *polynomials[1:]]
            points = map(flint.acb, contour(poles, self.discrete).tolist())
            return [[p(point) / wanted(point) for p in polynomials] for point in points]
        rows = []
        for pole, count in Counter(poles[poles.imag >= 0].tolist()).items():
            shift = flint.acb_poly([pole, 1])
            shifted = [p(shift) for p in polynomials]
            for k in range(count):
                size = max(abs(p[k]).mid() for p in shifted) or 1
                rows.append([p[k] / size for p in shifted])
        return rows


def affine_equations(base: Array, slopes: Array) -> tuple[Array, Array]:
    """(M, r) with Mα = r for α = base + slopes·f, in reduced form; the slopes are independent."""
    n, rank = slopes.shape
    powers = np.arange(1, n + 1)
    unit = (max(np.abs(base) ** (1 / powers)) or 1.0) ** powers
    scaled = slopes / unit[:, None]
    M = np.linalg.svd(scaled / power_of_two(column_norms(scaled)))[0][:, rank:].T
    for row in range(len(M)):
        column = int((np.abs(M[row:]).max(axis=0) > 1e-9).argmax())
        best = row + int(np.abs(M[row:, column]).argmax())
        M[[row, best]] = M[[best, row]]
        M[row] /= M[row, column]
        M -= np.outer(M[:, column] * (np.arange(len(M)) != row), M[row])
    M = np.where(np.abs(M) > 1e-13 * np.abs(M).max(axis=1, keepdims=True), M, 0.0) / unit
    M /= np.abs(M).max(axis=1, keepdims=True)
    return M + 0.0, M @ base + 0.0

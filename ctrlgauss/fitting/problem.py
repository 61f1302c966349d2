"""The least squares of one output. The poles and the dead times are searched; all that is linear,
which is the numerators, the offsets and the starts, is solved for at each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..numeric.arrays import Array
from .evidence import Stretch
from .forms import Element
from .transfers import Transfer
from .whitening import PLAIN, Whitening

FLOOR = 3e-5  # of an output's rms: a closer fit than this earns no more numbers
COUNTED_ROWS = 400  # more rows than this prove no more of a form, since no real plant has one
LONGER = 2  # times the log: the longest time constant


class Fit(NamedTuple):
    elements: tuple[Element | None, ...]
    """For each input; None if it does not act on this output."""
    is_free: bool = False
    """Whether a start that may be at rest is taken not to be."""
    misfit: float = np.inf
    """The mean square of the residual, as the problem weighs it."""

    @property
    def present(self) -> list[tuple[int, Element]]:
        return [(column, each) for column, each in enumerate(self.elements) if each]

    @property
    def size(self) -> int:
        return sum(each.form.size + self.is_free * each.form.states for _, each in self.present)

    @property
    def vector(self) -> list[float]:
        return [x for _, each in self.present for x in each.vector]

    def with_vector(self, vector: Array) -> "Fit":
        found, rest = list(self.elements), vector.tolist()
        for column, each in self.present:
            count = len(each.vector)
            found[column], rest = each.with_vector(rest[:count]), rest[count:]
        return self._replace(elements=tuple(found))

    def with_element(self, column: int, element: Element | None) -> "Fit":
        return self._replace(
            elements=(*self.elements[:column], element, *self.elements[column + 1 :])
        )


@dataclass(frozen=True, eq=False)
class Problem:
    stretches: Sequence[Stretch]
    span: float
    """Bounds the times of the model."""
    report: Callable[[], None]
    whitening: Whitening = PLAIN
    may_pass: bool = True
    """Whether an input may reach the output at once."""

    @cached_property
    def rows(self) -> int:
        return sum(len(each.values) for each in self.stretches)

    @cached_property
    def variance(self) -> float:
        own = (_without(each.levels(False), each.values) for each in self.stretches)
        return sum(float(x @ x) for x in own) / self.rows

    @property
    def floor(self) -> float:
        """A misfit that is as good as none."""
        return FLOOR**2 * self.variance * self.whitening.gain

    def drifts(self, fit: Fit, stretch: Stretch) -> bool:
        return _is_free(fit, stretch) and any(each.form.integrates for _, each in fit.present)

    def parts(self, fit: Fit, stretch: Stretch) -> tuple[Array, Array]:
        """The columns that all stretches share, and those of this one's own level and start."""
        found = [stretch.columns(each, column, self.span) for column, each in fit.present]
        levels = stretch.levels(self.drifts(fit, stretch))
        starts = [start for _, start in found if _is_free(fit, stretch)]
        return np.hstack([levels[:, :0], *(x for x, _ in found)]), np.hstack([levels, *starts])

    def projected(self, fit: Fit) -> tuple[Array, Array]:
        """The shared columns and the values, whitened, less all that their own columns explain."""
        blocks = []
        for stretch in self.stretches:
            shared, own = self.parts(fit, stretch)
            whole = np.column_stack([own, shared, stretch.values])
            whole = np.vstack([self.whitening(each) for each in np.split(whole, stretch.breaks)])
            blocks.append(_without(whole[:, : own.shape[1]], whole[:, own.shape[1] :]))
        whole = np.vstack(blocks)
        return whole[:, :-1], whole[:, -1]

    def solved(self, fit: Fit) -> tuple[Array, Array]:
        """The coefficients of the numerators, and the residual."""
        columns, values = self.projected(fit)
        coefficients = least(columns, values)
        return coefficients, values - columns @ coefficients

    def residuals(self, fit: Fit, coefficients: Array | None = None) -> list[Array]:
        """Those of each stretch, not whitened, from the best start."""
        coefficients = self.solved(fit)[0] if coefficients is None else coefficients
        parts = ((self.parts(fit, each), each.values) for each in self.stretches)
        return [_without(own, values - shared @ coefficients) for (shared, own), values in parts]

    def start(self, fit: Fit, stretch: Stretch) -> Array:
        """The coefficients of a stretch's own columns."""
        shared, own = self.parts(fit, stretch)
        return least(own, stretch.values - shared @ self.solved(fit)[0])

    def transfers(self, fit: Fit) -> dict[int, Transfer]:
        """By input, in ticks."""
        ends = np.cumsum([each.form.zeros + 1 for _, each in fit.present])
        pairs = zip(fit.present, np.split(self.solved(fit)[0], ends), strict=False)
        return {column: Transfer.of(each, own, self.span) for (column, each), own in pairs}

    def explained(self, fit: Fit, coefficients: Array | None = None) -> float:
        """The percentage by which the residual's rms is less than the output's."""
        misfit = np.mean(np.concatenate(self.residuals(fit, coefficients)) ** 2)
        return float(100 * (1 - (misfit / self.variance) ** 0.5))

    def ringing(self, fit: Fit) -> float | None:
        """The frequency at which the residual of the longest stretch rings, if it does."""
        pairs = zip(self.stretches, self.residuals(fit), strict=True)
        stretch, residual = max(pairs, key=lambda pair: len(pair[1]))
        return stretch.ringing(residual) if np.mean(residual**2) > self.floor else None

    def whitened(self, fit: Fit) -> "Problem":
        """For the residual of this fit."""
        floor = FLOOR**2 * self.variance
        pairs = zip(self.residuals(fit), self.stretches, strict=True)
        runs = [run for residual, each in pairs for run in np.split(residual, each.breaks)]
        return replace(self, whitening=Whitening.of(runs, floor))

    def measured(self, fit: Fit) -> Fit:
        return fit._replace(misfit=float(np.mean(self.solved(fit)[1] ** 2)))

    def clipped(self, fit: Fit) -> Fit:
        ends = self.bounds(fit)
        return fit.with_vector(np.clip(fit.vector, *ends))

    def bounds(self, fit: Fit) -> Array:
        ends = [x for _, each in fit.present for x in each.bounds(self.span)]
        return np.reshape(ends, (-1, 2)).T

    def scales(self, fit: Fit) -> Array:
        """A change of each searched number that is large, and not huge."""
        found = []
        for _, each in fit.present:
            fastest = 1 / np.abs(each.poles(self.span)).max(initial=1 / self.span * 100)
            found += [1.0] * each.form.order
            if each.form.has_delay:
                found.append(max(1.0, (each.delay + fastest) / 3))
        return np.array(found)

    def refined(self, fit: Fit, steps: int = 20) -> Fit:
        self.report()
        if not fit.vector:
            return self.measured(fit)
        fit, size = self.clipped(fit), (self.variance * self.rows) ** 0.5
        start, scales, (low, high) = np.array(fit.vector), self.scales(fit), self.bounds(fit)

        def residual(change: Array) -> Array:
            return self.solved(fit.with_vector(start + (change - 1) * scales))[1] / size

        ends = (low - start) / scales + 1, (high - start) / scales + 1  # 1 sets the first radius
        options = {"ftol": 2e-4, "xtol": 1e-5, "gtol": 1e-12, "diff_step": 1e-6, "max_nfev": steps}
        found = least_squares(residual, np.ones(len(start)), bounds=ends, **options)
        best = self.clipped(fit.with_vector(start + (found.x - 1) * scales))
        return best._replace(misfit=float(2 * found.cost * self.variance))

    def score(self, fit: Fit, counted: float = COUNTED_ROWS, floor: float = 0.0) -> float:
        """Schwarz's criterion, for a fit that this problem has measured: the least is best."""
        rows, size = min(self.rows, counted), fit.size
        spare = max(self.rows - size - 1, 1e-9) / self.rows  # so that few rows earn no large form
        misfit = fit.misfit / spare**0.5 + self.floor + floor
        return float(rows * np.log(misfit) + size * np.log(rows))


def _is_free(fit: Fit, stretch: Stretch) -> bool:
    return (fit.is_free and stretch.can_be_free) or not stretch.may_rest


def problem_of(stretches: Sequence[Stretch], report: Callable[[], None]) -> Problem:
    return Problem(stretches, LONGER * max(each.span for each in stretches), report)


def least(columns: Array, values: Array) -> Array:
    sizes = np.sqrt(np.einsum("ij,ij->j", columns, columns)) + 1e-300
    found = np.linalg.lstsq(columns / sizes, values, rcond=1e-9)[0]
    return (found.T / sizes).T


def _without(columns: Array, values: Array) -> Array:
    """What no sum of the columns explains."""
    if columns.shape[1] == 1:
        return values - columns @ (columns.T @ values / (columns.T @ columns).item())
    return values - columns @ least(columns, values)

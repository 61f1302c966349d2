"""What one output is fitted to: stretches of a log, or a frequency response. Times are in ticks.

Each gives, for an element, the columns whose sum is to be the output, and those of its own start.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from ..numeric.arrays import Array
from ..numeric.time.exponential import exponential
from .forms import Element
from .logs import Record

EVEN = 0.02  # of a step: rows that are this near an even grid are taken to be on it
FINER = 2  # points of the grid to a usual step, for rows that are not
BREAK = 4.5  # usual steps: across more, one row says little of the next
SHARP, RINGING = 30, 0.1  # a peak over the power around it, and its part of all the power
MANY_SWINGS = 8  # in a stretch
ALIASES = 30  # on each side
MOST_CELLS = 6  # of the grid, for each row
REFINEMENTS = 6  # of a linear estimate of the poles


class Stretch(ABC):
    values: Array
    span: float
    breaks: Sequence[int] = ()
    """The rows that follow many missing ones."""
    may_rest = True
    can_be_free = False
    """Whether it may also have started in motion."""

    @abstractmethod
    def columns(self, element: Element, column: int, span: float) -> tuple[Array, Array]:
        """For the input in that `column`: those of its coefficients, and those of a free start."""

    def levels(self, drifts: bool) -> Array:
        """The columns that belong to no element."""
        return np.zeros((len(self.values), 0))

    def delays(self) -> list[float]:
        """Dead times that are worth a try."""
        return []

    def ringing(self, residual: Array) -> float | None:
        """The frequency of a sharp peak that holds a good part of a residual."""
        return None

    @abstractmethod
    def poles(self, column: int, order: int, delay: float) -> Array:
        """A linear estimate, to start from."""


class LogStretch(Stretch):
    """One output of a record. The model runs on an even grid, and is read off at the rows."""

    def __init__(self, record: Record, row: int, tick: float, every: int = 1) -> None:
        """With `every`, so many rows are taken as one."""
        times, self.record = (record.times - record.times[0]) / tick, record
        is_even = np.abs(times - np.rint(times)).max() < EVEN
        times = np.rint(times) if is_even else times
        self.is_known = ~np.isnan(record.outputs[:, row])
        self.times, self.values = times[self.is_known], record.outputs[self.is_known, row]
        self.span, self.may_rest = float(times[-1]), record.may_rest
        self.can_be_free = record.before is None
        self.step = every if every > 1 or is_even else 1 / FINER
        self.step = max(self.step, self.span / len(times) / MOST_CELLS)
        if every > 1:
            whole = len(self.times) // every * every
            self.times, self.values = (
                x[:whole].reshape(-1, every).mean(axis=1) for x in (self.times, self.values)
            )
        self.inputs = input_means(times, record.inputs - record.first_inputs, self.step)
        self.breaks = (
            np.flatnonzero(np.diff(self.times) > BREAK * np.median(np.diff(self.times))) + 1
        ).tolist()
        place = self.times / self.step
        self.before, self.part = place.astype(int), place % 1
        self.columns = lru_cache(maxsize=3 * len(self.inputs))(self.columns)  # type: ignore[method-assign]

    def columns(self, element: Element, column: int, span: float) -> tuple[Array, Array]:
        """The element is a chain of lags, so each state is one pass of a filter of first order."""
        form, poles, u = element.form, element.poles(span), self.inputs[column]
        poles = poles if poles.imag.any() else poles.real
        n, (whole, fraction) = form.states, divmod(element.delay / self.step, 1)
        chain = np.diag(np.r_[0, poles, [0] * form.integrates])  # the held input, then the states
        chain += np.diag(np.r_[-poles, [1] * form.integrates], -1)
        full, late = exponential(chain * self.step * np.array([[[1]], [[1 - fraction]]]))
        delayed = np.concatenate([np.zeros(int(whole) + 1), u])[: len(u) + 1]
        x = np.zeros((n, 2, len(u)), chain.dtype)  # forced by the input, and free
        for k in range(n):
            drive = np.tensordot(full[k + 1, 1 : k + 1], x[:k], 1)
            drive[0] += late[k + 1, 0] * delayed[1:] + (full - late)[k + 1, 0] * delayed[:-1]
            x[k], _ = lfilter([0, 1], [1, -full[k + 1, k + 1]], drive, zi=[[0], [k == 0]])
        rows = [np.eye(n + 1)[-1]]
        while len(rows) < max(n, form.zeros + 1):
            rows.append(rows[-1] @ chain)
        shown = np.tensordot(np.array(rows)[:, 1:], x, 1).real
        if form.zeros == n:
            shown[n, 0] += rows[n][0].real * (delayed[:-1] if fraction else delayed[1:])
        found = shown[..., self.before]
        if self.part.any():
            found = found + self.part * (shown[..., self.before + 1] - found)
        return found[: form.zeros + 1, 0].T, found[:n, 1].T

    def levels(self, drifts: bool) -> Array:
        """An offset; and a slope, for an integrator that does not start in balance."""
        return self.times[:, None] ** np.arange(1 + drifts)

    def ringing(self, residual: Array) -> float | None:
        times = np.linspace(self.times[0], self.times[-1], len(self.times))
        power = np.abs(np.fft.rfft(np.interp(times, self.times, residual))) ** 2
        swings = np.arange(len(power))
        tilted = power * swings**2  # so that a slow error of the model is no peak
        around = median_filter(tilted, min(max(len(power) // 10, 25), 200), mode="mirror")
        is_sharp = (tilted > SHARP * around) & (swings >= MANY_SWINGS)
        if power[is_sharp].sum() <= RINGING * power.sum():
            return None
        return float(
            2 * np.pi * (tilted * is_sharp).argmax() / (len(times) * (times[1] - times[0]))
        )

    def poles(self, column: int, order: int, delay: float) -> Array:
        """By the method of Steiglitz and McBride, at the period of the rows."""
        stride = max(1, round(1 / self.step))
        u = np.pad(self.inputs[:, ::stride], ((0, 0), (round(delay / self.step / stride), 0)))
        count, step = self.inputs[:, ::stride].shape[1], self.step * stride
        y = np.interp(step * np.arange(count), self.times, self.values)
        signals = np.vstack([y, u[:, :count]])
        signals, denominator = signals - signals.mean(axis=1, keepdims=True), np.ones(1)
        for _ in range(REFINEMENTS):
            filtered = lfilter(
                [1], denominator, np.vstack([signals, np.eye(1, count), np.ones(count)])
            )
            past = np.stack(
                [np.pad(filtered, ((0, 0), (k, 0)))[:, :count] for k in range(order + 1)], 1
            )
            regressors = np.vstack([-past[0, 1:], *past[1:-1], past[-1, 0]]).T
            sizes = np.linalg.norm(regressors, axis=0) + 1e-300
            found = np.linalg.lstsq(regressors / sizes, filtered[0], rcond=1e-10)[0] / sizes
            roots = np.roots(np.append(1, found[:order])) + 0j
            roots = np.where(np.abs(roots) > 1, 1 / roots.conj(), roots)
            denominator = np.array(np.poly(roots).real, float)
        roots = np.where(roots.imag == 0, np.abs(roots), roots)
        return np.log(np.where(np.abs(roots) > 1e-4, roots, 1e-4)) / step


class ResponseStretch(Stretch):
    """One element of a frequency response, weighted for its relative error."""

    def __init__(self, frequencies: Array, response: Array, is_sampled: bool) -> None:
        """A sampled one has a period of one tick."""
        self.s, self.response, self.is_sampled = 1j * frequencies, response, is_sampled
        self.weights = 1 / np.maximum(np.abs(self.response), 1e-6 * np.abs(self.response).max())
        self.values, self.span = _parts(self.response * self.weights), 10 / frequencies.min()

    def columns(self, element: Element, column: int, span: float) -> tuple[Array, Array]:
        function = partial(element.terms, span=span)
        terms = behind_hold(function, self.s, 1.0) if self.is_sampled else function(self.s)
        terms = _parts(terms * self.weights[:, None])
        return terms, terms[:, :0]

    def delays(self) -> list[float]:
        """From the slope of the phase, over the highest frequencies up to each of a few."""
        phase, frequencies = np.unwrap(np.angle(self.response)), self.s.imag
        ends = [round((len(phase) - 1) * part) for part in (0.5, 0.7, 0.85, 1)]
        slopes = np.diff(phase[ends]) / (np.diff(frequencies[ends]) + 1e-300)
        return [max(-x, 0.0) for x in slopes.tolist()]

    def poles(self, column: int, order: int, delay: float) -> Array:
        """By the method of Sanathanan and Koerner."""
        middle = np.abs(self.s[[0, -1]]).prod() ** 0.5
        G, powers = (
            self.response * np.exp(delay * self.s),
            (self.s / middle)[:, None] ** np.arange(order + 1),
        )
        denominator = np.abs(powers).sum(axis=1)
        for _ in range(REFINEMENTS):
            weights = self.weights / np.abs(denominator)
            regressors = _parts(
                np.hstack([-G[:, None] * powers[:, :-1], powers]) * weights[:, None]
            )
            sizes = np.linalg.norm(regressors, axis=0)
            right = _parts(G * powers[:, -1] * weights)
            lower = (np.linalg.lstsq(regressors / sizes, right, rcond=1e-12)[0] / sizes)[:order]
            denominator = powers @ np.append(lower, 1)
        return middle * np.roots(np.append(lower, 1)[::-1]) + 0j


def input_means(times: Array, inputs: Array, step: float) -> Array:
    """Inputs × steps: the mean over each step from 0 on, of inputs that are held from each time."""
    edges = step * np.arange(int(times[-1] / step) + 3)
    knots = np.append(times, edges[-1] + step)
    areas = np.cumsum(np.vstack([0 * inputs[0], inputs * np.diff(knots)[:, None]]), axis=0)
    return np.array([np.diff(np.interp(edges, knots, x)) / step for x in areas.T])


def behind_hold(function: Callable[[Array], Array], s: Array, period: float) -> Array:
    """The sampled response, as the sum over its aliases. `function` gives a row for each point.

    The sum of n aliases is off by about 1/n, so two of them are extrapolated.
    """
    numbers = np.arange(-ALIASES, ALIASES + 1)
    weights = np.interp(np.abs(numbers), ALIASES / 2 + np.array([-0.5, 0.5]), [1, 2])
    weights[[0, -1]] /= 2
    aliases = s[:, None] + 2j * np.pi / period * numbers
    terms = function(aliases.ravel()).reshape(*aliases.shape, -1) / aliases[..., None]
    return np.asarray((1 - np.exp(-s * period))[:, None] / period * (weights @ terms))


def _parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def log_stretches(
    records: Sequence[Record], row: int, tick: float, every: int = 1
) -> list[LogStretch]:
    """Of the records that have enough of this output."""
    counts = (np.count_nonzero(~np.isnan(each.outputs[:, row])) for each in records)
    pairs = zip(records, counts, strict=True)
    return [LogStretch(each, row, tick, every) for each, count in pairs if count >= 5 * every]

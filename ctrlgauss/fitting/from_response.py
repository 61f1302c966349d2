"""The fit of a measured frequency response, one element at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..display.plots.views import FitView, Trace
from ..limits import LOG_ROWS, LOG_SIGNALS
from ..numeric.arrays import Array
from .element_plants import Fitted, elements_of
from .estimates import estimated
from .evidence import ResponseStretch, behind_hold
from .problem import Problem
from .selection import selected
from .transfers import Transfer

FEWEST_POINTS = 5


class Response(NamedTuple):
    frequencies: Array
    values: Array
    """Outputs × inputs × frequencies."""
    period: float


def read_response(given: Any) -> Response:
    frequencies, values = np.array(given.omega, float), np.array(given.frdata, complex)
    LOG_ROWS.check(len(frequencies), "The frequency response")
    LOG_SIGNALS.check(values[..., 0].size, "The fit")
    if given.dt is True:
        raise ValueError("the frequency response is discrete, with no period; give it its dt")
    highest = np.pi / given.dt if given.dt else np.inf
    is_kept = (frequencies > 0) & (frequencies < highest) & np.isfinite(values).all(axis=(0, 1))
    frequencies, first = np.unique(frequencies[is_kept], return_index=True)
    if len(frequencies) < FEWEST_POINTS:
        raise ValueError(
            f"a fit needs finite values at {FEWEST_POINTS} frequencies above 0, but the response "
            f"has {len(frequencies)}"
        )
    return Response(frequencies, values[..., is_kept][..., first], float(given.dt or 0))


class Measured(NamedTuple):
    """The response of one element."""

    frequencies: Array
    values: Array
    period: float

    def fitted(
        self, title: str, order: int | None, report: Callable[[], None]
    ) -> tuple[Fitted, float]:
        """With the percentage that it explains."""
        tick = self.period or 1 / self.frequencies[-1]
        stretch = ResponseStretch(self.frequencies * tick, self.values, bool(self.period))
        problem = Problem([stretch], stretch.span, report, may_pass=not self.period)
        if not (fit := selected(problem, np.ones(1, bool), order)).present:
            raise ValueError(f"no stable plant has anything like the response of {title}")
        estimate = estimated(problem, fit)
        return elements_of(estimate, tick)[0], estimate.problem.explained(estimate.fit)

    def view(self, title: str, transfer: Transfer) -> FitView:
        s = 1j * self.frequencies
        model = transfer(s)
        if self.period:
            model = behind_hold(lambda s: transfer(s)[:, None], s, self.period)[:, 0]
        late = transfer.delay * self.frequencies
        phase = np.unwrap(np.angle(model * np.exp(1j * late))) - late
        sizes = 20 * np.log10(np.abs([self.values, model]) + 1e-300)
        angles = np.degrees([phase + np.angle(self.values / model), phase])
        traces = [Trace("gain (dB)", *sizes), Trace("phase (degrees)", *angles)]
        return FitView(title, self.frequencies, traces, is_response=True)

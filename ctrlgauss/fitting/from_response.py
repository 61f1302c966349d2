"""The fit of a measured frequency response, one element at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..display.plots.views import FitView, Trace
from ..limits import LOG_ROWS, LOG_SIGNALS
from ..numeric.arrays import Array
from .element_plants import Fitted, elements_of
from .estimates import estimated
from .evidence import ResponseStretch
from .problem import Problem
from .selection import selected

FEWEST_POINTS = 5


class Response(NamedTuple):
    frequencies: Array
    values: Array
    """Outputs × inputs × frequencies, without the hold of a sampled system."""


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
    half = frequencies * (given.dt or 0) / 2
    hold = np.sinc(half / np.pi) * np.exp(-1j * half)
    return Response(frequencies, values[..., is_kept][..., first] / hold)


def fitted_element(
    frequencies: Array, values: Array, order: int | None, report: Callable[[], None]
) -> tuple[Fitted, float] | None:
    """With the percentage that it explains; None if no model does."""
    tick = 1 / frequencies[-1]
    stretch = ResponseStretch(frequencies * tick, values)
    problem = Problem([stretch], stretch.span, report)
    if not (fit := selected(problem, np.ones(1, bool), order)).present:
        return None
    estimate = estimated(problem, fit)
    return elements_of(estimate, tick)[0], estimate.problem.explained(estimate.fit)


def response_view(title: str, frequencies: Array, values: Array, element: Fitted) -> FitView:
    model = element.nominal(1j * frequencies)
    phase = np.unwrap(np.angle(element.nominal._replace(delay=0)(1j * frequencies)))
    phase -= element.nominal.delay * frequencies
    sizes = 20 * np.log10(np.abs([values, model]) + 1e-300)
    angles = np.degrees([phase + np.angle(values / model), phase])
    traces = [Trace("gain (dB)", *sizes), Trace("phase (degrees)", *angles)]
    return FitView(title, frequencies, traces, is_response=True)

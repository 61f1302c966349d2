"""From specifications to a controller."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..designs.design import Design
from ..designs.signals import Stimulus, read_limits, read_size, read_source
from ..designs.specifications import Specified, is_measurable, misses
from ..designs.tracking import check_no_zero_at_dc
from ..errors import SpecificationError
from ..limits import TUNED_GAINS, TUNED_STATES
from ..numeric.arrays import guarded
from ..plants.model import Model, check_tracked
from ..plants.options import read_positive, read_real
from ..plants.patterns import with_pattern
from ..plants.reader import read_model
from .impossibility import impossibility
from .tuner import Tuner
from .tuning_problems import pieces_of


def tune(
    A: Any,
    B: Any = None,
    *,
    settling_time: float | None = None,
    overshoot: float | None = None,
    rise_time: float | None = None,
    undershoot: float | None = None,
    effort: Any = None,
    limits: Mapping[str, float] | None = None,
    coupling: float | None = None,
    peak_sensitivity: float | None = 2.0,
    size: float = 1.0,
    source: str | None = None,
    settling_band: float = 0.02,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    dt: float | bool | None = None,
    feedback: str = "state",
    pattern: Any = None,
) -> Design:
    """Find the gain of least peak effort that meets the specifications of a step.

    With `effort` and no time, find the one that settles fastest instead. The search is local, from
    several starts; the result is checked by the grid-free figures and margins.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
        The design is in floating point.
    settling_time, rise_time : float, optional
        The most time to stay within the settling band, and to rise from 10% to 90%.
    overshoot, undershoot : float, optional
        In percent of the step.
    effort : float, sequence or mapping by name, optional
        The largest |u|, for all controls or for each. With limits for each, it is the largest
        share of a limit that is minimised.
    limits : mapping, optional
        The largest magnitude of outputs, by name.
    coupling : float, optional
        The largest response of the other tracked outputs, as a fraction of the step.
    peak_sensitivity : float or None
        The most that `Design.margins().peak` may be.
    size : float
        The height of the step.
    source : str, optional
        The reference, disturbance or control that is stepped; by default each reference in turn.
        After a disturbance the tracked outputs must return to within the band of zero, and
        `overshoot` limits their peak.
    settling_band : float
        As a fraction of the step.
    C, D, integral, dt, feedback, pattern
        As for `place`.

    Returns
    -------
    Design
        Its `specifications` hold what was asked and what was achieved.

    Raises
    ------
    SpecificationError
        If no gain was found. It says "impossible" only where it has a proof.

    Examples
    --------
    >>> d = cg.tune([[0, 1], [0, 0]], [0, 1], C=[1, 0], settling_time=2, overshoot=5)
    >>> info = d.step_info()
    >>> info["SettlingTime"] <= 2, info["Overshoot"] <= 5, d.peak_effort().round(1)
    (True, True, array([3.2]))
    """
    model = read_model(A, B, C=C, D=D, integral=integral, exact=False, dt=dt)
    model = with_pattern(model, feedback, pattern)
    asked = {
        "settling_time": _read_limit(settling_time, "settling_time"),
        "rise_time": _read_limit(rise_time, "rise_time"),
        "overshoot": _read_limit(overshoot, "overshoot", may_be_zero=True),
        "undershoot": _read_limit(undershoot, "undershoot", may_be_zero=True),
        "coupling": _read_limit(coupling, "coupling", may_be_zero=True),
        "peak_sensitivity": _read_limit(peak_sensitivity, "peak_sensitivity"),
    }
    request = Specified(
        model,
        stimulus=_read_step(model, source, size),
        settling_band=read_positive(settling_band, "settling_band", below=1),
        limits=asked,
        efforts=tuple(
            read_limits(np.inf if effort is None else effort, "effort", model.names.inputs)
        ),
        peaks=_read_peaks(limits, model),
    )
    _check(request)

    with guarded():
        pieces = pieces_of(request)
        for piece in pieces:
            TUNED_GAINS.check(piece.problem.sensors.free.sum(), "The design")
            TUNED_STATES.check(len(piece.problem.A), "The design")
        tuner = Tuner(request, pieces)
        has_time = min(asked["settling_time"], asked["rise_time"]) < np.inf
        design = tuner.least_effort() if has_time else tuner.fastest()
    if not (missed := misses(design.specifications)) and design._loop.is_stable():
        return design
    verdict = (
        f"These specifications are impossible: {proof}."
        if (proof := impossibility(request))
        else "No gain was found that meets these specifications, though one may exist."
    )
    nearest = f"In the nearest design, {missed}"
    if not design._loop.is_stable():
        nearest = "No stable loop was found"
    elif not is_measurable(design._loop):
        nearest = "The nearest loop is too lightly damped for its figures to be measured"
    raise SpecificationError(f"{verdict} {nearest}.", design)


def _read_limit(value: Any, name: str, may_be_zero: bool = False) -> float:
    if value is None or (isinstance(value, float) and value == np.inf):
        return np.inf
    return 0.0 if may_be_zero and read_real(value, name) == 0 else read_positive(value, name)


def _read_step(model: Model, source: Any, size: Any) -> Stimulus:
    if not model.tracked:
        raise ValueError("tune needs the outputs that it is about: pass C, and track some")
    stimulus = Stimulus("reference", list(range(len(model.tracked))), list(model.references))
    stimulus = stimulus if source is None else read_source(model, source)
    if stimulus.tracks:
        check_tracked(model, "a reference step")
    return stimulus._replace(size=read_size(size))


def _read_peaks(limits: Any, model: Model) -> tuple[float, ...]:
    if not isinstance(limits, Mapping | None):
        raise TypeError(f"limits must map the names of outputs to peaks, but it is {limits!r}")
    return tuple(read_limits(limits or {}, "limits", model.names.outputs, "outputs"))


def _check(request: Specified) -> None:
    limits, model = request.limits, request.model
    if min(limits["settling_time"], limits["rise_time"], *request.efforts) == np.inf:
        raise ValueError(
            "give settling_time, rise_time or effort: without a time the least effort is to stand "
            "still, and without an effort there is no fastest response"
        )
    if limits["peak_sensitivity"] < 1:
        raise ValueError("peak_sensitivity must be at least 1, which every loop has; 2 is usual")
    for name in ("rise_time", "undershoot", "coupling"):
        if limits[name] < np.inf and not request.stimulus.tracks:
            raise ValueError(f"{name} is about a reference, but source is not one")
    if request.stimulus.tracks and not model.integrators:
        check_no_zero_at_dc(model)

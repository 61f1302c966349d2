"""From specifications to a controller."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np

from ..designs.design import Design
from ..limits import SCENARIOS
from ..loops.scenarios import Scenario
from ..loops.tracking import check_no_zero_at_dc
from ..plants.model import Model
from ..plants.ranges.members import has_range
from ..plants.reading.model_reader import read_model, sensors_of
from ..plants.reading.options import read_choice, read_positive, read_tolerance
from ..plants.reading.patterns import with_pattern
from ..plants.real_values import rate_limits_of
from ..tuning.requirements import Requirements, effort_sizes, read_goals
from ..tuning.structures import STRUCTURES
from .tuned_design import tuned_design

TOLERANCE = 0.02


def tune(
    A: Any,
    B: Any = None,
    *,
    settling_time: float | None = None,
    overshoot: float | None = None,
    rise_time: float | None = None,
    undershoot: float | None = None,
    effort: Any = None,
    limits: Mapping[str, Any] | None = None,
    coupling: float | None = None,
    peak_sensitivity: float | tuple[float, float] | None = 2.0,
    size: float = 1.0,
    source: str | None = None,
    settling_band: float = 0.02,
    within: float | None = None,
    scenarios: Iterable[Scenario] | None = None,
    control_noise: Any = None,
    damping: float | None = None,
    max_frequency: float | None = None,
    delay_margin: float | None = None,
    tolerance: float | None = None,
    objective: Literal["effort", "room"] | None = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    dt: float | bool | None = None,
    feedback: str = "state",
    pattern: Any = None,
    phase_margin: float | None = None,
    gain_margin: float | None = None,
) -> Design:
    """Find a controller that meets the specifications on every plant of the range.

    Of those that do, it is the one of least peak effort or of most room. With a limit on the effort
    and no time, it is the one that settles fastest. The search is local, from several starts; the
    result is checked by the grid-free figures, over the search of `Design.worst_case`.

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
        By the name of an output: its largest deviation from the operating point, or a pair
        (low, high) in the machine's own values.
    coupling : float, optional
        The largest response of the other tracked outputs, as a fraction of the step.
    peak_sensitivity : float, pair or None
        The most that `Design.margins().peak` may be; or (on the nominal plant, over the range).
    size : float
        The height of the step.
    source : str, optional
        The reference, disturbance or control that is stepped; by default each reference in turn.
        After a disturbance the tracked outputs must return to within the band of zero, and
        `overshoot` limits their peak.
    settling_band : float
        As a fraction of the step.
    within : float, optional
        The same band in the outputs' units.
    scenarios : sequence of Scenario, optional
        Steps, sines and initial states, each with its own limits. The arguments above describe one
        more step, if any of them is given; `effort` and `peak_sensitivity` hold for all.
    control_noise : float, sequence or mapping by name, optional
        The most that `Design.control_noise()` may be.
    damping, max_frequency : float, optional
        The least damping ratio, and the highest frequency, of the poles that feedback moves.
        Sampled poles that die within a few samples, and those of a line of delays, are exempt.
    delay_margin : float, optional
        The least delay margin of each control.
    phase_margin, gain_margin : float, optional
        The least of each control: in degrees, and as the factor by which its gain may rise or
        fall, such as 2 for 6 dB.
    tolerance : float, optional
        The limits also hold with the controls' gains off by this fraction, which the controller
        does not know. By default it is 0 for a plant with a range, and else 0.02; if only the
        nominal plant can then meet them, that design is returned with a caution.
    objective : {"effort", "room"}, optional
        The least peak effort, or the least worst share of any limit. The default is "room" for a
        plant with `saturation` or `rate_limit`. Under both, a calm controller is preferred.
    feedback : {"state", "output", "observer"}
        With "observer", K, L and N are tuned together, from the measured outputs.
    C, D, integral, internal_model, dt, pattern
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
    (True, True, array([3.4]))
    """
    model = read_model(
        A, B, C=C, D=D, integral=integral, internal_model=internal_model, exact=False, dt=dt
    )
    model = _read_structure(model, feedback, pattern)
    step = Scenario(
        source,
        size=size,
        settling_time=settling_time,
        within=within,
        rise_time=rise_time,
        overshoot=overshoot,
        undershoot=undershoot,
        coupling=coupling,
        limits=limits,
    )
    others = _read_scenarios(scenarios)
    own = None if others and step == Scenario() else step
    band = read_positive(settling_band, "settling_band", below=1)
    arguments = {
        "peak_sensitivity": peak_sensitivity,
        "control_noise": control_noise,
        "damping": damping,
        "max_frequency": max_frequency,
        "delay_margin": delay_margin,
        "phase_margin": phase_margin,
        "gain_margin": gain_margin,
    }
    if not model.tracked:
        raise ValueError("tune needs the outputs that it is about: pass C, and track some")
    given, is_ranged = model.description, has_range(model.description)
    if (has_rates := np.isfinite(rate_limits_of(model)).any()) and not model.discrete:
        raise ValueError(
            "a rate_limit bounds the change of a control in one period, so tune needs a sampled "
            "plant: use plant.sample(dt)"
        )
    if objective is None:
        objective = "room" if has_rates or (given and given.saturation) else "effort"
    request = Requirements(
        model,
        goals=read_goals(model, own, others, band, effort, arguments),
        tolerance=(0.0 if is_ranged else TOLERANCE)
        if tolerance is None
        else read_tolerance(tolerance),
        seeks_room=read_choice(objective, "objective", ("effort", "room")) == "room",
        settling_band=band,
        scenarios=(*filter(None, [own]), *others),
        is_for_machine=bool(others) or is_ranged,
    )
    is_timed = bool(others) or any(goal.times for goal in request.goals)
    if not (is_timed or has_rates or effort_sizes(model, request.goals)[1]):
        raise ValueError(
            "give settling_time, rise_time or effort: without a time the least effort is to stand "
            "still, and without an effort there is no fastest response"
        )
    if any(each.tracks for each in request.experiments) and not model.internal.order:
        check_no_zero_at_dc(model)
    return tuned_design(request, feedback, is_timed, may_drop_tolerance=tolerance is None)


def _read_structure(model: Model, feedback: Any, pattern: Any) -> Model:
    if read_choice(feedback, "feedback", tuple(STRUCTURES)) in ("state", "output"):
        return with_pattern(model, feedback, pattern)
    if pattern is not None:
        raise ValueError(f"pattern is for state or output feedback, and not for {feedback!r}")
    sensors_of(model)
    return model


def _read_scenarios(scenarios: Any) -> list[Scenario]:
    if scenarios is None or isinstance(scenarios, Scenario):
        return [scenarios] if scenarios else []
    if not isinstance(scenarios, Iterable):
        raise TypeError(f"scenarios must be a sequence of cg.Scenario, but it is {scenarios!r}")
    found = list(islice(scenarios, SCENARIOS.most + 1))
    SCENARIOS.check(len(found), "The request")
    return found

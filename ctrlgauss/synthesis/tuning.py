"""From specifications to a controller."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..controllers.pid import PID
from ..controllers.pid_wiring import KINDS, Wiring, is_pid
from ..designs.design import Design
from ..loops.scenarios import Scenario, read_scenarios
from ..loops.tracking import check_no_zero_at_dc
from ..plants.model import Model
from ..plants.ranges.members import has_range
from ..plants.reading.model_reader import read_model, sensors_of
from ..plants.reading.options import read_choice, read_positive, read_tolerance
from ..plants.reading.patterns import with_pattern
from ..plants.real_values import rate_limits_of
from ..tuning.pid_structure import PIDFeedback
from ..tuning.requirements import Requirements, effort_sizes, read_goals
from ..tuning.structures import STRUCTURES
from .fine_sampling import finely_sampled
from .least_error import with_error_goal
from .pid_designs import holds_symbols, read_pids
from .tuned_design import Feedback, tuned_design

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
    objective: Literal["effort", "room", "error"] | None = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    dt: float | bool | None = None,
    feedback: str | PID | Sequence[PID] = "state",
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
    objective : {"effort", "room", "error"}, optional
        The least peak effort; the least worst share of any limit; or the least integral of |error|,
        summed over the scenarios, or with none over a unit load at each control. The default is
        "error" for a PID with an integral where no time and no effort is named, else "room" for a
        plant with `saturation` or `rate_limit`. The first two prefer a calm controller.
    feedback : {"state", "output", "observer", "p", "pi", "pd", "pid"}, PID or sequence of PID
        With "observer", K, L and N are tuned together, from the measured outputs. The PID kinds
        give each tracked output a loop, on the controls in order. "pi" and "pid" tune `weight` if a
        reference moves; the filter is tuned under `control_noise`, and is else a tenth of Td. A
        continuous plant with dead time is sampled finely for a PID.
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
    >>> oven = cg.Plant(-0.1, 0.1, 1, dead_time=2)
    >>> (pi,) = cg.tune(oven, feedback="pi", peak_sensitivity=1.4).pids
    >>> round(pi.kp, 1), round(pi.Ti)
    (1.5, 6)
    """
    A = finely_sampled(A) if is_pid(feedback) else A
    model = read_model(
        A, B, C=C, D=D, integral=integral, internal_model=internal_model, exact=False, dt=dt
    )
    model, wiring = _read_structure(model, feedback, pattern)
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
    others = read_scenarios(scenarios)
    if objective is None:
        objective = _default_objective(model, wiring, [step, *others], effort)
    seeks_error = read_choice(objective, "objective", ("effort", "room", "error")) == "error"
    own = None if (others or seeks_error) and step == Scenario() else step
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
    is_ranged = has_range(model.description)
    if (has_rates := np.isfinite(rate_limits_of(model)).any()) and not model.discrete:
        raise ValueError(
            "a rate_limit bounds the change of a control in one period, so tune needs a sampled "
            "plant: use plant.sample(dt)"
        )
    request = Requirements(
        model,
        goals=read_goals(model, own, others, band, effort, arguments),
        tolerance=(0.0 if is_ranged else TOLERANCE)
        if tolerance is None
        else read_tolerance(tolerance),
        seeks_room=objective == "room",
        settling_band=band,
        scenarios=(*filter(None, [own]), *others),
        is_for_machine=bool(others) or is_ranged,
    )
    if seeks_error:
        request = with_error_goal(request, _integrates(model, wiring), effort)
    is_timed = seeks_error or bool(others) or any(goal.times for goal in request.goals)
    if not (is_timed or has_rates or effort_sizes(model, request.goals)[1]):
        raise ValueError(
            "give settling_time, rise_time or effort: without a time the least effort is to stand "
            "still, and without an effort there is no fastest response"
        )
    tracks = any(each.tracks for each in request.experiments)
    if not model.internal.order and (tracks or _integrates(model, wiring)):
        check_no_zero_at_dc(model)
    structure: Feedback = str(feedback)
    if wiring:
        structure = _pid_feedback(wiring, isinstance(feedback, str), tracks, model, control_noise)
    request = replace(request, is_timed=is_timed)
    return tuned_design(request, structure, may_drop_tolerance=tolerance is None)


def _read_structure(model: Model, feedback: Any, pattern: Any) -> tuple[Model, Wiring | None]:
    if is_pid(feedback):
        if holds_symbols(feedback):
            raise ValueError("tune searches among numbers, but the PID has symbols")
        return read_pids(model, feedback, pattern, filter=None)
    if read_choice(feedback, "feedback", (*STRUCTURES, *KINDS)) in ("state", "output"):
        return with_pattern(model, feedback, pattern), None
    if pattern is not None:
        raise ValueError(f"pattern is for state or output feedback, and not for {feedback!r}")
    sensors_of(model)
    return model, None


def _integrates(model: Model, wiring: Wiring | None) -> bool:
    """Whether each tracked output has an integrator, of its own or in a loop inside its own."""
    if wiring is None:
        return model.internal.integrates
    return all(any(x.ki != 0 for x in wiring.inwards(pid)) for pid in wiring.outermost)


def _default_objective(
    model: Model, wiring: Wiring | None, scenarios: Sequence[Scenario], effort: Any
) -> Literal["effort", "room", "error"]:
    named = [effort, *(x for s in scenarios for x in (s.settling_time, s.rise_time, s.effort))]
    if wiring and _integrates(model, wiring) and all(x is None for x in named):
        return "error"
    has_rates = np.isfinite(rate_limits_of(model)).any()
    return "room" if has_rates or (model.description and model.description.saturation) else "effort"


def _pid_feedback(
    wiring: Wiring, is_kind: bool, tracks: bool, model: Model, control_noise: Any
) -> PIDFeedback:
    """A kind such as "pid" leaves more open than `PID()` does."""
    if control_noise is not None and not model.discrete:
        raise ValueError(
            "in continuous time a PID passes white noise straight on, so control_noise has no "
            "finite value: tune for plant.sample(dt), with the period of the firmware"
        )
    if not is_kind:
        return PIDFeedback(wiring)
    pids = (replace(x, weight=None if tracks and x.ki != 0 else 1) for x in wiring.pids)
    return PIDFeedback(Wiring(tuple(pids)), ties_filter=control_noise is None)

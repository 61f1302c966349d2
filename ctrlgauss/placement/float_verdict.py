"""What is wrong with a floating-point gain, if anything, and what to try."""

from typing import NamedTuple

import numpy as np

from ..display import wording
from ..numeric.arrays import EPS, Array, norm
from ..numeric.assignment.assessment import Assessment
from ..numeric.spectrum.poles import are_stable
from ..plants.model import Model

UNUSABLE = 0.1
OUT_OF_SCALE = 1e12


class Setting(NamedTuple):
    """What the advice depends on."""

    model: Model
    movable: int
    """How many of the wanted poles, from the first on, were chosen."""
    coupling: float
    """The weakest coupling of a mode to the inputs."""
    has_other_objective: bool
    """Whether the gain serves an objective that "balanced" might beat in accuracy."""


def failure(
    setting: Setting, found: Assessment, wanted: Array, is_stable_request: bool
) -> str | None:
    """Why the gain must not be returned."""
    terms, movable = wording.terms(setting.model.dual), found.poles[: setting.movable]
    simple = np.where(found.counts == 1, found.errors, 0.0)
    worst = int(simple.argmax())
    unstable = movable[~are_stable(movable, setting.model.discrete)]
    if not np.isfinite(found.K).all():
        cause = f"the {terms.gain} is too large for floating point; check the plant's scale"
    elif not np.isfinite(found.errors).all() or (found.is_bound and simple[worst] > UNUSABLE):
        cause = f"the poles of {terms.loop} are too sensitive to be verified"
    elif is_stable_request and len(unstable):
        cause = f"{terms.loop} is unstable, with {wording.named('pole', unstable[:6])}"
    elif simple[worst] > UNUSABLE:
        asked, got = wording.number(wanted[worst]), wording.number(found.poles[worst])
        cause = f"the pole {asked} lands at {got}"
    else:
        return None
    return (
        f"No {terms.gain} was found that places these poles in double precision: with the best "
        f"one, {cause}. {_advice(setting, wanted, worst)}"
    )


def inaccuracy(setting: Setting, found: Assessment, wanted: Array) -> str | None:
    """Why the gain needs a warning."""
    if found.excess <= 1:
        return None
    loop, allowed = wording.terms(setting.model.dual).loop, found.allowed
    is_off = (found.errors > allowed).any()
    errors = found.errors if is_off else found.rounding
    worst = int((errors / allowed).argmax())
    pole = f"the pole {wording.number(wanted[worst])}"
    if is_off:
        cause = f"In {loop}, {pole} {'may be' if found.is_bound else 'is'} off by"
    else:
        cause = f"The poles are met, but are so sensitive that rounding {loop} can move {pole} by"
    measure = "relative" if wanted[worst] else "absolute"
    return (
        f"{cause} {errors[worst]:.1e} ({measure}; up to {allowed[worst]:.0e} passes). "
        f"{_advice(setting, wanted, worst)}"
    )


def _advice(setting: Setting, wanted: Array, worst: int) -> str:
    signal = wording.terms(setting.model.dual).signal
    if 0 < abs(wanted[worst]) < 1e3 * EPS * np.abs(wanted).max():
        return "That pole is as small as the rounding of the others: ask for exactly 0."
    asked, own = float(np.abs(wanted).max()), norm(setting.model.A)
    if asked and own and not own / OUT_OF_SCALE < asked < own * OUT_OF_SCALE:
        return f"The poles (up to {asked:.1e}) are out of scale with A (norm {own:.1e})."
    tries = [
        "poles that lie further apart and nearer the plant's own",
        "keep= to move fewer modes",
        f"more {signal}s",
    ]
    if setting.has_other_objective:
        tries.insert(0, "objective='balanced'")
    advice = f"Try {', '.join(tries)}, or exact=True."
    if setting.coupling < 1e-6:
        advice += (
            f" One mode is barely coupled to the {signal}s ({setting.coupling:.0e}): a tol= "
            "above that leaves it where it is."
        )
    return advice

"""What is wrong with a floating-point gain, if anything, and what to try."""

from typing import NamedTuple

import numpy as np

from ..display import wording
from ..numeric.arrays import EPS, Array, norm
from ..numeric.assignment.assessment import Aim, Assessment
from ..numeric.spectrum.poles import are_stable, boundary_gaps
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
    tol: float


def failure(setting: Setting, found: Assessment, aim: Aim, is_stable_request: bool) -> str | None:
    """Why a gain that misses its poles must not be returned."""
    terms, (poles, errors, distorted, _) = wording.terms(setting.model.dual), found.true
    is_excused = aim.is_stable & (aim.may_scatter and distorted <= UNUSABLE)
    simple = np.where((aim.counts == 1) & ~is_excused, errors, 0.0)
    worst, movable = int(simple.argmax()), poles[: setting.movable]
    unstable = movable[~are_stable(movable, aim.discrete)]
    if not np.isfinite(found.K).all():
        cause = f"the {terms.gain} is too large for floating point; check the plant's scale"
    elif not np.isfinite(errors).all() or (found.is_bound and simple[worst] > UNUSABLE):
        cause = f"the poles of {terms.loop} are too sensitive to be verified"
    elif is_stable_request and len(unstable):
        cause = f"{terms.loop} is unstable, with {wording.named('pole', unstable[:6])}"
    elif simple[worst] > UNUSABLE:
        asked, got = wording.number(aim.poles[worst]), wording.number(poles[worst])
        cause = f"the pole {asked} lands at {got}"
    else:
        return None
    return (
        f"No {terms.gain} was found that places these poles in double precision: with the best "
        f"one, {cause}. {_advice(setting, aim.poles, worst)}"
    )


def inaccuracy(setting: Setting, found: Assessment, aim: Aim) -> str | None:
    """Why the gain needs a warning."""
    if found.excess <= 1:
        return None
    loop, wanted, is_off = wording.terms(setting.model.dual).loop, aim.poles, found.true.excess > 1
    poles, errors, distorted, _ = found.true if is_off else found.rounded
    worst = int((errors / aim.allowed).argmax())
    opening = (
        f"In {loop}," if is_off else f"The poles are met, but are so sensitive that rounding {loop}"
    )
    if errors[worst] > aim.allowed[worst] and not (aim.discrete and distorted > errors[worst]):
        pole, verb = (
            f"the pole {wording.number(wanted[worst])}",
            "may be" if found.is_bound else "is",
        )
        cause = f"{pole} {verb} off by" if is_off else f"can move {pole} by"
        measure = "relative" if wanted[worst] else "absolute"
        cause += f" {errors[worst]:.1e} ({measure}; up to {aim.allowed[worst]:.0e} passes)"
    else:
        gaps = boundary_gaps(wanted, aim.discrete)
        worst = int(np.where(aim.is_stable, np.abs(poles - wanted) / gaps, 0).argmax())
        asked, got = wording.number(wanted[worst]), wording.number(poles[worst], 8)
        cause = f"the pole {asked} lands at {got}" if is_off else f"moves the pole {asked} to {got}"
        cause += f", so that responses are off by up to {distorted:.1e} (relative)"
    return f"{opening} {cause}. {_advice(setting, wanted, worst)}"


def _advice(setting: Setting, wanted: Array, worst: int) -> str:
    signal = wording.terms(setting.model.dual).signal
    if 0 < abs(wanted[worst]) < 1e3 * EPS * np.abs(wanted).max():
        return "That pole is as small as the rounding of the others: ask for exactly 0."
    if setting.model.discrete and np.sum(np.abs(wanted - 1) < 0.05) > 1:
        return (
            "Poles this close to z = 1 need more digits than these states leave them. Sample more "
            "slowly, or sample a plant in physical states, or use exact=True."
        )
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

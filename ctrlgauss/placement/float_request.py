"""Poles asked of a floating-point plant."""

from dataclasses import dataclass

import numpy as np

from ..display import wording
from ..display.reports import Rows
from ..numeric.arrays import Array, frozen, guarded
from ..numeric.assignment.assessment import Aim, Assessment, assessed, checked_exactly
from ..numeric.assignment.shapes import Wish
from ..numeric.spectrum.poles import are_stable
from ..plants.model import Model
from .float_verdict import Setting, failure, inaccuracy
from .request import Request, Verdict
from .spectrum import FloatSpectrum


@dataclass(frozen=True, eq=False)
class FloatRequest(Request):
    wanted: Array
    """The movable poles, then the fixed modes, then the kept ones."""
    order: Array
    """Puts `wanted` in the caller's order."""
    fixed: Array
    setting: Setting
    instability: str | None
    remarks: tuple[str, ...] = ()
    wishes: tuple[Wish, ...] = ()
    others: Array | None = None
    """The movable poles that were left to land where they would."""

    @property
    def tol(self) -> float:  # type: ignore[override]
        return self.setting.tol

    def judge(self, model: Model, K: Array) -> Verdict:
        start = self.setting.movable
        drifting = slice(start, start + len(self.fixed))
        with guarded():
            aim = Aim(self.wanted, model.discrete, drifting, self.setting.tol)
            return self.verdict_on(assessed(model.A, model.B, K, aim), aim)

    def verdict_on(self, found: Assessment, aim: Aim) -> Verdict:
        """The verdict on a gain that has been verified."""
        setting, model = self.setting, self.setting.model
        found = checked_exactly(model.A, model.B, found, aim)
        is_stable = bool(are_stable(self.wanted[: setting.movable], model.discrete).all())
        poles, error = found.true.poles[self.order], float(found.true.errors.max())
        is_wrong = failure(setting, found, aim, is_stable) if found.true.excess > 1 else None
        is_far = found.true.distortion > 0.1 or is_wrong
        intended = poles if is_far and np.isfinite(poles).all() else self.wanted[self.order]
        return Verdict(
            FloatSpectrum(poles, intended, model.discrete),
            error,
            max(error, found.true.distortion) if found.true.excess > 1 else 0.0,
            is_wrong,
            inaccuracy(setting, found, aim),
            self.instability if is_stable else None,
        )

    def requested(self) -> Array:
        return frozen(self.wanted[self.order])

    def fixed_modes(self) -> Array:
        return frozen(self.fixed)

    def values(self) -> tuple[Array, Array]:
        return self.wanted[self.order], self.fixed

    def facts(self) -> Rows:
        sets = {"others land at": self.others, "fixed modes": self.fixed}
        return [(label, wording.listed(x)) for label, x in sets.items() if x is not None and len(x)]

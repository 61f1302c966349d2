"""A gain that was not asked for by its poles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.arithmetic import analyse
from ..display.reports import Rows
from ..numeric.arrays import Array
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..plants.model import Model
from ..plants.reading.patterns import state_gain
from .request import Placed, Request, Verdict
from .spectrum import FloatSpectrum


@dataclass(frozen=True, eq=False)
class GivenGain(Request):
    """No poles were requested, so the verdict holds the true spectrum and nothing against it."""

    model: Model
    tol: float = DEFAULT_TOL
    origin: str | None = None
    """Where the gain comes from, if that is known."""

    def judge(self, model: Model, K: Any) -> Verdict:
        if not model.exact:
            return Verdict(FloatSpectrum.of(model.A, model.B, K, model.discrete), np.nan)
        from .exact_spectrum import ExactSpectrum  # loads SymPy

        return Verdict(ExactSpectrum.of(model, K), np.nan)

    def placed(self, gain: Any) -> Placed:
        """`gain` is on the signals of the model's pattern."""
        model = self.model
        K, F = (state_gain(model, gain), gain) if model.reads_outputs else (gain, None)
        return Placed(model, K, self, self.judge(model, K), F)

    def substituted(self, model: Model, values: Callable[[Any], Any]) -> Request:
        return replace(self, model=model)

    def requested(self) -> None:
        return None

    def fixed_modes(self) -> Any:
        return analyse(self.model, self.tol).fixed_modes()

    def values(self) -> tuple[Array, Array]:
        fixed = analyse(self.model.in_floats(), self.tol).fixed_modes()
        return np.empty(0, complex), fixed.astype(complex)

    def facts(self) -> Rows:
        return [("gain from", self.origin)] if self.origin else []

"""The request behind a gain, and the verdict on whether the gain meets it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..analysis.rounded_data import rounding_doubt
from ..display.reports import Rows
from ..numeric.arrays import Array
from ..numeric.assignment.shapes import Wish
from ..numeric.structure.controllable_part import DEFAULT_TOL
from ..plants.model import Model
from .spectrum import Spectrum


class Verdict(NamedTuple):
    """The true spectrum of a gain, and what the caller must be told; a message may be None."""

    spectrum: Spectrum
    pole_error: float
    miss: float = 0.0
    """How far the loop is from its request, if that is past what passes; else 0."""
    failure: str | None = None
    inaccuracy: str | None = None
    instability: str | None = None
    """Stable poles were asked for, but modes that no gain moves are not."""
    mistake: str | None = None
    """The request itself leaves the loop unstable, most likely unmeant."""

    @property
    def messages(self) -> list[str]:
        texts = self.failure, self.inaccuracy, self.instability, self.mistake
        return [text for text in texts if text]


class Request(ABC):
    """What was asked of a gain. It holds no gain, so it can judge any."""

    conditions: tuple[Any, ...] = ()
    """The expressions that a gain with symbols assumes to be nonzero."""
    tol = DEFAULT_TOL
    has_working = False
    """Whether `working` gives the steps to the whole gain."""
    wishes: tuple[Wish, ...] = ()
    """The eigenvectors that were asked for."""
    remarks: tuple[str, ...] = ()
    """Where the design departed from what was asked, short of a warning."""

    @abstractmethod
    def judge(self, model: Model, K: Any) -> Verdict: ...

    @abstractmethod
    def requested(self) -> Any:
        """The poles asked for, then the fixed and kept ones, in the model's arithmetic."""

    @abstractmethod
    def fixed_modes(self) -> Any: ...

    @abstractmethod
    def values(self) -> tuple[Array, Array]:
        """The requested poles and the fixed modes, as complex arrays."""

    def facts(self) -> Rows:
        """What a printed design says of the request."""
        return []

    def working(self) -> Any:
        return None

    def substituted(self, model: Model, values: Callable[[Any], Any]) -> "Request":
        """The same request of the model that `values` makes of one with symbols."""
        return self


class Placed(NamedTuple):
    """A gain for a model, with its request and its verdict."""

    model: Model
    K: Any
    request: Request
    verdict: Verdict
    F: Any = None
    """For output feedback, the gain of which K is the equivalent."""

    @property
    def gain(self) -> Any:
        """What the caller asked for."""
        return self.K if self.F is None else self.F

    @property
    def cautions(self) -> list[str]:
        doubts = []
        if (
            not (self.model.exact or self.model.pattern)
            and np.isfinite(poles := self.verdict.spectrum.values()).all()
        ):
            doubts = rounding_doubt(self.model, self.request.tol, poles)
        return [*self.verdict.messages, *self.request.remarks, *doubts]

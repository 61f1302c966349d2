"""What ctrlgauss raises and warns."""

import sys
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .designs.design import Design


class UnachievableError(ValueError):
    """The request moves a mode that no gain can move.

    Attributes
    ----------
    fixed_modes
        The eigenvalues that every closed loop has.
    nearest
        The nearest request that can be met: poles if poles were asked for, else coefficients.
    """

    def __init__(self, message: str, fixed_modes: Any, nearest: Any) -> None:
        super().__init__(message)
        self.fixed_modes = fixed_modes
        self.nearest = nearest

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.fixed_modes, self.nearest)


class PlacementError(ValueError):
    """No gain held in doubles was found that does what was asked.

    Attributes
    ----------
    design : Design
        The best attempt, for inspection. For an observer it is the design of the dual (A', C').
    """

    def __init__(self, message: str, design: "Design") -> None:
        super().__init__(message)
        self.design = design

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.design)


class SpecificationError(PlacementError):
    """No gain was found that meets the specifications, or none can.

    Attributes
    ----------
    design : Design
        The one that comes nearest; its `specifications` say what it misses.
    """


class AccuracyWarning(UserWarning):
    """The true poles are off, or rounding A - BK would put them off, or a result is in doubt."""


class UnstableLoopWarning(UserWarning):
    """The gain does what was asked, but the loop is unstable, most likely unmeant."""


class NotStabilizableWarning(UnstableLoopWarning):
    """The poles asked for are stable, but a mode that no gain can move is not."""


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("ctrlgauss.", "functools")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

"""What ctrlgauss raises and warns."""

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


class AccuracyWarning(UserWarning):
    """The gain's true poles are off by more than 1e-6, or rounding A - BK would put them off."""


class NotStabilizableWarning(UserWarning):
    """The poles asked for are stable, but a mode that no gain can move is not."""

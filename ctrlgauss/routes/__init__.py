"""Where the arithmetic is chosen. Past `analyse`, no public code asks which one it has."""

from collections.abc import Callable

from ..inputs import Plant
from .base import Analysis, Outcome
from .float_analysis import FloatAnalysis

__all__ = ["Analysis", "Outcome", "analyse"]


def analyse(plant: Plant, tol: float, keeps: Callable[[complex], bool] | None = None) -> Analysis:
    """What feedback can do to the plant, or with `keeps` to the modes that it does not keep."""
    if plant.exact:
        from .exact_analysis import ExactAnalysis  # loads SymPy

        return ExactAnalysis(plant, keeps)
    return FloatAnalysis(plant, tol, keeps)

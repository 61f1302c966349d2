"""The one place where what users pass becomes a checked Plant and Target."""

from .options import read_keep, read_objective, read_positive, read_tol
from .plant import Plant, read_plant
from .problem import read_problem
from .target import Target, read_target

__all__ = [
    "Plant",
    "Target",
    "read_keep",
    "read_objective",
    "read_plant",
    "read_positive",
    "read_problem",
    "read_target",
    "read_tol",
]

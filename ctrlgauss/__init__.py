"""Feedback design that does what was asked and survives a real plant, or says why none can.

The sign convention is u = -Kx, so the closed loop is A - BK. Polynomials are sequences of
coefficients, highest power first.
"""

import importlib
from typing import TYPE_CHECKING

from .analysis.controllability import Controllability, Observability, controllability, observability
from .analysis.stable_region import StabilizingGains
from .controllers.pid import PID
from .designs.certificate import Certificate
from .designs.comparison import plot_comparison
from .designs.design import Design
from .designs.profile import Profile
from .designs.simulation import Simulation
from .designs.system_figures import step_info
from .designs.worst_case import WorstCase
from .errors import (
    AccuracyWarning,
    NotStabilizableWarning,
    PlacementError,
    SpecificationError,
    UnachievableError,
    UnstableLoopWarning,
)
from .firmware.realtime import Realtime
from .fitting.fitted_plant import FittedPlant
from .loops.margins import StabilityMargins
from .loops.scenarios import Scenario
from .plants.equations.linearize import linearize
from .plants.plant import Plant
from .synthesis.achievable_set import Achievable, achievable
from .synthesis.evaluation import evaluate
from .synthesis.fitting import fit
from .synthesis.pole_patterns import poles_from_specs
from .synthesis.pole_placement import design, place, place_observer
from .synthesis.regulator import design_lqr
from .synthesis.stable_gains import stabilizing_gains
from .synthesis.tuning import tune

__version__ = "0.4.0"

__all__ = [
    "PID",
    "AccuracyWarning",
    "Achievable",
    "Certificate",
    "Controllability",
    "Design",
    "FittedPlant",
    "NotStabilizableWarning",
    "Observability",
    "PlacementError",
    "Plant",
    "Profile",
    "Realtime",
    "Scenario",
    "Simulation",
    "SpecificationError",
    "StabilityMargins",
    "StabilizingGains",
    "UnachievableError",
    "UnstableLoopWarning",
    "WorstCase",
    "achievable",
    "controllability",
    "design",
    "design_lqr",
    "evaluate",
    "fit",
    "linalg",
    "linearize",
    "observability",
    "place",
    "place_observer",
    "plot_comparison",
    "poles_from_specs",
    "stabilizing_gains",
    "step_info",
    "tune",
]

if TYPE_CHECKING:
    from . import linalg
else:

    def __getattr__(name: str) -> object:
        """Load `linalg`, and SymPy with it, on first use."""
        if name == "linalg":
            return importlib.import_module(".linalg", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

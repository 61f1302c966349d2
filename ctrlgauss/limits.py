"""The size past which each path refuses at once, and what to use instead."""

from typing import NamedTuple


class Limit(NamedTuple):
    most: int
    unit: str
    advice: str

    def check(self, count: float, subject: str) -> None:
        """Raise ValueError if `count` is past the limit; call this before allocating."""
        if count > self.most:
            raise ValueError(
                f"{subject} is too large: {count:,.0f} {self.unit}, and the limit is "
                f"{self.most:,}. {self.advice}"
            )


FLOAT_SIZE = Limit(
    2000,
    "rows or columns in floating point",
    "Reduce the model first, for example with control.balanced_reduction.",
)
EXACT_SIZE = Limit(
    200,
    "rows or columns in exact arithmetic",
    "Use floating point: exact=False for a plant, scipy.linalg for a matrix.",
)
SYMBOLIC_SIZE = Limit(30, "rows or columns with symbols", "Substitute numbers for the symbols.")
SEARCH_SIZE = Limit(
    50_000_000,
    "entries in the eigenvector bases",
    "Move only the modes that need it with keep=, or use design_lqr.",
)
CERTIFIED_SIZE = Limit(200, "states for a certificate", "Rely on pole_error, which is verified.")
FIGURE_SAMPLES = Limit(
    8_000_000,
    "samples for each channel, or for every 20 of them",
    "Use control.step_info on closed_loop(), with a time grid of your choice.",
)
SIMULATED_VALUES = Limit(
    50_000_000,
    "simulated values",
    "Ask for fewer time points, or use control.forced_response on closed_loop() piece by piece.",
)
SIMULATED_SAMPLES = Limit(2_000_000, "samples", "Choose a shorter T.")
MARGIN_SIZE = Limit(
    5_000_000,
    "for nm(m + n/4), with n states and m controls",
    "Use control.disk_margins on a frequency grid of your choice.",
)
TUNED_GAINS = Limit(
    150,
    "free numbers in the controller of one coupled part",
    "Reduce the model, or use design_lqr.",
)
TUNED_STATES = Limit(
    60, "states in one coupled part, without past controls", "Reduce the model, or use design_lqr."
)
TUNED_LINE = Limit(200, "past controls", "Sample more slowly: ten samples to a delay is ample.")
PID_STATES = Limit(
    500,
    "states, with those of the delays",
    "Tune on the continuous plant, or on one that is sampled more slowly: ten samples to a delay "
    "is ample, and the gains hold for faster firmware.",
)
PID_NUMBERS = Limit(30, "free numbers in the PIDs", "Tune the loops that interact in groups.")
PID_WORK = Limit(
    2_000_000,
    "for the free numbers times the squared states",
    "Sample more slowly: ten samples to a delay is ample, and the gains hold for faster firmware.",
)
MOVE_SAMPLES = Limit(
    100_000,
    "samples",
    "Find the profile for a design that is sampled more slowly, and give this one its speed= and "
    "acceleration=, with no travel.",
)
SCENARIOS = Limit(50, "scenarios", "Keep those that are hardest to meet.")
LOG_ROWS = Limit(1_000_000, "rows", "Keep every n-th row, or the part in which the inputs move.")
LOG_COUNT = Limit(20, "logs", "Keep those that differ most.")
LOG_SIGNALS = Limit(36, "pairs of an input and an output", "Fit the outputs in groups.")
FIT_ORDER = Limit(12, "poles", "A log seldom tells more than 5.")
MODEL_FREQUENCIES = Limit(50, "frequencies", "Keep those that matter most.")
RANGED_PARAMETERS = Limit(20, "parameters with a range", "Give the others one value each.")
EQUATION_STATES = Limit(200, "states", "Linearise it elsewhere, and give cg.Plant the matrices.")
VARIANTS = Limit(200, "variants", "Keep the extreme ones, or use parameters=.")
DELAY_STATES = Limit(
    1000,
    "samples of delay, counted over all inputs",
    "Sample more slowly: ten to a delay is ample.",
)
_GIVE_VALUES = "Give some of the symbols values."
SYMBOLIC_TERMS = Limit(500_000, "terms in one polynomial", _GIVE_VALUES)
SYMBOLIC_WORK = Limit(80_000_000, "operations on terms", _GIVE_VALUES)
WRITTEN_TERMS = Limit(5000, "terms in one factor of the result", _GIVE_VALUES)
AFFINE_STATES = Limit(60, "states for a gain in one row or column", "Reduce the model first.")
CURVED_STATES = Limit(
    30, "states for a search of the gain", "Reduce the model, or use an observer."
)
_FEWER_GAINS = (
    "Free fewer gains with pattern=, reduce the model, or type its entries with fewer digits."
)
HURWITZ_TERMS = Limit(5000, "terms or more in one of Hurwitz's inequalities", _FEWER_GAINS)
HURWITZ_DIGITS = Limit(900_000, "digits or more in one of Hurwitz's inequalities", _FEWER_GAINS)
STABILIZED_STATES = Limit(20, "states for Hurwitz's inequalities", "Reduce the model first.")

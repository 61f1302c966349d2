"""What every public result of an analysis has."""

from typing import Any

from ..display import wording
from ..display.reports import Reported, Rows
from ..numeric.structure.split import Margin
from .rounded_data import rounding_doubt
from .structure import Structure


class AnalysisResult(Reported):
    def __init__(self, structure: Structure) -> None:
        self._structure = structure

    @property
    def dimension(self) -> int:
        """How many poles can be chosen freely."""
        return self._structure.dimension

    @property
    def fixed_modes(self) -> Any:
        """The eigenvalues that no gain moves, each as often as it occurs."""
        return self._structure.fixed_modes()

    @property
    def margin(self) -> Margin | None:
        """How close the rank decision was: `.kept`, `.dropped`, `.tol` and `.is_close`.

        None in exact arithmetic.
        """
        return self._structure.margin

    @property
    def conditions(self) -> list[Any]:
        """For a plant with symbols, the expressions that this result assumes to be nonzero."""
        return self._structure.conditions()

    def _caveats(self) -> Rows:
        if self.margin is not None:
            doubts = rounding_doubt(self._structure.model, self.margin.tol)
            words = wording.closeness(self.margin, is_doubted=bool(doubts))
            return [("rank decision", words), *(("caution", text) for text in doubts)]
        conditions = self.conditions
        return [("assumes nonzero", wording.listed(conditions))] if conditions else []

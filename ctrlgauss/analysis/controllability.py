"""How much of a plant feedback can move, and how much an observer can see."""

from typing import Any

from ..display import wording
from ..display.reports import Report, Rows
from ..numeric.structure.distances import Mode
from ..plants.reading.model_reader import read_model
from ..plants.reading.options import read_tol
from .arithmetic import analyse
from .result import AnalysisResult


class Subspace(AnalysisResult):
    """What controllability and observability share."""

    @property
    def indices(self) -> tuple[int, ...]:
        """The Kronecker indices, largest first: one for each independent input or output."""
        return self._structure.indices

    @property
    def modes(self) -> list[Mode]:
        """Each eigenvalue of A as `(value, distance)`, the nearest to being fixed first."""
        return self._structure.modes()

    def _report(self) -> Report:
        structure = self._structure
        terms, n = wording.terms(structure.model.dual), structure.size
        verdict = terms.reached if self.dimension == n else f"not {terms.reached}"
        rows: Rows = [("indices", wording.listed(self.indices))]
        if self.dimension < n:
            answers = {True: "yes", False: "no", None: "depends on the symbols"}
            rows.append(("no gain moves", structure.describe_fixed()))
            rows.append((terms.stabilizable, answers[structure.is_stabilizable()]))
        title = f"{verdict.capitalize()}: dimension {self.dimension} of {n}"
        return Report(title, rows + self._caveats())


class Controllability(Subspace):
    """The result of `controllability`."""

    @property
    def is_controllable(self) -> bool:
        """Whether every mode can be moved."""
        return self.dimension == self._structure.size

    @property
    def is_stabilizable(self) -> bool | None:
        """Whether every fixed mode is strictly stable; None if that depends on symbols."""
        return self._structure.is_stabilizable()

    @property
    def basis(self) -> Any:
        """The Kalman basis T, n×n; its first `dimension` columns span the controllable subspace.

        The others span the orthogonal complement. In floating point T is orthogonal.
        """
        return self._structure.basis()


class Observability(Subspace):
    """The result of `observability`."""

    @property
    def is_observable(self) -> bool:
        """Whether every mode shows in the outputs."""
        return self.dimension == self._structure.size

    @property
    def is_detectable(self) -> bool | None:
        """Whether every unobservable mode is strictly stable; None if that depends on symbols."""
        return self._structure.is_stabilizable()

    @property
    def unobservable_modes(self) -> Any:
        """The eigenvalues that no observer gain moves: `fixed_modes`, in an observer's words."""
        return self.fixed_modes

    @property
    def basis(self) -> Any:
        """The Kalman basis T, n×n; the columns after the first `dimension` are unobservable.

        The first ones span the orthogonal complement. In floating point T is orthogonal.
        """
        return self._structure.basis()


def controllability(
    A: Any,
    B: Any = None,
    *,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
) -> Controllability:
    """Find which modes of x' = Ax + Bu state feedback can move.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
    exact, dt, tol
        As for `place`.

    Returns
    -------
    Controllability

    See Also
    --------
    achievable : the closed-loop polynomials that follow from this.

    Examples
    --------
    >>> cg.controllability([[1, 0], [0, -2]], [1, 0], exact=True)
    Not controllable: dimension 1 of 2
      indices        1
      no gain moves  the fixed mode -2
      stabilizable   yes
    """
    return Controllability(analyse(read_model(A, B, exact=exact, dt=dt), read_tol(tol)))


def observability(
    A: Any,
    C: Any = None,
    *,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
) -> Observability:
    """Find which modes of x' = Ax show in y = Cx.

    Parameters
    ----------
    A, C : matrices, n×n and p×n, or one Plant or state-space object
    exact, dt, tol
        As for `place`.

    Returns
    -------
    Observability

    Examples
    --------
    >>> cg.observability([[0, 1], [0, 0]], [0, 1]).is_detectable
    False
    """
    return Observability(analyse(read_model(A, C, exact=exact, dt=dt, dual=True), read_tol(tol)))

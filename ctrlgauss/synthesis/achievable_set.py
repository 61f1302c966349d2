"""The characteristic polynomials that feedback can give a plant (thesis, Theorem 7)."""

from collections.abc import Sequence
from typing import Any

from ..analysis.arithmetic import analyse
from ..analysis.pattern_structure import PatternStructure
from ..analysis.refusals import MOST_PRINTED_STATES, check_count, equation_texts
from ..analysis.result import AnalysisResult
from ..controllers.pid import PID
from ..designs.design import announce
from ..display import wording
from ..display.reports import Report, Rows
from ..placement.structured_gain import structured_gain
from ..plants.reading.options import read_tol
from ..plants.reading.target import Target, as_sequence, has_symbols, read_target
from .pid_designs import read_gain_model


class Achievable(AnalysisResult):
    """The result of `achievable`.

    With full state feedback it is the fixed factor times any monic polynomial of `dimension`.
    """

    @property
    def fixed_factor(self) -> Any:
        """The monic polynomial of the fixed modes, highest power first."""
        return self._structure.fixed_factor()

    @property
    def equations(self) -> tuple[Any, Any]:
        """(M, r): sⁿ + α₁sⁿ⁻¹ + … + αₙ is achievable exactly when M @ α == r.

        With full state feedback there is one for each fixed mode. For a curved set they are only
        necessary.
        """
        return self._structure.equations()

    def contains(self, poles: Any = None, *, polynomial: Any = None) -> bool:
        """Whether some gain meets the request, which is given as for `place`.

        For a curved set it is False only with a proof; if a search finds no gain either, it raises
        PlacementError.
        """
        structure, target = self._structure, self._target(poles, polynomial)
        if not isinstance(structure, PatternStructure) or structure.is_affine:
            return structure.full_request(target) is not None
        if structure.breaks_an_equation(target):
            return False
        if (placed := structured_gain(structure, target)).verdict.failure:
            announce(placed)
        return True

    def when(self, poles: Any = None, *, polynomial: Any = None) -> list[Any]:
        """The equations in the symbols under which the request is achievable, as `sympy.Eq`.

        The list is empty if it always is, and `[sympy.false]` if it never is.

        Examples
        --------
        >>> import sympy
        >>> cg.achievable([[1, 0], [0, -2]], [1, 0]).when(polynomial=[1, sympy.Symbol("k"), 6])
        [Eq(k, 5)]
        """
        import sympy

        structure, poles = self._structure, as_sequence(poles)
        if not structure.model.exact and not has_symbols(poles, polynomial, structure.model):
            return [] if self.contains(poles, polynomial=polynomial) else [sympy.false]
        model = structure.model.in_exact()
        target = read_target(poles, polynomial, model)
        if target.degree not in (structure.size, structure.dimension) and structure.delays:
            target = target.with_zeros(structure.delays, True)
        check_count(structure, target)
        return (analyse(model, structure.tol) if model.pattern else structure).when(target)

    def nearest(self, poles: Any = None, *, polynomial: Any = None) -> Any:
        """The nearest achievable request, as n poles or n + 1 coefficients.

        For poles, the fixed modes take the places of those that match them best, and a pole that
        so loses its conjugate becomes its real part. For a polynomial it is least squares in the
        coefficients, as it is for poles that a gain of few entries cannot give even so.
        """
        if not self._structure.is_affine:
            raise ValueError("nearest needs an affine set: one control, or one measurement")
        return self._structure.nearest(self._target(poles, polynomial))

    def _target(self, poles: Any, polynomial: Any) -> Target:
        target = self._structure.with_delays(read_target(poles, polynomial, self._structure.model))
        check_count(self._structure, target)
        return target

    def _report(self) -> Report:
        structure, discrete = self._structure, self._structure.model.discrete
        n, fixed = structure.size, structure.size - structure.counts()[1]
        rows: Rows = [("free poles", f"{self.dimension} of {n}")]
        if self.dimension == n and structure.is_affine:
            return Report(
                f"Every monic polynomial of degree {n} is achievable", rows + self._caveats()
            )
        if not structure.is_affine:
            rows = [("dimension", f"{self.dimension} of {n}, on a curved set")]
        if fixed:
            rows.append(("no gain moves", structure.describe_fixed()))
        if n > MOST_PRINTED_STATES:
            rows.append(("equations", "in .equations"))
            return Report(f"Achievable polynomials of degree {n}", rows + self._caveats())
        if fixed:
            rows.append(("fixed factor", wording.polynomial(self.fixed_factor, discrete)))
        first = "exactly when" if structure.is_affine else "only if"
        texts = equation_texts(*self.equations)
        rows += [("and" if index else first, text) for index, text in enumerate(texts)]
        general = wording.general_polynomial(n, discrete)
        return Report(f"Achievable polynomials {general}", rows + self._caveats())


def achievable(
    A: Any,
    B: Any = None,
    *,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    feedback: str | PID = "state",
    pattern: Any = None,
) -> Achievable:
    """Describe the set {det(sI - A + BK)} over all gains K, or over those of a structure.

    The set is affine for full state feedback, and for a gain within one row or column. Otherwise it
    is curved.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
    exact, dt, tol, C, D, integral, internal_model, feedback, pattern
        As for `design`, so `feedback` may be one PID with a fixed filter.

    Returns
    -------
    Achievable

    Examples
    --------
    >>> reachable = cg.achievable([[1, 0], [0, -2]], [1, 0], exact=True)
    >>> reachable
    Achievable polynomials s^2 + α1 s + α2
      free poles     1 of 2
      no gain moves  the fixed mode -2
      fixed factor   s + 2
      exactly when   2 α1 - α2 = 4
    >>> reachable.contains([-3, -5]), reachable.nearest([-3, -5])
    (False, [-2, -5])
    """
    options = {"C": C, "D": D, "integral": integral, "internal_model": internal_model, "dt": dt}
    model = read_gain_model(A, B, feedback, pattern, exact, "achievable", **options)
    return Achievable(analyse(model, read_tol(tol)))

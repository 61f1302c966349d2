"""The characteristic polynomials that state feedback can give a plant (thesis, Theorem 7)."""

from typing import Any

import numpy as np

from ..display import wording
from ..display.reports import Report, Rows
from ..plants.model import converted
from ..plants.options import read_tol
from ..plants.reader import read_model
from ..plants.target import Target, as_sequence, has_symbols, read_target
from .arithmetic import analyse
from .refusals import check_count
from .result import AnalysisResult

MOST_PRINTED_STATES = 12


class Achievable(AnalysisResult):
    """The result of `achievable`: the fixed factor times any monic polynomial of `dimension`."""

    @property
    def fixed_factor(self) -> Any:
        """The monic polynomial of the fixed modes, highest power first."""
        return self._structure.fixed_factor()

    @property
    def equations(self) -> tuple[Any, Any]:
        """(M, r): sⁿ + α₁sⁿ⁻¹ + … + αₙ is achievable exactly when M @ α == r.

        There is one equation for each fixed mode.
        """
        return self._structure.equations()

    def contains(self, poles: Any = None, *, polynomial: Any = None) -> bool:
        """Whether the request leaves the fixed modes in place. It is given as for `place`."""
        return self._structure.completed(self._target(poles, polynomial)) is not None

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
        model = structure.model.mapped(
            lambda M, name: converted(np.array(M), name, True), exact=True
        )
        target = read_target(poles, polynomial, model)
        if target.degree not in (structure.size, structure.dimension) and structure.delays:
            target = target.with_zeros(structure.delays, True)
        check_count(structure, target)
        return structure.when(target)

    def nearest(self, poles: Any = None, *, polynomial: Any = None) -> Any:
        """The nearest achievable request, as n poles or n + 1 coefficients.

        For poles, the fixed modes take the places of those that match them best, and a pole that
        so loses its conjugate becomes its real part. For a polynomial it is least squares in the
        coefficients.
        """
        return self._structure.nearest(self._target(poles, polynomial))

    def _target(self, poles: Any, polynomial: Any) -> Target:
        target = self._structure.with_delays(read_target(poles, polynomial, self._structure.model))
        check_count(self._structure, target)
        return target

    def _report(self) -> Report:
        structure, discrete = self._structure, self._structure.model.discrete
        n, free = structure.size, ("free poles", f"{self.dimension} of {structure.size}")
        if self.dimension == n:
            return Report(
                f"Every monic polynomial of degree {n} is achievable", [free, *self._caveats()]
            )
        rows: Rows = [free, ("no gain moves", structure.describe_fixed())]
        if n > MOST_PRINTED_STATES:
            rows.append(("equations", f"{n - self.dimension}, in .equations"))
            return Report(f"Achievable polynomials of degree {n}", rows + self._caveats())
        names = [f"α{k}" for k in range(1, n + 1)]
        rows.append(("fixed factor", wording.polynomial(self.fixed_factor, discrete)))
        M, r = self.equations
        for index, (row, value) in enumerate(zip(M.tolist(), r, strict=True)):
            equation = f"{wording.combination(row, names)} = {wording.number(value)}"
            rows.append(("and" if index else "exactly when", equation))
        general = wording.polynomial(["1", *names], discrete)
        return Report(f"Achievable polynomials {general}", rows + self._caveats())


def achievable(
    A: Any,
    B: Any = None,
    *,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
) -> Achievable:
    """Describe the set {det(sI - A + BK)} over all gains K.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
    exact, dt, tol
        As for `place`.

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
    return Achievable(analyse(read_model(A, B, exact=exact, dt=dt), read_tol(tol)))

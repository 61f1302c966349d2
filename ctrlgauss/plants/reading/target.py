"""A request: self-conjugate poles or a monic polynomial, in the plant's arithmetic."""

from collections.abc import Iterator, Set
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...limits import FLOAT_SIZE
from ...numeric.arrays import Array
from ...numeric.assignment.shapes import Wish
from ...numeric.containers import as_table, is_sympy, symbols_in
from ...numeric.floats import flattened, to_numbers
from ...numeric.spectrum.poles import unpaired
from ..model import Model, converted
from .conjugates import REAL_TOL, lone_pole_error, paired_up


class Target(NamedTuple):
    """Exactly one of the two is set.

    For an exact plant they are lists of SymPy expressions. In floating point the poles are a
    complex array, and the coefficients Fractions, so that making them monic splits no root.
    """

    poles: Any = None
    polynomial: Any = None

    @property
    def degree(self) -> int:
        return len(self.poles) if self.polynomial is None else len(self.polynomial) - 1

    def exact_polynomial(self) -> list[Any]:
        """The coefficients of an exact request, however it was given."""
        from ...exact.root_products import from_roots  # loads SymPy

        return self.polynomial or from_roots(self.poles)

    def with_zeros(self, count: int, exact: bool) -> "Target":
        """The request with more poles, at 0."""
        zeros = list(converted(np.zeros(count, int), "poles", exact))
        if self.polynomial is not None:
            return Target(polynomial=self.polynomial + (zeros if exact else [Fraction(0)] * count))
        return Target(self.poles + zeros if exact else np.append(self.poles, zeros))


def read_target(poles: Any, polynomial: Any, plant: Model) -> Target:
    """Check a request. A plant whose B is zero needs none."""
    if poles is None and polynomial is None and not np.array(plant.B).any():
        poles = []
    if (poles is None) == (polynomial is None):
        found = "neither was" if poles is None else "both were"
        raise ValueError(f"give exactly one of poles and polynomial, but {found} given")
    if polynomial is None:
        table = _pole_table(poles)
        if plant.exact:
            from .exact_target import exact_poles

            return Target(poles=exact_poles(table, plant))
        return Target(poles=_float_poles(table))
    table = _coefficient_table(polynomial, plant)
    if plant.exact:
        from .exact_target import exact_polynomial

        return Target(polynomial=exact_polynomial(table, plant))
    return Target(polynomial=_float_polynomial(table))


def has_symbols(poles: Any, polynomial: Any, plant: Model) -> bool:
    """Whether the request holds symbols, other than the variable of its polynomial."""
    if (poles is None) == (polynomial is None) or (
        type(poles) is np.ndarray and poles.dtype != "O"
    ):
        return False
    table = _pole_table(poles) if polynomial is None else _coefficient_table(polynomial, plant)
    return bool(symbols_in(table))


def as_sequence(poles: Any) -> Any:
    """An iterator or a set as a list, which can be read twice."""
    is_loose = isinstance(poles, Iterator | Set)
    return list(islice(poles, FLOAT_SIZE.most + 1)) if is_loose else poles


def _pole_table(poles: Any) -> Array:
    poles = as_sequence(poles)
    if isinstance(poles, np.poly1d | np.polynomial.Polynomial) or is_sympy(poles, "Poly"):
        raise TypeError("poles must be numbers, but it is a polynomial; pass it as polynomial=")
    return flattened(as_table(poles, "poles", FLOAT_SIZE), "poles")


def _float_poles(table: Array) -> Array:
    poles = paired_up(to_numbers(table, "poles").astype(complex))
    for index in unpaired(poles):
        raise lone_pole_error(f"{poles[index]:.6g}")
    return poles


def _coefficient_table(polynomial: Any, plant: Model) -> Array:
    """The coefficients, highest power first, without leading zeros."""
    if isinstance(polynomial, np.poly1d):
        polynomial = polynomial.coeffs
    elif type(polynomial).__module__.startswith("numpy.polynomial"):
        polynomial = polynomial.convert(kind=np.polynomial.Polynomial).coef[::-1]
    elif is_sympy(polynomial, "Poly", "Expr") and not is_sympy(polynomial, "MatrixBase"):
        from .exact_target import coefficients_of

        polynomial = coefficients_of(polynomial, plant)
    table = flattened(as_table(polynomial, "polynomial", FLOAT_SIZE), "polynomial")
    if not table.any():
        raise ValueError("polynomial must have a nonzero coefficient")
    return table[np.flatnonzero(table)[0] :]


def _float_polynomial(table: Array) -> list[Fraction]:
    values = to_numbers(table, "polynomial")
    if values.dtype.kind == "c":
        values = values / values[0]
        if (np.abs(values.imag) > REAL_TOL * np.abs(values)).any():
            raise ValueError("polynomial must be real, since the gain is, but it is complex")
        table = values = values.real
    given = [
        Fraction(entry) if isinstance(entry, int | Fraction) else Fraction(value)
        for entry, value in zip(table.tolist(), values.tolist(), strict=True)
    ]
    monic = [coefficient / given[0] for coefficient in given]
    to_numbers(np.array(monic, dtype=object), "the monic polynomial")
    return monic


def read_wishes(eigenvectors: Any, target: Target, model: Model) -> tuple[Wish, ...]:
    """Each pole of the request with its column of `eigenvectors`."""
    if target.poles is None:
        raise ValueError("eigenvectors has a column for each pole, so give poles, not a polynomial")
    table, n = as_table(eigenvectors, "eigenvectors", FLOAT_SIZE), model.A.shape[0]
    if table.ndim != 2 or len(table) != n or table.shape[1] not in (n, target.degree):
        raise ValueError(
            f"eigenvectors must have {n} rows, one for each state, and a column for each pole, but "
            f"its shape is {table.shape}"
        )
    is_free = np.vectorize(lambda entry: entry != entry or str(entry) == "nan")(table)
    columns = np.where(is_free, np.nan, to_numbers(np.where(is_free, 0, table), "eigenvectors")).T
    poles = (to_numbers(np.array(target.poles), "poles") + 0j).tolist()
    wishes = tuple(map(Wish, poles, columns + 0j))
    for pole, vector in wishes:
        if not pole.imag and np.nan_to_num(vector.imag).any():
            raise ValueError(
                f"the real pole {pole.real:g} has a real eigenvector, not a complex one"
            )
    return wishes

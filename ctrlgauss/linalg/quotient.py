"""A quotient of two of FLINT's polynomials: an element of a `QuotientField`."""

from typing import Any

from sympy.polys.matrices import DomainMatrix


class Quotient:
    """In lowest terms as far as FLINT sees, with a monic denominator."""

    __slots__ = ("denom", "field", "is_checked", "numer")

    def __init__(self, field: Any, numer: Any, denom: Any) -> None:
        self.field, self.numer, self.denom, self.is_checked = field, numer, denom, False

    def __bool__(self) -> bool:
        if self.numer.is_zero():
            return False
        if self.field.has_functions and not self.is_checked:
            self.field.check_nonzero(self.numer)
            self.is_checked = True
        return True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quotient | int) and not self - other

    def __hash__(self) -> int:
        return 0  # equal quotients need not look alike

    def __lt__(self, other: "Quotient") -> bool:
        return str(self.numer) < str(other.numer)  # SymPy sorts the factors that it finds

    def __neg__(self) -> "Quotient":
        return Quotient(self.field, -self.numer, self.denom)

    def __add__(self, other: Any) -> "Quotient":
        field, other = self.field, self.field.convert(other)
        if other.numer.is_zero() or self.numer.is_zero():
            return self if other.numer.is_zero() else other
        common, times = field.common(self.denom, other.denom), field.product
        own, its = self.denom / common, other.denom / common
        numer = times(self.numer, its) + times(other.numer, own)
        shared = field.common(numer, common)
        return field.reduced(numer / shared, times(own, other.denom / shared))

    def __sub__(self, other: Any) -> "Quotient":
        return self + -other

    def __rsub__(self, other: Any) -> "Quotient":
        return -self + other

    def __mul__(self, other: Any) -> "Quotient":
        if isinstance(other, DomainMatrix):
            return NotImplemented
        field, other = self.field, self.field.convert(other)
        if other.numer.is_zero() or self.numer.is_zero():
            return field.zero
        first, second = field.common(self.numer, other.denom), field.common(other.numer, self.denom)
        return field.reduced(
            field.product(self.numer / first, other.numer / second),
            field.product(self.denom / second, other.denom / first),
        )

    def __truediv__(self, other: Any) -> "Quotient":
        if not (other := self.field.convert(other)):
            raise ZeroDivisionError("division by zero")
        return self * Quotient(self.field, other.denom, other.numer)

    def __pow__(self, exponent: int) -> "Quotient":
        if exponent < 0:
            return self.field.one / self**-exponent
        if exponent < 2:
            return self if exponent else self.field.one
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    __radd__, __rmul__ = __add__, __mul__

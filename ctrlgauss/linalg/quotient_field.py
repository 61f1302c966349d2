"""Quotients of FLINT's polynomials as a SymPy domain: the field of a matrix with symbols.

SymPy's own fractions cancel in Python, and stall on a plant with ten symbols. Here a variable may
also stand for a function such as cos θ or √k, with a relation that reduces its powers. An identity
that the relations miss could pass for a pivot, so with such variables nothing counts as nonzero
until it is so at a sample point in ball arithmetic.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import flint
import sympy
from sympy.polys.domains.field import Field
from sympy.polys.matrices import DomainMatrix
from sympy.polys.polyerrors import CoercionFailed

from ..limits import SYMBOLIC_TERMS, SYMBOLIC_WORK, WRITTEN_TERMS
from ..numeric.precision import precision
from .quotient import Quotient
from .samples import sample_balls

BITS = 384


class QuotientField(Field):
    """The rational functions of some variables over the rationals or a number field."""

    dtype, has_assoc_Field = Quotient, True

    def __init__(self, variables: Sequence[sympy.Expr], ground: Any, roots: int) -> None:
        """Each of the first `roots` variables gets a relation to the later ones."""
        self.variables, self.ground = list(variables), ground
        names = tuple(f"v{k}" for k in range(len(variables) + 1))  # the last generates `ground`
        self.ring = flint.fmpq_mpoly_ctx.get(names, "lex")
        self.unit, self.work = self.ring.constant(1), 0
        self.weight = 1 + len(variables) // 16
        """What a term counts for: one with many variables is as much work as several."""
        self.zero, self.one = (Quotient(self, self.unit * k, self.unit) for k in (0, 1))
        self.gens = [Quotient(self, gen, self.unit) for gen in self.ring.gens()]
        self.relations: dict[int, tuple[int, Any]] = {}
        if not ground.is_QQ:
            self.relate(len(variables), self.from_coefficients(ground.mod.to_list()))
        self.has_functions = bool(roots) or not all(x.is_Symbol for x in variables)
        self._irreducibles: list[tuple[Any, sympy.Expr]] = []
        self._points: dict[int, list[Any]] = {}
        self.rep = f"QQ({', '.join(map(str, variables))})"

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def relate(self, index: int, vanishing: Quotient) -> None:
        """Make it a rule that this polynomial, which leads with a power of a variable, is zero."""
        self.relations[index] = vanishing.numer.degrees()[index], vanishing.numer
        self.relations = dict(sorted(self.relations.items()))

    def from_coefficients(self, coefficients: Sequence[Any]) -> Quotient:
        """A polynomial in the generator of the number field, not reduced."""
        value, gen = self.unit * 0, self.ring.gens()[-1]
        for c in coefficients:
            value = value * gen + flint.fmpq(int(c.numerator), int(c.denominator))
        return Quotient(self, value, self.unit)

    def product(self, first: Any, second: Any) -> Any:
        self._spend(len(first) * len(second))
        product = first * second
        SYMBOLIC_TERMS.check(len(product) * self.weight, "The formula")
        return product

    def common(self, first: Any, second: Any) -> Any:
        if min(len(first), len(second)) > 1:
            self._spend(10 * (len(first) + len(second)) * self.weight)
        return first.gcd(second)

    def _spend(self, operations: int) -> None:
        self.work += operations * self.weight
        SYMBOLIC_WORK.check(self.work, "The formula")

    def reduced(self, numer: Any, denom: Any) -> Quotient:
        """The quotient of coprime polynomials, once the relations are applied."""
        if self.relations:
            numer, denom = self._cancelled(numer, denom)
            for index, (degree, relation) in self.relations.items():
                if degree == 2 and denom.degrees()[index] == 1:
                    numer, denom = self._without_root(numer, denom, index, relation)
        lead = denom.leading_coefficient()
        return Quotient(self, numer / lead, denom / lead)

    def _cancelled(self, numer: Any, denom: Any) -> tuple[Any, Any]:
        for _, relation in self.relations.values():
            numer, denom = numer % relation, denom % relation
        common = self.common(numer, denom)
        return numer / common, denom / common

    def _without_root(self, numer: Any, denom: Any, index: int, relation: Any) -> tuple[Any, Any]:
        """Expand by the denominator's conjugate, if that shows a common factor."""
        gen = self.ring.gens()[index]
        middle = relation.derivative(index) - 2 * gen
        mirrored = denom - denom.derivative(index) * (2 * gen + middle)
        new = self._cancelled(self.product(numer, mirrored), self.product(denom, mirrored))
        is_simpler = len(new[1]) <= len(denom) and new[1].total_degree() <= denom.total_degree()
        return new if is_simpler and not new[1].is_zero() else (numer, denom)

    def rank_at_a_point(self, rows: list[list[Quotient]]) -> int:
        """A lower bound on the rank; 0 unless the variables are free to take any values."""
        if self.has_functions or self.relations:
            return 0
        point = [flint.fmpq(101 + 37 * k * k, 7 + k) for k in range(len(self.gens))]
        try:
            return flint.fmpq_mat(
                [[x.numer(*point) / x.denom(*point) for x in row] for row in rows]
            ).rank()
        except ZeroDivisionError:
            return 0

    def check_nonzero(self, polynomial: Any) -> None:
        for attempt in range(2):
            with precision(BITS << attempt):
                point, total = self._point(attempt), flint.acb(0)
                for powers, c in polynomial.terms():
                    factors = (x ** int(k) for x, k in zip(point, powers, strict=True) if k)
                    total += math.prod(factors, start=flint.acb(c))
                if total != 0:  # a comparison of balls is true only if it is certain
                    return
        raise ValueError(
            f"{self.expression(polynomial)} seems to be zero by an identity that is not known "
            "here, so no pivot can rest on it. Write the entries in the same functions, or declare "
            "the symbols positive."
        )

    def _point(self, attempt: int) -> list[Any]:
        if attempt not in self._points:
            last = sympy.S.One if self.ground.is_QQ else self.ground.ext.as_expr()
            self._points[attempt] = sample_balls([*self.variables, last], attempt)
        return self._points[attempt]

    def expression(self, polynomial: Any) -> sympy.Expr:
        WRITTEN_TERMS.check(len(polynomial), "The formula")
        numbers: dict[tuple[int, ...], dict[int, Any]] = {}
        for (*powers, own), c in polynomial.terms():
            numbers.setdefault(tuple(powers), {})[int(own)] = sympy.QQ(int(c.p), int(c.q))
        terms = []
        for powers, parts in numbers.items():
            number = (
                parts[0]
                if self.ground.is_QQ
                else self.ground([parts.get(k, 0) for k in range(max(parts), -1, -1)])
            )
            factors = (x ** int(k) for x, k in zip(self.variables, powers, strict=True) if k)
            terms.append(sympy.Mul(self.ground.to_sympy(number), *factors))
        return sympy.Add(*terms)

    def to_sympy(self, a: Quotient) -> sympy.Expr:
        scales = [math.lcm(*(int(c.q) for c in part.coeffs())) for part in (a.numer, a.denom)]
        return self.expression(a.numer * math.lcm(*scales)) / self.expression(
            a.denom * math.lcm(*scales)
        )

    def factors(self, polynomial: Any) -> tuple[sympy.Expr, list[tuple[sympy.Expr, int]]]:
        """The content, and the irreducible factors with their multiplicities."""
        found = []
        for factor, shown in self._irreducibles:  # a large product is quicker divided than factored
            count = 0
            while len(polynomial) >= len(factor) and polynomial.gcd(factor).total_degree() > 0:
                polynomial, count = polynomial / factor, count + 1
            found += [(shown, count)] * bool(count)
        content, new = polynomial.factor()
        for factor, count in new:
            self._irreducibles.append((factor, self.expression(factor)))
            found.append((self._irreducibles[-1][1], int(count)))
        return sympy.Rational(int(content.p), int(content.q)), found

    def convert(self, element: Any, base: Any = None) -> Quotient:
        if type(element) is Quotient:
            return element
        if getattr(element, "denominator", None) is None or isinstance(element, DomainMatrix):
            raise CoercionFailed(f"{element} is not a rational number")
        return self.from_coefficients([element])

    new = from_sympy = convert

    def get_field(self) -> Self:
        return self


def has_variables(domain: Any) -> bool:
    return isinstance(domain, QuotientField)

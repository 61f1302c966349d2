"""The few independent quantities in which all of a matrix's entries are rational.

exp(2aT) and exp(aT/2) are powers of one exponential, sin 2θ and tan θ are rational in cos θ and
sin θ, and k^(3/2) is a power of √k. What is left, such as v(t) or log x, is a variable of its own.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

CIRCULAR = {
    sympy.cos: lambda c, s: c,
    sympy.sin: lambda c, s: s,
    sympy.tan: lambda c, s: s / c,
    sympy.cot: lambda c, s: c / s,
    sympy.sec: lambda c, s: 1 / c,
    sympy.csc: lambda c, s: 1 / s,
}
HIGHEST_POWER = 1000  # of one exponential or angle; past it, two multiples count as unrelated


class Generators:
    """Rewrites expressions as rational functions of symbols, algebraic numbers and placeholders."""

    def __init__(self, entries: Iterable[sympy.Expr]) -> None:
        self.meanings: dict[sympy.Expr, sympy.Expr] = {}
        """What each placeholder stands for."""
        self.roots: dict[sympy.Expr, tuple[int, sympy.Expr]] = {}
        """The placeholders of which a power is known, each after those that it depends on."""
        self._placeholders: dict[sympy.Expr, sympy.Expr] = {}
        self._multiples: dict[tuple[str, sympy.Expr], list[sympy.Rational]] = {}
        self._is_survey = True
        entries = list(entries)
        for entry in entries:
            self.rewritten(entry)
        self._is_survey = False
        self.meanings, self.roots, self._placeholders = {}, {}, {}

    def rewritten(self, entry: sympy.Expr) -> sympy.Expr:
        if entry.is_Rational or (entry.is_Symbol and entry.is_commutative):
            return entry
        if entry.is_Add or entry.is_Mul:
            return entry.func(*map(self.rewritten, entry.args))
        if entry.is_Pow and entry.exp.is_Integer:
            return self.rewritten(entry.base) ** entry.exp
        if entry.is_number and entry.is_algebraic:
            return entry
        if not entry.is_commutative:
            raise ValueError(f"entries must commute, but {entry} does not")
        if entry is sympy.E or isinstance(entry, sympy.exp):
            return self._exponential(entry.as_base_exp()[1])
        if isinstance(entry, HyperbolicFunction):
            return self.rewritten(entry.rewrite(sympy.exp))
        if entry.func in CIRCULAR:
            return CIRCULAR[entry.func](*self._turn(entry.args[0]))
        if entry.is_Pow and entry.exp.is_Rational:
            return self._root(entry.base, entry.exp)
        if entry.is_Pow:
            terms = self._terms(f"power of {entry.base}", entry.exp)
            return sympy.Mul(*(self._power(entry.base**unit) ** k for k, unit in terms))
        return self._placeholder(entry)

    def _power(self, power: sympy.Expr) -> sympy.Expr:
        is_plain = not power.is_Pow or power.exp.is_Rational
        return self.rewritten(power) if is_plain else self._placeholder(power)

    def _placeholder(self, meaning: sympy.Expr) -> sympy.Expr:
        if meaning not in self._placeholders:
            self._placeholders[meaning] = sympy.Dummy()
            self.meanings[self._placeholders[meaning]] = meaning
        return self._placeholders[meaning]

    def _multiple(self, kind: str, part: sympy.Expr, factor: sympy.Rational) -> tuple[int, Any]:
        """factor as a whole multiple of a unit that serves every factor of this part."""
        seen = self._multiples.setdefault((kind, part), [])
        if self._is_survey:
            seen.append(abs(factor))
        unit = reduce(sympy.gcd, seen, abs(factor))
        unit = unit if max(seen, default=0) <= HIGHEST_POWER * unit else abs(factor)
        return int(factor / unit), unit

    def _terms(self, kind: str, argument: sympy.Expr) -> Iterator[tuple[int, sympy.Expr]]:
        for term in sympy.Add.make_args(argument.expand()):
            factor, part = term.as_coeff_Mul(rational=True)
            count, unit = self._multiple(kind, part, factor) if factor else (0, 1)
            yield count, unit * part

    def _exponential(self, argument: sympy.Expr) -> sympy.Expr:
        real, imaginary = argument.expand().as_independent(sympy.I, as_Add=True)
        cosine, sine = self._turn((imaginary / sympy.I).expand())
        powers = (self._placeholder(sympy.exp(x)) ** k for k, x in self._terms("exp", real) if k)
        return sympy.Mul(*powers) * (cosine + sympy.I * sine)

    def _turn(self, angle: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The cosine and the sine."""
        cosine, sine = sympy.S.One, sympy.S.Zero
        for count, unit in self._terms("angle", angle):
            if (unit / sympy.pi).is_Rational:
                c, s = sympy.cos(count * unit), sympy.sin(count * unit)
            elif count:
                c, s = self._unit_turn(unit)
                c, s = (
                    sympy.chebyshevt_poly(abs(count), c),
                    s * sympy.chebyshevu_poly(abs(count) - 1, c) * sympy.sign(count),
                )
            else:
                continue
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine

    def _unit_turn(self, unit: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        cosine, sine = (self._placeholder(f(unit, evaluate=False)) for f in (sympy.cos, sympy.sin))
        self.meanings |= {cosine: sympy.cos(unit), sine: sympy.sin(unit)}
        self.roots.setdefault(sine, (2, 1 - cosine**2))
        return cosine, sine

    def _root(self, base: sympy.Expr, exponent: sympy.Rational) -> sympy.Expr:
        """The placeholder is the root times the base's denominator, so that its power has none."""
        content, base = sympy.factor_terms(base).as_coeff_Mul(rational=True)
        base = (sympy.sign(content) * base).expand() if base.is_Add else sympy.sign(content) * base
        self._multiple("root", base, sympy.S.One)
        count, unit = self._multiple("root", base, exponent)
        numer, denom = sympy.together(base).as_numer_denom()
        top, bottom = self.rewritten(numer), self.rewritten(denom)
        top, bottom = sympy.together(top / bottom).as_numer_denom()
        root = self._placeholder(base**unit * bottom.xreplace(self.meanings))
        self.roots.setdefault(root, (unit.q, top * bottom ** (unit.q - 1)))
        return abs(content) ** exponent * (root / bottom) ** count

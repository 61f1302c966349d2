"""The gains for which a polynomial that is affine in them is stable (Liénard and Chipart).

In discrete time the polynomial is first mapped by z = (w + 1)/(w - 1), which gives Jury's test.
"""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import flint
import sympy
from sympy.polys.matrices import DomainMatrix

from ..limits import HURWITZ_DIGITS, HURWITZ_TERMS
from ..linalg.quotient_field import has_variables
from ..numeric.precision import precision
from . import polynomials
from .approximations import enclosed_roots
from .gain import simplified
from .polynomials import Coefficients, polys

PRIME = 2**61 - 1


def inequalities(coefficients: Coefficients, discrete: bool) -> list[sympy.Expr]:
    """Expressions that are all positive exactly when every root is strictly stable.

    The leading coefficient may depend on the gains too.
    """
    (p,) = polys(coefficients)
    field, n, lead = p.domain, len(coefficients) - 1, p.rep.to_list()[0]
    if discrete:
        p = polynomials.on_half_plane(p)
    entries = ([field.zero] * n + p.rep.to_list())[-n - 1 :]
    if has_variables(field) and not field.relations:
        _check_size(entries)
    found, minor = [lead * entry for entry in entries], field.one
    upper, lower = entries[::2], entries[1::2]
    for k in range(1, n):
        if not lower[0]:
            return [sympy.S.Zero]
        minor *= lower[0]
        if k > 1 and (n - k) % 2:
            found.append(minor * lead ** (k % 2))
        ratio, padded = upper[0] / lower[0], [*lower[1:], field.zero]
        upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], padded, strict=False)]
    return list(simplified(DomainMatrix([found], (1, len(found)), field)))


def _check_size(entries: list[Any]) -> None:
    """Refuse inequalities too long to write, by a quick run of Routh's table modulo a prime."""
    if any(len(entry.denom) > 1 or entry.denom.total_degree() for entry in entries):
        return
    numbers = [c for entry in entries for c in entry.numer.coeffs()]
    digits = 0.301 * max(int(c.p).bit_length() for c in numbers)
    ring = flint.nmod_mpoly_ctx.get(entries[0].field.ring.names(), PRIME)
    residues = [
        ring.from_dict({k: int(c.p) * pow(int(c.q), -1, PRIME) % PRIME for k, c in x.numer.terms()})
        for x in entries
    ]
    upper, lower, minors = residues[::2], residues[1::2], [ring.constant(1)] * 2
    for order in range(1, len(entries) - 1):
        if lower[0].is_zero():
            return
        HURWITZ_TERMS.check(len(lower[0]), "This plant, with these free gains,")
        HURWITZ_DIGITS.check(len(lower[0]) * digits * order, "This plant, with these free gains,")
        pairs = zip(upper[1:], [*lower[1:], ring.constant(0)], strict=False)
        row = [(x * lower[0] - upper[0] * y) / minors[-2] for x, y in pairs]
        upper, lower, minors = lower, row, [*minors, lower[0]]


def stable_intervals(
    positives: list[sympy.Expr], gain: sympy.Symbol, exact: bool
) -> list[tuple[Any, Any]]:
    """Between two real roots of the expressions no sign changes, so one point decides."""
    ends: dict[sympy.Expr, sympy.Rational] = {}
    for factor in {f for x in positives for f in sympy.Mul.make_args(x) if f.has(gain)}:
        polynomial = sympy.Poly(factor.as_base_exp()[0], gain)
        coefficients = polynomial.all_coeffs()
        with precision(128):
            balls = [ball.real for ball in enclosed_roots(coefficients) if ball.imag.contains(0)]
        values = sorted(sympy.Rational(x.mid().str(36, radius=False)) for x in balls)
        roots = values
        if exact and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
            roots = polynomial.real_roots()
        elif exact:
            with suppress(ValueError):
                found = polynomials.roots(coefficients)
                roots = [
                    min(found, key=lambda root: abs(complex(root) - complex(x))) for x in values
                ]
        ends |= dict(zip(roots, values, strict=True))
    order = sorted(ends, key=ends.__getitem__)
    reach = 1 + 2 * max((abs(x) for x in ends.values()), default=0)
    points = [-reach, *(ends[end] for end in order), reach]
    pairs = zip(pairwise([-sympy.oo, *order, sympy.oo]), pairwise(points), strict=True)
    return [
        pair if exact else (float(pair[0]), float(pair[1]))
        for pair, (low, high) in pairs
        if high - low > 1e-30 * (abs(low) + abs(high))
        and all(x.subs(gain, (low + high) / 2) > 0 for x in positives)
    ]

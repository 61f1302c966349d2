"""How numbers, polynomials and the two dual problems are put into words."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

MOST_LISTED = 40
LONGEST_DIGITS = 60


class Terms(NamedTuple):
    """The vocabulary of state feedback, or of observers."""

    reached: str
    stabilizable: str
    mode: str
    gain: str
    loop: str
    signal: str


FEEDBACK = Terms("controllable", "stabilizable", "fixed mode", "gain", "A - BK", "input")
OBSERVER = Terms(
    "observable", "detectable", "unobservable mode", "observer gain", "A - LC", "output"
)


def terms(dual: bool) -> Terms:
    return OBSERVER if dual else FEEDBACK


def number(value: Any, digits: int = 6) -> str:
    """Some digits of a float, and an exact value whole unless it would fill several lines."""
    if getattr(value, "is_Rational", False) and abs(value.p * value.q) > 10**LONGEST_DIGITS:
        return str(value.evalf(digits))
    if not isinstance(value, float | complex | np.inexact):
        return str(value)
    real, is_complex = f"{value.real + 0.0:.{digits}g}", abs(value.imag) > 1e-15 * abs(value.real)
    return f"{real}{value.imag:+.{digits}g}j" if is_complex else real


def at_least(value: float) -> str:
    """Two digits of a lower bound, rounded down."""
    if not np.isfinite(value):
        return "any bound"
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return f"{np.floor(value / unit) * unit:g}"


def listed(values: Iterable[Any], most: int = MOST_LISTED) -> str:
    texts = [number(value) for value in values]
    rest = f", and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest if texts else "none"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def named(noun: str, values: Collection[Any]) -> str:
    """'the mode -1', or 'the modes -1, -2'."""
    return f"the {noun}{'s' * (len(values) != 1)} {listed(values)}"


def combination(coefficients: Iterable[Any], names: Iterable[str]) -> str:
    """A sum such as 'α1 - 2 α2'; an empty name marks the constant term."""
    text = ""
    for coefficient, name in zip(coefficients, names, strict=True):
        size = number(coefficient)
        if size == "0":
            continue
        if getattr(coefficient, "is_Add", False):
            size = f"({size})"
        sign, size = ("-", size[1:]) if size.startswith("-") else ("+", size)
        text += f" {sign} " + (name if size == "1" and name else f"{size} {name}".strip())
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


def polynomial(coefficients: Sequence[Any], discrete: bool) -> str:
    variable = "z" if discrete else "s"
    powers = reversed(range(len(coefficients)))
    return combination(coefficients, [f"{variable}^{k}" if k > 1 else variable * k for k in powers])


def interval(low: float, high: float) -> str:
    """Factors around 1, with as many digits as show their distance from it."""

    def factor(value: float) -> str:
        near = abs(value - 1)
        return f"{value:.{min(16, 2 - int(np.floor(np.log10(near)))) if 0 < near < 0.1 else 3}g}"

    return f"{factor(low)} to {factor(high)}"


def time_base(dt: float | bool) -> str:
    return "discrete time" if dt is True else f"period {dt:g}" if dt else "continuous time"


def closeness(margin: Any, is_doubted: bool = False) -> str:
    """How clear a floating-point rank decision was."""
    figures = f"up to {margin.dropped:.2g} dropped, tol {margin.tol:.2g}"
    if np.isfinite(margin.kept):
        figures = f"down to {margin.kept:.2g} kept, {figures}"
    figures = f"couplings {figures}"
    if margin.is_close:
        return f"close ({figures}); tol= overrides it"
    return f"{'in doubt' if is_doubted else 'clear'} ({figures})"

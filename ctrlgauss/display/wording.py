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


def number(value: Any) -> str:
    """Six digits of a float, and an exact value whole unless it would fill several lines."""
    if getattr(value, "is_Rational", False) and abs(value.p * value.q) > 10**LONGEST_DIGITS:
        return str(value.evalf(6))
    if not isinstance(value, float | complex | np.inexact):
        return str(value)
    real = f"{value.real + 0.0:.6g}"
    return f"{real}{value.imag:+.6g}j" if abs(value.imag) > 1e-15 * abs(value.real) else real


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


def time_base(dt: float | bool) -> str:
    return "discrete time" if dt is True else f"period {dt:g}" if dt else "continuous time"


def closeness(margin: Any) -> str:
    """How clear a floating-point rank decision was."""
    figures = f"up to {margin.dropped:.2g} dropped, tol {margin.tol:.2g}"
    if np.isfinite(margin.kept):
        figures = f"down to {margin.kept:.2g} kept, {figures}"
    figures = f"couplings {figures}"
    return f"close ({figures}); tol= overrides it" if margin.is_close else f"clear ({figures})"

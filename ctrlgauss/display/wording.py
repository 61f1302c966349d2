"""How numbers, polynomials and the two dual problems are put into words."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

MOST_LISTED = 40
LONGEST_FRACTION = 16  # digits
LONGEST_FORMULA = 400  # characters
TOO_LONG = "(a formula too long to show)"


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
    """Some digits of a float, and an exact value whole unless it is too long to read."""
    if _is_long(value):
        return _rounded(value, digits)
    if hasattr(value, "free_symbols"):
        return _formula(value)
    if not isinstance(value, float | complex | np.inexact):
        return str(value)
    real, is_complex = f"{value.real + 0.0:.{digits}g}", abs(value.imag) > 1e-15 * abs(value.real)
    return f"{real}{value.imag:+.{digits}g}j" if is_complex else real


def alike(values: Iterable[Any], decimals: bool = False) -> list[str]:
    """The values all exact, or all rounded if one must be. `decimals` puts them in formulas too."""
    values = list(values)
    if decimals:
        from .decimals import with_decimals  # loads SymPy

        return [with_decimals(x) if _formula(x) != TOO_LONG else TOO_LONG for x in values]
    if not are_rounded(values):
        return list(map(number, values))
    return [_rounded(x, 6) if getattr(x, "is_number", False) else number(x) for x in values]


def are_rounded(values: Iterable[Any]) -> bool:
    return any(map(_is_long, values))


def _is_long(value: Any) -> bool:
    if getattr(value, "is_Rational", False):
        return abs(value.p * value.q) > 10**LONGEST_FRACTION
    if not getattr(value, "is_number", False):
        return False
    return any(map(_is_long, value.args)) or value.is_Float or len(str(value)) > 60


def _rounded(value: Any, digits: int) -> str:
    plain = complex(value.evalf(17))
    is_in_range = np.isfinite(plain) and (plain or value == 0)
    return number(plain, digits) if is_in_range else str(value.evalf(digits))


def _formula(value: Any) -> str:
    parts = sum(1 for _ in islice(_leaves(value), LONGEST_FORMULA))
    text = str(value) if parts < LONGEST_FORMULA else ""
    return text if 0 < len(text) <= LONGEST_FORMULA else TOO_LONG


def _leaves(value: Any) -> Iterator[Any]:
    for part in value.args:
        yield from _leaves(part)
    yield value


def at_least(value: float) -> str:
    """Two digits of a lower bound, rounded down."""
    if not np.isfinite(value):
        return "any bound"
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return f"{np.floor(value / unit) * unit:g}"


def listed(values: Iterable[Any], most: int = MOST_LISTED) -> str:
    texts = alike(values)
    rest = f", and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest if texts else "none"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def named(noun: str, values: Collection[Any]) -> str:
    """'the mode -1', or 'the modes -1, -2'."""
    return f"the {noun}{'s' * (len(values) != 1)} {listed(values)}"


def combination(coefficients: Iterable[Any], names: Iterable[str], decimals: bool = False) -> str:
    """A sum such as 'α1 - 2 α2'; an empty name marks the constant term."""
    text = ""
    coefficients = list(coefficients)
    for coefficient, size, name in zip(
        coefficients, alike(coefficients, decimals), names, strict=True
    ):
        if size == "0":
            continue
        if getattr(coefficient, "is_Add", False) and " " in size:
            size = f"({size})"
        sign, size = ("-", size[1:]) if size.startswith("-") else ("+", size)
        text += f" {sign} " + (name if size == "1" and name else f"{size} {name}".strip())
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


def polynomial(coefficients: Sequence[Any], discrete: bool, decimals: bool = False) -> str:
    variable = "z" if discrete else "s"
    powers = reversed(range(len(coefficients)))
    return combination(
        coefficients, [f"{variable}^{k}" if k > 1 else variable * k for k in powers], decimals
    )


def general_polynomial(degree: int, discrete: bool) -> str:
    """'s^2 + α1 s + α2'."""
    return polynomial(["1", *(f"α{k + 1}" for k in range(degree))], discrete)


def dc_point(discrete: bool) -> str:
    return "z = 1" if discrete else "s = 0"


def interval(low: float, high: float) -> str:
    """Factors around 1, with as many digits as show their distance from it."""

    def factor(value: float) -> str:
        near = abs(value - 1)
        return f"{value:.{min(16, 2 - int(np.floor(np.log10(near)))) if 0 < near < 0.1 else 3}g}"

    return f"{factor(low)} to {factor(high)}"


def place(values: Mapping[str, Any]) -> str:
    """A plant of a range: 'm = 15, k = 2', or the name of a variant."""
    parts = (x if isinstance(x, str) else f"{name} = {x:.4g}" for name, x in values.items())
    return ", ".join(parts)


def time_base(dt: Any) -> str:
    return "discrete time" if dt is True else f"period {number(dt)}" if dt else "continuous time"


def closeness(margin: Any, is_doubted: bool = False) -> str:
    """How clear a floating-point rank decision was."""
    figures = f"up to {margin.dropped:.2g} dropped, tol {margin.tol:.2g}"
    if np.isfinite(margin.kept):
        figures = f"down to {margin.kept:.2g} kept, {figures}"
    figures = f"couplings {figures}"
    if margin.is_close:
        return f"close ({figures}); tol= overrides it"
    return f"{'in doubt' if is_doubted else 'clear'} ({figures})"

"""One fitted element with all its numbers, and those numbers as engineers write them."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from .forms import Element


class Transfer(NamedTuple):
    """b(s)·exp(-delay·s) over a product of (1 - s/pole), and over s if it integrates."""

    numerator: Array
    """The lowest power first."""
    poles: Array
    integrates: bool
    delay: float

    @classmethod
    def of(cls, element: Element, numerator: Array, span: float) -> "Transfer":
        return cls(numerator, element.poles(span), element.form.integrates, max(element.delay, 0))

    def in_time(self, tick: float) -> "Transfer":
        """From ticks to the user's unit of time."""
        powers = np.arange(len(self.numerator)) - self.integrates
        numerator = self.numerator * tick**powers
        return Transfer(numerator, self.poles / tick, self.integrates, self.delay * tick)

    def __call__(self, s: Array) -> Array:
        lags = np.prod(1 - s[:, None] / self.poles, axis=1) * s**self.integrates
        return np.asarray(np.polyval(self.numerator[::-1], s) / lags * np.exp(-self.delay * s))

    @property
    def gain(self) -> float:
        """At rest; of an integrator, the slope."""
        return float(self.numerator[0])

    @property
    def polynomials(self) -> tuple[Array, Array]:
        """The highest power first."""
        bottom = np.atleast_1d(np.poly(self.poles)).real
        return self.numerator[::-1], np.append(bottom / bottom[-1], [0] * self.integrates)

    @property
    def feedthrough(self) -> float:
        top, bottom = self.polynomials
        return float(top[0] / bottom[0]) if len(top) == len(bottom) else 0.0

    def figures(self, like: "Transfer") -> dict[str, float]:
        """By name. Roots that are a pair in the other are taken as one here too."""
        found = {"slope" if self.integrates else "gain": self.gain}
        found |= _factors(self.poles, like.poles, "time constant", "resonance")
        zeros, others = (np.roots(x.numerator[::-1]) + 0j for x in (self, like))
        if len(zeros) == len(others):
            found |= _factors(zeros, others, "lead", "notch")
        return found | {"dead time": self.delay}


def _factors(roots: Array, like: Array, single: str, pair: str) -> dict[str, float]:
    """Each is T s + 1, or (s/w)² + 2 damping s/w + 1. The slowest come first."""
    roots, like = (x[np.lexsort((x.imag, np.abs(x).round(12)))] for x in (roots, like))
    found, is_real = {}, like.imag == 0
    for k, root in enumerate(roots[is_real].tolist()):
        found[_numbered(single, k)] = float(-np.sign(root.real) / max(abs(root), 1e-300))
    for k, (first, second) in enumerate(roots[~is_real].reshape(-1, 2).tolist()):
        frequency = abs(first * second) ** 0.5
        found[_numbered(pair, k)] = frequency
        found[f"damping of {_numbered(pair, k)}"] = -(first + second).real / 2 / frequency
    return found


def _numbered(name: str, index: int) -> str:
    return f"{name} {index + 1}" if index else name

"""The forms of one element, from an input to an output. All times are in ticks of the log."""

import math
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array

FASTEST = 10.0  # a lag that is shorter than its inverse cannot be told from a dead time
DAMPING = (1e-3, 1e3)
SWING = 3.0  # radians in a tick, short of the half turn past which a resonance has an alias


class Form(NamedTuple):
    order: int
    """Its poles, but for an integrator."""
    zeros: int = 0
    integrates: bool = False
    has_delay: bool = True
    may_swing: bool = False
    """Whether its poles may be complex."""

    @property
    def is_plain(self) -> bool:
        """Lags, with one zero at most."""
        return not self.may_swing and self.zeros < 2

    @property
    def states(self) -> int:
        return self.order + self.integrates

    @property
    def size(self) -> int:
        """How many numbers describe it. An integrator counts as two, so a slow lag wins a tie."""
        return self.order + self.zeros + 1 + self.has_delay + 2 * self.integrates


class Element(NamedTuple):
    """b(s)·exp(-delay·s)/a(s), where a(0) is 1 but for an integrator. The b are found linearly."""

    form: Form
    shape: tuple[float, ...]
    """The logs of frequency and damping of each pair of poles, then the log of any lone one."""
    delay: float

    @classmethod
    def of(cls, form: Form, poles: Array, delay: float) -> "Element":
        """Pairs are made of conjugates, and then of real poles. All are taken to be stable."""
        upper = poles[poles.imag > 1e-9 * np.abs(poles)]
        real = np.sort(np.abs(poles[np.abs(poles.imag) <= 1e-9 * np.abs(poles)])).clip(1e-12)
        shape = [x for pole in upper for x in (abs(pole), abs(pole.real) / abs(pole) + 1e-9)]
        for slow, fast in zip(real[0::2], real[1::2], strict=False):
            shape += [(slow * fast) ** 0.5, (slow + fast) / 2 / (slow * fast) ** 0.5]
        shape += [real[-1]] if len(real) % 2 else []
        return cls(form, tuple(np.log(shape).tolist()), delay if form.has_delay else 0.0)

    def poles(self, span: float = np.inf) -> Array:
        """The fastest first. None is slower than the `span` can show."""
        numbers, found = np.exp(self.shape), list[complex]()
        for frequency, damping in zip(numbers[0::2], numbers[1::2], strict=False):
            if damping >= 1:
                fast = damping + (damping**2 - 1) ** 0.5
                found += np.clip([frequency * fast, frequency / fast], 1 / span, FASTEST).tolist()
            else:
                swing = min(frequency * (1 - damping**2) ** 0.5, SWING)
                found += [complex(frequency * damping, x) for x in (swing, -swing)]
        found += [numbers[-1]] if len(numbers) % 2 else []
        return -np.array(sorted(found, key=abs, reverse=True), complex)

    @property
    def vector(self) -> list[float]:
        return [*self.shape, self.delay][: self.form.order + self.form.has_delay]

    def with_vector(self, vector: list[float]) -> "Element":
        order = self.form.order
        return Element(
            self.form, tuple(vector[:order]), vector[order] if self.form.has_delay else 0.0
        )

    def bounds(self, span: float) -> list[tuple[float, float]]:
        damping = DAMPING if self.form.may_swing else (1, DAMPING[1])
        frequency, (pairs, lone) = (1 / span, FASTEST), divmod(self.form.order, 2)
        ends = [
            (math.log(x), math.log(y)) for x, y in [frequency, damping] * pairs + [frequency] * lone
        ]
        return [*ends, (0.0, span / 3)] if self.form.has_delay else ends

    def terms(self, s: Array, span: float) -> Array:
        """Its response at these points, for each coefficient of b: points × coefficients."""
        lags = np.prod(1 - s[:, None] / self.poles(span), axis=1) * s**self.form.integrates
        return (np.exp(-self.delay * s) / lags)[:, None] * s[:, None] ** np.arange(
            self.form.zeros + 1
        )

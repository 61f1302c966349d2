"""From a gain in doubles to one beside it that meets a polynomial exactly.

The gain is read as short decimals, and the thesis's formula for one combination of the inputs
places what is left. That is as small as the rounding, if the combination reaches the loop well.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from ..linalg.fields import over_one_field
from ..numeric.arrays import Array, column_norms, power_of_two
from ..numeric.floats import read_reals
from .gain import exact_gain, simplified
from .polynomials import Coefficients


def corrected(A: Any, B: Any, polynomial: Coefficients, near: Array) -> sympy.Matrix | None:
    """None if no correction was found that is small."""
    (m, n), rng = near.shape, np.random.default_rng(0)
    if not (size := np.abs(near).max()):
        size = 1.0
    inputs = [1 / sympy.Rational(float(x)) for x in power_of_two(column_norms(read_reals(B, "B")))]
    near = np.where(np.abs(near) > 1e-14 * size, near, 0.0)
    for attempt, digits in enumerate((10, 12, 12, 17, 17, 17)):
        # A loop with several chains at one pole is not cyclic, and needs a nudge to become so.
        nudged = near + (attempt > 1) * size * 10.0 ** (2 - digits) * rng.integers(-9, 10, (m, n))
        start = sympy.Matrix(m, n, [sympy.Rational(f"{x:.{digits}g}") for x in nudged.flat])
        mix = sympy.Matrix(
            [int(k) * x for k, x in zip(rng.integers(1, 6, size=(m,)), inputs, strict=True)]
        )
        named = {"A": A - B * start, "B": B * mix, "the request": sympy.Matrix([polynomial])}
        with suppress(ArithmeticError):
            change = mix * simplified(exact_gain(*over_one_field(named)).K)
            if np.abs(read_reals(change, "K")).max() <= 1e-6 * size:
                return start + change
    return None

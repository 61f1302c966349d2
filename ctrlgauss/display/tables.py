"""The tables of a printed design."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..numeric.arrays import Array
from ..numeric.time.trajectories import rates
from . import wording
from .reports import Grid, Rows, grid

MOST_POLES = 20


def pole_table(poles: Array, period: float) -> Grid:
    """Each distinct pole or pair, the slowest first, with its damping ratio and frequency."""
    floor = 1e-14 * np.abs(poles).max()
    parts = (
        np.where(np.abs(x) > np.maximum(1e-13 * np.abs(poles), floor), x, 0)
        for x in (poles.real, poles.imag)
    )
    poles = next(parts) + 1j * next(parts)
    counts = Counter(poles[poles.imag >= 0].tolist())
    speeds = dict(zip(counts, rates(np.array(list(counts)), period).tolist(), strict=True))
    digits = int(np.clip(4 - np.log10(np.abs(poles - 1).min() or 1.0), 6, 14)) if period else 6
    cells = [["pole", "damping", "frequency"]]
    for pole in sorted(counts, key=lambda z: (-round(np.sign(speeds[z].real)), abs(speeds[z])))[
        :MOST_POLES
    ]:
        text = wording.number(pole.real, digits) + f" ± {pole.imag:.6g}j" * bool(pole.imag)
        s, is_deadbeat = speeds[pole], bool(period) and not pole
        figures = [f"{-s.real / abs(s) + 0.0:.3g}" if s else "-", f"{abs(s):.4g}"]
        cells.append(
            [
                text + f" (×{counts[pole]})" * (counts[pole] > 1),
                *(["-", "-"] if is_deadbeat else figures),
            ]
        )
    return cells + [[f"and {len(counts) - MOST_POLES} more", "", ""]] * (len(counts) > MOST_POLES)


def step_table(
    names: Sequence[str], figures: Sequence[Mapping[str, float]], efforts: Array
) -> Grid:
    """A row for each reference; `efforts` has the peak of its hardest-working control."""
    rows = [
        [name, f"{own['RiseTime']:.4g}", f"{own['SettlingTime']:.4g}"]
        + [f"{own[key]:.3g}%" for key in ("Overshoot", "Undershoot")]
        + [f"{effort:.4g}"]
        for name, own, effort in zip(names, figures, efforts, strict=True)
    ]
    return [["", "rise", "settling", "overshoot", "undershoot", "effort"], *rows]


def specification_rows(specifications: Sequence[Any]) -> Rows:
    rows: Rows = [("", _specification_table(specifications))]
    if any(x.name.startswith("settling_time") and x.asked < np.inf for x in specifications):
        rows.append(("", "share of a settling time: the error left then, over the band"))
    return rows


def _specification_table(specifications: Sequence[Any]) -> Grid:
    def remark(each: Any) -> str:
        if not each.is_met:
            return "missed"
        if not each.binds:
            return ""
        return "tightest" if each._has_room else "binds"

    def cells(each: Any) -> list[str]:
        digits = 6 if each.origin is None else 4  # a value of the machine's may be far from 0
        asked, achieved = (f"{x:.{digits}g}" for x in (each.asked, each.achieved))
        is_barely_missed = not each.is_met and each.share < 1.01
        share = f"{each.share:.5g}" if is_barely_missed else f"{each.share:.3g}"
        limit = [asked, share] if each.asked < np.inf else ["-", "-"]
        name = f"{each.label} from {each.origin:.4g}" if each.origin else each.label
        return [name, limit[0], achieved, limit[1], remark(each)]

    table = [["", "asked", "achieved", "share", ""], *map(cells, specifications)]
    return with_places(table, [each.where for each in specifications])


def with_places(table: Grid, places: Sequence[Mapping[str, Any]]) -> Grid:
    """With a column for each parameter, which says where in the range each row is."""
    names = list(dict.fromkeys(name for place in places for name in place))

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else f"{value:.4g}"

    added = [[f"at {name}" if k == 0 else name for k, name in enumerate(names)]]
    added += [[cell(place.get(name, "")) for name in names] for place in places]
    return [row + more for row, more in zip(table, added, strict=True)]


def working_rows(steps: Any, inputs: Sequence[str], discrete: bool, decimals: bool) -> Rows:
    """The thesis's way to an exact gain, step by step."""
    rows: Rows = []

    def step(label: str, words: str, matrix: Any) -> None:
        rows.extend([(label, words), ("", grid(matrix, decimals=decimals))])

    if len(inputs) > 1:
        words = (
            f"this feedback lets {inputs[steps.column]} alone, as b, reach all; A now means A - BF"
        )
        step("F", words, steps.prefeedback)
    own = wording.polynomial(steps.open_polynomial, discrete, decimals)
    rows.append(("working", "the coefficients α of A - bk are a + kWT, so k solves kWT = α - a"))
    rows.append(("a", f"the polynomial of A: {own}"))
    step("W", "the Krylov matrix, with the columns b, Ab, A²b, ...", steps.krylov)
    step("T", "the Toeplitz matrix, with the coefficients of a along each row", steps.toeplitz)
    if steps.left.is_square:
        step("α - a", "what feedback must add to the coefficients", steps.x)
        answer = "(α - a)(WT)⁻¹"
    else:
        step("U", "the left factor of WT = UV: its independent columns", steps.left)
        step("V", "the right factor: how each column of WT is made of those", steps.right)
        step("x", "the solution of xV = α - a", steps.x)
        answer = "x(U'U)⁻¹U', the shortest solution of kU = x"
    return [*rows, ("k", answer + ", added to b's row of F" * (len(inputs) > 1))]

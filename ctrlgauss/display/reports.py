"""One table of facts, shown as text in a terminal and as HTML in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .wording import number

MOST_CELLS = 12
WIDTH = 100

Grid: TypeAlias = list[list[str]]
Rows: TypeAlias = list[tuple[str, str | Grid]]


class Report(NamedTuple):
    title: str
    rows: Rows


def grid(matrix: Any, rows: Sequence[str] = (), columns: Sequence[str] = ()) -> Grid:
    """A matrix as cells, with its labels if any; the middle of a large one is left out."""

    def shown(count: int) -> list[int | None]:
        if count <= MOST_CELLS:
            return list(range(count))
        return [*range(MOST_CELLS // 2), None, *range(count - 2, count)]

    def label(names: Sequence[str], index: int | None) -> str:
        return "..." if index is None else names[index]

    down, across = (shown(count) for count in matrix.shape)
    cells = [
        ["..." if i is None or j is None else number(matrix[i, j]) for j in across] for i in down
    ]
    if rows:
        cells = [[label(rows, i), *row] for i, row in zip(down, cells, strict=True)]
        cells.insert(0, ["", *(label(columns, j) for j in across)])
    return cells


class Reported(ABC):
    """A result that prints as its report."""

    @abstractmethod
    def _report(self) -> Report: ...

    def __repr__(self) -> str:
        title, rows = self._report()
        margin = max(len(label) for label, _ in rows) + 2
        lines = [title]
        for label, value in rows:
            for index, line in enumerate(_lines(value, WIDTH - margin)):
                lines.append(f"  {'' if index else label:{margin}}{line}".rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        title, rows = self._report()
        left = ' style="text-align:left"'
        body = "".join(
            f"<tr><th{left}>{html.escape(label)}</th><td{left}>{_html(value)}</td></tr>"
            for label, value in rows
        )
        # The classes stop MathJax from reading a $ in a signal's name as mathematics.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption{left}>{html.escape(title)}</caption>{body}</table>"
        )


def _lines(value: str | Grid, width: int) -> list[str]:
    if isinstance(value, str):
        return textwrap.wrap(value, width, break_long_words=False, break_on_hyphens=False)
    widths = [max(map(len, column)) for column in zip(*value, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in value]
    return lines if any(lines) else ["empty"]


def _html(value: str | Grid) -> str:
    if isinstance(value, str):
        return html.escape(value)
    rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in value)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

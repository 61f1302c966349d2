"""One table of facts, shown as text in a terminal and as HTML in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .wording import alike

MOST_ROWS, MOST_COLUMNS = 16, 64
WIDTH = 80

Grid: TypeAlias = list[list[str]]
Rows: TypeAlias = list[tuple[str, str | Grid]]


class Report(NamedTuple):
    title: str
    rows: Rows


def grid(
    matrix: Any, rows: Sequence[str] = (), columns: Sequence[str] = (), decimals: bool = False
) -> Grid:
    """A matrix as cells, with its labels if any; the middle of a very large one is left out."""

    def shown(count: int, most: int) -> list[int | None]:
        return list(range(count)) if count <= most else [*range(8), None, count - 2, count - 1]

    def label(names: Sequence[str], index: int | None) -> str:
        return "..." if index is None else names[index]

    down, across = map(shown, matrix.shape, (MOST_ROWS, MOST_COLUMNS))
    places = [(i, j) for i in down for j in across if i is not None and j is not None]
    texts = dict(zip(places, alike([matrix[place] for place in places], decimals), strict=True))
    cells = [[texts.get((i, j), "...") for j in across] for i in down]  # type: ignore[arg-type]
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
        lines = textwrap.wrap(title, WIDTH, subsequent_indent="    ")
        for label, value in rows:
            if (
                not (label or isinstance(value, str))
                and len(_blocks(value, WIDTH - margin - 2)) > 1
            ):
                lines += [f"  {line}".rstrip() for line in _lines(value, WIDTH - 2)]
                continue
            for index, line in enumerate(_lines(value, WIDTH - margin - 2)):
                lines.append(f"  {'' if index else label:{margin}}{line}".rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        title, rows = self._report()
        left = ' style="text-align:left;vertical-align:top"'
        body = "".join(
            f"<tr><th{left}>{html.escape(label)}</th><td{left}>{_html(value)}</td></tr>"
            for label, value in rows
        )
        # The classes stop MathJax from reading a $ in a signal's name as mathematics.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption{left}>{html.escape(title)}</caption>{body}</table>"
        )


def _blocks(cells: Grid, width: int) -> list[Grid]:
    """A wide table in parts that go one below the other, each with the labels again."""
    columns = list(zip(*cells, strict=True))
    labels = [columns.pop(0)] if _has_labels(cells) else []
    blocks: list[list[tuple[str, ...]]] = []
    for column in columns:
        if not blocks or sum(max(map(len, each)) + 2 for each in (*blocks[-1], column)) > width + 2:
            blocks.append([*labels])
        blocks[-1].append(column)
    return [[list(row) for row in zip(*block, strict=True)] for block in blocks]


def _has_labels(cells: Grid) -> bool:
    return len(cells) > 1 and cells[0][:1] == [""]


def _lines(value: str | Grid, width: int) -> list[str]:
    if isinstance(value, str):
        return textwrap.wrap(value, width, break_on_hyphens=False)
    lines = []
    for block in _blocks(value, width):
        widths = [max(map(len, column)) for column in zip(*block, strict=True)]
        lines += ["  ".join(map(str.rjust, row, widths)) for row in block]
    if any(len(line) > width for line in lines):
        return _entries(value, width)
    return lines or ["empty"]


def _entries(cells: Grid, width: int) -> list[str]:
    """One entry after another, for formulas that are too long for a table."""
    if not _has_labels(cells):
        numbered = [[str(index), *row] for index, row in enumerate(cells)]
        cells = [["", *map(str, range(len(cells[0])))], *numbered]
    return [
        line
        for name, *row in cells[1:]
        for column, text in zip(cells[0][1:], row, strict=True)
        for line in textwrap.wrap(f"{name}, {column}: {text}", width, subsequent_indent="    ")
    ]


def _html(value: str | Grid) -> str:
    if isinstance(value, str):
        return html.escape(value)
    cells = [row for block in _blocks(value, WIDTH) for row in block]
    rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in cells)
    return '<table style="margin:0">' + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

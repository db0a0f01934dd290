"""Laying a table out in a terminal's width, without splitting a word or a number."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from wheelbase.bench.tables import Table
from wheelbase.errors import one_line

_GAP = 2  # between two columns
_GLUE = "\N{NO-BREAK SPACE}"
# The spaces of "3.1 to 4.2" and "95 %", at which no line should end.
_WITHIN_A_FIGURE = re.compile(r"(?<=\d) (?=to -?\d|%)|(?<=\d to) (?=-?\d)")
Line = tuple[str, str]  # its text, and its style


def wrapped(text: str, width: int) -> list[str]:
    """Only a word that is longer than a whole line sticks out."""
    lines = textwrap.wrap(_glued(text), width, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_GLUE, " ") for line in lines]


def lay_out(table: Table, width: int, numbers: bool = False) -> list[Text]:
    """The lines of a table. With `numbers`, all but its first column are aligned right.

    Cells wrap between words. Columns that still do not fit go below, with the first one repeated.
    """
    columns = list(zip(table.header, *table.rows, strict=True))
    lines = [Text(line, "bold") for line in wrapped(table.title, width)]
    for block in _blocks(columns, width):
        widths = _widths(block, width)
        header, *rows = zip(*block, strict=True)
        if any(header):
            lines += _row(header, widths, numbers, "bold")
        lines.append(Text("─" * min(_span(widths), width), "dim"))
        for row in rows:
            lines += _row(row, widths, numbers, "")
        lines.append(Text())
    return lines


def _blocks(columns: Sequence[Sequence[str]], width: int) -> Iterator[list[Sequence[str]]]:
    block = [columns[0]]
    for column in columns[1:]:
        if len(block) > 1 and _span([_longest_word(one) for one in (*block, column)]) > width:
            yield block
            block = [columns[0]]
        block.append(column)
    yield block


def _widths(block: Sequence[Sequence[str]], width: int) -> list[int]:
    """Each column begins as wide as its longest line. The one with most to spare gives way."""
    least = [_longest_word(column) for column in block]
    widths = [max(cell_len(line) for line in _lines(column)) for column in block]
    while _span(widths) > width and widths != least:
        spare = [now - floor for now, floor in zip(widths, least, strict=True)]
        widths[spare.index(max(spare))] -= 1
    return widths


def _row(cells: Sequence[str], widths: Sequence[int], numbers: bool, style: str) -> list[Text]:
    filled = [_cell(cell, width, style) for cell, width in zip(cells, widths, strict=True)]
    lines = []
    for parts in itertools.zip_longest(*filled, fillvalue=("", "")):
        line = Text()
        for column, ((words, its_style), width) in enumerate(zip(parts, widths, strict=True)):
            padding = " " * (width - cell_len(words))
            line.append(padding + words if numbers and column else words + padding, its_style)
            line.append(" " * _GAP)
        line.rstrip()
        lines.append(line)
    return lines


def _cell(text: str, width: int, style: str) -> list[Line]:
    first, *rest = text.split("\n")
    lines = [(line, style) for line in wrapped(first, max(width, 1))]
    return lines + [(line, "dim") for part in rest for line in wrapped(part, max(width, 1))]


def _lines(column: Sequence[str]) -> list[str]:
    return [_glued(line) for cell in column for line in cell.split("\n")]


def _longest_word(column: Sequence[str]) -> int:
    return max(cell_len(word) for line in _lines(column) for word in line.split(" "))


def _glued(text: str) -> str:
    return _WITHIN_A_FIGURE.sub(_GLUE, one_line(text))


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)

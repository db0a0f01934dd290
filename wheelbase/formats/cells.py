"""From delimited text to cells, and from a cell to a number."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.text import MAX_LINE, PathLike, read_lines

LONGEST_TITLE = 100  # rows above the header

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = " \t\u00a0\u202f\u200b\ufeff"
_EMPTY = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"}
_BLOCK = 20_000  # cells that are held as text at one time


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Sheet:
    """A file of cells, separated by commas, semicolons, tabs, bars or spaces. It is read once."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        lines = read_lines(path)
        top = _top(lines)
        self.delimiter = _delimiter(top)
        self._reader = csv.reader(
            itertools.chain(top, lines), delimiter=self.delimiter, skipinitialspace=True
        )
        self._decimal_mark: str | None = None

    def rows(self) -> Iterator[Row]:
        """The rows not yet read, tidied."""
        return tidied(self._raw_rows())

    def blocks(self) -> Iterator[list[Row]]:
        """The rows not yet read, as they are, some thousands at a time."""
        block, size = [], 0
        for row in self._raw_rows():
            block.append(row)
            size += len(row.cells) + 1
            if size >= _BLOCK:
                yield block
                block, size = [], 0
        yield block

    def _raw_rows(self) -> Iterator[Row]:
        reader = self._reader
        try:
            for cells in reader:
                yield Row(reader.line_num, cells)
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}.") from None

    def plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        """Many cells at once, if each is a finite number with the file's decimal mark."""
        joined = "".join(cells)
        marks = {mark for mark in ".," if mark in joined or mark == self._decimal_mark}
        if "_" in joined or len(marks) > 1:
            return None
        if "," in marks:
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = np.array(cells, float)
        except ValueError:
            return None
        if not np.isfinite(values).all():
            return None
        if marks:
            self._decimal_mark = marks.pop()
        return values

    def number(self, cell: str, place: str) -> float:
        """The finite number in a cell. A file keeps to one decimal mark, or it is ambiguous."""
        if not is_number(cell):
            raise InputError(f"{self.path}, {place}: {cell[:40]!r} is not a number.")
        mark = "," if "," in cell else "." if "." in cell else None
        self._decimal_mark = self._decimal_mark or mark
        if mark not in (None, self._decimal_mark):
            raise InputError(
                f"{self.path}, {place}: {cell!r} has {mark!r} where other numbers have "
                f"{self._decimal_mark!r}. Save the file without thousands separators."
            )
        value = float(_plain(cell))
        if not math.isfinite(value):
            raise InputError(f"{self.path}, {place}: {cell[:40]} is too large.")
        return value


def tidied(rows: Iterator[Row] | Sequence[Row]) -> Iterator[Row]:
    """Without empty rows, and without the spaces around each cell."""
    for row in rows:
        cells = [cell.strip(_SPACES) for cell in row.cells]
        if any(cells):
            yield Row(row.line, cells)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def is_empty(cell: str) -> bool:
    return cell.lower() in _EMPTY


def is_comment(row: Row) -> bool:
    """A spreadsheet's error, such as #DIV/0!, also begins with # but stands in a row of data."""
    is_error = len(row.cells) > 1 and re.fullmatch(r"#[A-Z/0#]+[!?]?", row.cells[0])
    return row.cells[0].startswith("#") and not is_error


def _plain(cell: str) -> str:
    return cell.replace(",", ".").replace("\u2212", "-")


def _top(lines: Iterator[str]) -> list[str]:
    """Enough lines to reach past any title."""
    top, size = [], 0
    for line in lines:
        top.append(line)
        size += len(line) + 1
        if len(top) >= 10 * LONGEST_TITLE or size > MAX_LINE:
            break
    return top


def _delimiter(top: Sequence[str]) -> str:
    filled = [line.strip(" \t") for line in top if line.strip(",;\t| ")]
    last = ([line for line in filled if not line.startswith("#")] or filled)[-9:]
    counts = {mark: sum(mark in line for line in last) for mark in ";\t|, "}
    # A comma may be a decimal mark, so any other separator that most rows hold comes first.
    for mark, count in counts.items():
        if 2 * count > len(last) and (mark != " " or len(last) > 2):
            return mark
    return max(";\t|,", key=counts.__getitem__)

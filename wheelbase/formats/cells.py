"""From delimited text to cells, and from a cell to a number."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.text import PathLike, read_text

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = " \t\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


class Sheet:
    """A file of cells, separated by commas, semicolons, tabs or bars. Empty rows are dropped."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self._text = read_text(path)
        lines = [line for line in self._text[-20_000:].split("\n") if line.strip(",;\t| ")]
        # A comma may be a decimal mark, so any other separator that most rows hold comes first.
        counts = {mark: sum(mark in line.strip(" \t") for line in lines[-9:]) for mark in ";\t|,"}
        common = (mark for mark, count in counts.items() if 2 * count > len(lines[-9:]))
        self.delimiter = next(common, max(counts, key=counts.__getitem__) if lines else ",")
        self._decimal_mark: str | None = None

    def rows(self) -> Iterator[Row]:
        reader = csv.reader(
            io.StringIO(self._text), delimiter=self.delimiter, skipinitialspace=True
        )
        try:
            for cells in reader:
                cells = [cell.strip(_SPACES) for cell in cells]
                if any(cells):
                    yield Row(reader.line_num, cells)
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}.") from None

    def plain_numbers(self, cells: list[str]) -> Floats | None:
        """A whole column at once, if every cell is a finite number with at most a point."""
        joined = "".join(cells)
        try:
            values = np.array(cells, float)
        except ValueError:
            return None
        if "_" in joined or not np.isfinite(values).all():
            return None
        if "." in joined:
            if self._decimal_mark == ",":
                return None
            self._decimal_mark = "."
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


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def _plain(cell: str) -> str:
    return cell.replace(",", ".").replace("\u2212", "-")

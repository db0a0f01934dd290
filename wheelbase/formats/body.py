"""The rows below a header, gathered into columns of numbers a block at a time."""

import array
import math
import re
from collections.abc import Sequence

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.errors import InputError, note
from wheelbase.formats.cells import Row, Sheet, is_comment, is_empty, is_number, tidied
from wheelbase.formats.dates import TextClock
from wheelbase.formats.exports import joint_name_columns
from wheelbase.formats.header import Header

_SUMMARY = re.compile(
    r"((grand|sub|overall) ?)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|ergebnis"
    r"|mean|average|avg|mittelwert|moyenne|median|min|minimum|max|maximum|count|stdev|std)\W*",
    re.IGNORECASE,
)
# Columns that only help: a cell there that is no number is read as empty.
_HELPERS = ("stamp", "nanosec", "status", "accel_z", "gyro_x", "gyro_y")


class Body:
    """Holds 8 bytes for each cell that is wanted, and 4 for each row."""

    def __init__(self, sheet: Sheet, header: Header) -> None:
        self._sheet, self._header = sheet, header
        self.clock = TextClock(sheet.path)
        self._columns = {name: array.array("d") for name in header.places}
        self._lines = array.array("i")
        self._joint_columns = joint_name_columns(header.headings)
        self._joints: list[str] | None = None
        self._left_out: dict[str, tuple[int, int]] = {}  # for each cause: a count, the first line

    def add(self, rows: Sequence[Row]) -> None:
        if rows and not self._add_plain(rows):
            for row in tidied(rows):
                if self._is_data(row):
                    self._add_row(row)

    def finish(self) -> tuple[dict[str, Floats], Ints]:
        """The columns as written, and each row's line."""
        for cause, (count, line) in self._left_out.items():
            if self._lines:
                note(f"{self._sheet.path}: left out {count} row(s) {cause}, from line {line}.")
        columns = {name: np.frombuffer(values) for name, values in self._columns.items()}
        return columns, np.frombuffer(self._lines, np.intc)

    def _add_plain(self, rows: Sequence[Row]) -> bool:
        """The quick way, for a block with a number in every cell that is wanted."""
        cells = [row.cells for row in rows]
        places = self._header.places
        widths = set(map(len, cells))
        if self._joint_columns or widths != {len(self._header.headings)}:
            return False
        columns = list(zip(*cells, strict=True))
        wanted = {place.index for place in places.values()}
        for index in {0, 1} - wanted:
            for label in set(columns[index] if index < len(columns) else ()):
                if label.startswith("#") or _SUMMARY.fullmatch(label.strip()):
                    return False
        numbers = {}
        for name, place in places.items():
            if (values := self._sheet.plain_numbers(columns[place.index])) is None:
                return False
            numbers[name] = values
        if "t" in numbers:
            self.clock.count_number(f"line {rows[0].line}, column t")
        for name, values in numbers.items():
            self._columns[name].frombytes(values.tobytes())
        self._lines.extend(row.line for row in rows)
        return True

    def _is_data(self, row: Row) -> bool:
        header = self._header
        if is_comment(row) or row.cells == header.cells:
            return False
        if self._is_summary(row):
            return self._leave_out(row, "of totals")
        if self._joint_columns:
            joints = [row.cell(index) for index in self._joint_columns]
            self._joints = self._joints or joints
            if joints != self._joints:
                return self._leave_out(row, "with other joints than the first has")
        if any(row.cells[len(header.headings) :]):
            raise InputError(
                f"{self._sheet.path}, line {row.line}: {len(row.cells)} cells under "
                f"{len(header.headings)} headings. Numbers with decimal commas need semicolons "
                "between them."
            )
        return True

    def _is_summary(self, row: Row) -> bool:
        """Its first filled cell is a word such as Total."""
        return _SUMMARY.fullmatch(next(filter(None, row.cells))) is not None

    def _add_row(self, row: Row) -> None:
        cells = {name: row.cell(place.index) for name, place in self._header.places.items()}
        values = {name: self._value(name, cell, row.line) for name, cell in cells.items()}
        if any(math.isnan(values[name]) for name in self._header.form):
            self._leave_out(row, "with empty cells")
            return
        for name, value in values.items():
            self._columns[name].append(value)
        self._lines.append(row.line)

    def _value(self, name: str, cell: str, line: int) -> float:
        place = f"line {line}, column {name}"
        only_helps = name in _HELPERS and name not in self._header.form
        if is_empty(cell) or (only_helps and not is_number(cell)):
            return math.nan
        if name == "t":
            if not is_number(cell):
                return self.clock.provisional(cell, place)
            self.clock.count_number(place)
        return self._sheet.number(cell, place)

    def _leave_out(self, row: Row, cause: str) -> bool:
        count, first = self._left_out.get(cause, (0, row.line))
        self._left_out[cause] = count + 1, first
        return False

"""The one reader of users' CSV tables."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.errors import InputError, note
from wheelbase.formats.cells import Row, Sheet, is_number
from wheelbase.formats.columns import COLUMNS, parse_header
from wheelbase.formats.text import PathLike

_LONGEST_TITLE = 100  # rows above the header
_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass(frozen=True)
class Table:
    """Columns in SI units, by their proper names. An optional column's empty cells are NaN."""

    path: PathLike
    columns: Mapping[str, Floats]
    lines: Ints

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def stack(self, *names: str) -> Floats:
        """Columns side by side. One that the file lacks is NaN."""
        absent = np.full(len(self), math.nan)
        return np.column_stack([self.columns.get(name, absent) for name in names])

    def take(self, rows: Ints) -> "Table":
        return Table(self.path, {k: v[rows] for k, v in self.columns.items()}, self.lines[rows])

    def require(self, name: str, low: float, high: float) -> None:
        if (bad := np.flatnonzero((self[name] < low) | (self[name] > high))).size:
            raise InputError(
                f"{self.path}, line {self.lines[bad[0]]}: {name} is {self[name][bad[0]]:g}, "
                f"but must be from {low:g} to {high:g}. Check the column's unit."
            )


def read_table(path: PathLike, *forms: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read the first form, a list of columns, that the header has, and any optional columns."""
    sheet = Sheet(path)
    rows = sheet.rows()
    header, form, places = _find_header(sheet, rows, forms, optional)
    body = [row for row in rows if not _is_comment(row) and row.cells != header.cells]
    for row in body:
        if any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {len(header.cells)} "
                "headings. Numbers with decimal commas need semicolons between them."
            )
    columns = {name: scale * _column(sheet, body, name, at) for name, (at, scale) in places.items()}
    table = Table(path, columns, np.array([row.line for row in body], int))
    complete = np.isfinite(table.stack(*form)).all(axis=1)
    if not complete.any():
        raise InputError(f"{path} has no row with all of {', '.join(form)}.")
    if not complete.all():
        first = table.lines[~complete][0]
        note(f"{path}: left out {(~complete).sum()} row(s) with empty cells, from line {first}.")
    return table.take(np.flatnonzero(complete))


def read_series(
    path: PathLike, *forms: Sequence[str], optional: Sequence[str] = (), repeats: bool = False
) -> Table:
    """A table with a clock `t`, in order of time. Unless `repeats`, each time comes once."""
    table = read_table(path, *(["t", *form] for form in forms), optional=optional)
    # No drive is dated after the year 5000, so such a clock counts a fraction of a second.
    while np.median(table["t"]) > 1e11:
        table["t"][:] /= 1000.0
    if (back := np.flatnonzero(np.diff(table["t"]) < 0.0)).size:
        note(f"{path}: time runs backward at line {table.lines[back[0] + 1]}, so rows were sorted.")
        table = table.take(np.argsort(table["t"], kind="stable"))
    again = np.append(False, np.diff(table["t"]) == 0.0)
    if again.any() and not repeats:
        first = table.lines[again][0]
        note(f"{path}: left out {again.sum()} row(s) that repeat a time, from line {first}.")
        table = table.take(np.flatnonzero(~again))
    return table


def _is_comment(row: Row) -> bool:
    """A spreadsheet's error, such as #DIV/0!, also begins with # but stands in a row of data."""
    return row.cells[0].startswith("#") and not (
        len(row.cells) > 1 and re.fullmatch(r"#[A-Z/0#]+[!?]?", row.cells[0])
    )


def _find_header(
    sheet: Sheet, rows: Iterator[Row], forms: Sequence[Sequence[str]], optional: Sequence[str]
) -> tuple[Row, Sequence[str], dict[str, tuple[int, float]]]:
    """The header, the form that it has, and each column's place and factor to SI."""
    last = None
    for row in itertools.islice(rows, _LONGEST_TITLE):
        headings = [parse_header(cell) for cell in row.cells]
        for form in forms:
            found = {name: COLUMNS[name].find(headings) for name in (*form, *optional)}
            if not all(found[name] for name in form):
                continue
            places, where = {}, f"{sheet.path}, line {row.line}"
            for name, matches in found.items():
                if len(matches) > 1:
                    twins = " and ".join(repr(row.cells[index]) for index, _ in matches)
                    raise InputError(f"{where}: {twins} could each be {name}. Rename one.")
                for index, unit in matches:
                    places[name] = (
                        index,
                        COLUMNS[name].scale(unit, f"{where}, {row.cells[index]!r}"),
                    )
            return row, form, places
        if not any(map(is_number, row.cells)) and (not last or len(row.cells) >= len(last.cells)):
            last = row
    wanted = " or ".join(", ".join(form) for form in forms)
    has = f"Line {last.line} has {', '.join(last.cells)[:200]}." if last else "It has no header."
    raise InputError(f"{sheet.path} needs the columns {wanted}. {has}")


def _column(sheet: Sheet, body: Sequence[Row], name: str, at: int) -> Floats:
    cells = [row.cells[at] if at < len(row.cells) else "" for row in body]
    if (plain := sheet.plain_numbers(cells)) is not None:
        return plain
    values = []
    for row, cell in zip(body, cells, strict=True):
        place = f"line {row.line}, column {name}"
        if cell.lower() in _EMPTY:
            values.append(math.nan)
        elif name == "t" and not is_number(cell):
            values.append(_seconds(cell, f"{sheet.path}, {place}"))
        else:
            values.append(sheet.number(cell, place))
    return np.array(values)


def _seconds(cell: str, place: str) -> float:
    """A time of day as seconds from midnight, or an ISO time (UTC if unzoned) from 1970."""
    if match := _TIME_OF_DAY.fullmatch(cell):
        return 3600.0 * int(match[1]) + 60.0 * int(match[2]) + float(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        raise InputError(
            f"{place}: {cell[:40]!r} is neither seconds nor an ISO time, as 2024-05-31T12:00:00.5."
        ) from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()

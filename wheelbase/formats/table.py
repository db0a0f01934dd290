"""The one reader of users' CSV tables."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.errors import InputError, note
from wheelbase.formats.body import Body
from wheelbase.formats.cells import LONGEST_TITLE, Sheet
from wheelbase.formats.dates import Origin
from wheelbase.formats.header import Header, Place, Wanted, find_header
from wheelbase.formats.series import in_order, with_clock
from wheelbase.formats.text import PathLike


@dataclass(frozen=True)
class Table:
    """Columns in SI units, by their proper names. An optional column's empty cells are NaN."""

    path: PathLike
    columns: Mapping[str, Floats]
    lines: Ints
    places: Mapping[str, Place] = field(default_factory=dict)  # where each column came from
    origin: Origin = "any"
    row_word: str = "line"  # what `lines` counts

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def stack(self, *names: str) -> Floats:
        """Columns side by side. One that the file lacks is NaN."""
        absent = np.broadcast_to(math.nan, len(self))
        return np.column_stack([self.columns.get(name, absent) for name in names])

    def take(self, rows: Any) -> Self:
        """Some of the rows: by indices, a mask or a slice."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return dataclasses.replace(self, columns=columns, lines=self.lines[rows])

    def changed(self, **columns: Floats) -> Self:
        return dataclasses.replace(self, columns={**self.columns, **columns})

    def without(self, *names: str) -> Self:
        columns = {name: values for name, values in self.columns.items() if name not in names}
        return dataclasses.replace(self, columns=columns)

    def leave_out(self, rows: Any, cause: str) -> Self:
        """Without the rows of a mask, and with a note if there are any."""
        if not rows.any():
            return self
        first = self.row(rows.argmax())
        note(f"{self.path}: left out {rows.sum()} row(s) {cause}, from {first}.")
        return self.take(~rows)

    def row(self, index: Any) -> str:
        """Such as "line 12"."""
        return f"{self.row_word} {self.lines[index]}"

    def unit(self, name: str) -> str:
        """The unit that the file states for a column, or nothing."""
        return self.places[name].unit if name in self.places else ""

    def require(self, name: str, low: float, high: float) -> None:
        if (bad := np.flatnonzero((self[name] < low) | (self[name] > high))).size:
            raise InputError(
                f"{self.path}, {self.row(bad[0])}: {name} is {self[name][bad[0]]:g}, "
                f"but must be from {low:g} to {high:g}. Check the column's unit."
            )


def read_table(path: PathLike, *forms: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read the first form, a list of columns, that the header has, and any optional columns."""
    return read_wanted(path, Wanted(forms, optional))


def read_series(
    path: PathLike, *forms: Sequence[str], optional: Sequence[str] = (), repeats: bool = False
) -> Table:
    """A table with a clock `t`, in order of time. Unless `repeats`, each time comes once."""
    return in_order(read_wanted(path, with_clock(Wanted(forms, optional))), repeats)


def read_wanted(path: PathLike, wanted: Wanted) -> Table:
    sheet = Sheet(path)
    top = list(itertools.islice(sheet.rows(), LONGEST_TITLE + 2))
    header, first_rows = find_header(path, top, wanted)
    body = Body(sheet, header)
    for block in itertools.chain([first_rows], sheet.blocks()):
        body.add(block)
    columns, lines = body.finish()
    if not len(lines):
        raise InputError(f"{path} has no row with all of {', '.join(header.form)}.")
    origin = body.clock.settle(columns["t"]) if "t" in columns else "any"
    for name, values in columns.items():
        if name != "t" or origin == "any":
            values *= header.scale(name, path)
    return _without_sums(Table(path, columns, lines, header.places, origin), header)


def _without_sums(table: Table, header: Header) -> Table:
    """A last row that sums up the others is a spreadsheet's total, whatever its label."""
    if len(table) < 5:
        return table
    columns = [table[name] for name in header.form]
    is_sum = all(math.isclose(c[-1], c[:-1].sum(), rel_tol=1e-4, abs_tol=1e-9) for c in columns)
    stands_out = any(abs(c[-1]) > 1.01 * abs(c[:-1]).max() for c in columns if is_sum)
    if not stands_out:
        return table
    return table.leave_out(table.lines == table.lines[-1], "of totals")

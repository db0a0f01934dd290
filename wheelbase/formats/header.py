"""Which of a file's columns is which: from its header, or from what the user says."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wheelbase.errors import InputError
from wheelbase.formats import exports
from wheelbase.formats.cells import LONGEST_TITLE, Row, is_comment, is_empty, is_number
from wheelbase.formats.columns import COLUMNS, Heading, Match, parse_heading
from wheelbase.formats.text import PathLike
from wheelbase.formats.units import squeeze_unit


@dataclass(frozen=True)
class Wanted:
    """The columns to read: the first form that the file has, and any of the optional ones."""

    forms: Sequence[Sequence[str]]
    optional: Sequence[str] = ()
    # Those that the user names: a heading or a number from 1, as in "-gz (deg/s)".
    named: Mapping[str, str] = field(default_factory=dict)
    stream: str = ""  # the name that `--column` knows the file by, if it is part of a log

    def how_to_name(self, name: str) -> str:
        if self.stream:
            return (
                f"Name each column by its heading or number, as in --column {self.stream}.{name}=2."
            )
        return "Write those names in a header, with any unit in brackets, as in 'x (cm)'."


@dataclass(frozen=True)
class Place:
    index: int
    heading: str
    unit: str  # as stated, or empty
    sign: float = 1.0


@dataclass(frozen=True)
class Header:
    form: Sequence[str]
    places: Mapping[str, Place]
    headings: Sequence[str]
    cells: Sequence[str] = ()  # as in the file, where they may come again
    line: int = 0

    def scale(self, name: str, path: PathLike) -> float:
        """The factor from a column's numbers to SI."""
        place = self.places[name]
        where = f"{path}, line {self.line}" if self.line else str(path)
        return place.sign * COLUMNS[name].scale(place.unit, f"{where}, {place.heading!r}")


def find_header(path: PathLike, top: Sequence[Row], wanted: Wanted) -> tuple[Header, list[Row]]:
    """The header among a file's first rows, and the rows of data below it."""
    names = {name for form in wanted.forms for name in form}
    for index, row in enumerate(top[:LONGEST_TITLE]):
        below, where = list(top[index + 1 :]), f"{path}, line {row.line}"
        headings = exports.plain_headings(row, below[0] if below else None)
        header = match_headings(headings, wanted, where)
        if header and _heads_data(header, row, below, wanted):
            header = dataclasses.replace(header, cells=row.cells, line=row.line)
            return _with_units_row(header, below, path)
        if is_comment(row) or not _has_numbers(row):
            continue
        for headings in (exports.ros2_headings(row, names) or [], [""] * len(row.cells)):
            header = match_headings(headings, wanted, where)
            if header and _is_data(header, row):
                return header, [row, *below]
    raise _lacking(path, top, wanted)


def match_headings(cells: Sequence[str], wanted: Wanted, where: str) -> Header | None:
    """The first form that these headings hold, starting with any that the user has named."""
    headings = [parse_heading(cell) for cell in cells]
    named = {}
    for name, text in wanted.named.items():
        if text:
            if not (place := _named_place(name, text, cells, headings)):
                return None
            named[name] = place
    taken = {place.index for place in named.values()}
    free = [parse_heading("") if i in taken else heading for i, heading in enumerate(headings)]
    for form in sorted(wanted.forms, key=lambda form: -len(named.keys() & set(form))):
        sought = [name for name in (*form, *wanted.optional) if name not in wanted.named]
        found = {name: COLUMNS[name].find(free) for name in sought}
        if not all(name in named or found.get(name) for name in form):
            continue
        places = dict(named)
        for name, matches in found.items():
            if len(matches) == 1 and _is_usable(name, matches[0], form):
                places[name] = Place(matches[0][0], cells[matches[0][0]], matches[0][1])
            elif len(matches) > 1 and (name in form or name in _ALWAYS_MEANT):
                twins = " and ".join(repr(cells[index]) for index, _ in matches)
                cure = wanted.how_to_name(name) if wanted.stream else "Rename one."
                raise InputError(f"{where}: {twins} could each be {name}. {cure}")
        return Header(form, places, cells)
    return None


# Optional columns that change a result. A doubt about one of the others only leaves it unread.
_ALWAYS_MEANT = ("width", "hdop", "heading")


def _is_usable(name: str, match: Match, form: Sequence[str]) -> bool:
    return name in form or name in _ALWAYS_MEANT or match[1] in ("", *COLUMNS[name].units)


def _named_place(
    name: str, text: str, cells: Sequence[str], headings: Sequence[Heading]
) -> Place | None:
    sign = -1.0 if text.startswith("-") else 1.0
    text = text.removeprefix("-").strip()
    asked = parse_heading(text)
    if asked.path.isdecimal():
        indices = [index for index in range(len(cells)) if index + 1 == int(asked.path)]
    else:
        indices = (
            [index for index, cell in enumerate(cells) if cell == text]
            or [index for index, heading in enumerate(headings) if heading.name == asked.name]
            or [index for index, heading in enumerate(headings) if heading.is_field(asked.path)]
            or [i for i, h in enumerate(headings) if h.is_field(f"{asked.path}.position")]
        )
    if len(indices) != 1:
        return None
    (index,) = indices
    unit = asked.unit or COLUMNS[name].implied_unit(headings[index])
    return Place(index, cells[index] or f"column {index + 1}", unit, sign)


def _is_value(cell: str) -> bool:
    return is_number(cell) or re.search(r"\d:\d\d", cell) is not None


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_data(header: Header, row: Row) -> bool:
    return all(_is_value(row.cell(header.places[name].index)) for name in header.form)


def _heads_data(header: Header, row: Row, below: Sequence[Row], wanted: Wanted) -> bool:
    """Columns that are named by number fit any row. A header is then the one above the data."""
    if not all(name in wanted.named for name in header.form):
        return True
    if any(is_number(row.cell(header.places[name].index)) for name in header.form):
        return False
    return any(_is_data(header, other) for other in below[:2]) or not _has_numbers(row)


def _with_units_row(header: Header, below: list[Row], path: PathLike) -> tuple[Header, list[Row]]:
    """Loggers and spreadsheets often give the units a row of their own."""
    if not below or is_comment(below[0]) or below[0].cells == header.cells:
        return header, below
    row = below[0]
    cells = {name: row.cell(place.index) for name, place in header.places.items()}
    stated = {name: squeeze_unit(cell) for name, cell in cells.items() if not is_empty(cell)}
    if any(_is_value(cells[name]) for name in header.form):
        return header, below
    if not any(unit in COLUMNS[name].units for name, unit in stated.items()):
        return header, below
    places = dict(header.places)
    for name, unit in stated.items():
        place, column = places[name], COLUMNS[name]
        if not column.units or not unit or (name == "t" and ":" in cells[name]):
            continue
        scale = column.scale(unit, f"{path}, line {row.line}, {cells[name]!r}")
        if place.unit and column.units.get(place.unit) != scale:
            raise InputError(
                f"{path}, line {row.line}: {cells[name]!r} is not the unit of {place.heading!r}."
            )
        places[name] = dataclasses.replace(place, unit=unit)
    return dataclasses.replace(header, places=places), below[1:]


def _lacking(path: PathLike, top: Sequence[Row], wanted: Wanted) -> InputError:
    texts = [row for row in reversed(top[:LONGEST_TITLE]) if not _has_numbers(row)]
    if not texts:
        return lacking_columns(path, [], "It has no header.", wanted)
    row = max(texts, key=lambda row: len(row.cells))
    return lacking_columns(
        path, row.cells, f"Line {row.line} has {', '.join(row.cells)[:300]}.", wanted
    )


def lacking_columns(path: PathLike, cells: Sequence[str], has: str, wanted: Wanted) -> InputError:
    """The error for headings that hold no form."""
    headings = [parse_heading(cell) for cell in cells]
    for name, text in wanted.named.items():
        if text and cells and not _named_place(name, text, cells, headings):
            return InputError(f"{path} has no one column {text!r} to read as {name}. {has}")
    absent = [
        [name for name in form if name not in wanted.named and not COLUMNS[name].find(headings)]
        for form in wanted.forms
    ]
    example = (min(absent, key=len) or wanted.forms[0])[-1]
    forms = " or ".join(", ".join(form) for form in wanted.forms)
    return InputError(f"{path} needs the columns {forms}. {has} {wanted.how_to_name(example)}")

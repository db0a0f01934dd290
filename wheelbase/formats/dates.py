"""Times written as text: a time of day, with or without a date in any usual order."""

import contextlib
import re
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.text import PathLike

DAY = 86_400.0
# What a clock counts from. "day" is a midnight whose date is unknown or in doubt.
Origin = Literal["any", "day", "1970"]

_TIME = re.compile(
    r"(?<![\d:])(?P<hours>\d{1,2}):(?P<minutes>[0-5]\d):(?P<seconds>[0-6]\d(?:[.,]\d+)?)"
    r"(?::(?P<milliseconds>\d{3}))?\s*(?P<half>[ap]\.?m\.?)?\s*(?:z|utc|gmt)?"
    r"(?:(?P<zone_sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
_EITHER_ORDER = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_SLOT = 10.0 * DAY
_MOST_DATES = 1000


class TextClock:
    """Reads one column. Whether 01/02 is in January shows only at the end, so until then each
    date stands for a slot of its own on a provisional clock.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._kind: str | None = None
        self._slots: dict[str, int] = {}
        self._midnights: list[tuple[float, float]] = []  # of each slot: day first, month first

    def count_number(self, place: str) -> None:
        """Take notice of a cell that is a plain number."""
        self._keep_to("a number", place)

    def provisional(self, cell: str, place: str) -> float:
        match = _TIME.search(cell[:100])
        if match is None:
            return self._other_iso(cell, place)
        date = (cell[: match.start()].removesuffix("T") + " " + cell[match.end() :]).strip(" ,_-")
        self._keep_to("a date" if date else "a time of day", place)
        return self._slot(date, cell, place) * _SLOT + _seconds(match)

    def settle(self, times: Floats) -> Origin:
        """Turn provisional times into seconds, in place."""
        if self._kind != "a date":
            return "day" if self._kind == "a time of day" else "any"
        orders = [order for order in np.array(self._midnights).T if np.isfinite(order).all()]
        if not orders:
            raise InputError(f"{self._path}: some dates have the day first, and some the month.")
        orders.sort(key=np.ptp)  # a drive's dates lie close together
        known = np.isfinite(times)
        slots = np.rint(times[known] / _SLOT).astype(int)
        times[known] += orders[0][slots] - slots * _SLOT
        if np.ptp(orders[0]) == np.ptp(orders[-1]) and (orders[0] != orders[-1]).any():
            date = next(iter(self._slots))
            note(f"{self._path}: {date} is read with the day first. Only the date depends on that.")
            return "day"
        return "1970"

    def _other_iso(self, cell: str, place: str) -> float:
        """Such as 20240531T120000, or a time without seconds."""
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            raise self._unreadable(cell, place) from None
        self._keep_to("a date", place)
        midnight = datetime.combine(moment.date(), datetime.min.time(), UTC)
        seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - midnight).total_seconds()
        return self._slot(moment.date().isoformat(), cell, place) * _SLOT + seconds

    def _slot(self, date: str, cell: str, place: str) -> int:
        if date and date not in self._slots:
            # Only countries that put the day first write 01.02.2024.
            second_order = _DAY_FIRST if "." in date else _MONTH_FIRST
            midnights = _midnight(date, _DAY_FIRST), _midnight(date, second_order)
            if np.isnan(midnights).all():
                raise self._unreadable(cell, place)
            if len(self._slots) == _MOST_DATES:
                raise InputError(f"{self._path}, {place}: over {_MOST_DATES} dates are no drive.")
            self._slots[date] = len(self._slots)
            self._midnights.append(midnights)
        return self._slots.get(date, 0)

    def _keep_to(self, kind: str, place: str) -> None:
        self._kind = self._kind or kind
        if kind != self._kind:
            raise InputError(f"{self._path}, {place}: {kind}, where other rows have {self._kind}.")

    def _unreadable(self, cell: str, place: str) -> InputError:
        return InputError(
            f"{self._path}, {place}: {cell[:40]!r} is neither a number nor a time to the second. "
            "An ISO time is safest, as 2024-05-31T12:00:00.5."
        )


def _seconds(match: re.Match[str]) -> float:
    """From the midnight of UTC. A time without a zone is taken as UTC."""
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + (12 if match["half"][0] in "pP" else 0)
    minutes = 60 * hours + int(match["minutes"])
    if match["zone_sign"]:
        zone = 60 * int(match["zone_hours"]) + int(match["zone_minutes"] or 0)
        minutes -= zone if match["zone_sign"] == "+" else -zone
    seconds = float(match["seconds"].replace(",", ".")) + int(match["milliseconds"] or 0) / 1000.0
    return 60.0 * minutes + seconds


def _midnight(date: str, layouts: tuple[str, ...]) -> float:
    words = " ".join(re.findall(r"[^\W_]+", _WEEKDAY.sub("", date)))
    for layout in (*_EITHER_ORDER, *layouts):
        with contextlib.suppress(ValueError):
            return datetime.strptime(words, layout).replace(tzinfo=UTC).timestamp()
    return np.nan

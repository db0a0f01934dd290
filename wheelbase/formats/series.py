"""A table's own clock: in seconds, running on, and in order."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.dates import DAY
from wheelbase.formats.header import Wanted
from wheelbase.formats.units import TIME

if TYPE_CHECKING:
    from wheelbase.formats.table import Table

_YEAR_2000, _YEAR_5000 = 9.5e8, 1e11  # [s] from 1970
# Where a count of time starts again, and what that is.
_ROLLOVERS = {
    DAY: "midnight",
    7.0 * DAY: "the end of a GPS week",
    2.0**32: "the end of a 32-bit counter",
}


def with_clock(wanted: Wanted) -> Wanted:
    """The same, with `t` and the columns that may improve on it."""
    forms = [["t", *form] for form in wanted.forms]
    helpers = ["nanosec"] if "t" in wanted.named else ["stamp", "nanosec"]
    return dataclasses.replace(wanted, forms=forms, optional=[*wanted.optional, *helpers])


def in_order(table: Table, repeats: bool = False) -> Table:
    table = _without_stray_times(_in_seconds(_run_on(_from_digits(_best_clock(table)))))
    times = table["t"]
    if (backward := times[1:] < times[:-1]).any():
        where = table.row(backward.argmax() + 1)
        ordered = table.take(np.argsort(times, kind="stable"))
        if not repeats and _is_rougher(ordered, table):
            raise InputError(
                f"{table.path}, {where}: the clock starts again, so the file holds more than one "
                "recording. Keep one of them."
            )
        note(f"{table.path}: time runs backward at {where}, so rows were sorted.")
        table = ordered
    if repeats:
        return table
    again = np.append(False, table["t"][1:] == table["t"][:-1])
    return table.leave_out(again, "that repeat a time")


def is_usable_stamp(stamps: Floats) -> bool:
    """Some ROS drivers leave a header's stamp at zero, or never move it."""
    if len(stamps) < 2 or not np.isfinite(stamps).all():
        return False
    return bool(np.median(stamps) > 0.0 and np.ptp(stamps) > 0.0)


def _best_clock(table: Table) -> Table:
    """A message's own stamp tells when it was measured, and the recorder's when it arrived."""
    name = "stamp" if "stamp" in table else "t"
    times = table[name]
    if "nanosec" in table and table["nanosec"].max() < 1e9 and not (times % 1.0).any():
        times = times + 1e-9 * table["nanosec"]
    if name == "t" or is_usable_stamp(times):
        places = {**table.places, "t": table.places[name]} if table.places else {}
        table = dataclasses.replace(table.changed(t=times), places=places)
    return table.without("stamp", "nanosec")


def _from_digits(table: Table) -> Table:
    """A receiver writes 12:34:56 as the number 123456, which leaps by 40 at each minute."""
    times = table["t"]
    if table.origin != "any" or times.min() < 0.0 or times.max() >= 240_000.0:
        return table
    if not table.unit("t").startswith("h"):  # as in hhmmss
        if table.unit("t") or not (abs(np.diff(times) - 41.0) <= 1.0).any():
            return table
        seconds = times % 100.0
        if not 58.0 < seconds.max() < 60.0 or (times % 10_000.0).max() >= 6000.0:
            return table
        note(f"{table.path}: t is read as hhmmss. If it is not, write its unit, as in 't (s)'.")
    hours, rest = np.divmod(times, 10_000.0)
    minutes, seconds = np.divmod(rest, 100.0)
    clock = 3600.0 * hours + 60.0 * minutes + seconds
    return dataclasses.replace(table.changed(t=clock), origin="day")


def _run_on(table: Table) -> Table:
    """Carry the clock on past midnight, or past the end of a counter."""
    times = table["t"]
    if len(times) < 2 or (times[1:] >= times[:-1]).all():
        return table
    scale = TIME.get(table.unit("t"), 1.0)
    for period, event in _ROLLOVERS.items():
        period *= scale if period == 2.0**32 else 1.0
        is_time_of_day = table.origin == "day" and period == DAY and times.max() <= DAY
        # A plain number must come near the period, and go on from near zero.
        if is_time_of_day or 0.98 * period < -np.diff(times).min() <= np.ptp(times) <= period:
            unwrapped = np.unwrap(times, period=period)
            if (unwrapped != times).any():
                if not is_time_of_day:
                    note(f"{table.path}: t passes {event}, and was carried on.")
                origin = "day" if period == DAY else table.origin
                unwrapped -= period * np.floor(unwrapped.min() / period)
                return dataclasses.replace(table.changed(t=unwrapped), origin=origin)
    return table


def _in_seconds(table: Table) -> Table:
    """No drive is dated after the year 5000, so such a clock counts a fraction of a second."""
    times = table["t"]
    middle = float(np.median(times[:: len(times) // 1000 + 1]))
    while middle > _YEAR_5000:
        times /= 1000.0
        middle /= 1000.0
    if table.origin == "any" and _YEAR_2000 < middle < 4.0 * _YEAR_2000:
        return dataclasses.replace(table, origin="1970")
    return table


def _without_stray_times(table: Table) -> Table:
    """A few rows far from all others, such as those before a receiver has set its clock."""
    if len(table) < 20:
        return table
    times = table["t"]
    few = max(len(table) // 100, 2)
    early, late = np.partition(times, (few, -few - 1))[[few, -few - 1]]
    margin = max(5.0 * (late - early), 600.0)
    return table.leave_out((times < early - margin) | (times > late + margin), "with a stray time")


def _is_rougher(ordered: Table, written: Table) -> bool:
    """Sorting smooths a shuffled recording, and shuffles two that share their times."""
    if np.count_nonzero(np.diff(written["t"]) < 0.0) > max(len(written) // 100, 1):
        return False
    for name in written.columns.keys() - {"t"}:
        before, after = (np.nansum(abs(np.diff(table[name]))) for table in (written, ordered))
        if after > 4.0 * before:
            return True
    return False

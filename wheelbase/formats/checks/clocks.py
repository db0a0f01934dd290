"""Putting the streams on one clock: its unit, its day, and any shift between them."""

import dataclasses
import itertools

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import note
from wheelbase.formats.checks.compare import Shift, find_shift
from wheelbase.formats.checks.review import Review, Verdict
from wheelbase.formats.checks.signals import Signal
from wheelbase.formats.dates import DAY
from wheelbase.formats.logs.streams import CONTINUOUS
from wheelbase.formats.table import Table

_ORDER = (*CONTINUOUS, "truth", "gnss", "poles")  # the first that a log has sets its clock
_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds", DAY: "days"}
_LEAP_SECONDS = 18.0  # by which GPS time has been ahead of UTC since 2017
_ZONE_STEP = 900.0  # [s]; time zones differ by quarters of an hour
_LONGEST = 2.0 * DAY
_NO_SHIFT = Shift(0.0, is_unique=True)
_FAR = 5.0  # [s], more than two shifts that are each too small to show


def own_unit(table: Table) -> float:
    """The seconds in one unit of t. Nothing that drives is sampled only every five seconds."""
    steps = np.diff(table["t"])
    if not _may_have_other_unit(table) or not steps.any():
        return 1.0
    step = float(np.median(steps[steps > 0.0]))
    if step < 2e-5 and 30_000.0 < table["t"][0] < 80_000.0:
        return DAY  # as a spreadsheet counts them, from 1900
    if step < 5.0:
        return 1.0
    return 1e-3 if step < 2e3 else 1e-6 if step < 2e6 else 1e-9


def describe(unit: float) -> str:
    return f"t is read as {_UNITS[unit]}. If it is not, write its unit, as in 't (s)'."


def note_gap(table: Table, longer_than: float = 1.0) -> None:
    steps = np.diff(table["t"])
    if len(steps) and steps.max() > max(longer_than, 10.0 * np.median(steps)):
        where = table.row(steps.argmax() + 1)
        note(f"{table.path}: a gap of {steps.max():.1f} s before {where} was bridged.")


def settle_units_and_days(review: Review) -> None:
    streams = [stream for stream in _ORDER if review.is_sound(stream)]
    for stream in streams:
        leader = review.tables[streams[0]]
        table = review.tables[stream]
        if stream == streams[0]:
            unit = own_unit(table) if stream != "poles" else 1.0
        else:
            unit = _unit_beside(table, leader, continuous=stream in CONTINUOUS)
        if unit != 1.0:
            review.mend(stream, describe(unit), t=table["t"] * unit)
        if unit == DAY:  # whichever day they count from
            review.replace(stream, dataclasses.replace(review.tables[stream], origin="day"))
        if shift := review.options.shifts.get(stream):
            review.replace(stream, _shifted(review.tables[stream], shift))
        if stream != streams[0] and "day" in (review.tables[stream].origin, leader.origin):
            review.replace(stream, _on_the_day(review.tables[stream], leader))


def settle_shifts(review: Review) -> None:
    """Find each stream's shift from the first, by when the vehicle sped up and turned."""
    streams = [s for s in _ORDER if review.motion(s).speed or review.motion(s).turning]
    shifts = {
        stream: find_shift(pairs)
        for stream in streams[1:]
        if stream not in review.options.shifts and (pairs := _pairs(review, streams[0], stream))
    }
    in_step = [stream for stream, shift in shifts.items() if shift == _NO_SHIFT]
    for stream, shift in shifts.items():
        if shift is None:
            leader = review.short_name(streams[0])
            review.report("unchecked", stream, f"the motion does not tie its clock to {leader}.")
        elif shift.seconds:
            # In step with one that is in step with the first, it needs no shift.
            others = (_pairs(review, other, stream) for other in in_step)
            is_tied = (find_shift(pairs) == _NO_SHIFT for pairs in others if pairs)
            if abs(shift.seconds) < _FAR or not any(is_tied):
                _apply(review, stream, streams[0], shift)


def _pairs(review: Review, witness: str, tested: str) -> list[tuple[Signal, Signal]]:
    theirs, ours = review.motion(witness), review.motion(tested)
    pairs = []
    if ours.speed and theirs.speed:
        pairs.append((theirs.speed.then(np.abs), ours.speed.then(np.abs)))
    if ours.turning and theirs.turning:
        pairs.append((theirs.turning, ours.turning))
    return pairs


def check_spans(review: Review) -> None:
    streams = [stream for stream in _ORDER if review.is_sound(stream)]
    for stream in (stream for stream in streams if stream in CONTINUOUS):
        table = review.tables[stream]
        if len(table) < 2:
            review.report("refused", stream, "it has only one row.")
        elif np.ptp(table["t"]) > _LONGEST:
            where = table.row(np.diff(table["t"]).argmax() + 1)
            review.report("refused", stream, f"it spans over two days. Check t at {where}.")
    for first, second in itertools.combinations(streams, 2):
        ours, theirs = review.tables[second]["t"], review.tables[first]["t"]
        spans = (
            f"it runs from t = {ours[0]:.1f} to {ours[-1]:.1f}, and {review.short_name(first)} "
            f"from {theirs[0]:.1f} to {theirs[-1]:.1f}."
        )
        if ours[0] > theirs[-1] or ours[-1] < theirs[0]:
            cure = f"If they began together, give --shift {second}={theirs[0] - ours[0]:.3f}."
            text = f"{spans} The streams of a log must share one clock. {cure}"
            review.report("refused", second, text, first)
        elif first == streams[0] and _overlap(ours, theirs) < 0.5 * np.ptp(theirs) - 5.0:
            review.report("note", second, f"{spans} They share under half of that.", first)


def _may_have_other_unit(table: Table) -> bool:
    return table.origin != "day" and not table.unit("t") and len(table) > 2


def _overlap(ours: Floats, theirs: Floats) -> float:
    return float(max(min(ours[-1], theirs[-1]) - max(ours[0], theirs[0]), 0.0))


def _unit_beside(table: Table, leader: Table, continuous: bool) -> float:
    """Fixes and detections may be rare, so they are judged by how long they last."""
    if continuous or not _may_have_other_unit(table):
        return own_unit(table)
    span, wanted = np.ptp(table["t"]), np.ptp(leader["t"])
    units = (unit for unit in _UNITS if 0.05 * wanted < unit * span < 5.0 * wanted)
    return next((unit for unit in units if unit == own_unit(table)), 1.0)


def _shifted(table: Table, seconds: float) -> Table:
    return table.changed(t=table["t"] + seconds)


def _on_the_day(table: Table, leader: Table) -> Table:
    """Move by whole days to where most rows fall in the leader's time, and least far if tied."""
    times, start, end = table["t"], leader["t"][0], leader["t"][-1]
    nearest = round((start - times[0]) / DAY)
    days = [0, *range(nearest + 1, nearest - min(round(np.ptp(times) / DAY), 60) - 2, -1)]
    shared = [np.ptp(np.searchsorted(times + DAY * day, (start, end))) for day in days]
    day = days[int(np.argmax(shared))] if max(shared) else nearest
    return dataclasses.replace(_shifted(table, DAY * day), origin=leader.origin)


def _apply(review: Review, stream: str, leader: str, shift: Shift) -> None:
    seconds, cause = _known_shift(shift.seconds)
    way = "behind" if seconds > 0.0 else "ahead of"
    found = f"its clock is {abs(seconds):.1f} s {way} that of {review.short_name(leader)}{cause}"
    # A shift is found to a tenth of a second or so, which would misplace a pole.
    if cause or (shift.is_unique and stream not in ("poles", "truth")):
        review.mend(stream, f"{found}, and was set to it.", t=review.tables[stream]["t"] + seconds)
        return
    cure = f"Put both on one clock, or give the shift, as in --shift {stream}={seconds:.1f}."
    # Motion from detections is too rough to stop a command on, and a filter that is lost says so.
    verdict: Verdict = "note" if stream == "poles" else "refused"
    review.report(verdict, stream, f"by its motion, {found}. {cure}")


def _known_shift(seconds: float) -> tuple[float, str]:
    """The exact shift, where it is near one with a known cause."""
    zone = _ZONE_STEP * round(seconds / _ZONE_STEP)
    if abs(zone) <= 14 * 3600.0:
        if zone and abs(seconds - zone) < 0.7:
            return zone, ", as in another time zone"
        if abs(abs(seconds - zone) - _LEAP_SECONDS) < 0.7:
            return zone + np.copysign(_LEAP_SECONDS, seconds - zone), ", as GPS time is from UTC"
    return seconds, ""

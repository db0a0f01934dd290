"""Position fixes from a GNSS receiver's NMEA sentences, whatever else is mixed in with them."""

import array
import contextlib
import functools
import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.dates import DAY
from wheelbase.formats.table import Table
from wheelbase.formats.text import PathLike, read_bytes, wide_encoding

_BODY = rb"\$([A-Z]{2}(?:GGA|RMC|GNS),[ -#%-)+-~]{10,120})"
_SENTENCE = re.compile(_BODY + rb"\*[0-9A-Fa-f]{2}")
_UNCHECKED = re.compile(_BODY + rb"(?=[\r\n]|\Z)")  # a line that ends without a checksum
_FAULTS = (NMEAMessageError, NMEAParseError, NMEATypeError, ValueError, AttributeError)
_SATELLITE_MODES = set("ADPRF")  # of a GNS sentence: autonomous, differential, precise, RTK
_OUT_OF_ORDER = 3600.0  # [s]; a longer step back is a step into the next day
_WRONG_DATE = 30.0 * DAY  # from the others, as a receiver gives before it has its almanac


@dataclass(frozen=True)
class Fix:
    time_of_day: float  # UTC [s]
    day: date | None
    lat: float
    lon: float
    hdop: float  # NaN if the sentence has none


def fixes_in(data: bytes) -> Iterator[Fix]:
    """One for each GGA, RMC or GNS sentence that has a right checksum and a satellite fix."""
    return _fixes(match[0] for match in _SENTENCE.finditer(data))


def read_nmea(path: PathLike) -> Table:
    """Columns t, lat, lon and hdop. The clock runs from 1970, or with no date from midnight."""
    data = read_bytes(path)
    if encoding := wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode("ascii", errors="replace")
    has_checksums = _SENTENCE.search(data) is not None
    unchecked = (_with_checksum(match[1]) for match in _UNCHECKED.finditer(data))
    epochs = _epochs(fixes_in(data) if has_checksums else _fixes(unchecked))
    if not len(epochs):
        raise InputError(f"{path} has no position fix: {_why_no_fix(data)}.")
    if not has_checksums:
        note(f"{path}: no sentence has a checksum, so a damaged one cannot be told.")
    time_of_day, midnight, lat, lon, hdop = epochs.T
    times = _clock(time_of_day, midnight)
    if (np.diff(times) < 0.0).any():
        note(f"{path}: time runs backward somewhere, so fixes were sorted.")
    columns = {"t": times, "lat": lat, "lon": lon, "hdop": hdop}
    # The date may be absent, or 1,024 weeks out, so it is never certain.
    table = Table(path, columns, np.arange(1, len(times) + 1), origin="day", row_word="fix")
    return table.take(np.unique(times, return_index=True)[1])


def _fixes(sentences: Iterator[bytes]) -> Iterator[Fix]:
    for sentence in sentences:
        with contextlib.suppress(*_FAULTS):
            message = NMEAReader.parse(sentence.upper() + b"\r\n")
            clock, lat, lon = message.time, float(message.lat), float(message.lon)
            if _has_fix(message) and abs(lat) <= 90.0 and abs(lon) <= 180.0:
                seconds = 3600 * clock.hour + 60 * clock.minute + clock.second
                day = getattr(message, "date", None) or None
                hdop = float(getattr(message, "HDOP", None) or math.nan)
                yield Fix(seconds + 1e-6 * clock.microsecond, day, lat, lon, hdop)


def _has_fix(message: Any) -> bool:
    """From satellites: not estimated, entered by hand or simulated."""
    if message.msgID == "GGA":
        return message.quality in (1, 2, 3, 4, 5)
    if message.msgID == "GNS":
        return bool(_SATELLITE_MODES & set(message.posMode))
    return message.status == "A" and getattr(message, "posMode", "A") not in ("E", "N")


def _with_checksum(body: bytes) -> bytes:
    body = body.upper().rstrip()
    return b"$%s*%02X" % (body, functools.reduce(operator.xor, body))


def _why_no_fix(data: bytes) -> str:
    sentences = [match[0] for match, _ in zip(_SENTENCE.finditer(data), range(100), strict=False)]
    if not sentences and not _UNCHECKED.search(data):
        return "no GGA, RMC or GNS sentence"
    if sentences and not any(s.upper() == _with_checksum(s[1:-3]) for s in sentences):
        return "the checksums are wrong, as they are once a file has been edited"
    return "the receiver had none"


def _epochs(fixes: Iterator[Fix]) -> Floats:
    """Rows of time of day, midnight from 1970 or NaN, lat, lon and HDOP. One for each time."""
    values = array.array("d")
    for fix in fixes:
        midnight = DAY * (fix.day - date(1970, 1, 1)).days if fix.day else math.nan
        if not values or values[-5] != fix.time_of_day:
            values.extend((fix.time_of_day, midnight, fix.lat, fix.lon, fix.hdop))
        if fix.day:
            values[-4] = midnight
        if not math.isnan(fix.hdop):
            values[-1] = fix.hdop
    return np.frombuffer(values).reshape(-1, 5)


def _clock(time_of_day: Floats, midnight: Floats) -> Floats:
    """Each epoch takes its date from the nearest that states one."""
    steps = np.diff(time_of_day, prepend=time_of_day[0])
    elapsed = time_of_day - DAY * np.cumsum(np.floor((steps + _OUT_OF_ORDER) / DAY))
    origins = midnight + time_of_day - elapsed
    if np.isnan(origins).all():
        return np.asarray(elapsed)
    usual = np.nanquantile(origins, 0.5, method="lower")
    dated = np.flatnonzero(abs(origins - usual) < _WRONG_DATE)
    progress = np.cumsum(abs(np.diff(elapsed, prepend=elapsed[0])))
    nearest = np.rint(np.interp(progress, progress[dated], np.arange(len(dated)))).astype(int)
    return np.asarray(elapsed + DAY * np.rint(origins[dated[nearest]] / DAY))

"""Position fixes from a GNSS receiver's NMEA sentences, whatever else is mixed in with them."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

import numpy as np
from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from wheelbase.errors import InputError, note
from wheelbase.formats.table import Table
from wheelbase.formats.text import PathLike, read_bytes, wide_encoding

DAY = 86_400.0
_SENTENCE = re.compile(rb"\$[A-Z]{2}(?:GGA|RMC),[ -#%-)+-~]{10,120}\*[0-9A-Fa-f]{2}")


@dataclass(frozen=True)
class Fix:
    time_of_day: float  # UTC [s]
    day: date | None
    lat: float
    lon: float
    hdop: float  # NaN if the sentence has none


def fixes_in(data: bytes) -> Iterator[Fix]:
    """One for each GGA or RMC sentence that has a right checksum and a satellite fix."""
    for match in _SENTENCE.finditer(data):
        faults = (NMEAMessageError, NMEAParseError, NMEATypeError, ValueError, AttributeError)
        with contextlib.suppress(*faults):
            message = NMEAReader.parse(match[0].upper() + b"\r\n")
            if message.msgID == "GGA":
                valid, day, hdop = message.quality in (1, 2, 3, 4, 5), None, message.HDOP
            else:
                valid = message.status == "A" and getattr(message, "posMode", "A") not in ("E", "N")
                day, hdop = message.date or None, ""
            clock, lat, lon = message.time, float(message.lat), float(message.lon)
            if valid and abs(lat) <= 90.0 and abs(lon) <= 180.0:
                seconds = 3600 * clock.hour + 60 * clock.minute + clock.second
                yield Fix(
                    seconds + 1e-6 * clock.microsecond, day, lat, lon, float(hdop or math.nan)
                )


def read_nmea(path: PathLike) -> Table:
    """Columns t, lat, lon and hdop. The clock runs from 1970, or with no date from midnight."""
    data = read_bytes(path)
    if encoding := wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode("ascii", errors="replace")
    epochs: dict[float, list[float]] = {}
    midnight, previous, origin = 0.0, 0.0, None
    for fix in fixes_in(data):
        if epochs:
            midnight += DAY * round((previous - fix.time_of_day) / DAY)
        previous = fix.time_of_day
        if origin is None and fix.day:
            origin = datetime.combine(fix.day, time(), UTC).timestamp() - midnight
        row = epochs.setdefault(midnight + fix.time_of_day, [fix.lat, fix.lon, fix.hdop])
        row[2] = row[2] if math.isnan(fix.hdop) else fix.hdop
    if not epochs:
        cause = "the receiver had none" if _SENTENCE.search(data) else "no GGA or RMC sentence"
        raise InputError(f"{path} has no position fix: {cause}.")
    times = sorted(epochs)
    if times != list(epochs):
        note(f"{path}: time runs backward somewhere, so fixes were sorted.")
    columns = dict(zip(("lat", "lon", "hdop"), np.array([epochs[t] for t in times]).T, strict=True))
    clock = np.array(times) + (origin or 0.0)
    return Table(path, {"t": clock, **columns}, np.arange(1, len(times) + 1))

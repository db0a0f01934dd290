"""A recorded speed against time."""

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.checks import clocks
from wheelbase.formats.checks.spikes import without_spikes
from wheelbase.formats.table import Table, read_series
from wheelbase.formats.text import PathLike

_LONGEST = 7200.0  # [s]
_NO_SPEED = -1.0  # what a phone writes until it has a fix
_FASTEST = 70.0  # [m/s]
_HARDEST = 12.0  # [m/s^2], more than tyres can give


def read_speed_trace(path: PathLike, period: float, speed_limit: float = _FASTEST) -> Floats:
    """The speed at every `period` from the first row. `speed_limit` is that of its road."""
    table = read_series(path, ["speed"])
    table = table.leave_out(table["speed"] == _NO_SPEED, "with -1 for no speed")
    if not len(table):
        raise InputError(f"{path} has no speed: every row has -1.")
    if not 1.0 <= np.ptp(table["t"]) <= _LONGEST and (unit := clocks.own_unit(table)) != 1.0:
        note(f"{path}: {clocks.describe(unit)}")
        table = table.changed(t=table["t"] * unit)
    table = without_spikes(table)
    table.require("speed", -0.5, _FASTEST)  # a standing car may read a little below zero
    times = table["t"] - table["t"][0]
    if not 1.0 <= times[-1] <= _LONGEST:
        raise InputError(f"{path} lasts {times[-1]:g} s. A trace may last 1 to {_LONGEST:g} s.")
    _doubt_the_unit(table, min(45.0, 1.5 * speed_limit))
    clocks.note_gap(table, longer_than=5.0)
    speeds = np.maximum(table["speed"], 0.0)
    return np.asarray(np.interp(np.arange(0.0, times[-1], period), times, speeds))


def _doubt_the_unit(table: Table, likely: float) -> None:
    """Drive cycles are published in km/h and mph, and a bare heading does not say which."""
    if table.unit("speed") or table.places["speed"].heading.lower() == "cycmps":
        return
    each_second = np.interp(np.arange(table["t"][0], table["t"][-1]), table["t"], table["speed"])
    if each_second.max() > likely or abs(np.diff(each_second)).max(initial=0.0) > _HARDEST:
        note(
            f"{table.path}: speed is read as m/s, and reaches {3.6 * each_second.max():.0f} km/h. "
            "If it has another unit, write that in its heading, as in 'speed (km/h)'."
        )

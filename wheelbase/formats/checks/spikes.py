"""Values that leap away for a row or two, and come back."""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from wheelbase.compiled.records import Floats
from wheelbase.formats.table import Table

LIMITS = {"speed": 150.0, "yaw_rate": 15.0, "accel_x": 200.0, "accel_y": 200.0}
# The least leap that no vehicle makes and takes back at once. A degree is some 100 km.
_LEAPS = {"speed": 5.0, "yaw_rate": 3.0, "accel_x": 100.0, "accel_y": 100.0}
_LEAPS |= {"x": 30.0, "y": 30.0, "lat": 3e-4, "lon": 3e-4}
_TIMES_USUAL = 10.0  # a leap is also this many times the steps around it
_LONE = 0.05  # of the rows, at most; any more are the nature of the column


def without_spikes(table: Table) -> Table:
    """For a table with one row at each time."""
    if len(table) < 7:
        return table
    for name in (*_LEAPS, "rear_left", "rear_right"):
        if name in table:
            spikes = _spikes(name, table["t"], table[name])
            if spikes.sum() <= max(_LONE * len(table), 1):
                table = table.leave_out(spikes, f"with a spike in {name}")
    return table


def _spikes(name: str, times: Floats, values: Floats) -> Any:
    steps = abs(np.diff(values))
    if name in _LEAPS:
        least = _LEAPS[name]
    else:  # a wheel's unit is not known yet
        least = _TIMES_USUAL * float(np.quantile(steps[steps > 0.0], 0.8)) if steps.any() else 0.0
    if steps.max() <= least:
        return np.zeros(len(values), bool)
    leaps = abs(values - median_filter(values, 5, mode="mirror"))
    intervals = np.diff(times)
    # Much may change across a gap.
    usual = median_filter(steps / intervals, 11, mode="mirror") * maximum_filter1d(intervals, 5)
    spikes = leaps > np.maximum(_TIMES_USUAL * np.append(usual, usual[-1]), least)
    # A row at either end has no neighbour on one side to show that the value came back.
    for end in (slice(2), slice(-2, None)):
        if name in LIMITS:
            spikes[end] &= abs(values[end]) > LIMITS[name]
    return spikes

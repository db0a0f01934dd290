"""A recorded speed against time."""

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.table import read_series
from wheelbase.formats.text import PathLike

_LONGEST = 7200.0  # [s]


def read_speed_trace(path: PathLike, period: float) -> Floats:
    """The speed at every `period` from the first row."""
    table = read_series(path, ["speed"])
    table.require("speed", -0.5, 70.0)  # a standing car may read a little below zero
    times = table["t"] - table["t"][0]
    if not 1.0 <= times[-1] <= _LONGEST:
        raise InputError(f"{path} lasts {times[-1]:g} s. A trace may last 1 to {_LONGEST:g} s.")
    speeds = np.maximum(table["speed"], 0.0)
    return np.asarray(np.interp(np.arange(0.0, times[-1], period), times, speeds))

"""Whether a map is that of a drive, judged by the whole of the localizer's result."""

from typing import Any

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import DOUBTFUL
from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Bools

_NO_DOUBT = 1e-3  # a pose that is lost with less fits the map, but loosely or in several places
_LONG_FIT = 2.0  # sensor ranges; a fit by chance ends when other poles come into view


def fitting_share(drive: Drive, estimates: Any) -> float:
    """The share of the frames that fit some place of the map. Blind times do not count."""
    times = drive.frames()[0]
    if not len(times):
        return 1.0
    then = estimates[np.minimum(np.searchsorted(estimates["t"], times), len(estimates) - 1)]
    return float(np.mean(~then["lost"] | (then["doubt"] < _NO_DOUBT)))


def in_long_fit(estimates: Any, settings: Settings) -> Bools:
    """Whether each pose is in a stretch that holds to the map over too much ground for chance."""
    believed = estimates["doubt"] < DOUBTFUL
    long = np.zeros(len(estimates), bool)
    for first, end in np.flatnonzero(np.diff(believed, prepend=False, append=False)).reshape(-1, 2):
        stretch = estimates[first:end]
        places = stretch["pose"][~stretch["lost"], :HEADING]
        if len(places):
            extent = np.hypot(*np.ptp(places, axis=0))
            long[first:end] = extent > _LONG_FIT * settings.sensor.max_range
    return long

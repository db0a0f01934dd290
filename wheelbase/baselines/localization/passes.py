"""The localizer over a whole drive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import (
    is_vague,
    no_estimates,
)
from wheelbase.baselines.localization.localizer import RecoveringLocalizer
from wheelbase.baselines.localization.measurements import sightings_of
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

Progress = Callable[[int, int], None]
_FIX, _FRAME, _PAUSE = range(3)
_LONGEST_STEP = 1.0  # [s]


@dataclass(frozen=True)
class Run:
    estimates: Any  # Estimate records; the pose is NaN until the vehicle is first found
    state: Floats  # the last that was beyond doubt, for its calibration
    covariance: Floats
    noise: Floats  # the usual factors on the sensor's two variances, and on the motion's


def filter_drive(
    drive: Drive,
    poles: Floats,
    settings: Settings,
    times: Floats,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Run:
    """An estimate for each of some sorted times, from the data up to then."""
    localizer = RecoveringLocalizer(poles, settings, drive.start)
    if start:
        localizer.start(start)
    return run_through(localizer, drive, drive.end, times, progress)


def run_through(
    localizer: RecoveringLocalizer, drive: Drive, end: float, times: Floats, progress: Progress
) -> Run:
    """Give a localizer a drive's data up to `end`, and ask it for estimates on the way."""
    localizer.add_odometry(drive.odometry)
    sightings = sightings_of(drive.detections[:, 1:], localizer.settings.sensor)
    frame_times, firsts = drive.frames()
    pauses = np.append(np.arange(localizer.time, end, _LONGEST_STEP), end)
    events = sorted(
        (time, kind, row)
        for kind, column in ((_FIX, drive.fixes[:, 0]), (_FRAME, frame_times), (_PAUSE, pauses))
        for row, time in enumerate(column.tolist())
        if localizer.time <= time <= end
    )
    estimates, done = no_estimates(times), 0
    dues = np.searchsorted(times, [time - 1e-6 for time, _, _ in events]).tolist()
    for (time, kind, row), due in zip(events, dues, strict=True):
        if due > done:
            localizer.fill_in(estimates[done:due])
            done = due
        if kind == _FIX:
            localizer.add_fix(*drive.fixes[row].tolist())
        elif kind == _FRAME:
            localizer.add_sightings(time, sightings[firsts[row] : firsts[row + 1]])
        else:
            localizer.advance(time)
            progress(row + 1, len(pauses))
    localizer.fill_in(estimates[done:])
    estimates["lost"] |= is_vague(estimates, localizer.settings.recovery.lost_beyond)
    for span in localizer.trust.regrets:
        first, last = np.searchsorted(times, np.array(span) - 1e-6)
        estimates["lost"][first:last] = True
    trust = localizer.trust
    return Run(estimates, trust.state, trust.covariance, trust.usual_noise)

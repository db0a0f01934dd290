"""Localizing and mapping on a user's drive log."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from wheelbase.baselines.poles.localizer import Localizer
from wheelbase.baselines.poles.mapping import Mapper
from wheelbase.baselines.poles.particles import PoleMap
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.formats.table import Table
from wheelbase.formats.text import PathLike
from wheelbase.world.geometry import Pose

_FAR = 500.0  # [m] from every pole of the map, at which the frames cannot be the same


def frames(poles: Table) -> Iterator[tuple[float, Floats]]:
    """The detections that share a time."""
    times, first = np.unique(poles["t"], return_index=True)
    return zip(times.tolist(), np.split(poles.stack("x", "y", "width"), first[1:]), strict=True)


def reference_poses(truth: Table, times: Floats) -> Floats:
    """Rows of x, y and heading at these times. Its neighbours outvote a wild heading."""
    truth.require("heading", -1e3, 1e3)
    pointers = np.pad(np.exp(1j * truth["heading"]), 1, mode="edge")
    here, around = pointers[1:-1], pointers[:-2] + pointers[2:]
    wild = (abs(np.angle(here * around.conj())) > 0.5) & (abs(around) > 1.9)
    heading = np.unwrap(np.angle(np.where(wild, around, here)))
    return np.column_stack(
        [np.interp(times, truth["t"], v) for v in (truth["x"], truth["y"], heading)]
    )


def localize_log(
    log: DriveLog,
    map_path: PathLike,
    settings: Settings,
    start: Pose | None = None,
    rate: float = 100.0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[Floats, Floats]:
    """Rows of t, x, y and heading at a rate, each from the data up to then; and the map."""
    log.require("odometry", "poles")
    if start is None and not log.has("gnss"):
        raise InputError(f"The log {log.folder} has no GNSS, so give --start X,Y,HEADING.")
    odometry, poles = log.read("odometry"), log.read("poles")
    fixes = log.fixes() if log.has("gnss") else np.empty((0, 4))
    pole_map = PoleMap(read_pole_map(map_path, log.projection))
    x, y = start[:2] if start else fixes[len(fixes) // 2, 1:3]
    if not len(pole_map.near(x, y, _FAR)):
        raise InputError(
            f"No pole of {map_path} is within {_FAR:g} m of the drive, at {x:.0f}, {y:.0f}. "
            "Both must be in one frame: UTM, or the same local one."
        )

    zero, span = odometry["t"].item(0), float(np.ptp(odometry["t"]))
    localizer = Localizer(pole_map, settings, seed=0)
    if start:
        localizer.start(
            start, settings.particles.start_deviation, settings.particles.heading_deviation
        )
    rates = odometry.stack("speed", "yaw_rate")
    means = zip(odometry["t"][1:].tolist(), (0.5 * (rates[1:] + rates[:-1])).tolist(), strict=True)
    events = [(t - zero, 0, localizer.add_odometry, mean) for t, mean in means]
    events += [(t - zero, 1, localizer.add_fix, fix) for t, *fix in fixes.tolist()]  # type: ignore[misc]
    events += [(t - zero, 2, localizer.add_frame, [seen]) for t, seen in frames(poles)]  # type: ignore[misc]
    events = sorted(
        (event for event in events if event[0] >= 0.0), key=lambda e: e[:2], reverse=True
    )

    poses, ticks = [], math.floor(span * rate + 1e-6) + 1
    for tick in range(ticks):
        while events and events[-1][0] <= tick / rate + 1e-6:
            time, _, take, values = events.pop()
            take(time, *values)
        if pose := localizer.pose_at(tick / rate):
            poses.append((zero + tick / rate, *pose))
        if tick % 500 == 0 or tick == ticks - 1:
            progress(tick + 1, ticks)
    if not poses:
        raise InputError("The drive is too short for GNSS to show a heading. Give --start.")
    if localizer.reinitialisations:
        note(f"The filter was lost {localizer.reinitialisations} time(s), and restarted from GNSS.")
    return np.array(poses), pole_map.poles


def map_log(log: DriveLog, settings: Settings) -> tuple[Floats, Floats]:
    """The poles of a drive with reference poses, and those poses."""
    log.require("truth", "poles")
    truth, poles = log.read("truth"), log.read("poles")
    seen = [frame for frame in frames(poles) if truth["t"][0] <= frame[0] <= truth["t"][-1]]
    poses, mapper = reference_poses(truth, np.array([time for time, _ in seen])), Mapper(settings)
    for (time, detected), pose in zip(seen, poses.tolist(), strict=True):
        mapper.add_frame(time, tuple(pose), detected)
    if not len(found := mapper.poles()):
        raise InputError(
            f"No pole was detected {settings.tracking.hits_to_map} times running. "
            "Describe your sensor with --config."
        )
    return found, poses

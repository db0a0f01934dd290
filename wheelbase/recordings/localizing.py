"""Localizing a user's drive log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import deviations
from wheelbase.baselines.localization.passes import Progress, filter_drive
from wheelbase.baselines.localization.state import HEADING, named_calibration
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.both_ways import filter_both_ways
from wheelbase.baselines.smoothing.smoother import smooth_drive
from wheelbase.compiled.records import Bools, Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.formats.text import PathLike
from wheelbase.recordings.map_fit import fitting_share, in_long_fit
from wheelbase.world.geometry import Pose

_FAR = 500.0  # [m] from every pole of the map, at which the frames cannot be the same
_KNOWN_HEADING = 0.3  # [rad]
# Shares of the frames that fit, below which the map gets a second look, and is held to be wrong.
_SUSPECT, _MOST = 0.67, 0.5
# GNSS deviations from the poses to the fixes: in one direction throughout, and in any direction.
_SHIFTED, _SCATTERED = 2.5, 4.0


@dataclass(frozen=True)
class Localization:
    estimates: Any  # Estimate records on the log's clock, from when the vehicle is first found
    poles: Floats
    calibration: dict[str, float]
    start: float  # of the drive
    period: float  # [s] between estimates


def read_drive(log: DriveLog) -> tuple[Drive, float]:
    """The drive on a clock that begins at 0, and the log's time then."""
    log.require("odometry", "poles")
    odometry = log.read("odometry").stack("t", "speed", "yaw_rate")
    detections = log.read("poles").stack("t", "x", "y", "width")
    fixes = log.fixes() if log.has("gnss") else np.empty((0, 4))
    zero = float(odometry[0, 0])
    for rows in (odometry, detections, fixes):
        rows[:, 0] -= zero
    whole = Drive(odometry, detections, fixes)
    return whole.between(whole.start, whole.end), zero


def localize(
    log: DriveLog,
    map_path: PathLike,
    settings: Settings,
    start: Pose | None = None,
    rate: float = 100.0,
    smooth: bool = False,
    progress: Progress = lambda done, total: None,
) -> Localization:
    drive, zero = read_drive(log)
    poles = read_pole_map(map_path, log.projection)
    _check_frames(drive, poles, start, map_path)
    method = smooth_drive if smooth else filter_drive
    run = method(drive, poles, settings, drive.ticks(rate), start, progress)
    found = np.isfinite(run.estimates["pose"][:, HEADING])
    share = fitting_share(drive, run.estimates)
    if found.any() and share < _SUSPECT and not smooth:
        # A place that is found late, but is right, also fits the detections before it.
        both = filter_both_ways(drive, poles, settings, drive.ticks(5.0), start, lambda *_: None)
        share = fitting_share(drive, both.estimates)
    is_placed = start or len(drive.fixes) or not run.estimates["lost"].all()
    if not found.any() or (share < _MOST and not is_placed):
        raise InputError(
            f"The detections of {log.folder} fit no place of {map_path}. Check that it is the "
            "map of this drive, describe your sensor with --config, or give --start X,Y,HEADING."
        )
    if share < _MOST:
        run.estimates["lost"] |= ~in_long_fit(run.estimates, settings)
        note(
            f"{1.0 - share:.0%} of the drive fits no place of {map_path}, so it is probably not "
            "the map of this drive, or covers little of it. Or --config does not describe your "
            "sensor. Short fits may be chance, and are flagged as lost."
        )
    oriented = found & (deviations(run.estimates)[:, HEADING] < _KNOWN_HEADING)
    first = oriented.argmax() if oriented.any() and not start else found.argmax()
    found[:first] = False
    if smooth:
        _check_cover(run.estimates["t"] + zero, found, map_path)
    estimates = run.estimates[found]
    _check_fixes(drive, estimates, settings)
    estimates["t"] += zero
    return Localization(estimates, poles, named_calibration(run.state), zero, 1.0 / rate)


def _check_frames(drive: Drive, poles: Floats, start: Pose | None, map_path: PathLike) -> None:
    places = np.array([start[:2]]) if start else drive.fixes[:: len(drive.fixes) // 50 + 1, 1:3]
    if len(places) and all(np.hypot(*(poles[:, :2] - at).T).min() > _FAR for at in places):
        x, y = places[len(places) // 2]
        raise InputError(
            f"No pole of {map_path} is within {_FAR:g} m of the drive, at {x:.0f}, {y:.0f}. "
            "Both must be in one frame: UTM, or the same local one."
        )


def _check_cover(times: Floats, found: Bools, map_path: PathLike) -> None:
    """Smoothing is meant to give a pose for every time."""
    gaps = np.flatnonzero(np.diff(~found, prepend=False, append=False)).reshape(-1, 2)
    if len(gaps):
        spans = [f"from t = {times[first]:.1f} to {times[end - 1]:.1f}" for first, end in gaps]
        note(f"There are no poses {', nor '.join(spans)}: no place of {map_path} fits then.")


def _check_fixes(drive: Drive, estimates: Any, settings: Settings) -> None:
    """Poles overrule GNSS. But if they do so all the time, the map may be in the wrong place."""
    trusted = estimates[~estimates["lost"]]
    if not len(trusted) or not len(drive.fixes):
        return
    nearest = np.minimum(np.searchsorted(trusted["t"], drive.fixes[:, 0]), len(trusted) - 1)
    timely = abs(trusted["t"][nearest] - drive.fixes[:, 0]) < 0.1
    if not timely.any():
        return
    x, y, heading = trusted["pose"][nearest[timely]].T
    antennas = x + 1j * y + complex(settings.antenna.x, settings.antenna.y) * np.exp(1j * heading)
    offsets = drive.fixes[timely, 1] + 1j * drive.fixes[timely, 2] - antennas
    distance = float(np.median(abs(offsets)))
    shift = np.hypot(np.median(offsets.real), np.median(offsets.imag))
    deviation = settings.particles.gnss_deviation
    if shift > _SHIFTED * deviation or distance > _SCATTERED * deviation:
        note(
            f"The poses fit the map, but are {distance:.0f} m from the GNSS fixes (median). "
            "Check that the map and the fixes are in one frame."
        )

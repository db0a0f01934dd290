"""Mapping a user's drive log."""

import math
from dataclasses import dataclass

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import wrapped
from wheelbase.baselines.localization.passes import Progress, filter_drive
from wheelbase.baselines.localization.state import HEADING, named_calibration
from wheelbase.baselines.mapping.mapper import SURE_HEADING, map_drive, map_from_poses
from wheelbase.baselines.mapping.placing import heading_deviation, start_offsets
from wheelbase.baselines.poles.logs import reference_poses
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.survey import NO_POLE, Survey
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.recordings.localizing import read_drive
from wheelbase.world.geometry import Pose

_FEW_EXPLAINED = 0.5  # of the detections
_TURNED = 0.03  # [rad]
_OFTEN_LOST = 0.15  # of the time


@dataclass(frozen=True)
class Mapping:
    poles: Floats  # rows of x, y and width
    poses: Floats  # rows of t, x, y and heading
    fixes: Floats  # rows of x and y, if they placed the map
    strays: Floats  # rows of x and y: the detections that are of no pole
    explained: float  # the share of the detections that are of one
    calibration: dict[str, float]
    frame: str  # what placed the map, in words


def make_map(
    log: DriveLog,
    settings: Settings,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Mapping:
    """From the log's reference poses if it has them, and else from its odometry."""
    if log.has("truth"):
        if start:
            note("--start is not used, since truth.csv gives the poses.")
        survey = _from_reference(log, settings)
        _check_poles(survey)
        return _result(survey, np.column_stack([survey.times, survey.poses]), "that of truth.csv")

    drive, zero = read_drive(log)
    if not len(drive.detections):
        raise InputError(f"No detection of {log.folder} falls within the time of its odometry.")
    survey = map_drive(drive, settings, start, progress)
    _check_poles(survey)
    _check_on_own_map(survey, zero)
    times = drive.odometry[:, 0].copy()
    poses = np.column_stack([times + zero, survey.poses_at(times)])
    if survey.on_fixes:
        return _result(survey, poses, _checked_fixes(survey, start))
    if start:
        _check_blind_start(survey)
    x, y, heading = start or (0.0, 0.0, 0.0)
    return _result(survey, poses, f"that in which the drive starts at {x:g},{y:g},{heading:g}")


def _from_reference(log: DriveLog, settings: Settings) -> Survey:
    log.require("poles")
    truth, detections = log.read("truth"), log.read("poles").stack("t", "x", "y", "width")
    timely = (truth["t"][0] <= detections[:, 0]) & (detections[:, 0] <= truth["t"][-1])
    if not timely.any():
        raise InputError(f"No detection of {log.folder} falls within the time of {truth.path}.")
    return map_from_poses(detections[timely], lambda at: reference_poses(truth, at), settings)


def _result(survey: Survey, poses: Floats, frame: str) -> Mapping:
    poses[:, 1 + HEADING] = wrapped(poses[:, 1 + HEADING])
    strays = survey.points()[survey.labels == NO_POLE]
    return Mapping(
        poles=survey.pole_map(),
        poses=poses,
        fixes=survey.drive.fixes[:, 1:3] if survey.on_fixes else np.empty((0, 2)),
        strays=np.column_stack([strays.real, strays.imag]),
        explained=float(np.mean(survey.labels != NO_POLE)),
        calibration=named_calibration(survey.state),
        frame=frame,
    )


def _check_poles(survey: Survey) -> None:
    if not len(survey.poles):
        raise InputError(
            f"No pole was detected {survey.settings.tracking.hits_to_map} times in one place. "
            "Describe your sensor with --config."
        )
    if (explained := np.mean(survey.labels != NO_POLE)) < _FEW_EXPLAINED:
        note(
            f"Only {explained:.0%} of the detections are of the poles found, so the map may be "
            "wrong. Check the signs and units of the log, and describe your sensor with --config."
        )


def _check_on_own_map(survey: Survey, zero: float) -> None:
    """A map that is torn or doubled loses the drive that made it."""
    drive = Drive(survey.drive.odometry, survey.drive.detections)
    times, start = drive.ticks(2.0), tuple(survey.poses[0].tolist())
    lost = filter_drive(drive, survey.pole_map(), survey.settings, times, start).estimates["lost"]
    if lost.mean() > _OFTEN_LOST:
        note(
            f"On its own map, the drive is lost for {lost.mean():.0%} of the time, first at "
            f"t = {times[lost.argmax()] + zero:.1f}. The map has few poles there, or is wrong."
        )


def _check_blind_start(survey: Survey) -> None:
    """Only odometry ties the map to the start, until the first pole is seen."""
    first = survey.times[survey.nodes[survey.labels != NO_POLE][:1]]
    noise = survey.moves(survey.times[:1], first)["noise"][0]
    if (unsure := math.sqrt(noise[HEADING, HEADING])) > _TURNED:
        note(
            f"No pole is seen for the first {first[0] - survey.times[0]:.0f} s, so the whole map "
            f"may be turned from --start by about {math.degrees(unsure):.0f} degrees."
        )


def _checked_fixes(survey: Survey, start: Pose | None) -> str:
    """Note what is amiss with the fixes. Gives the frame's description."""
    times, x, y, _ = survey.drive.fixes.T
    distance = float(np.median(abs(survey.antennas_at(times.copy()) - x - 1j * y)))
    limit = 3.0 * survey.settings.particles.gnss_deviation
    if distance > limit:
        note(f"The path is {distance:.0f} m from the fixes (median), so the map may be wrong.")
    if (unsure := heading_deviation(survey)) > SURE_HEADING:
        note(
            f"The fixes cover so little of a path that the map may be turned by "
            f"{math.degrees(unsure):.0f} degrees. Drive farther, or give --start."
        )
    if start and not survey.start:
        offset, turn = start_offsets(survey, start)
        note(
            f"By the fixes, the drive starts {offset:.0f} m and {math.degrees(turn):.0f} degrees "
            "from --start, which is not used."
        )
    return f"that of the GNSS fixes, which are {distance:.2f} m from the path (median)"

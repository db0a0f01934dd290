"""The stages of mapping, in order."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.passes import Progress
from wheelbase.baselines.mapping.exploring import explore
from wheelbase.baselines.mapping.loops import close_loops
from wheelbase.baselines.mapping.permanence import is_permanent
from wheelbase.baselines.mapping.placing import heading_deviation, place_at, place_on_fixes
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.adjusting import Known, adjust
from wheelbase.baselines.smoothing.survey import Survey, rows_of
from wheelbase.baselines.smoothing.tidying import merge_poles, reassign, widen_noise
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_FEWEST_HITS = 3  # of anything that takes part in the fit
_LOOP_ROUNDS = 3
_REHEARSED = 2500  # frames
_UNLEARNT = 0.03  # of the calibration's prior variances, after the rehearsal
SURE_HEADING = 0.1  # [rad]; fixes that tell the heading less well give way to a given start


def map_drive(
    drive: Drive,
    settings: Settings,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Survey:
    """Poles and poses from odometry and detections.

    They are in the frame of the fixes. If there are none, the drive begins at `start` or 0, 0, 0.
    """
    survey = Survey(drive.between(drive.start, drive.end), settings)
    _rehearse(survey)
    explore(survey, lambda done, total: progress(40 * done // total, 100), _UNLEARNT)
    survey.keep_poles(survey.hits() >= min(_FEWEST_HITS, settings.tracking.hits_to_map))
    adjust(survey, steps=5)
    progress(50, 100)

    unsure = heading_deviation(survey) > SURE_HEADING
    if len(survey.drive.fixes) and not (start and unsure):
        place_on_fixes(survey, start)
    elif start:
        place_at(survey, start)
    progress(60, 100)

    for _ in range(_LOOP_ROUNDS):
        if not close_loops(survey):
            break
        adjust(survey, steps=10)
    progress(80, 100)
    _settle(survey, partial(adjust, survey, steps=10))
    progress(100, 100)
    return survey


def map_from_poses(
    detections: Floats, poses_at: Callable[[Floats], Floats], settings: Settings
) -> Survey:
    """Poles from detections whose poses are known. Only the detector is calibrated."""
    standing = np.array([[detections[0, 0], 0.0, 0.0], [detections[-1, 0], 0.0, 0.0]])
    survey = Survey(Drive(standing, detections), settings)
    survey.poses = poses_at(survey.times)
    fit = partial(adjust, survey, steps=10, known=Known.POSES)
    cell = max(settings.tracking.merge_distance, settings.particles.map_deviation)
    for _ in range(3):  # each round's calibration sharpens the next one's clusters
        cells = np.floor(rows_of(survey.points()) / cell)
        survey.relabel(np.unique(cells, axis=0, return_inverse=True)[1].ravel())
        merge_poles(survey)
        survey.keep_poles(survey.hits() >= min(_FEWEST_HITS, settings.tracking.hits_to_map))
        fit()
    _settle(survey, fit)
    return survey


def _rehearse(survey: Survey) -> None:
    """Calibrate on the first of the drive, or its first turns would be made on wild guesses."""
    times = survey.drive.frames()[0]
    end = times[:_REHEARSED][-1] + 1.0
    opening = survey.drive.between(survey.drive.start, end)
    if len(opening.odometry) > 1 and len(opening.between(opening.start, opening.end).detections):
        rehearsal = Survey(opening.between(opening.start, opening.end), survey.settings)
        explore(rehearsal, lambda done, total: None)
        rehearsal.keep_poles(rehearsal.hits() >= _FEWEST_HITS)
        adjust(rehearsal, steps=5)
        survey.state = rehearsal.state


def _settle(survey: Survey, fit: Callable[[], None]) -> None:
    """Assign the sightings afresh, and keep only what is seen often and stays."""
    for _ in range(2):
        widen_noise(survey)
        merge_poles(survey)
        reassign(survey)
        survey.keep_poles(survey.hits() >= survey.settings.tracking.hits_to_map)
        survey.keep_poles(is_permanent(survey))
        fit()

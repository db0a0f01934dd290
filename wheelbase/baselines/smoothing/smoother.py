"""A drive's poses on a known map, each from all the data."""

import dataclasses

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import DOUBTFUL, wrapped
from wheelbase.baselines.localization.passes import Progress, Run
from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.smoothing.adjusting import Known, adjust
from wheelbase.baselines.smoothing.both_ways import filter_both_ways
from wheelbase.baselines.smoothing.survey import NO_POLE, Survey
from wheelbase.baselines.smoothing.tidying import reassign
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose


def smooth_drive(
    drive: Drive,
    poles: Floats,
    settings: Settings,
    times: Floats,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Run:
    """An estimate for each of some sorted times.

    Filtering both ways finds which pole each detection is of, the deviations, and what is lost.
    Least squares over the whole drive then sharpens the poses.
    """
    survey = Survey(drive.between(drive.start, drive.end), settings)
    all_times, rows = np.unique(np.append(times, survey.times), return_inverse=True)
    run = filter_both_ways(drive, poles, settings, all_times, start, progress)
    estimates, at_nodes = run.estimates[rows[: len(times)]], run.estimates[rows[len(times) :]]
    if np.isnan(at_nodes["pose"]).any():
        return dataclasses.replace(run, estimates=estimates)

    survey.poses = at_nodes["pose"].copy()
    survey.poses[:, HEADING] = _unwrapped(survey)
    survey.state, survey.start, survey.on_fixes = run.state.copy(), start, len(drive.fixes) > 0
    survey.sensor_noise, survey.motion_noise = np.split(run.noise, 2)
    for _ in range(2):
        survey.poles = poles[:, 0] + 1j * poles[:, 1]
        reassign(survey)
        survey.labels[at_nodes["doubt"][survey.nodes] > DOUBTFUL] = NO_POLE
        survey.keep_poles(survey.hits() > 0)
        adjust(survey, steps=5, known=Known.POLES)

    # Least squares cannot follow a vehicle that is carried off, so it may only correct a little.
    poses = survey.poses_at(times)
    poses[:, HEADING] = wrapped(poses[:, HEADING])
    corrections = np.hypot(*(poses - estimates["pose"])[:, :HEADING].T)
    small = corrections < 0.5 * settings.recovery.lost_beyond
    estimates["pose"][small] = poses[small]
    return dataclasses.replace(run, estimates=estimates, state=survey.state)


def _unwrapped(survey: Survey) -> Floats:
    """The headings, each within half a turn of where the odometry takes the one before."""
    turns = survey.moves(survey.times[:-1], survey.times[1:])["pose"][:, HEADING]
    reckoned = np.append(0.0, np.cumsum(turns))
    return np.asarray(reckoned + np.unwrap(survey.poses[:, HEADING] - reckoned))

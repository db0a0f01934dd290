"""The localizer over a whole drive: forward, or both ways for smoothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import (
    DOUBTFUL,
    deviations,
    is_vague,
    map_covariance,
    no_estimates,
)
from wheelbase.baselines.localization.localizer import RecoveringLocalizer
from wheelbase.baselines.localization.measurements import sightings_of
from wheelbase.baselines.localization.state import DELAY, HEADING, YAW_RATE_OFFSET
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

Progress = Callable[[int, int], None]
_FIX, _FRAME, _PAUSE = range(3)
_LONGEST_STEP = 1.0  # [s]
_AGREEMENT = 25.0  # the squared Mahalanobis distance within which two passes tell one story


@dataclass(frozen=True)
class Run:
    estimates: Any  # Estimate records; the pose is NaN until the vehicle is first found
    state: Floats  # the last that was beyond doubt, for its calibration
    covariance: Floats


def filter_drive(
    drive: Drive,
    poles: Floats,
    settings: Settings,
    times: Floats,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Run:
    """An estimate for each of some sorted times, from the data up to then."""
    return _run(_prepared(drive, poles, settings, start), drive, times, progress)


def smooth_drive(
    drive: Drive,
    poles: Floats,
    settings: Settings,
    times: Floats,
    start: Pose | None = None,
    progress: Progress = lambda done, total: None,
) -> Run:
    """An estimate for each of some sorted times, from all the data.

    A first pass calibrates the sensors. One pass backward and one forward then each know half of
    the drive at any time, and their estimates are joined.
    """

    def part(number: int) -> Progress:
        return lambda done, total: progress(number * 100 + 100 * done // total, 300)

    first = filter_drive(drive, poles, settings, np.array([drive.end]), start, part(0))
    state = first.state.copy()
    delay, state[DELAY] = state[DELAY], 0.0
    odometry = drive.delayed(delay)

    signs = np.ones(len(state))
    signs[[YAW_RATE_OFFSET, DELAY]] = -1.0
    backward = RecoveringLocalizer(poles, settings, -drive.end)
    backward.trusted_state = signs * state
    backward.trusted_covariance = np.outer(signs, signs) * first.covariance
    _resume(backward, first.estimates[0])
    later = _run(backward, odometry.backward(), -times[::-1], part(1), -drive.start).estimates[::-1]

    forward = RecoveringLocalizer(poles, settings, drive.start)
    forward.trusted_state, forward.trusted_covariance = state, first.covariance
    if start:
        _start(forward, start)
    else:
        _resume(forward, backward.estimates_at(np.array([-drive.start]))[0])
    earlier = _run(forward, odometry, times, part(2), drive.end).estimates
    return Run(join(earlier, later, settings), first.state, first.covariance)


def join(one: Any, other: Any, settings: Settings) -> Any:
    """Estimates from those of two independent halves of the data."""
    fused, distances = _fused(one, other, map_covariance(settings))
    believed = (one["doubt"] < DOUBTFUL) & (other["doubt"] < DOUBTFUL)
    agreed = believed & (distances < _AGREEMENT)
    other_is_better = other["lost"] + other["doubt"] < one["lost"] + one["doubt"]
    joined = np.where(agreed, fused, np.where(other_is_better, other, one))
    joined["t"] = one["t"]

    # Where they differ and neither has cause for doubt, either may be the one that is wrong.
    disputed = believed & ~agreed & (one["lost"] == other["lost"])
    offsets = _offsets(one[disputed], other[disputed])
    joined["covariance"][disputed] += 0.5 * offsets[:, :, None] * offsets[:, None, :]
    joined["lost"] |= is_vague(joined, settings.recovery.lost_beyond)
    return joined


def _fused(one: Any, other: Any, shared: Floats) -> tuple[Any, Floats]:
    """The products of pairs of Gaussians, less what they share; and their squared distances."""
    first, second = one["covariance"] - shared, other["covariance"] - shared
    unknown = np.isnan(one["pose"][:, 0] + other["pose"][:, 0])
    total = np.where(unknown[:, None, None], np.eye(3), first + second + 1e-12 * np.eye(3))
    offsets = _offsets(one, other)
    weighted = np.linalg.solve(total, offsets[:, :, None])
    fused = one.copy()
    fused["pose"] += (first @ weighted)[:, :, 0]
    fused["pose"][:, HEADING] = wrapped(fused["pose"][:, HEADING])
    fused["covariance"] = first @ np.linalg.solve(total, second) + shared
    fused["doubt"] = np.minimum(one["doubt"], other["doubt"])
    fused["lost"] = False
    return fused, (offsets * weighted[:, :, 0]).sum(axis=1)


def _offsets(one: Any, other: Any) -> Floats:
    offsets = other["pose"] - one["pose"]
    offsets[:, HEADING] = wrapped(offsets[:, HEADING])
    return np.asarray(offsets)


def wrapped(angles: Floats) -> Floats:
    return (angles + np.pi) % (2.0 * np.pi) - np.pi


def _prepared(
    drive: Drive, poles: Floats, settings: Settings, start: Pose | None
) -> RecoveringLocalizer:
    localizer = RecoveringLocalizer(poles, settings, drive.start)
    if start:
        _start(localizer, start)
    return localizer


def _start(localizer: RecoveringLocalizer, pose: Pose) -> None:
    particles = localizer.settings.particles
    localizer.start(pose, particles.start_deviation, particles.heading_deviation)


def _resume(localizer: RecoveringLocalizer, estimate: Any) -> None:
    """Start where another pass ended, but loosely, or its data would count twice."""
    if estimate["doubt"] < DOUBTFUL:
        x, y, heading = 3.0 * deviations(estimate[None])[0]
        localizer.start(tuple(estimate["pose"]), max(x, y), min(heading, 1.0))


def _run(
    localizer: RecoveringLocalizer,
    drive: Drive,
    times: Floats,
    progress: Progress,
    end: float | None = None,
) -> Run:
    end = drive.end if end is None else end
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
    for span in localizer.regrets:
        first, last = np.searchsorted(times, np.array(span) - 1e-6)
        estimates["lost"][first:last] = True
    return Run(estimates, localizer.trusted_state, localizer.trusted_covariance)

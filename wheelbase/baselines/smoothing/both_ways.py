"""The localizer forward and backward in time, and its two estimates joined."""

from typing import Any

import numpy as np

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.estimates import (
    DOUBTFUL,
    deviations,
    is_vague,
    map_covariance,
    wrapped,
)
from wheelbase.baselines.localization.localizer import RecoveringLocalizer
from wheelbase.baselines.localization.passes import Progress, Run, filter_drive, run_through
from wheelbase.baselines.localization.state import DELAY, HEADING, YAW_RATE_OFFSET
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_AGREEMENT = 25.0  # the squared Mahalanobis distance within which two passes tell one story


def filter_both_ways(
    drive: Drive,
    poles: Floats,
    settings: Settings,
    times: Floats,
    start: Pose | None,
    progress: Progress,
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
    shifted = drive.delayed(delay)

    signs = np.ones(len(state))
    signs[[YAW_RATE_OFFSET, DELAY]] = -1.0
    backward = RecoveringLocalizer(poles, settings, -drive.end)
    backward.trust.state = signs * state
    backward.trust.covariance = np.outer(signs, signs) * first.covariance
    _resume(backward, first.estimates[0])
    later = run_through(backward, shifted.backward(), -drive.start, -times[::-1], part(1)).estimates

    forward = RecoveringLocalizer(poles, settings, drive.start)
    forward.trust.state, forward.trust.covariance = state, first.covariance
    if start:
        forward.start(start)
    else:
        _resume(forward, backward.estimates_at(np.array([-drive.start]))[0])
    earlier = run_through(forward, shifted, drive.end, times, part(2))
    return Run(
        join(earlier.estimates, later[::-1], settings), first.state, first.covariance, earlier.noise
    )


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


def _resume(localizer: RecoveringLocalizer, estimate: Any) -> None:
    """Start where another pass ended, but loosely, or its data would count twice."""
    if estimate["doubt"] < DOUBTFUL:
        x, y, heading = 3.0 * deviations(estimate[None])[0]
        localizer.start(tuple(estimate["pose"]), (max(x, y), min(heading, 1.0)))

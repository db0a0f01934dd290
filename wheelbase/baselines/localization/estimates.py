"""What the localizer says of a time, and how that follows from its hypotheses."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from wheelbase.baselines.localization.hypotheses import Pool, predict
from wheelbase.baselines.localization.state import HEADING, X, Y
from wheelbase.baselines.poles.settings import Motion, Settings
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bools, Floats, dtype_of
from wheelbase.world.geometry import wrap

DOUBTFUL = 0.3  # a chance of being elsewhere, above which a pose is lost
_NEGLIGIBLE = 0.005  # the share of a far rival, which would else swamp the variance


class Estimate:
    t: float
    pose: Annotated[Floats, 3]
    covariance: Annotated[Floats, 3, 3]
    doubt: float  # the chance that the vehicle is somewhere else altogether
    lost: bool


def no_estimates(times: Floats) -> Any:
    """Records for these times, with NaN for each pose."""
    estimates = np.zeros(len(times), dtype_of(Estimate))
    estimates["t"] = times
    estimates["pose"] = math.nan
    estimates["doubt"] = 1.0
    estimates["lost"] = True
    return estimates


def map_covariance(settings: Settings) -> Floats:
    """What errors of the map add to a pose's. No number of detections averages them away."""
    position = settings.particles.map_deviation / math.sqrt(2.0)  # a pose rests on two poles or so
    heading = position / (0.5 * settings.sensor.max_range)
    return np.asarray(np.diag([position, position, heading]) ** 2)


def wrapped(angles: Floats) -> Floats:
    return (angles + np.pi) % (2.0 * np.pi) - np.pi


def deviations(estimates: Any) -> Floats:
    """Rows of those of x, y and heading."""
    return np.asarray(np.sqrt(np.diagonal(estimates["covariance"], axis1=1, axis2=2)))


def is_vague(estimates: Any, beyond: float) -> Bools:
    """Whether two deviations of each position reach past `beyond` in any direction."""
    covariance = estimates["covariance"]
    xx, xy, yy = covariance[:, X, X], covariance[:, X, Y], covariance[:, Y, Y]
    largest = 0.5 * (xx + yy) + np.hypot(0.5 * (xx - yy), xy)
    return np.asarray(4.0 * largest > beyond**2)


@kernel
def add_rivals(spread: Floats, pool: Pool, leader: int, far: float) -> None:
    """Add to the leader's covariance what the other hypotheses do, each by its weight."""
    total, top = 0.0, pool.hypotheses[leader].weight
    for row in range(pool.used[0]):
        total += math.exp(min(pool.hypotheses[row].weight - top, 0.0))
    for row in range(pool.used[0]):
        share = math.exp(min(pool.hypotheses[row].weight - top, 0.0)) / total
        state, leading = pool.states[row], pool.states[leader]
        offset = (
            state[X] - leading[X],
            state[Y] - leading[Y],
            wrap(state[HEADING] - leading[HEADING]),
        )
        if share < _NEGLIGIBLE and math.hypot(offset[X], offset[Y]) > far:
            continue
        for one in range(3):
            for other in range(3):
                spread[one, other] += share * offset[one] * offset[other]


@kernel
def look_ahead(
    estimates: Sequence[Estimate],
    ahead: Pool,
    time: float,
    odometry: Floats,
    motion: Motion,
    priors: Floats,
) -> None:
    """Carry a pool of one hypothesis from `time` to each estimate's, and add it in."""
    for estimate in estimates:
        if estimate.t > time:
            predict(ahead, odometry, time, estimate.t, motion, priors)
            time = estimate.t
        for one in range(3):
            estimate.pose[one] = ahead.states[0, one]
            for other in range(3):
                estimate.covariance[one, other] += ahead.covariances[0, one, other]
        estimate.pose[HEADING] = wrap(estimate.pose[HEADING])

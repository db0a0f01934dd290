"""A pool of Kalman filters, each with its own account of which detection was which pole."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from wheelbase.baselines.localization.measurements import Residual, Sighting
from wheelbase.baselines.localization.motion import Move, integrate
from wheelbase.baselines.localization.state import GNSS_X, HEADING, MOVING, SIZE, SPEED_SCALE, X, Y
from wheelbase.baselines.poles.settings import Motion
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of
from wheelbase.world.geometry import rotate, wrap

OUTWEIGHED = 14.0  # a hypothesis is dropped once its log weight is this far below the best
GATE = 16.0  # the squared Mahalanobis distance beyond which a pole is no candidate
_CALIBRATION_LASTS = 10000.0  # [s] in which a calibration may wander by its prior deviation
_GNSS_ERROR_LASTS = 60.0  # [s]
_ADAPTATION = 0.03  # how far one residual changes the log of a noise factor
_WIDEST = 400.0
_ALIKE = 2.0  # a squared distance between poses, in deviations
_VAGUER = 4.0  # a ratio of variances


class Hypothesis:
    weight: float  # a log, up to a constant that the pool shares
    # Factors on the settings' variances, which grow while residuals are larger than they predict.
    sensor_noise: Annotated[Floats, 2]  # along the ray, and across it
    motion_noise: Annotated[Floats, 2]  # of position, and of heading
    established: bool  # whether it, or one that it came from, was ever believed
    unmatched: int  # detections of objects seen before, since the last that matched a pole
    # For mapping: the slot of the pole that it last chose, and where its history ends.
    slot: int
    history: int


class Scratch:
    """Room for kernels to work in."""

    move: Move
    residual: Residual
    jacobian: Annotated[Floats, 3, MOVING]


class Pool(NamedTuple):
    """The first `used[0]` rows are in use. Each row has one hypothesis."""

    used: Ints
    hypotheses: Sequence[Hypothesis]
    states: Floats
    covariances: Floats
    extras: Floats  # anything else that a branch inherits
    gains: Floats
    order: Ints
    scratch: Sequence[Scratch]


def empty_pool(capacity: int, size: int = SIZE, extras: int = 0) -> Any:
    return Pool(
        used=np.zeros(1, np.int64),
        hypotheses=np.zeros(capacity, dtype_of(Hypothesis)),  # type: ignore[arg-type]
        states=np.zeros((capacity, size)),
        covariances=np.zeros((capacity, size, size)),
        extras=np.zeros((capacity, extras)),
        gains=np.zeros((3, size)),
        order=np.zeros(capacity, np.int64),
        scratch=np.zeros(1, dtype_of(Scratch)),  # type: ignore[arg-type]
    )


def add(pool: Any, state: Floats, covariance: Floats, weight: float, established: bool) -> int:
    """A hypothesis that comes from no other. Gives its row."""
    row = int(pool.used[0])
    pool.used[0] += 1
    pool.states[row] = state
    pool.covariances[row] = covariance
    pool.hypotheses[row] = (weight, (1.0, 1.0), (1.0, 1.0), established, 0, -1, -1)
    return row


@kernel
def copy_row(pool: Pool, source: int, target: int) -> None:
    old, new = pool.hypotheses[source], pool.hypotheses[target]
    new.weight = old.weight
    new.established = old.established
    new.unmatched = old.unmatched
    new.slot = old.slot
    new.history = old.history
    for part in range(2):
        new.sensor_noise[part] = old.sensor_noise[part]
        new.motion_noise[part] = old.motion_noise[part]
    for index in range(pool.extras.shape[1]):
        pool.extras[target, index] = pool.extras[source, index]
    size = pool.states.shape[1]
    for row in range(size):
        pool.states[target, row] = pool.states[source, row]
        for column in range(size):
            pool.covariances[target, row, column] = pool.covariances[source, row, column]


@kernel
def branch(pool: Pool, parent: int, evidence: float) -> int:
    """A copy of a hypothesis, with more weight or less. Gives its row; -1 if there is no room."""
    child = int(pool.used[0])
    if child == len(pool.hypotheses):
        return -1
    pool.used[0] += 1
    copy_row(pool, parent, child)
    pool.hypotheses[child].weight += evidence
    return child


@kernel
def predict(
    pool: Pool, odometry: Floats, start: float, end: float, motion: Motion, priors: Floats
) -> None:
    """Move each hypothesis by its own calibration. `priors` are the states' prior variances."""
    scratch = pool.scratch[0]
    kept = math.exp((start - end) / _GNSS_ERROR_LASTS)
    for row in range(pool.used[0]):
        state, covariance = pool.states[row], pool.covariances[row]
        integrate(scratch.move, odometry, start, end, state, motion)
        _apply_move(state, covariance, scratch, pool.hypotheses[row], pool.gains)
        for index in range(SPEED_SCALE, GNSS_X):
            covariance[index, index] += priors[index] * (end - start) / _CALIBRATION_LASTS
        for index in range(GNSS_X, SIZE):
            state[index] *= kept
            for other in range(len(state)):
                covariance[index, other] *= kept
                covariance[other, index] *= kept
            covariance[index, index] += priors[index] * (1.0 - kept * kept)


@kernel
def _apply_move(
    state: Floats, covariance: Floats, scratch: Scratch, hypothesis: Hypothesis, rows: Floats
) -> None:
    """P = F P F' + Q, where only the pose's rows of F differ from the identity."""
    move, jacobian = scratch.move, scratch.jacobian
    cos, sin = math.cos(state[HEADING]), math.sin(state[HEADING])
    dx, dy = rotate(move.pose[X], move.pose[Y], cos, sin)
    state[X] += dx
    state[Y] += dy
    state[HEADING] += move.pose[HEADING]
    for column in range(MOVING):
        by_x, by_y = rotate(move.jacobian[X, column], move.jacobian[Y, column], cos, sin)
        jacobian[X, column] = by_x
        jacobian[Y, column] = by_y
        jacobian[HEADING, column] = move.jacobian[HEADING, column]
    jacobian[X, X] = jacobian[Y, Y] = jacobian[HEADING, HEADING] = 1.0
    jacobian[X, HEADING] = -dy
    jacobian[Y, HEADING] = dx

    for row in range(3):
        for column in range(len(state)):
            total = 0.0
            for inner in range(MOVING):
                total += jacobian[row, inner] * covariance[inner, column]
            rows[row, column] = total
    _turn_noise(move.noise, cos, sin)
    for row in range(3):
        for column in range(3, len(state)):
            covariance[row, column] = covariance[column, row] = rows[row, column]
        for column in range(row + 1):
            factor = hypothesis.motion_noise[row // 2] * hypothesis.motion_noise[column // 2]
            total = math.sqrt(factor) * move.noise[row, column]
            for inner in range(MOVING):
                total += rows[row, inner] * jacobian[column, inner]
            covariance[row, column] = covariance[column, row] = total


@kernel
def _turn_noise(noise: Floats, cos: float, sin: float) -> None:
    for index in range(3):
        noise[X, index], noise[Y, index] = rotate(noise[X, index], noise[Y, index], cos, sin)
    for index in range(3):
        noise[index, X], noise[index, Y] = rotate(noise[index, X], noise[index, Y], cos, sin)


@kernel
def adapt_noise(hypothesis: Hypothesis, residual: Residual) -> None:
    """Widen after a large residual, and narrow after a small one, but not below the settings.

    The sensor and the motion answer for the shares of the spread that are theirs. Ranges speak of
    the position, and bearings of the heading.
    """
    for part in range(2):
        surprise = min(residual.value[part] ** 2 / residual.spread[part, part], 9.0) - 1.0
        sensors_share = residual.variances[part] / residual.spread[part, part]
        sensor = math.exp(_ADAPTATION * surprise * sensors_share)
        motion = math.exp(_ADAPTATION * surprise * (1.0 - sensors_share))
        hypothesis.sensor_noise[part] = _bounded(hypothesis.sensor_noise[part] * sensor)
        hypothesis.motion_noise[part] = _bounded(hypothesis.motion_noise[part] * motion)


@kernel
def _bounded(factor: float) -> float:
    return min(max(factor, 1.0), _WIDEST)


@kernel
def tempered(evidence: float, unmapped: float, sighting: Sighting) -> float:
    """What a match adds to a log weight. A fit that is worse than none counts in full."""
    if evidence > 0.0:
        return sighting.credit * evidence
    if evidence > unmapped:
        return max(sighting.credit, sighting.blame) * evidence
    return max(sighting.credit, sighting.blame) * unmapped + evidence - unmapped


@kernel
def prune(pool: Pool, most: int) -> None:
    """Keep the heaviest, less those that repeat a heavier one, and always one established."""
    count, order, hypotheses = pool.used[0], pool.order, pool.hypotheses
    for row in range(count):  # an insertion sort
        place = row
        while place > 0 and hypotheses[order[place - 1]].weight < hypotheses[row].weight:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
    lightest = hypotheses[order[0]].weight - OUTWEIGHED
    kept, any_established = 0, False
    for rank in range(count):
        row = order[rank]
        wanted = kept < most and hypotheses[row].weight > lightest
        wanted |= hypotheses[row].established and not any_established
        for earlier in range(kept if wanted else 0):
            if _repeats(pool, row, order[earlier]):
                hypotheses[order[earlier]].established |= hypotheses[row].established
                any_established |= hypotheses[row].established
                wanted = False
                break
        if wanted:
            any_established |= hypotheses[row].established
            order[kept] = row
            kept += 1
        else:
            hypotheses[row].weight = -math.inf
    hole = 0
    for row in range(kept, count):
        if hypotheses[row].weight > -math.inf:
            while hypotheses[hole].weight > -math.inf:
                hole += 1
            copy_row(pool, row, hole)
    pool.used[0] = kept


@kernel
def _repeats(pool: Pool, row: int, heavier: int) -> bool:
    """Whether a hypothesis has much the same pose as a heavier one, and is not far less sure."""
    distance = 0.0
    for axis in range(3):
        offset = pool.states[row, axis] - pool.states[heavier, axis]
        if axis == HEADING:
            offset = wrap(offset)
        variance = pool.covariances[heavier, axis, axis]
        distance += offset * offset / variance
        if distance > _ALIKE or pool.covariances[row, axis, axis] > _VAGUER * variance:
            return False
    return True

"""How far the vehicle moved between two times, by odometry that is being calibrated.

Odometry is rows of t, speed and yaw rate. A row holds until the next, so no motion up to a time
depends on a later row.
"""

import math
from typing import Annotated

from wheelbase.baselines.localization.state import (
    CURVATURE_OFFSET,
    DELAY,
    HEADING,
    LEVER,
    MOVING,
    SPEED_SCALE,
    TURN_SCALE,
    YAW_RATE_OFFSET,
    X,
    Y,
)
from wheelbase.baselines.poles.settings import Motion
from wheelbase.baselines.poles.tracking import FRAME_TIME
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import along_arc

_SPEED_SHARE = 0.03  # of the speed, added to its deviation so that settings suit any speed
_SIDEWAYS = 0.3  # the deviation across the path, as a share of that along it
_SIDESLIP = 1.0  # [rad] off the heading that a vehicle may slide, for each radian of the arc
_STANDING = 0.01  # of the usual variance, while the odometry reads exactly zero
_TIMING = 0.3  # of the time between two rows: how unsure the moment of a change of rate is
_STALE = 1.0  # [s] after which a row says little of the present motion
_STALE_NOISE = 0.3  # of the speed, and in rad/s: what a stale row is then off by in each second


class Move:
    """A motion in the frame of the pose at its start."""

    pose: Annotated[Floats, 3]
    jacobian: Annotated[Floats, 3, MOVING]  # by the calibration; the pose's columns stay 0
    noise: Annotated[Floats, 3, 3]


@kernel
def first_above(rows: Floats, value: float) -> int:
    """The first of some sorted rows whose first column is above a value."""
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        if rows[middle, 0] > value:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def integrate(
    move: Move, odometry: Floats, start: float, end: float, state: Floats, motion: Motion
) -> None:
    """Fill in the move from one time to another, under the calibration in `state`."""
    for row in range(3):
        move.pose[row] = 0.0
        for column in range(MOVING):
            move.jacobian[row, column] = 0.0
        for column in range(3):
            move.noise[row, column] = 0.0
    # Odometry that is ahead of the motion is read from the past. Odometry that is behind it would
    # have to be read from the future, so each change of rate is made up for when it comes.
    shift = max(state[DELAY], 0.0)
    behind = shift - state[DELAY]
    time = start - shift
    following = max(first_above(odometry, time), 1)
    while True:
        held = odometry[following - 1]
        changes = following < len(odometry) and odometry[following, 0] <= end - shift
        until = odometry[following, 0] if changes else end - shift
        speed_change = yaw_rate_change = 0.0
        if changes:
            speed_change = odometry[following, 1] - held[1]
            yaw_rate_change = odometry[following, 2] - held[2]
        duration = until - time
        distance = held[1] * duration + speed_change * behind
        turn = held[2] * duration + yaw_rate_change * behind
        heading = _extend(move, state, duration, distance, turn, speed_change, yaw_rate_change)

        age = until - held[0]
        along, turning = _noise_rates(motion, held[1], held[2], age)
        along = along * duration + (_TIMING * age * speed_change) ** 2
        turning = turning * duration + (_TIMING * age * yaw_rate_change) ** 2
        _add_noise(move.noise, heading, distance, turn, along, turning)
        if not changes:
            return
        time = until
        following += 1


@kernel
def _noise_rates(motion: Motion, speed: float, yaw_rate: float, age: float) -> tuple[float, float]:
    """The variances of distance and of heading that a second adds, after the paper's IV-A."""
    rotation = min(motion.rotation_per_yaw_rate * abs(yaw_rate), motion.rotation)
    along = (motion.speed**2 + (_SPEED_SHARE * speed) ** 2) * FRAME_TIME
    turning = motion.yaw_rate**2 * FRAME_TIME + rotation**2 / FRAME_TIME
    if speed == 0.0 and yaw_rate == 0.0:
        return _STANDING * along, _STANDING * turning
    if age > _STALE:
        return along + (_STALE_NOISE * speed) ** 2, turning + _STALE_NOISE**2
    return along, turning


@kernel
def _extend(
    move: Move,
    state: Floats,
    duration: float,
    read_distance: float,
    read_turn: float,
    speed_change: float,
    yaw_rate_change: float,
) -> float:
    """Add an arc, of which the odometry read a distance and a turn. Gives its mean heading."""
    speed_factor = 1.0 + state[SPEED_SCALE]
    turn_factor = 1.0 + state[TURN_SCALE]
    turn = turn_factor * read_turn - state[YAW_RATE_OFFSET] * duration
    turn -= state[CURVATURE_OFFSET] * read_distance
    heading = float(move.pose[HEADING] + 0.5 * turn)
    dx, dy, _ = along_arc(0.0, 0.0, move.pose[HEADING], speed_factor * read_distance, turn)
    cos, sin = math.cos(heading), math.sin(heading)
    # A point ahead of the axle also swings out as the vehicle turns.
    swept = 2.0 * math.sin(0.5 * turn)
    dx -= sin * state[LEVER] * swept
    dy += cos * state[LEVER] * swept
    move.pose[X] += dx
    move.pose[Y] += dy
    move.pose[HEADING] += turn

    for column in range(SPEED_SCALE, MOVING):
        further = sharper = 0.0  # the derivatives of this arc's distance and turn
        if column == SPEED_SCALE:
            further = read_distance
        elif column == TURN_SCALE:
            sharper = read_turn
        elif column == YAW_RATE_OFFSET:
            sharper = -duration
        elif column == CURVATURE_OFFSET:
            sharper = -read_distance
        elif column == DELAY:
            further = -speed_factor * speed_change
            sharper = state[CURVATURE_OFFSET] * speed_change - turn_factor * yaw_rate_change
        swing = move.jacobian[HEADING, column] + 0.5 * sharper
        sideways = swept if column == LEVER else state[LEVER] * sharper
        move.jacobian[X, column] += cos * further - sin * sideways - dy * swing
        move.jacobian[Y, column] += sin * further + cos * sideways + dx * swing
        move.jacobian[HEADING, column] += sharper
    swing_covariance(move.noise, dx, dy)
    return heading


@kernel
def swing_covariance(covariance: Floats, dx: float, dy: float) -> None:
    """Carry a covariance that begins with a pose along a step, which a wrong heading swings."""
    for column in range(len(covariance)):
        covariance[X, column] -= dy * covariance[HEADING, column]
        covariance[Y, column] += dx * covariance[HEADING, column]
    for row in range(len(covariance)):
        covariance[row, X] -= dy * covariance[row, HEADING]
        covariance[row, Y] += dx * covariance[row, HEADING]


@kernel
def _add_noise(
    noise: Floats, heading: float, distance: float, turn: float, along: float, turning: float
) -> None:
    """Those of one arc. A heading that wanders on the way also moves the vehicle sideways."""
    cos, sin = math.cos(heading), math.sin(heading)
    across = _SIDEWAYS**2 * along + turning * distance**2 / 3.0
    across += (_SIDESLIP * distance * turn) ** 2
    noise[X, X] += along * cos * cos + across * sin * sin
    noise[Y, Y] += along * sin * sin + across * cos * cos
    noise[X, Y] += (along - across) * cos * sin
    noise[X, HEADING] -= 0.5 * distance * turning * sin
    noise[Y, HEADING] += 0.5 * distance * turning * cos
    noise[HEADING, HEADING] += turning
    noise[Y, X] = noise[X, Y]
    noise[HEADING, X] = noise[X, HEADING]
    noise[HEADING, Y] = noise[Y, HEADING]

"""Poles tracked in the vehicle frame, each with a covariance (section III-A)."""

import math
from typing import Annotated, Any

import numpy as np

from wheelbase.baselines.filters.assignment import UNASSIGNED, Workspace, assign, workspace
from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.baselines.poles.settings import Motion, Settings, Tracking
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Floats, dtype_of, pack
from wheelbase.sensors.stereo import PoleSensor, range_deviation
from wheelbase.world.geometry import Pose, rotate

_CAPACITY = 128
_GATE = 13.8  # 99.9 % of a chi-square with two degrees of freedom
FRAME_TIME = 1.0 / 22.0


class Track:
    position: Annotated[Floats, 2]
    covariance: Annotated[Floats, 2, 2]
    width: float
    hits: int
    unseen: float  # [s]
    identity: int


@kernel
def mahalanobis(dx: float, dy: float, xx: float, xy: float, yy: float) -> float:
    """The squared distance of an offset, under the covariance [[xx, xy], [xy, yy]]."""
    return (yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)


@kernel
def _spread(covariance: Floats, x: float, y: float, along: float, across: float) -> None:
    """Fill in the covariance with these deviations along the direction (x, y) and across it."""
    excess = (along**2 - across**2) / max(x * x + y * y, 1e-12)
    covariance[0, 0], covariance[1, 1] = across**2 + excess * x * x, across**2 + excess * y * y
    covariance[0, 1] = covariance[1, 0] = excess * x * y


@kernel
def _detection_noise(covariance: Floats, sensor: PoleSensor, x: float, y: float) -> None:
    distance = math.hypot(x - sensor.x, y)
    across = sensor.bearing_deviation * distance + 0.1 * sensor.range_deviation
    _spread(covariance, x - sensor.x, y, range_deviation(sensor, distance), across)


@allocating_kernel
def _predict(tracks: list[Track], moved: Pose, duration: float, motion: Motion) -> None:
    cos, sin, noise = math.cos(moved[2]), math.sin(moved[2]), np.empty((2, 2))
    turn, time = np.array(((cos, sin), (-sin, cos))), math.sqrt(duration * FRAME_TIME)
    for track in tracks:
        x, y = rotate(track.position[0] - moved[0], track.position[1] - moved[1], cos, -sin)
        track.position[0], track.position[1] = x, y
        slip = motion.speed * time
        _spread(
            noise, x, y, slip, math.hypot(0.3 * slip, motion.yaw_rate * time * math.hypot(x, y))
        )
        propagate(track.covariance, turn, noise)
        track.unseen += duration


@allocating_kernel
def _update(
    tracks: list[Track], count: int, poles: Floats, sensor: PoleSensor, born: int, work: Workspace
) -> int:
    """Give each detection to a track, or start one with it. Gives the new count."""
    noises, cost = np.empty((len(poles), 2, 2)), np.empty((len(poles), count))
    for row in range(len(poles)):
        x, y, noise = poles[row, 0], poles[row, 1], noises[row]
        _detection_noise(noise, sensor, x, y)
        for column in range(count):
            place, spread = tracks[column].position, tracks[column].covariance
            xx, xy = noise[0, 0] + spread[0, 0], noise[0, 1] + spread[0, 1]
            yy = noise[1, 1] + spread[1, 1]
            cost[row, column] = mahalanobis(x - place[0], y - place[1], xx, xy, yy) - _GATE
            cost[row, column] -= 3.0 if cost[row, column] < 0.0 and tracks[column].hits > 2 else 0.0
    chosen, identity = np.empty(len(poles), np.int64), np.eye(2)
    assign(cost, count, chosen, work)
    for row in range(len(poles)):
        if chosen[row] != UNASSIGNED:
            track = tracks[chosen[row]]
            innovation = poles[row, :2] - track.position
            # By the detection's own range, those that are too short would count for more.
            _detection_noise(noises[row], sensor, track.position[0], track.position[1])
            correct(track.position, track.covariance, identity, innovation, noises[row], math.inf)
            track.hits, track.unseen = track.hits + 1, 0.0
            track.width += (poles[row, 2] - track.width) / track.hits
        elif count < len(tracks):
            track, count = tracks[count], count + 1
            for axis in range(2):
                track.position[axis] = poles[row, axis]
                track.covariance[axis, 0], track.covariance[axis, 1] = noises[row, axis]
            track.width = poles[row, 2]
            track.hits = 1
            track.unseen = 0.0
            track.identity = born + row
    return count


class PoleTracker:
    def __init__(self, settings: Settings) -> None:
        self._rules: Tracking = settings.tracking
        self._sensor, self._motion = pack(settings.sensor), pack(settings.motion)
        self._tracks: Any = np.zeros(_CAPACITY, dtype_of(Track))
        self._count = self._born = 0
        self._work = workspace(_CAPACITY)

    def update(self, poles: Floats, moved: Pose, duration: float) -> Any:
        """Take a frame's rows of x, y and width, and the vehicle's motion since the last frame.

        Gives the confirmed tracks that this frame detected. Clutter is seldom seen twice.
        """
        tracks = self._tracks[: self._count]
        _predict(tracks, moved, duration, self._motion)
        alive = tracks[tracks["unseen"] <= self._rules.patience + duration * (self._rules.hits > 1)]
        self._tracks[: len(alive)] = alive
        poles = np.ascontiguousarray(poles)
        self._count = _update(self._tracks, len(alive), poles, self._sensor, self._born, self._work)
        self._born += len(poles)
        tracks = self._tracks[: self._count]
        return tracks[(tracks["hits"] >= self._rules.hits) & (tracks["unseen"] == 0.0)]

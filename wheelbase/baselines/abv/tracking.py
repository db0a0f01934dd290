"""Constant-velocity Kalman tracks in the moving vehicle's frame (section III-C)."""

import math
from typing import Annotated, Any

import numpy as np

from wheelbase.baselines.abv.objects import RAIL, Object
from wheelbase.baselines.filters.kalman import correct, propagate
from wheelbase.compiled.kernel import allocating_kernel, kernel
from wheelbase.compiled.records import Bools, Floats, dtype_of
from wheelbase.world.geometry import Pose, rotate
from wheelbase.world.vehicle import Vehicle

CONFIRMED = 2  # detections
_TRUSTED = 5  # detections, before which its speed is too unsure for it to count while unseen
_CAPACITY = 64
_GATE = 2.5, 1.3  # [m] along and across, for the nearest neighbour
_PATIENCE, _BLIND_PATIENCE = 0.5, 30.0  # [s] unseen; beside the car no lidar looks
_BLIND_REACH = 3.0  # [m] beyond either bumper, within which a track may be in that blind zone
_SETTLED = 10  # detections, over which a track's class is averaged


class Track:
    state: Annotated[Floats, 4]  # of the nearest end: x, y, and their speeds over the ground
    covariance: Annotated[Floats, 4, 4]
    kinds: Annotated[Floats, 3]  # the probability of each class
    near: float  # the x of that end, as last measured or predicted
    right: float
    left: float
    kind: int  # the likeliest
    hits: int
    unseen: float
    identity: int


@allocating_kernel
def _predict(tracks: list[Track], moved: Pose, period: float) -> None:
    """Each object keeps its velocity, and the frame moves under it."""
    cos, sin, jacobian = math.cos(moved[2]), math.sin(moved[2]), np.zeros((4, 4))
    for row, column, scale in ((0, 0, 1.0), (2, 2, 1.0), (0, 2, period)):
        jacobian[row, column] = jacobian[row + 1, column + 1] = scale * cos
        jacobian[row, column + 1], jacobian[row + 1, column] = scale * sin, -scale * sin
    noise = np.diag(np.array([0.02, 0.03, 3.0 * period, 1.0 * period]) ** 2)
    for track in tracks:
        state, before = track.state, track.state[0]
        x, y = state[0] + state[2] * period - moved[0], state[1] + state[3] * period - moved[1]
        state[0], state[1] = rotate(x, y, cos, -sin)
        state[2], state[3] = rotate(state[2], state[3], cos, -sin)
        propagate(track.covariance, jacobian, noise)
        track.near += state[0] - before
        track.unseen += period


@allocating_kernel
def _associate(
    tracks: list[Track], count: int, objects: list[Object], middle: float, speed: float, born: int
) -> int:
    """Give each object to its nearest track, or start one with it. Gives the new count."""
    rows, noise, known = np.eye(2, 4), np.diag(np.array([0.08, 0.25]) ** 2), count
    for number, item in enumerate(objects):
        x, nearest, least = min(max(middle, item.rear), item.front), -1, 1.0
        for index in range(known):
            state = tracks[index].state
            distance = ((x - state[0]) / _GATE[0]) ** 2 + ((item.y - state[1]) / _GATE[1]) ** 2
            if distance < least and tracks[index].unseen > 0.0:
                nearest, least = index, distance
        if nearest >= 0:
            track = tracks[nearest]
            innovation = np.array([x - track.state[0], item.y - track.state[1]])
            correct(track.state, track.covariance, rows, innovation, noise, math.inf)
        elif count < len(tracks):
            track, count = tracks[count], count + 1
            for axis, (value, spread) in enumerate(
                ((x, 0.1), (item.y, 0.3), (0.5 * speed, 7.0), (0.0, 1.0))
            ):
                track.state[axis] = value
                for other in range(4):
                    track.covariance[axis, other] = spread**2 * (axis == other)
            track.hits, track.identity = 0, born + number
        else:
            continue
        track.near, track.right, track.left, track.unseen = x, item.right, item.left, 0.0
        track.hits += 1
        for kind in range(3):
            track.kinds[kind] += ((kind == item.kind) - track.kinds[kind]) / min(
                track.hits, _SETTLED
            )
        track.kind = int(track.kinds.argmax())
    return count


@kernel
def _is_hidden(track: Track, tracks: list[Track], middle: float, reach: float) -> bool:
    """Whether a lost track may be in the blind zone. It is not, once something has come out."""
    if abs(track.near - middle) > reach or track.kind == RAIL or track.hits <= CONFIRMED:
        return False
    for other in tracks:
        is_newer = other.unseen < track.unseen and other.hits > CONFIRMED
        shares_the_lane = other.right < track.left + 0.5 and other.left > track.right - 0.5
        if is_newer and shares_the_lane and abs(other.near - middle) < reach:
            return False
    return True


@allocating_kernel
def _alive(tracks: list[Track], middle: float, reach: float) -> Bools:
    alive = np.empty(len(tracks), np.bool_)
    for index, track in enumerate(tracks):
        is_hidden = track.unseen > _PATIENCE and _is_hidden(track, tracks, middle, reach)
        alive[index] = track.unseen <= (_BLIND_PATIENCE if is_hidden else _PATIENCE)
    return alive


@allocating_kernel
def _confirmed(tracks: list[Track]) -> Bools:
    confirmed = np.empty(len(tracks), np.bool_)
    for index, track in enumerate(tracks):
        confirmed[index] = track.hits >= (_TRUSTED if track.unseen > 0.0 else CONFIRMED)
    return confirmed


class Tracker:
    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle, self._period = vehicle, period
        self._tracks: Any = np.zeros(_CAPACITY, dtype_of(Track))
        self._count = self._born = 0

    def update(self, objects: Any, moved: Pose) -> Any:
        """Take a scan's objects and the car's motion since the last. Gives the confirmed tracks."""
        tracks, vehicle = self._tracks[: self._count], self._vehicle
        _predict(tracks, moved, self._period)
        is_alive = _alive(tracks, vehicle.centre, 0.5 * vehicle.length + _BLIND_REACH)
        if not all(is_alive):
            alive = tracks.compress(is_alive)
            self._count = len(alive)
            self._tracks[: self._count] = alive
        speed = moved[0] / self._period
        self._count = _associate(
            self._tracks, self._count, objects, vehicle.centre, speed, self._born
        )
        self._born += len(objects)
        tracks = self._tracks[: self._count]
        return tracks.compress(_confirmed(tracks))  # indexing would copy them field by field

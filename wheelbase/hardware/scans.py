"""A 2D lidar's returns as points: remembered, resampled for other sensors, and driven into."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wheelbase.compiled.records import Floats
from wheelbase.hardware.robot import Body
from wheelbase.world.geometry import Pose, to_local, to_world

_JOINED = 6.0  # neighbouring returns are one surface if this many beam widths apart, or fewer
_ROUGHNESS = 0.04  # [m] more, for the noise of the ranges
_FILL = 4  # points for each beam along a surface, so that a finer fan finds no holes in it
_CELL = 0.02  # [m]; one remembered point is kept in each
_MEMORY_RADIUS = 6.0  # [m]
_STILL = 0.005  # [m or rad] that the odometry may wander at a standstill
_CHANGED = 0.1  # [m] by which a range must differ, to be of another place
_STRAIGHT = 1e-4  # [1/m]: the gentlest curve, which stands for a straight line


@dataclass(frozen=True)
class Scan:
    """One sweep. A range is infinite where nothing returned, and NaN where the reading is bad."""

    ranges: Floats
    first_angle: float  # [rad], anticlockwise from the lidar's own x axis
    angle_step: float
    nearest: float  # [m]; it is blind within this
    reach: float
    age: float = 0.0  # [s] since the middle of the sweep

    @property
    def angles(self) -> Floats:
        return self.first_angle + self.angle_step * np.arange(len(self.ranges))

    def covers(self, bearings: Floats) -> NDArray[np.bool_]:
        """Which of these bearings lie within the sweep."""
        span = abs(self.angle_step) * len(self.ranges)
        middle = self.first_angle + 0.5 * self.angle_step * (len(self.ranges) - 1)
        off_middle = (bearings - middle + math.pi) % math.tau - math.pi
        return np.abs(off_middle) <= 0.5 * span

    def points(self) -> Floats:
        """The returns, in the lidar's frame."""
        returned = np.isfinite(self.ranges)
        return _cartesian(self.ranges[returned], self.angles[returned])

    def surfaces(self) -> Floats:
        """The returns, smoothed and filled in wherever neighbours lie on one surface."""
        ranges = np.where(np.isfinite(self.ranges), self.ranges, np.nan)
        gaps = _JOINED * abs(self.angle_step) * ranges[1:] + _ROUGHNESS
        joined = np.abs(np.diff(ranges)) <= gaps
        inner = np.flatnonzero(joined[:-1] & joined[1:]) + 1
        ranges[inner] = (ranges[inner - 1] + ranges[inner] + ranges[inner + 1]) / 3.0
        points = _cartesian(ranges, self.angles)
        starts, ends = points[:-1][joined], points[1:][joined]
        between = [starts + (ends - starts) * part / _FILL for part in range(1, _FILL)]
        return np.concatenate([points[np.isfinite(ranges)], *between])


class Surroundings:
    """The latest scan, and what earlier ones saw of the places that it does not cover.

    Points are kept in the odometry's frame, so they can be asked for from any later pose.
    """

    def __init__(self) -> None:
        self._seen = self._remembered = np.empty((0, 2))
        self._latest: tuple[Scan, Pose] | None = None
        self._at_rest: tuple[Scan, Pose] | None = None  # the first since the odometry last moved

    def add(self, scan: Scan, lidar_pose: Pose) -> None:
        earlier = np.concatenate([self._seen, self._remembered])
        if self._was_carried(scan, lidar_pose):
            earlier = earlier[:0]
        x, y = to_local(earlier, lidar_pose).T
        kept = earlier[~scan.covers(np.arctan2(y, x)) & (np.hypot(x, y) < _MEMORY_RADIUS)]
        cells = np.round(kept / _CELL) @ (1.0, 1j)
        self._remembered = kept[np.unique(cells, return_index=True)[1]]
        self._seen = to_world(scan.points(), lidar_pose)
        self._latest = scan, lidar_pose

    def points(self, pose: Pose) -> Floats:
        """Every return, from a robot at this pose."""
        return to_local(np.concatenate([self._seen, self._remembered]), pose)

    def surfaces(self, pose: Pose) -> Floats:
        if self._latest is None:
            return np.empty((0, 2))
        scan, lidar_pose = self._latest
        seen = to_world(scan.surfaces(), lidar_pose)
        return to_local(np.concatenate([seen, self._remembered]), pose)

    def _was_carried(self, scan: Scan, lidar_pose: Pose) -> bool:
        """Whether most of the view has changed while the wheels stood."""
        before, pose = self._at_rest or (scan, (math.inf, 0.0, 0.0))
        if math.dist(pose, lidar_pose) > _STILL or len(before.ranges) != len(scan.ranges):
            self._at_rest = scan, lidar_pose
            return False
        with np.errstate(invalid="ignore"):  # NaN where neither returned, or one was bad
            changes = np.abs(scan.ranges - before.ranges)
        carried = np.sum(changes > _CHANGED) > np.sum(changes <= _CHANGED)
        if carried:
            self._at_rest = scan, lidar_pose
        return bool(carried)


def nearest_in_cone(points: Floats, mount: Pose, half_angle: float) -> float:
    """What a level sonar at this pose would read. Infinite if its cone is empty."""
    x, y = to_local(points, mount).T
    within = np.abs(np.arctan2(y, x)) <= half_angle
    return float(np.hypot(x, y)[within].min(initial=math.inf))


def fan_of_ranges(points: Floats, mount: Pose, angles: Floats) -> Floats:
    """What a lidar at this pose would read along its evenly spaced beams."""
    x, y = to_local(points, mount).T
    beams = np.round((np.arctan2(y, x) - angles[0]) / (angles[1] - angles[0])).astype(int)
    within = (beams >= 0) & (beams < len(angles))
    ranges = np.full(len(angles), math.inf)
    np.minimum.at(ranges, beams[within], np.hypot(x, y)[within])
    return ranges


def free_travel(points: Floats, body: Body, curvature: float, direction: float) -> float:
    """How far the rear axle can roll along an arc before the body meets one of the points.

    Seen from the body, each point circles the centre of the turn. Points within the outline are
    the robot's own parts.
    """
    side = 0.5 * body.width
    x, y = points.T
    outside = (x > body.front) | (x < -body.rear) | (np.abs(y) > side)
    curvature = math.copysign(max(abs(curvature), _STRAIGHT), curvature)
    centre = 1.0 / curvature
    x, y = x[outside], y[outside] - centre
    squares = x * x + y * y

    # Where each circle crosses the lines of the bumpers, then those of the sides.
    ends = np.array([[body.front], [body.front], [-body.rear], [-body.rear]])
    sides = np.array([[side], [side], [-side], [-side]]) - centre
    signs = np.array([[1.0], [-1.0], [1.0], [-1.0]])
    with np.errstate(invalid="ignore"):  # NaN where it does not
        across = signs * np.sqrt(squares - ends**2)
        along = signs * np.sqrt(squares - sides**2)
    crossings = np.array([np.arctan2(across, ends), np.arctan2(sides, along)])
    on_body = np.array(
        [np.abs(across + centre) <= side, (along >= -body.rear) & (along <= body.front)]
    )
    turns = (np.arctan2(y, x) - crossings) * np.sign(curvature * direction) % math.tau
    return float(turns[on_body].min(initial=math.inf) / abs(curvature))


def _cartesian(ranges: Floats, angles: Floats) -> Floats:
    return np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles)])

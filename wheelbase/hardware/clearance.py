"""How much room the sonars and the lidar leave, and how fast that lets the robot go."""

import dataclasses
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wheelbase.hardware.odometer import Odometer
from wheelbase.hardware.robot import Body, Limits, Robot
from wheelbase.hardware.scans import Scan, Surroundings, free_travel
from wheelbase.world.geometry import compose

_BRAKING_SHARE = 0.8  # of the robot's braking, that is counted on
_AHEAD = math.cos(math.radians(50))  # a sonar within this of the way of travel looks ahead
_BEHIND = math.cos(math.radians(110))
_TURNING_AWAY = 0.05  # [rad] of steering
_BLIND_MARGIN = 0.01  # [m] to keep beyond the lidar's least range


class Room(NamedTuple):
    """What one sensor allows."""

    sensor: str
    travel: float  # [m] before its threshold is reached
    delay: float  # [s] by which that may be out of date
    occupied: bool = True  # if not, the room ends only because the sensor sees no farther


class Echo(NamedTuple):
    """A sweep may be reported at its end, so a range was true somewhere between two reports."""

    range: float
    earliest: float  # [m] on the odometer
    latest: float


def stopping_distance(speed: float, delay: float, limits: Limits) -> float:
    braking = _BRAKING_SHARE * limits.deceleration
    return speed * (delay + limits.reaction) + 0.5 * speed**2 / braking


def safe_speed(room: Room, limits: Limits) -> float:
    """The speed whose stopping distance is all of the room."""
    braking, delay = _BRAKING_SHARE * limits.deceleration, room.delay + limits.reaction
    if room.travel <= 0.0:
        return 0.0
    return math.sqrt((braking * delay) ** 2 + 2.0 * braking * room.travel) - braking * delay


def braking_speed(room: Room, speed: float, limits: Limits) -> float:
    """The fastest that a robot now at `speed` may go, by the time that a command takes hold."""
    left = room.travel - speed * (room.delay + limits.reaction)
    return math.sqrt(2.0 * _BRAKING_SHARE * limits.deceleration * max(left, 0.0))


class Rhythm:
    """The time between a sensor's readings: the longest of the last few."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._times: deque[float] = deque(maxlen=4)

    def add(self, now: float) -> None:
        self._times.append(now)

    @property
    def period(self) -> float:
        gaps = (later - earlier for earlier, later in itertools.pairwise(self._times))
        return min(max(gaps, default=math.inf), self._longest)


class SonarWatch:
    """One sonar. With no `bearing`, it is taken to look whichever way the robot goes."""

    def __init__(
        self, channel: int, threshold: float, bearing: float | None, reach: float, deadline: float
    ) -> None:
        self._name, self._threshold = f"sonar {channel}", threshold
        self._bearing, self._reach = bearing, reach
        self._rhythm = Rhythm(deadline)
        self._echoes = deque([Echo(math.inf, 0.0, 0.0)] * 3, maxlen=3)

    def hear(self, reading: float, odometer: float, now: float) -> None:
        self._echoes.append(Echo(reading, self._echoes[-1].latest, odometer))
        self._rhythm.add(now)

    def rooms(self, direction: float, steering: float, odometer: float) -> Iterator[Room]:
        bearing, sweep = self._bearing, self._rhythm.period
        facing = 1.0 if bearing is None else direction * math.cos(bearing)
        if facing >= _AHEAD:
            # A new obstacle is believed at its second echo, and one echo may be lost.
            seen = self._reach - self._threshold
            yield Room(f"the reach of {self._name}", seen, 4.0 * sweep, occupied=False)
            yield Room(self._name, self._range(odometer, direction) - self._threshold, sweep)
        elif bearing is not None and facing >= _BEHIND:
            turning_away = steering * math.copysign(1.0, math.sin(bearing)) < -_TURNING_AWAY
            if self._range(odometer, 0.0) < self._threshold and not turning_away:
                yield Room(self._name, 0.0, sweep)

    def _range(self, odometer: float, closing: float) -> float:
        """The middle one of three echoes, as one alone is often a stray pulse or a dropout."""
        ranges = [
            echo.range - max(closing * (odometer - then) for then in (echo.earliest, echo.latest))
            for echo in self._echoes
        ]
        return sorted(ranges)[1]


class LidarWatch:
    """Sweeps the robot's outline along the arc that it steers."""

    def __init__(self, robot: Robot, body: Body, odometer: Odometer) -> None:
        self._robot, self._body, self._odometer = robot, body, odometer
        self._wider = dataclasses.replace(body, width=body.width + robot.lidar.stop_below)
        self._rhythm = Rhythm(robot.lidar.deadline)
        self.scan: Scan | None = None
        self.surroundings = Surroundings()
        compose(odometer.latest.pose, odometer.latest.pose)  # compiled before the robot moves

    def hear(self, scan: Scan, now: float) -> None:
        lidar = self._robot.lidar
        pose = self._odometer.pose_at(now - scan.age)
        self.surroundings.add(scan, compose(pose, (lidar.x, lidar.y, lidar.yaw)))
        self._rhythm.add(now)
        self.scan = scan

    def rooms(self, direction: float, steering: float, speed: float) -> Iterator[Room]:
        if self.scan is None:
            return
        robot, body, sweep = self._robot, self._body, self._rhythm.period
        to_bumper = body.front - robot.lidar.x if direction > 0.0 else body.rear + robot.lidar.x
        gap = max(robot.lidar.stop_below, self.scan.nearest + _BLIND_MARGIN - to_bumper)
        seen = self.scan.reach - to_bumper - gap
        yield Room("the reach of the lidar", seen, 2.0 * sweep, occupied=False)

        points = self.surroundings.points(self._odometer.latest.pose)
        radius = math.hypot(max(body.front, body.rear), self._wider.width)
        horizon = radius + gap + stopping_distance(speed, 2.0 * sweep, robot.limits)
        points = points[np.hypot(*points.T) < horizon]
        if len(points):
            curvature = math.tan(steering) / robot.wheelbase
            # The plain outline too, for a point that is already within the wider one.
            travel = min(free_travel(points, b, curvature, direction) for b in (body, self._wider))
            yield Room("the lidar", travel - gap, sweep)

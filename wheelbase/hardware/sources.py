"""Real sensors, each replacing some fields of the observation. A user's own looks like these."""

import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy import stats

from wheelbase.briefing import Briefing
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.hardware.cameras import MeasuredCamera
from wheelbase.hardware.link import Link
from wheelbase.hardware.receivers import MeasuredGnss
from wheelbase.hardware.robot import users_class
from wheelbase.hardware.scans import fan_of_ranges, nearest_in_cone
from wheelbase.sensors.lidar import ANGLES

Reading = tuple[Mapping[str, Any], float]  # fields in the task's units, and their time.monotonic()


class Sensor(Protocol):
    """Built as `MySensor(briefing, scale)`.

    It may also have `start(pose)` for a reset, `close()`, a `deadline` [s] for its readings, and
    `expect(pose, readings)`, which is told what the simulation has before each `read`.
    """

    name: str

    def read(self) -> Reading: ...


class MeasuredSonar:
    name = "sonar"
    deadline = math.inf  # the guard keeps it

    def __init__(self, link: Link, briefing: Briefing, scale: float) -> None:
        self._link, self._scale = link, scale
        self._range = briefing.sensors["sonar"].range

    def read(self) -> Reading:
        heard, channels = self._link.sonar, self._link.robot.sonar.channels
        ranges, times = np.array([heard[channel] for channel in channels]).T
        return {"sonar": np.minimum(ranges / self._scale, self._range)}, times.min()


class MeasuredLidar:
    """One scanner's returns, as the task's lidars or sonars would see them from their mounts."""

    name = "lidar"
    deadline = math.inf

    def __init__(self, link: Link, field: str, briefing: Briefing, scale: float) -> None:
        self._guard, self._field, self._scale = link.guard, field, scale
        self._sensors = briefing.sensors[field]
        self._simulated = np.empty(0)
        if field == "sonar":
            # The task's sonar samples its cone with a few rays. This is where the outermost lies.
            outermost = stats.semicircular.ppf(0.5 ** (1.0 / self._sensors.rays))
            self._half_angle = math.atan(outermost * self._sensors.spread)

    def expect(self, pose: Any, readings: Any) -> None:
        self._simulated = readings[self._field].copy()

    def read(self) -> Reading:
        guard = self._guard
        assert guard.lidar
        pose = guard.odometer.pose_at(time.monotonic())
        points = guard.lidar.surroundings.surfaces(pose) / self._scale
        ranges = self._as_sonars(points) if self._field == "sonar" else self._as_lidars(points)
        return {self._field: np.minimum(ranges, self._sensors.range)}, guard.heard["lidar"]

    def _as_lidars(self, points: Floats) -> Floats:
        mounts = self._sensors.mounts
        return np.array([fan_of_ranges(points, (m.x, m.y, m.yaw), ANGLES) for m in mounts])

    def _as_sonars(self, points: Floats) -> Floats:
        """A tilted sonar also keeps its simulated echo: the curb lies under a level lidar."""
        ranges = []
        for mount, simulated in zip(self._sensors.mounts, self._simulated, strict=False):
            level = nearest_in_cone(points, (mount.x, mount.y, mount.yaw), self._half_angle)
            ranges.append(min(level / mount.cos_pitch, simulated) if mount.pitch else level)
        return np.array(ranges)


def open_sensors(link: Link, folder: Path, briefing: Briefing, scale: float) -> Iterator[Sensor]:
    """Those that the robot measures and the task has. Its sonars and lidar guard it in any case."""
    robot = link.robot
    unmeasured = [name for name in ("sonar", "lidar") if name in briefing.layout.slices]
    lidar_stands_in = robot.lidar.source == "measured" and robot.lidar.stands_in
    if robot.sonar.source == "measured" and "sonar" in unmeasured:
        needed = briefing.layout["sonar"].size
        if len(robot.sonar.channels) == needed:
            unmeasured.remove("sonar")
            yield MeasuredSonar(link, briefing, scale)
        elif not lidar_stands_in:
            note(f"The robot lacks the task's {needed} sonars, so they are simulated.")
    for field in unmeasured if lidar_stands_in else ():
        if any(mount.pitch for mount in briefing.sensors[field].mounts):
            note("A level lidar cannot see a curb, so the tilted sonars see the simulated one.")
        yield MeasuredLidar(link, field, briefing, scale)
    if robot.camera.source == "measured" and "image" in briefing.layout.pictures:
        yield MeasuredCamera(link, folder, briefing, scale)
    elif robot.camera.source == "measured" and "camera" in briefing.sensors:
        raise InputError('A measured camera needs an env with observation="camera".')
    if robot.gnss.source == "measured" and "gnss" in briefing.layout.slices:
        yield MeasuredGnss(link, briefing, scale)
    for name in robot.sensors:
        yield users_class(name)(briefing, scale)

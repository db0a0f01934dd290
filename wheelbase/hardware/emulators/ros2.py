"""A robot's ROS 2 node, with the topics that its file names."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.hardware.emulators.server import Server
from wheelbase.hardware.ros.node import Node, message_class
from wheelbase.hardware.ros.topics import COMMAND_TYPES, ODOMETRY, RANGE, SENSORS, Topics
from wheelbase.world.geometry import Pose, along_arc, compose

_RANGE_NOISE, _BAD_RETURNS = 0.01, 0.01  # [m], and the share of a scan
_GYRO_NOISE = 0.003  # [rad/s]
_HOME = (48.0, 11.0)  # latitude and longitude
_METRES_PER_DEGREE = (111_190.0, 74_625.0)  # there


@dataclass(frozen=True)
class Model:
    """Periods are in seconds."""

    timeout: float  # after which it stops by itself
    odometry_period: float
    scan_period: float
    beams: int
    first_angle: float
    sweep: float  # [rad]
    nearest: float
    reach: float


MODELS = {
    # A TurtleBot3 with its LDS-01.
    "differential": Model(
        timeout=math.inf,
        odometry_period=0.05,
        scan_period=0.2,
        beams=360,
        first_angle=0.0,
        sweep=math.tau,
        nearest=0.12,
        reach=3.5,
    ),
    # An F1TENTH with its Hokuyo.
    "ackermann": Model(
        timeout=0.2,
        odometry_period=0.02,
        scan_period=0.025,
        beams=1080,
        first_angle=-2.35,
        sweep=4.7,
        nearest=0.06,
        reach=10.0,
    ),
}


@dataclass
class Stream:
    topic: str
    publisher: Any
    kind: Any
    period: float
    fill: Callable[[Any], None]
    due: float = 0.0


class RosEmulator(Server):
    """`port` is its namespace."""

    def _open(self) -> None:
        robot = self.chassis.robot
        self.port, self._topics = robot.port or "/", Topics.of(robot)
        self._model = MODELS[robot.base]
        self._node = Node("wheelbase_emulator", self.port)
        self._rng = np.random.default_rng(0)
        self._pose: Pose = (3.0, -2.0, 2.5)  # an odometry frame seldom begins at the robot
        self._counted = self.chassis.counted
        self._then = self._started = time.monotonic()
        self._streams: list[Stream] = []
        self.scenery.scan(np.zeros(1), 1.0)  # compiled before anyone listens

        topics, period = self._topics, self._model.odometry_period
        kind = COMMAND_TYPES[topics.command_type]
        self._node.subscribe(kind, topics.command, self._obey, depth=10, reliable=True)
        self._offer(ODOMETRY, topics.odometry, period, self._fill_odometry, reliable=True)
        self._offer(SENSORS["imu"][1], topics.imu, period, self._fill_imu)
        self._offer(SENSORS["lidar"][1], topics.scan, self._model.scan_period, self._fill_scan)
        self._offer(SENSORS["gnss"][1], topics.fix, 0.2, self._fill_fix)
        self._offer(SENSORS["camera"][1], topics.image, 0.1, self._fill_image)
        for channel, topic in enumerate(topics.ranges):
            self._offer(RANGE, topic, 0.07, functools.partial(self._fill_range, channel))

    def _offer(
        self, kind: str, topic: str, period: float, fill: Any, reliable: bool = False
    ) -> None:
        if topic:
            publisher = self._node.publisher(kind, topic, reliable)
            self._streams.append(Stream(topic, publisher, message_class(kind), period, fill))

    def _serve(self) -> None:
        try:
            while not self._closing.is_set():
                due = min(stream.due for stream in self._streams)
                self._node.spin(max(due - time.monotonic(), 0.0))
                for stream in self._streams:
                    if time.monotonic() >= stream.due:
                        self._publish(stream)
        finally:
            self._node.close()

    def _advance(self) -> float:
        now = time.monotonic()
        self.chassis.advance(now - self._then)
        self._then = now
        if now - self.chassis.commanded > self._model.timeout:
            self.chassis.command(now, 0.0)
        return now

    def _publish(self, stream: Stream) -> None:
        with self.lock:
            message = self._node.stamp(stream.kind(), "base_link")
            now = self._advance()
            stream.fill(message)
        stream.due = max(stream.due + stream.period, now + 0.5 * stream.period)
        faults = self.faults
        silent_after = min(faults.unplug_after, faults.silent_after.get(stream.topic, math.inf))
        if now - self._started < silent_after and self._rng.random() >= faults.drop:
            stream.publisher.publish(message)

    def _obey(self, message: Any) -> None:
        chassis, robot = self.chassis, self.chassis.robot
        with self.lock:
            now = self._advance()
            if now - self._started > self.faults.unplug_after:
                return
            if self._topics.command_type == "AckermannDriveStamped":
                speed, turn_rate = message.drive.speed, 0.0
                chassis.wanted_steering = message.drive.steering_angle
            else:
                velocity = getattr(message, "twist", message)
                speed, turn_rate = velocity.linear.x, velocity.angular.z
                if speed:
                    chassis.wanted_steering = math.atan(turn_rate * robot.wheelbase / speed)
            if abs(speed) < 0.99 * robot.limits.least_speed:
                speed = 0.0
            chassis.command(now, speed, turn_rate if robot.base == "differential" else 0.0)

    def _fill_odometry(self, message: Any) -> None:
        chassis = self.chassis
        (distance, turn), (distance_before, turn_before) = chassis.counted, self._counted
        self._counted = distance, turn
        rolled = distance - distance_before
        turned = chassis.hidden.odometry_turn_gain * (turn - turn_before)
        if not self._topics.odometry_turns:
            turned = rolled * math.tan(chassis.wanted_steering) / chassis.robot.wheelbase
        self._pose = x, y, heading = along_arc(*self._pose, rolled, turned)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(0.5 * heading), math.cos(0.5 * heading)
        twist.linear.x, twist.angular.z = chassis.speed, chassis.turn_rate

    def _fill_imu(self, message: Any) -> None:
        error = self.chassis.hidden.gyro_bias + _GYRO_NOISE * self._rng.normal()
        message.angular_velocity.z = (self.chassis.turn_rate + error) / self.chassis.robot.imu.gain
        message.linear_acceleration.z = 9.81

    def _fill_scan(self, message: Any) -> None:
        model = self._model
        step = model.sweep / model.beams
        angles = model.first_angle + step * np.arange(model.beams)
        ranges = self.scenery.scan(angles, model.reach)
        ranges += _RANGE_NOISE * self._rng.normal(size=model.beams)
        ranges[ranges < model.nearest] = 0.0  # as the TurtleBot3's driver gives it
        ranges[self._rng.random(model.beams) < _BAD_RETURNS] = math.nan
        message.angle_min, message.angle_max = float(angles[0]), float(angles[-1])
        message.angle_increment, message.scan_time = step, model.scan_period
        message.range_min, message.range_max = model.nearest, model.reach
        message.ranges.frombytes(ranges.astype(np.float32).tobytes())

    def _fill_range(self, channel: int, message: Any) -> None:
        message.min_range, message.max_range = 0.02, self.chassis.robot.sonar.reach
        dead = channel in self.faults.dead_sonars
        message.range = math.nan if dead else self.chassis.sonar(channel)

    def _fill_fix(self, message: Any) -> None:
        east, north, _ = compose((0.0, 0.0, self.chassis.robot.gnss.heading), self.scenery.pose)
        message.status.status = 0
        message.latitude = _HOME[0] + north / _METRES_PER_DEGREE[0]
        message.longitude = _HOME[1] + east / _METRES_PER_DEGREE[1]

    def _fill_image(self, message: Any) -> None:
        """Only a test card: a blue sky over a grey floor."""
        pixels = np.full((240, 320, 3), 90, np.uint8)
        pixels[:80] = (220, 160, 100)
        message.height, message.width, message.step = 240, 320, 3 * 320
        message.encoding = "bgr8"
        message.data.frombytes(pixels.tobytes())

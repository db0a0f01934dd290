"""ROS 2: a velocity command out, and odometry and sensors in."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

from wheelbase.errors import note
from wheelbase.hardware.drivers.base import Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.ros import messages
from wheelbase.hardware.ros.node import Node, message_class
from wheelbase.hardware.ros.topics import COMMAND_TYPES, ODOMETRY, RANGE, SENSORS, Topics
from wheelbase.hardware.ros.watchdog import Watchdog

_DISCOVERY = 8.0  # [s] in which the robot's nodes must be found
_SETTLING = 0.3  # [s] without motion, after which the robot is taken to stand
_GYRO_REST = 3.0  # [s] of standing, in which a gyro's bias is first measured
_QUEUE = 20  # messages, of a topic that is integrated


class Ros2(Driver):
    """Its port is a node. It says nothing to a robot that stands, so a joystick can move it."""

    settings_type = Topics
    sonar_deadline = 0.25

    def __init__(self, port: Node, robot: Robot) -> None:
        super().__init__(port, robot)
        self._topics = topics = Topics.of(robot)
        self._command_kind = COMMAND_TYPES[topics.command_type]
        self._command_class = message_class(self._command_kind)
        self._publisher = port.publisher(self._command_kind, topics.command)
        self._travel = messages.Travel(fastest=2.5 * robot.limits.speed)
        self._heading = messages.Heading(robot.imu.gain)
        self._news: dict[str, Any] = {}  # since the last poll
        self._sonar: dict[int, float] = {}
        self._odometry_time = -math.inf
        self._driven = -math.inf
        self._moving = False  # or not yet seen to stand
        self._steering = 0.0
        self._watchdog: Watchdog | None = None

        self._listen(ODOMETRY, topics.odometry, self._take_odometry, _QUEUE)
        for section, topic in topics.measured(robot).items():
            depth = _QUEUE if section == "imu" else 1
            self._listen(SENSORS[section][1], topic, getattr(self, f"_take_{section}"), depth)
        for channel, topic in enumerate(topics.ranges):
            self._listen(RANGE, topic, functools.partial(self._take_range, channel), 1)

    @classmethod
    def carries(cls, robot: Robot) -> dict[str, str]:
        return Topics.of(robot).measured(robot)

    @classmethod
    def open(cls, url: str, robot: Robot) -> Node:
        return Node("wheelbase", url)

    def connect(self) -> None:
        node, command = self.port.node, self.port.resolve(self._topics.command)
        deadline = time.monotonic() + _DISCOVERY
        while self._odometry_time == -math.inf or not self._publisher.get_subscription_count():
            if time.monotonic() > deadline:
                raise LinkError(self._what_is_missing(command))
            self.port.spin(0.05)
        if node.count_publishers(command) > 1:
            note(f"Another node also publishes on {command}. The guard cannot stop what it sends.")
        watchdog = Watchdog(self._command_kind, command, self._topics.frame)
        self._rest_gyro()
        if watchdog.ready():
            self._watchdog = watchdog
        else:
            watchdog.close()
            note("No watchdog could be started. If this process dies, the robot may drive on.")
        self.port.spin()  # what has queued up meanwhile
        self._news, self._sonar = {}, {}

    def drive(self, twist: Twist) -> None:
        self._moving, self._driven, self._steering = True, time.monotonic(), twist.steering
        self._publish(twist)

    def stop(self) -> None:
        """Until fresh odometry shows that it stands, since a stop may not have arrived."""
        if self._odometry_time > max(self._driven, self._travel.moved_at) + _SETTLING:
            self._moving = False
        if self._moving:
            self._publish(Twist(0.0, 0.0, self._steering))

    def poll(self) -> Telemetry:
        if self._watchdog:
            self._watchdog.beat(self._moving)
        self.port.spin()
        now = time.monotonic()
        news, self._news = self._news, {}
        sonar, self._sonar = self._sonar, {}
        if "imu" in news:
            news["imu"] = self._heading.latest(now)
        if "distance" in news:
            news["age"] = now - self._odometry_time
        return Telemetry(sonar=sonar, trouble=f"nothing new on {self._topics.odometry}", **news)

    def disconnect(self) -> None:
        if self._watchdog:
            self._watchdog.close()  # if the robot may still move, it goes on sending stops

    def _publish(self, twist: Twist) -> None:
        message = self._command_class()
        if self._topics.command_type == "AckermannDriveStamped":
            message.drive.speed = float(twist.speed)
            message.drive.steering_angle = float(twist.steering)
        else:
            velocity = getattr(message, "twist", message)
            velocity.linear.x = float(twist.speed)
            velocity.angular.z = float(twist.turn_rate)
        if self._topics.command_type != "Twist":
            self.port.stamp(message, self._topics.frame)
        if self._watchdog and twist.speed:
            self._watchdog.beat(moving=True)
        self._publisher.publish(message)

    def _rest_gyro(self) -> None:
        """Unmeasured, a small gyro's bias bends a straight drive by degrees in half a minute."""
        if self.robot.imu.source != "measured":
            return
        deadline = time.monotonic() + 2.0 * _GYRO_REST
        while self._heading.rested < _GYRO_REST and time.monotonic() < deadline:
            self.port.spin(0.05)
        if self._heading.rested < _GYRO_REST and "imu" in self._news:
            note("The gyro did not come to rest, so its heading may drift. Check imu.gain.")

    def _what_is_missing(self, command: str) -> str:
        node = self.port.node
        if self._odometry_time == -math.inf:
            topics = ", ".join(name for name, _ in node.get_topic_names_and_types())
            odometry = self.port.resolve(self._topics.odometry)
            return f"no Odometry on {odometry} in {_DISCOVERY:g} s. The topics are {topics}"
        if takers := node.get_subscriptions_info_by_topic(command):
            kind = takers[0].topic_type.rpartition("/")[2]
            return f"{command} takes {kind}, and link.command_type is {self._topics.command_type}"
        return f"no node takes commands on {command}"

    def _listen(
        self, kind: str, topic: str, take: Callable[[Any, float], None], depth: int
    ) -> None:
        clock = messages.Clock()

        def handle(message: Any) -> None:
            if (taken := clock.time_of(message, time.monotonic())) is not None:
                take(message, taken)

        self.port.subscribe(kind, topic, handle, depth)

    def _take_odometry(self, message: Any, taken: float) -> None:
        if self._travel.add(message, taken):
            self._odometry_time = taken
            self._news["distance"] = self._travel.distance
            if self._topics.odometry_turns:
                self._news["turn"] = self._travel.turn

    def _take_imu(self, message: Any, taken: float) -> None:
        standing = taken - self._travel.moved_at > _SETTLING
        if self._heading.add(message, taken, standing):
            self._news["imu"] = True

    def _take_lidar(self, message: Any, taken: float) -> None:
        if scan := messages.scan_of(message, age=time.monotonic() - taken):
            self._news["lidar"] = scan

    def _take_gnss(self, message: Any, taken: float) -> None:
        self._news["gnss"] = messages.position_of(message, taken)

    def _take_camera(self, message: Any, taken: float) -> None:
        self._news["camera"] = messages.picture_of(message)

    def _take_range(self, channel: int, message: Any, taken: float) -> None:
        self._sonar[channel] = messages.range_of(message)

"""The [link] section of a ROS 2 robot's file."""

from dataclasses import dataclass
from typing import Literal

from wheelbase.errors import InputError
from wheelbase.formats.settings import build
from wheelbase.hardware.robot import Robot

COMMAND_TYPES = {
    "Twist": "geometry_msgs/msg/Twist",
    "TwistStamped": "geometry_msgs/msg/TwistStamped",
    "AckermannDriveStamped": "ackermann_msgs/msg/AckermannDriveStamped",
}
# For each section of a robot file, the setting that names its topic and the topic's type.
SENSORS = {
    "imu": ("imu", "sensor_msgs/msg/Imu"),
    "lidar": ("scan", "sensor_msgs/msg/LaserScan"),
    "gnss": ("fix", "sensor_msgs/msg/NavSatFix"),
    "camera": ("image", "sensor_msgs/msg/Image"),
}
ODOMETRY, RANGE = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Range"


@dataclass(frozen=True)
class Topics:
    command: str = "cmd_vel"
    command_type: Literal["Twist", "TwistStamped", "AckermannDriveStamped"] = "Twist"
    frame: str = "base_link"  # of a stamped command
    odometry: str = "odom"
    odometry_turns: bool = True  # false if its heading only follows the steering's command
    imu: str = ""
    scan: str = ""
    fix: str = ""
    image: str = ""
    ranges: tuple[str, ...] = ()  # a sonar's channel is its place in this list, from 0

    @classmethod
    def of(cls, robot: Robot) -> "Topics":
        topics = build(cls, robot.link, "link.")
        for section in ("imu", "lidar"):
            key = SENSORS[section][0]
            if getattr(robot, section).source == "measured" and not getattr(topics, key):
                raise InputError(f"{section}.source is measured, so name its topic as link.{key}.")
        if beyond := [c for c in robot.sonar.thresholds if c >= len(topics.ranges)]:
            raise InputError(
                f"Sonar {beyond[0]} has no topic: link.ranges lists {len(topics.ranges)}, "
                "and they count from 0."
            )
        if topics.command_type == "AckermannDriveStamped" and robot.base == "differential":
            raise InputError("A differential base takes Twist or TwistStamped as its command_type.")
        return topics

    def measured(self, robot: Robot) -> dict[str, str]:
        """By section, the topic of each sensor that is measured through ROS."""
        named = {section: getattr(self, key) for section, (key, _) in SENSORS.items()}
        return {
            section: topic
            for section, topic in named.items()
            if topic and getattr(robot, section).source == "measured"
        }

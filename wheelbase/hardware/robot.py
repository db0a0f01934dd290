"""A robot file. Everything in it is in the robot's own metres, seconds and radians."""

import math
import pkgutil
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal

from wheelbase.errors import InputError, checked_number, unknown
from wheelbase.formats.settings import setting

PROTOCOLS = {"arduino": "Arduino", "rflex": "Rflex", "ros2": "Ros2", "vesc": "Vesc"}
Source = Literal["simulated", "measured"]


@dataclass(frozen=True)
class Limits:
    speed: float = setting(MISSING, 0.01, 50.0)
    acceleration: float = setting(MISSING, 0.01, 30.0)
    steering: float = setting(MISSING, 0.01, 1.5)
    steering_rate: float = setting(3.0, 0.01, 50.0)
    braking: float | None = setting(None, 0.01, 30.0)  # what a stop achieves; else `acceleration`
    reaction: float = setting(0.2, 0.02, 2.0)  # [s] from a stop command until it brakes
    response: float = setting(0.5, 0.1, 3.0)  # [s] that a wheel may take to follow a command
    watched_speed: float = setting(0.04, 0.005, 1.0)  # a wheel must answer a command this fast
    least_speed: float = setting(0.0, 0.0, 5.0)  # the motor holds nothing slower
    like_the_task: bool = False  # keep to the acceleration and steering rate of the task's car too

    @property
    def deceleration(self) -> float:
        return self.braking or self.acceleration


@dataclass(frozen=True)
class Wheels:
    """As `wheelbase calibrate` writes it."""

    track: float = setting(MISSING, 0.01, 5.0)
    rear_left: float = setting(MISSING, 0.01, 10.0)
    rear_right: float = setting(MISSING, 0.01, 10.0)


@dataclass(frozen=True)
class Trim:
    """What the robot makes of a command, as `wheelbase identify` prints it. The link undoes it."""

    speed_gain: float = setting(1.0, 0.5, 2.0)
    steering_gain: float = setting(1.0, 0.5, 2.0)
    steering_offset: float = setting(0.0, -0.3, 0.3)


@dataclass(frozen=True)
class Body:
    """The outline, from the middle of the rear axle."""

    front: float = setting(MISSING, 0.0, 10.0)
    rear: float = setting(MISSING, 0.0, 10.0)
    width: float = setting(MISSING, 0.01, 5.0)


@dataclass(frozen=True)
class Sonar:
    """`channels` are pins or ids, in the order of the task's sonars."""

    source: Source = "simulated"
    channels: tuple[int, ...] = setting((), 0, 255)
    stop_below: tuple[float, ...] = setting((0.1,), 0.0, 10.0)  # one for all, or one a channel
    facing: dict[str, Any] = field(default_factory=dict)  # by id: degrees left of straight ahead
    reach: float = setting(3.0, 0.05, 100.0)  # the farthest that an obstacle is sure to be seen
    deadline: float | None = setting(None, 0.05, 5.0)  # [s] of silence; else the driver's

    def __post_init__(self) -> None:
        if len(self.stop_below) not in (1, len(self.channels)):
            raise InputError("sonar.stop_below needs one value, or one for each channel.")
        for channel, degrees in self.facing.items():
            if not (channel.isascii() and channel.isdecimal()):
                raise InputError(f"The keys of sonar.facing are pins or ids, not {channel!r}.")
            checked_number(f"sonar.facing.{channel}", degrees, -360.0, 360.0)

    @property
    def bearings(self) -> dict[int, float]:
        """By channel, in radians."""
        return {int(channel): math.radians(degrees) for channel, degrees in self.facing.items()}

    @property
    def thresholds(self) -> dict[int, float]:
        """By channel, for the sonars that are measured: those of the task and those that guard."""
        if self.source != "measured":
            return {}
        thresholds = dict.fromkeys(
            [*self.channels, *self.bearings], max(self.stop_below, default=0)
        )
        if len(self.stop_below) > 1:
            thresholds.update(zip(self.channels, self.stop_below, strict=True))
        return thresholds


@dataclass(frozen=True)
class Lidar:
    """One level scanner, and its pose from the middle of the rear axle."""

    source: Source = "simulated"
    stands_in: bool = False  # for the task's sonars or lidars. If not, it only guards.
    x: float = setting(0.0, -10.0, 10.0)
    y: float = setting(0.0, -5.0, 5.0)
    yaw: float = setting(0.0, -math.tau, math.tau)
    stop_below: float = setting(0.05, 0.0, 10.0)  # the gap to leave before the body
    deadline: float = setting(0.25, 0.05, 5.0)


@dataclass(frozen=True)
class Imu:
    """A gyro that gives the heading, in place of the wheels."""

    source: Source = "simulated"
    gain: float = setting(1.0, -10.0, 10.0)  # rad/s to the left, for a reading of 1
    deadline: float = setting(0.2, 0.05, 5.0)


@dataclass(frozen=True)
class Camera:
    source: Source = "simulated"
    device: Any = 0  # whatever OpenCV's VideoCapture takes
    file: str = ""  # its camera file, from the robot file's folder
    deadline: float = setting(0.25, 0.05, 5.0)  # for a ROS topic


@dataclass(frozen=True)
class Gnss:
    source: Source = "simulated"
    port: str = ""
    baud: int = setting(9600, 300, 4_000_000)
    heading: float = setting(0.0, -math.tau, math.tau)  # of the robot at a reset, left of east
    deadline: float = setting(1.25, 0.05, 60.0)  # for a ROS topic, which also reports outages


@dataclass(frozen=True)
class Robot:
    protocol: str  # one of PROTOCOLS, or "my.module:MyDriver"
    base: Literal["ackermann", "differential"]
    limits: Limits
    wheels: Wheels
    wheelbase: float = setting(MISSING, 0.01, 10.0)  # of a differential base, a virtual one
    scale: float | None = setting(None, 1e-3, 10.0)  # its metres for one of the task's
    port: str = ""
    link: dict[str, Any] = field(default_factory=dict)  # the driver's own settings
    sonar: Sonar = field(default=Sonar())
    camera: Camera = field(default=Camera())
    gnss: Gnss = field(default=Gnss())
    sensors: tuple[str, ...] = ()  # of the user's own, each as "my.module:MySensor"
    baud: int | None = setting(None, 300, 4_000_000)  # else the protocol's usual
    enlarge: bool = False  # raise the scale for a task that turns tighter than the robot can
    trim: Trim = field(default=Trim())
    body: Body | None = None
    lidar: Lidar = field(default=Lidar())
    imu: Imu = field(default=Imu())

    def __post_init__(self) -> None:
        if self.lidar.source == "measured" and self.body is None:
            raise InputError("A measured lidar needs the robot's outline, as [body].")
        if self.sure_steering <= 0.0:
            raise InputError("trim.steering_offset uses up all of limits.steering.")

    @property
    def sure_steering(self) -> float:
        """The wheel angle that it reaches to both sides."""
        reached = self.trim.steering_gain * self.limits.steering - abs(self.trim.steering_offset)
        return min(reached, self.limits.steering)

    def part(self, package: str, suffix: str = "") -> Any:
        """This protocol's class in one of our packages."""
        if self.protocol not in PROTOCOLS:
            raise unknown("protocol", self.protocol, PROTOCOLS)
        name = f"wheelbase.hardware.{package}.{self.protocol}:{PROTOCOLS[self.protocol]}{suffix}"
        return pkgutil.resolve_name(name)

    def driver_class(self) -> Any:
        return users_class(self.protocol) if ":" in self.protocol else self.part("drivers")


def users_class(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"Cannot load {name!r}: {error}. Name it as my.module:MyClass.") from error

"""What a driver is."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from wheelbase.formats.settings import build
from wheelbase.hardware.ports import LinkError, open_port
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.scans import Scan

__all__ = ["Counter", "Driver", "Gyro", "LinkError", "Position", "Telemetry", "Twist", "signed32"]


class Twist(NamedTuple):
    """A command to move. A differential base takes its `turn_rate`, and a car its `steering`."""

    speed: float  # of the rear axle [m/s]
    turn_rate: float  # [rad/s], left positive
    steering: float  # the wheel angle [rad], left positive


class Gyro(NamedTuple):
    turn: float  # [rad] since connecting
    rate: float
    age: float  # [s]


class Position(NamedTuple):
    """A receiver's report. In an outage its degrees are NaN, as is an unknown HDOP."""

    instant: float  # any number that two reports of one instant share
    lat: float
    lon: float
    hdop: float


@dataclass(frozen=True)
class Telemetry:
    """What the robot has reported since the last poll. Leave out what was missing or corrupt."""

    distance: float | None = None  # [m] since connecting
    turn: float | None = None  # [rad] since connecting; if never given, the steering tells it
    sonar: Mapping[int, float] = field(default_factory=dict)  # [m] by channel; infinite if no echo
    age: float = 0.0  # [s] since `distance` and `turn` were true, as far as the driver can tell
    dead_sonars: Set[int] = frozenset()
    trouble: str = ""  # why there is no odometry, if the driver has an idea
    imu: Gyro | None = None
    lidar: Scan | None = None
    camera: Any = None  # rows of RGB pixels
    gnss: Position | None = None


@dataclass(frozen=True)
class NoSettings:
    pass


class Driver(ABC):
    """Speaks one robot's protocol. Subclass it, and name it as `protocol` in the robot file.

    One thread calls it, some 40 times a second. No call may take over 60 ms.
    """

    baud: ClassVar[int] = 115_200
    settings_type: ClassVar[type] = NoSettings  # a dataclass for the robot file's [link]
    sonar_deadline: ClassVar[float | None] = None  # [s], if not the guard's usual
    two_motors: ClassVar[bool] = False  # whether even a steered base has one for each rear wheel
    resolution: float = 0.0  # [m] for one count of the odometry
    least_speed: float = 0.0  # [m/s]; the link makes slower commands out of pulses
    surveying: bool = False  # set by check-robot: report every sonar that can safely be heard

    def __init__(self, port: Any, robot: Robot) -> None:
        """`port` is what `open` gave: by default an open pyserial port."""
        self.port, self.robot = port, robot
        self.settings: Any = build(self.settings_type, robot.link, "link.")

    @classmethod
    def review(cls, robot: Robot) -> list[str]:
        """Doubts about a robot file, before its port is opened. Raise InputError for a mistake."""
        return []

    @classmethod
    def carries(cls, robot: Robot) -> Collection[str]:
        """Which of the robot's measured imu, lidar, camera and gnss come in its Telemetry."""
        return ()

    @classmethod
    def open(cls, url: str, robot: Robot) -> Any:
        """Open the connection, which becomes `self.port`."""
        return open_port(url, robot.baud or cls.baud)

    @abstractmethod
    def connect(self) -> None:
        """Shake hands, leaving the robot stopped. Raise LinkError if it does not answer."""

    @abstractmethod
    def drive(self, twist: Twist) -> None:
        """Send this motion to the robot."""

    @abstractmethod
    def stop(self) -> None:
        """Stop as hard as the base can. Called again and again while it is to stand."""

    @abstractmethod
    def poll(self) -> Telemetry:
        """Read what the robot has reported since the last call."""

    def disconnect(self) -> None:  # noqa: B027
        """Anything to do after the last stop."""


class Counter:
    """A signed 32-bit counter, unwrapped. A jump that no robot should make is doubted."""

    _SLACK = 0.05  # [s] by which a reading's time may be wrong
    _MOST_DOUBTS = 2  # in a row. More is no corruption but a runaway, which the guard must see.

    def __init__(self, fastest: float) -> None:
        self._fastest = fastest
        self._last: tuple[int, float] | None = None  # the reading, and when it came
        self._doubts = 0
        self.total = 0

    def plausible(self, raw: int, now: float) -> bool:
        if self._last is None:
            return True
        last, then = self._last
        if abs(signed32(raw - last)) <= self._fastest * (now - then + self._SLACK):
            self._doubts = 0
            return True
        self._doubts += 1
        return self._doubts > self._MOST_DOUBTS

    def take(self, raw: int, now: float) -> None:
        if self._last is not None:
            self.total += signed32(raw - self._last[0])
        self._last = raw, now


def signed32(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31

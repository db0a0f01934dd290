"""What a driver is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from wheelbase.formats.settings import build
from wheelbase.hardware.robot import Robot


class LinkError(OSError):
    """The robot cannot be reached, or does not speak the protocol."""


class Twist(NamedTuple):
    """One motion, in the two forms that bases take."""

    speed: float  # of the rear axle [m/s]
    turn_rate: float
    steering: float


@dataclass(frozen=True)
class Telemetry:
    """What has newly been heard. Leave out whatever was missing or corrupt."""

    distance: float | None = None  # [m] since connecting
    turn: float | None = None  # [rad] likewise; if a base never tells, it comes from the steering
    sonar: Mapping[int, float] = field(default_factory=dict)  # [m] by channel; infinite if no echo


@dataclass(frozen=True)
class NoSettings:
    pass


class Driver(ABC):
    """Only the link's thread calls it, some 40 times a second. No call may take over 60 ms."""

    baud: ClassVar[int] = 115_200
    settings_type: ClassVar[type] = NoSettings  # a dataclass for the robot file's [link]

    def __init__(self, port: Any, robot: Robot) -> None:
        """`port` is an open pyserial port."""
        self.port, self.robot = port, robot
        self.settings: Any = build(self.settings_type, robot.link, "link.")

    @abstractmethod
    def connect(self) -> None:
        """Shake hands, leaving the robot stopped. Raise LinkError if it does not answer."""

    @abstractmethod
    def drive(self, twist: Twist) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Stop as hard as the base can. Called again and again while it is to stand."""

    @abstractmethod
    def poll(self) -> Telemetry: ...

    def disconnect(self) -> None:  # noqa: B027
        """Anything to do after the last stop."""


class Counter:
    """A signed 32-bit counter, unwrapped. A jump that no robot could make is refused."""

    def __init__(self, fastest: float) -> None:
        self._fastest, self._last = fastest, (0, -1.0)
        self.total = 0

    def plausible(self, raw: int, now: float) -> bool:
        return self._last[1] < 0.0 or abs(self._change(raw)) <= self._fastest * (
            now - self._last[1] + 0.05
        )

    def take(self, raw: int, now: float) -> None:
        self.total += self._change(raw) if self._last[1] >= 0.0 else 0
        self._last = raw, now

    def _change(self, raw: int) -> int:
        return signed32(raw - self._last[0])


def signed32(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31

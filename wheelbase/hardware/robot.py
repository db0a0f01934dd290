"""A robot file. Everything in it is in the robot's own metres, seconds and radians."""

import math
import pkgutil
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal

from wheelbase.errors import InputError, unknown
from wheelbase.formats.settings import setting

PROTOCOLS = {"arduino": "Arduino", "rflex": "Rflex", "vesc": "Vesc"}
Source = Literal["simulated", "measured"]


@dataclass(frozen=True)
class Limits:
    speed: float = setting(MISSING, 0.01, 50.0)
    acceleration: float = setting(MISSING, 0.01, 30.0)
    steering: float = setting(MISSING, 0.01, 1.5)
    steering_rate: float = setting(3.0, 0.01, 50.0)


@dataclass(frozen=True)
class Wheels:
    """As `wheelbase calibrate` writes it."""

    track: float = setting(MISSING, 0.01, 5.0)
    rear_left: float = setting(MISSING, 0.01, 10.0)
    rear_right: float = setting(MISSING, 0.01, 10.0)


@dataclass(frozen=True)
class Sonar:
    """`channels` are pins or ids, in the order of the task's sonars. One threshold serves all."""

    source: Source = "simulated"
    channels: tuple[int, ...] = setting((), 0, 255)
    stop_below: tuple[float, ...] = setting((0.1,), 0.0, 10.0)

    @property
    def thresholds(self) -> dict[int, float]:
        """By channel, for the sonars that are measured."""
        values = (
            self.stop_below * len(self.channels) if len(self.stop_below) == 1 else self.stop_below
        )
        if len(values) != len(self.channels):
            raise InputError("sonar.stop_below needs one value, or one for each channel.")
        return dict(zip(self.channels, values, strict=True)) if self.source == "measured" else {}


@dataclass(frozen=True)
class Camera:
    source: Source = "simulated"
    device: Any = 0  # whatever OpenCV's VideoCapture takes
    file: str = ""  # its camera file, from the robot file's folder


@dataclass(frozen=True)
class Gnss:
    source: Source = "simulated"
    port: str = ""
    baud: int = setting(9600, 300, 4_000_000)
    heading: float = setting(0.0, -math.tau, math.tau)  # of the robot at a reset, left of east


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

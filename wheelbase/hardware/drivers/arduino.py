"""ros_arduino_bridge: a line of ASCII for each request and each reply, with no checksum."""

import itertools
import math
import re
import time
from collections import Counter as Tally
from dataclasses import MISSING, dataclass
from typing import Any

from wheelbase.errors import InputError
from wheelbase.formats.settings import build, setting
from wheelbase.hardware.drivers.arduino_pins import Pins, lost_pwm, shared_pins
from wheelbase.hardware.drivers.base import Counter, Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.ports import read_waiting
from wheelbase.hardware.robot import Robot

FRAME = 0.033  # [s]; nominally a thirtieth, but the firmware divides whole milliseconds
NO_ECHO = 318  # [cm] that a PING))) reads when nothing answers
_ECHO_LIMIT = NO_ECHO - 8  # that figure varies a little from one sensor to the next
_ABSURD = 2000  # [cm]: the reply to some other request
_REPLY_TIME = 0.05
_LONGEST_STALL = 1.3  # [s]; a ping of a dead sonar holds the sketch up for as much as 1 s
_RETRY_DEAD = 3.0  # [s] between pings of a dead sonar, while the robot stands
_STALL_MESSAGES = 3  # probes, and as many stops: all must fit the board's buffer of 64 bytes


@dataclass(frozen=True)
class ArduinoSettings:
    counts_per_revolution: float = setting(MISSING, 1.0, 1e6)
    boot_time: float = setting(5.0, 0.1, 60.0)  # opening the port resets many boards
    servo: int = setting(0, 0, 47)
    servo_centre: float = setting(90.0, 0.0, 180.0)  # [degrees]
    servo_gain: float = setting(math.degrees(1.0), -1e3, 1e3)  # degrees for a radian of steering
    pins: Pins | None = None


@dataclass
class Stall:
    """A ping that has not been answered. Its reply was lost, or the sketch waits for a pulse."""

    pin: int
    since: float
    heard: bytes
    probes: int = 0
    stops: int = 0


def parse_reply(line: bytes, count: int) -> list[int] | None:
    """Exactly so many whole numbers and a line end. Anything else is no reading, and never zero."""
    pattern = b" ".join([rb"(-?\d{1,10})"] * count) + rb"\r\n"
    match = re.fullmatch(pattern, line)
    return [int(number) for number in match.groups()] if match else None


class Arduino(Driver):
    baud = 57_600
    settings_type = ArduinoSettings
    two_motors = True

    def __init__(self, port: Any, robot: Robot) -> None:
        super().__init__(port, robot)
        sizes = robot.wheels.rear_left, robot.wheels.rear_right
        self._per_metre = [self.settings.counts_per_revolution / size for size in sizes]
        self.resolution = 1.0 / min(self._per_metre)
        self._counters = [Counter(2.5 * robot.limits.speed * scale) for scale in self._per_metre]
        self._pins = itertools.cycle(robot.sonar.thresholds)
        self._owed = [0.0, 0.0]
        self._stall: Stall | None = None
        self._zeros = Tally[int]()  # in a row, by pin
        self._dead: dict[int, float] = {}  # by pin, when it was last tried
        self._standing = True

    @classmethod
    def review(cls, robot: Robot) -> list[str]:
        settings = build(ArduinoSettings, robot.link, "link.")
        pins, steers = settings.pins or Pins(), robot.base == "ackermann"
        shared = shared_pins(pins, robot.sonar.thresholds, steers)
        if shared and settings.pins:
            raise InputError(f"The robot's pins clash: {'; '.join(shared)}.")
        doubts = []
        if clashes := shared + lost_pwm(pins, steers):
            sketch = "an Uno or a Nano" if settings.pins else "the unedited sketch"
            doubts.append(
                f"On {sketch} the pins clash, which can make a wheel run away: "
                f"{'; '.join(clashes)}. Use the plan in configs/robots/arduino.toml, and give "
                "your sketch's pins as [link.pins]."
            )
        room = min(settings.servo_centre, 180.0 - settings.servo_centre)
        if steers and abs(settings.servo_gain) * robot.limits.steering > room + 0.5:
            doubts.append("The servo's travel ends before limits.steering is reached.")
        return doubts

    def connect(self) -> None:
        self.port.timeout = _REPLY_TIME
        deadline = time.monotonic() + self.settings.boot_time
        while parse_reply(self._ask("b"), 1) != [self.robot.baud or self.baud]:
            if time.monotonic() > deadline:
                raise LinkError(f"no answer to the handshake in {self.settings.boot_time:g} s")
        self.stop()
        if self._ask("e").startswith(b"Invalid"):
            raise LinkError("its sketch was built without base support (USE_BASE)")
        steers = self.robot.base == "ackermann"
        if steers and self._ask(f"t {self.settings.servo}").startswith(b"Invalid"):
            raise LinkError("its sketch was built without servo support (USE_SERVOS)")

    def drive(self, twist: Twist) -> None:
        self._standing = False
        if self._stall:
            return
        counts = []
        for wheel, side in enumerate((-0.5, 0.5)):
            # Speeds are whole counts a frame. What rounding takes is added to the next command.
            speed = twist.speed + side * self.robot.wheels.track * twist.turn_rate
            wanted = speed * self._per_metre[wheel] * FRAME + (self._owed[wheel] if speed else 0.0)
            counts.append(min(max(round(wanted), -32_767), 32_767))
            self._owed[wheel] = wanted - round(wanted)
        answered = self._ask(f"m {counts[0]} {counts[1]}")
        if self.robot.base == "ackermann" and answered:
            angle = self.settings.servo_centre + self.settings.servo_gain * twist.steering
            self._ask(f"s {self.settings.servo} {min(max(round(angle), 0), 180)}")

    def stop(self) -> None:
        self._standing = True
        if self._stall is None:
            self._ask("m 0 0")
        elif self._stall.stops < _STALL_MESSAGES:
            self._stall.stops += 1
            self.port.write(b"m 0 0\r")

    def poll(self) -> Telemetry:
        """One sonar each time, as a ping blocks the firmware."""
        if self._stall:
            return self._outwait(self._stall)
        counts, now = parse_reply(self._ask("e"), 2), time.monotonic()
        if counts is None:
            return Telemetry()
        pairs = list(zip(self._counters, counts, strict=True))
        believed = [counter.plausible(raw, now) for counter, raw in pairs]
        if not all(believed):
            return Telemetry()
        for counter, raw in pairs:
            counter.take(raw, now)
        left = self._counters[0].total / self._per_metre[0]
        right = self._counters[1].total / self._per_metre[1]
        sonar = self._ping_next()
        return Telemetry(
            distance=0.5 * (left + right),
            turn=(right - left) / self.robot.wheels.track,
            sonar=sonar,
            age=time.monotonic() - now,
            dead_sonars=frozenset(self._dead),
        )

    def _ping_next(self) -> dict[int, float]:
        pin, now = next(self._pins, None), time.monotonic()
        if pin is None:
            return {}
        if pin in self._dead and not (self._standing and now - self._dead[pin] > _RETRY_DEAD):
            return {}
        line = self._ask(f"p {pin}")
        if not line.endswith(b"\n"):
            self._stall = Stall(pin, now, line)
        return self._echo(pin, line, stalled=False)

    def _echo(self, pin: int, line: bytes, stalled: bool) -> dict[int, float]:
        (centimetres,) = parse_reply(line, 1) or [-1]
        if centimetres == 0:  # no pulse at all. One prompt zero may be a corrupt digit.
            self._zeros[pin] += 1
            if stalled or self._zeros[pin] > 1:
                self._dead[pin] = time.monotonic()
        if not 0 < centimetres < _ABSURD:
            return {}
        self._zeros[pin] = 0
        self._dead.pop(pin, None)
        return {pin: 0.01 * centimetres if centimetres < _ECHO_LIMIT else math.inf}

    def _outwait(self, stall: Stall) -> Telemetry:
        """Send a handshake after the ping. Whatever comes before its answer is the ping's."""
        if stall.probes < _STALL_MESSAGES:
            stall.probes += 1
            self.port.write(b"b\r")
        stall.heard += self.port.read_until(b"\n", 64) + read_waiting(self.port)
        awake = f"{self.robot.baud or self.baud}\r\n".encode() in stall.heard
        if not awake and time.monotonic() - stall.since < _LONGEST_STALL:
            return Telemetry(trouble=f"no reply since a ping, so sonar {stall.pin} may be dead")
        self._stall = None
        first_line = b"".join(stall.heard.partition(b"\n")[:2])
        sonar = self._echo(stall.pin, first_line, stalled=True)
        return Telemetry(sonar=sonar, dead_sonars=frozenset(self._dead))

    def _ask(self, request: str) -> bytes:
        read_waiting(self.port)  # or a late reply would be taken for this one's
        self.port.write(request.encode() + b"\r")
        return bytes(self.port.read_until(b"\n", 64))

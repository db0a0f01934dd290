"""ros_arduino_bridge: a line of ASCII for each request and each reply, with no checksum."""

import itertools
import math
import re
import time
from dataclasses import MISSING, dataclass
from typing import Any

from wheelbase.formats.settings import setting
from wheelbase.hardware.drivers.base import Counter, Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.robot import Robot

FRAME = 0.033  # [s]; nominally a thirtieth, but the firmware divides whole milliseconds
_REPLY_TIME = 0.05


@dataclass(frozen=True)
class ArduinoSettings:
    counts_per_revolution: float = setting(MISSING, 1.0, 1e6)
    boot_time: float = setting(5.0, 0.1, 60.0)  # opening the port resets many boards
    servo: int = setting(0, 0, 47)
    servo_centre: float = setting(90.0, 0.0, 180.0)  # [degrees]
    servo_gain: float = setting(math.degrees(1.0), -1e3, 1e3)  # degrees for a radian of steering


def parse_reply(line: bytes, count: int) -> list[int] | None:
    """Exactly so many whole numbers and a line end. Anything else is no reading, and never zero."""
    pattern = b" ".join([rb"(-?\d{1,10})"] * count) + rb"\r\n"
    match = re.fullmatch(pattern, line)
    return [int(number) for number in match.groups()] if match else None


class Arduino(Driver):
    baud = 57_600
    settings_type = ArduinoSettings

    def __init__(self, port: Any, robot: Robot) -> None:
        super().__init__(port, robot)
        sizes = robot.wheels.rear_left, robot.wheels.rear_right
        self._per_metre = [self.settings.counts_per_revolution / size for size in sizes]
        self._counters = [Counter(2.5 * robot.limits.speed * scale) for scale in self._per_metre]
        self._pins = itertools.cycle(list(robot.sonar.thresholds) or [None])
        self._owed = [0.0, 0.0]

    def connect(self) -> None:
        self.port.timeout, deadline = _REPLY_TIME, time.monotonic() + self.settings.boot_time
        while parse_reply(self._ask("b"), 1) != [self.baud]:
            if time.monotonic() > deadline:
                raise LinkError(f"no answer to the handshake in {self.settings.boot_time:g} s")
        self.stop()
        if self._ask("e").startswith(b"Invalid"):
            raise LinkError("its sketch was built without base support (USE_BASE)")
        if self.robot.base == "ackermann" and self._ask(f"t {self.settings.servo}").startswith(
            b"Invalid"
        ):
            raise LinkError("its sketch was built without servo support (USE_SERVOS)")

    def drive(self, twist: Twist) -> None:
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
        self._ask("m 0 0")

    def poll(self) -> Telemetry:
        """One sonar each time, as a ping blocks the firmware."""
        counts, now = parse_reply(self._ask("e"), 2), time.monotonic()
        pairs = list(zip(self._counters, counts or (), strict=False))
        if not pairs or not all(counter.plausible(raw, now) for counter, raw in pairs):
            return Telemetry()
        for counter, raw in pairs:
            counter.take(raw, now)
        left, right = (
            c.total / scale for c, scale in zip(self._counters, self._per_metre, strict=True)
        )
        sonar = {}
        if (pin := next(self._pins)) is not None:
            reply = parse_reply(self._ask(f"p {pin}"), 1)
            if reply and reply[0] >= 0:
                sonar[pin] = 0.01 * reply[0] or math.inf  # 0 is what a ping with no echo gives
        return Telemetry(0.5 * (left + right), (right - left) / self.robot.wheels.track, sonar)

    def _ask(self, request: str) -> bytes:
        self.port.reset_input_buffer()  # or a late reply would be taken for this one's
        self.port.write(request.encode() + b"\r")
        return bytes(self.port.read_until(b"\n", 64))

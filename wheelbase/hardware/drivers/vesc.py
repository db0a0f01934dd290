"""The VESC motor controller of F1TENTH-style cars."""

import binascii
import math
import struct
import time
from dataclasses import MISSING, dataclass
from typing import Any

from wheelbase.errors import InputError
from wheelbase.formats.settings import build, setting
from wheelbase.hardware.drivers.base import Counter, Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.ports import read_waiting
from wheelbase.hardware.robot import Robot

VERSION, VALUES, BRAKE, SPEED, SERVO = 0, 4, 7, 8, 12
TACHOMETER_AT, FAULT_AT = 45, 53  # in the reply to VALUES, as the firmware lays it out
_LONGEST = 512
_REPLY_TIME = 0.004  # [s], over USB


@dataclass(frozen=True)
class VescSettings:
    motor_poles: int = setting(MISSING, 2, 100)
    gear_ratio: float = setting(MISSING, 0.1, 1e3)  # motor turns for one of the wheels
    servo_centre: float = setting(0.5, 0.0, 1.0)
    servo_gain: float = setting(-1.0, -10.0, 10.0)  # of its travel, for a radian of steering
    brake_current: float = setting(5.0, 0.1, 200.0)  # [A]
    min_erpm: float = setting(900.0, 0.0, 1e5)  # the speed loop holds nothing slower
    servo_min: float = setting(0.0, 0.0, 1.0)  # where the steering meets its stops
    servo_max: float = setting(1.0, 0.0, 1.0)

    def erpm_per_speed(self, robot: Robot) -> float:
        """For 1 m/s. The tachometer counts six steps for each electrical turn."""
        circumference = 0.5 * (robot.wheels.rear_left + robot.wheels.rear_right)
        return 60.0 * 0.5 * self.motor_poles * self.gear_ratio / circumference


def encode(payload: bytes) -> bytes:
    length = struct.pack(
        ">BB" if len(payload) < 256 else ">BH", 2 + (len(payload) > 255), len(payload)
    )
    return length + payload + struct.pack(">HB", binascii.crc_hqx(payload, 0), 3)


def decode(buffer: bytearray) -> list[bytes]:
    """Take the sound frames' payloads out of a buffer, leaving only what may yet become one."""
    payloads, start, keep = [], 0, None
    while start < len(buffer):
        head = buffer[start]  # 2 or 3, which is also the header's length
        size = int.from_bytes(buffer[start + 1 : start + head]) if head in (2, 3) else -1
        end = start + head + size + 3
        if 0 <= size <= _LONGEST and end > len(buffer):
            # It may be cut short, or be noise that only looks like a start: so look further too.
            keep = start if keep is None else keep
        elif (
            0 < size <= _LONGEST
            and encode(payload := bytes(buffer[start + head : end - 3])) == buffer[start:end]
        ):
            payloads.append(payload)
            start, keep = end - 1, None
        start += 1
    del buffer[: len(buffer) if keep is None else keep]
    return payloads


class Vesc(Driver):
    settings_type = VescSettings

    def __init__(self, port: Any, robot: Robot) -> None:
        super().__init__(port, robot)
        self._erpm: float = self.settings.erpm_per_speed(robot)
        self._tachometer = Counter(0.25 * self._erpm * robot.limits.speed)
        self._buffer = bytearray()
        self._asked = time.monotonic()
        self.resolution = 10.0 / self._erpm  # six steps a turn, and 60 s a minute
        self.least_speed = self.settings.min_erpm / self._erpm

    @classmethod
    def review(cls, robot: Robot) -> list[str]:
        settings = build(VescSettings, robot.link, "link.")
        centre = settings.servo_centre
        room = min(centre - settings.servo_min, settings.servo_max - centre)
        if room < 0.0:
            raise InputError("link.servo_centre must lie between servo_min and servo_max.")
        if abs(settings.servo_gain) * robot.limits.steering > room + 0.002:
            reached = room / abs(settings.servo_gain)
            return [f"The servo's travel ends at {reached:.3f} rad, before limits.steering."]
        return []

    def connect(self) -> None:
        self.port.timeout, deadline = 0, time.monotonic() + 5.0
        while time.monotonic() < deadline:
            self._send(VERSION)
            time.sleep(0.05)
            if versions := [p for p in self._receive() if p[0] == VERSION and len(p) >= 3]:
                if versions[0][1] < 3:
                    raise LinkError(
                        f"its firmware {versions[0][1]}.{versions[0][2]} is older than 3"
                    )
                self.stop()
                return
        raise LinkError("no answer to a request for its version in 5 s")

    def drive(self, twist: Twist) -> None:
        erpm, least = twist.speed * self._erpm, self.settings.min_erpm
        if abs(erpm) <= 0.5 * least:
            self.stop()
        else:
            self._send(SPEED, struct.pack(">i", round(math.copysign(max(abs(erpm), least), erpm))))
        servo = self.settings.servo_centre + self.settings.servo_gain * twist.steering
        servo = min(max(servo, self.settings.servo_min), self.settings.servo_max)
        self._send(SERVO, struct.pack(">h", round(1000.0 * servo)))

    def stop(self) -> None:
        """Left alone, a VESC lets the car coast."""
        self._send(BRAKE, struct.pack(">i", round(1000.0 * self.settings.brake_current)))

    def poll(self) -> Telemetry:
        """A reply that is too slow for this call is taken at the next."""
        late = self._receive()
        asked_before, self._asked = self._asked, time.monotonic()
        self._send(VALUES)
        time.sleep(_REPLY_TIME)
        replies = [(asked_before, payload) for payload in late]
        replies += [(self._asked, payload) for payload in self._receive()]
        heard, now = Telemetry(), time.monotonic()
        for asked, payload in replies:
            if payload[0] == VALUES and len(payload) > FAULT_AT:
                if payload[FAULT_AT]:
                    raise LinkError(f"the controller reports fault code {payload[FAULT_AT]}")
                (steps,) = struct.unpack_from(">i", payload, TACHOMETER_AT)
                if self._tachometer.plausible(steps, now):
                    self._tachometer.take(steps, now)
                    heard = Telemetry(self.resolution * self._tachometer.total, age=now - asked)
        return heard

    def _send(self, command: int, argument: bytes = b"") -> None:
        if command not in (VERSION, VALUES, BRAKE, SPEED, SERVO):
            raise ValueError(f"Command {command} is not allowed: some erase the firmware.")
        self.port.write(encode(bytes([command]) + argument))

    def _receive(self) -> list[bytes]:
        self._buffer += read_waiting(self.port)
        return decode(self._buffer)

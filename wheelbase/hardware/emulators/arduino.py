"""ros_arduino_bridge's sketch."""

import math

from wheelbase.formats.settings import build
from wheelbase.hardware.drivers.arduino import FRAME, ArduinoSettings
from wheelbase.hardware.drivers.base import signed32
from wheelbase.hardware.emulators.chassis import Chassis

_WATCHDOG = 2.0  # [s]


class ArduinoFirmware:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._line = chassis, b""
        self._settings, wheels = build(ArduinoSettings, chassis.robot.link), chassis.robot.wheels
        self._per_metre = [
            self._settings.counts_per_revolution / c for c in (wheels.rear_left, wheels.rear_right)
        ]

    def run(self, data: bytes, now: float) -> list[bytes]:
        """Take in some bytes, and give the replies that are due."""
        if now - self._chassis.commanded > _WATCHDOG:
            self._chassis.command(now, 0.0)
        *requests, self._line = (self._line + data).split(b"\r")
        return [
            self._answer(request.decode("latin-1").split(), now).encode() + b"\r\n"
            for request in requests
        ]

    def _answer(self, words: list[str], now: float) -> str:
        chassis, settings, track = self._chassis, self._settings, self._chassis.robot.wheels.track
        numbers = [int(word) if word.removeprefix("-").isdecimal() else 0 for word in words[1:]]
        first, second = (*numbers, 0, 0)[:2]
        match words[:1]:
            case ["b"]:
                return "57600"
            case ["e"]:
                rolled = (chassis.distance + side * track * chassis.turn for side in (-0.5, 0.5))
                counts = (
                    round(d * scale) for d, scale in zip(rolled, self._per_metre, strict=True)
                )
                return " ".join(str(signed32(chassis.counter_start + count)) for count in counts)
            case ["m"]:
                left = first / FRAME / self._per_metre[0]
                right = second / FRAME / self._per_metre[1]
                chassis.command(now, 0.5 * (left + right), (right - left) / track)
                return "OK"
            case ["p"]:
                echo = chassis.sonar(first)
                return str(0 if echo == math.inf else max(round(100.0 * echo), 1))
            case ["s"]:
                chassis.wanted_steering = (second - settings.servo_centre) / settings.servo_gain
                return "OK"
            case ["t"]:
                return str(
                    round(settings.servo_centre + settings.servo_gain * chassis.wanted_steering)
                )
        return "Invalid Command"

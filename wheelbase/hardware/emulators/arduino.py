"""ros_arduino_bridge's sketch."""

import math

from wheelbase.formats.settings import build
from wheelbase.hardware.drivers.arduino import FRAME, NO_ECHO, ArduinoSettings
from wheelbase.hardware.drivers.base import signed32
from wheelbase.hardware.emulators.chassis import Chassis

_WATCHDOG = 2.0  # [s]
_BUFFER = 64  # bytes that the board keeps while the sketch is busy
_ECHO_TIME = 58e-6  # [s] for a centimetre, there and back
_STOCK_ENABLES = {13: 0, 12: 1}  # by pin, the motor


class ArduinoFirmware:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._input = chassis, b""
        self._settings = build(ArduinoSettings, chassis.robot.link)
        sizes = chassis.robot.wheels.rear_left, chassis.robot.wheels.rear_right
        self._per_metre = [self._settings.counts_per_revolution / size for size in sizes]
        self._busy_until = -math.inf  # a ping blocks the sketch
        self._reply: str | None = None
        self.pinged: set[int] = set()

    def run(self, data: bytes, now: float) -> list[bytes]:
        """Take in some bytes, and give the replies that are due."""
        self._input += data
        if now < self._busy_until:
            self._input = self._input[:_BUFFER]
            return []
        if now - self._chassis.commanded > _WATCHDOG:
            self._chassis.command(now, 0.0)
        replies = []
        while now >= self._busy_until:
            if self._reply is not None:
                replies.append(self._reply.encode() + b"\r\n")
                self._reply = None
            if b"\r" not in self._input:
                break
            request, _, self._input = self._input.partition(b"\r")
            self._reply = self._answer(request.decode("latin-1").split(), now)
        return replies

    def _answer(self, words: list[str], now: float) -> str:
        chassis, settings = self._chassis, self._settings
        numbers = [int(word) if word.removeprefix("-").isdecimal() else 0 for word in words[1:]]
        first, second = (*numbers, 0, 0)[:2]
        match words[:1]:
            case ["b"]:
                return str(chassis.robot.baud or 57_600)
            case ["e"]:
                wheels = zip(chassis.encoders, self._per_metre, strict=True)
                counts = (round(rolled * per_metre) for rolled, per_metre in wheels)
                return " ".join(str(signed32(chassis.counter_start + count)) for count in counts)
            case ["m"]:
                left = first / FRAME / self._per_metre[0]
                right = second / FRAME / self._per_metre[1]
                turn_rate = (right - left) / chassis.robot.wheels.track
                chassis.command(now, 0.5 * (left + right), turn_rate)
                return "OK"
            case ["p"]:
                return str(self._ping(first, now))
            case ["s"]:
                chassis.wanted_steering = (second - settings.servo_centre) / settings.servo_gain
                return "OK"
            case ["t"]:
                angle = settings.servo_centre + settings.servo_gain * chassis.wanted_steering
                return str(round(angle))
        return "Invalid Command"

    def _ping(self, pin: int, now: float) -> int:
        """Centimetres. A ping leaves its pin low, whatever else is wired to it."""
        chassis = self._chassis
        self.pinged.add(pin)
        if "stock-sketch" in chassis.faults.wiring and pin in _STOCK_ENABLES:
            chassis.disabled.add(_STOCK_ENABLES[pin])
        if pin in chassis.faults.dead_sonars:
            self._busy_until = now + chassis.hidden.ping_timeout
            return 0
        centimetres = max(round(min(100.0 * chassis.sonar(pin), NO_ECHO)), 2)
        self._busy_until = now + _ECHO_TIME * centimetres
        return centimetres

"""A VESC's firmware."""

import struct

from wheelbase.formats.settings import build
from wheelbase.hardware.drivers import vesc
from wheelbase.hardware.drivers.base import signed32
from wheelbase.hardware.emulators.chassis import Chassis

_WATCHDOG = 1.0  # [s], after which the car coasts


class VescFirmware:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._buffer = chassis, bytearray()
        self._settings = build(vesc.VescSettings, chassis.robot.link)
        self._erpm = self._settings.erpm_per_speed(chassis.robot)
        self.strained = False  # whether the servo was ever driven against its stops

    def run(self, data: bytes, now: float) -> list[bytes]:
        chassis, settings, replies = self._chassis, self._settings, []
        if now - chassis.commanded > _WATCHDOG:
            chassis.wanted_speed = None
        self._buffer += data
        for payload in vesc.decode(self._buffer):
            argument = int.from_bytes(payload[1:], signed=True)
            if payload[0] == vesc.VERSION:
                replies.append(bytes([vesc.VERSION, 6, 5]))
            elif payload[0] == vesc.VALUES:
                replies.append(self._values())
            elif payload[0] == vesc.BRAKE and argument:
                chassis.command(now, 0.0)
            elif payload[0] == vesc.SPEED and abs(argument) >= settings.min_erpm:
                chassis.command(now, argument / self._erpm)
            elif payload[0] in (vesc.SPEED, vesc.BRAKE):
                chassis.wanted_speed, chassis.commanded = None, now
            elif payload[0] == vesc.SERVO:
                servo = min(max(argument / 1000.0, settings.servo_min), settings.servo_max)
                self.strained |= abs(servo - argument / 1000.0) > 1e-6
                chassis.wanted_steering = (servo - settings.servo_centre) / settings.servo_gain
        return [vesc.encode(reply) for reply in replies]

    def _values(self) -> bytes:
        payload, chassis = bytearray([vesc.VALUES]) + bytearray(73), self._chassis
        steps = signed32(chassis.counter_start + round(0.1 * chassis.counted[0] * self._erpm))
        struct.pack_into(">ih", payload, 23, round(chassis.speed * self._erpm), 118)
        struct.pack_into(">i", payload, vesc.TACHOMETER_AT, steps)
        return bytes(payload)

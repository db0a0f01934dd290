"""An rFLEX controller. It stuffs 1B, as the real one probably does."""

import struct

from wheelbase.formats.settings import build
from wheelbase.hardware.drivers import rflex
from wheelbase.hardware.drivers.base import signed32
from wheelbase.hardware.drivers.rflex import MOTION, SONAR, Packet
from wheelbase.hardware.emulators.chassis import Chassis

_WATCHDOG = 2.0  # [s]; the real interval is not known


class RflexFirmware:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._buffer = chassis, bytearray()
        self._settings = build(rflex.RflexSettings, chassis.robot.link)
        self._scales = self._settings.counts_per_metre, self._settings.counts_per_radian
        self._velocities, self._braked, self._pinging = [0.0, 0.0], True, False
        self._period = self._reported = self._swept = 0.0
        self._sent = 0
        self._ranges = b""  # of the sweep that is under way

    def run(self, data: bytes, now: float) -> list[bytes]:
        chassis, packets = self._chassis, []
        if now - chassis.commanded > _WATCHDOG:
            chassis.command(now, 0.0)
        self._buffer += data
        for packet in rflex.decode(self._buffer):
            self._obey(packet, now)
        stamp = struct.pack(">II", 0, round(1e3 * now) % 2**32)
        if self._period and now - self._reported >= self._period:
            self._reported = now
            packets += [Packet(MOTION, rflex.REPORT, stamp + self._axis(axis)) for axis in (0, 1)]
        if self._pinging and now - self._swept >= chassis.hidden.sweep:
            # A sweep is reported at its end, so its ranges are as old as the sweep is long.
            self._swept = now
            if self._ranges:
                packets.append(Packet(SONAR, rflex.SONAR_REPORT, stamp + self._ranges))
            self._ranges = self._ping()
        frames = []
        for packet in packets:
            frames.append(rflex.encode(packet._replace(identity=self._sent % 256), stuffed=True))
            self._sent += 1
        return frames

    def _axis(self, axis: int) -> bytes:
        chassis, scale = self._chassis, self._scales[axis]
        position = signed32(chassis.counter_start + round(chassis.counted[axis] * scale))
        rate = (chassis.speed, chassis.turn_rate)[axis]
        return struct.pack(">Biiii", axis, position, round(rate * scale), 0, 0)

    def _ping(self) -> bytes:
        chassis, scale = self._chassis, self._settings.sonar_counts_per_metre
        sonar = chassis.robot.sonar
        fitted = sonar.bearings or sonar.channels
        return b"".join(
            struct.pack(">BH", channel, round(min(chassis.sonar(channel) * scale, 0x7FFF)))
            for channel in sorted(set(fitted) - chassis.faults.dead_sonars)
        )

    def _obey(self, packet: Packet, now: float) -> None:
        kind = packet.port, packet.opcode, len(packet.data)
        if kind == (MOTION, rflex.REPORTS, 8):
            self._period = 1e-6 * int.from_bytes(packet.data[:4])
        elif kind == (SONAR, rflex.SONAR_RUN, 13):
            self._pinging = packet.data[12] == 2
        elif kind in ((MOTION, rflex.BRAKE_ON, 0), (MOTION, rflex.BRAKE_OFF, 0)):
            self._braked = packet.opcode == rflex.BRAKE_ON
        elif kind == (MOTION, rflex.VELOCITY, 14) and packet.data[0] < 2:
            axis, size, _, _, forward = struct.unpack(">BIIIB", packet.data)
            self._velocities[axis] = (size if forward else -size) / self._scales[axis]
        if packet.port == MOTION:
            self._chassis.command(now, *((0.0, 0.0) if self._braked else self._velocities))

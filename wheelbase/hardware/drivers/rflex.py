"""rFLEX, the controller of RWI's ATRV robots."""

import functools
import itertools
import operator
import struct
import time
from dataclasses import MISSING, dataclass
from typing import Any, NamedTuple

from wheelbase.formats.settings import setting
from wheelbase.hardware.drivers.base import Counter, Driver, LinkError, Telemetry, Twist
from wheelbase.hardware.ports import read_waiting
from wheelbase.hardware.robot import Robot

ESCAPE, START, END = 0x1B, b"\x1b\x02", b"\x1b\x03"
MOTION, SONAR = 2, 4  # ports
VELOCITY, DEFAULTS, BRAKE_ON, BRAKE_OFF, REPORT, REPORTS = 7, 10, 11, 12, 33, 34
SONAR_RUN, SONAR_REPORT = 0, 2
_REPORT_PERIOD = 50_000  # [microseconds]
_ECHO_DELAY = 30_000  # [microseconds]
_QUIET = 0.01  # [s] after a command, or the next is missed
_TORQUES, _TURNING_ACCELERATION = (30_000, 35_000), 100_000


@dataclass(frozen=True)
class RflexSettings:
    """The counts differ from model to model, and none is published for the full-size ATRV."""

    counts_per_metre: float = setting(MISSING, 1.0, 1e7)
    counts_per_radian: float = setting(MISSING, 1.0, 1e7)
    sonar_counts_per_metre: float = setting(MISSING, 1.0, 1e5)


class Packet(NamedTuple):
    port: int
    opcode: int
    data: bytes = b""
    identity: int = 0


def encode(packet: Packet, stuffed: bool = False) -> bytes:
    """A robot may follow each 1B within a frame by 00. A host avoids 1B instead."""
    body = bytes([packet.port, packet.identity, packet.opcode, len(packet.data)]) + packet.data
    body += bytes([functools.reduce(operator.xor, body)])
    return START + (body.replace(b"\x1b", b"\x1b\0") if stuffed else body) + END


def decode(buffer: bytearray) -> list[Packet]:
    """Take the sound packets out of a buffer. Length and checksum say whether 1B was stuffed."""
    packets, position, used = [], 0, 0
    while (start := buffer.find(START, position)) >= 0:
        raw, position = bytes(buffer[start + 2 : start + 530]), start + 1
        plain = raw.replace(b"\x1b\x01", b"").replace(b"\x1b\0", b"\x1b")
        for body in (raw, plain):
            end = 5 + body[3] if len(body) > 3 else len(body)
            if body[end : end + 2] == END and not functools.reduce(operator.xor, body[:end]):
                packets.append(Packet(body[0], body[2], body[4 : end - 1], body[1]))
                position = used = start + 2 + end
                break
    del buffer[: max(used, len(buffer) - 532)]
    return packets


def velocity(axis: int, counts: int, acceleration: int) -> Packet:
    """With the numbers nudged as little as keeps 1B out of the frame. A stop stays exactly zero."""
    size, direction = _avoiding(abs(counts)), int(counts >= 0)
    for torque in itertools.count(_TORQUES[axis]):  # this settles the checksum
        data = struct.pack(">BIIIB", axis, size, _avoiding(acceleration), torque, direction)
        if ESCAPE not in encode(packet := Packet(MOTION, VELOCITY, data))[2:-2]:
            break
    return packet


def _avoiding(value: int) -> int:
    """The largest number up to this one that has no byte 1B."""
    while (place := value.to_bytes(4).find(ESCAPE)) >= 0:
        value -= value % 256 ** (3 - place) + 1
    return value


class Rflex(Driver):
    settings_type = RflexSettings

    def __init__(self, port: Any, robot: Robot) -> None:
        super().__init__(port, robot)
        self._scales = self.settings.counts_per_metre, self.settings.counts_per_radian
        rates = 3.0 * robot.limits.speed, 3.0 * robot.limits.speed / robot.wheels.track
        self._axes = [
            Counter(rate * scale) for rate, scale in zip(rates, self._scales, strict=True)
        ]
        self.resolution = 1.0 / self.settings.counts_per_metre
        self._buffer = bytearray()
        self._braked = True
        self._sonar: dict[int, float] = {}  # heard since the last poll
        self._reported: float | None = None  # when the odometry came, if since the last poll
        self._listened = time.monotonic()

    def connect(self) -> None:
        self.port.timeout, deadline = 0, time.monotonic() + 5.0
        while time.monotonic() < deadline:
            self._send(Packet(MOTION, DEFAULTS))
            self._ask_for_reports(on=True)
            self.stop()
            time.sleep(0.1)
            if self.poll().distance is not None:
                return
        raise LinkError("no odometry report in 5 s")

    def drive(self, twist: Twist) -> None:
        if self._braked:
            self._send(Packet(MOTION, BRAKE_OFF))
        self._braked = False
        self._move(twist.speed, twist.turn_rate)

    def stop(self) -> None:
        self._move(0.0, 0.0)
        self._send(Packet(MOTION, BRAKE_ON))
        self._braked = True

    def poll(self) -> Telemetry:
        self._listen()
        sonar, self._sonar = self._sonar, {}
        reported, self._reported = self._reported, None
        if reported is None:
            return Telemetry(sonar=sonar)
        distance = self._axes[0].total / self.settings.counts_per_metre
        turn = self._axes[1].total / self.settings.counts_per_radian
        return Telemetry(distance, turn, sonar, age=time.monotonic() - reported)

    def disconnect(self) -> None:
        self._ask_for_reports(on=False)

    def _listen(self) -> None:
        self._buffer += read_waiting(self.port)
        now = time.monotonic()
        arrived, self._listened = 0.5 * (self._listened + now), now
        for port, opcode, data, _ in decode(self._buffer):
            if (port, opcode, len(data)) == (MOTION, REPORT, 25) and data[8] < 2:
                axis, position = struct.unpack_from(">Bi", data, 8)
                if self._axes[axis].plausible(position, now):
                    self._axes[axis].take(position, now)
                    if axis == 0:
                        self._reported = arrived
            elif (port, opcode) == (SONAR, SONAR_REPORT) and len(data) % 3 == 2 and len(data) > 8:
                for channel, counts in struct.iter_unpack(">BH", data[8:]):  # three bytes each
                    self._sonar[channel] = counts / self.settings.sonar_counts_per_metre

    def _ask_for_reports(self, on: bool) -> None:
        period, axes, sonar_mode = (_REPORT_PERIOD, 0b11, 2) if on else (0, 0, 0)
        self._send(Packet(MOTION, REPORTS, struct.pack(">II", period, axes)))
        if self.robot.sonar.thresholds or self.surveying:
            delays = struct.pack(">IIIB", _ECHO_DELAY, 0, 0, sonar_mode)
            self._send(Packet(SONAR, SONAR_RUN, delays, identity=4))

    def _move(self, speed: float, turn_rate: float) -> None:
        # The guard has shaped the speed already, so the controller may follow it briskly.
        acceleration = round(2.0 * self.robot.limits.acceleration * self._scales[0])
        self._send(velocity(0, round(speed * self._scales[0]), acceleration))
        self._send(velocity(1, round(turn_rate * self._scales[1]), _TURNING_ACCELERATION))

    def _send(self, packet: Packet) -> None:
        self.port.write(encode(packet))
        time.sleep(_QUIET)
        self._listen()  # often, so that a report's time is known closely

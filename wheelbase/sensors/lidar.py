"""Planar lidars: a fan of beams, each stopped by the first box in its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.sensors.sonar import Mount
from wheelbase.world.geometry import Box, clip, rotate
from wheelbase.world.streams import COARSE_DRAWS, Noise, bits, coarse_normal, random

LIDARS, BEAMS = 3, 128
_HALF_ANGLE = math.radians(55)
_STEP = 2.0 * _HALF_ANGLE / (BEAMS - 1)
ANGLES = np.linspace(-_HALF_ANGLE, _HALF_ANGLE, BEAMS)  # from the right
_COS, _SIN = np.cos(ANGLES), np.sin(ANGLES)
_NEAR = 0.02  # [m] ahead of a lidar, where edges are cut off


@dataclass(frozen=True)
class Lidars:
    mounts: Annotated[Sequence[Mount], LIDARS]
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream
    range: float = 50.0
    deviation: float = 0.03  # [m]
    dropout_rate: float = 0.01

    def rays(self) -> tuple[Floats, Floats]:
        """The origin and the direction of every beam, in the vehicle frame."""
        origins = np.repeat([(mount.x, mount.y) for mount in self.mounts], BEAMS, axis=0)
        angles = np.concatenate([mount.yaw + ANGLES for mount in self.mounts])
        return origins, np.column_stack([np.cos(angles), np.sin(angles)])


@kernel
def _beam_near(x: float, y: float) -> float:
    """The index of the beam through a point ahead, to within half a beam. Quicker than atan."""
    slope = y / x
    steep = abs(slope) > 1.0
    ratio = x / y if steep else slope
    angle = ratio / (1.0 + 0.28 * ratio * ratio)
    return ((math.copysign(0.5 * math.pi, y) - angle if steep else angle) + _HALF_ANGLE) / _STEP


@kernel
def _draw_edge(x0: float, y0: float, x1: float, y1: float, ranges: Floats) -> None:
    """Shorten the beams that meet an edge. It faces the lidar if it runs from right to left."""
    facing = x0 * y1 - y0 * x1
    if facing <= 0.0 or max(x0, x1) <= _NEAR:
        return
    dx, dy = x1 - x0, y1 - y0
    first = _beam_near(x0, y0) if x0 > _NEAR else 0.0
    last = _beam_near(x1, y1) if x1 > _NEAR else BEAMS
    for beam in range(np.uint64(clip(first, 0, BEAMS)), np.uint64(clip(last + 1.5, 0, BEAMS))):
        cos, sin = _COS[beam], _SIN[beam]
        between = (x0 * sin - y0 * cos >= 0.0) & (cos * y1 - sin * x1 >= 0.0)
        distance = facing / (cos * dy - sin * dx)
        ranges[beam] = distance if between & (distance < ranges[beam]) else ranges[beam]


@kernel
def clear_scan(lidars: Lidars, ranges: Floats) -> None:
    for lidar in range(LIDARS):
        for beam in range(BEAMS):
            ranges[lidar, beam] = lidars.range


@kernel
def scan_boxes(
    lidars: Lidars,
    place: tuple[float, float, float, float],
    boxes: Sequence[Box],
    first: int,
    last: int,
    ranges: Floats,
) -> None:
    """Add some boxes to a scan. `place` is the vehicle's x, y, cos, sin."""
    for lidar in range(LIDARS):
        mount, row = lidars.mounts[lidar], ranges[lidar]
        eye_x, eye_y = rotate(mount.x, mount.y, place[2], place[3])
        cos, sin = rotate(mount.cos_yaw, mount.sin_yaw, place[2], place[3])
        for index in range(first, last):
            box = boxes[index]
            x, y = rotate(box.x - place[0] - eye_x, box.y - place[1] - eye_y, cos, -sin)
            if x * _SIN[-1] - abs(y) * _COS[-1] < -box.half_length - box.half_width:
                continue
            along_x, along_y = rotate(box.cos, box.sin, cos, -sin)
            # The sides that face the lidar, each from right to left.
            end = -math.copysign(1.0, x * along_x + y * along_y)
            side = -math.copysign(1.0, y * along_x - x * along_y)
            lx, ly = box.half_length * along_x, box.half_length * along_y
            wx, wy = -box.half_width * along_y, box.half_width * along_x
            if box.half_width > 0.0:
                cx, cy = x + end * lx, y + end * ly
                _draw_edge(cx + end * wx, cy + end * wy, cx - end * wx, cy - end * wy, row)
            cx, cy = x + side * wx, y + side * wy
            _draw_edge(cx - side * lx, cy - side * ly, cx + side * lx, cy + side * ly, row)


@kernel
def add_scan_noise(lidars: Lidars, noise: Noise, ranges: Floats) -> None:
    if noise.level == 0.0:
        return
    deviation, rate = noise.level * lidars.deviation, noise.level * lidars.dropout_rate
    for lidar in range(LIDARS):
        for first in range(0, BEAMS, COARSE_DRAWS):
            word = bits(noise)
            for beam in range(first, first + COARSE_DRAWS):
                error, echo = deviation * coarse_normal(word, beam - first), ranges[lidar, beam]
                ranges[lidar, beam] = echo + error * (echo < lidars.range)
    lost = -math.log1p(-random(noise)) / rate  # the spaces between dropouts are exponential
    while lost < LIDARS * BEAMS:
        ranges[int(lost) // BEAMS, int(lost) % BEAMS] = lidars.range
        lost -= math.log1p(-random(noise)) / rate

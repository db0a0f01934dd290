"""Planar lidars: a fan of beams, each stopped by the first box in its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.compiled.vectors import (
    WIDTH,
    Eight,
    as_bits,
    eight,
    eight_from,
    picked,
    replaced,
    where,
)
from wheelbase.sensors.sonar import Mount
from wheelbase.world.geometry import Box, at_least, at_most, rotate
from wheelbase.world.streams import Noise, coarse_normals, random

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
    long, short = at_least(abs(y), x), at_most(abs(y), x)
    angle = x * y / (long * long + 0.28 * short * short)  # from the nearer axis
    angle = where(abs(y) > x, math.copysign(0.5 * math.pi, y) - angle, angle)
    return (angle + _HALF_ANGLE) * (1.0 / _STEP)


@kernel
def _draw_edge(
    x0: float, y0: float, x1: float, y1: float, first: int, end: int, ranges: Floats
) -> None:
    """Shorten the beams that meet an edge, which are among those from `first` up to `end`."""
    facing, dx, dy = x0 * y1 - y0 * x1, x1 - x0, y1 - y0
    for beam in range(first - first % WIDTH, end, WIDTH):
        beams = eight_from(beam)
        cos, sin = _COS[beams], _SIN[beams]
        between = (x0 * sin >= y0 * cos) & (cos * y1 >= sin * x1)
        distance = where(between, facing / (cos * dy - sin * dx), math.inf)
        ranges[beams] = at_most(distance, ranges[beams])


@kernel
def _draw_edges(x0: Eight, y0: Eight, x1: Eight, y1: Eight, ranges: Floats) -> None:
    """An edge faces the lidar if it runs from right to left."""
    first = at_least(where(x0 > _NEAR, _beam_near(x0, y0), 0.0), 0.0)
    end = at_most(where(x1 > _NEAR, _beam_near(x1, y1), BEAMS) + 1.5, BEAMS)
    seen = as_bits((x0 * y1 > y0 * x1) & (at_least(x0, x1) > _NEAR) & (first < end))
    while seen:
        edge, seen = trailing_zeros(seen), seen & (seen - 1)
        right, left = (picked(x0, edge), picked(y0, edge)), (picked(x1, edge), picked(y1, edge))
        _draw_edge(*right, *left, int(picked(first, edge)), int(picked(end, edge)), ranges)


@kernel
def _eight_boxes(boxes: Sequence[Box], first: int, last: int) -> tuple[Eight, ...]:
    """Their x, y, cos, sin, half length and half width. Those from `last` on have no size."""
    x = y = cos = sin = half_length = half_width = eight(0.0)
    for place in range(WIDTH):
        if first + place < last:
            box = boxes[first + place]
            x, y = replaced(x, place, box.x), replaced(y, place, box.y)
            cos, sin = replaced(cos, place, box.cos), replaced(sin, place, box.sin)
            half_length = replaced(half_length, place, box.half_length)
            half_width = replaced(half_width, place, box.half_width)
    return x, y, cos, sin, half_length, half_width


@kernel
def clear_scan(lidars: Lidars, ranges: Floats) -> None:
    for lidar in range(LIDARS):
        for beam in range(0, BEAMS, WIDTH):
            ranges[lidar][eight_from(beam)] = lidars.range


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
    for index in range(first, last, WIDTH):
        box_x, box_y, box_cos, box_sin, half_length, half_width = _eight_boxes(boxes, index, last)
        for lidar in range(LIDARS):
            mount, row = lidars.mounts[lidar], ranges[lidar]
            eye_x, eye_y = rotate(mount.x, mount.y, place[2], place[3])
            cos, sin = rotate(mount.cos_yaw, mount.sin_yaw, place[2], place[3])
            x, y = rotate(box_x - place[0] - eye_x, box_y - place[1] - eye_y, cos, -sin)
            along_x, along_y = rotate(box_cos, box_sin, cos, -sin)
            # The sides that face the lidar, each from right to left.
            end = -math.copysign(1.0, x * along_x + y * along_y)
            side = -math.copysign(1.0, y * along_x - x * along_y)
            lx, ly = half_length * along_x, half_length * along_y
            wx, wy = -half_width * along_y, half_width * along_x
            if as_bits(half_width > 0.0):  # a rail has no ends
                cx, cy = x + end * lx, y + end * ly
                _draw_edges(cx + end * wx, cy + end * wy, cx - end * wx, cy - end * wy, row)
            cx, cy = x + side * wx, y + side * wy
            _draw_edges(cx - side * lx, cy - side * ly, cx + side * lx, cy + side * ly, row)


@kernel
def add_scan_noise(lidars: Lidars, noise: Noise, ranges: Floats) -> None:
    if noise.level == 0.0:
        return
    deviation, rate = noise.level * lidars.deviation, noise.level * lidars.dropout_rate
    for lidar in range(LIDARS):
        for beam in range(0, BEAMS, WIDTH):
            beams = eight_from(beam)
            echo, error = ranges[lidar][beams], deviation * coarse_normals(noise)
            ranges[lidar][beams] = where(echo < lidars.range, echo + error, echo)
    lost = -math.log1p(-random(noise)) / rate  # the spaces between dropouts are exponential
    while lost < LIDARS * BEAMS:
        ranges[int(lost) // BEAMS, int(lost) % BEAMS] = lidars.range
        lost -= math.log1p(-random(noise)) / rate

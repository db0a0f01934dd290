"""Sonar as SEVA3D models it (section 3.2): a cone in 3D, sampled by random rays.

The nearest hit of any ray is the echo. Level surfaces, such as the road, echo only a ray that
meets them steeply enough; a flatter one skips away. Upright ones may be made to do the same, with
`widest_incidence`. With no echo, a sonar reads its range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wheelbase.compiled.intrinsics import spare_ints
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints
from wheelbase.compiled.vectors import (
    WIDTH,
    Eight,
    EightFlags,
    as_bits,
    eight,
    eight_from,
    least,
    replaced,
    where,
)
from wheelbase.world.geometry import Box, Pose, at_most, clip, extent, ray_to_box, rotate
from wheelbase.world.scene import Beam
from wheelbase.world.streams import Noise, normal, random, uniform

Place = tuple[float, float, float, float]  # the vehicle's x, y, cos, sin
MAX_SONARS = 16
MAX_BOXES = 63  # candidates for an echo are the bits of one integer
_ECHO_SLOPE = math.sin(math.radians(10))  # the flattest ray that a level surface returns
_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))


@dataclass(frozen=True)
class Mount:
    """A sonar's place in the vehicle frame [m], and where it points. Pitch is positive upward."""

    x: float
    y: float
    z: float
    yaw: float
    pitch: float = 0.0

    @property
    def cos_yaw(self) -> float:
        return math.cos(self.yaw)

    @property
    def sin_yaw(self) -> float:
        return math.sin(self.yaw)

    @property
    def cos_pitch(self) -> float:
        return math.cos(self.pitch)

    @property
    def sin_pitch(self) -> float:
        return math.sin(self.pitch)


@dataclass(frozen=True)
class Cones:
    """Where each sonar may hear something, seen from above in the vehicle frame."""

    x: Annotated[Floats, MAX_SONARS]
    y: Annotated[Floats, MAX_SONARS]
    cos: Annotated[Floats, MAX_SONARS]
    sin: Annotated[Floats, MAX_SONARS]
    spread: Annotated[Floats, MAX_SONARS]
    reach: Annotated[Floats, MAX_SONARS]
    lowest: Annotated[Floats, MAX_SONARS]  # [m] that a box must be high


@dataclass(frozen=True)
class Sonars:
    """A vehicle's sonars. `noise` scales the deviations and both rates of faults."""

    mounts: Annotated[Sequence[Mount], MAX_SONARS]
    range: float
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream
    half_angle: float = math.radians(12)
    half_elevation: float = math.radians(4)  # flattened, as on cars, to stay off the road
    rays: int = 8
    deviation: float = 0.01  # [m]
    deviation_per_metre: float = 0.005
    dropout_rate: float = 0.02
    spurious_rate: float = 0.005
    # Seen from above, a ray that is further than this from square to a face glances off it.
    widest_incidence: float = 0.5 * math.pi

    @property
    def count(self) -> int:
        return len(self.mounts)

    @property
    def spread(self) -> float:
        return math.tan(self.half_angle)

    @property
    def rise(self) -> float:
        return math.tan(self.half_elevation)

    @property
    def least_squareness(self) -> float:
        """The cosine of `widest_incidence`, and exactly 0 if no ray glances off."""
        return math.sin(0.5 * math.pi - self.widest_incidence)

    @property
    def facing_the_road(self) -> int:
        """Those that it may echo, as bits."""
        steep = (self.rise - mount.sin_pitch >= _ECHO_SLOPE for mount in self.mounts)
        return sum(is_steep << index for index, is_steep in enumerate(steep))

    @property
    def cones(self) -> Cones:
        return Cones(*np.reshape([self._cone(mount) for mount in self.mounts], (-1, 7)).T)

    def _cone(self, mount: Mount) -> tuple[float, ...]:
        spread = self.spread / (mount.cos_pitch - self.rise * abs(mount.sin_pitch))
        # Rays that all point down end on the road, and those that stay high pass over low boxes.
        flattest = -mount.sin_pitch - self.rise
        reach = min(self.range, mount.z / flattest) if flattest > 0.0 else self.range
        lowest = mount.z - reach * (self.rise - mount.sin_pitch) if flattest < 0.0 else 0.0
        return mount.x, mount.y, mount.cos_yaw, mount.sin_yaw, spread, reach, min(lowest, mount.z)


@kernel
def _within_cones(box: Box, place: Place, cones: Cones, sonars: int) -> EightFlags:
    """Whether a box may reach into each of eight cones. Never wrongly false."""
    x, y = rotate(cones.x[sonars], cones.y[sonars], place[2], place[3])
    cos, sin = rotate(cones.cos[sonars], cones.sin[sonars], place[2], place[3])
    ahead, left = rotate(box.x - (x + place[0]), box.y - (y + place[1]), cos, -sin)
    depth, spread = extent(box, cos, sin), float(cones.spread[sonars])
    is_high: EightFlags = box.height >= cones.lowest[sonars]
    is_in_range: EightFlags = (ahead >= -depth) & (ahead <= cones.reach[sonars] + depth)
    inside_left = left - spread * ahead <= extent(box, -sin - spread * cos, cos - spread * sin)
    inside_right = -left - spread * ahead <= extent(box, sin - spread * cos, -cos - spread * sin)
    return is_high & is_in_range & inside_left & inside_right


@kernel
def _find_candidates(
    sonars: Sonars, place: Place, boxes: Sequence[Box], count: int, candidates: Ints
) -> int:
    """For each sonar, the boxes that it may hear, as bits. Gives the sonars that have any."""
    everyone, busy = (1 << sonars.count) - 1, 0
    for sonar in range(MAX_SONARS):
        candidates[sonar] = 0
    for first in range(0, sonars.count, WIDTH):
        for index in range(min(count, MAX_BOXES)):
            hearers = as_bits(_within_cones(boxes[index], place, sonars.cones, eight_from(first)))
            hearers = hearers << first & everyone
            busy |= hearers
            while hearers:
                candidates[trailing_zeros(hearers)] |= 1 << index
                hearers &= hearers - 1
    return busy


def _sunflower(count: int) -> Floats:
    """Points spread evenly over the unit disc, from the centre outward."""
    radius, angle = np.sqrt(np.arange(count) / count), np.arange(count) * _GOLDEN_ANGLE
    return np.array([radius * np.cos(angle), radius * np.sin(angle)])


_POINTS = 1024
_ACROSS, _UP = _sunflower(_POINTS)


@kernel
def _rays(sonars: Sonars, mount: Mount, first: int, noise: Noise) -> tuple[Eight, Eight, Eight]:
    """Unit rays of the cone: ahead, left and up. Without noise they form a fixed pattern."""
    points, point = eight(0), 0
    for ray in range(WIDTH):
        if first + ray < sonars.rays:  # else it repeats the last
            point = int(random(noise) * _POINTS)
            if noise.level == 0.0:
                point = (first + ray) * (_POINTS - 1) // sonars.rays
        points = replaced(points, ray, point)
    left, up = _ACROSS[points] * sonars.spread, _UP[points] * sonars.rise
    scale = 1.0 / math.sqrt(1.0 + left * left + up * up)
    ahead, up = rotate(1.0, up, mount.cos_pitch, mount.sin_pitch)
    return ahead * scale, left * scale, up * scale


@kernel
def _squareness(box: Box, x: Eight, y: Eight, dx: Eight, dy: Eight) -> Eight:
    """The cosine between a direction and the normal of the box's face on which (x, y) lies."""
    along, across = rotate(x - box.x, y - box.y, box.cos, -box.sin)
    d_along, d_across = rotate(dx, dy, box.cos, -box.sin)
    on_an_end = abs(along) - box.half_length > abs(across) - box.half_width
    return abs(where(on_an_end, d_along, d_across)) / math.sqrt(dx * dx + dy * dy)


@kernel
def _echo(
    sonars: Sonars, mount: Mount, place: Place, boxes: Sequence[Box], candidates: int, noise: Noise
) -> float:
    """The distance to the nearest thing that one sonar's rays meet, or infinity."""
    x, y = rotate(mount.x, mount.y, place[2], place[3])
    x, y = x + place[0], y + place[1]
    cos, sin = rotate(mount.cos_yaw, mount.sin_yaw, place[2], place[3])
    nearest = math.inf
    for first in range(0, sonars.rays, WIDTH):
        ahead, left, up = _rays(sonars, mount, first, noise)
        dx, dy = rotate(ahead, left, cos, sin)
        is_steep = -up >= _ECHO_SLOPE
        distance = where(up < 0.0, -mount.z / up, math.inf)  # to the road
        echo, untried = where(is_steep, distance, math.inf), candidates
        while untried:
            box, untried = boxes[trailing_zeros(untried)], untried & (untried - 1)
            to_box, on_top = ray_to_box(box, x, y, mount.z, dx, dy, up)
            from_side = to_box
            if sonars.least_squareness > 0.0:
                squareness = _squareness(box, x + to_box * dx, y + to_box * dy, dx, dy)
                from_side = where(squareness >= sonars.least_squareness, to_box, math.inf)
            from_box = where(on_top, where(is_steep, to_box, math.inf), from_side)
            echo = where(to_box < distance, from_box, echo)
            distance = at_most(to_box, distance)
        nearest = at_most(least(echo), nearest)
    return nearest


@kernel
def ping(
    sonars: Sonars, place: Place, boxes: Sequence[Box], count: int, noise: Noise, readings: Floats
) -> None:
    """Read every sonar among the first `count` boxes. `place` is the vehicle's x, y, cos, sin."""
    for index in range(sonars.count):
        readings[index] = sonars.range
    candidates = spare_ints(MAX_SONARS)
    busy = _find_candidates(sonars, place, boxes, count, candidates) | sonars.facing_the_road
    while busy:
        index, busy = trailing_zeros(busy), busy & (busy - 1)
        echo = _echo(sonars, sonars.mounts[index], place, boxes, candidates[index], noise)
        if echo < sonars.range and random(noise) >= noise.level * sonars.dropout_rate:
            deviation = noise.level * (sonars.deviation + sonars.deviation_per_metre * echo)
            readings[index] = clip(echo + deviation * normal(noise), 0.0, sonars.range)
    # One draw says whether a stray pulse is about, and which sonar hears it.
    hearer = random(noise) / (noise.level * sonars.spurious_rate)
    if hearer < sonars.count:
        readings[int(hearer)] = uniform(noise, 0.0, sonars.range)


def beams(sonars: Sonars, pose: Pose, readings: Floats) -> list[Beam]:
    """The cones of a vehicle at this pose, for its Scene."""
    x, y, heading = pose
    found = []
    for mount, reading in zip(sonars.mounts, readings.tolist(), strict=False):
        dx, dy = rotate(mount.x, mount.y, math.cos(heading), math.sin(heading))
        origin, yaw = (x + dx, y + dy, mount.z), heading + mount.yaw
        echo = reading < sonars.range
        found.append(Beam(origin, yaw, mount.pitch, sonars.half_angle, reading, echo))
    return found

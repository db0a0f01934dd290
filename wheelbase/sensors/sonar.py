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

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Box, Pose, clip, extent, ray_to_box, rotate
from wheelbase.world.scene import Beam
from wheelbase.world.streams import Noise, normal, random, uniform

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
    def see_the_road(self) -> bool:
        return any(self.rise - mount.sin_pitch >= _ECHO_SLOPE for mount in self.mounts)


@kernel
def _within_cone(
    box: Box, x: float, y: float, cos: float, sin: float, spread: float, reach: float
) -> bool:
    """Whether a box may reach into a cone, as seen from above. Never wrongly false."""
    ahead, left = rotate(box.x - x, box.y - y, cos, -sin)
    depth = extent(box, cos, sin)
    return (
        -depth <= ahead <= reach + depth
        and left - spread * ahead <= extent(box, -sin - spread * cos, cos - spread * sin)
        and -left - spread * ahead <= extent(box, sin - spread * cos, -cos - spread * sin)
    )


def _sunflower(count: int) -> Floats:
    """Points spread evenly over the unit disc, from the centre outward."""
    radius, angle = np.sqrt(np.arange(count) / count), np.arange(count) * _GOLDEN_ANGLE
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


_DISC = _sunflower(1024)


@kernel
def _ray(sonars: Sonars, mount: Mount, index: int, noise: Noise) -> tuple[float, float, float]:
    """A unit ray of the cone: ahead, left and up. Without noise they form a fixed pattern."""
    point = int(random(noise) * len(_DISC))
    if noise.level == 0.0:
        point = index * (len(_DISC) - 1) // sonars.rays
    u, v = _DISC[point, 0], _DISC[point, 1]
    left, up = u * sonars.spread, v * sonars.rise
    scale = 1.0 / math.sqrt(1.0 + left * left + up * up)
    ahead, up = rotate(1.0, up, mount.cos_pitch, mount.sin_pitch)
    return ahead * scale, left * scale, up * scale


@kernel
def _squareness(box: Box, x: float, y: float, dx: float, dy: float) -> float:
    """The cosine between a direction and the normal of the box's face on which (x, y) lies."""
    along, across = rotate(x - box.x, y - box.y, box.cos, -box.sin)
    d_along, d_across = rotate(dx, dy, box.cos, -box.sin)
    on_an_end = abs(along) - box.half_length > abs(across) - box.half_width
    return abs(d_along if on_an_end else d_across) / math.sqrt(dx * dx + dy * dy)


@kernel
def _echo(
    sonars: Sonars,
    mount: Mount,
    place: tuple[float, float, float, float],
    boxes: Sequence[Box],
    count: int,
    noise: Noise,
) -> float:
    """The distance to the nearest thing that one sonar's rays meet, or infinity."""
    x, y = rotate(mount.x, mount.y, place[2], place[3])
    x, y = x + place[0], y + place[1]
    cos, sin = rotate(mount.cos_yaw, mount.sin_yaw, place[2], place[3])
    spread = sonars.spread / (mount.cos_pitch - sonars.rise * abs(mount.sin_pitch))
    # Rays that all point down end on the road, and those that stay high pass over low boxes.
    flattest = -mount.sin_pitch - sonars.rise
    reach = min(sonars.range, mount.z / flattest) if flattest > 0.0 else sonars.range
    lowest = mount.z - reach * (sonars.rise - mount.sin_pitch) if flattest < 0.0 else 0.0
    lowest = min(lowest, mount.z)
    candidates = 0
    for index in range(min(count, MAX_BOXES)):
        box = boxes[index]
        if box.height >= lowest and _within_cone(box, x, y, cos, sin, spread, reach):
            candidates |= 1 << index
    if candidates == 0 and sonars.rise - mount.sin_pitch < _ECHO_SLOPE:
        return math.inf

    nearest = math.inf
    for ray in range(sonars.rays):
        ahead, left, up = _ray(sonars, mount, ray, noise)
        dx, dy = rotate(ahead, left, cos, sin)
        distance = -mount.z / up if up < 0.0 else math.inf  # to the road
        level, met, untried = True, 0, candidates
        while untried:
            index, untried = trailing_zeros(untried), untried & (untried - 1)
            to_box, on_top = ray_to_box(boxes[index], x, y, mount.z, dx, dy, up)
            if to_box < distance:
                distance, level, met = to_box, on_top, index
        echoes = not level or -up >= _ECHO_SLOPE
        if not level and sonars.least_squareness > 0.0:
            squareness = _squareness(boxes[met], x + distance * dx, y + distance * dy, dx, dy)
            echoes = squareness >= sonars.least_squareness
        if echoes:
            nearest = min(nearest, distance)
    return nearest


@kernel
def ping(
    sonars: Sonars,
    place: tuple[float, float, float, float],
    boxes: Sequence[Box],
    count: int,
    noise: Noise,
    readings: Floats,
) -> None:
    """Read every sonar among the first `count` boxes. `place` is the vehicle's x, y, cos, sin."""
    for index in range(sonars.count):
        readings[index] = sonars.range
    if count > 0 or sonars.see_the_road:
        for index in range(sonars.count):
            echo = _echo(sonars, sonars.mounts[index], place, boxes, count, noise)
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

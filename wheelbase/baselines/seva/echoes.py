"""What a sonar's reading says of a flat surface, and the window of ten samples (section 3.2)."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from wheelbase.sensors.sonar import Mount, Sonars
from wheelbase.world.geometry import Pose, rotate, wrap

WINDOW = 10
QUORUM = 3  # echoes of a window that show a surface. Fewer may be stray pulses.
CURB_HEIGHT = 0.15  # [m], the paper's average, beside a car 1.8 m wide


class Echo(NamedTuple):
    """In the street's frame."""

    x: float  # of the sonar
    y: float
    bearing: float  # [rad] of its axis, anticlockwise from square to the surface
    slant: float  # likewise of the ray that answered
    distance: float  # square to the surface; infinite if nothing answered
    deviation: float  # of that distance


def outermost_ray(rays: int, low: float = -1.0, high: float = 1.0) -> tuple[float, float]:
    """The median and the deviation of how far to one side the outermost ray lies that hits.

    The rays fall at random on a unit disc, and those between two heights on it hit.
    """
    area = _area_below(high) - _area_below(low)
    half_width = 0.5 * area / (high - low)
    expected = rays * area / math.pi
    hits = expected / (1.0 - (1.0 - area / math.pi) ** rays)  # given that there is one
    deviation = 2.0 * math.sqrt(hits / (hits + 2.0)) / (hits + 1.0)
    return half_width * (2.0 * 0.5 ** (1.0 / hits) - 1.0), half_width * deviation


def _area_below(height: float) -> float:
    return height * math.sqrt(1.0 - height**2) + math.asin(height)


class Window:
    """A sonar's latest echoes, as places on the street, so that moving does not blur them."""

    def __init__(self, mount: Mount, sonars: Sonars, facing: float, unit: float) -> None:
        """`facing` is the direction [rad] in which this sonar's surfaces are expected to lie."""
        self.mount, self.sonars, self._facing = mount, sonars, facing
        self._normal = math.cos(facing), math.sin(facing)
        self._curb_height = CURB_HEIGHT * unit
        self._depths: deque[float] = deque(maxlen=WINDOW)
        self.latest = Echo(0.0, 0.0, 0.0, 0.0, math.inf, math.inf)
        self._limit = 0.999 * sonars.range
        steepest = sonars.half_elevation - mount.pitch
        if steepest > math.radians(10):  # beyond this, the echo may be the road's
            self._limit = min(self._limit, 0.93 * mount.z / math.sin(steepest))

    def add(self, reading: float, pose: Pose) -> None:
        mount, (x, y, heading) = self.mount, pose
        dx, dy = rotate(mount.x, mount.y, math.cos(heading), math.sin(heading))
        bearing = wrap(heading + mount.yaw - self._facing)
        slant, distance, deviation = 0.0, math.inf, math.inf
        if reading < self._limit:
            slant, distance, deviation = self.interpret(reading * mount.cos_pitch, bearing)
        self.latest = Echo(x + dx, y + dy, bearing, slant, distance, deviation)
        self._depths.append((x + dx) * self._normal[0] + (y + dy) * self._normal[1] + distance)

    def interpret(self, level: float, bearing: float) -> tuple[float, float, float]:
        """The last three of an Echo. A surface answers along the ray that is squarest to it."""
        sonars = self.sonars
        aside, scatter = outermost_ray(sonars.rays, *self._heights_that_hit(level))
        slant = max(abs(bearing) - aside * sonars.half_angle, 0.0)
        slant = min(slant, sonars.widest_incidence - 0.25 * sonars.half_angle)
        scatter *= sonars.half_angle
        by_slant = level * scatter * (math.sin(slant) + scatter)
        by_noise = sonars.deviation + sonars.deviation_per_metre * level
        return (
            math.copysign(slant, bearing),
            level * math.cos(slant),
            math.hypot(by_slant, by_noise),
        )

    def _heights_that_hit(self, level: float) -> tuple[float, float]:
        """From -1 to 1 up the cone. A tilted sonar looks for the curb, which few rays meet."""
        mount, half = self.mount, self.sonars.half_elevation
        top = min((math.atan2(self._curb_height - mount.z, level) - mount.pitch) / half, 1.0)
        foot = max((math.atan2(-mount.z, level) - mount.pitch) / half, -1.0)
        return (foot, top) if mount.pitch and top > foot + 1e-3 else (-1.0, 1.0)

    def depth(self, rank: int = QUORUM - 1) -> float:
        """How far along `facing` the echo of this rank lies, from the nearest. Infinite if none."""
        return sorted(self._depths)[rank] if rank < len(self._depths) else math.inf

    def depth_near(self, expected: float, tolerance: float) -> float | None:
        """The median of the echoes that lie about there, if there are enough of them."""
        near = [depth for depth in self._depths if abs(depth - expected) < tolerance]
        return statistics.median(near) if len(near) >= QUORUM else None

    @property
    def full(self) -> bool:
        return len(self._depths) == WINDOW

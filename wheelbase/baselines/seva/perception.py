"""The odometer's pose, and each sonar's window of ten samples (section 3.2).

Everything is in the frame of the vehicle's start, whose x axis is taken to be the street's.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from wheelbase.sensors.sonar import Mount, Sonars
from wheelbase.world.geometry import Pose, along_arc, wrap

WINDOW = 10
FRONT, REAR, FAR_CURB, NEAR_CURB, SIDE = range(5)  # V0 to V4


class Window:
    """A sonar's latest echoes, as places on the street, so that moving does not blur them."""

    def __init__(self, mount: Mount, sonars: Sonars, facing: float) -> None:
        """`facing` is the direction [rad] in which this sonar's surfaces are expected to lie."""
        self._mount, self._sonars, self._facing = mount, sonars, facing
        self._samples: deque[tuple[float, float]] = deque(maxlen=WINDOW)
        # Short of this, a tilted sonar's echo cannot be the road's.
        steepest = sonars.half_elevation - mount.pitch
        road = 0.93 * mount.z / math.sin(steepest) if steepest > 0.0 else math.inf
        self._limit = min(road if steepest > math.radians(10) else math.inf, 0.999 * sonars.range)

    def add(self, reading: float, pose: Pose) -> None:
        mount, (x, y, heading) = self._mount, pose
        cos, sin = math.cos(heading), math.sin(heading)
        x, y = x + cos * mount.x - sin * mount.y, y + sin * mount.x + cos * mount.y
        # A flat surface answers along the ray of the cone that is nearest to its normal.
        off_axis = wrap(heading + mount.yaw - self._facing)
        slant = math.copysign(max(abs(off_axis) - self._sonars.half_angle, 0.0), off_axis)
        depth = x * math.cos(self._facing) + y * math.sin(self._facing)
        if reading < self._limit:
            level = reading * mount.cos_pitch
            along = x + level * math.cos(heading + mount.yaw)
            self._samples.append((along, depth + level * math.cos(slant)))
        else:
            self._samples.append((x, math.inf))

    def depth(self, rank: int = WINDOW // 2) -> float:
        """How far along `facing` the echo of this rank lies, from the nearest. Infinite if none."""
        depths = sorted(depth for _, depth in self._samples)
        return depths[rank] if rank < len(depths) else math.inf

    def x(self, age: int = WINDOW // 2) -> float:
        """Where along the street the sample of this age was taken."""
        return self._samples[max(len(self._samples) - 1 - age, 0)][0]

    @property
    def full(self) -> bool:
        return len(self._samples) == WINDOW


class Perception:
    def __init__(self, sonars: Sonars) -> None:
        right = -0.5 * math.pi
        facings = (0.0, math.pi, right, right, right)
        self.windows = [Window(m, sonars, f) for m, f in zip(sonars.mounts, facings, strict=True)]
        self.pose: Pose = (0.0, 0.0, 0.0)
        self.speed = self.steering = self._odometer = 0.0

    def update(self, seen: Mapping[str, Any]) -> None:
        rolled, turned = seen["odometer"] - self._odometer, wrap(seen["heading"] - self.pose[2])
        self.pose = along_arc(*self.pose, rolled, turned)
        self.speed = seen["speed"]
        self.steering = seen["steering"]
        self._odometer = seen["odometer"]
        for window, reading in zip(self.windows, seen["sonar"].tolist(), strict=True):
            window.add(reading, self.pose)

    def ahead(self) -> float:
        """The x of what V0 sees."""
        return self.windows[FRONT].depth()

    def behind(self) -> float:
        """The x of what V1 sees."""
        return -self.windows[REAR].depth()

    def beside(self, sonar: int, rank: int = WINDOW // 2) -> float:
        """The y of what V2, V3 or V4 sees."""
        return -self.windows[sonar].depth(rank)

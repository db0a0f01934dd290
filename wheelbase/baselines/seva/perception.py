"""The odometer's pose, and the five sonars' windows (section 3.2).

The frame is the street's, as well as it is known: x runs along it, and the curb is on the right.
"""

import math
from collections.abc import Mapping
from typing import Any

from wheelbase.baselines.seva.echoes import Window
from wheelbase.sensors.sonar import Sonars
from wheelbase.world.geometry import Pose, along_arc, wrap

FRONT, REAR, FAR_CURB, NEAR_CURB, SIDE = range(5)  # V0 to V4
_RIGHT = -0.5 * math.pi
_FACINGS = (0.0, math.pi, _RIGHT, _RIGHT, _RIGHT)


class Perception:
    def __init__(self, sonars: Sonars, unit: float, window_type: type[Window] = Window) -> None:
        self.windows = [
            window_type(mount, sonars, facing, unit)
            for mount, facing in zip(sonars.mounts, _FACINGS, strict=True)
        ]
        self.pose: Pose = (0.0, 0.0, 0.0)
        self.speed = self.steering = 0.0
        self._odometer = self._street_heading = 0.0  # the latter from the car's first

    def update(self, seen: Mapping[str, Any]) -> None:
        rolled = seen["odometer"] - self._odometer
        turned = wrap(seen["heading"] - self._street_heading - self.pose[2])
        self.pose = along_arc(*self.pose, rolled, turned)
        self.speed = seen["speed"]
        self.steering = seen["steering"]
        self._odometer = seen["odometer"]
        for window, reading in zip(self.windows, seen["sonar"].tolist(), strict=True):
            window.add(reading, self.pose)

    def turn_frame(self, angle: float) -> None:
        """Turn the frame about the car, as the street is found to run this much further left."""
        x, y, heading = self.pose
        self.pose = (x, y, heading - angle)
        self._street_heading += angle

    def ahead(self) -> float:
        """The x of what V0 sees."""
        return self.windows[FRONT].depth()

    def behind(self) -> float:
        """The x of what V1 sees."""
        return -self.windows[REAR].depth()

    def curb(self, sonar: int, expected: float, tolerance: float) -> float | None:
        """The y at which V2 or V3 detects the curb. An echo from elsewhere is a car's."""
        depth = self.windows[sonar].depth_near(-expected, tolerance)
        return None if depth is None else -depth

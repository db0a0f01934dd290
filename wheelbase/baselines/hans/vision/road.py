"""The road's two side lines in the picture, and the vehicle's pose between them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wheelbase.baselines.hans.vision.lines import Line
from wheelbase.compiled.records import Floats
from wheelbase.sensors.imaging.pinhole import Pinhole


@dataclass(frozen=True)
class RoadLines:
    left: Line
    right: Line
    bend: float = 0.0  # [px^2]: a curve moves both lines by this, over the drop

    @classmethod
    def seen_from(cls, camera: Pinhole, width: float, offset: float, heading: float) -> Self:
        """A straight road, from a rear axle at this pose against its centre line."""
        intercept = camera.centre + camera.focal_px * math.tan(heading)
        eye = offset + camera.x * math.sin(heading)
        scale = camera.mount_height * math.cos(heading)
        left, right = (Line(intercept, (eye + side * 0.5 * width) / scale) for side in (-1, 1))
        return cls(left, right)

    @property
    def vanishing(self) -> float:
        return 0.5 * (self.left.intercept + self.right.intercept)

    def columns(self, drops: Floats, share: float | Floats) -> Floats:
        """Of the line that lies this share of the way from the left line to the right."""
        intercept = self.left.intercept + share * (self.right.intercept - self.left.intercept)
        slope = self.left.slope + share * (self.right.slope - self.left.slope)
        return intercept + slope * drops + self.bend / drops

    def pose(self, camera: Pinhole, near: float, far: float) -> tuple[float, float]:
        """The rear axle's offset and heading, against the centre line's chord from near to far."""
        drops = camera.focal_px * camera.mount_height / np.array([near, far])
        pixels = np.column_stack([self.columns(drops, 0.5), drops + camera.horizon_row])
        (x, y), (far_x, far_y) = camera.to_ground(pixels).tolist()
        heading = -math.atan2(far_y - y, far_x - x)
        return -x * math.sin(heading) - y * math.cos(heading), heading


def slope_between(camera: Pinhole, width: float, intercept: float) -> float:
    """The difference in slope of two lines that are `width` metres apart on the ground."""
    return (
        width / camera.mount_height * math.hypot(1, (intercept - camera.centre) / camera.focal_px)
    )


def extrapolated(line: Line, camera: Pinhole, width: float, side: int) -> Line:
    """The line that lies `width` metres to the left (-1) or right (1) of another."""
    return Line(line.intercept, line.slope + side * slope_between(camera, width, line.intercept))

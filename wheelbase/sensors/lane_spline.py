"""A fast model of the ABV paper's lane tracker: the lane's centre line, at a spline's knots."""

from dataclasses import dataclass

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import cos_sin, rotate
from wheelbase.world.road import Road, lane_offset, pose_at
from wheelbase.world.streams import Noise, normal, random

KNOTS = np.array([0.0, 6.0, 12.0, 21.0, 33.0, 50.0])  # [m] ahead of the rear axle


@dataclass(frozen=True)
class SplineCamera:
    """Its errors are those of the whole curve: an offset, a heading and a curvature.

    The defaults are those that benchmarks/lane_camera.py measures on rendered frames.
    """

    x: float  # [m] ahead of the rear axle
    z: float
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream
    offset_deviation: float = 0.02  # [m]
    heading_deviation: float = 0.003  # [rad]
    curvature_deviation: float = 3e-4  # [1/m]
    dropout_rate: float = 2e-4


@kernel
def see_centre_line(
    camera: SplineCamera,
    road: Road,
    lane: int,
    station: float,
    place: tuple[float, float, float, float],
    noise: Noise,
    lefts: Floats,
) -> bool:
    """Fill in how far left a lane's centre lies at each knot, unless this frame fails."""
    if random(noise) < noise.level * camera.dropout_rate:
        return False
    offset = noise.level * camera.offset_deviation * normal(noise)
    slope = noise.level * camera.heading_deviation * normal(noise)
    bend = noise.level * camera.curvature_deviation * normal(noise)
    for index in range(len(KNOTS)):
        ahead = KNOTS[index]
        x, y, heading = pose_at(road, station + ahead, lane_offset(road, lane))
        x, y = rotate(x - place[0], y - place[1], place[2], -place[3])
        cos, sin = cos_sin(heading)
        cos, sin = rotate(cos, sin, place[2], -place[3])
        lefts[index] = (
            y + (ahead - x) * sin / max(cos, 0.3) + offset + ahead * (slope + 0.5 * ahead * bend)
        )
    return True

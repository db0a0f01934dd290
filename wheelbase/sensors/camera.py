"""A fast model of what a lane camera's pipeline reports: the lane pose, and vehicles by zone."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import cos_sin, rotate
from wheelbase.world.road import Road, curvature_at, lane_at, pose_at
from wheelbase.world.streams import Noise, normal, random, uniform
from wheelbase.world.traffic import Traffic, gap_between

ZONES = 10
# Zones lengthen with distance, as an image resolves less there. In shares of the range.
_ZONE_EDGES = (0.0, 0.06, 0.12, 0.19, 0.26, 0.34, 0.43, 0.53, 0.65, 0.8, 1.0)
_VISIBLE_SHARE = 0.3  # of a vehicle's width, for it to be detected


@dataclass(frozen=True)
class LaneCamera:
    """A camera on the vehicle's centre line. `noise` scales every deviation and rate of faults.

    The defaults are those of HANS's pipeline on rendered frames: benchmarks/highway_camera.py.
    """

    x: float  # [m] ahead of the rear axle
    z: float
    range: float  # [m] from the front bumper
    offset_deviation: float  # [m]
    noise: float = 1.0  # for the Briefing; a kernel takes the episode's level from its stream
    half_angle: float = math.radians(25)
    heading_deviation: float = 0.0025  # [rad]
    lane_dropout_rate: float = 0.0005
    range_deviation: float = 0.045  # of the distance, at full range; less when nearer
    miss_rate: float = 0.25  # at full range, where a car is 10 pixels wide; far less when nearer
    ghost_rate: float = 0.001  # in each lane and frame

    @property
    def spread(self) -> float:
        return math.tan(self.half_angle)

    @property
    def zone_edges(self) -> Annotated[Floats, ZONES + 1]:
        return np.array([self.range * share for share in _ZONE_EDGES])


@kernel
def see_lane(
    camera: LaneCamera, road: Road, station: float, offset: float, heading: float, noise: Noise
) -> tuple[bool, float, float]:
    """Whether the lines were found, and the rear axle's offset and heading against them.

    The pipeline fits straight lines, so in a curve it reports the pose against a chord.
    """
    if abs(heading) > camera.half_angle * 2.0:
        return False, 0.0, 0.0
    if random(noise) < noise.level * camera.lane_dropout_rate:
        return False, 0.0, 0.0
    near, far = 0.1 * camera.range, 0.4 * camera.range
    curvature = curvature_at(road, station + near)
    offset += 0.5 * curvature * near * far + noise.level * camera.offset_deviation * normal(noise)
    heading -= 0.5 * curvature * (near + far)
    return True, offset, heading + noise.level * camera.heading_deviation * normal(noise)


@kernel
def _bearings(
    camera: LaneCamera,
    traffic: Traffic,
    rank: int,
    road: Road,
    place: tuple[float, float, float, float],
) -> tuple[float, float]:
    """The tangents of the bearings of a car's right and left edges."""
    x, y, heading = pose_at(road, traffic.station[rank], traffic.offset[rank])
    ahead, left = rotate(x - place[0], y - place[1], place[2], -place[3])
    cos, sin = cos_sin(heading)
    cos, sin = rotate(cos, sin, place[2], -place[3])
    right_edge, left_edge = math.inf, -math.inf
    half_length, half_width = 0.5 * traffic.length[rank], 0.5 * traffic.width[rank]
    for along in (-half_length, half_length):
        for across in (-half_width, half_width):
            dx, dy = rotate(along, across, cos, sin)
            tangent = (left + dy) / max(ahead + dx - camera.x, 1e-3)
            right_edge, left_edge = min(right_edge, tangent), max(left_edge, tangent)
    return right_edge, left_edge


@kernel
def _report(camera: LaneCamera, gap: float, noise: Noise, zones: Floats) -> None:
    """Mark the zone of a visible vehicle, unless it is missed."""
    share = gap / camera.range
    if random(noise) < noise.level * camera.miss_rate * share**5:
        return
    gap *= 1.0 + noise.level * camera.range_deviation * share * normal(noise)
    confidence = 1.0 - 0.3 * share - noise.level * uniform(noise, 0.0, 0.2)
    for zone in range(ZONES):
        if gap < camera.zone_edges[zone + 1]:
            zones[zone] = max(confidence, 0.1)
            return


@kernel
def see_vehicles(
    camera: LaneCamera,
    traffic: Traffic,
    road: Road,
    place: tuple[float, float, float, float],
    noise: Noise,
    zones: Floats,
) -> None:
    """Fill `zones[lane, zone]` with the confidence in each lane's nearest visible vehicle.

    `place` is the ego's x, y, cos, sin.
    """
    for lane in range(road.lanes):
        for zone in range(ZONES):
            zones[lane, zone] = 0.0
        if random(noise) < noise.level * camera.ghost_rate:
            zones[lane, int(random(noise) * ZONES)] = uniform(noise, 0.2, 0.6)

    reported = 0
    hidden_right, hidden_left = 0.0, 0.0  # what the nearest visible vehicle covers
    for other in range(traffic.ego + 1, traffic.count):
        gap = gap_between(traffic, traffic.ego, other)
        if gap > camera.range:
            break
        offset, half_width = traffic.offset[other], 0.5 * traffic.width[other]
        lanes = 1 << lane_at(road, offset - half_width)
        lanes = (lanes | 1 << lane_at(road, offset + half_width)) & ~reported
        if lanes == 0:
            continue
        right, left = _bearings(camera, traffic, other, road, place)
        width = min(left - right, 2.0 * camera.spread)
        right, left = max(right, -camera.spread), min(left, camera.spread)
        hidden = max(min(left, hidden_left) - max(right, hidden_right), 0.0)
        if left - right - hidden > _VISIBLE_SHARE * width:
            for lane in range(road.lanes):
                if lanes & (1 << lane):
                    _report(camera, max(gap, 0.0), noise, zones[lane])
            if reported == 0:
                hidden_right, hidden_left = right, left
            reported |= lanes

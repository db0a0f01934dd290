"""A road of joined arcs. A place on it is a `station` along its middle and an `offset` to the left.

Lane 0 is the rightmost. The first and last arcs are straight, and carry on without end.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import along_arc, clip, rotate
from wheelbase.world.streams import Stream, uniform

MAX_LANES = 6
_ARCS = 16
_MOST_TURN = 12.0  # [rad] for all the arcs together, so that a long road has gentler curves


class Arc:
    """The pose at which an arc starts, and its curvature [1/m, left positive]."""

    x: float
    y: float
    heading: float
    cos: float
    sin: float
    curvature: float


class Road:
    lanes: int
    lane_width: float
    right_end: float  # the station at which the rightmost lane ends
    left_end: float
    arc_length: float
    arcs: Annotated[Sequence[Arc], _ARCS]


@kernel
def lay_road(
    road: Road, lanes: int, lane_width: float, length: float, curvature: float, stream: Stream
) -> None:
    """Lay `length` of road along +x from the origin, with random curvatures up to `curvature`."""
    road.lanes, road.lane_width = lanes, lane_width
    road.right_end = road.left_end = math.inf
    curvature = min(curvature, _MOST_TURN / length)
    road.arc_length = length / (_ARCS - 1)
    x = y = heading = 0.0
    for index in range(_ARCS):
        arc = road.arcs[index]
        arc.x, arc.y, arc.heading = x, y, heading
        arc.cos, arc.sin = math.cos(heading), math.sin(heading)
        arc.curvature = uniform(stream, -curvature, curvature) if 0 < index < _ARCS - 1 else 0.0
        x, y, heading = along_arc(x, y, heading, road.arc_length, arc.curvature * road.arc_length)


@kernel
def lane_offset(road: Road, lane: int) -> float:
    """The offset of a lane's centre."""
    return (lane + 0.5 - 0.5 * road.lanes) * road.lane_width


@kernel
def lanes_from_the_right(road: Road, offset: float) -> float:
    """With its fraction dropped, this is `lane_at`."""
    return clip(offset / road.lane_width + 0.5 * road.lanes, 0.0, road.lanes - 1.0)


@kernel
def lane_at(road: Road, offset: float) -> int:
    """The lane that an offset is in, or the nearest one."""
    return int(lanes_from_the_right(road, offset))


@kernel
def open_lanes(road: Road, station: float) -> tuple[int, int]:
    """The rightmost and the leftmost lane that have not ended by this station."""
    rightmost = 1 if station > road.right_end else 0
    leftmost = road.lanes - 2 if station > road.left_end else road.lanes - 1
    return rightmost, leftmost


@kernel
def lane_is_open(road: Road, lane: int, station: float) -> bool:
    rightmost, leftmost = open_lanes(road, station)
    return rightmost <= lane <= leftmost


@kernel
def edges_at(road: Road, station: float) -> tuple[float, float]:
    """The offsets of the right and the left edge line."""
    rightmost, leftmost = open_lanes(road, station)
    middle = 0.5 * road.lanes
    return (rightmost - middle) * road.lane_width, (leftmost + 1 - middle) * road.lane_width


@kernel
def _arc_index(road: Road, station: float) -> int:
    return min(max(int(station / road.arc_length), 0), _ARCS - 1)


@kernel
def curvature_at(road: Road, station: float) -> float:
    return road.arcs[_arc_index(road, station)].curvature


@kernel
def pose_at(road: Road, station: float, offset: float) -> tuple[float, float, float]:
    """The position of a place on the road, and the road's heading there."""
    index = _arc_index(road, station)
    arc, distance = road.arcs[index], station - index * road.arc_length
    # A line beside an arc is an arc too, shorter on the inside.
    return along_arc(
        arc.x - offset * arc.sin,
        arc.y + offset * arc.cos,
        arc.heading,
        distance * (1.0 - arc.curvature * offset),
        distance * arc.curvature,
    )


@kernel
def trace(road: Road, offset: float, stations: Floats, points: Floats) -> None:
    """Fill `points` with the positions of these stations, all at one offset."""
    for index in range(len(stations)):
        points[index, 0], points[index, 1], _ = pose_at(road, stations[index], offset)


@kernel
def locate(road: Road, x: float, y: float, near: float) -> tuple[float, float, float]:
    """The station and offset of a point, and the road's heading there. Searches from `near`."""
    index = _arc_index(road, near)
    station = offset = heading = 0.0
    for _ in range(_ARCS):
        arc = road.arcs[index]
        ahead, left = rotate(x - arc.x, y - arc.y, arc.cos, -arc.sin)
        k = arc.curvature
        sine, cosine = k * ahead, 1.0 - k * left
        turn = math.atan2(sine, cosine)
        station = index * road.arc_length + (turn / k if k != 0.0 else ahead)
        # The difference of two radii, written so that it holds as the curvature goes to zero.
        radius_ratio = math.sqrt(sine * sine + cosine * cosine)
        offset = (2.0 * left - k * (ahead * ahead + left * left)) / (1.0 + radius_ratio)
        heading = arc.heading + turn
        found = _arc_index(road, station)
        if found == index:
            break
        index += 1 if found > index else -1
    return station, offset, heading

"""The cars on a road: where they are, in what order, and how they move.

What their drivers decide is in `drivers`. A car that is changing lanes holds both, so that nobody
drives into it.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated, Any

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Bytes, Floats, Ints, Singles
from wheelbase.compiled.vectors import WIDTH, as_bits, eight, eight_from, replaced
from wheelbase.world.geometry import Box, at_least, cos_sin, place_box, wrap
from wheelbase.world.road import MAX_LANES, Road, lane_at, lane_offset, locate, pose_at
from wheelbase.world.vehicle import Motion

MAX_CARS = 60  # besides the ego: a set of cars is the bits of one integer
PLACES = 64  # in each array. After the last car comes one that is infinitely far ahead.


class Role(IntEnum):
    """What moves a car."""

    FLOWING = 0  # one of the traffic, driven by IDM
    IDM = 1  # placed by the scenario, and driven by IDM
    STEADY = 2  # holds its speed and lane, whatever is ahead
    BARRIER = 3


class Traffic:
    """One array for each property of a car, sorted from back to front. An index is a `rank`."""

    count: int  # with the ego
    ego: int  # its rank. The others react to its entry, and its task moves it.
    holders: Annotated[Ints, MAX_LANES]  # of each lane, one bit for each rank
    changing: int  # likewise, the cars that are changing lanes
    obstacles: int  # how many are barriers or steady, and so may stand in a lane for good
    lane: Annotated[Bytes, PLACES]  # the one that it is in, or moving to
    other_lane: Annotated[Bytes, PLACES]  # the one that it is leaving; otherwise the same
    role: Annotated[Bytes, PLACES]
    identity: Annotated[Bytes, PLACES]  # in the order of adding, from the ego's 0
    keeps_lane: Annotated[Bytes, PLACES]
    goal_lane: Annotated[Bytes, PLACES]  # to which an event has sent it, or -1
    station: Annotated[Floats, PLACES]  # of the body's centre
    offset: Annotated[Floats, PLACES]
    speed: Annotated[Floats, PLACES]
    desired_speed: Annotated[Floats, PLACES]
    acceleration: Annotated[Floats, PLACES]
    headway: Annotated[Floats, PLACES]  # [s] that its driver likes to keep
    length: Annotated[Singles, PLACES]
    width: Annotated[Singles, PLACES]
    slope: Annotated[Singles, PLACES]  # of its path, against the road
    change: Annotated[Singles, PLACES]  # the share of a lane change still to do
    change_rate: Annotated[Floats, PLACES]  # the share that it does in a metre
    lateral_speed: Annotated[Singles, PLACES]  # if not 0, it changes lanes by time instead
    cruising_speed: Annotated[Floats, PLACES]  # what it desires when nothing holds it up
    forced: Annotated[Floats, PLACES]  # if not 0, the rate at which it goes to the desired speed
    speed_up: Annotated[Floats, PLACES]  # [m/s^2] by which the desired speed grows


@kernel
def add_car(
    traffic: Traffic,
    road: Road,
    station: float,
    lane: int,
    speed: float,
    length: float,
    width: float,
) -> int:
    """Add a car at its desired speed, in the middle of a lane, and give its rank. Sort afterwards.

    The first is the ego. Its driver's `headway` is left for the caller.
    """
    rank = traffic.count
    if rank > MAX_CARS:
        raise IndexError("The road has no room for another car.")
    traffic.station[rank] = station
    traffic.offset[rank] = lane_offset(road, lane)
    traffic.speed[rank] = traffic.desired_speed[rank] = traffic.cruising_speed[rank] = speed
    traffic.length[rank] = length
    traffic.width[rank] = width
    traffic.lane[rank] = traffic.other_lane[rank] = lane
    traffic.goal_lane[rank] = -1
    traffic.identity[rank] = rank
    traffic.count += 1
    traffic.station[traffic.count] = math.inf
    return rank


@kernel
def everyone(traffic: Traffic) -> int:
    """As bits, by rank."""
    return (1 << traffic.count) - 1


@kernel
def gap_between(traffic: Traffic, follower: int, leader: int) -> float:
    """From bumper to bumper; negative when they are side by side."""
    half_lengths = 0.5 * (traffic.length[leader] + traffic.length[follower])
    return float(traffic.station[leader] - traffic.station[follower] - half_lengths)


@kernel
def leader_of(traffic: Traffic, rank: int, lane: int) -> int:
    """The next rank ahead in a lane. With none, `traffic.count`: the car infinitely far ahead."""
    return int(trailing_zeros(traffic.holders[lane] & (-2 << rank) | 1 << traffic.count))


@kernel
def leaders_of(traffic: Traffic, first: int, lanes: Bytes) -> int:
    """`leader_of` for eight ranks from `first`, each in its entry of `lanes`."""
    leaders = eight(0)
    for place in range(WIDTH):
        rank = first + place
        leaders = replaced(leaders, place, leader_of(traffic, rank, lanes[rank]))
    return leaders


@kernel
def follower_of(traffic: Traffic, rank: int, lane: int) -> int:
    """The next rank behind in a lane, or -1."""
    return int(63 - leading_zeros(traffic.holders[lane] & ((1 << rank) - 1)))


@kernel
def rank_of(traffic: Traffic, identity: int) -> int:
    for rank in range(traffic.count):
        if traffic.identity[rank] == identity:
            return rank
    return traffic.count


@kernel
def swap(values: Any, rank: int) -> None:
    values[rank], values[rank - 1] = values[rank - 1], values[rank]


@kernel
def swap_with_the_car_before(traffic: Traffic, rank: int) -> None:
    swap(traffic.lane, rank)
    swap(traffic.other_lane, rank)
    swap(traffic.identity, rank)
    swap(traffic.role, rank)
    swap(traffic.keeps_lane, rank)
    swap(traffic.goal_lane, rank)
    swap(traffic.station, rank)
    swap(traffic.offset, rank)
    swap(traffic.speed, rank)
    swap(traffic.desired_speed, rank)
    swap(traffic.acceleration, rank)
    swap(traffic.headway, rank)
    swap(traffic.length, rank)
    swap(traffic.width, rank)
    swap(traffic.slope, rank)
    swap(traffic.change, rank)
    swap(traffic.change_rate, rank)
    swap(traffic.lateral_speed, rank)
    swap(traffic.cruising_speed, rank)
    swap(traffic.forced, rank)
    swap(traffic.speed_up, rank)
    if traffic.ego == rank:
        traffic.ego = rank - 1
    elif traffic.ego == rank - 1:
        traffic.ego = rank


@kernel
def sort_cars(traffic: Traffic, road: Road) -> None:
    """Restore the order, by insertion as little changes in a step, and note who holds each lane."""
    for first in range(1, traffic.count):
        rank = first
        while rank > 0 and traffic.station[rank - 1] > traffic.station[rank]:
            swap_with_the_car_before(traffic, rank)
            rank -= 1
    held = changing = 0
    for lane in range(road.lanes):
        holders = 0
        for first in range(0, traffic.count, WIDTH):
            cars = eight_from(first)
            holds = (traffic.lane[cars] == lane) | (traffic.other_lane[cars] == lane)
            holders |= as_bits(holds) << first
        holders &= everyone(traffic)
        traffic.holders[lane] = holders
        changing |= held & holders
        held |= holders
    traffic.changing = changing & ~(1 << traffic.ego)


@kernel
def track_ego(
    traffic: Traffic, road: Road, body: Box, motion: Motion, noticed: float
) -> tuple[float, float]:
    """Put the ego's entry where its body is, and sort. The others notice this share of its width.

    Gives its heading against the road's, and half its width across the road.
    """
    ego = traffic.ego
    station, offset, heading = locate(road, body.x, body.y, traffic.station[ego])
    askew = wrap(motion.heading - heading)
    cos, sin = cos_sin(askew)
    across = body.half_width * abs(cos) + body.half_length * abs(sin)
    traffic.station[ego] = station
    traffic.offset[ego] = offset
    traffic.speed[ego] = max(motion.speed * cos, 0.0)
    traffic.lane[ego] = lane_at(road, offset - noticed * across)
    traffic.other_lane[ego] = lane_at(road, offset + noticed * across)
    sort_cars(traffic, road)
    return askew, across


@kernel
def begin_lane_change(traffic: Traffic, rank: int, direction: int, length: float) -> None:
    """Start a car moving one lane to the left (+1) or right (-1), over this length of road."""
    traffic.lane[rank] += direction
    traffic.change[rank] = 1.0
    traffic.change_rate[rank] = 1.0 / length
    traffic.holders[traffic.lane[rank]] |= 1 << rank
    traffic.changing |= 1 << rank


@kernel
def _cross(traffic: Traffic, road: Road, rank: int, duration: float) -> None:
    """Carry a lane change on: along a smooth step, or at a steady lateral speed."""
    middle = lane_offset(road, traffic.lane[rank])
    across = (traffic.lane[rank] - traffic.other_lane[rank]) * road.lane_width
    speed, lateral_speed = traffic.speed[rank], traffic.lateral_speed[rank]
    if lateral_speed:
        to_do = max(traffic.change[rank] - lateral_speed * duration / road.lane_width, 0.0)
        traffic.offset[rank] = middle - across * to_do
        slope = lateral_speed / max(speed, 2.0 * lateral_speed)
        traffic.slope[rank] = math.copysign(slope, across) if to_do else 0.0
    else:
        rate = traffic.change_rate[rank]
        to_do = max(traffic.change[rank] - speed * duration * rate, 0.0)
        traffic.offset[rank] = middle - across * to_do * to_do * (3.0 - 2.0 * to_do)
        traffic.slope[rank] = across * 6.0 * to_do * (1.0 - to_do) * rate
    traffic.change[rank] = to_do
    if traffic.change[rank] == 0.0:
        traffic.other_lane[rank] = traffic.lane[rank]


@kernel
def move_cars(traffic: Traffic, road: Road, duration: float) -> None:
    """Move every car. The ego's entry is only carried along, until its task puts it right."""
    for first in range(0, traffic.count, WIDTH):
        cars = eight_from(first)
        speed = at_least(traffic.speed[cars] + traffic.acceleration[cars] * duration, 0.0)
        traffic.station[cars] += 0.5 * (traffic.speed[cars] + speed) * duration
        traffic.speed[cars] = speed
    changing = traffic.changing
    while changing:
        _cross(traffic, road, trailing_zeros(changing), duration)
        changing &= changing - 1


@kernel
def place_car(box: Box, traffic: Traffic, rank: int, road: Road, height: float) -> None:
    """Put a box where a car is."""
    x, y, heading = pose_at(road, traffic.station[rank], traffic.offset[rank])
    if traffic.slope[rank]:
        heading += math.atan(traffic.slope[rank])
    place_box(box, x, y, heading, traffic.length[rank], traffic.width[rank], height)


@kernel
def gather_nearby(
    traffic: Traffic, road: Road, reach: float, height: float, boxes: Sequence[Box]
) -> int:
    """Put boxes where the cars within this gap of the ego are, and count them."""
    ego, count = traffic.ego, 0
    for direction in (1, -1):
        rank = ego + direction
        while 0 <= rank < traffic.count and count < len(boxes):
            if gap_between(traffic, ego, rank) > reach or gap_between(traffic, rank, ego) > reach:
                break
            place_car(boxes[count], traffic, rank, road, height)
            rank += direction
            count += 1
    return count

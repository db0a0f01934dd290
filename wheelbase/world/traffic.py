"""Cars on a road, following by IDM and changing lanes by MOBIL.

Treiber, Hennecke and Helbing, "Congested traffic states in empirical observations and microscopic
simulations"; Kesting, Treiber and Helbing, "General lane-changing model MOBIL for car-following
models". A car that is changing lanes holds both, so nobody drives into it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Byte, Ints, Single
from wheelbase.world.geometry import Box, at_least, cos_sin, place_box, wrap
from wheelbase.world.road import Road, lane_at, lane_offset, locate, pose_at
from wheelbase.world.vehicle import Motion

MAX_CARS = 48
MAX_LANES = 4
_THINKING_TIME = 15  # steps between one driver's thoughts of changing lanes


@dataclass(frozen=True)
class Drivers:
    """How the other drivers behave, in SI units."""

    acceleration: float = 1.5
    comfortable_braking: float = 2.0
    max_braking: float = 9.0
    headway: float = 1.2
    standstill_gap: float = 2.0
    politeness: float = 0.3
    change_threshold: float = 0.1  # acceleration that a lane change must gain
    keep_right_bias: float = 0.3  # above the threshold, so that an empty road is driven right
    safe_braking: float = 2.5  # the most that a lane change may ask of anyone
    change_length: float = 55.0

    @property
    def change_rate(self) -> float:
        return 1.0 / self.change_length

    @property
    def approach_gain(self) -> float:
        return 0.5 / math.sqrt(self.acceleration * self.comfortable_braking)


class Car:
    station: float  # of the body's centre
    offset: float
    speed: float
    desired_speed: float
    acceleration: float
    slope: Single  # of its path, against the road
    length: Single
    width: Single
    change: Single  # the share of a lane change still to do
    lane: Byte  # the one that it is in, or moving to
    other_lane: Byte  # the one that it is leaving; otherwise the same
    identity: Byte  # 0 is the ego: the others react to it, and its task moves it
    keeps_lane: bool


class Traffic:
    """The cars are kept sorted from back to front, so a car's index is its rank."""

    count: int  # with the ego
    ego: int
    holders: Annotated[Ints, MAX_LANES]  # of each lane, one bit for each rank
    changing: int  # likewise
    cars: Annotated[list[Car], MAX_CARS + 2]  # after the last, one that is infinitely far


@kernel
def add_car(
    traffic: Traffic,
    road: Road,
    station: float,
    lane: int,
    speed: float,
    length: float,
    width: float,
) -> Car:
    """Add a car at its desired speed, in the centre of a lane. The first is the ego. Sort after."""
    car = traffic.cars[traffic.count]
    car.station, car.offset = station, lane_offset(road, lane)
    car.speed = car.desired_speed = speed
    car.length, car.width = length, width
    car.lane = car.other_lane = lane
    car.identity = traffic.count
    traffic.count += 1
    traffic.cars[traffic.count].station = math.inf
    return car


@kernel
def gap_between(follower: Car, leader: Car) -> float:
    """From bumper to bumper; negative when they are side by side."""
    return leader.station - follower.station - 0.5 * (leader.length + follower.length)


@kernel
def _free_acceleration(car: Car, drivers: Drivers) -> float:
    """IDM's first term: the urge to reach the desired speed."""
    ratio = (car.speed + 1e-9) / car.desired_speed  # a car that wants to stand gets infinity
    urge = drivers.acceleration * (1.0 - (ratio * ratio) * (ratio * ratio))
    return at_least(urge, -drivers.comfortable_braking)


@kernel
def braking_for(follower: Car, leader: Car, drivers: Drivers) -> float:
    """IDM's second term: the deceleration that a leader asks of its follower."""
    closing = follower.speed - leader.speed
    moving_gap = follower.speed * (drivers.headway + closing * drivers.approach_gain)
    wanted = drivers.standstill_gap + at_least(moving_gap, 0.0)
    ratio = wanted / at_least(gap_between(follower, leader), 1e-3)
    return drivers.acceleration * ratio * ratio


@kernel
def leader_of(traffic: Traffic, rank: int, lane: int) -> int:
    """The next rank ahead in a lane. With none, `traffic.count`: the car infinitely far ahead."""
    return int(trailing_zeros(traffic.holders[lane] & (-2 << rank) | 1 << traffic.count))


@kernel
def follower_of(traffic: Traffic, rank: int, lane: int) -> int:
    """The next rank behind in a lane, or -1."""
    return int(63 - leading_zeros(traffic.holders[lane] & ((1 << rank) - 1)))


@kernel
def _lane_cost(traffic: Traffic, rank: int, lane: int, drivers: Drivers) -> tuple[float, float]:
    """The braking that a car causes by being in a lane: as MOBIL weighs it, and at its worst."""
    car, leader = traffic.cars[rank], traffic.cars[leader_of(traffic, rank, lane)]
    own, behind = braking_for(car, leader, drivers), follower_of(traffic, rank, lane)
    if behind < 0:
        return own, own
    imposed = braking_for(traffic.cars[behind], car, drivers)
    anyway = braking_for(traffic.cars[behind], leader, drivers)
    return own + drivers.politeness * (imposed - anyway), max(own, imposed)


@kernel
def begin_lane_change(traffic: Traffic, rank: int, direction: int) -> None:
    """Start a car moving one lane to the left (+1) or right (-1)."""
    car = traffic.cars[rank]
    car.lane += direction
    car.change = 1.0
    traffic.holders[car.lane] |= 1 << rank
    traffic.changing |= 1 << rank


@kernel
def _consider_lane_change(traffic: Traffic, road: Road, rank: int, drivers: Drivers) -> None:
    """MOBIL: change if it is safe, and gains more than it costs the others."""
    lane = traffic.cars[rank].lane
    staying, _ = _lane_cost(traffic, rank, lane, drivers)
    for direction in (-1, 1):
        needed = drivers.change_threshold + direction * drivers.keep_right_bias
        if 0 <= lane + direction < road.lanes and staying > needed:
            moving, worst = _lane_cost(traffic, rank, lane + direction, drivers)
            if worst < drivers.safe_braking and staying - moving > needed:
                begin_lane_change(traffic, rank, direction)
                return


@kernel
def sort_cars(traffic: Traffic, road: Road) -> None:
    """Restore the order, by insertion as little changes in a step, and note who holds each lane."""
    cars, count = traffic.cars, traffic.count
    for first in range(1, count):
        rank = first
        while rank > 0 and cars[rank - 1].station > cars[rank].station:
            cars[count] = cars[rank]  # the place after the last car serves for the swap
            cars[rank] = cars[rank - 1]
            cars[rank - 1] = cars[count]
            if rank - 1 <= traffic.ego <= rank:
                traffic.ego = 2 * rank - 1 - traffic.ego
            rank -= 1
    cars[count].station = math.inf
    held = changing = 0
    for lane in range(road.lanes):
        holders = 0
        for rank in range(count):
            holders |= int((cars[rank].lane == lane) | (cars[rank].other_lane == lane)) << rank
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
    entry = traffic.cars[traffic.ego]
    entry.station, entry.offset, heading = locate(road, body.x, body.y, entry.station)
    askew = wrap(motion.heading - heading)
    cos, sin = cos_sin(askew)
    across = body.half_width * abs(cos) + body.half_length * abs(sin)
    entry.speed = max(motion.speed * cos, 0.0)
    entry.lane = lane_at(road, entry.offset - noticed * across)
    entry.other_lane = lane_at(road, entry.offset + noticed * across)
    sort_cars(traffic, road)
    return askew, across


@kernel
def _idm(traffic: Traffic, rank: int, lane: int, drivers: Drivers) -> float:
    car, leader = traffic.cars[rank], traffic.cars[leader_of(traffic, rank, lane)]
    wish = _free_acceleration(car, drivers) - braking_for(car, leader, drivers)
    return at_least(wish, -drivers.max_braking)


@kernel
def decide(traffic: Traffic, road: Road, drivers: Drivers, step: int) -> None:
    """Let every driver choose a lane and an acceleration. The cars must be sorted."""
    cars = traffic.cars
    for rank in range(step % _THINKING_TIME, traffic.count, _THINKING_TIME):
        if rank != traffic.ego and cars[rank].change == 0.0 and not cars[rank].keeps_lane:
            _consider_lane_change(traffic, road, rank, drivers)
    for rank in range(traffic.count):
        cars[rank].acceleration = _idm(traffic, rank, cars[rank].lane, drivers)
    changing = traffic.changing
    while changing:
        rank, changing = trailing_zeros(changing), changing & (changing - 1)
        car = cars[rank]
        car.acceleration = min(car.acceleration, _idm(traffic, rank, car.other_lane, drivers))


@kernel
def _cross(car: Car, road: Road, distance: float, drivers: Drivers) -> None:
    """Carry a lane change on, along a smooth step."""
    left = max(car.change - distance * drivers.change_rate, 0.0)
    across = (car.lane - car.other_lane) * road.lane_width
    car.offset = lane_offset(road, car.lane) - across * left * left * (3.0 - 2.0 * left)
    car.slope = across * 6.0 * left * (1.0 - left) * drivers.change_rate
    car.change = left
    if left == 0.0:
        car.other_lane = car.lane


@kernel
def move_cars(traffic: Traffic, road: Road, drivers: Drivers, duration: float) -> None:
    """Move every car. The ego's entry is only carried along, until its task puts it right."""
    for rank in range(traffic.count):
        car = traffic.cars[rank]
        speed = at_least(car.speed + car.acceleration * duration, 0.0)
        car.station += 0.5 * (car.speed + speed) * duration
        car.speed = speed
    changing = traffic.changing
    while changing:
        car, changing = traffic.cars[trailing_zeros(changing)], changing & (changing - 1)
        _cross(car, road, car.speed * duration, drivers)


@kernel
def place_car(box: Box, car: Car, road: Road, height: float) -> None:
    """Put a box where a car is."""
    x, y, heading = pose_at(road, car.station, car.offset)
    heading += math.atan(car.slope) if car.slope else 0.0
    place_box(box, x, y, heading, car.length, car.width, height)


@kernel
def gather_nearby(
    traffic: Traffic, road: Road, behind: float, ahead: float, height: float, boxes: Sequence[Box]
) -> int:
    """Put boxes where the cars within these gaps of the ego are, and count them."""
    ego, count = traffic.cars[traffic.ego], 0
    for direction in (1, -1):
        rank = traffic.ego + direction
        while 0 <= rank < traffic.count and count < len(boxes):
            car = traffic.cars[rank]
            if gap_between(ego, car) > ahead or gap_between(car, ego) > behind:
                break
            place_car(boxes[count], car, road, height)
            rank, count = rank + direction, count + 1
    return count

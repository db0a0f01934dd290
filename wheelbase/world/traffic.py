"""Cars on a road, following by IDM and changing lanes by MOBIL.

Treiber, Hennecke and Helbing, "Congested traffic states in empirical observations and microscopic
simulations"; Kesting, Treiber and Helbing, "General lane-changing model MOBIL for car-following
models". A car that is changing lanes holds both, so nobody drives into it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Ints
from wheelbase.world.geometry import Box, place_box
from wheelbase.world.road import Road, lane_offset, pose_at

MAX_CARS = 48
MAX_LANES = 4
EGO = 0  # the ego's entry among the cars: the others react to it, and its task moves it
NOBODY = -1
_THINKING_TIME = 10  # steps between one driver's thoughts of changing lanes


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
    def approach_gain(self) -> float:
        return 0.5 / math.sqrt(self.acceleration * self.comfortable_braking)


class Car:
    station: float  # of the body's centre
    offset: float
    slope: float  # of its path, against the road
    speed: float
    desired_speed: float
    acceleration: float
    length: float
    width: float
    lane: int  # the one that it is in, or moving to
    lanes: int  # all that it holds, one bit for each
    change: float  # the share of a lane change still to do, negative when moving right
    keeps_lane: bool


class Traffic:
    count: int  # with the ego
    last_in_lane: Annotated[Ints, MAX_LANES]
    order: Annotated[Ints, MAX_CARS + 1]  # the cars, from back to front
    cars: Annotated[Sequence[Car], MAX_CARS + 1]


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
    """Add a car at its desired speed, in the centre of a lane. The first is the ego."""
    car = traffic.cars[traffic.count]
    car.station, car.offset = station, lane_offset(road, lane)
    car.speed = car.desired_speed = speed
    car.length, car.width = length, width
    car.lane, car.lanes = lane, 1 << lane
    traffic.order[traffic.count] = traffic.count
    traffic.count += 1
    return car


@kernel
def gap_between(follower: Car, leader: Car) -> float:
    """From bumper to bumper; negative when they are side by side."""
    return leader.station - follower.station - 0.5 * (leader.length + follower.length)


@kernel
def _free_acceleration(car: Car, drivers: Drivers) -> float:
    """IDM's first term: the urge to reach the desired speed."""
    if car.desired_speed <= 0.0:
        return -drivers.comfortable_braking
    ratio = car.speed / car.desired_speed
    urge = drivers.acceleration * (1.0 - (ratio * ratio) * (ratio * ratio))
    return max(urge, -drivers.comfortable_braking)


@kernel
def braking_for(follower: Car, leader: Car, drivers: Drivers) -> float:
    """IDM's second term: the deceleration that a leader asks of its follower."""
    closing = follower.speed - leader.speed
    moving_gap = follower.speed * (drivers.headway + closing * drivers.approach_gain)
    wanted = drivers.standstill_gap + max(moving_gap, 0.0)
    ratio = wanted / max(gap_between(follower, leader), 1e-3)
    return drivers.acceleration * ratio * ratio


@kernel
def neighbour(traffic: Traffic, rank: int, lane: int, direction: int) -> int:
    """The next car in a lane, ahead (+1) or behind (-1) the car at this rank, or NOBODY."""
    rank += direction
    while 0 <= rank < traffic.count:
        if traffic.cars[traffic.order[rank]].lanes & (1 << lane):
            return int(traffic.order[rank])
        rank += direction
    return NOBODY


@kernel
def _braking(traffic: Traffic, follower: int, leader: int, drivers: Drivers) -> float:
    if follower == NOBODY or leader == NOBODY:
        return 0.0
    return braking_for(traffic.cars[follower], traffic.cars[leader], drivers)


@kernel
def _lane_cost(traffic: Traffic, rank: int, lane: int, drivers: Drivers) -> tuple[float, float]:
    """The braking that a car causes by being in a lane: as MOBIL weighs it, and at its worst."""
    index = traffic.order[rank]
    leader, follower = neighbour(traffic, rank, lane, 1), neighbour(traffic, rank, lane, -1)
    own = _braking(traffic, index, leader, drivers)
    imposed = _braking(traffic, follower, index, drivers)
    anyway = _braking(traffic, follower, leader, drivers)
    return own + drivers.politeness * (imposed - anyway), max(own, imposed)


@kernel
def begin_lane_change(car: Car, direction: int) -> None:
    """Start moving one lane to the left (+1) or right (-1)."""
    car.lane += direction
    car.lanes |= 1 << car.lane
    car.change = float(direction)


@kernel
def _consider_lane_change(traffic: Traffic, road: Road, rank: int, drivers: Drivers) -> None:
    """MOBIL: change if it is safe, and gains more than it costs the others."""
    car = traffic.cars[traffic.order[rank]]
    staying, _ = _lane_cost(traffic, rank, car.lane, drivers)
    for direction in (-1, 1):
        if 0 <= car.lane + direction < road.lanes:
            moving, worst = _lane_cost(traffic, rank, car.lane + direction, drivers)
            needed = drivers.change_threshold + direction * drivers.keep_right_bias
            if worst < drivers.safe_braking and staying - moving > needed:
                begin_lane_change(car, direction)
                return


@kernel
def sort_cars(traffic: Traffic) -> None:
    """Restore the order. An insertion sort, as little changes in a step."""
    cars, order = traffic.cars, traffic.order
    for rank in range(1, traffic.count):
        index, place = order[rank], rank
        while place > 0 and cars[order[place - 1]].station > cars[index].station:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index


@kernel
def decide(traffic: Traffic, road: Road, drivers: Drivers, step: int) -> None:
    """Let every driver choose a lane and an acceleration. The cars must be sorted."""
    for lane in range(road.lanes):
        traffic.last_in_lane[lane] = NOBODY
    for rank in range(traffic.count - 1, -1, -1):
        index = traffic.order[rank]
        car = traffic.cars[index]
        thinks = (index + step) % _THINKING_TIME == 0
        if thinks and index != EGO and car.change == 0.0 and not car.keeps_lane:
            _consider_lane_change(traffic, road, rank, drivers)
        braking = 0.0
        for lane in range(road.lanes):
            if car.lanes & (1 << lane):
                leader = traffic.last_in_lane[lane]
                if leader != NOBODY:
                    braking = max(braking, braking_for(car, traffic.cars[leader], drivers))
                traffic.last_in_lane[lane] = index
        car.acceleration = max(_free_acceleration(car, drivers) - braking, -drivers.max_braking)


@kernel
def _cross(car: Car, road: Road, share: float, change_length: float) -> None:
    """Carry a lane change on by a share of its length, along a smooth step."""
    direction = math.copysign(1.0, car.change)
    left = max(abs(car.change) - share, 0.0)
    car.change = direction * left
    across = direction * road.lane_width
    car.offset = lane_offset(road, car.lane) - across * left * left * (3.0 - 2.0 * left)
    car.slope = across * 6.0 * left * (1.0 - left) / change_length
    if left == 0.0:
        car.lanes = 1 << car.lane


@kernel
def move_cars(traffic: Traffic, road: Road, drivers: Drivers, duration: float) -> None:
    for index in range(EGO + 1, traffic.count):
        car = traffic.cars[index]
        speed = max(car.speed + car.acceleration * duration, 0.0)
        distance = 0.5 * (car.speed + speed) * duration
        car.speed = speed
        car.station += distance
        if car.change != 0.0:
            _cross(car, road, distance / drivers.change_length, drivers.change_length)


@kernel
def place_car(box: Box, car: Car, road: Road, height: float) -> None:
    """Put a box where a car is."""
    x, y, heading = pose_at(road, car.station, car.offset)
    place_box(box, x, y, heading + math.atan(car.slope), car.length, car.width, height)

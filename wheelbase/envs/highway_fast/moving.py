"""How every car steers for its lane and moves: a kinematic bicycle, stepped by Euler's rule."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.vectors import WIDTH, eight_from, where
from wheelbase.envs.highway_fast.series import arcsine, cosine_and_sine
from wheelbase.envs.highway_fast.state import CAR_LENGTH, TOP_SPEED, SteeredTraffic
from wheelbase.world.geometry import at_least, clip, rotate
from wheelbase.world.road import Road, lane_offset
from wheelbase.world.traffic import swap, swap_with_the_car_before

SPEED_LAG, _LATERAL_LAG, _HEADING_LAG = 0.6, 0.6, 0.2  # [s]
STEERING_LOCK = math.pi / 3.0
_MOST_SLIP = math.sin(math.atan(0.5 * math.tan(STEERING_LOCK)))  # as its sine
_MOST_HEADING = math.sin(math.pi / 4.0)  # likewise
_TO_AXLE = 0.5 * CAR_LENGTH  # [m] from the middle: the model has its axles at the bumpers


@kernel
def not_zero(value: float) -> float:
    """Safe to divide by."""
    return math.copysign(at_least(abs(value), 0.01), value)


@kernel
def slip_of(traffic: SteeredTraffic, rank: int, road: Road) -> float:
    """The sine of the angle from a car's heading to its course, as its driver steers it.

    The distance to the lane asks for a lateral speed, that for a heading, and that for a turn.
    """
    pace = 1.0 / not_zero(traffic.speed[rank])
    to_go = lane_offset(road, traffic.lane[rank]) - traffic.offset[rank]
    heading = arcsine(clip(to_go * (1.0 / _LATERAL_LAG) * pace, -_MOST_HEADING, _MOST_HEADING))
    turn_rate = (heading - traffic.heading[rank]) * (1.0 / _HEADING_LAG)
    slip = clip(_TO_AXLE * turn_rate * pace, -_MOST_SLIP, _MOST_SLIP)
    return where(traffic.crashed[rank] == 0, slip, 0.0)


@kernel
def move_cars(traffic: SteeredTraffic, road: Road, tick: float) -> None:
    for first in range(0, traffic.count, WIDTH):
        cars = eight_from(first)
        speed, slip = traffic.speed[cars], slip_of(traffic, cars, road)
        distance = speed * tick
        along, across = rotate(
            math.sqrt(1.0 - slip * slip), slip, traffic.cos[cars], traffic.sin[cars]
        )
        traffic.station[cars] += distance * along
        traffic.offset[cars] += distance * across
        traffic.heading[cars] += distance * slip * (1.0 / _TO_AXLE)
        traffic.cos[cars], traffic.sin[cars] = cosine_and_sine(traffic.heading[cars])

        acceleration = where(traffic.crashed[cars] == 0, traffic.acceleration[cars], -speed)
        # In a tight pack, HighwayEnv's drivers brake on into reverse.
        least = where(speed < -TOP_SPEED, -TOP_SPEED - speed, -math.inf)
        traffic.speed[cars] = speed + at_least(acceleration, least) * tick


@kernel
def _swap_with_the_car_before(traffic: SteeredTraffic, rank: int) -> None:
    swap_with_the_car_before(traffic, rank)
    swap(traffic.heading, rank)
    swap(traffic.cos, rank)
    swap(traffic.sin, rank)
    swap(traffic.exponent, rank)
    swap(traffic.crashed, rank)
    traffic.rank[traffic.identity[rank]] = rank
    traffic.rank[traffic.identity[rank - 1]] = rank - 1


@kernel
def sort_cars(traffic: SteeredTraffic) -> None:
    """Restore the order from back to front, by insertion."""
    for first in range(1, traffic.count):
        rank = first
        while rank > 0 and traffic.station[rank - 1] > traffic.station[rank]:
            _swap_with_the_car_before(traffic, rank)
            rank -= 1
